"""Where a template occurs, and how much likelier the data is with it than without."""

import math
from typing import NamedTuple

import numpy as np

from ...core import lanes
from ...core.jit import Arrays, filling_kernel, inlined
from ...core.lanes import LANES, fill, larger, load, skip_to, store
from ..thresholds import FAINTEST, HEAVY, TAKES_PART
from .peaks import add_evidence, find_peaks
from .scope import Scope
from .template import Filter, Template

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
    probability: np.ndarray
    time_without: np.ndarray  # (occurrences, members): each as it is found without that member
    warp_without: np.ndarray
    odds_without: np.ndarray

    @property
    def n_sure(self) -> float:
        """The number of certain occurrences that would tell as much as these."""
        return float(self.probability @ self.probability)

    def subset(self, keep: np.ndarray) -> "Occurrences":
        keep = np.arange(self.time.size)[keep]
        return Occurrences(*(column.take(keep, 0) for column in self))


def likelihood_gain(n_bins: int, filter_: Filter, found: Occurrences) -> float:
    """The log likelihood ratio of so many bins of data with the motif to the same without."""
    at_peaks = (found.odds - np.log(found.probability) - found.probability).sum()
    return float(at_peaks - filter_.background_penalty * n_bins)


def motif_gain(n_bins: int, template: Template, filter_: Filter, found: Occurrences) -> float:
    """The same for a fitted motif. Peaks understate it for two or three units, whose occurrences
    are all in doubt: they gain at least one member's evidence, up to 1 for each sure occurrence."""
    gain, evidence = likelihood_gain(n_bins, filter_, found), template.evidence
    return max(gain, min(np.median(evidence), found.n_sure)) if template.members.size <= 3 else gain


def find_occurrences(scope: Scope, filter_: Filter, jackknife: bool = True) -> Occurrences:
    """Every peak that at least two members support, and of which over half was observed; with
    `jackknife`, without each member too."""
    cost = float(filter_.cost.sum())
    floor = cost + filter_.threshold - filter_.floor - math.log(filter_.radius)
    if cost > HEAVY:  # A heavy template may also be met at about half its strength.
        rate = scope.events.mean_rate[filter_.units, None].astype(np.float32)
        height = filter_.height[filter_.warps.size // 2]
        faint = filter_.precision @ ((rate + FAINTEST * height) * np.log1p(height / rate)).sum(1)
        floor = min(floor, max(float(faint), floor - min(cost / 2, cost - HEAVY)))
    peaks, score = find_peaks(scope.rows(), filter_, scope.stretches, floor, TILE)
    (n_warps, n_members, n_columns), n = filter_.height.shape, score.size
    shape, fits, kept = (n, n_members * jackknife), np.empty((4, n)), np.empty(n, np.int64)
    without = np.empty(shape, np.int32), np.empty(shape, np.int16), np.empty(shape, np.float32)
    stride = (2 * filter_.radius // LANES + 1) * LANES
    table = np.zeros((2 + n_members) * n_warps * stride, np.float32)
    near = np.empty((most := n_members * n_columns + 2, 3), np.int64), np.empty(most, np.float32)
    lists = np.empty((n_members, 4), np.int64), np.empty(2 + n_members, np.int64), kept.copy()
    given = scope.stretches, peaks, score - cost, filter_.height.ravel()
    filled, work = (kept, fits, *without), (table, *near, *lists)
    count = examine_peaks(scope.rows(), filter_, given, filled, work)
    columns = *peaks.take(kept[:count], 0).T.copy(), *fits[:, :count].copy()
    return Occurrences(*columns, *(one[:count] for one in without))


@filling_kernel
def examine_peaks(
    rows: Arrays, filter_: Filter, given: Arrays, filled: Arrays, work: Arrays
) -> int:
    """Count the peaks that hold up. List them in `kept`, and for each fill a column of `fits` (mean
    warp to probability) and a row of the tables of `Occurrences` without a member.

    Stronger occurrences nearby count as background, so that no spike is evidence twice.
    """
    (row_start, bins, weights, _, rates), (stretches, peaks, score, flat) = rows, given
    kept, fits, times, warp_without, odds_without = filled
    # Scores over warps and shifts: all together, then no one's, then each member's that fires.
    # The events near a peak: index, member and column; and rate. Each member's cursor, end, and
    # first and last lag. The members that fire, and the stronger peaks nearby.
    table, near, near_rate, member_at, fired, rivals = work
    height, costs, warps, radius = filter_.height, filter_.cost, filter_.warps, filter_.radius
    (n_warps, n_members, n_columns), shape = height.shape, filter_.amplitude_shape
    cost, count, n_cells = 0.0, 0, table.size // (2 + n_members)
    stride, a_warp = n_cells // n_warps, n_members * n_columns
    for member in range(n_members):
        own, unit, cost = member_at[member], filter_.units[member], cost + costs[member]
        own[0], own[1] = row_start[unit], row_start[unit + 1]
        own[2] = min(filter_.first[0, member], filter_.first[-1, member]) - radius
        own[3] = max(filter_.last[0, member], filter_.last[-1, member]) + radius
    prior, unseen = shape * math.log(shape) - math.lgamma(shape), filter_.unseen
    for peak in range(score.size):
        centre, n_near, n_rows, previous = peaks[peak, 0], 0, 2, -1
        low, high = stretches[peaks[peak, 1], 0], stretches[peaks[peak, 1], 1]
        for member in range(n_members):
            event, end = member_at[member, 0], member_at[member, 1]
            event = skip_to(bins, event, end, max(centre + member_at[member, 2], low))
            size = skip_to(bins, event, end, min(centre + member_at[member, 3], high)) - event
            member_at[member, 0] = event
            for k in range(max(size, 2)):  # Nearly always twice, which the processor foresees.
                near[np.uint64(n_near + k), 0], near[np.uint64(n_near + k), 1] = event + k, member
            n_near += size
        n_rivals = _list_rivals(rivals, peak, peaks, score, filter_.threshold, 2 * filter_.extent)
        for k in range(n_near):
            index, member = np.uint64(near[k, 0]), near[k, 1]
            n_rows, previous, rate = n_rows + (member != previous), member, rates[index]
            for rival in range(n_rivals):
                column = filter_.reach - bins[index] + peaks[rivals[rival], 0]
                column = min(max(column, 0), n_columns - 1) + member * n_columns
                rate += flat[np.uint64(peaks[rivals[rival], 2] * a_warp + column)]
            column = member * n_columns + filter_.reach + centre - bins[index] - radius
            near[k, 2], near_rate[k], fired[np.uint64(n_rows - 1)] = column, rate, member
            weight, at = filter_.precision[np.uint64(member)] * weights[index], n_cells * n_rows
            for w in range(n_warps):
                cell = at - n_cells + w * stride
                add_evidence(table, cell, height, w * a_warp + column, stride, weight, rate)
        for cell in range(0, n_cells, LANES):
            sums = load(table, n_cells + cell)
            for row in range(2, n_rows):
                sums = sums + load(table, row * n_cells + cell)
            store(table, cell, sums)
        for w in range(n_warps):
            for cell in range(w * stride + 2 * radius + 1, (w + 1) * stride):
                table[np.uint64(cell)] = -np.inf
        warp, shift, top = _best_without(table, n_cells, n_warps, stride)
        n_present, odds = _count_present(table, n_rows, n_cells, warp * stride + shift), -np.inf
        seen = cost - unseen[0, min(centre - low, filter_.reach)]
        seen -= unseen[1, min(high - 1 - centre, filter_.reach)]
        if n_present >= 2 and 2 * seen > cost:
            (spread, pull), explained = _sum_without(table, n_cells, warps, stride, top), 0.0
            for k in range(n_near):
                extra = flat[np.uint64(warp * a_warp + near[k, 2] + shift)]
                weight = filter_.precision[np.uint64(near[k, 1])] * weights[np.uint64(near[k, 0])]
                explained += weight * extra / (extra + near_rate[k])
            # With the amplitude integrated out, this takes the place of -cost in the score.
            offset = prior + math.lgamma(shape + explained)
            offset -= (shape + explained) * math.log(shape + seen)
            offset += math.log(spread / n_warps) - filter_.threshold
            odds, amplitude = top + offset, (shape + explained) / (shape + seen)
        if odds > -filter_.floor:
            fits[0, count], fits[1, count], fits[2, count] = pull / spread, amplitude, odds
            fits[3, count] = 1 / (1 + math.exp(-odds))
            for member in range(times.shape[1]):
                times[count, member], warp_without[count, member] = centre + shift - radius, warp
                odds_without[count, member] = odds + amplitude * costs[member]
            for row in range(2, n_rows if times.size else 0):
                member, at = fired[row], row * n_cells
                warp, shift, top = _best_without(table, at, n_warps, stride)
                cell, others = warp * stride + shift, n_present
                if others <= 5:
                    others = _count_present(table, n_rows, n_cells, cell)
                others -= table[np.uint64(at + cell)] > TAKES_PART
                odds = top + offset + amplitude * costs[member] if others >= 2 else -np.inf
                if abs(odds) < CERTAIN:
                    odds += math.log(_sum_without(table, at, warps, stride, top)[0] / spread)
                times[count, member], warp_without[count, member] = centre + shift - radius, warp
                odds_without[count, member] = odds
            kept[count], count = peak, count + 1
        fill(table, 2 * n_cells, (n_rows - 2) * n_cells, 0.0)
    return count


@inlined
def _best_without(table: np.ndarray, at: int, n_warps: int, stride: int) -> tuple[int, int, float]:
    """The warp and shift of the first highest score less the part `at`, and that score."""
    tops = load(table, 0) - load(table, at)
    for cell in range(LANES, n_warps * stride, LANES):
        tops = larger(tops, load(table, cell) - load(table, at + cell))
    top, best = lanes.highest(tops), 0
    for cell in range(n_warps * stride - LANES, -1, -LANES):
        lane = lanes.first_set(~lanes.above(top, load(table, cell) - load(table, at + cell)))
        best = cell + lane if lane < LANES else best
    warp = best // stride if n_warps > 1 else 0
    return warp, best - warp * stride, top


@inlined
def _sum_without(
    table: np.ndarray, at: int, warps: np.ndarray, stride: int, top: float
) -> tuple[float, float]:
    """The sum over warps and shifts of the likelihood ratio without the part `at`, over its `top`;
    and the same with each term times its warp."""
    terms = pull = load(table, warps.size * stride)
    for w in range(warps.size):
        for cell in range(w * stride, (w + 1) * stride, LANES):
            term = lanes.exp(load(table, cell) - load(table, at + cell) - top)
            terms, pull = terms + term, pull + term * warps[w]
    return lanes.total(terms), lanes.total(pull)


@inlined
def _count_present(table: np.ndarray, n_rows: int, n_cells: int, cell: int) -> int:
    count = 0
    for row in range(2, n_rows):
        count += table[np.uint64(row * n_cells + cell)] > TAKES_PART
    return count


@inlined
def _list_rivals(
    rivals: np.ndarray, peak: int, peaks: np.ndarray, score: np.ndarray, least: float, span: int
) -> int:
    """Fill `rivals` with the likely, stronger peaks that could share events; return how many."""
    count, bar = 0, max(score[peak], least)
    for step in range(-1, 2, 2):
        other = peak + step
        while 0 <= other < score.size and abs(peaks[other, 0] - peaks[peak, 0]) <= span:
            rivals[count] = other
            count += peaks[other, 1] == peaks[peak, 1] and score[other] > bar
            other += step
    return count
