"""Where a template occurs: a pursuit of the peaks of its log likelihood ratio."""

from typing import NamedTuple

import numpy as np

from ...core.jit import inlined, kernel
from ..events import LEVELS_PER_NAT, Events, first_event
from .peaks import FLOOR, find_peaks
from .scope import Scope
from .template import Filter, log_ratio

TAKES_PART = 0.3  # Nats that a member must add to count as present.
TILE = 8192  # The scores of this many bins stay in the cache.


class Occurrences(NamedTuple):
    """Possible occurrences in order of time. `time` is the bin of the motif's middle."""

    time: np.ndarray
    stretch: np.ndarray
    warp: np.ndarray  # positions in the filter's warps
    mean_warp: np.ndarray  # the stretch factor, averaged over those that fit
    odds: np.ndarray  # log odds that it is real

    @property
    def probability(self) -> np.ndarray:
        return 0.5 + 0.5 * np.tanh(self.odds / 2)

    @property
    def likelihood_gain(self) -> float:
        """The log likelihood ratio of the data with the motif to the data without."""
        return float(np.logaddexp(0, self.odds).sum() - self.probability.sum())

    def subset(self, keep: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[keep] for column in self))


class Jackknife(NamedTuple):
    """Occurrences x members: each occurrence as it is found without that member."""

    time: np.ndarray
    warp: np.ndarray
    odds: np.ndarray

    def subset(self, keep: np.ndarray) -> "Jackknife":
        return Jackknife(*(table[keep] for table in self))


def find_occurrences(scope: Scope, filter_: Filter) -> tuple[Occurrences, Jackknife]:
    """Every peak that at least two members support."""

    def task(span: tuple[int, int]) -> tuple[np.ndarray, ...]:
        margin = 2 * filter_.reach  # Peaks this far outside may be rivals of those inside.
        peaks = find_peaks(events, filter_, stretches, span[0] - margin, span[1] + margin, TILE)
        return examine_peaks(events, filter_, stretches, *peaks, *span)

    events, stretches = scope.events, scope.stretches
    parts = [np.concatenate(p) for p in zip(*scope.share(task, events.n_bins), strict=True)]
    return Occurrences(*parts[:5]), Jackknife(*parts[5:])


@kernel
def examine_peaks(
    events: Events,
    filter_: Filter,
    stretches: np.ndarray,
    time: np.ndarray,
    stretch: np.ndarray,
    warp: np.ndarray,
    score: np.ndarray,
    earliest: int,
    until: int,
) -> tuple[np.ndarray, ...]:
    """The columns of `Occurrences` and of `Jackknife`, for the peaks in a range of times.

    Stronger occurrences nearby count as background, so that no spike is evidence twice.
    """
    n_members, n_warps, radius = filter_.units.size, filter_.warps.size, filter_.radius
    kept, count = np.empty((3, time.size), np.int64), 0
    mean_warp, odds, shape = np.empty(time.size), np.empty(time.size), (time.size, n_members)
    times, warps = np.empty(shape, np.int32), np.empty(shape, np.int16)
    odds_without = np.empty(shape, np.float32)
    n_shifts, cost = 2 * radius + 1, filter_.cost.sum()
    parts = np.empty((n_members, n_warps * n_shifts), np.float32)
    total, present = np.empty(n_warps * n_shifts), np.empty(n_warps * n_shifts, np.int64)
    cursor, rivals = np.empty(n_members, np.int64), np.empty(time.size, np.int64)
    for member, unit in enumerate(filter_.units):
        cursor[member] = first_event(events, unit, earliest - radius - filter_.reach)
    for peak in range(time.size):
        if not earliest <= time[peak] < until:
            continue
        n_rivals = _stronger_neighbours(rivals, peak, time, stretch, score, filter_)
        low, high = stretches[stretch[peak], 0], stretches[stretch[peak], 1]
        _score_members(
            parts, cursor, events, filter_, time, warp, peak, rivals[:n_rivals], low, high
        )
        total[:], present[:] = 0, 0
        for member in range(n_members):
            for cell in range(total.size):
                total[cell] += parts[member, cell]
                present[cell] += parts[member, cell] > TAKES_PART
        top = np.argmax(total)
        if present[top] < 2:
            continue
        spread, pull = 0.0, 0.0
        for cell in range(total.size):
            share = np.exp(total[cell] - total[top])
            spread += share
            pull += share * filter_.warps[cell // n_shifts]
        offset = np.log(spread / n_warps) - cost - filter_.threshold
        if total[top] + offset <= -FLOOR:
            continue
        kept[0, count], kept[1, count], kept[2, count] = time[peak], stretch[peak], warp[peak]
        mean_warp[count], odds[count] = pull / spread, total[top] + offset
        for member in range(n_members):
            best, best_value = 0, -np.inf
            for cell in range(total.size):
                if total[cell] - parts[member, cell] > best_value:
                    best, best_value = cell, total[cell] - parts[member, cell]
            times[count, member] = time[peak] + best % n_shifts - radius
            warps[count, member], odds_without[count, member] = best // n_shifts, -np.inf
            if present[best] - (parts[member, best] > TAKES_PART) >= 2:
                odds_without[count, member] = best_value + offset + filter_.cost[member]
        count += 1
    found = kept[0, :count], kept[1, :count], kept[2, :count], mean_warp[:count], odds[:count]
    return (*found, times[:count], warps[:count], odds_without[:count])


@inlined
def _stronger_neighbours(
    rivals: np.ndarray,
    peak: int,
    time: np.ndarray,
    stretch: np.ndarray,
    score: np.ndarray,
    filter_: Filter,
) -> int:
    """Fill `rivals` with the likely, stronger peaks that could share events; return how many."""
    count = 0
    for step in (-1, 1):
        other = peak + step
        while 0 <= other < time.size and abs(time[other] - time[peak]) <= 2 * filter_.reach:
            if stretch[other] == stretch[peak] and score[other] > max(
                score[peak], filter_.threshold
            ):
                rivals[count] = other
                count += 1
            other += step
    return count


@inlined
def _score_members(
    parts: np.ndarray,
    cursor: np.ndarray,
    events: Events,
    filter_: Filter,
    time: np.ndarray,
    warp: np.ndarray,
    peak: int,
    rivals: np.ndarray,
    low: int,
    high: int,
) -> None:
    """Fill `parts` (members x (warps * shifts)) with each member's evidence around one peak."""
    radius, reach, centre = filter_.radius, filter_.reach, time[peak]
    bins, weights, first, last = events.bin, events.weight, filter_.first, filter_.last
    level, height, trust = filter_.level, filter_.height, filter_.trust
    rate_level, gain_level, shift_ = events.rate_level, events.gain_level, events.segment_shift
    parts[:] = 0
    for member, unit in enumerate(filter_.units):
        start = max(centre - radius + min(first[0, member], first[-1, member]), low)
        stop = min(centre + radius + max(last[0, member], last[-1, member]), high)
        event, end = cursor[member], events.row_start[unit + 1]
        while event < end and bins[event] < start:
            event += 1
        cursor[member] = event
        while event < end and bins[event] < stop:
            background = rate_level[unit, bins[event] >> shift_] + gain_level[bins[event]]
            taken = 0.0
            for rival in rivals:
                if abs(bins[event] - time[rival]) <= reach:
                    taken += height[warp[rival], member, reach + bins[event] - time[rival]]
            if taken > 0:
                rate = np.exp(background / LEVELS_PER_NAT) + taken
                background = round(LEVELS_PER_NAT * np.log(rate))
            weight, lag = trust[member] * weights[event], bins[event] - centre
            for w in range(len(first)):
                for shift in range(
                    max(-radius, lag - last[w, member] + 1), min(radius, lag - first[w, member]) + 1
                ):
                    parts[member, w * (2 * radius + 1) + shift + radius] += weight * log_ratio(
                        level[w, member, reach + lag - shift], background
                    )
            event += 1
