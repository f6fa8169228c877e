"""Pairs of units whose lagged correlogram stands out: where the search for motifs starts."""

from typing import NamedTuple

import numpy as np

from .._jit import inlined, kernel
from .._workers import Workers
from .boxes import best_boxes, expected_profile
from .events import Events

PARTNERS = 4  # Seeds kept for each unit.


class Seed(NamedTuple):
    """Unit `second` fires `start` to `start + width - 1` bins after `first` more than by chance."""

    evidence: float
    first: int
    second: int
    start: int
    width: int
    excess: float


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
    n_folds = 1 if fold is None else int(fold.max()) + 1
    part = np.zeros(len(blocks), np.int64) if fold is None else fold
    found = (workers or Workers()).map(
        lambda unit: best_partners(events, unit, *correlate(events, unit, blocks, part, n_folds)),
        range(events.n_units),
        "Pairs of units",
    )
    return [_ranked(table) for table in np.concatenate(found, axis=1)]


def _ranked(table: np.ndarray) -> list[Seed]:
    """Of equal evidence, a sharp peak comes first: it grows more often, and at less cost."""
    rows = table[np.argsort(np.log(table[:, 4]) - table[:, 0], kind="stable")].tolist()
    return [Seed(r[0], int(r[1]), int(r[2]), int(r[3]), int(r[4]), r[5]) for r in rows if r[0] > 0]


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
    events: Events, unit: int, blocks: np.ndarray, fold: np.ndarray, n_folds: int
) -> tuple[np.ndarray, np.ndarray]:
    """A unit's correlograms with all (folds x lags x units), and its weight that sees each lag."""
    n_lags, n_units = events.window, events.row_start.size - 1
    histogram = np.zeros(n_folds * n_lags * n_units, np.float32)
    keys, weights, column_start = events.key, events.column_weight, events.column_start
    exposure = np.zeros((n_folds, n_lags))
    block = 0
    for event in range(events.row_start[unit], events.row_start[unit + 1]):
        origin = events.bin[event]
        while block < len(blocks) and blocks[block, 1] <= origin:
            block += 1
        if block < len(blocks) and blocks[block, 0] <= origin:
            high = min(origin + n_lags, blocks[block, 1])
            first, last = column_start[origin], column_start[high]
            base = (origin - fold[block] * n_lags) * n_units
            add_events(histogram, keys, weights, first, last, base, events.weight[event])
            exposure[fold[block], high - origin - 1] += events.weight[event]
    for lag in range(n_lags - 2, -1, -1):
        for part in range(n_folds):
            exposure[part, lag] += exposure[part, lag + 1]
    return histogram.reshape(n_folds, n_lags, n_units), exposure


@kernel
def best_partners(
    events: Events, unit: int, histograms: np.ndarray, exposures: np.ndarray
) -> np.ndarray:
    """Folds x partners x the entries of a `Seed`, each fold judged on the other folds' counts."""
    n_folds, n_lags, n_units = histograms.shape
    seeds = np.zeros((n_folds, PARTNERS, 6))
    others = np.ones(n_units, np.float32)
    others[unit] = 0
    scale = np.empty(events.dispersion.shape, np.float32)
    for k in range(len(scale)):
        for other in range(n_units):
            scale[k, other] = others[other] / (
                events.dispersion[k, other] * events.dispersion[k, unit]
            )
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
            histogram, profile, events.widths, scale, np.int64(0), events.length
        )
        for rank in range(PARTNERS):
            other = int(np.argmax(evidence))
            start, stop = starts[other], starts[other] + widths[other]
            share = min(profile[start:stop].sum(), 0.9)
            excess = histogram[start:stop, other].sum() - share * histogram[:, other].sum()
            seed = seeds[fold, rank]
            seed[0], seed[1], seed[2] = evidence[other], unit, other
            seed[3], seed[4], seed[5] = start, stop - start, excess / (1 - share)
            evidence[other] = 0
    return seeds
