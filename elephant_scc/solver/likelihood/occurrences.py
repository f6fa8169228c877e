"""Where a template occurs, and how much likelier the data is with it than without."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import inlined, kernel
from ..listing import skip_to
from .evidence import LANES, add_evidence
from .peaks import find_peaks
from .scope import Scope
from .template import Filter

FLOOR = 4.0  # Nats below the threshold at which a peak stops mattering.
TAKES_PART = 0.3  # Nats that a member must add to count as present.
HEAVY = 8.0  # Spikes an occurrence. A template with more can spare some.
FAINTEST = 0.35  # The amplitude below which an occurrence is not looked for.
TILE = 4096  # The scores of this many bins stay in the cache.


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

    def subset(self, keep: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[keep] for column in self))


class Jackknife(NamedTuple):
    """Occurrences x members: each occurrence as it is found without that member."""

    time: np.ndarray
    warp: np.ndarray
    odds: np.ndarray

    def subset(self, keep: np.ndarray) -> "Jackknife":
        return Jackknife(*(table[keep] for table in self))


def likelihood_gain(scope: Scope, filter_: Filter, found: Occurrences) -> float:
    """The log likelihood ratio of the data with the motif to the data without."""
    at_peaks = np.logaddexp(0, found.odds).sum() - found.probability.sum()
    return float(at_peaks - filter_.toll * scope.n_bins)


def find_occurrences(scope: Scope, filter_: Filter) -> tuple[Occurrences, Jackknife]:
    """Every peak that at least two members support."""
    cost = float(filter_.cost.sum())
    floor = cost + filter_.threshold - FLOOR - math.log(filter_.radius)
    if cost > HEAVY:  # A heavy template may also be met at about half its strength.
        rate = scope.events.mean_rate[filter_.units, None]
        height = filter_.height[filter_.warps.size // 2]
        faint = filter_.trust @ ((rate + FAINTEST * height) * np.log1p(height / rate)).sum(1)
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
    height, first, last, costs = filter_.height, filter_.first, filter_.last, filter_.cost
    radius, reach, extent = filter_.radius, filter_.reach, filter_.extent
    n_warps, n_members, n_columns = height.shape
    n_shifts, steadiness = 2 * radius + 1, filter_.steadiness
    stride = (n_shifts + LANES - 1) // LANES * LANES
    n_cells, cost, count = n_warps * stride, 0.0, 0
    parts, total = np.empty((n_members, n_cells), np.float32), np.empty(n_cells, np.float32)
    cursor, row_of = np.empty(n_members, np.int64), np.empty(n_members, np.int64)
    kept, rivals = np.empty(score.size, np.int64), np.empty(score.size, np.int64)
    near = np.empty((n_members * n_columns, 2), np.int64)  # member and lag
    near_value = np.empty((n_members * n_columns, 2), np.float32)  # weight and rate
    for member in range(n_members):
        cursor[member] = row_start[filter_.units[member]]
        cost += costs[member]
    for peak in range(score.size):
        centre, stretch = peaks[peak, 0], peaks[peak, 1]
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        n_rivals = _stronger_neighbours(rivals, peak, peaks, score, filter_.threshold, 2 * extent)
        n_active, n_near = 0, 0
        for cell in range(n_cells):
            total[cell] = 0 if cell % stride < n_shifts else -np.inf
        for member in range(n_members):
            start = max(centre - radius + min(first[0, member], first[-1, member]), low)
            stop = min(centre + radius + max(last[0, member], last[-1, member]), high)
            end = row_start[filter_.units[member] + 1]
            event = cursor[member] = skip_to(bins, cursor[member], end, start)
            row_of[member] = -1
            if event == end or bins[event] >= stop:
                continue
            row_of[member] = n_active
            for cell in range(n_cells):
                parts[n_active, cell] = 0
            while event < end and bins[event] < stop:
                lag, rate = bins[event] - centre, rates[event]
                weight = filter_.trust[member] * weights[event]
                for k in range(n_rivals):
                    apart = bins[event] - peaks[rivals[k], 0]
                    if abs(apart) <= extent:
                        rate += height[peaks[rivals[k], 2], member, reach - apart]
                for w in range(n_warps):
                    column = (w * n_members + member) * n_columns + reach - lag - radius
                    at = n_active * n_cells + w * stride
                    add_evidence(parts, at, height, column, n_shifts, weight, rate)
                near[n_near, 0], near[n_near, 1] = member, lag
                near_value[n_near, 0], near_value[n_near, 1] = weight, rate
                event, n_near = event + 1, n_near + 1
            for cell in range(n_cells):
                total[cell] += parts[n_active, cell]
            n_active += 1
        top = 0
        for cell in range(n_cells):
            top = cell if total[cell] > total[top] else top
        n_present = _count_present(parts, n_active, top)
        if n_present < 2:
            continue
        spread, pull, explained = 0.0, 0.0, 0.0
        for cell in range(n_cells):
            share = math.exp(total[cell] - total[top]) if total[cell] > total[top] - 10 else 0.0
            spread += share
            pull += share * filter_.warps[cell // stride]
        for k in range(n_near):
            extra = height[top // stride, near[k, 0], reach - near[k, 1] + top % stride - radius]
            explained += near_value[k, 0] * extra / (extra + near_value[k, 1])
        offset = (
            math.log(spread / n_warps)
            + _any_amplitude(explained, cost, steadiness)
            - filter_.threshold
        )
        if total[top] + offset <= -FLOOR:
            continue
        amplitude = (steadiness + explained) / (steadiness + cost)
        fits[count, 0], fits[count, 1] = pull / spread, amplitude
        fits[count, 2], kept[count] = total[top] + offset, peak
        for member in range(n_members):
            row, best, value, others = row_of[member], top, total[top], n_present
            if row >= 0:
                value = -np.inf
                for cell in range(n_cells):
                    if total[cell] - parts[row, cell] > value:
                        best, value = cell, total[cell] - parts[row, cell]
                if best != top and n_present < 6:
                    others = _count_present(parts, n_active, best)
                others -= parts[row, best] > TAKES_PART
            odds = value + offset + amplitude * costs[member] if others >= 2 else -np.inf
            without[0][count, member] = centre + best % stride - radius
            without[1][count, member], without[2][count, member] = best // stride, odds
        count += 1
    for k in range(count):
        for column in range(3):
            peaks[k, column] = peaks[kept[k], column]
    return count


@inlined
def _any_amplitude(explained: float, cost: float, steadiness: float) -> float:
    """What takes the place of -cost in a score, once the amplitude is integrated out."""
    shape = steadiness + explained
    prior = steadiness * math.log(steadiness) - math.lgamma(steadiness)
    return prior + math.lgamma(shape) - shape * math.log(steadiness + cost)


@inlined
def _count_present(parts: np.ndarray, n_rows: int, cell: int) -> int:
    count = 0
    for row in range(n_rows):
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
