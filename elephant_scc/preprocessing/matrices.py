"""Checks on the plain matrices that the paper's methods take."""

from typing import Any

import numpy as np
from scipy import sparse

from ..core.limits import MAX_UNITS, check_size

MAX_DENSE = 250_000_000  # Values in one dense units x bins array: 2 GB.
_VALUE_RANGE = 1e-30, 1e30  # Of the largest entry; fourth powers must stay finite.


def as_matrix(matrix: Any) -> sparse.csr_matrix:
    """A canonical float64 copy of a finite, non-negative units x bins matrix."""
    if not sparse.issparse(matrix):
        matrix = _as_array(matrix)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"matrix must hold real numbers; got values of type {matrix.dtype}.")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(
            f"matrix must be units x bins, with at least one of each; got shape {matrix.shape}."
        )
    check_size(matrix.shape[0], MAX_UNITS, "units", "Check that the matrix is units x bins.")
    copy = sparse.csr_matrix(matrix, dtype=np.float64, copy=True)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    if not np.isfinite(copy.data).all():
        raise ValueError("matrix holds NaN or infinite values. Replace them, or drop their bins.")
    if copy.data.min(initial=0) < 0:
        raise ValueError(
            f"matrix must not be negative, but holds {copy.data.min():g}. Pass counts or "
            "deconvolved traces, or clip at zero."
        )
    if copy.nnz and not _VALUE_RANGE[0] <= copy.data.max() <= _VALUE_RANGE[1]:
        raise ValueError(
            f"The largest value of matrix is {copy.data.max():g}; it must be from "
            f"{_VALUE_RANGE[0]:g} to {_VALUE_RANGE[1]:g}. Rescale it."
        )
    return copy


def check_dense_size(n_rows: int, n_columns: int, remedy: str, most: int = MAX_DENSE) -> None:
    if n_rows * n_columns > most:
        raise ValueError(
            f"This needs a dense array of {n_rows:,} x {n_columns:,} values, and the limit is "
            f"{most:,}. {remedy}"
        )


def _as_array(matrix: Any) -> np.ndarray:
    first = matrix[0] if isinstance(matrix, list | tuple) and matrix else matrix
    is_array = isinstance(matrix, list | tuple) or hasattr(matrix, "__array__")
    if hasattr(first, "dimensionality") or not is_array:
        raise TypeError(
            f"matrix must be a plain units x bins array, dense or sparse; got "
            f"{type(first).__name__}. Pass BinnedSpikeTrain(...).sparse_matrix for spike "
            "trains, or use detect_motifs."
        )
    if np.ma.is_masked(matrix):
        raise ValueError("matrix has masked entries. Fill them, or leave out their bins.")
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise ValueError(
            "matrix must be units x bins, but its rows differ in length. Bin spike times first."
        ) from None
    return array.astype(np.float32) if array.dtype == np.float16 else array
