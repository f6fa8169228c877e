"""Events that are listed by unit, listed again by time."""

from typing import NamedTuple

import numpy as np

from ..core.jit import Arrays, kernel
from ..core.lanes import skip_to
from ..core.ranges import bins_holding
from ..core.workers import shared_map

EVENTS_A_SLAB = 200_000  # Few enough that the scattered writes stay in the cache.


class Listing(NamedTuple):
    """The entries of `Events` that follow time; they are described there."""

    place: np.ndarray
    column_start: np.ndarray
    key: np.ndarray
    column_weight: np.ndarray


def list_by_time(
    row_start: np.ndarray, bins: np.ndarray, weight: np.ndarray, n_bins: int
) -> Listing:
    place, key, weights = (np.empty(bins.size, kind) for kind in (np.int32, np.uint32, np.float32))
    listing = Listing(place, np.zeros(n_bins + 1, np.int32), key, weights)
    step, rows = bins_holding(EVENTS_A_SLAB, bins.size, n_bins), (row_start, bins, weight)
    slabs = [(low, min(low + step, n_bins)) for low in range(0, n_bins, step)]
    shared_map(lambda slab: list_slab(listing, rows, *slab), slabs)
    return listing


@kernel
def list_slab(listing: Listing, rows: Arrays, low: int, high: int) -> None:
    """Fill in the part of a listing that concerns the bins low:high, by a counting sort."""
    (place, column_start, key, column_weight), (row_start, bins, weight) = listing, rows
    n_units = row_start.size - 1
    first, last = np.empty(n_units, np.int64), np.empty(n_units, np.int64)
    cursor = np.zeros(high - low + 1, np.int32)
    for unit in range(n_units):
        first[unit] = skip_to(bins, row_start[unit], row_start[unit + 1], low)
        last[unit] = skip_to(bins, first[unit], row_start[unit + 1], high)
        cursor[0] += first[unit] - row_start[unit]
        for event in range(first[unit], last[unit]):
            cursor[bins[event] - low + 1] += 1
    for column in range(high - low):
        cursor[column + 1] += cursor[column]
        column_start[low + column + 1] = cursor[column + 1]
    for unit in range(n_units):
        for event in range(first[unit], last[unit]):
            slot = place[event] = cursor[bins[event] - low]
            cursor[bins[event] - low] += 1
            key[slot], column_weight[slot] = bins[event] * n_units + unit, weight[event]
