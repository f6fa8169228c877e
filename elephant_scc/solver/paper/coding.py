"""The data and the activations as lists ordered by time, and the sums that join them.

Motifs are arrays of motifs x units x lags throughout.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.ranges import expand

_ENTRIES_AT_ONCE = 200_000  # Listed under some activations; it bounds the memory.


class Entries(NamedTuple):
    """The positive entries of a units x bins matrix."""

    time: np.ndarray
    unit: np.ndarray
    value: np.ndarray
    edges: np.ndarray
    """Stretch i holds the bins edges[i]:edges[i + 1]. No activation crosses an edge."""
    n_units: int


class Code(NamedTuple):
    """Activations. The time of one is the bin on which its motif's lag 0 falls."""

    motif: np.ndarray
    time: np.ndarray
    amplitude: np.ndarray


def list_entries(matrix: sparse.spmatrix, edges: np.ndarray | None = None) -> Entries:
    """List a canonical sparse matrix. Without `edges` it is one stretch."""
    cells = matrix.tocoo()
    order = np.argsort(cells.col, kind="stable")
    return Entries(
        cells.col[order].astype(np.int64),
        cells.row[order].astype(np.int64),
        cells.data[order].astype(np.float64),
        np.array([0, matrix.shape[1]] if edges is None else edges, dtype=np.int64),
        int(matrix.shape[0]),
    )


def take(entries: Entries, index: np.ndarray) -> Entries:
    time, unit, value = entries.time[index], entries.unit[index], entries.value[index]
    return Entries(time, unit, value, entries.edges, entries.n_units)


def make_code(motif: np.ndarray, time: np.ndarray, amplitude: np.ndarray) -> Code:
    """Put activations in order of time."""
    order = np.argsort(time, kind="stable")
    return Code(
        motif[order].astype(np.int64),
        time[order].astype(np.int64),
        amplitude[order].astype(np.float64),
    )


def select(code: Code, keep: np.ndarray) -> Code:
    return Code(code.motif[keep], code.time[keep], code.amplitude[keep])


def join(*codes: Code) -> Code:
    return make_code(*(np.concatenate(column) for column in zip(*codes, strict=True)))


def unit_moments(entries: Entries) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's mean and variance over the bins."""
    mean, square = (
        np.bincount(entries.unit, values, entries.n_units) / entries.edges[-1]
        for values in (entries.value, entries.value**2)
    )
    return mean, np.maximum(square - mean**2, 0.0)


def spans_of(motifs: np.ndarray) -> np.ndarray:
    """The lags up to each motif's last weight; 0 for an empty one."""
    return (motifs.any(axis=1) * np.arange(1, motifs.shape[2] + 1)).max(axis=1)


def overlaps(motifs: np.ndarray) -> np.ndarray:
    """At [i, j, length - 1 + d], the inner product of motif i with motif j delayed by d bins."""
    n_motifs, _, length = motifs.shape
    by_lag = np.ascontiguousarray(motifs[:, motifs.any(axis=(0, 2))].transpose(0, 2, 1))
    flat, width = by_lag.reshape(n_motifs, -1), by_lag.shape[2]
    table = np.zeros((n_motifs, n_motifs, 2 * length - 1))
    for delay in range(spans_of(motifs).max()):
        products = flat[:, delay * width :] @ flat[:, : (length - delay) * width].T
        table[:, :, length - 1 + delay] = products
        table[:, :, length - 1 - delay] = products.T
    return table


def cosines(motifs: np.ndarray) -> np.ndarray:
    """The cosine between each two motifs at their best alignment; 0 for an empty one."""
    best = overlaps(motifs).max(axis=2)
    norms = np.sqrt(np.diagonal(best))
    scale = np.outer(norms, norms)
    return np.divide(best, scale, out=np.zeros_like(best), where=scale > 0)


def triggered_sums(entries: Entries, code: Code, lead: np.ndarray, length: int) -> np.ndarray:
    """Motifs x units x lags: the data around each motif's activations, weighted by amplitude.

    Motif i's window opens lead[i] bins before its activations, and is cut at their stretch.
    """
    stretch = np.searchsorted(entries.edges, code.time, side="right")
    opens = code.time - lead[code.motif]
    first = np.searchsorted(entries.time, np.maximum(opens, entries.edges[stretch - 1]))
    stop = np.searchsorted(entries.time, np.minimum(opens + length, entries.edges[stretch]))
    sums = np.zeros((len(lead), entries.n_units, length))
    for own, entry in _windows(first, stop):
        cell = (code.motif[own] * entries.n_units + entries.unit[entry]) * length - opens[own]
        np.add.at(
            sums.ravel(), cell + entries.time[entry], code.amplitude[own] * entries.value[entry]
        )
    return sums


def unexplained(entries: Entries, motifs: np.ndarray, code: Code) -> Entries:
    """The entries of which the model accounts for less than two thirds."""
    first = np.searchsorted(entries.time, code.time)
    stop = np.searchsorted(entries.time, code.time + motifs.shape[2])
    left = entries.value.copy()
    for own, entry in _windows(first, stop):
        weight = motifs[code.motif[own], entries.unit[entry], entries.time[entry] - code.time[own]]
        np.subtract.at(left, entry, code.amplitude[own] * weight)
    return take(entries, left > entries.value / 3)


def _windows(first: np.ndarray, stop: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each activation with each of its entries first:stop, some activations at a time."""
    sizes = stop - first
    for own in np.array_split(np.arange(sizes.size), 1 + sizes.sum() // _ENTRIES_AT_ONCE):
        yield own.repeat(sizes[own]), expand(first[own], sizes[own])
