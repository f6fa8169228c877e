"""Where a template occurs: a pursuit of the peaks of its log likelihood ratio."""

from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .events import LEVELS_PER_NAT, Events
from .template import Filter, add_evidence, background_level, log_ratio

TILE = 8192  # Bins scored at a time; the scores then stay in the cache.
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

    def subset(self, keep: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[keep] for column in self))


class Jackknife(NamedTuple):
    """Occurrences x members: each occurrence as it is found without that member."""

    time: np.ndarray
    warp: np.ndarray
    odds: np.ndarray


def find_occurrences(
    events: Events, filter_: Filter, stretches: np.ndarray
) -> tuple[Occurrences, Jackknife]:
    """Every peak that at least two members support. No evidence crosses a stretch's edge."""
    time, stretch, warp, score = find_peaks(events, filter_, stretches)
    mean_warp, odds, *without = examine_peaks(
        events, filter_, stretches, time, stretch, warp, score
    )
    keep = odds > -FLOOR
    found = Occurrences(time, stretch, warp, mean_warp, odds)
    return found.subset(keep), Jackknife(*(table[keep] for table in without))


@kernel
def find_peaks(
    events: Events, filter_: Filter, stretches: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Local maxima of the score over times and warps: time, stretch, warp and score."""
    radius, reach, cost = filter_.radius, filter_.reach, filter_.cost.sum()
    floor = np.float32(cost + filter_.threshold - FLOOR - np.log(radius))
    times, homes, warps, heights = [0][:0], [0][:0], [0][:0], [0.0][:0]
    for stretch, (low, high) in enumerate(stretches):
        for tile in range(low, high, TILE):
            origin, end = max(tile - radius, low), min(tile + TILE + radius, high)
            scores = np.zeros((filter_.warps.size, end - origin), np.float32)
            for member, unit in enumerate(filter_.units):
                row = slice(events.row_start[unit], events.row_start[unit + 1])
                bins, weights = events.bin[row], events.weight[row]
                first = np.searchsorted(bins, max(origin - reach, low))
                last = np.searchsorted(bins, min(end + reach, high))
                add_evidence(
                    scores, origin, events, filter_, member, bins[first:last], weights[first:last]
                )
            best = best_over_warps(scores)
            for t in range(tile - origin, min(tile + TILE, high) - origin):
                if best[t] > floor and is_peak(best, t, radius):
                    times.append(origin + t)
                    homes.append(stretch)
                    warps.append(np.argmax(scores[:, t]))
                    heights.append(best[t] - cost)
    return np.array(times), np.array(homes), np.array(warps), np.array(heights)


@kernel
def best_over_warps(scores: np.ndarray) -> np.ndarray:
    best = scores[0]
    for w in range(1, len(scores)):
        best = np.maximum(best, scores[w])
    return best


@kernel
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
    cursor, rivals = events.row_start[filter_.units], np.empty(time.size, np.int64)
    for peak in range(time.size):
        n_rivals = _stronger_neighbours(rivals, peak, time, stretch, score, filter_)
        low, high = stretches[stretch[peak]]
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


@kernel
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


@kernel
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
    level, height = filter_.level, filter_.height
    parts[:] = 0
    for member, unit in enumerate(filter_.units):
        start = max(centre - radius + min(first[0, member], first[-1, member]), low)
        stop = min(centre + radius + max(last[0, member], last[-1, member]), high)
        event, end = cursor[member], events.row_start[unit + 1]
        while event < end and bins[event] < start:
            event += 1
        cursor[member] = event
        while event < end and bins[event] < stop:
            background, taken = background_level(events, unit, bins[event]), 0.0
            for rival in rivals:
                if abs(bins[event] - time[rival]) <= reach:
                    taken += height[warp[rival], member, reach + bins[event] - time[rival]]
            if taken > 0:
                rate = np.exp(background / LEVELS_PER_NAT) + taken
                background = round(LEVELS_PER_NAT * np.log(rate))
            weight, lag = filter_.trust[member] * weights[event], bins[event] - centre
            for w in range(len(first)):
                for shift in range(
                    max(-radius, lag - last[w, member] + 1), min(radius, lag - first[w, member]) + 1
                ):
                    parts[member, w * (2 * radius + 1) + shift + radius] += weight * log_ratio(
                        level[w, member, reach + lag - shift], background
                    )
            event += 1


class Claims(NamedTuple):
    """One entry for each event that lies in a field of an occurrence, ordered by member."""

    occurrence: np.ndarray
    member: np.ndarray
    event: np.ndarray
    share: np.ndarray  # the motif's part of the rate there


def find_claims(
    events: Events, filter_: Filter, stretches: np.ndarray, found: Occurrences
) -> Claims:
    return Claims(*list_claims(events, filter_, stretches[found.stretch], found.time, found.warp))


@kernel
def list_claims(
    events: Events, filter_: Filter, limits: np.ndarray, time: np.ndarray, warp: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The columns of `Claims`; `limits` holds the stretch of each occurrence."""
    occurrences, members, indices, shares = [0][:0], [0][:0], [0][:0], [0.0][:0]
    bins, reach = events.bin, filter_.reach
    for member, unit in enumerate(filter_.units):
        cursor, end = events.row_start[unit], events.row_start[unit + 1]
        for k in range(time.size):
            while cursor < end and bins[cursor] < max(time[k] - reach, limits[k, 0]):
                cursor += 1
            for event in range(cursor, end):
                if bins[event] >= min(time[k] + reach + 1, limits[k, 1]):
                    break
                height = filter_.height[warp[k], member, reach + bins[event] - time[k]]
                if height > 0:
                    rate = np.exp(background_level(events, unit, bins[event]) / LEVELS_PER_NAT)
                    occurrences.append(k)
                    members.append(member)
                    indices.append(event)
                    shares.append(height / (height + rate))
    return np.array(occurrences), np.array(members), np.array(indices), np.array(shares)
