"""The peaks of a template's log likelihood ratio over time."""

import numpy as np

from ...core.jit import Arrays, filling_kernel, inlined
from ...core.lanes import LANES, above, fill, first_set, larger, load, log1p, skip_to, store
from .template import Filter


def find_peaks(
    rows: Arrays, filter_: Filter, stretches: np.ndarray, floor: float, tile: int
) -> tuple[np.ndarray, np.ndarray]:
    """Local maxima above `floor`, over warps and time: rows of (time, stretch, warp), and scores.

    The scores leave out the filter's cost, but hold what an edge saves of that. `tile` bins are
    scored at a time.
    """
    room = (stretches[-1, 1] - stretches[0, 0]) // filter_.radius + len(stretches)
    found, values = np.empty((room, 3), np.int64), np.empty(room, np.float32)
    size = tile + 6 * filter_.reach
    scores = np.empty((filter_.warps.size + 1) * size, np.float32)  # Each warp's, and the highest.
    work = found, values, scores, np.empty(size, np.int64), np.zeros(filter_.units.size, np.int64)
    count = _scan(work, rows, filter_, stretches, floor)
    return found[:count], values[:count]


@filling_kernel
def _scan(work: Arrays, rows: Arrays, filter_: Filter, stretches: np.ndarray, floor: float) -> int:
    (found, values, scores, peaks, cursor), (row_start, bins, weights, _, rates) = work, rows
    height, extent, radius, margin = filter_.height, filter_.extent, filter_.radius, filter_.reach
    (n_warps, n_members, n_columns), size, count = height.shape, peaks.size, 0
    tile = size - 6 * margin
    best = 2 * margin + (n_warps * size if n_warps > 1 else 0)
    for stretch in range(len(stretches)):
        low, high = stretches[stretch, 0], stretches[stretch, 1]
        for start in range(low, high, tile):
            origin, end = max(start - radius, low), min(start + tile + radius, high)
            for w in range(n_warps):
                fill(scores, w * size, end - origin + 4 * margin, 0.0)
            for member in range(n_members):
                unit, precision = filter_.units[member], np.float32(filter_.precision[member])
                first, row_end = max(cursor[member], row_start[unit]), row_start[unit + 1]
                first = cursor[member] = skip_to(bins, first, row_end, max(origin - extent, low))
                last = skip_to(bins, first, row_end, min(end + extent, high))
                for w in range(n_warps):
                    latest = filter_.last[w, member] - 1
                    n, at = latest + 1 - filter_.first[w, member], w * size + 2 * margin - origin
                    column = (w * n_members + member) * n_columns + margin - latest
                    for event in range(np.uint64(first), np.uint64(last)):
                        time, weight = at + bins[event] - latest, precision * weights[event]
                        add_evidence(scores, time, height, column, n, weight, rates[event])
            for t in range(0, end - origin if n_warps > 1 else 0, LANES):
                top = load(scores, 2 * margin + t)
                for w in range(1, n_warps):
                    top = larger(top, load(scores, w * size + 2 * margin + t))
                store(scores, best + t, top)
            for t in range(origin, min(low + extent, end)):
                for w in range(n_warps + (n_warps > 1)):
                    scores[w * size + 2 * margin + t - origin] += filter_.unseen[0, t - low]
            for t in range(max(high - extent, origin), end):
                for w in range(n_warps + (n_warps > 1)):
                    scores[w * size + 2 * margin + t - origin] += filter_.unseen[1, high - 1 - t]
            for k in range(list_peaks(peaks, scores, best, end - origin, floor, radius)):
                t, warp = peaks[k], 0
                if start <= origin + t < start + tile:
                    while scores[warp * size + 2 * margin + t] < scores[best + t]:
                        warp += 1
                    found[count, 0], found[count, 1], found[count, 2] = origin + t, stretch, warp
                    values[count], count = scores[best + t], count + 1
    return count


@inlined
def add_evidence(
    scores: np.ndarray, at: int, heights: np.ndarray, start: int, n: int, weight: float, rate: float
) -> None:
    """Add weight * log(1 + height / rate) for `n` heights."""
    by, step = np.float32(1) / rate, 0
    while step < n:
        evidence = log1p(load(heights, start + step) * by) * weight
        store(scores, at + step, evidence + load(scores, at + step))
        step += LANES


@inlined
def list_peaks(
    peaks: np.ndarray, values: np.ndarray, at: int, n: int, floor: float, radius: int
) -> int:
    """Fill `peaks` with those of the `n` positions from `at` that are above the floor and hold the
    first of the highest values within the radius; return how many. It overwrites a margin of the
    radius and 2 lanes on either side."""
    fill(values, at - (radius + LANES - 1) // LANES * LANES, radius, -np.inf)
    fill(values, at + n, radius + LANES, -np.inf)
    count = 0
    for start in range(0, n, LANES):
        own = load(values, at + start)
        bits = above(own, floor)
        if bits:
            before, after = load(values, at + start - 1), own
            for step in range(1, radius + 1):
                before = larger(before, load(values, at + start - step))
                after = larger(after, load(values, at + start + step))
            bits &= above(own, before) & ~above(after, own)
            while bits:
                peaks[np.uint64(count)], count = start + first_set(bits), count + 1
                bits &= bits - 1
    return count
