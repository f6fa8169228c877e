"""Data that comes in bins already, a BinnedSpikeTrain or a signal, to a binned recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import neo
import numpy as np
import quantities as pq
from scipy import sparse

from ..core import limits, spans
from ..core.identity import choose_ids, trial_order
from ..core.ranges import expand
from ..core.recording import Recording, UnitId
from ..core.times import to_seconds
from ..io.read import notes
from ..io.read.checks import listed
from ..io.read.to_neo import make_trains
from .binning import quiet_elephant
from .request import Stretches, Window, choose_stretches

_BIN_MISMATCH = 0.02
_BLOCK = 1 << 20  # Values handled at a time, so that no temporary is as large as the input.
_ID_KEYS = ("unit_id", "channel_names")


class Samples(NamedTuple):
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
        start, period = (to_seconds(getattr(binned, key), key) for key in ("t_start", "bin_size"))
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
    # Spike counts are whole, not negative, and too small for raw fluorescence.
    parts = (values.data[own] for own in _blocks(values.nnz, 1))
    are_counts = all(((part >= 0) & (part == np.floor(part))).all() for part in parts)
    are_counts = are_counts and values.data.sum() <= 5 * signal.size
    is_plain = signal.dimensionality == pq.dimensionless.dimensionality
    return samples._replace(values=values, is_signal=not (is_plain and are_counts))


def frame_of_signal(signal: neo.AnalogSignal) -> tuple[Samples, np.ndarray, np.ndarray]:
    """A signal's clock and ids with no values, its missing samples, and a mask of the channels
    that are NaN throughout."""
    dense, (n_samples, n_units) = np.asarray(signal), signal.shape
    limits.check_units(n_units)
    limits.check_values(signal.size)
    start = to_seconds(signal.t_start, "The signal's t_start")
    period = to_seconds(signal.sampling_period, "The signal's sampling period")
    if period <= 0:
        raise ValueError(f"The signal's sampling rate is {signal.sampling_rate}; make it positive.")
    if dense.dtype.kind not in "biuf":
        raise TypeError(f"The signal holds {dense.dtype} values; it needs real numbers.")
    absent, missing = np.zeros(n_units, bool), np.zeros(n_samples, bool)
    if not np.isfinite([dense.min(initial=0), dense.max(initial=0)]).all():
        absent, missing = (np.isnan(np.fmax.reduce(dense, axis)) for axis in (0, 1))
        absent &= ~absent.all()
        for rows in _blocks(n_samples, n_units):
            if not (known := np.isfinite(dense[rows]) | absent | missing[rows, None]).all():
                row, channel = np.argwhere(~known)[0]
                raise ValueError(
                    f"Channel {channel} of the signal is NaN or infinite at sample "
                    f"{rows.start + row}. Leave that channel out, or mark a gap by NaN in every "
                    "channel."
                )
    gaps = start + (np.flatnonzero(missing)[:, None] + np.arange(2)) * period
    whole = np.array([[start, start + n_samples * period]])
    stated = spans.annotated_observed(signal)
    observed = spans.intersect([whole, spans.complement(gaps), whole if stated is None else stated])
    ids, names = (signal.array_annotations.get(key, [None] * n_units) for key in _ID_KEYS)
    empty = Samples(sparse.csr_matrix(dense.T.shape), start, period, observed, ids, names, True)
    return empty, np.flatnonzero(missing), absent


def _blocks(n_rows: int, row_size: int) -> list[slice]:
    step = max(1, _BLOCK // max(row_size, 1))
    return [slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step)]


def warn_of_unused_cells(ids: Sequence[UnitId], why: str) -> None:
    subject = f"Cell {listed(ids)} is" if len(ids) == 1 else f"Cells {listed(ids)} are"
    notes.warn(f"{subject} {why}, and left out of the analysis.")


def as_spiketrains(samples: Samples, each_count: bool = False) -> list[neo.SpikeTrain]:
    """A spike in the middle of each bin that holds anything, or as many as the bin counts."""
    start, period, values = samples.start, samples.period, samples.values
    ids = choose_ids(samples.stated_ids, samples.names)
    bins = (np.repeat(row.indices, row.data.astype(int) if each_count else 1) for row in values)
    span = start, start + values.shape[1] * period
    observed = [samples.observed] * len(ids) * (spans.duration(samples.observed) < span[1] - start)
    return make_trains(ids, [start + (own + 0.5) * period for own in bins], {}, observed, span)


def from_samples(parts: Sequence[Samples], bin_size: float | None, window: Window) -> Recording:
    """Cut the parts to the window, and sum samples if `bin_size` is a multiple of their period."""
    orders = trial_order([part.stated_ids for part in parts], [part.names for part in parts])
    stretches, first, last = choose_samples(parts, window)
    period, is_signal = parts[0].period, any(part.is_signal for part in parts)
    factor = _samples_per_bin(bin_size, period)
    edges = np.r_[0, np.cumsum(-((first - last) // factor))].astype(np.int64)
    limits.check_bins(int(edges[-1]), factor * period)
    values = parts[0].values
    if len(parts) > 1:
        rows = [part.values[order] for part, order in zip(parts, orders, strict=True)]
        values = sparse.hstack(rows, format="csr")
    values.sum_duplicates()
    if n_negative := np.count_nonzero(values.data < 0):
        notes.warn(
            f"{100 * n_negative / np.prod(values.shape):.2g} % of the signal's values are negative "
            "and are set to zero. Deconvolved traces or rates are expected; for raw or dF/F "
            "traces, pass deconvolve=True."
        )
        np.maximum(values.data, 0, out=values.data)
    values.eliminate_zeros()
    limits.check_spikes(values.nnz if is_signal else values.data.sum(dtype=np.float64))
    counts = values.astype(np.float64 if is_signal else np.int32, copy=False)
    if len(first) > 1 or edges[-1] != counts.shape[1]:
        kept, sizes = expand(first, last - first), last - first
        bins = np.repeat(edges[:-1], sizes) + (kept - np.repeat(first, sizes)) // factor
        ones = np.ones(len(kept), counts.dtype)
        counts = counts @ sparse.csr_matrix((ones, (kept, bins)), (counts.shape[1], edges[-1]))
        counts.sort_indices()
    ids = choose_ids(parts[0].stated_ids, parts[0].names)
    return replace(stretches.recording(counts, factor * period, edges, ids), is_signal=is_signal)


def _sparse_by_unit(
    dense: np.ndarray, missing: np.ndarray, absent: np.ndarray
) -> sparse.csr_matrix:
    """Units x samples, filled a few units at a time."""
    n_samples, n_units = dense.shape
    sizes = np.full(n_units, -len(missing), dtype=np.int64)
    for rows in _blocks(n_samples, n_units):
        sizes += np.count_nonzero(dense[rows], axis=0)
    sizes[absent] = 0
    remedy = "Deconvolve or split it."
    limits.check_size(int(sizes.sum()), limits.MAX_SPIKES, "non-zero samples", remedy)
    starts = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    data, columns = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.int32)
    for units in _blocks(n_units, n_samples):
        block = np.ascontiguousarray(dense[:, units].T)
        held = block != 0
        held[:, missing] = held[absent[units]] = False
        places, own = np.flatnonzero(held), slice(starts[units.start], starts[units.stop])
        data[own], columns[own] = block.ravel()[places], places % n_samples
    return sparse.csr_matrix((data, columns, starts), shape=(n_units, n_samples))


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
        notes.warn(
            f"bin_size is taken as {factor * period:g} s instead of {bin_size:g} s, to hold a "
            "whole number of the data's own bins."
        )
    return factor


def choose_samples(
    parts: Sequence[Samples], window: Window
) -> tuple[Stretches, np.ndarray, np.ndarray]:
    """Keep the samples whose middle is in a stretch; give their columns with all parts joined."""
    period = parts[0].period
    for trial, part in enumerate(parts):
        if abs(part.period / period - 1) > 1e-6:
            raise ValueError(
                f"Trial {trial} has a sample every {part.period:g} s and trial 0 every "
                f"{period:g} s. Bring all trials to one sampling rate."
            )
    stretches = choose_stretches([part.observed for part in parts], window)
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
    stretches = stretches._replace(starts=origins + first * period, stops=origins + last * period)
    snapped = Stretches._make(None if field is None else field[kept] for field in stretches)
    return snapped, (first + offsets)[kept], (last + offsets)[kept]
