"""A unit's events on one clock, in the form that the measures behind the kinds take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.jit import filling_kernel
from ...core.ranges import expand
from ...core.recording import Recording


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
