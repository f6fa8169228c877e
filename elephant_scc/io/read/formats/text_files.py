"""Text tables with a unit and a time on each line."""

import re
import tempfile
from pathlib import Path
from typing import Any

from ....core import limits
from .. import notes
from ..checks import check_text_size, listed
from ..containers.stored import HEAD
from ..layouts import spike_columns
from ..layouts.column_meanings import meaning_of, words_of
from ..layouts.plausibility import Clock
from ..layouts.spike_table import from_table
from ..layouts.table_cells import SpikeTable
from ..layouts.text_grid import read_grid
from ..layouts.text_header import Layout, find_layout
from ..options import ReadOptions
from ..text.cells import read_columns
from ..text.numbers import parse_numbers
from . import axion

_OTHER_MEANINGS = {"amplitude", "condition", "quality", "rate"}
_NOTE = re.compile(r"\x1a|```\w*|(#|%|//)(\s.*)?")
_SUMMARIES = {"total", "sum", "mean", "average", "count", "grand total"}


def read(path: Path, options: ReadOptions) -> Any:
    """The units of a table, in the order of their numbers or names."""
    options.allow("a text table", "time_unit", "columns", "unit_axis")
    check_text_size(path.stat().st_size)
    dialect = None if options.columns else axion.dialect_of(path)
    if dialect is None:
        return _read_table(path, options)
    with tempfile.TemporaryDirectory() as folder:
        axion.write_spikes(path, dialect, Path(folder, "spikes.tsv"))
        trains = _read_table(Path(folder, "spikes.tsv"), options)
    notes.describe("an Axion spike list")
    return trains


def _read_table(path: Path, options: ReadOptions) -> Any:
    layout = find_layout(path)
    roles = _roles(path, layout, options)
    if roles is None:
        return _read_other(path, layout, options)
    options.allow("a text table of spikes", "time_unit", "columns")
    unit, time = roles
    if path.stat().st_size > 40 * HEAD and not options.select:
        limits.check_units(max(_parse(path, layout, [unit], HEAD)[unit].nunique(), 1))
    rows = _read_rows(path, layout, [index for index in range(len(layout.names)) if index != time])
    rows = _spike_rows(rows, layout, unit, time)
    stated = _stated_unit(layout, time)
    if path.suffix.lower() == ".gdf" and not (stated or options.time_unit or options.sampling_rate):
        raise ValueError(
            "A .gdf file does not state its unit of time (NEST uses ms). Give time_unit."
        )
    if layout.dialect.encoding == "cp1252" and not all(
        str(one).isascii() for one in rows[unit].unique()
    ):
        notes.warn(
            "The file is not UTF-8, so the names of units are read as Windows-1252 and may be "
            "misspelt. Save it as UTF-8."
        )
    shown = [
        repr(layout.names[index]) if layout.names[index] else f"column {index}" for index in roles
    ]
    notes.describe(f"a table of spikes, by {shown[0]} (unit) and {shown[1]} (time)")
    return from_table(SpikeTable(rows, layout.names, Clock(stated), True), unit, time, options)


def _roles(path: Path, layout: Layout, options: ReadOptions) -> tuple[int, int] | None:
    """The positions of the unit column and the time column."""
    if options.columns is not None:
        return spike_columns.roles_given(options.columns, layout.names)
    return spike_columns.roles_by_name([*layout.names, ""]) or _guessed_roles(path, layout, options)


def _read_other(path: Path, layout: Layout, options: ReadOptions) -> Any:
    data = read_grid(path, layout, options)
    if data is None:
        shown = f" ({listed(filter(None, layout.names))})" if any(layout.names) else ""
        raise ValueError(
            f"It is unclear which of its {len(layout.filled)} columns{shown} is the unit and "
            f"which the time. {spike_columns.NAME_COLUMNS} If each column is a unit, give "
            "unit_axis=1."
        )
    return data


def _guessed_roles(path: Path, layout: Layout, options: ReadOptions) -> tuple[int, int] | None:
    """For two columns of which at most one has a known name, which may be a mere title."""
    names = [layout.names[index] for index in layout.filled]
    if len(names) != 2 or _OTHER_MEANINGS & set(words_of(" ".join(names))) or layout.is_ragged:
        return None
    if any(meaning_of(name) in ("trial", "session") for name in names):
        return None
    by_name, by_value = spike_columns.roles_by_name(names), _roles_by_value(path, layout)
    roles = by_value or by_name
    if roles is None or by_name not in (None, roles):
        return None
    if by_name and not (by_value and spike_columns.names_time(names[roles[1]])):
        notes.warn(
            f"The column {names[roles[0]]!r} is read as the unit and {names[roles[1]]!r} as the "
            "time. Confirm or change that with columns."
        )
    return layout.filled[roles[0]], layout.filled[roles[1]]


def _roles_by_value(path: Path, layout: Layout) -> tuple[int, int] | None:
    rows = _read_rows(path, layout, []).dropna(subset=layout.filled)
    first, second = (parse_numbers(rows[index], strict=False)[0] for index in layout.filled)
    return spike_columns.roles_by_value(first, second)


def _read_rows(path: Path, layout: Layout, labels: list[int]) -> Any:
    """The table below its header, indexed by line number. The columns `labels` are categories."""
    rows = _parse(path, layout, labels)
    unread = [index for index in rows if rows[index].dtype.kind not in "iuf"]
    if unread != labels:
        # pandas converts a column in chunks, which can leave it half numbers and half text.
        rows = _parse(path, layout, unread)
    limits.check_spikes(len(rows))
    return rows.astype(dict.fromkeys(labels, "category"))


def _parse(path: Path, layout: Layout, as_text: list[int], n_rows: int | None = None) -> Any:
    width, above = len(layout.names), layout.n_skipped
    return read_columns(
        path, layout.dialect, width, n_skipped=above, as_text=as_text, n_rows=n_rows
    )


def _spike_rows(rows: Any, layout: Layout, unit: int, time: int) -> Any:
    """Without empty rows and comments. Any other row that is no spike is refused."""
    rows = rows.dropna(how="all")
    if rows[0].dtype.kind == "O":
        comments = [cell for cell in rows[0].dropna().unique() if _NOTE.fullmatch(str(cell))]
        rows = rows[~rows[0].isin(comments)]
    if not len(rows):
        raise ValueError("It has no rows of spikes below its header. Export it again.")
    for index, name in enumerate(layout.names):
        stray = rows[index].notna()
        if not name and index not in (*layout.filled, unit, time) and stray.any():
            raise ValueError(
                f"Line {stray.idxmax()} has more cells than the other lines. If commas serve "
                "both as separator and as decimal mark, save the file with semicolons."
            )
    for index in rows:
        last = rows[index].iloc[-1]
        if str(last).strip().lower().rstrip(":") in _SUMMARIES and (rows[index] == last).sum() == 1:
            raise ValueError(
                f"Line {rows.index[-1]} is a summary ({last!r}), not a spike. Delete it."
            )
    return rows


def _stated_unit(layout: Layout, time: int) -> str | None:
    """The unit in the time column's header, else in the title."""
    own = spike_columns.stated_time_unit(layout.names[time])
    return own or spike_columns.unit_in_title(layout.preamble)
