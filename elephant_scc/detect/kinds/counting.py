"""Counting sorted times before given limits, or near given times."""

import numpy as np

from ...core.jit import filling_kernel


def count_before(values: np.ndarray, limits: np.ndarray, or_at: bool = False) -> np.ndarray:
    """`searchsorted` for floats, which is several times as fast if the limits are nearly sorted."""
    counts = np.empty(np.shape(limits), np.int64)
    flat = np.nextafter(limits, np.inf) if or_at else limits
    _gallop(counts.ravel(), *(np.ascontiguousarray(one, float).ravel() for one in (values, flat)))
    return counts


def count_within(values: np.ndarray, middles: np.ndarray, radius: float) -> np.ndarray:
    """How many of the sorted values lie within the radius of each middle."""
    return count_before(values, middles + radius, True) - count_before(values, middles - radius)


@filling_kernel
def _gallop(counts: np.ndarray, values: np.ndarray, limits: np.ndarray) -> None:
    """Each search goes on from the last answer in doubling steps, and then bisects."""
    low = 0
    for k in range(limits.size):
        limit, step = limits[k], 1
        low = 0 if low and values[low - 1] >= limit else low
        while low + step <= values.size and values[np.uint64(low + step - 1)] < limit:
            low, step = low + step, 2 * step
        while step > 1:
            step //= 2
            if low + step <= values.size:
                low += step * (values[np.uint64(low + step - 1)] < limit)
        counts[k] = low
