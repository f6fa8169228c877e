"""The problem that the paper's solver is set, with its sizes and penalties checked."""

from typing import Any

import numpy as np

from ..core.limits import as_amount, as_count
from ..preprocessing.matrices import check_dense_size
from ..solver.paper.alternation import Problem
from ..solver.paper.coding import Entries
from ..solver.paper.penalties import Penalties, noise_penalties

MAX_LAGS = 3000  # n_motifs * motif_length; the padded Gram matrix then takes 288 MB.
MAX_WEIGHTS = 10_000_000  # n_motifs * n_units * motif_length.


def pose_problem(
    entries: Entries, n_motifs: Any, motif_length: Any, activation_penalty: Any, motif_penalty: Any
) -> Problem:
    """Check the sizes and the penalties, and fill in those that were left to the noise."""
    n_motifs, motif_length = as_count(n_motifs, "n_motifs"), as_count(motif_length, "motif_length")
    _check_sizes(entries, n_motifs, motif_length)
    alpha, beta = noise_penalties(entries)
    if activation_penalty is not None:
        alpha = as_amount(activation_penalty, "activation_penalty")
    if motif_penalty is not None:
        beta = _as_motif_penalty(motif_penalty, entries.n_units)
    return Problem(entries, n_motifs, motif_length, Penalties(alpha, beta))


def _as_motif_penalty(value: Any, n_units: int) -> float | np.ndarray:
    if np.ndim(value) == 0:
        return as_amount(value, "motif_penalty")
    if np.shape(value) != (n_units,):
        raise ValueError(
            f"motif_penalty must be one number, or one for each of the {n_units} units; "
            f"got shape {np.shape(value)}."
        )
    return np.array([as_amount(one, "motif_penalty") for one in value])


def _check_sizes(entries: Entries, n_motifs: int, motif_length: int) -> None:
    longest = np.diff(entries.edges).max()
    if motif_length > longest:
        raise ValueError(
            f"motif_length is {motif_length} bins, but the data has only {longest} in a row. "
            "Shorten it, and check that the matrix is units x bins."
        )
    if n_motifs * motif_length > MAX_LAGS:
        raise ValueError(
            f"n_motifs x motif_length is {n_motifs:,} x {motif_length:,} bins, and the limit is "
            f"{MAX_LAGS:,}. Ask for fewer motifs, or use wider bins."
        )
    remedy = "Use fewer units, motifs or lags, and check that the matrix is units x bins."
    check_dense_size(entries.n_units, n_motifs * motif_length, remedy, MAX_WEIGHTS)
