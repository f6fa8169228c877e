"""Recordings in memory that are not Neo objects, told apart without importing their libraries."""

import numbers
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy import sparse

from ...core import limits
from ...core.times import in_seconds, to_seconds
from . import notes
from .clock import Clock
from .containers.stored import in_memory
from .formats.arrays import from_arrays
from .formats.libraries import from_sorting, from_ts_group, from_tsd_frame
from .layouts.matrix import Matrix, check_shape, from_matrix
from .layouts.table_layouts import from_data_frame
from .names import labels_spikes, names_time
from .options import ReadOptions, time_unit_of
from .text import plain_label
from .to_neo import from_unit_times
from .units import selected_rows

_READERS = {
    ("pynapple", "TsGroup"): from_ts_group,
    ("pynapple", "TsdFrame"): from_tsd_frame,
    ("spikeinterface.core", "BaseSorting"): from_sorting,
    ("spikeinterface.core", "SortingAnalyzer"): from_sorting,
    ("pandas", "DataFrame"): from_data_frame,
}


def is_instance(value: Any, module: str, name: str) -> bool:
    """Like isinstance, without importing a slow module that cannot have made the value."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def read_object(data: Any, options: ReadOptions) -> Any | None:
    """The data as Neo objects; None if it is that already, or nothing that can be read."""
    if reader := _reader_of(data):
        return reader(data, options)
    is_plain = type(data) in (np.ndarray, np.memmap) and data.dtype != object
    if (is_plain or sparse.issparse(data)) and data.ndim == 2 and options.given():
        check_shape(data.shape, options)
        return from_matrix(Matrix(in_memory(data).load(), "data"), options)
    trials = list(data) if _is_sequence(data) else []
    others = [trial for trial in trials if not _reader_of(trial)]
    # A trial without spikes may be no more than empty lists.
    is_blank = all(_is_sequence(one) and all(map(_is_empty_list, one)) for one in others)
    return _from_trials(trials, options) if len(others) < len(trials) and is_blank else None


def _reader_of(data: Any) -> Callable[[Any, ReadOptions], Any] | None:
    """For one recording, or one trial."""
    foreign = [reader for kind, reader in _READERS.items() if is_instance(data, *kind)]
    if foreign or _is_columns(data):
        return foreign[0] if foreign else _from_columns
    return _from_units if _is_units(data) else None


def _is_sequence(data: Any) -> bool:
    is_ragged = type(data) is np.ndarray and data.dtype == object and data.ndim > 0
    return isinstance(data, list | tuple) or is_ragged


def _is_empty_list(item: Any) -> bool:
    return isinstance(item, list | tuple) and not item


def _is_times(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return all(isinstance(time, numbers.Real) for time in item[:100])
    is_array = type(item) in (np.ndarray, np.memmap, pq.Quantity) and item.dtype != object
    is_series = is_instance(item, "pandas", "Series")
    return is_series or (is_array and item.ndim > 0 and item.squeeze().ndim < 2)


def _is_units(data: Any) -> bool:
    if is_instance(data, "pandas", "Series"):
        data = data.to_dict() if data.dtype == object else None
    if isinstance(data, Mapping):
        fits = [_is_times(one) or isinstance(one, neo.SpikeTrain) for one in data.values()]
        return bool(fits) and all(fits)
    if not _is_sequence(data) or not all(map(_is_times, data)):
        return False
    return any(len(item) or not isinstance(item, list | tuple) for item in data)


def _is_columns(data: Any) -> bool:
    """Whether a dict holds a vector of units beside one of times, as simulators' monitors do."""
    if not isinstance(data, Mapping) or not all(isinstance(key, str) for key in data):
        return False
    vectors = [key for key, item in data.items() if _is_vector(item)]
    timed = [key for key in vectors if names_time(key) and not re.search(r"\d", key)]
    others = [key for key in vectors if key not in timed]
    sizes = {len(data[key]) for key in timed}
    return any(
        labels_spikes(key) or (len(data[key]) in sizes and np.asarray(data[key]).dtype.kind in "iu")
        for key in (others if timed else ())
    )


def _from_columns(data: Mapping[str, Any], options: ReadOptions) -> Any:
    arrays = {}
    for key, item in data.items():
        if _is_vector(item) or isinstance(item, numbers.Real | str | np.ndarray):
            is_timed = isinstance(item, pq.Quantity) and names_time(key)
            values = in_seconds(item) if is_timed else np.asarray(item)
            if values.dtype == object:
                values = values.astype(str)
            is_brian = type(item).__module__.startswith("brian2")  # Its numbers are in SI units.
            stated = ({"units": "s"},) if is_timed or is_brian else ()
            arrays[key] = replace(in_memory(values), attributes=stated)
    return from_arrays(arrays, options)


def _is_vector(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return all(isinstance(one, numbers.Real | str) for one in item[:100])
    return getattr(item, "ndim", 0) == 1 and not isinstance(item, neo.SpikeTrain)


def _from_trials(trials: list[Any], options: ReadOptions) -> Any:
    """Bare times say nothing of a trial's limits. Trials that each have a clock of their own get
    the limits that cover them all."""
    is_foreign = any(_reader_of(one) not in (_from_units, None) for one in trials)
    held = (own for one in trials for _, own in _pairs(one))
    if is_foreign or any(isinstance(own, neo.SpikeTrain) for own in held):
        return [read_object(trial, options) for trial in trials]
    silent = [not any(len(times) for _, times in _pairs(trial)) for trial in trials]
    if all(silent):
        raise ValueError("No trial holds a spike. Check that these are the spike times.")
    parts = {n: _from_units(trial, options) for n, trial in enumerate(trials) if not silent[n]}
    ends = np.array([(float(part[0].t_start), float(part[0].t_stop)) for part in parts.values()])
    if np.median(ends[:, 0]) < np.quantile(ends[:, 1], 0.1) or any(silent):
        span = float(ends.min()), float(ends.max())
        notes.add(f"Trials are taken to run from {span[0]:g} s to {span[1]:g} s.")
        for train in (train for part in parts.values() for train in part):
            train.t_start, train.t_stop = span[0] * pq.s, span[1] * pq.s
    first = next(iter(parts.values()))
    return [parts.get(index) or [train[:0] for train in first] for index in range(len(trials))]


def _pairs(data: Any) -> list[tuple[Any, Any]]:
    return list(data.items() if hasattr(data, "items") else enumerate(data))


def _from_units(data: Any, options: ReadOptions) -> list[neo.SpikeTrain]:
    is_named, pairs = hasattr(data, "items"), _pairs(data)
    ids, items = [plain_label(key) for key, _ in pairs], [item for _, item in pairs]
    if len(set(ids)) < len(ids):
        raise ValueError("Some keys name the same unit. Give each unit one key.")
    options.allow("arrays of spike times", "time_unit")
    if not options.select:
        limits.check_units(len(items))
    notes.describe(f"a {'dict' if is_named else 'list'} of spike times")
    if all(isinstance(item, neo.SpikeTrain) for item in items):
        options.allow("spike trains")
        views = {ids[row]: items[row][:] for row in selected_rows(ids, {}, options.select)}
        for unit, view in views.items():
            view.annotations = {**view.annotations, "unit_id": unit}
        return list(views.values())
    with_unit = [isinstance(item, pq.Quantity) for item in items if len(item)]
    if not any(with_unit):
        if options.time_unit is None:
            raise TypeError(
                "The spike times are bare numbers. Give their unit as time_unit, as in "
                "time_unit='s', or pass Quantities or a neo.SpikeTrain for each unit."
            )
        return from_unit_times(ids, [np.asarray(item) for item in items], options, Clock())
    if not all(with_unit):
        raise TypeError("Some spike times are Quantities and some bare. Give all of them a unit.")
    units = {item.dimensionality.string: item.units for item in items if len(item)}
    for unit in units.values():
        to_seconds(unit, "The unit of the spike times")
    shared = time_unit_of(next(iter(units))) if len(units) == 1 else None
    times = [np.asarray(item) if shared or not len(item) else in_seconds(item) for item in items]
    return from_unit_times(ids, times, options, Clock(shared or "s"))
