"""Each unit's events as a train in continuous time, and what exactly coinciding times give away."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.jit import filling_kernel
from ...core.ranges import expand
from ...core.recording import Recording

EXACT = 0.00025  # Seconds. Neurons that fire together still scatter over a millisecond or more.
NEAR = 0.00125  # Out to here, coincidences show what the neurons and chance give.
SHARPER = 5.0  # By this factor exact coincidences must be denser than near ones.
LEAST_SHARE, LEAST_COUNT = 0.05, 10  # Of the spikes of the unit that has fewer.
SHORTEST_FRAME = 0.002  # Seconds, of frames at uneven intervals.
SAME_TIME = 1e-6
MOST_STEPS = 20  # Longer gaps would be miscounted until the step is known exactly.
LEAST_MULTIPLES = 15  # Of those, in the units' own intervals. Regular firing shows only a few.
SAMPLE = 40_000  # Spikes that are looked at, at least.
FOR_A_GRID, FOR_PAIRS = 20, 150  # Spikes a unit, at least: to show a grid, and shared spikes.


class Train(NamedTuple):
    """Events in order of time. A spike has size 1, and a signal's sample has its value."""

    time: np.ndarray
    size: np.ndarray

    def sum_within(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """The summed size of the events in each window."""
        sums = np.append(0, np.cumsum(self.size))
        return sums[count_before(self.time, stops)] - sums[count_before(self.time, starts)]

    def within(self, starts: np.ndarray, stops: np.ndarray) -> "Train":
        """The events in any of some windows, whose `starts` are in order."""
        first, end = self.time.searchsorted((starts, np.maximum.accumulate(stops)))
        first[1:] = np.maximum(first[1:], end[:-1])
        kept = expand(first, end - first)
        return Train(self.time[kept], self.size[kept])


def evenly(count: int, most: int) -> np.ndarray:
    """At most so many evenly spaced positions among `count`; all of them if they are fewer."""
    return np.arange(min(count, most)) * count // max(min(count, most), 1)


def on_one_clock(recording: Recording, unit: int) -> np.ndarray:
    """A unit's spike times, with the stretches back to back from 0."""
    if len(recording.starts) == 1:
        return recording.times_of(unit) - recording.starts[0]
    bins, times = recording.spikes_of(unit)
    stretch = recording.stretch_of(bins)
    return times - recording.starts[stretch] + recording.edges[stretch] * recording.bin_size


def stretch_at(recording: Recording, time: np.ndarray, trial: np.ndarray) -> np.ndarray:
    """The stretch that holds each time of a trial."""
    trials = np.zeros(len(recording.starts), int) if recording.trials is None else recording.trials
    keys = trials + 1j * recording.starts  # Complex numbers sort by trial, and then by time.
    order = np.argsort(keys)
    # A spike may be counted in a stretch that it precedes by a rounding error.
    slot = keys[order].searchsorted(trial + 1j * (time + recording.bin_size / 100)) - 1
    return np.asarray(order[slot.clip(0)])


def train_of(recording: Recording, unit: int) -> Train:
    time = on_one_clock(recording, unit)
    if not recording.is_signal:
        return Train(time, np.ones(time.size))
    row = slice(*recording.counts.indptr[unit : unit + 2])
    return Train(time, recording.counts.data[row].astype(np.float64))


def pool(trains: Sequence[Train]) -> tuple[Train, np.ndarray]:
    """The events of all the trains as one, and the position of the train that each came from."""
    time, size = (np.concatenate(column) for column in zip(*trains, strict=True))
    source = np.repeat(np.arange(len(trains)), [train.time.size for train in trains])
    order = np.argsort(time, kind="stable")
    return Train(time[order], size[order]), source[order]


def count_before(values: np.ndarray, limits: np.ndarray, or_at: bool = False) -> np.ndarray:
    """`searchsorted` for floats, which is several times as fast if the limits are nearly sorted."""
    counts = np.empty(np.shape(limits), np.int64)
    flat = np.nextafter(limits, np.inf) if or_at else limits
    _gallop(counts.ravel(), *(np.ascontiguousarray(one, float).ravel() for one in (values, flat)))
    return counts


def count_within(values: np.ndarray, middles: np.ndarray, radius: float) -> np.ndarray:
    """How many of the sorted values lie within the radius of each middle."""
    return count_before(values, middles + radius, True) - count_before(values, middles - radius)


@filling_kernel
def _gallop(counts: np.ndarray, values: np.ndarray, limits: np.ndarray) -> None:
    """Each search goes on from the last answer in doubling steps, and then bisects."""
    low = 0
    for k in range(limits.size):
        limit, step = limits[k], 1
        low = 0 if low and values[low - 1] >= limit else low
        while low + step <= values.size and values[np.uint64(low + step - 1)] < limit:
            low, step = low + step, 2 * step
        while step > 1:
            step //= 2
            if low + step <= values.size:
                low += step * (values[np.uint64(low + step - 1)] < limit)
        counts[k] = low


class SharedSpikes(NamedTuple):
    one: int
    other: int
    share: float


def time_step(recording: Recording) -> float:
    """The step of the grid on which the times lie, in seconds; 0 if it is under 2 * `EXACT`.

    Each unit may have a phase of its own, as when a scan reaches the cells of a frame in turn.
    """
    if recording.spike_times is None:
        return recording.bin_size
    sample = _sample(recording.spike_times, recording)
    times = np.sort(np.concatenate(sample))
    slack = max(SAME_TIME, 2 * float(np.spacing(np.float32(np.abs(times).max(initial=0)))))
    gaps, intervals = np.diff(times), np.concatenate([np.diff(own) for own in sample])
    shared = _step_of(gaps[gaps > min(slack, EXACT)])
    # Neurons that follow a periodic stimulus keep to its grid too, but less exactly.
    own = _step_of(intervals[intervals > min(slack, EXACT)], NEAR, LEAST_MULTIPLES)
    return own if own > 1.5 * shared else shared


def _step_of(gaps: np.ndarray, most_error: float = np.inf, least_multiples: int = 1) -> float:
    """The step of which nearly all short gaps are multiples, or 0 if there is none."""
    if gaps.size < 20 or (least := float(np.quantile(gaps, 0.005))) < 1.8 * EXACT:
        return 0.0
    steps = np.rint(gaps / np.median(gaps[gaps < 1.5 * least]))
    gaps, steps = gaps[steps <= MOST_STEPS], steps[steps <= MOST_STEPS]
    step = gaps.sum() / steps.sum()
    fits = np.abs(gaps - steps * step) < min(0.1 * step, most_error)
    return float(step) if fits.mean() > 0.95 and np.unique(steps).size >= least_multiples else 0.0


def sample_step(recording: Recording) -> float:
    """As `time_step`, but also for frames that come at uneven intervals: then their usual one.

    Such frames show in that many spikes share a time, and no two times are close.
    """
    if (step := time_step(recording)) or recording.spike_times is None:
        return step
    times = np.concatenate(_sample(recording.spike_times, recording))
    gaps = np.diff(np.unique(times))
    if gaps.size < 100 or gaps.size == times.size - 1 or gaps.min() < SHORTEST_FRAME:
        return 0.0
    # Spikes at their own times would have left gaps from the shortest of all upwards.
    least, usual = np.quantile(gaps, [0.01, 0.2])
    return float(usual) if least > usual / 2 else 0.0


def _sample(
    times: Sequence[np.ndarray], recording: Recording, a_unit: int = FOR_A_GRID
) -> list[np.ndarray]:
    """Each unit's spikes in the first columns, as many as are needed."""
    counts, wanted = recording.counts, max(SAMPLE, a_unit * recording.n_units)
    share = wanted / max(sum(own.size for own in times), wanted)
    end = counts.indices.dtype.type(share * recording.n_bins)  # Another type would copy each row.
    rows = (slice(*counts.indptr[unit : unit + 2]) for unit in range(recording.n_units))
    sizes = (counts.data[row][: counts.indices[row].searchsorted(end)].sum() for row in rows)
    return [own[: int(size)] for own, size in zip(times, sizes, strict=True)]


def shared_spikes(recording: Recording) -> list[SharedSpikes]:
    """The pairs of units that share spikes, the largest share first. Times must be exact."""
    if recording.spike_times is None:
        return []
    times = recording.spike_times
    if len(recording.starts) > 1:
        times = tuple(on_one_clock(recording, unit) for unit in range(recording.n_units))
    sample = _sample(times, recording, FOR_PAIRS)
    sizes = np.array([own.size for own in sample])
    pooled, units = np.concatenate(sample), np.repeat(np.arange(sizes.size), sizes)
    order = np.argsort(pooled)
    pooled, units, keys = pooled[order], units[order], []
    for step in range(1, 9):
        close = np.flatnonzero(pooled[step:] - pooled[:-step] <= EXACT)
        one, other = units[close], units[close + step]
        keys.append((np.minimum(one, other) * sizes.size + np.maximum(one, other))[one != other])
    pairs, counts = np.unique(np.concatenate(keys), return_counts=True)
    one, other = np.divmod(pairs, sizes.size)
    chance = sizes[one] * sizes[other] * 2 * EXACT / max(np.ptp(pooled) if pooled.size else 0, NEAR)
    enough = np.maximum(LEAST_SHARE / 2 * np.minimum(sizes[one], sizes[other]), 3 + 3 * chance)
    suspects = np.column_stack((one, other))[counts >= enough].tolist()
    found = (SharedSpikes(a, b, _share(times[a], times[b])) for a, b in suspects)
    return sorted((pair for pair in found if pair.share >= LEAST_SHARE), key=lambda p: -p.share)


def _share(one: np.ndarray, other: np.ndarray) -> float:
    """The part of the smaller train that coincides exactly with the other, beyond chance."""
    one, other = sorted((one, other), key=len)
    exact, near = (count_within(other, one, reach).sum() for reach in (EXACT, NEAR))
    chance = (near - exact) * EXACT / (NEAR - EXACT)
    is_clear = exact >= max(LEAST_COUNT, SHARPER * chance)
    return float(min((exact - chance) / one.size, 1)) if is_clear else 0.0
