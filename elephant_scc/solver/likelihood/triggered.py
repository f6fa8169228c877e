"""Every unit's firing around the occurrences of a template, less what other motifs explain."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import Arrays, filling_kernel
from ...core.lanes import skip_to
from ..correlograms import add_events
from .occurrences import Occurrences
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
    n_windows: int


def trigger_at(
    scope: Scope, time: np.ndarray, stretch: np.ndarray, warp: np.ndarray, probability: np.ndarray
) -> Triggered:
    """All units around the same times."""
    events, n_lags = scope.events, 2 * scope.events.surround + 1
    histogram, exposure = np.zeros((n_lags, events.n_units), np.float32), np.zeros(n_lags)
    columns, limits = (events.column_start, events.key, scope.column_weight), scope.stretches
    sum_windows(histogram.ravel(), exposure, columns, (limits[stretch], time, warp, probability))
    total = probability.sum()
    gain = total / max(probability @ probability, 1e-12)
    totals, gains = np.full(events.n_units, total), np.full(events.n_units, gain)
    return Triggered(histogram, exposure, totals, gains, time.size)


def trigger(scope: Scope, filter_: Filter, found: Occurrences) -> Triggered:
    """Within 1 nat of the filter's floor, a member's own spike would decide what is seen."""
    seen, members = found.odds > 1 - filter_.floor, filter_.units
    warp, chance = filter_.warps[found.warp[seen]], found.probability[seen]
    triggered = trigger_at(scope, found.time[seen], found.stretch[seen], warp, chance)
    own = np.zeros((members.size, triggered.exposure.size), np.float32)
    sums, limits = np.zeros((2, members.size)), scope.stretches[found.stretch]
    sum_member_windows((own, sums), scope.rows(), filter_, limits, found)
    triggered.histogram[:, members], triggered.total[members] = own.T, sums[0]
    triggered.gain[members] = sums[0] / np.maximum(sums[1], 1e-12)
    return triggered


@filling_kernel
def sum_windows(flat: np.ndarray, exposure: np.ndarray, columns: Arrays, windows: Arrays) -> None:
    """Add all units' events around some occurrences to a flat histogram."""
    (start, keys, weights), (limits, time, warp, probability) = columns, windows
    window, n_units = exposure.size // 2, flat.size // exposure.size
    for k in range(time.size):
        reach = int(window * warp[k])
        low, high = max(time[k] - reach, limits[k, 0]), min(time[k] + reach + 1, limits[k, 1])
        if warp[k] == 1:
            origin = time[k] - window
            add_events(
                flat, keys, weights, start[low], start[high], origin * n_units, probability[k]
            )
            for lag in range(low - origin, high - origin):
                exposure[np.uint64(lag)] += probability[k]
            continue
        for column in range(low, high):
            position = window + (column - time[k]) / warp[k]
            below = min(int(position), 2 * window - 1)
            for lag in range(below, below + 2):
                base, by = (column - lag) * n_units, probability[k] * (1 - abs(position - lag))
                add_events(flat, keys, weights, start[column], start[column + 1], base, by)
                exposure[lag] += by


@filling_kernel
def sum_member_windows(
    filled: Arrays, rows: Arrays, filter_: Filter, limits: np.ndarray, found: Occurrences
) -> None:
    """Add up each member's events around the occurrences as found without it (members x lags),
    and in the two rows of `sums` the probabilities and their squares."""
    (histogram, sums), (row_start, bins, weights, background, rates) = filled, rows
    window, units, warps = histogram.shape[1] // 2, filter_.units, filter_.warps
    time, warp, odds = found.time_without, found.warp_without, found.odds_without
    for member in range(units.size):
        begin, end = row_start[units[member]], row_start[units[member] + 1]
        cursor, row = begin, histogram[member]
        for k in range(len(time)):
            if odds[k, member] < 1 - filter_.floor:
                continue
            chance = 1 / (1 + math.exp(-odds[k, member])) if odds[k, member] < 10 else 1.0
            sums[0, member] += chance
            sums[1, member] += chance * chance
            centre, factor = time[k, member], warps[warp[k, member]]
            low = max(centre - int(window * factor), limits[k, 0])
            high = min(centre + int(window * factor) + 1, limits[k, 1])
            while cursor > begin and bins[np.uint64(cursor - 1)] >= low:  # Not quite in order.
                cursor -= 1
            cursor = skip_to(bins, cursor, end, low)
            for event in range(np.uint64(cursor), np.uint64(skip_to(bins, cursor, end, high))):
                weight = np.float32(chance) * weights[event] * background[event] / rates[event]
                if factor == 1:
                    row[np.uint64(window + bins[event] - centre)] += weight
                    continue
                position = window + (bins[event] - centre) / factor
                below = min(int(position), 2 * window - 1)
                row[below] += weight * (1 + below - position)
                row[below + 1] += weight * (position - below)
