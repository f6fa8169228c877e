"""Every unit's firing around the occurrences of a template."""

from typing import NamedTuple

import numpy as np

from ...core.jit import inlined, kernel
from ..events import Events, first_event
from ..seeds import add_events
from .occurrences import Jackknife, Occurrences
from .peaks import FLOOR
from .scope import Scope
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
    warp, n_lags = filter_.warps[found.warp], 2 * events.surround + 1
    histogram, exposure = np.zeros((n_lags, events.n_units), np.float32), np.zeros(n_lags)
    own = np.zeros((members.size, n_lags), np.float32)
    count, squares = np.zeros((2, members.size))

    def task(lags: tuple[int, int], some: tuple[int, int]) -> None:
        sum_windows(histogram, exposure, events, limits, found.time, warp, probability, *lags)
        sum_member_windows(own, count, squares, events, filter_, limits, *without, *some)

    scope.share(task, n_lags, members.size)
    total = np.full(events.n_units, probability.sum())
    power = np.full(events.n_units, (probability**2).sum())
    histogram[:, members], total[members], power[members] = own.T, count, squares
    return Triggered(histogram, exposure, total, total / np.maximum(power, 1e-12))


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
    histogram: np.ndarray,
    exposure: np.ndarray,
    events: Events,
    limits: np.ndarray,
    time: np.ndarray,
    warp: np.ndarray,
    probability: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Add all units' events around the given occurrences to the rows first:last."""
    window, n_units = events.surround, events.row_start.size - 1
    flat, keys, weights = histogram.reshape(-1), events.key, events.column_weight
    start = events.column_start
    for k in range(time.size):
        reach = int(window * warp[k])
        low, high = max(time[k] - reach, limits[k, 0]), min(time[k] + reach + 1, limits[k, 1])
        if warp[k] == 1:
            origin = time[k] - window
            low, high = max(low, origin + first), min(high, origin + last)
            if low < high:
                base = origin * n_units
                add_events(flat, keys, weights, start[low], start[high], base, probability[k])
            for lag in range(low - origin, high - origin):
                exposure[np.uint64(lag)] += probability[k]
            continue
        for column in range(low, high):
            position = window + (column - time[k]) / warp[k]
            below = min(int(position), 2 * window - 1)
            for lag, part in ((below, 1 + below - position), (below + 1, position - below)):
                if first <= lag < last:
                    base, by = (column - lag) * n_units, probability[k] * part
                    add_events(flat, keys, weights, start[column], start[column + 1], base, by)
                    exposure[lag] += by


@kernel
def sum_member_windows(
    histogram: np.ndarray,
    count: np.ndarray,
    squares: np.ndarray,
    events: Events,
    filter_: Filter,
    limits: np.ndarray,
    time: np.ndarray,
    warp: np.ndarray,
    odds: np.ndarray,
    first: int,
    last: int,
) -> None:
    """For the members first:last, add up the events around their own columns of a `Jackknife`
    (members x lags), the probabilities, and their squares."""
    window, bins = events.surround, events.bin
    # Jackknifed times are not quite sorted.
    margin = int(window * filter_.warps[-1]) + 2 * filter_.radius
    for member in range(first, last):
        unit = filter_.units[member]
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
