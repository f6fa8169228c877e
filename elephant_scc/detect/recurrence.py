"""What repeated fits agree on: which motif of one is which of another, and how much comes back."""

from collections.abc import Sequence

import numpy as np

from ..core.identity import jaccard
from ..solver.paper.coding import Entries, cosines, take

SAME_MOTIF = 0.9  # The cosine from which two motifs count as one.
_FAINT = 0.1  # Of a motif's largest weight.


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


def associate(motifs: np.ndarray) -> np.ndarray:
    """Units x units: the weaker of two units' peak weights, in the motif where that is highest."""
    association = np.zeros((motifs.shape[1], motifs.shape[1]))
    for peaks in motifs.max(axis=2):
        np.maximum(association, np.minimum.outer(peaks, peaks), out=association)
    np.fill_diagonal(association, 0)
    return association


def clear_weights(motifs: np.ndarray) -> np.ndarray:
    """Without the faint weights that chance leaves in a true motif, alike from every start."""
    return motifs * (motifs >= _FAINT * motifs.max(axis=(1, 2), keepdims=True))


def best_cosines(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The cosine of each motif of one set with each of another, at their best alignment."""
    n_first = len(first)
    both = np.zeros((n_first + len(second), first.shape[1], max(first.shape[2], second.shape[2])))
    both[:n_first, :, : first.shape[2]] = first
    both[n_first:, :, : second.shape[2]] = second
    return cosines(both)[:n_first, n_first:] if len(both) else np.zeros((0, 0))


def recurrence(motifs: np.ndarray, fits: Sequence[np.ndarray]) -> np.ndarray:
    """For each motif, the share of the fits that hold the same one."""
    likeness = best_matches([best_cosines(motifs, fit) for fit in fits])[1]
    return np.mean(likeness >= SAME_MOTIF, axis=0)


def shuffle_units(entries: Entries, rng: np.random.Generator) -> Entries:
    """Permute the bins of each unit on its own, within each stretch."""
    stretch = np.searchsorted(entries.edges, entries.time, side="right") - 1
    group = stretch * entries.n_units + entries.unit
    by_group = np.argsort(group, kind="stable")
    time = entries.time.copy()
    for members in np.split(by_group, np.flatnonzero(np.diff(group[by_group])) + 1):
        if len(members):
            start, stop = entries.edges[stretch[members[0]] + np.arange(2)]
            time[members] = start + rng.choice(stop - start, len(members), replace=False)
    return take(entries._replace(time=time), np.argsort(time, kind="stable"))


def bend(values: np.ndarray) -> float:
    """The value just after the point at which the sorted distinct values turn upwards.

    That point is the one farthest below the straight line from the least to the greatest. Where
    they never turn upwards, the greatest is returned.
    """
    curve = np.unique(values)
    sag = np.linspace(curve[0], curve[-1], len(curve)) - curve
    return float(curve[np.argmax(sag) + 1] if sag.max() > 0 else curve[-1])
