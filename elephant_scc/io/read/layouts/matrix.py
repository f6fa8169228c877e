"""A plain matrix: units beside times, padded spike times, or bins."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import Clock, all_whole, rises
from ..names import names_time, roles_by_value, roles_given, stated_time_unit, unit_in_name
from ..options import ReadOptions
from ..tables import table_of
from ..to_neo import Grid, make_signal
from ..units import Described
from .frames import are_frame_times, timed_frames
from .spike_table import from_table
from .vectors import from_named

_WIDEST_TABLE = 4  # So few columns without names are more likely a table of spikes than cells.
_FEWEST_FRAMES = 30  # A shorter column may rise evenly by chance, unless it is named as time.


class Matrix(NamedTuple):
    """Numbers, and what their source says of them."""

    values: np.ndarray
    name: str = "table"
    time_unit: str | None = None
    rate: float | None = None
    ids: Any = None
    id_axis: int | None = None
    """The axis that `ids` name."""


def check_shape(shape: tuple[int, ...], options: ReadOptions, unit_axis: int | None = None) -> None:
    """Refuse a matrix with too many units before it is read. Its layout may fix `unit_axis`."""
    limits.check_values(int(np.prod(shape, dtype=object)))
    axis = options.unit_axis if unit_axis is None else unit_axis
    if len(shape) == 2 and not options.select and min(shape):
        limits.check_units(min(shape) if axis is None else shape[axis])


def from_matrix(matrix: Matrix, options: ReadOptions) -> Any:
    """Spike trains or a signal."""
    values, name, is_given = matrix.values, matrix.name, options.unit_axis is not None
    axis = options.unit_axis if is_given else matrix.id_axis
    ids = matrix.ids if axis == matrix.id_axis else None
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name!r} holds {values.dtype} values. Save it as plain real numbers.")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"{name!r} has the shape {values.shape}, and a matrix of units and time is needed. "
            "Pass trials from Python, as a list of AnalogSignals."
        )
    clock, roles = Clock(matrix.time_unit or unit_in_name(name)), None
    columns = values if len(values) == 2 or 2 < len(values) < values.shape[1] else values.T
    if options.columns is not None:
        if len(columns) > 100:
            raise ValueError(f"columns needs a table of spikes, not the shape {columns.shape}.")
        roles = roles_given(options.columns, [""] * len(columns))
    elif len(columns) == 2 and axis is None and not np.isnan(columns).any():
        roles = roles_by_value(*columns)
    if roles is not None:
        notes.describe(f"columns {roles[0]} (unit) and {roles[1]} (time) of {name!r}")
        table = table_of({str(index): column for index, column in enumerate(columns)})
        return from_table(table, *roles, options, clock)
    for side in np.argsort(values.shape) if axis is None else [axis]:
        if (times := padded_times(values.T if side else values, options)) is not None:
            options.allow("a matrix of spike times", "table", "unit_axis", "time_unit")
            notes.describe(f"{name!r} as a {('row', 'column')[side]} of times for each unit")
            return from_named(range(len(times)) if ids is None else ids, times, options, clock)
    by_frame = values.T if axis == 0 or (axis is None and len(values) < values.shape[1]) else values
    if (is_given or min(values.shape) > _WIDEST_TABLE) and (clocks := clock_columns(by_frame, ids)):
        if not is_given:
            _refuse_table(np.delete(by_frame.T, clocks, axis=0), name)
        notes.warn(
            f"Series {clocks[0]} of {name!r} rises evenly, so it is taken to time the frames."
        )
        return from_frames(Matrix(by_frame, name, ids=ids), clocks, options, {})
    options.allow("a matrix of bins", "table", "unit_axis")
    if not is_given:
        _refuse_table(columns if ids is None else by_frame.T, name)
    rate, shape = options.rate(matrix.rate, f"the matrix {name!r} does not carry one"), values.shape
    if axis is None:
        axis = int(np.argmin(shape))
        advice = "Give unit_axis (--unit-axis in the command): 0 if each row is a unit, else 1."
        if max(shape) < 2 * min(shape):
            raise ValueError(f"Either axis of {name!r}, of shape {shape}, could be time. {advice}")
        if max(shape) < 5 * min(shape):
            notes.warn(f"{name!r}, of shape {shape}, is read as {min(shape)} units. {advice}")
        else:
            notes.add("The shorter axis is taken for the units.")
    notes.describe(f"{name!r} as bins at {rate:g} Hz, a {('row', 'column')[axis]} a unit")
    return make_signal(Grid(by_frame, rate), ids, name, options, {})


def from_frames(matrix: Matrix, clocks: list[int], options: ReadOptions, columns: Described) -> Any:
    """The columns beside the clocks as a signal. `columns` describes the clocks too."""
    options.allow("a table of frames", "table", "time_unit", "unit_axis")
    values, labels = matrix.values, matrix.ids
    shown = [f"column {i}" if labels is None else str(labels[i]) for i in clocks]
    cells = np.delete(np.arange(values.shape[1]), clocks).tolist()
    unit = stated_time_unit(shown[0]) or matrix.time_unit
    grid = timed_frames(values[:, cells], values[:, clocks[0]], shown[0], unit, options)
    notes.describe(f"{matrix.name!r} as frames at {grid.rate:g} Hz, timed by {shown[0]!r}")
    if len(clocks) > 1:
        notes.add(f"Not read as cells, since they rise evenly as well: {listed(shown[1:])}.")
    ids = None if labels is None else [labels[index] for index in cells]
    described = {key: [own[index] for index in cells] for key, own in columns.items()}
    return make_signal(grid, ids, matrix.name, options, described)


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


def clock_columns(values: np.ndarray, labels: Sequence[Any] | None = None) -> list[int]:
    """The columns that rise evenly, as no cell's activity does, with the best clock first.

    There are none if most columns rise, as those of spike times do.
    """
    head = values[:1000].astype(np.float64)
    names = [""] * head.shape[1] if labels is None else list(map(str, labels))
    rising = np.flatnonzero((head[1:] > head[:-1]).sum(axis=0) > 0.8 * (len(head) - 1))
    named = [index for index in rising if names_time(names[index])]
    if len(head) < _FEWEST_FRAMES or 2 * (len(rising) - len(named)) > len(names):
        rising = np.array(named, dtype=np.int64)
    clocks = [int(index) for index in rising if are_frame_times(values[:, index])]

    def rank(index: int) -> tuple[bool, bool, bool]:
        unit = stated_time_unit(names[index])
        is_time = unit != "samples" and (index in named or not all_whole(head[:, index]))
        return is_time, index in named, unit is not None

    return sorted(clocks, key=rank, reverse=True) if len(names) - len(clocks) > 1 else []
