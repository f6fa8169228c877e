"""Looking for known motifs in brief events, at other speeds and in reverse."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._version import __version__
from ...core.jit import plain_interrupts
from ...core.limits import as_amount, as_count, as_seed
from ...core.ranges import expand
from ...core.workers import Workers
from ...results.phrases import counted, format_time, joined
from ...results.records import Findings, Motif
from ...results.replay import (
    Events,
    EventSpikes,
    Fits,
    ReplayFindings,
    Verdicts,
    can_be_replayed,
)
from ..other_data import check_test, holm, request_for, warn_of
from .events import MIN_BINS, check_speeds, read_events
from .excess import excess_p_value, places_p_value
from .line_fit import (
    SHORTEST,
    Firing,
    Grid,
    count_lines,
    firing_in,
    fit_events,
    line_over_places,
    make_grid,
    spike_weights,
)

SLOWEST = 0.01
MAX_LINES = 250_000  # In one event.
MOST_COUNTED = 3  # Members that fire so often or more in an event are alike to its shuffles.
PLACES_WIN = -1.0  # The log Bayes factor of a line below which an event shows places.
DRAWS, DRAWS_AN_EVENT = (250, 2000), 5  # From the null, which measure the false rate.
_EVENTS_A_TASK = 50


@dataclass(frozen=True)
class ReplayOptions:
    speeds: tuple[float, float]
    alpha: float
    min_members: int
    n_surrogates: int
    seed: int


def check_replay_options(
    speeds: Any, alpha: Any, min_members: Any, n_surrogates: Any, seed: Any
) -> ReplayOptions:
    """Refuse what cannot work, before any data is read."""
    alpha, n_surrogates = check_test(alpha, n_surrogates)
    min_members = as_count(min_members, "min_members", 3)
    return ReplayOptions(_check_speeds(speeds), alpha, min_members, n_surrogates, as_seed(seed))


def _check_speeds(speeds: Any) -> tuple[float, float]:
    if not isinstance(speeds, list | tuple | np.ndarray) or np.shape(speeds) != (2,):
        raise TypeError(
            f"speeds must be a pair, the slowest and the fastest, such as (1, 50); got {speeds!r}."
        )
    slowest, fastest = (as_amount(one, "Each of speeds") for one in speeds)
    if not SLOWEST <= slowest <= fastest:
        raise ValueError(
            f"speeds must be the slowest, {SLOWEST} or more, and then the fastest, such as "
            f"(1, 50); got {speeds!r}. Both directions are always tried."
        )
    return slowest, fastest


@dataclass(frozen=True, eq=False)
class _Target:
    """A motif, with what its members do in the events."""

    lags: np.ndarray
    firing: Firing
    shares: np.ndarray
    """Each member's part of the firing in all events."""
    grid: Grid
    tested: np.ndarray
    """Positions of the events in which enough members fire."""
    n_surrogates: int
    rng: np.random.Generator

    def task(self, events: np.ndarray, shuffled: bool = False) -> Callable[[], np.ndarray]:
        """The fit of some events, with its seeds drawn now, whichever thread runs it."""
        seeds = self.rng.integers(2**64, size=events.size, dtype=np.uint64)
        return partial(self._fit, events, seeds, shuffled)

    def _fit(self, events: np.ndarray, seeds: np.ndarray, shuffled: bool) -> np.ndarray:
        """The columns of `fit_events`, and then that of `line_over_places`."""
        firing = _shuffled(self.firing, events, seeds) if shuffled else self.firing
        fits = fit_events(firing, self.grid, self.lags, events, seeds, self.n_surrogates)
        return np.column_stack([fits, line_over_places(firing, self.lags, self.shares, events)])


def find_replay(
    findings: Findings,
    data: Any,
    events: Any,
    options: ReplayOptions,
    n_jobs: int | None,
    progress: bool,
    keywords: dict[str, Any],
) -> ReplayFindings:
    """See `MotifResult.replay`."""
    request, notes = request_for("replay", findings, keywords), list[str]()
    with plain_interrupts(), Workers(n_jobs, progress) as workers:
        found, spikes, read, bin_size = read_events(
            findings, data, events, options.min_members, workers, notes, request
        )
        sequences = _sequences(findings, notes)
        if bin_size and sequences:
            check_speeds(sequences, found, options.speeds, bin_size, notes)
        shortest = max(SHORTEST, MIN_BINS * bin_size * (1 - 1e-6))
        firings = [_firing(motif, found, spikes) for motif in findings.motifs]
        targets = {
            index: target
            for index, motif in sequences.items()
            if (target := _target(index, motif, firings[index], options, shortest, notes))
        }
        fits, ordered = _fit(targets, firings, found, options.alpha, workers)
        verdicts = _judge(targets, fits, ordered, options, workers)
    notes += _note_own_spikes(findings, spikes, fits)
    source = events if events is None or isinstance(events, str) else "given"
    parameters = {**asdict(options), "events": source, **dict(request.as_written)}
    parameters |= {"version": __version__, **read}
    warn_of(notes)
    return ReplayFindings(findings, found, spikes, fits, verdicts, parameters, tuple(notes))


def _sequences(findings: Findings, notes: list[str]) -> dict[int, Motif]:
    """The motifs that have an order to replay, by position; and a note on the others."""
    if others := [str(k) for k, one in enumerate(findings.motifs) if not can_be_replayed(one)]:
        notes.append(
            f"Only a sequence can be replayed, so {counted(len(others), 'motif')} of another kind "
            f"went untested: {joined(others)}. result.reactivation(pre, post) tests any kind."
        )
    return {k: motif for k, motif in enumerate(findings.motifs) if can_be_replayed(motif)}


def _firing(motif: Motif, events: Events, spikes: EventSpikes) -> Firing:
    own, by_unit = np.isin(spikes.unit, motif.members.unit), np.argsort(motif.members.unit)
    event, unit, duration = spikes.event[own], spikes.unit[own], events.stop - events.start
    first = np.flatnonzero(np.diff(event, prepend=-1) | np.diff(unit, prepend=-1))
    sizes = np.diff(first, append=event.size)
    time = np.clip(spikes.time[own] - events.start[event], 0, duration[event])
    weight = spike_weights(time, np.append(first, event.size), duration[event])
    count = np.minimum(np.rint(np.add.reduceat(weight, first)), MOST_COUNTED).astype(np.int64)
    order = np.lexsort((count, event[first]))
    moved = expand(first[order], sizes[order])
    return Firing(
        first_group=event[first].searchsorted(np.arange(duration.size + 1)),
        member=by_unit[motif.members.unit[by_unit].searchsorted(unit[first[order]])],
        n_spikes=count[order],
        first_spike=np.append(0, np.cumsum(sizes[order])),
        time=time[moved],
        weight=weight[moved],
        duration=duration,
    )


def _shuffled(firing: Firing, events: np.ndarray, seeds: np.ndarray) -> Firing:
    """With some events drawn from their null."""
    groups, row, *_ = firing_in(firing, np.sort(events))
    keys, member = np.random.default_rng(seeds).random(groups.size), firing.member.copy()
    member[groups] = member[groups[np.lexsort((keys, firing.n_spikes[groups], row))]]
    return firing._replace(member=member)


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
    counts = np.bincount(firing.member, firing.n_spikes, lags.size) + 1
    return _Target(lags, firing, counts / counts.sum(), grid, tested, options.n_surrogates, rng)


def _p_values(fits: np.ndarray) -> np.ndarray:
    """From the columns of `_Target.task`. An event that shows places is no replay."""
    return np.where(fits[..., -1] < PLACES_WIN, 1.0, fits[..., 0])


def _fit(
    targets: dict[int, _Target],
    firings: list[Firing],
    events: Events,
    alpha: float,
    workers: Workers,
) -> tuple[Fits, np.ndarray]:
    """Also, events x motifs: `line_over_places` where an event beats its shuffles, else 0."""
    tasks = [
        (index, chosen, target.task(chosen))
        for index, target in targets.items()
        for chosen in np.array_split(target.tested, -(-target.tested.size // _EVENTS_A_TASK))
    ]
    parts = workers.map(lambda task: task[2](), tasks, "replay")
    table = np.full((events.start.size, len(firings), 6), np.nan)
    for (index, chosen, _), part in zip(tasks, parts, strict=True):
        table[chosen, index] = part
    by_shuffles, score, direction, speed, middle, over_places = np.moveaxis(table, 2, 0).copy()
    fits = Fits(
        n_fired=np.column_stack([np.diff(firing.first_group) for firing in firings]),
        p_value=_p_values(table),
        score=score,
        direction=np.nan_to_num(direction).astype(np.int64),
        speed=speed,
        middle=middle + events.start[:, None],
    )
    return fits, np.where(by_shuffles <= alpha, over_places, 0)


def _judge(
    targets: dict[int, _Target],
    fits: Fits,
    ordered: np.ndarray,
    options: ReplayOptions,
    workers: Workers,
) -> Verdicts:
    n_orders = max(options.n_surrogates, min(int(10 * len(targets) / options.alpha), 100_000))

    def judge(index: int) -> tuple[float, float]:
        one, n_passed = targets[index], int(np.sum(fits.p_value[:, index] <= options.alpha))
        orders = one.rng.permuted(np.tile(np.arange(one.lags.size), (n_orders, 1)), axis=1)
        p_value = excess_p_value(one.firing, one.lags, one.tested, n_passed, options.alpha, orders)
        return max(p_value, places_p_value(ordered[:, index])), _false_rate(one, options, workers)

    table = np.full((fits.p_value.shape[1], 2), np.nan)
    table[list(targets)] = np.reshape(workers.map(judge, list(targets), "controls"), (-1, 2))
    return Verdicts(holm(table[:, 0]), table[:, 1])


def _false_rate(target: _Target, options: ReplayOptions, workers: Workers) -> float:
    """The whole test again, on samples of the events that are drawn from their null."""
    size = min(_EVENTS_A_TASK, target.tested.size)
    n_samples = min(int(np.clip(DRAWS_AN_EVENT * target.tested.size, *DRAWS)) // size, 50)
    samples = [target.rng.choice(target.tested, size, replace=False) for _ in range(n_samples)]
    tasks = [target.task(sample, shuffled=True) for sample in samples]
    fits = np.concatenate(workers.map(lambda task: task(), tasks))
    return float(np.mean(_p_values(fits) <= options.alpha))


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
