"""Further units for a pair, from who fires around its coincidences.

A motif of few occurrences adds a handful of coincidences to each pair, which chance gives too. But
chance seldom puts a third and a fourth unit at fixed lags from the same few.
"""

import math

import numpy as np

from ..core.jit import Arrays, filling_kernel, inlined
from ..core.lanes import LANES, fill, skip_to
from .boxes import highest_boxes
from .correlograms import add_events
from .events import Events
from .thresholds import JOINING, TRIPLE_COST, TRIPLE_EVENTS, TRIPLE_STEPS


def grow_pair(
    events: Events, blocks: np.ndarray, pair: tuple[int, ...], excess: float, reach: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Add to a pair (units, lag and width), one at a time, whoever fires most clearly within
    `reach` of its coincidences. Each counts by its odds of being one of the `excess`, which every
    new unit changes. Gives the units and lags with most evidence for their cost, and that gain."""
    units, lags = np.zeros((2, 2 + TRIPLE_STEPS), np.int64)
    (units[0], units[1], lags[1], _), n_lags = pair, 2 * reach + 1
    room = TRIPLE_EVENTS * events.column_start.size // (n_lags * events.bin.size)
    histogram = np.zeros((n_lags + LANES, events.n_units), np.float32)
    sums, tops = np.zeros((2, 2, events.n_units + LANES), np.float32)
    work = units, lags, np.empty((room, 3), np.int64), np.empty(room), histogram, sums, tops
    rates = events.mean_rate, events.dispersion[events.widths.size // 2]
    given = events.column_start, events.key, events.column_weight, histogram.ravel(), blocks, *rates
    size, gain = _grow(work, (events.row_start, events.bin), given, pair, excess)
    return units[:size], lags[:size], gain


@filling_kernel
def _grow(
    work: Arrays, rows: Arrays, given: Arrays, pair: tuple[int, ...], excess: float
) -> tuple[int, float]:
    units, lags, found, odds, histogram, sums, tops = work
    start, keys, weights, flat, blocks, rate, dispersion = given
    n_lags, n_units, width = len(histogram) - LANES, rate.size, max(pair[3], 2)
    reach, size, gain, evidence = n_lags // 2, 2, 0.0, 0.0
    n = list_coincidences(found, rows, blocks, pair, reach)
    for k in range(n):
        odds[k] = max(excess, 1.0) / max(n - excess, 1.0)
    for count in range(2, units.size if TRIPLE_STEPS < n < len(found) else 0):
        fill(flat, 0, n_lags * n_units, 0.0)
        total, squares, pooled, usual, best, top = 0.0, 0.0, 0.0, 0.0, 0, 0.0
        for k in range(n):
            by, base = odds[k] / (1 + odds[k]), (found[k, 0] - reach) * n_units
            first, last, total, squares = found[k, 1], found[k, 2], total + by, squares + by * by
            add_events(flat, keys, weights, start[first], start[last], base, by)
        highest_boxes(sums, histogram, 0, n_lags, n_lags)
        highest_boxes(tops, histogram, 1 + lags[1], n_lags - 1, width)
        for unit in range(n_units):
            pooled, usual = pooled + sums[0, unit] / n_lags, usual + rate[unit]
        for known in range(count):
            tops[0, units[known]] = 0
        for unit in range(n_units):
            # Chance gives what the unit does at other lags, or what the population does if more.
            inside, own = tops[0, unit], (sums[0, unit] - tops[0, unit]) / (n_lags - width)
            chance = width * max(own, rate[unit] * pooled / usual)
            value = inside * math.log(inside / chance) - inside + chance if inside > chance else 0.0
            value /= dispersion[unit]
            best, top = (unit, value) if value > top else (best, top)
        lag, choices = int(tops[1, best]) - reach, n_units * (n_lags - 2 - lags[1]) / width
        units[count], lags[count] = best, lag + width // 2
        evidence += top * total / squares - math.log(max(choices / (count + 1), 1)) - TRIPLE_COST
        size, gain = (count + 1, evidence) if evidence > gain else (size, gain)
        if evidence < (count + 1 - units.size) * TRIPLE_COST:
            break  # The steps that are left would seldom make up for it.
        cursor = rows[0][best]
        for k in range(n):
            first, end = max(found[k, 0] + lag, found[k, 1]), found[k, 0] + lag + width
            cursor, fires = _fires(rows, best, cursor, first, min(end, found[k, 2]))
            odds[k] *= 1 - JOINING + JOINING * fires / min(rate[best] * width, 1)
    return size, gain


@inlined
def list_coincidences(
    found: np.ndarray, rows: Arrays, blocks: np.ndarray, pair: tuple[int, ...], reach: int
) -> int:
    """Fill `found`, as far as it goes, with the first unit's bin at each coincidence, and the first
    and end bin within `reach` of it in its block. Returns the number of rows."""
    (first, second, lag, width), count, block = pair, 0, 0
    (row_start, bins), other = rows, rows[0][second]
    for event in range(row_start[first], row_start[first + 1]):
        time, begin = bins[event], bins[event] + lag - width // 2
        other, fires = _fires(rows, second, other, begin, begin + width)
        if count == len(found):
            break
        while block < len(blocks) - 1 and blocks[block, 1] <= time:
            block += 1
        low, high = max(time - reach, blocks[block, 0]), min(time + reach + 1, blocks[block, 1])
        found[count, 0], found[count, 1], found[count, 2] = time, low, high
        count += fires and low <= min(time, begin) and max(time, bins[other]) < high
    return count


@inlined
def _fires(rows: Arrays, unit: int, cursor: int, low: int, high: int) -> tuple[int, bool]:
    """A unit's first event from `cursor` and the bin `low` on, and whether it precedes `high`."""
    cursor = skip_to(rows[1], cursor, rows[0][unit + 1], low)
    return cursor, cursor < rows[0][unit + 1] and rows[1][cursor] < high
