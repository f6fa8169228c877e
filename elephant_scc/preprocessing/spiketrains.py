"""Spike trains, continuous or in trials, to a binned recording."""

import warnings
from collections.abc import Sequence

import neo
import numpy as np

from ..core import limits, spans
from ..core.identity import choose_ids, trial_order
from ..core.recording import Recording, UnitId
from ..core.times import in_seconds, warn_of_coarse_times
from ..core.workers import Workers
from .binning import bin_spikes
from .stretches import Window, choose_stretches

Trains = Sequence[neo.SpikeTrain]


def from_spiketrains(
    parts: Sequence[Trains],
    bin_size: float | None,
    window: Window,
    in_trials: bool,
    workers: Workers,
) -> Recording:
    """Bin one list of trains for each trial, or a single list for a continuous recording."""
    if bin_size is None:
        raise TypeError("Spike times need a bin_size. Give one, as in bin_size=10 * pq.ms.")
    limits.check_units(len(parts[0]))
    limits.check_spikes(sum(train.size for part in parts for train in part))
    parts, unit_ids = _aligned(parts)
    observed = _observed(parts, unit_ids)
    stretches = choose_stretches(observed, window, in_trials)
    limits.check_bins(float((stretches.stops - stretches.starts).sum()) / bin_size, bin_size)
    for dtype in {train.dtype for part in parts for train in part}:
        warn_of_coarse_times(
            dtype, np.abs([stretches.starts, stretches.stops]).max(), bin_size / 20
        )
    return bin_spikes(list(zip(*parts, strict=True)), unit_ids, stretches, bin_size, workers)


def _aligned(parts: Sequence[Trains]) -> tuple[list[Trains], tuple[UnitId, ...]]:
    """The trains of every trial in one order, and their ids."""
    stated = [[train.annotations.get("unit_id") for train in part] for part in parts]
    names = [[train.name for train in part] for part in parts]
    orders = trial_order(stated, names)
    ordered: list[Trains] = [
        [part[index] for index in order] for part, order in zip(parts, orders, strict=True)
    ]
    return ordered, choose_ids(stated[0], names[0])


def _observed(parts: Sequence[Trains], unit_ids: Sequence[UnitId]) -> list[np.ndarray]:
    """For each part, the spans in which every unit was observed."""
    observed = []
    notes: dict[str, str] = {}
    for part in parts:
        whole = _covering_span(part, unit_ids, notes)
        observed.append(_shared_time(part, unit_ids, whole, notes))
    for note in notes.values():
        warnings.warn(note, stacklevel=2)
    return observed


def _covering_span(trains: Trains, unit_ids: Sequence[UnitId], notes: dict[str, str]) -> np.ndarray:
    ends = np.array([(in_seconds(train.t_start), in_seconds(train.t_stop)) for train in trains])
    if not np.isfinite(ends).all():
        unit = int(np.argmin(np.isfinite(ends).all(axis=1)))
        raise ValueError(
            f"Unit {unit_ids[unit]!r} runs from {ends[unit, 0]} s to {ends[unit, 1]} s. Give it "
            "a finite t_start and t_stop."
        )
    start, stop = ends[:, 0].min(), ends[:, 1].max()
    if np.ptp(ends, axis=0).max() > max(1e-9, 1e-7 * (stop - start)):
        notes.setdefault(
            "limits",
            "The spike trains differ in t_start or t_stop, so the span that covers them all is "
            f"used ({start:g} s to {stop:g} s). Units count as silent outside their own limits; "
            "set t_start and t_stop to leave that time out.",
        )
    return np.array([[start, stop]])


def _shared_time(
    trains: Trains, unit_ids: Sequence[UnitId], whole: np.ndarray, notes: dict[str, str]
) -> np.ndarray:
    own = {
        unit: spans.cut(stated, whole)[0]
        for unit, stated in zip(unit_ids, map(spans.annotated_observed, trains), strict=True)
        if stated is not None
    }
    if not own:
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
        notes.setdefault(
            "observed",
            f"The units were observed at different times, so only the {kept:g} s of {total:g} s "
            f"that all of them share is used. {remedy}",
        )
    return shared
