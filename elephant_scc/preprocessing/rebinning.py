"""A binned recording in wider bins, without going back to its spikes."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.recording import Recording


def wider_columns(recording: Recording, bin_size: float) -> tuple[np.ndarray, np.ndarray]:
    """The new column of each old one, and the new edges of the stretches.

    A column goes where its end lies, so that a time on a new edge opens the new bin.
    """
    lengths, ratio = np.diff(recording.edges), recording.bin_size / bin_size
    place = np.arange(1, recording.n_bins + 1) - np.repeat(recording.edges[:-1], lengths)
    within = ((place - 1e-3) * ratio).astype(np.int32)
    edges = np.append(0, np.cumsum(within[recording.edges[1:] - 1] + 1, dtype=np.int64))
    return within + np.repeat(edges[:-1], lengths).astype(np.int32), edges


def rebin(recording: Recording, bin_size: float) -> Recording:
    """`bin_size` is a multiple of the recording's, or of the grid on which its spikes lie."""
    if np.isclose(bin_size, recording.bin_size, 1e-9, 0):
        return recording
    (column, edges), old = wider_columns(recording, bin_size), recording.counts
    entries = old.data.copy(), column[old.indices], old.indptr.copy()
    counts = sparse.csr_matrix(entries, (recording.n_units, edges[-1]))
    counts.has_sorted_indices = True
    counts.sum_duplicates()
    return replace(recording, counts=counts, bin_size=bin_size, edges=edges)
