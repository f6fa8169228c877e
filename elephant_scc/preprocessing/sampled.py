"""Data that comes in bins already, a BinnedSpikeTrain or a signal, to a binned recording."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy import sparse

from ..core import limits, spans
from ..core.identity import choose_ids, trial_order
from ..core.recording import Recording, UnitId
from ..core.times import to_seconds
from .binning import quiet_elephant
from .stretches import Stretches, Window, choose_stretches

_BIN_MISMATCH = 0.02
_BLOCK = 1 << 20  # Values handled at a time, so that no temporary is as large as the input.


@dataclass(frozen=True)
class Samples:
    """One part of the input, on a regular grid."""

    values: sparse.csr_matrix
    """Units x samples. A copy of the input, which may be changed."""
    start: float
    period: float
    observed: np.ndarray
    stated_ids: Sequence[Any]
    names: Sequence[Any]
    is_signal: bool


def samples_of_binned(binned: Any) -> Samples:
    """The counts of a BinnedSpikeTrain."""
    with quiet_elephant():
        start, period = (
            to_seconds(binned.t_start, "t_start"),
            to_seconds(binned.bin_size, "bin_size"),
        )
    n_units, n_bins = binned.sparse_matrix.shape
    limits.check_units(n_units)
    values = sparse.csr_matrix(binned.sparse_matrix, copy=True)
    if values.data.min(initial=0) < 0:
        raise ValueError(
            "The BinnedSpikeTrain holds negative counts. If these are calcium traces or rates, "
            "pass them as a neo.AnalogSignal."
        )
    whole = np.array([[start, start + n_bins * period]])
    return Samples(values, start, period, whole, [None] * n_units, [None] * n_units, False)


def samples_of_signal(signal: neo.AnalogSignal) -> Samples:
    """The values of a signal. Samples that are NaN in every channel are gaps."""
    samples, missing, absent = frame_of_signal(signal)
    if absent.any():
        ids = np.array(choose_ids(samples.stated_ids, samples.names), dtype=object)
        warn_of_unused_cells(ids[absent].tolist(), "NaN throughout")
    values = _sparse_by_unit(np.asarray(signal), missing, absent)
    is_signal = signal.dimensionality != pq.dimensionless.dimensionality or not are_counts(values)
    return replace(samples, values=values, is_signal=is_signal)


def warn_of_unused_cells(ids: Sequence[UnitId], why: str) -> None:
    more = f" and {len(ids) - 20:,} more" if len(ids) > 20 else ""
    named = f"{', '.join(map(repr, ids[:20]))}{more}"
    subject = f"Cell {named} is" if len(ids) == 1 else f"Cells {named} are"
    warnings.warn(f"{subject} {why}, and left out of the analysis.", stacklevel=2)


def frame_of_signal(signal: neo.AnalogSignal) -> tuple[Samples, np.ndarray, np.ndarray]:
    """A signal's clock and ids with no values, its missing samples, and a mask of the channels
    that are NaN throughout."""
    n_samples, n_units = signal.shape
    limits.check_units(n_units)
    limits.check_values(signal.size)
    start = to_seconds(signal.t_start, "The signal's t_start")
    period = to_seconds(signal.sampling_period, "The signal's sampling period")
    if period <= 0:
        raise ValueError(f"The signal's sampling rate is {signal.sampling_rate}; make it positive.")
    missing, absent = _missing_samples(np.asarray(signal))
    gaps = start + np.column_stack([missing, missing + 1]) * period
    stated = spans.annotated_observed(signal)
    whole = np.array([[start, start + n_samples * period]])
    observed = spans.intersect([whole, spans.complement(gaps), whole if stated is None else stated])
    ids, names = (
        signal.array_annotations.get(key, [None] * n_units) for key in ("unit_id", "channel_names")
    )
    empty = sparse.csr_matrix((n_units, n_samples))
    return Samples(empty, start, period, observed, ids, names, True), missing, absent


def are_counts(values: sparse.csr_matrix) -> bool:
    """Whether these are spike counts: whole, not negative, and too small for raw fluorescence."""
    data = values.data
    blocks = (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))
    whole = all((block >= 0).all() and (block == np.floor(block)).all() for block in blocks)
    return whole and data.sum(dtype=np.float64) <= 5 * values.shape[0] * values.shape[1]


def from_samples(
    parts: Sequence[Samples], bin_size: float | None, window: Window, in_trials: bool
) -> Recording:
    """Cut the parts to the window, and sum samples if `bin_size` is a multiple of their period."""
    orders = trial_order([part.stated_ids for part in parts], [part.names for part in parts])
    period = _common_period(parts)
    factor = _samples_per_bin(bin_size, period)
    stretches, first, last = choose_samples(parts, window, in_trials)
    edges = np.r_[0, np.cumsum(-((first - last) // factor))].astype(np.int64)
    limits.check_bins(int(edges[-1]), factor * period)
    is_signal = any(part.is_signal for part in parts)
    values = parts[0].values
    if len(parts) > 1:
        rows = [part.values[order] for part, order in zip(parts, orders, strict=True)]
        values = sparse.hstack(rows, format="csr")
    values = _without_negatives(values)
    limits.check_spikes(values.nnz if is_signal else values.data.sum(dtype=np.float64))
    counts = values.astype(np.float64 if is_signal else np.int32, copy=False)
    if len(first) > 1 or edges[-1] != counts.shape[1]:
        blocks = _row_blocks(counts.shape[0], counts.nnz // counts.shape[0])
        pieces = [_rebin(counts[own].tocoo(), first, last, edges, factor) for own in blocks]
        counts = sparse.vstack(pieces, format="csr")
    return Recording(
        counts=counts,
        bin_size=factor * period,
        edges=edges,
        starts=stretches.starts,
        stops=stretches.stops,
        unit_ids=choose_ids(parts[0].stated_ids, parts[0].names),
        trials=stretches.trials,
        is_signal=is_signal,
    )


def _row_blocks(n_rows: int, row_size: int) -> list[slice]:
    step = max(1, _BLOCK // max(row_size, 1))
    return [slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step)]


def _missing_samples(dense: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if dense.dtype.kind not in "biuf":
        raise TypeError(f"The signal holds {dense.dtype} values; it needs real numbers.")
    missing = np.zeros(len(dense), dtype=bool)
    blocks = _row_blocks(*dense.shape) if dense.dtype.kind == "f" else []
    absent = np.full(dense.shape[1], bool(blocks))
    for rows in blocks:
        absent[absent] = np.isnan(dense[rows, absent]).all(axis=0)
    for rows in blocks:
        finite = np.isfinite(dense[rows]) | (absent & ~absent.all())
        if finite.all():
            continue
        missing[rows] = np.isnan(dense[rows]).all(axis=1)
        partial = np.flatnonzero(~finite.all(axis=1) & ~missing[rows])
        if partial.size:
            raise ValueError(
                f"Channel {np.argmin(finite[partial[0]])} of the signal is NaN or infinite at "
                f"sample {rows.start + partial[0]}. Leave that channel out, or mark a gap by NaN "
                "in every channel."
            )
    return np.flatnonzero(missing), absent & ~absent.all()


def _sparse_by_unit(
    dense: np.ndarray, missing: np.ndarray, absent: np.ndarray
) -> sparse.csr_matrix:
    """Units x samples, filled a few units at a time."""
    n_samples, n_units = dense.shape
    sizes = np.full(n_units, -len(missing), dtype=np.int64)
    for rows in _row_blocks(n_samples, n_units):
        sizes += np.count_nonzero(dense[rows], axis=0)
    sizes[absent] = 0
    remedy = "Deconvolve or split it."
    limits.check_size(int(sizes.sum()), limits.MAX_SPIKES, "non-zero samples", remedy)
    starts = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    data, columns = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.int32)
    for units in _row_blocks(n_units, n_samples):
        block = np.ascontiguousarray(dense[:, units].T)
        held = block != 0
        held[:, missing] = held[absent[units]] = False
        places, own = np.flatnonzero(held), slice(starts[units.start], starts[units.stop])
        data[own], columns[own] = block.ravel()[places], places % n_samples
    return sparse.csr_matrix((data, columns, starts), shape=(n_units, n_samples))


def _without_negatives(values: sparse.csr_matrix) -> sparse.csr_matrix:
    """Changes `values`, which is a copy of the input, to canonical form."""
    values.sum_duplicates()
    if values.data.min(initial=0) < 0:
        n_negative = np.count_nonzero(values.data < 0)
        share = 100 * n_negative / (values.shape[0] * values.shape[1])
        warnings.warn(
            f"{share:.2g} % of the signal's values are negative and are set to zero. Deconvolved "
            "traces or rates are expected; for raw or dF/F traces, pass deconvolve=True.",
            stacklevel=2,
        )
        np.maximum(values.data, 0, out=values.data)
    values.eliminate_zeros()
    return values


def _common_period(parts: Sequence[Samples]) -> float:
    for trial, part in enumerate(parts):
        if abs(part.period / parts[0].period - 1) > 1e-6:
            raise ValueError(
                f"Trial {trial} has a sample every {part.period:g} s and trial 0 every "
                f"{parts[0].period:g} s. Bring all trials to one sampling rate."
            )
    return parts[0].period


def _samples_per_bin(bin_size: float | None, period: float) -> int:
    if bin_size is None:
        return 1
    factor = max(1, round(min(bin_size / period, 2.0**62)))
    mismatch = abs(factor * period / bin_size - 1)
    if mismatch > _BIN_MISMATCH:
        raise ValueError(
            f"bin_size is {bin_size:g} s, but the data comes in bins of {period:g} s. Leave "
            f"bin_size out, or give a whole multiple such as {factor * period:g} s."
        )
    if mismatch > 1e-3:
        warnings.warn(
            f"bin_size is taken as {factor * period:g} s instead of {bin_size:g} s, to hold a "
            "whole number of the data's own bins.",
            stacklevel=2,
        )
    return factor


def choose_samples(
    parts: Sequence[Samples], window: Window, in_trials: bool
) -> tuple[Stretches, np.ndarray, np.ndarray]:
    """Keep the samples whose middle is in a stretch; give their columns with all parts joined."""
    period = _common_period(parts)
    stretches = choose_stretches([part.observed for part in parts], window, in_trials)
    origins = np.array([part.start for part in parts])[stretches.parts]
    offsets = np.cumsum([0] + [part.values.shape[1] for part in parts])[stretches.parts]
    first, last = (
        np.ceil((ends - origins) / period - 0.5 - 1e-6).astype(np.int64)
        for ends in (stretches.starts, stretches.stops)
    )
    kept = last > first
    if not kept.any():
        raise ValueError(
            f"The chosen time holds no whole bin of the data ({period:g} s). Widen t_start, "
            "t_stop or intervals."
        )
    snapped = replace(
        stretches,
        starts=(origins + first * period)[kept],
        stops=(origins + last * period)[kept],
        parts=stretches.parts[kept],
        closed=stretches.closed[kept],
        trials=None if stretches.trials is None else stretches.trials[kept],
    )
    return snapped, (first + offsets)[kept], (last + offsets)[kept]


def _rebin(
    values: sparse.coo_matrix, first: np.ndarray, last: np.ndarray, edges: np.ndarray, factor: int
) -> sparse.csr_matrix:
    by_time = np.argsort(first)
    stretch = by_time[np.searchsorted(first[by_time], values.col, side="right") - 1]
    kept = (values.col >= first[stretch]) & (values.col < last[stretch])
    stretch = stretch[kept]
    columns = edges[stretch] + (values.col[kept] - first[stretch]) // factor
    shape = (values.shape[0], int(edges[-1]))
    return sparse.csr_matrix((values.data[kept], (values.row[kept], columns)), shape=shape)
