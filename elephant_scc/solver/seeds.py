"""Pairs of units whose lagged correlogram stands out: where the search for motifs starts."""

from typing import NamedTuple

import numpy as np

from .._jit import kernel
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
    rows = table[np.argsort(-table[:, 0], kind="stable")].tolist()
    return [Seed(r[0], int(r[1]), int(r[2]), int(r[3]), int(r[4]), r[5]) for r in rows if r[0] > 0]


@kernel
def add_window(
    histogram: np.ndarray, events: Events, origin: int, low: int, high: int, by: float
) -> None:
    """Add the events of bins low:high, times `by`, to a flat lags x units histogram."""
    offset = np.uint32(origin * (events.row_start.size - 1))
    first, last = events.column_start[low], events.column_start[high]
    keys, weights, factor = events.key[first:last], events.column_weight[first:last], np.float32(by)
    for event in range(keys.size):
        histogram[np.uint32(keys[event] - offset)] += factor * weights[event]


@kernel
def correlate(
    events: Events, unit: int, blocks: np.ndarray, fold: np.ndarray, n_folds: int
) -> tuple[np.ndarray, np.ndarray]:
    """A unit's correlograms with all (folds x lags x units), and its weight that sees each lag."""
    n_lags, n_units = events.window, events.row_start.size - 1
    histogram = np.zeros((n_folds, n_lags * n_units), np.float32)
    exposure = np.zeros((n_folds, n_lags))
    block = 0
    for event in range(events.row_start[unit], events.row_start[unit + 1]):
        origin = events.bin[event]
        while block < len(blocks) and blocks[block, 1] <= origin:
            block += 1
        if block < len(blocks) and blocks[block, 0] <= origin:
            high = min(origin + n_lags, blocks[block, 1])
            add_window(histogram[fold[block]], events, origin, origin, high, events.weight[event])
            exposure[fold[block], high - origin - 1] += events.weight[event]
    for lag in range(n_lags - 2, -1, -1):
        exposure[:, lag] += exposure[:, lag + 1]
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
    histogram = np.empty((n_lags, n_units), np.float32)
    for fold in range(n_folds):
        histogram[:] = 0
        exposure = np.zeros(n_lags)
        for part in range(n_folds):
            if part != fold or n_folds == 1:
                histogram += histograms[part]
                exposure += exposures[part]
        profile = expected_profile(histogram, exposure, others)
        evidence, starts, widths = best_boxes(
            histogram, profile, events.widths, scale, events.length
        )
        for rank in range(PARTNERS):
            other = np.argmax(evidence)
            start, stop = starts[other], starts[other] + widths[other]
            share = min(profile[start:stop].sum(), 0.9)
            excess = histogram[start:stop, other].sum() - share * histogram[:, other].sum()
            row = seeds[fold, rank]
            row[0], row[1], row[2] = evidence[other], unit, other
            row[3], row[4], row[5] = start, stop - start, excess / (1 - share)
            evidence[other] = 0
    return seeds
