"""Which motif of one run is which of another, and how much of it comes back."""

from collections.abc import Sequence

import numpy as np

from ..core.identity import jaccard


def best_matches(likeness: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Runs x motifs: the position of each motif's best match in each run, and how alike they are.

    `likeness` holds one table a run, of the motifs x that run's. An empty run gives -1 and 0.
    """
    padded = [np.pad(table, ((0, 0), (1, 0))) for table in likeness]
    return np.array([t.argmax(1) - 1 for t in padded]), np.array([t.max(1) for t in padded])


def reliability(
    motifs: Sequence[np.ndarray], runs: Sequence[Sequence[np.ndarray]]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """From members alone: each motif's mean overlap with its best match in the runs, and for each
    of its members the share of those matches that hold it."""
    tables = [
        np.array([jaccard(one, other) for one in motifs for other in run]).reshape(
            len(motifs), len(run)
        )
        for run in runs
    ]
    positions, overlaps = best_matches(tables)
    shares = [
        np.mean(
            [np.isin(own, run[k] if k >= 0 else []) for run, k in zip(runs, column, strict=True)], 0
        )
        for own, column in zip(motifs, positions.T, strict=True)
    ]
    return overlaps.mean(0), shares
