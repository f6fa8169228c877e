"""A unit's events on one clock, in the form that the measures behind the kinds take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.ranges import expand
from ...core.recording import Recording
from .counting import count_before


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
