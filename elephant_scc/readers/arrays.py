"""Recordings kept as arrays: a matrix of bins, spike times by unit, or units beside times."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ..core import limits
from . import spike_columns
from .array_files import Stored, open_arrays
from .checks import choose, listed
from .read_options import ReadOptions
from .selection import selected_rows
from .units import make_signal, make_trains, split_by_unit

_NEURAL = re.compile(r"neur|spik|spk|deconv|count|raster", re.IGNORECASE)


def read(path: Path, options: ReadOptions, want: str | None) -> Any:
    """Spike trains if the file holds times, and a signal if it holds a matrix of bins."""
    with open_arrays(path) as arrays:
        if path.suffix.lower() == ".mat" and "block/segments" in arrays:
            from . import neo_files

            return neo_files.read(path, options, want)
        pair = _vector_pair(arrays, options, want)
        if pair is not None:
            options.allow("arrays of units and times", "columns", "time_unit")
            limits.check_spikes(arrays[pair[1]].size)
            return _from_pairs(arrays[pair[0]].load(), arrays[pair[1]].load(), pair[1], options)
        name = _choose_matrix(arrays, options)
        values = arrays[name].load()
        if arrays[name].is_cells:
            options.allow("a cell array of spike times", "table", "time_unit")
            return _from_times(range(values.size), _cells(values, name), name, options)
    return _from_matrix(_numeric(values, name), name, options)


def _vector_pair(
    arrays: dict[str, Stored], options: ReadOptions, want: str | None
) -> tuple[str, str] | None:
    """The names of a vector of units and a vector of times, if the file is laid out so."""
    names = [
        name
        for name, stored in arrays.items()
        if stored.size == max(stored.shape, default=0) and not stored.is_cells
    ]
    if options.table is not None or len(names) < 2 or want == "signal":
        return None
    if options.columns is not None:
        roles: tuple[int, int] | None = spike_columns.roles_given(options.columns, names)
    else:
        # The blank name keeps one telling name from settling the role of the other.
        roles = spike_columns.roles_by_name([name.split("/")[-1] for name in names] + [""])
    if roles is None:
        return None
    unit, time = names[roles[0]], names[roles[1]]
    if arrays[unit].size == arrays[time].size:
        return unit, time
    if options.columns is None and _matrices(arrays):
        return None
    raise ValueError(
        f"{unit!r} has {arrays[unit].size:,} values and {time!r} has {arrays[time].size:,}. "
        "They need one value for each spike."
    )


def _matrices(arrays: dict[str, Stored]) -> list[str]:
    return [
        name
        for name, stored in arrays.items()
        if stored.is_cells or (len(stored.shape) == 2 and min(stored.shape) > 1)
    ]


def _choose_matrix(arrays: dict[str, Stored], options: ReadOptions) -> str:
    if options.table is not None or len(arrays) == 1:
        return choose({name: name for name in arrays}, options.table, "array")
    matrices = _matrices(arrays)
    if not matrices:
        shapes = listed(f"{name} {stored.shape}" for name, stored in arrays.items())
        raise ValueError(
            f"It holds no matrix of units and time (its arrays: {shapes}). For a vector of units "
            "and a vector of times, name the two with columns (--columns in the command)."
        )
    neural = [name for name in matrices if _NEURAL.search(name.split("/")[-1])]
    if len(matrices) > 1 and len(neural) == 1:
        warnings.warn(
            f"Reading {neural[0]!r}, one of {len(matrices)} matrices. Choose another with table.",
            stacklevel=2,
        )
        return neural[0]
    return choose({name: name for name in matrices}, None, "matrix")


def _numeric(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name!r} holds {values.dtype} values. Save it as plain real numbers.")
    return values


def _cells(cells: np.ndarray, name: str) -> list[np.ndarray]:
    if cells.squeeze().ndim > 1 or any(
        cell.size > max(cell.shape, default=1) for cell in cells.flat
    ):
        raise ValueError(
            f"The cell array {name!r} must be one row of cells, each a vector with one unit's "
            "spike times. Save it so, or choose another with table."
        )
    return [_numeric(np.ravel(cell), name) for cell in cells.flat]


def _from_matrix(values: np.ndarray, name: str, options: ReadOptions) -> Any:
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"{name!r} has the shape {values.shape}, and a matrix of units and time is needed. "
            "Pass trials from Python, as a list of AnalogSignals."
        )
    roles = _pair_roles(values, options)
    if roles is not None:
        columns = values.T if values.shape[1] == 2 else values
        return _from_pairs(columns[roles[0]], columns[roles[1]], name, options)
    for axis in np.argsort(values.shape) if options.unit_axis is None else [options.unit_axis]:
        times = _padded_times(values.T if axis else values, options)
        if times is not None:
            options.allow("a matrix of spike times", "table", "unit_axis", "time_unit")
            return _from_times(range(len(times)), times, name, options)
    options.allow("a matrix of bins", "table", "unit_axis")
    rate = options.rate(None, f"the matrix {name!r} does not carry one")
    values = values if _unit_axis(values.shape, name, options) else values.T
    ids = selected_rows(range(values.shape[1]), {}, options.select)
    values = values[:, ids] if options.select else values
    return make_signal(
        values.view(np.uint8) if values.dtype == bool else values, ids, rate, name=name
    )


def _pair_roles(values: np.ndarray, options: ReadOptions) -> tuple[int, int] | None:
    """Which of two columns is the unit and which the time, if the matrix is such a table."""
    if options.columns is not None:
        n_columns = 2 if 2 in values.shape else values.shape[1]
        if n_columns != 2:
            raise ValueError(
                f"columns needs a matrix of two columns, not the shape {values.shape}."
            )
        return spike_columns.roles_given(options.columns, ["", ""])
    if 2 not in values.shape or options.unit_axis is not None or np.isnan(values).any():
        return None
    return spike_columns.roles_by_value(*(values.T if values.shape[1] == 2 else values))


def _padded_times(by_unit: np.ndarray, options: ReadOptions) -> list[np.ndarray] | None:
    """Each row without its padding of NaN or zero, if the rows rise as spike times do."""
    known_as_times = options.time_unit == "samples" or (
        options.time_unit and not options.sampling_rate
    )
    times = []
    for row in by_unit[: limits.MAX_UNITS + 1]:
        own = np.trim_zeros(row[~np.isnan(row)], "b")
        if not known_as_times and (own[1:] < own[:-1]).any():
            return None
        times.append(own)
    n_steps = sum(max(len(own) - 1, 0) for own in times)
    n_rises = sum(max(len(np.unique(own)) - 1, 0) for own in times)
    long_enough = max(map(len, times)) >= (3 if options.sampling_rate is None else 10)
    if n_rises <= 0.9 * n_steps or not (long_enough or known_as_times):
        return None
    limits.check_units(len(by_unit))
    return times


def _unit_axis(shape: tuple[int, ...], name: str, options: ReadOptions) -> int:
    if options.unit_axis is not None:
        return options.unit_axis
    advice = "Give unit_axis (--unit-axis in the command): 0 if each row is a unit, else 1."
    if max(shape) < 2 * min(shape):
        raise ValueError(f"Either axis of {name!r}, of shape {shape}, could be time. {advice}")
    if max(shape) < 5 * min(shape):
        warnings.warn(
            f"{name!r}, of shape {shape}, is read as {min(shape)} units. {advice}", stacklevel=2
        )
    return int(np.argmin(shape))


def _from_pairs(
    labels: np.ndarray, times: np.ndarray, name: str, options: ReadOptions
) -> list[neo.SpikeTrain]:
    labels, times = labels.ravel(), _numeric(times, name).ravel()
    if np.isnan(times).any() or (labels.dtype.kind == "f" and np.isnan(labels).any()):
        raise ValueError("Some of its units or times are NaN. Remove those spikes.")
    if labels.dtype.kind not in "iufSUO":
        raise ValueError(f"Its units are {labels.dtype} values. Save them as numbers or names.")
    return _from_times(*split_by_unit(labels, times), name, options)


def _from_times(
    ids: Sequence[Any], times: list[np.ndarray], name: str, options: ReadOptions
) -> list[neo.SpikeTrain]:
    limits.check_spikes(sum(map(len, times)))
    # Only the name of a time says its unit: a matrix called "ms1" or "h" may be anything.
    leaf = name.split("/")[-1]
    stated = spike_columns.stated_time_unit(leaf) if spike_columns.names_time(leaf) else None
    step = spike_columns.seconds_per_step(times, stated, options)
    seconds = times if step == 1 else [own.astype(np.float64) * step for own in times]
    trains = make_trains(ids, seconds, select=options.select)
    spike_columns.warn_if_not_seconds(trains, stated, options)
    return trains
