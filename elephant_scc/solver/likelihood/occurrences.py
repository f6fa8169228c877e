"""Where a template occurs, and how much likelier the data is with it than without."""

import math
from typing import NamedTuple

import numpy as np

from ...core.jit import inlined, kernel
from ..listing import skip_to
from ..thresholds import FAINTEST, FLOOR, HEAVY, TAKES_PART
from .lanes import LANES, add_evidence
from .peaks import find_peaks
from .scope import Scope
from .template import Filter

CERTAIN = 10  # Log odds beyond which a probability is as good as 0 or 1.
TILE = 4096  # The scores of this many bins stay in the cache.


class Occurrences(NamedTuple):
    """Possible occurrences in order of time. `time` is the bin of the motif's middle."""

    time: np.ndarray
    stretch: np.ndarray
    warp: np.ndarray  # positions in the filter's warps
    mean_warp: np.ndarray  # the stretch factor, averaged over those that fit
    amplitude: np.ndarray
    odds: np.ndarray  # log odds that it is real
    time_without: np.ndarray  # (occurrences, members): each as it is found without that member
    warp_without: np.ndarray
    odds_without: np.ndarray

    @property
    def probability(self) -> np.ndarray:
        return 0.5 + 0.5 * np.tanh(self.odds / 2)

    @property
    def n_sure(self) -> float:
        """The number of certain occurrences that would tell as much as these."""
        return float(np.square(self.probability).sum())

    def subset(self, keep: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[keep] for column in self))


def likelihood_gain(n_bins: int, filter_: Filter, found: Occurrences) -> float:
    """The log likelihood ratio of so many bins of data with the motif to the same without."""
    at_peaks = np.logaddexp(0, found.odds).sum() - found.probability.sum()
    return float(at_peaks - filter_.background_penalty * n_bins)


def find_occurrences(scope: Scope, filter_: Filter, jackknife: bool = True) -> Occurrences:
    """Every peak that at least two members support; with `jackknife`, without each member too."""
    cost = float(filter_.cost.sum())
    floor = cost + filter_.threshold - FLOOR - math.log(filter_.radius)
    if cost > HEAVY:  # A heavy template may also be met at about half its strength.
        rate = scope.events.mean_rate[filter_.units, None]
        height = filter_.height[filter_.warps.size // 2]
        faint = filter_.precision @ ((rate + FAINTEST * height) * np.log1p(height / rate)).sum(1)
        floor = min(floor, max(float(faint), floor - min(cost / 2, cost - HEAVY)))
    peaks, score = find_peaks(scope.rows(), filter_, scope.stretches, floor, TILE)
    shape = score.size, filter_.units.size * jackknife
    without = np.empty(shape, np.int32), np.empty(shape, np.int16), np.empty(shape, np.float32)
    fits, rows = np.empty((score.size, 3)), scope.rows()
    count = examine_peaks(rows, filter_, scope.stretches, peaks, score - cost, fits, without)
    tables = (table[:count] for table in without)
    return Occurrences(*peaks[:count].T.copy(), *fits[:count].T.copy(), *tables)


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

    For each, fill a row of `fits` (mean warp, amplitude, odds) and of the tables `without`.
    Stronger occurrences nearby count as background, so that no spike is evidence twice.
    """
    row_start, bins, weights, _, rates = rows
    units, height, first, last, precision, costs, warps = filter_[:7]
    reach, extent, radius, threshold, shape, _ = filter_[7:]
    (n_warps, n_members, n_columns), (times, warp_without, odds_without) = height.shape, without
    n_shifts, cost, count, flat = 2 * radius + 1, 0.0, 0, height.ravel()
    stride = (n_shifts + LANES - 1) // LANES * LANES
    # Scores over warps and shifts: in row 0 all together, then those of each member that fires.
    table = np.empty((1 + n_members, n_warps, stride), np.float32)
    fired, nothing = np.empty(1 + n_members, np.int64), np.zeros((1, n_warps, stride), np.float32)
    member_at = np.empty((n_members, 4), np.int64)  # cursor, end, and first and last lag
    kept, rivals = np.empty(score.size, np.int64), np.empty(score.size, np.int64)
    near = np.empty(n_members * n_columns, np.int64)  # positions in one warp's heights
    near_value = np.empty((near.size, 2), np.float32)  # weight and rate
    cells, n_cells = table.ravel(), n_warps * stride
    for member in range(n_members):
        own, cost = member_at[member], cost + costs[member]
        own[0], own[1] = row_start[units[member]], row_start[units[member] + 1]
        own[2] = min(first[0, member], first[-1, member]) - radius
        own[3] = max(last[0, member], last[-1, member]) + radius
    prior, log_cost = shape * math.log(shape) - math.lgamma(shape), math.log(shape + cost)
    for peak in range(score.size):
        centre, stretch = peaks[peak, 0], peaks[peak, 1]
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        n_rivals = _stronger_neighbours(rivals, peak, peaks, score, threshold, 2 * extent)
        n_rows, n_near = 1, 0
        for cell in range(n_cells):
            cells[cell] = 0
        for member in range(n_members):
            start, end = max(centre + member_at[member, 2], low), member_at[member, 1]
            stop = min(centre + member_at[member, 3], high)
            event = member_at[member, 0] = skip_to(bins, member_at[member, 0], end, start)
            if event == end or bins[np.uint64(event)] >= stop:
                continue
            for cell in range(np.uint64(n_rows * n_cells), np.uint64((n_rows + 1) * n_cells)):
                cells[cell] = 0
            while event < end and bins[np.uint64(event)] < stop:
                index = np.uint64(event)
                time, weight, rate = bins[index], precision[member] * weights[index], rates[index]
                for k in range(n_rivals):
                    apart = time - peaks[rivals[k], 0]
                    if abs(apart) <= extent:
                        rate += height[peaks[rivals[k], 2], member, reach - apart]
                column = near[n_near] = member * n_columns + reach + centre - time
                for w in range(n_warps):
                    at, place = n_rows * n_cells + w * stride, w * near.size + column - radius
                    add_evidence(table, at, flat, place, n_shifts, weight, rate)
                near_value[n_near, 0], near_value[n_near, 1] = weight, rate
                event, n_near = event + 1, n_near + 1
            for cell in range(np.uint64(n_cells)):
                cells[cell] += cells[np.uint64(n_rows * n_cells) + cell]
            fired[n_rows], n_rows = member, n_rows + 1
        warp, shift, highest = _best_without(table, nothing, 0, n_shifts)
        n_present = _count_present(table, n_rows, warp, shift)
        if n_present < 2:
            continue
        spread, pull = _sum_without(table, nothing, 0, n_shifts, highest, warps)
        explained = 0.0
        for k in range(n_near):
            extra = flat[np.uint64(warp * near.size + near[k] + shift - radius)]
            explained += near_value[k, 0] * extra / (extra + near_value[k, 1])
        # With the amplitude integrated out, this takes the place of -cost in the score.
        offset = prior + math.lgamma(shape + explained) - (shape + explained) * log_cost
        offset += math.log(spread / n_warps) - threshold
        if highest + offset <= -FLOOR:
            continue
        amplitude = (shape + explained) / (shape + cost)
        fits[count, 0], fits[count, 1] = pull / spread, amplitude
        fits[count, 2], kept[count] = highest + offset, peak
        for member in range(times.shape[1]):
            times[count, member], warp_without[count, member] = centre + shift - radius, warp
            odds_without[count, member] = highest + offset + amplitude * costs[member]
        for row in range(1, n_rows if times.size else 0):
            member, (warp, shift, value) = fired[row], _best_without(table, table, row, n_shifts)
            others = n_present if n_present > 5 else _count_present(table, n_rows, warp, shift)
            others -= table[row, warp, shift] > TAKES_PART
            odds = value + offset + amplitude * costs[member] if others >= 2 else -np.inf
            if abs(odds) < CERTAIN:
                left = _sum_without(table, table, row, n_shifts, value, warps)[0]
                odds += math.log(left / spread)
            times[count, member], warp_without[count, member] = centre + shift - radius, warp
            odds_without[count, member] = odds
        count += 1
    for k in range(count):
        for column in range(3):
            peaks[k, column] = peaks[kept[k], column]
    return count


@inlined
def _best_without(
    table: np.ndarray, parts: np.ndarray, row: int, n_shifts: int
) -> tuple[int, int, float]:
    """The warp and shift with the first of the highest scores less one part, and that score."""
    warp, shift, top = 0, 0, -np.inf
    for w in range(table.shape[1]):
        for s in range(n_shifts):
            value = table[0, w, s] - parts[np.uint64(row), w, s]
            warp, shift, top = (w, s, value) if value > top else (warp, shift, top)
    return warp, shift, top


@inlined
def _sum_without(
    table: np.ndarray, parts: np.ndarray, row: int, n_shifts: int, top: float, warps: np.ndarray
) -> tuple[float, float]:
    """The sum over warps and shifts of the likelihood ratio without one part, over its `top`; and
    the same with each term times its warp."""
    total, pull = 0.0, 0.0
    for w in range(warps.size):
        for s in range(n_shifts):
            x = max(float(table[0, w, s] - parts[np.uint64(row), w, s] - top), -CERTAIN) / 64
            term = (1 + x + x * x / 2) ** 64  # The exponential, to 1e-4 and without a call.
            total, pull = total + term, pull + term * warps[w]
    return total, pull


@inlined
def _count_present(table: np.ndarray, n_rows: int, warp: int, shift: int) -> int:
    count = 0
    for row in range(1, n_rows):
        count += table[row, np.uint64(warp), np.uint64(shift)] > TAKES_PART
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
