"""pandas DataFrames: a row for each spike, a row for each unit, or a column for each unit."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core import limits
from .. import notes
from ..checks import listed
from ..options import SECONDS_PER_UNIT, ReadOptions
from . import cell_arrays, matrix, spike_columns
from .column_meanings import meaning_of
from .frame_times import on_grid
from .plausibility import Clock
from .spike_table import from_table
from .table_cells import SpikeTable, plain_label


def from_frame(frame: Any, options: ReadOptions, kind: str = "a DataFrame") -> Any:
    if frame.empty:
        raise ValueError(f"The table is empty: its shape is {frame.shape}. Give one spike a row.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names = [str(name).strip() for name in frame.columns]
    rows = frame.set_axis(range(len(names)), axis=1)
    ragged = [index for index in rows if isinstance(rows[index].iloc[0], list | np.ndarray)]
    time = spike_columns.time_name([names[index] for index in ragged])
    if time is not None:
        notes.describe(f"{kind} with a row for each unit")
        return _from_unit_rows(rows, names, names.index(time), ragged, options)
    roles = _roles(rows, names, options)
    if roles is None:
        return _from_unit_columns(rows, names, options, kind)
    options.allow("a table of spikes", "table", "time_unit", "columns")
    notes.describe(f"{kind}, by {names[roles[0]]!r} (unit) and {names[roles[1]]!r} (time)")
    for index in ragged:
        rows[index], names[index] = 0, ""
    clock = Clock(spike_columns.stated_time_unit(names[roles[1]]))
    return from_table(SpikeTable(rows, names, clock), *roles, options)


def from_labelled(
    values: np.ndarray, labels: list[Any], name: str, options: ReadOptions, unit: str | None = None
) -> Any | None:
    """A matrix with a column for each label, of which one may be the time of each frame.

    None if the labels speak of a table with one spike a row.
    """
    timed = [i for i, label in enumerate(labels) if spike_columns.names_time(str(label))]
    others = [label for index, label in enumerate(labels) if timed != [index]]
    if any(spike_columns.labels_spikes(str(label)) for label in others) or len(others) < 2:
        return None
    if len({*others}) < len(others):
        raise ValueError(f"Some of its columns share a name: {listed(others)}. Rename them.")
    if len(timed) != 1:
        unit = spike_columns.unit_of_headers(others) or unit
        return matrix.from_matrix(values, name, options, (1, others), unit)
    stamps = values[:, timed[0]].astype(np.float64)
    steps = np.diff(stamps)
    if not len(steps) or not np.mean(np.abs(steps / np.median(steps) - 1) < 0.2) > 0.9:
        return None
    options.allow("a table of frames", "table", "time_unit")
    unit = spike_columns.stated_time_unit(str(labels[timed[0]])) or unit or options.time_unit
    if unit == "samples" or (unit is None and (stamps % 1 == 0).all()):
        stamps = stamps / options.rate(None, f"{labels[timed[0]]!r} may count frames")
    else:
        stamps = stamps * SECONDS_PER_UNIT[unit or "s"]
    values, stated, start = on_grid(np.delete(values, timed[0], axis=1), stamps)
    rate = options.rate(stated, "its times do not give one")
    notes.describe(f"{name!r} as frames at {rate:g} Hz, timed by {labels[timed[0]]!r}")
    return matrix.selected_signal(values, others, rate, name, options, start=start)


def _roles(rows: Any, names: list[str], options: ReadOptions) -> tuple[int, int] | None:
    if options.columns is not None:
        return spike_columns.roles_given(options.columns, names)
    roles = spike_columns.roles_by_name([*names, "", ""])
    is_pair = len(names) == 2 and all(rows[index].dtype.kind in "iuf" for index in rows)
    if roles is None and is_pair and not any(map(meaning_of, names)):
        pair = [rows[index].to_numpy(dtype=np.float64) for index in rows]
        if not np.isnan(pair).any():
            roles = spike_columns.roles_by_value(*pair)
    return roles


def _from_unit_rows(
    rows: Any, names: list[str], time: int, ragged: list[int], options: ReadOptions
) -> Any:
    options.allow("a table of units", "table", "time_unit")
    limits.check_trains(len(rows))
    plain = [i for i in rows if i not in ragged and np.isscalar(rows[i].iloc[0])]
    columns = {names[index]: rows[index].tolist() for index in plain}
    times = [np.asarray([] if own is None else own) for own in rows[time]]
    if "obs_intervals" in names:
        notes.warn(
            "The column obs_intervals is not used, so unobserved time counts as silence. Pass the "
            "NWB file itself."
        )
    clock = Clock(spike_columns.stated_time_unit(names[time]))
    return cell_arrays.from_described(times, columns, options, clock)


def _from_unit_columns(rows: Any, names: list[str], options: ReadOptions, kind: str) -> Any:
    data = None
    if all(dtype.kind in "biuf" for dtype in rows.dtypes):
        matrix.check_shape(rows.shape, options)
        values = rows.to_numpy(dtype=np.float32 if (rows.dtypes == "f4").all() else np.float64)
        if names == list(map(str, range(len(names)))):
            return matrix.from_matrix(values, kind, options)
        labels = [plain_label(name, is_text=True) for name in names]
        data = from_labelled(values, labels, kind, replace(options, table=None))
    if data is None:
        raise ValueError(
            f"It is unclear which of the columns ({listed(names)}) is the unit and which the "
            f"time. {spike_columns.NAME_COLUMNS}"
        )
    return data
