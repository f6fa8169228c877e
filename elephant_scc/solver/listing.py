"""Events that are listed by unit, listed again by time."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from ..core.jit import inlined, kernel, vector_code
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


@vector_code(lambda bins, low, bin_: int(np.count_nonzero(bins[low:][:STRIDE] < bin_)))
def _count_below(_: Any, bins: Any, low: Any, bin_: Any) -> Any:
    """How many of bins[low:][:STRIDE] are less than `bin_`."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        many = ir.VectorType(values[2].type, STRIDE)
        data = context.make_array(bins)(context, code, values[0]).data
        held = code.load(code.bitcast(code.gep(data, [values[1]]), many.as_pointer()), align=4)
        first = code.insert_element(many(ir.Undefined), values[2], ir.IntType(32)(0))
        limit = code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), STRIDE)(0))
        below = code.bitcast(code.icmp_signed("<", held, limit), ir.IntType(STRIDE))
        return code.zext(code.ctpop(below), ir.IntType(64))

    return (types.int64(bins, types.intp, bins.dtype), generate) if bins.is_c_contig else None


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
    return low + _count_below(bins, low, bin_)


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
