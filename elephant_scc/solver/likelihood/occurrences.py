"""Where a template occurs, and how much likelier the data is with it than without."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import inlined, kernel
from ..listing import skip_to
from ..thresholds import FAINTEST, FLOOR, HEAVY, TAKES_PART
from .lanes import LANES, add_evidence, add_rows, highest_without
from .peaks import find_peaks
from .scope import Scope
from .template import Filter

CERTAIN = 10  # Log odds beyond which a probability is as good as 0 or 1.
TILE = 4096  # The scores of this many bins stay in the cache.
ZERO, BLANK, TOTAL, FIRST_PART = range(4)
"""Rows of the table of a peak's scores over warps and shifts. Each member that fires has a part."""


class Occurrences(NamedTuple):
    """Possible occurrences in order of time. `time` is the bin of the motif's middle."""

    time: np.ndarray
    stretch: np.ndarray
    warp: np.ndarray  # positions in the filter's warps
    mean_warp: np.ndarray  # the stretch factor, averaged over those that fit
    amplitude: np.ndarray
    odds: np.ndarray  # log odds that it is real

    @property
    def probability(self) -> np.ndarray:
        return 0.5 + 0.5 * np.tanh(self.odds / 2)

    @property
    def n_sure(self) -> float:
        """The number of certain occurrences that would tell as much as these."""
        return float(np.square(self.probability).sum())

    def subset(self, keep: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[keep] for column in self))


class Jackknife(NamedTuple):
    """Occurrences x members: each occurrence as it is found without that member."""

    time: np.ndarray
    warp: np.ndarray
    odds: np.ndarray

    def subset(self, keep: np.ndarray) -> "Jackknife":
        return Jackknife(*(table[keep] for table in self))


def likelihood_gain(n_bins: int, filter_: Filter, found: Occurrences) -> float:
    """The log likelihood ratio of so many bins of data with the motif to the same without."""
    at_peaks = np.logaddexp(0, found.odds).sum() - found.probability.sum()
    return float(at_peaks - filter_.background_penalty * n_bins)


def find_occurrences(scope: Scope, filter_: Filter) -> tuple[Occurrences, Jackknife]:
    """Every peak that at least two members support."""
    cost = float(filter_.cost.sum())
    floor = cost + filter_.threshold - FLOOR - math.log(filter_.radius)
    if cost > HEAVY:  # A heavy template may also be met at about half its strength.
        rate = scope.events.mean_rate[filter_.units, None]
        height = filter_.height[filter_.warps.size // 2]
        faint = filter_.precision @ ((rate + FAINTEST * height) * np.log1p(height / rate)).sum(1)
        floor = min(floor, max(float(faint), floor - min(cost / 2, cost - HEAVY)))
    peaks, score = find_peaks(scope.rows(), filter_, scope.stretches, floor, TILE)
    shape = score.size, filter_.units.size
    without = np.empty(shape, np.int32), np.empty(shape, np.int16), np.empty(shape, np.float32)
    fits = np.empty((score.size, 3))
    count = examine_peaks(
        scope.rows(), filter_, scope.stretches, peaks, score - cost, fits, without
    )
    found = Occurrences(*peaks[:count].T.copy(), *fits[:count].T.copy())
    return found, Jackknife(*(table[:count] for table in without))


@kernel
def examine_peaks(
    rows: tuple[np.ndarray, ...],
    filter_: Filter,
    stretches: np.ndarray,
    peaks: np.ndarray,
    score: np.ndarray,
    fits: np.ndarray,
    without: tuple[np.ndarray, ...],
) -> int:
    """Move the peaks that hold up to the front, and return how many they are.

    For each, fill a row of `fits` (mean warp, amplitude, odds) and of the `Jackknife` tables.
    Stronger occurrences nearby count as background, so that no spike is evidence twice.
    """
    row_start, bins, weights, _, rates = rows
    units, height, first, last, precision, costs, warps = filter_[:7]
    reach, extent, radius, threshold, amplitude_shape, _ = filter_[7:]
    (n_warps, n_members, n_columns), (times, warp_without, odds_without) = height.shape, without
    n_shifts, cost, count = 2 * radius + 1, 0.0, 0
    stride = (n_shifts + LANES - 1) // LANES * LANES
    n_cells = n_warps * stride
    table = np.zeros((FIRST_PART + n_members, n_cells), np.float32)
    cells = np.empty((n_cells, 2), np.int64)  # warp and shift
    member_at = np.empty((n_members, 5), np.int64)  # cursor, end, first and last lag, and row
    kept, rivals = np.empty(score.size, np.int64), np.empty(score.size, np.int64)
    near = np.empty(n_members * n_columns, np.int64)  # positions in one warp's heights
    near_value = np.empty((near.size, 2), np.float32)  # weight and rate
    for cell in range(n_cells):
        cells[cell, 0], cells[cell, 1] = cell // stride, cell % stride - radius
        table[BLANK, cell] = 0 if cell % stride < n_shifts else -np.inf
    for member in range(n_members):
        own, cost = member_at[member], cost + costs[member]
        own[0], own[1] = row_start[units[member]], row_start[units[member] + 1]
        own[2] = min(first[0, member], first[-1, member]) - radius
        own[3] = max(last[0, member], last[-1, member]) + radius
    flat = height.ravel()
    for peak in range(score.size):
        centre, stretch = peaks[peak, 0], peaks[peak, 1]
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        n_rivals = _stronger_neighbours(rivals, peak, peaks, score, threshold, 2 * extent)
        row, n_near = FIRST_PART, 0
        add_rows(table, TOTAL, BLANK, ZERO)
        for member in range(n_members):
            start, end = max(centre + member_at[member, 2], low), member_at[member, 1]
            stop = min(centre + member_at[member, 3], high)
            event = member_at[member, 0] = skip_to(bins, member_at[member, 0], end, start)
            member_at[member, 4] = ZERO
            if event == end or bins[np.uint64(event)] >= stop:
                continue
            add_rows(table, row, ZERO, ZERO)
            while event < end and bins[np.uint64(event)] < stop:
                index = np.uint64(event)
                time, weight, rate = bins[index], precision[member] * weights[index], rates[index]
                for k in range(n_rivals):
                    apart = time - peaks[rivals[k], 0]
                    if abs(apart) <= extent:
                        rate += height[peaks[rivals[k], 2], member, reach - apart]
                column = near[n_near] = member * n_columns + reach + centre - time
                for w in range(n_warps):
                    at, place = row * n_cells + w * stride, w * near.size + column - radius
                    add_evidence(table, at, flat, place, n_shifts, weight, rate)
                near_value[n_near, 0], near_value[n_near, 1] = weight, rate
                event, n_near = event + 1, n_near + 1
            add_rows(table, TOTAL, TOTAL, row)
            member_at[member, 4], row = row, row + 1
        top, highest = highest_without(table, TOTAL, ZERO)
        n_present = _count_present(table, row, top)
        if n_present < 2:
            continue
        spread, pull, explained = 0.0, 0.0, 0.0
        for cell in range(n_cells):
            if table[TOTAL, cell] > highest - CERTAIN:
                share = math.exp(table[TOTAL, cell] - highest)
                spread, pull = spread + share, pull + share * warps[cells[cell, 0]]
        for k in range(n_near):
            extra = flat[np.uint64(cells[top, 0] * near.size + near[k] + cells[top, 1])]
            explained += near_value[k, 0] * extra / (extra + near_value[k, 1])
        prior = _any_amplitude(explained, cost, amplitude_shape) - threshold
        offset = math.log(spread / n_warps) + prior
        if highest + offset <= -FLOOR:
            continue
        amplitude = (amplitude_shape + explained) / (amplitude_shape + cost)
        fits[count, 0], fits[count, 1] = pull / spread, amplitude
        fits[count, 2], kept[count] = highest + offset, peak
        for member in range(n_members):
            best, value = highest_without(table, TOTAL, member_at[member, 4])
            others = n_present if n_present > 5 or best == top else _count_present(table, row, best)
            others -= table[member_at[member, 4], best] > TAKES_PART
            odds = value + offset + amplitude * costs[member] if others >= 2 else -np.inf
            if abs(odds) < CERTAIN and member_at[member, 4] != ZERO:
                odds += math.log(_sum_without(table, member_at[member, 4], value) / spread)
            times[count, member], odds_without[count, member] = centre + cells[best, 1], odds
            warp_without[count, member] = cells[best, 0]
        count += 1
    for k in range(count):
        for column in range(3):
            peaks[k, column] = peaks[kept[k], column]
    return count


@inlined
def _any_amplitude(explained: float, cost: float, amplitude_shape: float) -> float:
    """What takes the place of -cost in a score, once the amplitude is integrated out."""
    shape = amplitude_shape + explained
    prior = amplitude_shape * math.log(amplitude_shape) - math.lgamma(amplitude_shape)
    return prior + math.lgamma(shape) - shape * math.log(amplitude_shape + cost)


@inlined
def _sum_without(table: np.ndarray, row: int, highest: np.float32) -> float:
    """The sum over all cells of the likelihood ratio without one member, over its highest."""
    total = 0.0
    for cell in range(table.shape[1]):
        below = table[TOTAL, cell] - table[row, cell] - highest
        total += math.exp(below) if below > -CERTAIN else 0.0
    return total


@inlined
def _count_present(parts: np.ndarray, n_rows: int, cell: int) -> int:
    count = 0
    for row in range(FIRST_PART, n_rows):
        count += parts[row, cell] > TAKES_PART
    return count


@inlined
def _stronger_neighbours(
    rivals: np.ndarray, peak: int, peaks: np.ndarray, score: np.ndarray, bar: float, span: int
) -> int:
    """Fill `rivals` with the likely, stronger peaks that could share events; return how many."""
    count = 0
    for step in range(-1, 2, 2):
        other = peak + step
        while 0 <= other < score.size and abs(peaks[other, 0] - peaks[peak, 0]) <= span:
            if peaks[other, 1] == peaks[peak, 1] and score[other] > max(score[peak], bar):
                rivals[count] = other
                count += 1
            other += step
    return count
