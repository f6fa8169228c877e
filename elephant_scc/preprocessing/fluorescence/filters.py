"""Filters and fits of one trace. None reaches across `edges`, the limits of its stretches."""

import numpy as np

from ...core.jit import kernel

_FEW = 20  # Values that are sorted faster without branches than by selection.
_ROUNDS = 4  # Of pruning, each with twice the penalty of the last, so the weakest steps go first.


@kernel
def undo_decay(trace: np.ndarray, edges: np.ndarray, factor: float) -> np.ndarray:
    """``trace[t] - factor * trace[t - 1]``. A stretch's first frame gets the mean of its others."""
    inflow = np.empty(trace.size)
    for stretch in range(edges.size - 1):
        start, stop = edges[stretch], edges[stretch + 1]
        total = 0.0
        for t in range(start + 1, stop):
            inflow[t] = trace[t] - factor * trace[t - 1]
            total += inflow[t]
        inflow[start] = total / (stop - start - 1) if stop > start + 1 else 0.0
    return inflow


@kernel
def apply_decay(inflow: np.ndarray, edges: np.ndarray, factor: float) -> np.ndarray:
    """``level[t] = factor * level[t - 1] + inflow[t]``, from 0 before each stretch."""
    levels = np.empty(inflow.size)
    for stretch in range(edges.size - 1):
        level = 0.0
        for t in range(edges[stretch], edges[stretch + 1]):
            level = factor * level + inflow[t]
            levels[t] = level = level if abs(level) > 1e-100 else 0.0  # Subnormals are slow.
    return levels


@kernel
def smooth(inflow: np.ndarray, rest: np.ndarray, edges: np.ndarray, pole: float) -> np.ndarray:
    """``inflow - rest``, averaged with weights that fall by `pole` a frame on either side.

    It solves a tridiagonal system that holds the result at 0 on each stretch's first frame and
    after its last. A plain average would be noisiest there, in every cell at once.
    """
    result, ratios = np.zeros(inflow.size), np.empty(inflow.size)
    ratio, n_ratios = 0.0, 0  # Of the elimination. They soon settle, and are then not stored.
    while n_ratios < inflow.size and (n_ratios < 2 or ratio != ratios[n_ratios - 2]):
        ratios[n_ratios] = ratio = 1 / (1 + pole * pole * (1 - ratio))
        n_ratios += 1
    for stretch in range(edges.size - 1):
        frames = slice(edges[stretch] + 1, edges[stretch + 1])
        own, high, low, carried = result[frames], inflow[frames], rest[frames], 0.0
        for k in range(own.size):
            ratio = ratios[min(k, n_ratios - 1)]
            own[k] = carried = (1 - pole) ** 2 * ratio * (high[k] - low[k]) + pole * ratio * carried
        for k in range(own.size - 2, -1, -1):
            own[k] = carried = own[k] + pole * ratios[min(k, n_ratios - 1)] * carried
    return result


@kernel
def running_median(values: np.ndarray, edges: np.ndarray, window: int, most: int) -> np.ndarray:
    """Straight lines between the medians of windows that overlap by at least half.

    Each median is of at `most` so many evenly spaced frames. The outermost lines are continued to
    the ends, since bleaching is steepest at the start.
    """
    result, scratch = np.empty(values.size), np.empty(_FEW)
    for stretch in range(edges.size - 1):
        own, size = values[edges[stretch] :], edges[stretch + 1] - edges[stretch]
        line, width = result[edges[stretch] : edges[stretch + 1]], min(window, size)
        n_moves, stride = -(-2 * (size - width) // width), -(-width // most)
        if 4 * (size - width) < width:  # Two windows would be too alike to give a slope.
            line[:] = _median(own[:size:stride], scratch)
            continue
        done, before, level = 0, width // 2, _median(own[:width:stride], scratch)
        for move in range(1, n_moves + 1):
            opening = move * (size - width) // n_moves
            median, middle = (
                _median(own[opening : opening + width : stride], scratch),
                opening + width // 2,
            )
            slope, end = (median - level) / (middle - before), middle if move < n_moves else size
            for t in range(done, end):
                line[t] = level + slope * (t - before)
            done, before, level = end, middle, median
    return result


@kernel
def _median(values: np.ndarray, scratch: np.ndarray) -> float:
    if values.size > scratch.size:
        return float(np.median(values))
    for k in range(values.size):
        value = values[k]
        for place in range(k):
            scratch[place], value = min(scratch[place], value), max(scratch[place], value)
        scratch[k] = value
    return float(scratch[(values.size - 1) // 2] + scratch[values.size // 2]) / 2


@kernel
def stretch_means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """At each frame, the mean of its stretch."""
    means = np.empty(values.size)
    for stretch in range(edges.size - 1):
        means[edges[stretch] : edges[stretch + 1]] = values[
            edges[stretch] : edges[stretch + 1]
        ].mean()
    return means


@kernel
def extremes(values: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The heights of the peaks above `least`, and the depths of the troughs below ``-least``."""
    peaks, troughs = np.empty(values.size // 2), np.empty(values.size // 2)
    n_peaks, n_troughs = 0, 0
    for t in range(1, values.size - 1):
        if values[t] > least and values[t - 1] < values[t] >= values[t + 1]:
            peaks[n_peaks], n_peaks = values[t], n_peaks + 1
        elif values[t] < -least and values[t - 1] > values[t] <= values[t + 1]:
            troughs[n_troughs], n_troughs = -values[t], n_troughs + 1
    return peaks[:n_peaks], troughs[:n_troughs]


@kernel
def fit_steps(trace: np.ndarray, edges: np.ndarray, factor: float, penalty: float) -> np.ndarray:
    """The step at each frame, where the fit follows ``fit[t] = factor * fit[t - 1] + step[t]``.

    The method is the pooling of Friedrich, Zhou and Paninski (2017), known as OASIS. A pool is a
    run of frames in which the fit only decays; each pool but the first opens with a step.

    With no `penalty` this is the exact least-squares fit with steps of at least 0. Otherwise a
    step stays only if it lowers the squared error by that much. Each stretch between two `edges`
    starts at a level of its own, which is no step.
    """
    steps = np.zeros(trace.size)
    first = np.empty(trace.size, np.int64)
    # Of a pool: its frames summed with the weights factor**k, those weights' summed squares,
    # and factor**length. Its fit starts at total / norm.
    total, norm, fall = np.empty(trace.size), np.empty(trace.size), np.empty(trace.size)
    for stretch in range(edges.size - 1):
        count = edges[stretch + 1] - edges[stretch]
        for k in range(count):
            first[k] = edges[stretch] + k
            total[k], norm[k], fall[k] = trace[first[k]], 1.0, factor
        count = merge_pools(first, total, norm, fall, count, 0.0)
        for halvings in range(_ROUNDS - 1, -1, -1):
            count = merge_pools(first, total, norm, fall, count, penalty / 2**halvings)
        for k in range(1, count):
            steps[first[k]] = total[k] / norm[k] - fall[k - 1] * total[k - 1] / norm[k - 1]
    return steps


@kernel
def merge_pools(
    first: np.ndarray,
    total: np.ndarray,
    norm: np.ndarray,
    fall: np.ndarray,
    count: int,
    penalty: float,
) -> int:
    """Merge, in place, each pool whose step is downward or saves too little; count those left."""
    kept = 0
    for k in range(count):
        own_first, own_total, own_norm, own_fall = first[k], total[k], norm[k], fall[k]
        while kept > 0:
            last = kept - 1
            merged_norm = norm[last] + fall[last] ** 2 * own_norm
            step = own_total * norm[last] - fall[last] * total[last] * own_norm  # Times both norms.
            if step > 0 and step * step > penalty * merged_norm * norm[last] * own_norm:
                break
            own_first, own_total = first[last], total[last] + fall[last] * own_total
            own_norm, own_fall, kept = merged_norm, fall[last] * own_fall, last
        first[kept], total[kept], norm[kept], fall[kept] = own_first, own_total, own_norm, own_fall
        kept += 1
    return kept
