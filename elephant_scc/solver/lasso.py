"""Motifs for given activations: a non-negative LASSO that splits by unit.

Weights are laid out as units x (motifs * lags), at the index motif * motif_length + lag.
"""

import numpy as np

from ..core.jit import Arrays, filling_kernel, inlined
from ..core.ranges import pairs_within

_TOLERANCE = 1e-9  # On the gradient, relative to a unit's largest correlation.
_MAX_SWEEPS = 2000  # Reached only where motifs nearly copy each other and the minimum is flat.
_WORK_PER_CALL = 200_000_000  # Multiplications; Python sees Ctrl-C between kernel calls.


def activation_gram(
    motif: np.ndarray, time: np.ndarray, amplitude: np.ndarray, n_motifs: int, motif_length: int
) -> np.ndarray:
    """The inner products between all lagged copies of the activation trains.

    The activations must be sorted by time and lie wholly inside the recording.
    """
    table = np.zeros((n_motifs, n_motifs, 2 * motif_length - 1))
    (early, late), middle = pairs_within(time, motif_length - 1), motif_length - 1
    cell = motif[early], motif[late], middle + time[late] - time[early]
    np.add.at(table, cell, amplitude[early] * amplitude[late])
    table = table + table.transpose(1, 0, 2)[..., ::-1]
    table[..., middle] += np.diag(np.bincount(motif, amplitude**2, n_motifs))
    # Lag p of motif i meets lag q of motif j when j's activation follows by p - q.
    blocks = np.lib.stride_tricks.sliding_window_view(table, motif_length, axis=2)[..., ::-1]
    return blocks.transpose(0, 2, 1, 3).copy().reshape(n_motifs * motif_length, -1)


def solve_lasso(gram: np.ndarray, cross: np.ndarray, penalty: float | np.ndarray) -> np.ndarray:
    """For each row c of `cross`, the w >= 0 that minimises w'Gw - 2 c'w + penalty * sum(w).

    `gram` has no negative entry, and `penalty` is one number or one a row.
    """
    gram = np.ascontiguousarray(gram, dtype=np.float64)
    target = np.ascontiguousarray(cross - 0.5 * np.reshape(penalty, (-1, 1)), dtype=np.float64)
    free = (target > 0) & (np.diagonal(gram) > 0)
    weights = np.zeros(target.shape)
    sweeps_left = np.where(free.any(axis=1), _MAX_SWEEPS, 0)
    filled = weights, sweeps_left, np.empty(len(gram), np.int64), np.empty(len(gram))
    while sweeps_left.any():
        _descend(filled, (gram, target, free), _WORK_PER_CALL)
    return weights


@filling_kernel
def _descend(filled: Arrays, given: Arrays, work: int) -> None:
    """Coordinate descent, unit by unit, until all have converged or `work` is spent."""
    (weights, sweeps_left, all_columns, all_slopes), (gram, target, free) = filled, given
    for unit in range(len(target)):
        count, limit = 0, 0.0
        for column in range(len(gram) if sweeps_left[unit] else 0):
            all_columns[count], all_slopes[count] = column, target[unit, column]
            count, limit = count + free[unit, column], max(limit, _TOLERANCE * all_slopes[count])
        columns, slope = all_columns[:count], all_slopes[:count]
        for column in columns:
            if weights[unit, column]:
                _subtract(slope, gram[column], columns, weights[unit, column])
        while sweeps_left[unit] > 0:
            moved = _sweep(gram, columns, slope, weights[unit], limit)
            sweeps_left[unit] = sweeps_left[unit] - 1 if moved else 0
            work -= (moved + 1) * len(columns)
            if work <= 0:
                return


@inlined
def _sweep(
    gram: np.ndarray, columns: np.ndarray, slope: np.ndarray, weights: np.ndarray, limit: float
) -> int:
    """Minimise along each free weight in turn; return how many of them moved."""
    moved = 0
    for position, column in enumerate(columns):
        curvature = gram[column, column]
        step = max(slope[position] / curvature, -weights[column])
        if abs(step) * curvature > limit or (step < 0 and step == -weights[column]):
            weights[column] += step
            _subtract(slope, gram[column], columns, step)
            moved += 1
    return moved


@inlined
def _subtract(slope: np.ndarray, row: np.ndarray, columns: np.ndarray, factor: float) -> None:
    for position, column in enumerate(columns):
        slope[position] -= factor * row[column]
