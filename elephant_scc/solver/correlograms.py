"""The cross-correlograms of pairs of units, counted once for all folds."""

import numpy as np

from ..core.jit import Arrays, filling_kernel, inlined
from ..core.ranges import bins_holding
from ..core.workers import shared_map
from .events import Events, Listing, list_by_time

# These bound time and memory. The unit of cost is one pair of events.
COST_AN_EVENT, COST_A_UNIT, LEAST_BUDGET = 90, 4e5, 6e8
COST_A_CELL = 20  # Of ranking one lag of one pair of units.
CELLS_AT_ONCE = 12  # A dense row is added so many cells at a time.
MAX_CELLS = 6_000_000  # Pairs of units times lags, in one set.
UNITS_A_TASK = 12
EVENTS_A_TURN = 100_000  # So many stay in the cache while the units of a task take turns on them.


def unit_sets(events: Events, effort: float = 1) -> list[np.ndarray]:
    """The sets of units within which all pairs are counted: the quietest, up to a budget.

    The budget is in proportion to the events and the `effort`, and never to the square of the
    units. The busiest units make most pairs of events and the least clear correlograms; they
    still join a motif that others start.
    """
    rows = np.split(events.weight, events.row_start[1:-1])
    sizes = np.array([np.count_nonzero(row) for row in rows])
    order, most = np.argsort(sizes, kind="stable"), int(np.sqrt(MAX_CELLS / events.window))
    budget = effort * max(COST_AN_EVENT * sizes.sum(), COST_A_UNIT * sizes.size, LEAST_BUDGET)
    sets = []
    for first in range(0, order.size, most):
        total = np.cumsum(sizes[order[first : first + most]])
        n_units = np.arange(1, total.size + 1)
        partners = np.minimum(total / events.n_bins, n_units / CELLS_AT_ONCE)
        cost = events.window * (total * partners + COST_A_CELL * n_units**2)
        sets.append(np.sort(order[first:][: np.sum(cost <= budget)]))
        budget -= cost[-1]
    return [units for units in sets if units.size > 1]


def count_pairs(
    events: Events, units: np.ndarray, parts: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Some units' correlograms (units x parts x lags x units) within the blocks of each part, and
    for each unit, part and lag the weight of its events that have this lag inside their block."""
    n_units, n_bins, sizes = units.size, events.n_bins, np.diff(events.row_start)[units]
    rows = events.row_start, events.bin, events.weight
    listing: Events | Listing = events
    if n_units < events.n_units:
        own = np.isin(np.arange(events.n_units), units).repeat(np.diff(events.row_start))
        rows = np.append(0, sizes.cumsum()), events.bin[own], events.weight[own]
        listing = list_by_time(*rows, n_bins)
    dense = np.zeros(0, np.float32)
    if sizes.sum() * CELLS_AT_ONCE > n_bins * n_units:
        dense = np.zeros(n_bins * n_units, np.float32)
        dense[listing.key] = listing.column_weight
    histograms = np.zeros((n_units, len(parts), events.window, n_units), np.float32)
    flat, exposures = histograms.reshape(n_units, len(parts), -1), np.zeros(histograms.shape[:3])
    step = bins_holding(EVENTS_A_TURN, int(sizes.sum()), n_bins)
    columns = listing.column_start, listing.key, listing.column_weight, dense

    def task(first: int) -> None:
        some = np.arange(first, min(first + UNITS_A_TASK, n_units))
        for part, blocks in enumerate(parts):
            cursors = np.column_stack((some, rows[0][some], 0 * some))
            correlate((flat, exposures, cursors), part, rows, columns, blocks, step)

    shared_map(task, range(0, n_units, UNITS_A_TASK))
    return histograms, exposures[..., ::-1].cumsum(2)[..., ::-1].copy()


@inlined
def add_events(
    histogram: np.ndarray,
    keys: np.ndarray,
    weights: np.ndarray,
    first: int,
    last: int,
    base: int,
    by: float,
) -> None:
    """Add the events first:last, times `by`, to a flat histogram that starts at the key `base`."""
    offset, factor = np.uint32(np.int64(base)), np.float32(by)
    for event in range(np.uint64(first), np.uint64(last)):
        histogram[np.uint32(keys[event] - offset)] += factor * weights[event]


@filling_kernel
def correlate(
    filled: Arrays, part: int, rows: Arrays, columns: Arrays, blocks: np.ndarray, step: int
) -> None:
    """Fill in one part of some units' flat histograms, and add each event's weight to their
    exposures at its last lag. The last of `columns` is the flat matrix of weights, or empty.

    The `cursors` are rows of (unit, next event, next block). The units take turns on `step` bins
    at a time, whose events then come from the cache.
    """
    (row_start, bins, own_weights), (column_start, keys, weights, dense) = rows, columns
    (histograms, exposures, cursors), (n_units, _, n_lags) = filled, filled[1].shape
    for limit in range(step, column_start.size - 1 + step, step):
        for row in range(len(cursors)):
            unit, event, block = cursors[row, 0], cursors[row, 1], cursors[row, 2]
            histogram, exposure = histograms[unit, part], exposures[unit, part]
            while event < row_start[unit + 1] and bins[event] < limit:
                origin, weight = bins[event], own_weights[event]
                while block < len(blocks) and blocks[block, 1] <= origin:
                    block += 1
                if weight > 0 and block < len(blocks) and blocks[block, 0] <= origin:
                    high = min(origin + n_lags, blocks[block, 1])
                    exposure[high - origin - 1] += weight
                    if dense.size:
                        after = dense[origin * n_units : high * n_units]
                        for cell in range(after.size):
                            histogram[cell] += weight * after[cell]
                    else:
                        first, last = column_start[origin], column_start[high]
                        add_events(histogram, keys, weights, first, last, origin * n_units, weight)
                event += 1
            cursors[row, 1], cursors[row, 2] = event, block
