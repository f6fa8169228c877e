"""The one path from a table to a recording: its rows are spikes or units, or its columns are."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import Clock
from ..names import (
    NAME_COLUMNS,
    meaning_of,
    names_time,
    roles_by_name,
    roles_by_value,
    roles_given,
    stated_time_unit,
    time_name,
    unit_in_title,
    words_of,
)
from ..options import ReadOptions
from ..tables import PARQUET_SUFFIXES, SHEET_SUFFIXES, Table, frame_table, load_table
from ..text import parse_numbers
from .frames import are_frame_times
from .matrix import from_wide
from .spike_table import from_table
from .vectors import from_described

_OTHER_MEANINGS = {"amplitude", "condition", "quality", "rate"}
_SUMMARIES = {"total", "sum", "mean", "average", "count", "grand total"}
_AXION = re.compile(r"time *\(s\),electrode", re.IGNORECASE)


def read_rows(path: Path, options: ReadOptions) -> Any:
    """A text table, a sheet or a Parquet file."""
    suffix = path.suffix.lower()
    kind = "a Parquet file" if suffix in PARQUET_SUFFIXES else "a text table"
    if suffix in SHEET_SUFFIXES:
        kind = "a sheet"
    else:
        options.allow(kind, "time_unit", "columns", "unit_axis")
    table = load_table(path, options.table, lambda head: check_head(head, options))
    if suffix == ".gdf" and not (options.time_unit or options.sampling_rate or any(table.names)):
        raise ValueError(
            "A .gdf file does not state its unit of time (NEST uses ms). Give time_unit."
        )
    return _from_any(table, replace(options, table=None), kind)


def from_data_frame(frame: Any, options: ReadOptions) -> Any:
    has_time = any(names_time(str(name)) for name in frame.columns)
    is_timed = frame.index.dtype.kind == "f" and are_frame_times(frame.index.to_numpy())
    if is_timed and not has_time and frame.index.name is None:
        frame = frame.rename_axis("time")  # As pynapple's TsdFrame.as_dataframe returns it.
    return _from_any(frame_table(frame), replace(options, table=None), "a DataFrame")


def check_head(head: Table, options: ReadOptions) -> None:
    """Refuse a long table of spikes whose first rows hold too many units."""
    roles = None if options.select else _roles(head, options, warns=False)
    if roles is not None:
        limits.check_units(max(head.rows[roles[0]].nunique(), 1))


def _from_any(table: Table, options: ReadOptions, kind: str) -> Any:
    if table.rows.empty or len(table.names) < 2:
        raise ValueError(
            f"No line has both a unit and a time: it has {len(table.rows):,} rows and the columns "
            f"{listed(table.names)}. Give one spike a row, in two columns."
        )
    rows, names = table.rows, table.names
    objects = rows.columns[rows.dtypes == "O"]
    ragged = [index for index in objects if isinstance(rows[index].iloc[0], list | np.ndarray)]
    time = time_name([names[index] for index in ragged])
    if time is not None:
        notes.describe(f"{kind} with a row for each unit")
        options.allow("a table of units", "time_unit")
        limits.check_trains(len(rows))
        columns = {names[i]: rows[i].tolist() for i in rows if np.isscalar(rows[i].iloc[0])}
        times = [np.asarray([] if own is None else own) for own in rows[names.index(time)]]
        if "obs_intervals" in names:
            notes.warn(
                "The column obs_intervals is not used, so unobserved time counts as silence. Pass "
                "the NWB file itself."
            )
        return from_described(times, columns, options, Clock(stated_time_unit(time)))
    if ragged:
        names = ["" if index in ragged else name for index, name in enumerate(names)]
        table = replace(table, rows=rows.copy(), names=names)
        table.rows[ragged] = 0
    # In Axion's spike lists, notes fill the first two columns.
    has_notes = not re.search("trial|unit|well|cluster|neuron", " ".join(names[:2]), re.IGNORECASE)
    if options.columns is None and has_notes and _AXION.fullmatch(",".join(names[2:4])):
        kind, rows = "an Axion spike list", rows[[2, 3]].dropna(how="all").set_axis([0, 1], axis=1)
        table = replace(table, rows=rows, names=names[2:4], as_typed=rows.get)
    roles = _roles(table, options)
    if roles is None:
        if (data := from_wide(table, options)) is not None:
            return data
        named = f" ({listed(filter(None, table.names))})" if any(table.names) else ""
        raise ValueError(
            f"It is unclear which of its {len(table.names)} columns{named} is the unit and which "
            f"the time. {NAME_COLUMNS} If each column of {kind} is a unit, give unit_axis=1."
        )
    options.allow(f"{kind} of spikes", "time_unit", "columns")
    if table.is_text:
        _refuse_other_lines(table, roles)
    shown = [repr(table.names[i]) if table.names[i] else f"column {i}" for i in roles]
    notes.describe(f"{kind}, by {shown[0]} (unit) and {shown[1]} (time)")
    stated = stated_time_unit(table.names[roles[1]]) or table.unit_below(roles[1])
    clock = Clock(stated or unit_in_title(table.title))
    return from_table(table, *roles, options, clock)


def _filled(table: Table) -> list[int]:
    """The columns that hold more than a few stray cells."""
    counts, total = table.rows.count(), len(table.rows)
    return list(counts.index[counts > min(0.1 * total + 1, total / 2)])


def _roles(table: Table, options: ReadOptions, warns: bool = True) -> tuple[int, int] | None:
    """The positions of the unit column and the time column, if it is a table of spikes."""
    if options.columns is not None:
        return roles_given(options.columns, table.names)
    roles = roles_by_name([*table.names, ""]) if any(table.names) else None
    if roles is not None or len(filled := _filled(table)) != 2:
        return roles
    # Two columns, of which at most one has a known name, which may be a mere title.
    names = [table.names[index] for index in filled]
    is_other = _OTHER_MEANINGS & set(words_of(" ".join(names)))
    if is_other or {"trial", "session"} & set(map(meaning_of, names)):
        return None
    pair = table.rows[filled].dropna()
    by_value = roles_by_value(*(parse_numbers(pair[i], False)[0] for i in filled))
    by_name = roles_by_name(names)
    roles = by_value or by_name
    if roles is None or by_name not in (None, roles):
        return None
    if warns and by_name and not (by_value and names_time(names[roles[1]])):
        notes.warn(
            f"The column {names[roles[0]]!r} is read as the unit and {names[roles[1]]!r} as the "
            "time. Confirm or change that with columns."
        )
    return filled[roles[0]], filled[roles[1]]


def _refuse_other_lines(table: Table, roles: tuple[int, int]) -> None:
    """A line with stray cells, or a last line of totals, is no spike."""
    used = {*_filled(table), *roles}
    for index, name in enumerate(table.names):
        cells = table.rows[index]
        if not name and index not in used and cells.notna().any():
            raise ValueError(
                f"Line {cells.first_valid_index()} has more cells than the other lines. If commas "
                "serve both as separator and as decimal mark, save the file with semicolons."
            )
        last = cells.iloc[-1]
        if str(last).strip().lower().rstrip(":") in _SUMMARIES and (cells == last).sum() == 1:
            raise ValueError(f"{table.place(-1)} is a summary ({last!r}), not a spike. Delete it.")
