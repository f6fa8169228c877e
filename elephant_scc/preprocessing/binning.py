"""Spike trains to a recording, binned through Elephant with no spike lost or moved at an edge.

The stretches are laid back to back on one clock, so one call bins any number of trials.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy import sparse

from ..core import limits, spans
from ..core.identity import choose_ids, trial_order
from ..core.ranges import expand
from ..core.recording import Recording, UnitId
from ..core.times import FLOAT32_STEP, in_seconds, warn_of_coarse_times
from ..core.workers import Workers
from ..io.read import notes
from .request import Stretches, Window, choose_stretches

_ELEPHANT_TOLERANCE = 1e-8
_EXACT_BINS = 5_000_000  # This far from zero, rounding stays well inside that tolerance.
_SPIKES_A_CALL = 500_000  # Calls of this size can share threads, and need little scratch memory.


def from_spiketrains(
    parts: Sequence[Any], bin_size: float | None, window: Window, workers: Workers
) -> Recording:
    """Bin one list of trains for each trial, or a single list for a continuous recording."""
    if bin_size is None:
        raise TypeError("Spike times need a bin_size. Give one, as in bin_size=10 * pq.ms.")
    limits.check_units(len(parts[0]))
    limits.check_spikes(sum(train.size for part in parts for train in part))
    stated = [[train.annotations.get("unit_id") for train in part] for part in parts]
    names = [[train.name for train in part] for part in parts]
    orders, unit_ids = trial_order(stated, names), choose_ids(stated[0], names[0])
    parts = [[part[index] for index in order] for part, order in zip(parts, orders, strict=True)]
    doubts: dict[str, str] = {}  # Of each kind, that of the first trial which raises it.
    observed = [_observed(part, unit_ids, doubts) for part in parts]
    for doubt in doubts.values():
        notes.warn(doubt)
    stretches = choose_stretches(observed, window)
    starts, stops = stretches.starts, stretches.stops
    limits.check_bins(float((stops - starts).sum()) / bin_size, bin_size)
    for dtype in {train.dtype for part in parts for train in part}:
        warn_of_coarse_times(dtype, np.abs([starts, stops]).max(), bin_size / 20)
    tolerance = _tolerance(starts, stops, bin_size)
    units = zip(zip(*parts, strict=True), unit_ids, strict=True)
    picked = [_pick(trains, unit, stretches, tolerance * bin_size) for trains, unit in units]
    # Each stretch gets the bins that cover it, and one more for a spike on its closing edge.
    latest = starts.copy()
    for times, sizes, _ in picked:
        latest[sizes > 0] = np.maximum(latest[sizes > 0], times[np.cumsum(sizes)[sizes > 0] - 1])
    covering = np.ceil((stops - starts) / bin_size - tolerance)
    reaching = np.floor((latest - starts) / bin_size + 2 * tolerance) + 1
    edges = np.r_[0, np.cumsum(np.maximum(covering, reaching))].astype(np.int64)
    limits.check_bins(int(edges[-1]), bin_size)
    openings = starts[0] + edges[:-1] * bin_size

    def packed(times: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        if len(starts) == 1 and (not len(times) or times[0] >= starts[0]):
            return times
        return np.maximum(times - np.repeat(starts, sizes), 0) + np.repeat(openings, sizes)

    def count(rows: np.ndarray) -> sparse.csr_matrix:
        own = [packed(*picked[row][:2]) for row in rows]
        return _count(own, float(openings[0]), int(edges[-1]), bin_size, tolerance)

    call = np.cumsum([times.size for times, _, _ in picked]) // _SPIKES_A_CALL
    groups = np.split(np.arange(call.size), np.flatnonzero(np.diff(call)) + 1)
    with quiet_elephant():
        counts = sparse.vstack(workers.map(count, groups), format="csr")
    recording = stretches.recording(counts, bin_size, edges, unit_ids)
    return replace(recording, spike_times=tuple(times for _, _, times in picked))


def _observed(trains: Sequence[Any], ids: Sequence[UnitId], doubts: dict[str, str]) -> np.ndarray:
    """The spans in which every unit was observed."""
    ends = np.array([(in_seconds(train.t_start), in_seconds(train.t_stop)) for train in trains])
    for unit in np.flatnonzero(~np.isfinite(ends).all(axis=1)).tolist():
        raise ValueError(
            f"Unit {ids[unit]!r} runs from {ends[unit, 0]} s to {ends[unit, 1]} s. Give it a "
            "finite t_start and t_stop."
        )
    start, stop = ends[:, 0].min(), ends[:, 1].max()
    if np.ptp(ends, axis=0).max() > max(1e-9, 1e-7 * (stop - start)):
        doubts.setdefault(
            "limits",
            "The spike trains differ in t_start or t_stop, so the span that covers them all is "
            f"used ({start:g} s to {stop:g} s). Units count as silent outside their own limits; "
            "set t_start and t_stop to leave that time out.",
        )
    whole = np.array([[start, stop]])
    stated = zip(ids, map(spans.annotated_observed, trains), strict=True)
    if not (own := {unit: spans.cut(one, whole)[0] for unit, one in stated if one is not None}):
        return whole
    shared = spans.intersect(list(own.values()))
    kept, total = spans.duration(shared), spans.duration(spans.merge(np.vstack([*own.values()])))
    if kept < total * (1 - 1e-9):
        shortest = min(own, key=lambda unit: spans.duration(own[unit]))
        remedy = (
            f"Unit {shortest!r} was observed least ({spans.duration(own[shortest]):g} s); "
            "select units that were observed together."
        )
        if kept == 0:
            raise ValueError(f"There is no time at which all units were observed. {remedy}")
        doubts.setdefault(
            "observed",
            f"The units were observed at different times, so only the {kept:g} s of {total:g} s "
            f"that all of them share is used. {remedy}",
        )
    return shared


def _tolerance(starts: np.ndarray, stops: np.ndarray, bin_size: float) -> float:
    """How far before an edge, in bins, a spike still counts as on it: the clock's rounding."""
    furthest = np.abs(np.r_[starts, stops, starts[0] + (stops - starts + bin_size).sum()]).max()
    tolerance = max(_ELEPHANT_TOLERANCE, 4 * float(np.spacing(furthest)) / bin_size)
    if tolerance > 0.1:
        raise ValueError(
            f"Times near {furthest:g} s are too large to resolve bins of {bin_size:g} s. Check "
            "their unit, or subtract the start of the recording from them."
        )
    return tolerance


@contextmanager
def quiet_elephant() -> Iterator[None]:
    """Mute Elephant's log line for each train and the deprecation that it trips in quantities."""
    from elephant.utils import logger

    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The 'copy' argument in Quantity")
            yield
    finally:
        logger.disabled = was_disabled


def _pick(
    trains: Sequence[neo.SpikeTrain], unit: UnitId, stretches: Stretches, slack: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A unit's times inside the stretches, in column order: those by which they are binned, how
    many each stretch holds, and the times themselves."""
    arrays = [in_seconds(train).ravel() for train in trains]
    keys = late = _sorted_keys(arrays, unit)
    latest = [_latest_meant(train, times) for train, times in zip(trains, arrays, strict=True)]
    if any(own is not times for own, times in zip(latest, arrays, strict=True)):
        late = _sorted_keys(latest, unit)
    opens = stretches.starts - slack
    closes = stretches.stops + np.where(stretches.closed, slack, -slack)
    if len(trains) > 1:
        opens, closes = stretches.parts + 1j * opens, stretches.parts + 1j * closes
    first, last = np.searchsorted(late, opens), np.searchsorted(late, closes)
    if late is not keys:
        last = np.maximum(first, np.where(stretches.closed, np.searchsorted(keys, closes), last))
    inside = slice(first[0], last[0]) if len(first) == 1 else expand(first, last - first)
    sizes, times = last - first, (keys.imag if len(trains) > 1 else keys)[inside]
    if late is keys:
        return times, sizes, times
    starts, stops = np.repeat(stretches.starts, sizes), np.repeat(stretches.stops, sizes)
    binned = np.minimum((late.imag if len(trains) > 1 else late)[inside], np.maximum(stops, times))
    return binned, sizes, np.maximum(times, starts)


def _latest_meant(train: neo.SpikeTrain, seconds: np.ndarray) -> np.ndarray:
    """For times rounded to float32, the latest that each may stand for; else `seconds` itself.

    Half of the times on a bin's edge are rounded down, and would fall in the bin before.
    """
    if train.dtype == np.float32:
        step, start = float(in_seconds(train.units)), float(train.t_start.magnitude)
    elif isinstance(train.annotations.get(FLOAT32_STEP), float):
        step, start = train.annotations[FLOAT32_STEP], 0.0
    else:
        return seconds
    # Neo rounds t_start to float32 too, and every edge moves with it.
    of_start = 0.0 if start.is_integer() else float(np.spacing(np.float32(abs(start))))
    stored = np.abs(seconds / step).astype(np.float32)
    return seconds + (np.spacing(stored).astype(np.float64) + of_start) * (step / 2)


def _sorted_keys(arrays: Sequence[np.ndarray], unit: UnitId) -> np.ndarray:
    """Sorted times; for several parts, part + 1j * time, which NumPy orders by part, then time."""
    keys = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    if not np.isfinite(keys).all():
        raise ValueError(
            f"Unit {unit!r} has {np.count_nonzero(~np.isfinite(keys))} spike times that are NaN "
            "or infinite. Remove them, as in train[np.isfinite(train.magnitude)]."
        )
    if len(arrays) > 1:
        keys = np.repeat(np.arange(len(arrays)), [len(times) for times in arrays]) + 1j * keys
    return keys if (keys[1:] >= keys[:-1]).all() else np.sort(keys)


def _count(
    packed: list[np.ndarray], start: float, n_bins: int, bin_size: float, tolerance: float
) -> sparse.csr_matrix:
    """Units x bins. Elephant spends more on checking a train than on binning it, so several
    units go into one train, end to end, as far as the clock stays exact."""
    from elephant.conversion import BinnedSpikeTrain

    lanes = int(np.clip((_EXACT_BINS - abs(start) / bin_size) // n_bins, 1, len(packed)))
    # Elephant drops a last partial bin, so half a bin more keeps it whatever the rounding.
    stop = start + (lanes * n_bins + 0.5) * bin_size
    moved = [times + row % lanes * n_bins * bin_size for row, times in enumerate(packed)]
    trains = [
        neo.SpikeTrain(np.concatenate(moved[row : row + lanes]), stop, units=pq.s, t_start=start)
        for row in range(0, len(moved), lanes)
    ]
    ends = {"t_start": start * pq.s, "t_stop": stop * pq.s}
    binned = BinnedSpikeTrain(trains, bin_size=bin_size * pq.s, tolerance=tolerance, **ends)
    wide, openings = binned.sparse_matrix, np.arange(lanes, dtype=np.int32) * n_bins
    firsts = [
        low + wide.indices[low:high].searchsorted(openings) for low, high in pairwise(wide.indptr)
    ]
    row_start = np.append(np.concatenate(firsts)[: len(packed)], wide.nnz)
    return sparse.csr_matrix((wide.data, wide.indices % n_bins, row_start), (len(packed), n_bins))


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
