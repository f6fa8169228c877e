"""Events that are listed by unit, listed again by time."""

from typing import NamedTuple

import numpy as np

from ..core.jit import inlined, kernel
from ..core.ranges import bins_holding
from ..core.workers import Workers

EVENTS_A_SLAB = 200_000  # Few enough that the scattered writes stay in the cache.
STRIDE = 32


class Listing(NamedTuple):
    """The entries of `Events` that follow time; they are described there."""

    place: np.ndarray
    column_start: np.ndarray
    key: np.ndarray
    column_weight: np.ndarray
    column_total: np.ndarray


def list_by_time(
    row_start: np.ndarray, bins: np.ndarray, weight: np.ndarray, n_bins: int, workers: Workers
) -> Listing:
    listing = Listing(
        place=np.empty(bins.size, np.int32),
        column_start=np.zeros(n_bins + 1, np.int32),
        key=np.empty(bins.size, np.uint32),
        column_weight=np.empty(bins.size, np.float32),
        column_total=np.zeros(n_bins, np.float32),
    )
    step = bins_holding(EVENTS_A_SLAB, bins.size, n_bins)
    workers.map(
        lambda low: list_slab(listing, row_start, bins, weight, low, min(low + step, n_bins)),
        range(0, n_bins, step),
    )
    return listing


@inlined
def skip_to(bins: np.ndarray, low: int, high: int, bin_: int) -> int:
    """The first of the positions low:high whose bin is `bin_` or later; `high` if none is.

    It counts a fixed number at a time, which takes a few vector instructions and no branch.
    """
    while low + STRIDE < high and bins[np.uint64(low + STRIDE)] < bin_:
        low += STRIDE
    if low + STRIDE > high:
        while low < high and bins[np.uint64(low)] < bin_:
            low += 1
        return low
    count, limit = np.int32(0), np.int32(bin_)
    for step in range(STRIDE):
        count += np.int32(bins[np.uint64(low + step)] < limit)
    return low + int(count)


@kernel
def list_slab(
    listing: Listing,
    row_start: np.ndarray,
    bins: np.ndarray,
    weight: np.ndarray,
    low: int,
    high: int,
) -> None:
    """Fill in the part of a listing that concerns the bins low:high, by a counting sort."""
    n_units = row_start.size - 1
    place, column_start, key, column_weight, column_total = listing
    first, last = np.empty(n_units, np.int64), np.empty(n_units, np.int64)
    cursor = np.zeros(high - low + 1, np.int32)
    for unit in range(n_units):
        first[unit] = skip_to(bins, row_start[unit], row_start[unit + 1], low)
        last[unit] = skip_to(bins, first[unit], row_start[unit + 1], high)
        cursor[0] += first[unit] - row_start[unit]
        for event in range(first[unit], last[unit]):
            cursor[bins[event] - low + 1] += 1
            column_total[bins[event]] += weight[event]
    for column in range(high - low):
        cursor[column + 1] += cursor[column]
        column_start[low + column + 1] = cursor[column + 1]
    for unit in range(n_units):
        for event in range(first[unit], last[unit]):
            slot = place[event] = cursor[bins[event] - low]
            cursor[bins[event] - low] += 1
            key[slot], column_weight[slot] = bins[event] * n_units + unit, weight[event]
