"""The peaks of a template's log likelihood ratio over time."""

import numpy as np

from ...core.jit import kernel
from ..listing import STRIDE, skip_to
from .lanes import add_evidence
from .template import Filter


@kernel
def find_peaks(
    rows: tuple[np.ndarray, ...], filter_: Filter, stretches: np.ndarray, floor: float, tile: int
) -> tuple[np.ndarray, np.ndarray]:
    """Local maxima above `floor`, over warps and time: rows of (time, stretch, warp), and scores.

    The scores leave out the filter's cost. `tile` bins are scored at a time.
    """
    row_start, bins, weights, _, rates = rows
    units, height, first_lag, last_lag, precisions = filter_[:5]
    reach, extent, radius = filter_[7:10]
    n_warps, n_members, n_columns = height.shape
    room, count, margin = 0, 0, 2 * reach
    for stretch in range(len(stretches)):
        room += (stretches[stretch, 1] - stretches[stretch, 0]) // radius + 1
    found, values = np.empty((room, 3), np.int64), np.empty(room)
    size = tile + 2 * radius + 2 * margin
    scores, best = np.empty((n_warps, size), np.float32), np.empty(size, np.float32)
    peaks, cursor = np.empty(size, np.int64), np.zeros(n_members, np.int64)
    for stretch in range(len(stretches)):
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        for start in range(low, high, tile):
            origin, end = max(start - radius, low), min(start + tile + radius, high)
            for w in range(n_warps):
                for t in range(end - origin + 2 * margin):
                    scores[w, t] = 0
            for member in range(n_members):
                unit, precision = units[member], np.float32(precisions[member])
                first, row_end = max(cursor[member], row_start[unit]), row_start[unit + 1]
                first = cursor[member] = skip_to(bins, first, row_end, max(origin - extent, low))
                last = skip_to(bins, first, row_end, min(end + extent, high))
                for w in range(n_warps):
                    latest = last_lag[w, member] - 1
                    n, at = latest + 1 - first_lag[w, member], w * size + margin - origin
                    column = (w * n_members + member) * n_columns + reach - latest
                    for event in range(np.uint64(first), np.uint64(last)):
                        time, weight = at + bins[event] - latest, precision * weights[event]
                        add_evidence(scores, time, height, column, n, weight, rates[event])
            top = scores[0, margin:] if n_warps == 1 else best
            for w in range(n_warps if n_warps > 1 else 0):
                row = scores[w, margin:]
                for t in range(end - origin):
                    best[t] = max(best[t], row[t]) if w else row[t]
            for k in range(list_peaks(peaks, top[: end - origin], np.float32(floor), radius)):
                t, warp = peaks[k], 0
                if start <= origin + t < start + tile:
                    while scores[warp, margin + t] < top[t]:
                        warp += 1
                    found[count, 0], found[count, 1], found[count, 2] = origin + t, stretch, warp
                    values[count] = top[t]
                    count += 1
    return found[:count], values[:count]


@kernel
def list_peaks(peaks: np.ndarray, values: np.ndarray, floor: np.float32, radius: int) -> int:
    """Fill `peaks` with the positions above the floor that hold the first of the highest values
    within the radius; return how many."""
    n_high, count = 0, 0
    for start in range(0, values.size, STRIDE):
        n_above = np.int32(start + STRIDE > values.size)
        for step in range(0 if n_above else STRIDE):  # A few vector instructions, with no branch.
            n_above = np.int32(n_above + np.int32(values[np.uint64(start + step)] > floor))
        for t in range(start, min(start + STRIDE, values.size) if n_above else 0):
            peaks[np.uint64(n_high)] = t
            n_high += values[np.uint64(t)] > floor
    for k in range(n_high):
        t = peaks[k]
        for step in range(1, radius + 1):
            if t - step >= 0 and values[t - step] >= values[t]:
                break
            if t + step < values.size and values[t + step] > values[t]:
                break
        else:
            peaks[count] = t
            count += 1
    return count
