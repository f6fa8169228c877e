"""Where a template occurs: a pursuit of the peaks of its log likelihood ratio."""

from typing import NamedTuple

import numpy as np

from .._jit import inlined, kernel
from .events import LEVELS_PER_NAT, Events, first_event
from .scope import Scope
from .template import Filter, add_evidence, log_ratio

FLOOR = 4.0  # Nats below the threshold at which a peak stops mattering.
TAKES_PART = 0.3  # Nats that a member must add to count as present.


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

    def task(tiles: np.ndarray) -> list[np.ndarray]:
        time, stretch, warp, score = find_peaks(scope.events, filter_, scope.stretches, tiles)
        mean_warp, odds, *without = examine_peaks(
            scope.events, filter_, scope.stretches, time, stretch, warp, score
        )
        keep = np.flatnonzero(odds > -FLOOR)
        return [part.take(keep, 0) for part in (time, stretch, warp, mean_warp, odds, *without)]

    parts = [np.concatenate(p) for p in zip(*scope.workers.map(task, scope.tiles), strict=True)]
    return Occurrences(*parts[:5]), Jackknife(*parts[5:])


@kernel
def find_peaks(
    events: Events, filter_: Filter, stretches: np.ndarray, tiles: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Local maxima of the score over times and warps: time, stretch, warp and score."""
    radius, reach, cost = filter_.radius, filter_.reach, filter_.cost.sum()
    floor = np.float32(cost + filter_.threshold - FLOOR - np.log(radius))
    times, homes, warps, heights = [0][:0], [0][:0], [0][:0], [0.0][:0]
    for tile in range(len(tiles)):
        start, stop, stretch = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2]
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        origin, end = max(start - radius, low), min(stop + radius, high)
        scores = np.zeros((filter_.warps.size, end - origin), np.float32)
        for member, unit in enumerate(filter_.units):
            first = first_event(events, unit, max(origin - reach, low))
            own = slice(first, first_event(events, unit, min(end + reach, high)))
            add_evidence(
                scores, origin, events, filter_, member, events.bin[own], events.weight[own]
            )
        best = scores[0] if len(scores) == 1 else scores[0].copy()
        for row in scores[1:]:
            for t in range(best.size):
                best[t] = max(best[t], row[t])
        for t, height in enumerate(best):
            if height > floor and start <= origin + t < stop and is_peak(best, t, radius):
                warp = 0
                while scores[warp, t] < height:
                    warp += 1
                times.append(origin + t)
                homes.append(stretch)
                warps.append(warp)
                heights.append(height - cost)
    return np.array(times), np.array(homes), np.array(warps), np.array(heights)


@inlined
def is_peak(values: np.ndarray, t: int, radius: int) -> bool:
    """Whether `t` holds the first of the highest values within the radius."""
    for step in range(1, radius + 1):
        if t - step >= 0 and values[t - step] >= values[t]:
            return False
        if t + step < values.size and values[t + step] > values[t]:
            return False
    return True


@kernel
def examine_peaks(
    events: Events,
    filter_: Filter,
    stretches: np.ndarray,
    time: np.ndarray,
    stretch: np.ndarray,
    warp: np.ndarray,
    score: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each peak's mean warp and log odds, and its time, warp and log odds without each member.

    Stronger occurrences nearby count as background, so that no spike is evidence twice.
    """
    n_members, n_warps, radius = filter_.units.size, filter_.warps.size, filter_.radius
    mean_warp, odds = np.ones(time.size), np.full(time.size, -np.inf)
    shape = (time.size, n_members)
    times, warps = np.zeros(shape, np.int32), np.zeros(shape, np.int16)
    odds_without = np.full(shape, -np.inf, np.float32)
    n_shifts, cost = 2 * radius + 1, filter_.cost.sum()
    parts = np.empty((n_members, n_warps * n_shifts), np.float32)
    total, present = np.empty(n_warps * n_shifts), np.empty(n_warps * n_shifts, np.int64)
    cursor, rivals = np.empty(n_members, np.int64), np.empty(time.size, np.int64)
    for member in range(n_members if time.size else 0):
        cursor[member] = first_event(
            events, filter_.units[member], time[0] - radius - filter_.reach
        )
    for peak in range(time.size):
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
        mean_warp[peak], odds[peak] = pull / spread, total[top] + offset
        for member in range(n_members if odds[peak] > -FLOOR else 0):
            best, best_value = 0, -np.inf
            for cell in range(total.size):
                if total[cell] - parts[member, cell] > best_value:
                    best, best_value = cell, total[cell] - parts[member, cell]
            times[peak, member] = time[peak] + best % n_shifts - radius
            warps[peak, member] = best // n_shifts
            if present[best] - (parts[member, best] > TAKES_PART) >= 2:
                odds_without[peak, member] = best_value + offset + filter_.cost[member]
    return mean_warp, odds, times, warps, odds_without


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
