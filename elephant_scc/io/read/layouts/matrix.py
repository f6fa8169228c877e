"""A plain matrix: units beside times, padded spike times, or bins."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..clock import Clock, rises
from ..names import roles_by_value, roles_given, unit_in_name
from ..options import ReadOptions
from ..to_neo import from_unit_times, selected_signal
from .frames import clock_columns, from_frames
from .spike_table import from_table, table_of
from .vectors import without_other_variables

_WIDEST_TABLE = 4  # So few columns without names are more likely a table of spikes than cells.


def check_shape(shape: tuple[int, ...], options: ReadOptions, unit_axis: int | None = None) -> None:
    """Refuse a matrix with too many units before it is read. Its layout may fix `unit_axis`."""
    limits.check_values(int(np.prod(shape, dtype=object)))
    axis = options.unit_axis if unit_axis is None else unit_axis
    if len(shape) == 2 and not options.select and min(shape):
        limits.check_units(min(shape) if axis is None else shape[axis])


def from_matrix(
    values: np.ndarray,
    name: str,
    options: ReadOptions,
    labels: tuple[int, Sequence[Any]] | None = None,
    unit: str | None = None,
    stated_rate: float | None = None,
) -> Any:
    """Spike trains or a signal. `labels` gives the axis of the units and their ids, where the
    layout shows them, and `unit` is that of the times."""
    axis_given, ids = options.unit_axis is not None, None
    if labels is not None and options.unit_axis in (None, labels[0]):
        options, ids = replace(options, unit_axis=labels[0]), labels[1]
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name!r} holds {values.dtype} values. Save it as plain real numbers.")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"{name!r} has the shape {values.shape}, and a matrix of units and time is needed. "
            "Pass trials from Python, as a list of AnalogSignals."
        )
    clock = Clock(unit or unit_in_name(name))
    columns = values if values.shape[0] == 2 or 2 < len(values) < values.shape[1] else values.T
    roles = _column_roles(columns, options)
    if roles is not None:
        notes.describe(f"columns {roles[0]} (unit) and {roles[1]} (time) of {name!r}")
        table = table_of({str(index): column for index, column in enumerate(columns)})
        return from_table(table, *roles, options, clock)
    for axis in np.argsort(values.shape) if options.unit_axis is None else [options.unit_axis]:
        times = padded_times(values.T if axis else values, options)
        if times is not None:
            options.allow("a matrix of spike times", "table", "unit_axis", "time_unit")
            notes.describe(f"{name!r} as a {('row', 'column')[axis]} of times for each unit")
            if ids is not None:
                ids, times = without_other_variables(list(ids), times, options)
            return from_unit_times(range(len(times)) if ids is None else ids, times, options, clock)
    by_frame = values.T if options.unit_axis == 0 else values
    by_frame = values.T if options.unit_axis is None and len(values) < values.shape[1] else by_frame
    if (axis_given or min(values.shape) > _WIDEST_TABLE) and (
        clocks := clock_columns(by_frame, ids)
    ):
        if not axis_given:
            _refuse_table(np.delete(by_frame.T, clocks, axis=0), name)
        notes.warn(
            f"Series {clocks[0]} of {name!r} rises evenly, so it is taken to time the frames."
        )
        return from_frames(by_frame, clocks, ids, name, options)
    options.allow("a matrix of bins", "table", "unit_axis")
    if not axis_given:
        _refuse_table(columns if labels is None else values.T if labels[0] else values, name)
    rate = options.rate(stated_rate, f"the matrix {name!r} does not carry one")
    axis = _unit_axis(values.shape, name, options)
    notes.describe(f"{name!r} as bins at {rate:g} Hz, a {('row', 'column')[axis]} a unit")
    return selected_signal(values if axis else values.T, ids, rate, name, options)


def padded_times(by_unit: np.ndarray, options: ReadOptions) -> list[np.ndarray] | None:
    """Each row without its padding of NaN or zero, if the rows rise as spike times do."""
    known_as_times = options.time_unit == "samples" or (
        options.time_unit and not options.sampling_rate
    )
    times, n_steps, n_rises, longest, falls = [], 0, 0, 0, False
    for row in by_unit[: limits.MAX_UNITS + 1]:
        times.append(np.trim_zeros(row[~np.isnan(row)], "b"))
        own = times[-1]
        own = own[own != own[-1]] if len(own) and own[-1] < 0 and own[-1] % 1 == 0 else own
        if not known_as_times and (own[1:] < own[:-1]).any():
            # A clock that restarts is for the checks on times to report, if these are times.
            falls = True
            if len(own) > 20 and np.mean(own[1:] > own[:-1]) < 0.6:
                return None
        n_steps, longest = n_steps + max(len(own) - 1, 0), max(longest, len(own))
        n_rises += max(len(np.unique(own)) - 1, 0)
    if falls:
        missing = np.isnan(by_unit)
        is_ragged = (missing[:, 1:] >= missing[:, :-1]).all() and len(set(missing.sum(1))) > 2
        if not is_ragged or np.concatenate([own[1:] > own[:-1] for own in times]).mean() <= 0.7:
            return None
    long_enough = longest >= (3 if options.sampling_rate is None else 10)
    if n_rises <= 0.9 * n_steps or not (long_enough or known_as_times):
        return None
    limits.check_units(len(by_unit))
    return times


def _column_roles(columns: np.ndarray, options: ReadOptions) -> tuple[int, int] | None:
    """Which column is the unit and which the time, if the matrix is a table of spikes."""
    if options.columns is not None:
        if len(columns) > 100:
            raise ValueError(f"columns needs a table of spikes, not the shape {columns.shape}.")
        return roles_given(options.columns, [""] * len(columns))
    if len(columns) != 2 or options.unit_axis is not None or np.isnan(columns).any():
        return None
    return roles_by_value(*columns)


def _refuse_table(columns: np.ndarray, name: str) -> None:
    """No unit's activity only ever rises, but the times, units or trials of a sorted table do."""
    for index in {0, 1, 2, 3, len(columns) - 1} & set(range(len(columns))):
        own = columns[index]
        if len(own) >= 30 and rises(own) and len(np.unique(own)) > 2:
            raise ValueError(
                f"It is unclear which kind of matrix {name!r} is: number {index} of its "
                f"{len(columns)} series only rises, as times or labels do. For one spike a row, "
                "give columns, as in columns=(0, 1). For bins, remove it if it is no unit; else "
                "give unit_axis."
            )


def _unit_axis(shape: tuple[int, ...], name: str, options: ReadOptions) -> int:
    if options.unit_axis is not None:
        return options.unit_axis
    advice = "Give unit_axis (--unit-axis in the command): 0 if each row is a unit, else 1."
    if max(shape) < 2 * min(shape):
        raise ValueError(f"Either axis of {name!r}, of shape {shape}, could be time. {advice}")
    if max(shape) < 5 * min(shape):
        notes.warn(f"{name!r}, of shape {shape}, is read as {min(shape)} units. {advice}")
    else:
        notes.add("The shorter axis is taken for the units.")
    return int(np.argmin(shape))
