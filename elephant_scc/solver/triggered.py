"""Every unit's firing around the occurrences of a template."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from .._jit import inlined, kernel
from .events import Events, first_event
from .occurrences import FLOOR, Jackknife, Occurrences
from .scope import Scope
from .seeds import add_events
from .template import Filter


class Triggered(NamedTuple):
    """Histograms over the lags of the surround, with each occurrence's warp undone.

    Occurrences count by their probability. A member's histogram is taken around the occurrences
    as found without it, so that it cannot confirm itself.
    """

    histogram: np.ndarray  # (lags, units)
    exposure: np.ndarray  # (lags,): the occurrences that have this lag inside their stretch
    total: np.ndarray  # (units,): the sum of the probabilities
    gain: np.ndarray  # (units,): that sum over the sum of their squares


def trigger(scope: Scope, filter_: Filter, found: Occurrences, without: Jackknife) -> Triggered:
    events, members = scope.events, filter_.units
    limits, probability = scope.stretches[found.stretch], found.probability

    def task(own: slice) -> tuple[np.ndarray, ...]:
        warp = filter_.warps[found.warp[own]]
        histogram, exposure = sum_windows(
            events, limits[own], found.time[own], warp, probability[own]
        )
        histogram[:, members], count, squares = sum_member_windows(
            events, filter_, limits[own], *(table[own] for table in without)
        )
        return histogram, exposure, count, squares

    parts = scope.workers.map(task, scope.share(probability.size))
    count = np.full(events.n_units, probability.sum())
    squares = np.full(events.n_units, (probability**2).sum())
    histogram, exposure, count[members], squares[members] = (
        reduce(np.add, part) for part in zip(*parts, strict=True)
    )
    return Triggered(histogram, exposure, count, count / np.maximum(squares, 1e-12))


@inlined
def deposit(row: np.ndarray, position: float, weight: float) -> None:
    """Share a weight between the two entries on either side of a fractional position."""
    below = int(np.floor(position))
    if 0 <= below < row.size:
        row[below] += weight * (1 + below - position)
    if 0 <= below + 1 < row.size:
        row[below + 1] += weight * (position - below)


@kernel
def sum_windows(
    events: Events, limits: np.ndarray, time: np.ndarray, warp: np.ndarray, probability: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `histogram` and `exposure` of all units around the given occurrences."""
    window, n_units = events.surround, events.row_start.size - 1
    histogram, exposure = np.zeros((2 * window + 1, n_units), np.float32), np.zeros(2 * window + 1)
    flat, keys, weights = histogram.reshape(-1), events.key, events.column_weight
    start = events.column_start
    for k in range(time.size):
        reach = int(window * warp[k])
        low, high = max(time[k] - reach, limits[k, 0]), min(time[k] + reach + 1, limits[k, 1])
        if warp[k] == 1:
            base = (time[k] - window) * n_units
            add_events(flat, keys, weights, start[low], start[high], base, probability[k])
            for lag in range(window + low - time[k], window + high - time[k]):
                exposure[lag] += probability[k]
            continue
        for column in range(low, high):
            position = window + (column - time[k]) / warp[k]
            deposit(exposure, position, probability[k])
            below = min(int(position), 2 * window - 1)
            for lag, part in ((below, 1 + below - position), (below + 1, position - below)):
                base, by = (column - lag) * n_units, probability[k] * part
                add_events(flat, keys, weights, start[column], start[column + 1], base, by)
    return histogram, exposure


@kernel
def sum_member_windows(
    events: Events,
    filter_: Filter,
    limits: np.ndarray,
    time: np.ndarray,
    warp: np.ndarray,
    odds: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each member's histogram around its own row of a `Jackknife`; sums of p and p squared."""
    window, n_members, bins = events.surround, filter_.units.size, events.bin
    histogram = np.zeros((n_members, 2 * window + 1), np.float32)
    count, squares = np.zeros(n_members), np.zeros(n_members)
    margin = (
        int(window * filter_.warps[-1]) + 2 * filter_.radius
    )  # Jackknifed times are not sorted.
    for member, unit in enumerate(filter_.units):
        cursor = first_event(events, unit, time[0, member] - margin if len(time) else 0)
        end, row = events.row_start[unit + 1], histogram[member]
        for k in range(len(time)):
            if odds[k, member] < 1 - FLOOR:  # Nearer the floor, its own spike decides who is seen.
                continue
            probability = 1 / (1 + np.exp(-odds[k, member]))
            count[member] += probability
            squares[member] += probability**2
            centre, factor = time[k, member], filter_.warps[warp[k, member]]
            low = max(centre - int(window * factor), limits[k, 0])
            high = min(centre + int(window * factor) + 1, limits[k, 1])
            while cursor < end and bins[cursor] < centre - margin:
                cursor += 1
            for event in range(cursor, end):
                if bins[event] >= high:
                    break
                if bins[event] >= low:
                    position = window + (bins[event] - centre) / factor
                    deposit(row, position, probability * events.weight[event])
    return histogram.T, count, squares
