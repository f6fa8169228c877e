"""pandas DataFrames: a row for each spike, a row for each unit, or a column for each unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..options import ReadOptions
from . import cell_arrays, matrix, spike_columns
from .column_meanings import meaning_of
from .frame_tables import clock_columns, from_frames
from .frame_times import are_frame_times
from .plausibility import Clock
from .spike_table import from_table
from .table_cells import SpikeTable, plain_label


def from_frame(frame: Any, options: ReadOptions, kind: str = "a DataFrame") -> Any:
    if frame.empty:
        raise ValueError(f"The table is empty: its shape is {frame.shape}. Give one spike a row.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    elif _is_timed_by_index(frame):
        frame = frame.rename_axis("time").reset_index()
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
    values: np.ndarray,
    labels: list[Any],
    name: str,
    options: ReadOptions,
    unit: str | None = None,
    columns: Mapping[str, Sequence[Any]] | None = None,
) -> Any | None:
    """A matrix with a column for each label, of which some may time or count the frames.

    None if the labels speak of a table with one spike a row. `columns` describes each column.
    """
    clocks = clock_columns(values, labels) if options.unit_axis != 0 else []
    others = [label for index, label in enumerate(labels) if index not in clocks]
    if any(spike_columns.labels_spikes(str(label)) for label in others) or len(others) < 2:
        return None
    if len({*others}) < len(others):
        raise ValueError(f"Some of its columns share a name: {listed(others)}. Rename them.")
    timed = [label for label in others if spike_columns.names_time(str(label))]
    if clocks and len(timed) < len(others) and (not timed or len(others) > 4):
        kept = [index for index, label in enumerate(labels) if label not in timed]
        if timed:
            notes.warn(f"Not read as cells, since they are named as times: {listed(timed)}.")
            values, labels = values[:, kept], [labels[index] for index in kept]
            clocks = [kept.index(index) for index in clocks]
        described = {key: [own[index] for index in kept] for key, own in (columns or {}).items()}
        return from_frames(values, clocks, labels, name, options, unit, described)
    if len(timed) == 1:
        _refuse_uneven_frames(timed[0], len(others) - 1)
        return None
    unit = spike_columns.unit_of_headers(others) or unit
    return matrix.from_matrix(values, name, options, (1, labels), unit)


def _refuse_uneven_frames(name: Any, n_others: int) -> None:
    if n_others > 4:
        raise ValueError(
            f"It could be frames of {n_others} cells, but {name!r} does not rise at a steady rate "
            "as their times would; correct it, or delete it and give sampling_rate. If each row is "
            f"a spike: {spike_columns.NAME_COLUMNS}"
        )


def _is_timed_by_index(frame: Any) -> bool:
    """As in what pynapple's TsdFrame.as_dataframe returns."""
    has_time = any(spike_columns.names_time(str(name)) for name in frame.columns)
    return (
        frame.index.dtype.kind == "f" and not has_time and are_frame_times(frame.index.to_numpy())
    )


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
