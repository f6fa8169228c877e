"""Looking for known motifs in brief events, at other speeds and in reverse."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._version import __version__
from ...core.jit import plain_interrupts
from ...core.workers import Workers
from ...preprocessing.request import Request
from ...results.phrases import format_time
from ...results.records import Findings, Motif
from ...results.replay_records import Events, EventSpikes, Fits, ReplayFindings, Verdicts
from ..other_data import need_motifs, warn_of
from .coarse_bins import MIN_BINS, check_speeds
from .events import read_events
from .excess import excess_p_value, holm
from .line_fit import SHORTEST, Firing, Grid, count_lines, fit_events, make_grid
from .options import ReplayOptions

MAX_LINES = 250_000  # In one event.
N_CONTROLS, EVENTS_A_CONTROL = 40, 50  # Shuffles of the ids that measure the false rate.
_EVENTS_A_TASK = 50


@dataclass(frozen=True, eq=False)
class _Target:
    """A motif, with what its members do in the events."""

    lags: np.ndarray
    firing: Firing
    grid: Grid
    tested: np.ndarray
    """Positions of the events in which enough members fire."""
    n_surrogates: int
    rng: np.random.Generator

    def task(self, lags: np.ndarray, events: np.ndarray) -> Callable[[], np.ndarray]:
        """The fit of some events, with its seeds drawn now, whichever thread runs it."""
        seeds = self.rng.integers(2**64, size=events.size, dtype=np.uint64)
        return partial(fit_events, self.firing, self.grid, lags, events, seeds, self.n_surrogates)


def find_replay(
    findings: Findings,
    data: Any,
    events: Any,
    options: ReplayOptions,
    n_jobs: int | None,
    progress: bool,
    request: Request,
) -> ReplayFindings:
    """See `MotifResult.replay`."""
    need_motifs(findings, "replay")
    notes: list[str] = []
    with plain_interrupts(), Workers(n_jobs, progress) as workers:
        found, spikes, reading, bin_size = read_events(
            findings, data, events, options.min_members, workers, notes, request
        )
        if bin_size:
            check_speeds(findings, found, options, bin_size, notes)
        shortest = max(SHORTEST, MIN_BINS * bin_size * (1 - 1e-6))
        firings = [_firing(motif, found, spikes) for motif in findings.motifs]
        targets = {
            index: target
            for index, pair in enumerate(zip(findings.motifs, firings, strict=True))
            if (target := _target(index, *pair, options, shortest, notes))
        }
        fits = _fit(targets, firings, found, workers)
        verdicts = _judge(targets, fits, options, workers)
    notes += _note_own_spikes(findings, spikes, fits)
    source = events if events is None or isinstance(events, str) else "given"
    parameters = {**asdict(options), "events": source, **dict(request.as_written)}
    parameters["version"] = __version__
    parameters |= {"reading": reading} if reading else {}
    warn_of(notes)
    return ReplayFindings(findings, found, spikes, fits, verdicts, parameters, tuple(notes))


def _firing(motif: Motif, events: Events, spikes: EventSpikes) -> Firing:
    own, by_unit = np.isin(spikes.unit, motif.members.unit), np.argsort(motif.members.unit)
    event, unit = spikes.event[own], spikes.unit[own]
    first = np.flatnonzero(np.diff(event, prepend=-1) | np.diff(unit, prepend=-1))
    duration = events.stop - events.start
    return Firing(
        first_group=event[first].searchsorted(np.arange(duration.size + 1)),
        member=by_unit[motif.members.unit[by_unit].searchsorted(unit[first])],
        first_spike=np.append(first, event.size),
        time=np.clip(spikes.time[own] - events.start[event], 0, duration[event]),
        duration=duration,
    )


def _target(
    index: int,
    motif: Motif,
    firing: Firing,
    options: ReplayOptions,
    shortest: float,
    notes: list[str],
) -> _Target | None:
    """None, and a note, if the motif cannot be tested."""
    lags = (motif.members.lag - motif.members.lag.min()).astype(np.float64)
    grid = make_grid(lags, motif.members.jitter, *options.speeds, shortest)
    tested = np.flatnonzero(np.diff(firing.first_group) >= options.min_members)
    if grid is None:
        notes.append(
            f"Motif {index} was not tested: it lasts under {format_time(shortest)} even at the "
            "slowest speed, which leaves no order to replay."
        )
        return None
    if not tested.size:
        notes.append(
            f"Motif {index} was not tested: it has {lags.size} members, and in no event do "
            f"min_members={options.min_members} of them fire."
        )
        return None
    if count_lines(grid, longest := firing.duration[tested].max()) > MAX_LINES:
        raise ValueError(
            f"The longest event lasts {format_time(longest)}, too long to search for motif {index} "
            f"({format_time(grid.span)}) at these speeds. Events are brief, as ripples are: pass "
            "long epochs as intervals, and their bursts are found."
        )
    rng = np.random.default_rng([options.seed, index])
    return _Target(lags, firing, grid, tested, options.n_surrogates, rng)


def _fit(
    targets: dict[int, _Target], firings: list[Firing], events: Events, workers: Workers
) -> Fits:
    tasks = [
        (index, chosen, target.task(target.lags, chosen))
        for index, target in targets.items()
        for chosen in np.array_split(target.tested, -(-target.tested.size // _EVENTS_A_TASK))
    ]
    parts = workers.map(lambda task: task[2](), tasks, "replay")
    table = np.full((5, events.start.size, len(firings)), np.nan)
    for (index, chosen, _), part in zip(tasks, parts, strict=True):
        table[:, chosen, index] = part.T
    p_value, score, direction, speed, middle = table
    return Fits(
        n_fired=np.column_stack([np.diff(firing.first_group) for firing in firings]),
        p_value=p_value,
        score=score,
        direction=np.nan_to_num(direction).astype(np.int64),
        speed=speed,
        middle=middle + events.start[:, None],
    )


def _judge(
    targets: dict[int, _Target], fits: Fits, options: ReplayOptions, workers: Workers
) -> Verdicts:
    n_orders = max(options.n_surrogates, min(int(10 * len(targets) / options.alpha), 100_000))

    def judge(index: int) -> tuple[float, float]:
        one, n_passed = targets[index], int(np.sum(fits.p_value[:, index] <= options.alpha))
        orders = one.rng.permuted(np.tile(np.arange(one.lags.size), (n_orders, 1)), axis=1)
        p_value = excess_p_value(one.firing, one.lags, one.tested, n_passed, options.alpha, orders)
        return p_value, _false_rate(one, options, workers)

    table = np.full((fits.p_value.shape[1], 2), np.nan)
    table[list(targets)] = np.reshape(workers.map(judge, list(targets), "controls"), (-1, 2))
    return Verdicts(holm(table[:, 0]), table[:, 1])


def _false_rate(target: _Target, options: ReplayOptions, workers: Workers) -> float:
    """The whole test again, on samples of the events, with the members' ids shuffled."""
    rng, size = target.rng, min(EVENTS_A_CONTROL, target.tested.size)
    tasks = [
        target.task(rng.permutation(target.lags), rng.choice(target.tested, size, replace=False))
        for _ in range(N_CONTROLS)
    ]
    p_values = workers.map(lambda task: task()[:, 0], tasks)
    return float(np.mean(np.concatenate(p_values) <= options.alpha))


def _note_own_spikes(findings: Findings, spikes: EventSpikes, fits: Fits) -> list[str]:
    """Name the events in which most spikes are ones from which the motif was learned."""
    counts = []
    for index, motif in enumerate(() if findings.applied else findings.motifs):
        own = np.isin(spikes.unit, motif.members.unit)
        learned = np.isin(
            spikes.unit[own] + 1j * spikes.time[own], motif.spikes.unit + 1j * motif.spikes.time
        )
        mostly = np.bincount(spikes.event[own], learned - 0.5, len(fits.p_value)) > 0
        if count := np.sum(mostly & np.isfinite(fits.p_value[:, index])):
            counts.append(f"{count:,} for motif {index}")
    if not counts:
        return []
    return [
        f"Some tested events are mostly spikes from which the motif was learned "
        f"({', '.join(counts)}). Order in them is no independent evidence of replay: leave that "
        "time out with t_start, t_stop or intervals."
    ]
