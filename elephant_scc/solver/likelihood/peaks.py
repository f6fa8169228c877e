"""The peaks of a template's log likelihood ratio over time."""

import numpy as np

from ...core.jit import kernel
from ..events import Events
from ..listing import skip_to
from .template import Filter, add_evidence

FLOOR = 4.0  # Nats below the threshold at which a peak stops mattering.


@kernel
def find_peaks(
    events: Events, filter_: Filter, stretches: np.ndarray, earliest: int, until: int, tile: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Local maxima of the score over warps and a range of times: time, stretch, warp and score.

    `tile` bins are scored at a time.
    """
    radius, reach, cost = filter_.radius, filter_.reach, filter_.cost.sum()
    floor = np.float32(cost + filter_.threshold - FLOOR - np.log(radius))
    times, homes, warps, heights = [0][:0], [0][:0], [0][:0], [0.0][:0]
    bins, weights, peaks = events.bin, events.weight, np.empty(tile + 2 * radius, np.int64)
    cursor = events.row_start[filter_.units]
    for stretch in range(len(stretches)):
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        for start in range(max(low, earliest), min(high, until), tile):
            stop = min(start + tile, high, until)
            origin, end = max(start - radius, low), min(stop + radius, high)
            scores = np.zeros((filter_.warps.size, end - origin), np.float32)
            for member, unit in enumerate(filter_.units):
                row_end = events.row_start[unit + 1]
                first = skip_to(bins, cursor[member], row_end, max(origin - reach, low))
                own = slice(first, skip_to(bins, first, row_end, min(end + reach, high)))
                cursor[member] = first
                add_evidence(scores, origin, events, filter_, member, bins[own], weights[own])
            best = scores[0] if len(scores) == 1 else scores[0].copy()
            for row in scores[1:]:
                for t in range(best.size):
                    best[t] = max(best[t], row[t])
            for t in peaks[: list_peaks(peaks, best, floor, radius)]:
                if start <= origin + t < stop:
                    warp = 0
                    while scores[warp, t] < best[t]:
                        warp += 1
                    times.append(origin + t)
                    homes.append(stretch)
                    warps.append(warp)
                    heights.append(best[t] - cost)
    return np.array(times), np.array(homes), np.array(warps), np.array(heights)


@kernel
def list_peaks(peaks: np.ndarray, values: np.ndarray, floor: np.float32, radius: int) -> int:
    """Fill `peaks` with the positions above the floor that hold the first of the highest values
    within the radius; return how many."""
    n_high = 0
    for t in range(values.size):  # Without a branch, which would often be mispredicted.
        peaks[np.uint64(n_high)] = t
        n_high += values[t] > floor
    count = 0
    for t in peaks[:n_high]:
        for step in range(1, radius + 1):
            if t - step >= 0 and values[t - step] >= values[t]:
                break
            if t + step < values.size and values[t + step] > values[t]:
                break
        else:
            peaks[count] = t
            count += 1
    return count
