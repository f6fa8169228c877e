"""Putting each variable on the recording's clock, without its missing data."""

from dataclasses import dataclass, replace

import numpy as np

from ...core import spans
from ...core.limits import check_values
from ...core.variables import EventTimes, LabelledIntervals, Signal, Variable
from ...io.read.variables.arrays import distinct
from ...results.phrases import counted
from ...results.relations import Tested, TestedEvents, TestedIntervals, TestedSignal
from .clock import Clock
from .event_ties import MIN_TRIALS
from .signal_ties import BinnedSignal, bin_signal

REACH = (2.0, 10.0)  # Seconds. Between these, latencies go up to half the gap between events.
OUTSIDE = "outside"
_UNOBSERVED = "it lies in time that was not analysed"


class Unusable(Exception):
    """A variable cannot be tested, for the reason that this holds."""


class Misplaced(Unusable):
    """It is not on the recording's clock, or does not fit its trials."""


@dataclass(frozen=True, eq=False)
class Placed:
    tested: Tested
    covers: np.ndarray
    """The merged spans of which it says something."""
    signal: BinnedSignal | None = None
    is_partial: bool = False
    """Whether most of it lies before or after the recording, as it does in a wrong unit."""
    remark: str = ""
    """What was assumed."""


def place(variable: Variable, clock: Clock, max_latency: float | None) -> Placed:
    if isinstance(variable, EventTimes):
        return _events(variable, clock, max_latency)
    if isinstance(variable, LabelledIntervals):
        return _intervals(variable, clock)
    return _signal(variable, clock)


def _elsewhere(times: np.ndarray, clock: Clock) -> Misplaced:
    whose = "each trial, on its own clock," if clock.stride else "the time analysed"
    return Misplaced(
        f"it has no overlap with the recording and may be on another clock: it runs from "
        f"{np.nanmin(times):g} s to {np.nanmax(times):g} s, and {whose} from {clock.limits[0]:g} s "
        f"to {clock.limits[1]:g} s"
    )


def _rows_and_offsets(
    size: int, trial: np.ndarray | None, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """The entries to use, and what brings each to the common clock. One alone is in every trial."""
    if not clock.stride or clock.trials is None:
        return np.arange(size), np.zeros(size)
    if trial is not None:
        return np.arange(size), clock.stride * trial
    n_trials = len(clock.trials)
    if size not in (1, n_trials):
        raise Misplaced(
            f"it has {size:,} entries, and the data has {n_trials:,} trials on their own clocks; "
            "give one for each trial, one for all, or the array annotation 'trial'"
        )
    return np.arange(n_trials) % size, clock.stride * np.arange(n_trials)


def _events(variable: EventTimes, clock: Clock, max_latency: float | None) -> Placed:
    name, (first, last) = variable.name, clock.limits
    if not np.isfinite(variable.times).any():
        raise Unusable("it is empty")
    rows, offsets = _rows_and_offsets(variable.times.size, variable.trial, clock)
    own, remark = variable.times[rows], ""
    if not clock.stride and clock.trials is not None and _count_from_trials(own, clock.trials):
        own = own + clock.trials[:, 0]
        remark = "Its times were taken to count from each trial's start."
    margin = last - first if clock.stride else max_latency or REACH[0]
    near = (own >= first - margin) & (own <= last + margin)
    # A clock that runs through the session has its first few events inside any trial.
    if near.sum() <= (np.isfinite(own).sum() / 2 if clock.stride else 0):
        raise _elsewhere(own[np.isfinite(own)], clock)
    times = np.unique((own + offsets)[near])
    gap = np.median(np.diff(times)) if times.size > 1 else np.inf
    reach = max_latency or float(np.clip(gap / 2, *REACH))
    if clock.stride:
        reach = min(reach, float(np.abs(own[near][:, None] - [first, last]).max()), 2 * margin)
    seen = np.unique(spans.cut(times[:, None] + [-reach, reach], clock.observed)[1])
    if not seen.size:
        raise Unusable(_UNOBSERVED)
    is_partial = bool(near.sum() < np.isfinite(own).sum() / 2)
    # Shifts need time beyond the latencies that are tried, to compare the outermost with.
    covers = spans.merge(times[seen, None] + [-2 * reach, 2 * reach])
    return Placed(TestedEvents(name, times[seen], reach), covers, None, is_partial, remark)


def _count_from_trials(times: np.ndarray, trials: np.ndarray) -> bool:
    """Whether there is a time for each of many trials, and all are shorter than the longest."""
    if not MIN_TRIALS <= len(trials) == times.size:
        return False
    return bool(np.nanmax(np.abs(times)) <= np.nanmax(trials[:, 1] - trials[:, 0]))


def _intervals(variable: LabelledIntervals, clock: Clock) -> Placed:
    name, labels = variable.name, variable.labels
    times, rows = (_own_trials if variable.spans is None else _timed)(variable, clock)
    remark = "" if variable.spans is None else _open_rows(variable.spans)
    is_partial = bool(np.mean(times[:, 1] == times[:, 0]) > 0.5)  # Clipped to nothing.
    kept = np.flatnonzero((times[:, 1] > times[:, 0]) & [labels[row] is not None for row in rows])
    times, rows = spans.disjoint(times[kept]), rows[kept]
    seen = np.unique(spans.cut(times, clock.observed)[1])
    if not seen.size:
        raise Unusable(_UNOBSERVED)
    seen = seen[np.argsort(times[seen, 0])]
    times, own = times[seen], [labels[row] for row in rows[seen]]
    kinds = distinct(own)
    if len(kinds) > 1:
        code = {label: index for index, label in enumerate(kinds)}
        codes = np.array([code[label] for label in own if label is not None])
        tested = TestedIntervals(name, times, codes, tuple(kinds))
        return Placed(tested, spans.merge(times), None, is_partial, remark)
    outside = spans.cut(spans.complement(times), clock.observed)[0]
    if len(distinct(labels)) > 1 or spans.duration(outside) < 0.01 * spans.duration(clock.observed):
        raise Unusable("it has one label in all the time that was analysed")
    both = np.vstack([times, outside])
    order = np.argsort(both[:, 0])
    codes = (order >= len(times)).astype(np.int64)
    tested = TestedIntervals(name, both[order], codes, (kinds[0], OUTSIDE), in_trials=False)
    return Placed(tested, spans.merge(both), None, is_partial, remark)


def _open_rows(given: np.ndarray) -> str:
    has_start, has_stop = np.isfinite(given[:, 0]), given[:, 1] > given[:, 0]
    n_open = int(np.sum(has_start & ~has_stop)) if has_stop.any() else 0
    parts = {
        "without a stop lasted as long as is usual": n_open,
        "without a start had to be left out": int(np.sum(~has_start)),
    }
    return " ".join(f"{counted(number, 'row')} {what}." for what, number in parts.items() if number)


def _own_trials(variable: LabelledIntervals, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    n_trials = 0 if clock.trials is None else len(clock.trials)
    if clock.trials is None or len(variable.labels) != n_trials:
        raise Misplaced(
            f"it has {len(variable.labels):,} labels without times, and the data has "
            f"{n_trials:,} trials; add the columns start_time and stop_time, in seconds"
        )
    return clock.trials, np.arange(n_trials)


def _timed(variable: LabelledIntervals, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    assert variable.spans is not None
    first, last = clock.limits
    if not np.isfinite(variable.spans[:, 0]).any():
        raise Unusable("it is empty")
    rows, offsets = _rows_and_offsets(len(variable.spans), variable.trial, clock)
    times = variable.spans[rows]
    lengths = times[:, 1] - times[:, 0]
    ends = np.full(len(times), last) if clock.stride else _next_starts(times[:, 0], last)
    if (lengths > 0).any():
        ends = np.minimum(ends, times[:, 0] + np.median(lengths[lengths > 0]))
    times = np.column_stack([times[:, 0], np.where(lengths > 0, times[:, 1], ends)])
    if not clock.stride and len(times) > 1 and not np.ptp(times, axis=0).any():
        raise Misplaced("all its rows have the same limits")
    overlaps = (times[:, 1] > first) & (times[:, 0] < last)
    if clock.stride and overlaps.sum() <= np.isfinite(times[:, 0]).sum() / 2:
        if variable.trial is None and len(variable.spans) == len(rows):
            # The table has the session's clock, but its rows are the trials.
            return _own_trials(variable, clock)
        raise _elsewhere(times, clock)
    if not overlaps.any():
        raise _elsewhere(times, clock)
    return times.clip(first, last) + offsets[:, None], rows


def _next_starts(starts: np.ndarray, end: float) -> np.ndarray:
    """Each lasts until the next, but at most twice as long as is usual: a pause is no trial."""
    known = np.unique(starts[np.isfinite(starts)])
    usual = np.median(np.diff(known)) if known.size > 1 else max(end - known[0], 0)
    following = np.r_[known, known[-1] + usual][
        np.minimum(known.searchsorted(starts, "right"), known.size)
    ]
    return np.minimum(following, starts + 2 * usual)


def _signal(variable: Signal, clock: Clock) -> Placed:
    name, (first, last) = variable.name, clock.limits
    known = np.logical_and.reduce([np.isfinite(column) for column in variable.values.T])
    if not known.any():
        raise Unusable("it is empty")
    samples, values = variable.samples, variable.values
    inside = known & (samples[:, 1] > first) & (samples[:, 0] < last)
    if not inside.any() or (clock.stride and np.ptp(samples[known]) > 3 * (last - first)):
        raise _elsewhere(samples[known], clock)
    samples, values = samples.compress(inside, 0).clip(first, last), values.compress(inside, 0)
    if clock.stride and clock.trials is not None:  # It is the same in every trial.
        check_values(samples.size * len(clock.trials))
        offsets = clock.stride * np.arange(len(clock.trials))
        samples = (samples + offsets[:, None, None]).reshape(-1, 2)
        values = np.tile(values, (offsets.size, 1))
    edges = clock.observed.ravel()
    before, after = edges.searchsorted(samples[:, 0], "right"), edges.searchsorted(samples[:, 1])
    seen = (before % 2 == 1) | (after > before)
    if not seen.any():
        raise Unusable(_UNOBSERVED)
    samples, values = samples.compress(seen, 0), values.compress(seen, 0)
    if (values == values[0]).all():
        raise Unusable("it has one value in all the time that was analysed")
    binned = bin_signal(samples[:, 0], values, variable.period)
    apart = samples[1:, 0] > samples[:-1, 1]
    covers = np.column_stack([samples[np.r_[True, apart], 0], samples[np.r_[apart, True], 1]])
    tested = TestedSignal(
        name, binned.edges, variable.unit, replace(variable, samples=samples, values=values)
    )
    return Placed(tested, covers, binned, bool(inside.sum() < known.sum() / 2))
