"""Pairs of units whose lagged correlogram stands out: where the search for motifs starts."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ..core.jit import inlined, kernel
from ..core.ranges import bins_holding
from ..core.workers import Workers
from .boxes import best_boxes, expected_profile
from .events import Events

PARTNERS = 4  # Seeds kept for each unit.
PAIRS_AN_EVENT, LEAST_PAIRS, LEAST_UNITS = 170, 1e8, 60  # The budget for counting pairs of events.
PAIRS_A_CELL = 10  # Ranking one cell of a correlogram costs as much as counting these.
UNITS_A_TASK = 12
CELLS_A_TASK = 4_000_000  # Fewer units share a task if their correlograms would hold more.
EVENTS_A_TURN = 300_000  # So many stay in the cache while the units of a task take turns on them.


class Seed(NamedTuple):
    """Unit `second` fires `start` to `start + width - 1` bins after `first` more than by chance."""

    evidence: float
    first: int
    second: int
    start: int
    width: int
    excess: float

    @property
    def lag(self) -> float:
        return self.start + (self.width - 1) / 2


def find_seeds(
    events: Events,
    blocks: np.ndarray,
    fold: np.ndarray | None = None,
    workers: Workers | None = None,
) -> list[list[Seed]]:
    """Seeds, best first: one list for each fold, from the blocks outside that fold.

    `blocks` (n x 2) holds sorted ranges of bins that no pair crosses. Without `fold`, there is
    one list, from all of them. The correlograms are counted once and shared between folds.
    """
    kept = _affordable(events)
    if kept.size < events.n_units:
        events = events.of_units(kept, workers or Workers())
    parts = [blocks] if fold is None else [blocks[fold == k] for k in range(fold.max() + 1)]
    cells = len(parts) * events.window * events.n_units
    size = min(max(CELLS_A_TASK // cells, 1), UNITS_A_TASK)
    step = bins_holding(EVENTS_A_TURN, events.bin.size, events.n_bins)
    rows = events.row_start, events.bin, events.weight
    columns = events.column_start, events.key, events.column_weight

    def task(first: int) -> list[np.ndarray]:
        units = np.arange(first, min(first + size, events.n_units))
        histograms = np.zeros((units.size, len(parts), events.window, events.n_units), np.float32)
        exposures = np.zeros(histograms.shape[:3])
        for part, own in enumerate(parts):
            correlate(histograms, exposures, part, rows, columns, units, own, step)
        return [
            best_partners(events, *one)
            for one in zip(units.tolist(), histograms, exposures, strict=True)
        ]

    found = (workers or Workers()).map(task, range(0, events.n_units, size), "Pairs of units")
    tables = np.concatenate(list(chain(*found)), axis=1)
    tables[..., 1:3] = kept[tables[..., 1:3].astype(np.int64)]
    return [_ranked(table) for table in tables]


def _affordable(events: Events) -> np.ndarray:
    """The quietest units, as many as the budget allows. The busiest make most of the pairs of
    events and the least clear correlograms; they still join a motif that others start."""
    sizes = np.diff(events.row_start)
    order = np.argsort(sizes, kind="stable")
    pairs = np.cumsum(sizes[order]).astype(float) ** 2 * events.window / events.n_bins
    cells = np.arange(1, order.size + 1) ** 2 * events.window * PAIRS_A_CELL
    budget = max(PAIRS_AN_EVENT * sizes.sum(), LEAST_PAIRS)
    return np.sort(order[: max(np.sum(pairs + cells <= budget), min(LEAST_UNITS, order.size))])


def _ranked(table: np.ndarray) -> list[Seed]:
    """Of equal evidence, a sharp peak comes first: it grows more often, and at less cost."""
    table = table[table[:, 0] > 0]
    table = table[np.argsort(np.log(table[:, 4]) - table[:, 0], kind="stable")].T
    columns = table[0].tolist(), *table[1:5].astype(int).tolist(), table[5].tolist()
    return list(map(Seed._make, zip(*columns, strict=True)))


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
    offset, factor = np.uint32(base), np.float32(by)
    for event in range(np.uint64(first), np.uint64(last)):
        histogram[np.uint32(keys[event] - offset)] += factor * weights[event]


@kernel
def correlate(
    histograms: np.ndarray,
    exposures: np.ndarray,
    part: int,
    rows: tuple[np.ndarray, ...],
    columns: tuple[np.ndarray, ...],
    units: np.ndarray,
    blocks: np.ndarray,
    step: int,
) -> None:
    """Fill one part of `histograms` (units x parts x lags x all units) with the correlograms
    within the blocks, and of `exposures` with each unit's weight that sees each lag.

    The units take turns on `step` bins at a time, whose events then come from the cache.
    """
    (row_start, bins, own_weights), (column_start, keys, weights) = rows, columns
    n_lags, n_units = histograms.shape[2:]
    next_event, next_block = np.zeros(units.size, np.int64), np.zeros(units.size, np.int64)
    for limit in range(step, column_start.size - 1 + step, step):
        for row, unit in enumerate(units):
            histogram, exposure = histograms[row, part].ravel(), exposures[row, part]
            event, block = max(next_event[row], row_start[unit]), next_block[row]
            while event < row_start[unit + 1] and bins[event] < limit:
                origin, weight = bins[event], own_weights[event]
                while block < len(blocks) and blocks[block, 1] <= origin:
                    block += 1
                if block < len(blocks) and blocks[block, 0] <= origin:
                    high = min(origin + n_lags, blocks[block, 1])
                    first, last = column_start[origin], column_start[high]
                    add_events(histogram, keys, weights, first, last, origin * n_units, weight)
                    exposure[high - origin - 1] += weight
                event += 1
            next_event[row], next_block[row] = event, block
    for row in range(units.size):
        for lag in range(n_lags - 2, -1, -1):
            exposures[row, part, lag] += exposures[row, part, lag + 1]


def best_partners(
    events: Events, unit: int, histograms: np.ndarray, exposures: np.ndarray
) -> np.ndarray:
    """Folds x partners x the entries of a `Seed`, each fold judged on the other folds' counts."""
    others = (np.arange(events.n_units) != unit).astype(np.float32)
    scale = others / (events.dispersion * events.dispersion[:, unit, None])
    return rank_partners(unit, histograms, exposures, others, scale, events.widths, events.length)


@kernel
def rank_partners(
    unit: int,
    histograms: np.ndarray,
    exposures: np.ndarray,
    others: np.ndarray,
    scale: np.ndarray,
    boxes: np.ndarray,
    length: int,
) -> np.ndarray:
    """See `best_partners`. `boxes` are the widths to try."""
    n_folds, n_lags, n_units = histograms.shape
    seeds = np.zeros((n_folds, PARTNERS, 6))
    floor = max(np.log(n_units / PARTNERS) - 1, 0.0)  # Chance alone gives partners as good.
    for fold in range(n_folds):
        histogram, exposure = np.zeros((n_lags, n_units), np.float32), np.zeros(n_lags)
        for part in range(n_folds):
            for lag in range(n_lags if part != fold or n_folds == 1 else 0):
                exposure[lag] += exposures[part, lag]
                row, own = histogram[lag], histograms[part, lag]
                for other in range(n_units):
                    row[other] += own[other]
        profile = expected_profile(histogram, exposure, others)
        evidence, starts, widths = best_boxes(
            histogram, profile, boxes, scale, np.int64(0), length, floor
        )
        for rank in range(PARTNERS):
            other, share, inside, total = 0, 0.0, 0.0, 0.0
            for one in range(n_units):
                other = one if evidence[one] > evidence[other] else other
            start, stop = starts[other], starts[other] + widths[other]
            for lag in range(n_lags):
                total += histogram[lag, other]
                if start <= lag < stop:
                    share, inside = min(share + profile[lag], 0.9), inside + histogram[lag, other]
            excess = inside - share * total
            seed = seeds[fold, rank]
            seed[0], seed[1], seed[2] = evidence[other], unit, other
            seed[3], seed[4], seed[5] = start, stop - start, excess / (1 - share)
            evidence[other] = 0
    return seeds
