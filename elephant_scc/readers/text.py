"""Text tables with a unit and a time on each line."""

import re
import warnings
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ..core import limits
from ..core.recording import UnitId
from . import spike_columns
from .checks import check_text_size, listed
from .read_options import ReadOptions
from .selection import selected_rows
from .text_layout import WHITESPACE, Layout, find_layout
from .text_numbers import parse_numbers, trimmed
from .units import make_trains, natural_key, split_by_unit

_OWN_CLOCK = {"trial", "trials", "session", "sweep", "repetition"}
_OWN_NUMBERING = {"channel", "tetrode", "shank", "electrode", "probe"}
_OTHER_MEANINGS = {"amplitude", "condition", "quality", "rate", *_OWN_CLOCK}
_MISSING = {"", "na", "nan", "n/a", "#n/a", "null"}
_NOTE = re.compile(r"\x1a|(#|%|//)(\s.*)?")
_SUMMARIES = {"total", "sum", "mean", "average", "count", "grand total"}


def read(path: Path, options: ReadOptions, want: str | None) -> list[neo.SpikeTrain]:
    """The units of a table, in the order of their numbers or names."""
    options.allow("a text table", "time_unit", "columns")
    check_text_size(path.stat().st_size)
    layout = find_layout(path)
    unit, time = _roles(path, layout, options)
    rows = _read_rows(path, layout, [index for index in range(len(layout.names)) if index != time])
    rows = _selected(_spike_rows(rows, layout, unit, time), layout, unit, options)
    times, written = _times(rows[time])
    ids, codes = _unit_codes(rows[unit], layout)
    _check_other_columns(rows, layout, (unit, time), times, options)
    stated = written or _stated_unit(layout, time)
    if path.suffix.lower() == ".gdf" and not (stated or options.time_unit or options.sampling_rate):
        raise ValueError(
            "A .gdf file does not state its unit of time (NEST uses ms). Give time_unit."
        )
    times = times * spike_columns.seconds_per_step([times], stated, options)
    by_id = {name: value for name, value in (options.select or {}).items() if name == "unit_id"}
    trains = make_trains(ids, split_by_unit(codes, times)[1], select=by_id)
    spike_columns.warn_if_not_seconds(trains, stated, options)
    return trains


def _roles(path: Path, layout: Layout, options: ReadOptions) -> tuple[int, int]:
    """The positions of the unit column and the time column."""
    if options.columns is not None:
        return spike_columns.roles_given(options.columns, layout.names)
    names = layout.names
    roles = spike_columns.roles_by_name([*names, ""]) or _guessed_roles(path, layout)
    if roles is None:
        shown = f" ({listed(filter(None, names))})" if any(names) else ""
        raise ValueError(
            f"It is unclear which of its {len(layout.filled)} columns{shown} is the unit and "
            f"which the time; one spike a line is expected. {spike_columns.NAME_COLUMNS}"
        )
    return roles


def _guessed_roles(path: Path, layout: Layout) -> tuple[int, int] | None:
    """For two columns of which at most one has a telling name, which may be a mere title."""
    names = [layout.names[index] for index in layout.filled]
    if len(names) != 2 or _OTHER_MEANINGS & set(spike_columns.words_of(" ".join(names))):
        return None
    by_name, by_value = spike_columns.roles_by_name(names), _roles_by_value(path, layout)
    roles = by_value or by_name
    if roles is None or by_name not in (None, roles):
        return None
    if by_name and not (by_value and spike_columns.names_time(names[roles[1]])):
        warnings.warn(
            f"The column {names[roles[0]]!r} is read as the unit and {names[roles[1]]!r} as the "
            "time. Confirm or change that with columns.",
            stacklevel=2,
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
    rows.index += layout.n_skipped + 1
    return rows.astype(dict.fromkeys(labels, "category"))


def _parse(path: Path, layout: Layout, as_text: list[int]) -> Any:
    import pandas as pd

    # Before 3.1, pandas may get the last digit wrong unless asked; since then it warns if asked.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)

    with path.open(encoding=layout.encoding, errors="replace") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        for _ in range(layout.n_skipped):
            file.readline()
        try:
            return pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == WHITESPACE else layout.separator,
                names=range(len(layout.names)),
                dtype=dict.fromkeys(as_text, object),
                decimal=layout.decimal,
                index_col=False,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
                **({} if is_exact else {"float_precision": "round_trip"}),
            )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            raise ValueError(_uneven(error, layout)) from error


def _uneven(error: Exception, layout: Layout) -> str:
    found = re.search(r"in line (\d+), saw (\d+)", str(error))
    if found is None:
        return "Its lines differ in their number of cells, or a quote is left open. Correct them."
    return (
        f"Line {int(found[1]) + layout.n_skipped} has {found[2]} cells where "
        f"{len(layout.names)} are expected. Correct or delete it."
    )


def _spike_rows(rows: Any, layout: Layout, unit: int, time: int) -> Any:
    """Without empty rows and comments. Any other row that is no spike is refused."""
    rows = rows.dropna(how="all")
    if rows[0].dtype.kind == "O":
        notes = [cell for cell in rows[0].dropna().unique() if _NOTE.fullmatch(str(cell))]
        rows = rows[~rows[0].isin(notes)]
    if not len(rows):
        raise ValueError("It has no rows of spikes below its header. Export it again.")
    for index, name in enumerate(layout.names):
        stray = rows[index].notna()
        if not name and index not in (*layout.filled, unit, time) and stray.any():
            raise ValueError(
                f"Line {stray.idxmax()} has more cells than the other lines. If commas serve "
                "both as separator and as decimal mark, save the file with semicolons."
            )
    last = str(rows[unit].iloc[-1]).strip()
    if last.lower().rstrip(":") in _SUMMARIES:
        raise ValueError(f"Line {rows.index[-1]} is a summary ({last!r}), not a spike. Delete it.")
    return rows


def _selected(rows: Any, layout: Layout, unit: int, options: ReadOptions) -> Any:
    """The rows that `select` keeps by the table's own columns."""
    for name, wanted in (options.select or {}).items():
        if name == "unit_id":
            continue
        known = list(filter(None, layout.names))
        cells = rows[layout.names.index(name) if name in known else unit]
        values = cells.dropna().unique().tolist()
        kept = selected_rows(values, dict.fromkeys(known, values), {name: wanted})
        rows = rows[cells.isin([values[index] for index in kept])]
    return rows


def _times(cells: Any) -> tuple[np.ndarray, str | None]:
    times, unit = parse_numbers(cells)
    bad = np.flatnonzero(~np.isfinite(times))
    if bad.size:
        cell = cells.iloc[bad[0]]
        found = "nothing" if cell != cell else repr(str(cell))[:60]
        raise ValueError(
            f"Line {cells.index[bad[0]]} has {found} for a time, where a finite number is "
            "expected. Correct or delete it."
        )
    return times, unit


def _unit_codes(cells: Any, layout: Layout) -> tuple[list[UnitId], np.ndarray]:
    """The distinct units in order, and the position of each row's unit among them."""
    if cells.isna().any():
        raise ValueError(f"Line {cells.isna().idxmax()} has no unit. Give every spike its unit.")
    cells = cells.cat.remove_unused_categories()
    if len(cells.cat.categories) > 0.9 * len(cells) > 50 and "." in str(cells.iloc[-1]):
        raise ValueError(
            f"The column taken for units looks like times. {spike_columns.NAME_COLUMNS}"
        )
    limits.check_units(len(cells.cat.categories))
    labels = [_unit_id(label) for label in trimmed(cells.cat.categories.astype(str))]
    ids = sorted(set(labels), key=natural_key)
    position = {unit: index for index, unit in enumerate(ids)}
    codes = np.array([position[label] for label in labels])[cells.cat.codes.to_numpy()]
    _check_ids(ids, codes, cells.index, layout)
    return ids, codes


def _unit_id(label: str) -> UnitId:
    """A number where the label is a whole one, however written: 7, 7.0, 7,0 or 7e+00."""
    if re.fullmatch(r"[-+]?\d{1,18}([.,]0*)?", label):
        return int(re.split("[.,]", label)[0])
    if re.fullmatch(r"[-+]?\d([.,]\d+)?[eE][-+]\d\d", label):
        number = float(label.replace(",", "."))
        return int(number) if number.is_integer() else label
    return label


def _check_ids(ids: list[UnitId], codes: np.ndarray, lines: Any, layout: Layout) -> None:
    names = [unit for unit in ids if isinstance(unit, str)]
    for index, count in enumerate(np.bincount(codes)):
        unit = ids[index]
        stray = names == [unit] and count == 1 and len(ids) > 1
        if stray or str(unit).lower() in _MISSING:
            raise ValueError(
                f"Line {lines[np.argmax(codes == index)]} has {unit!r} for a unit, unlike the "
                "other lines. Correct or delete it."
            )
    if layout.encoding == "cp1252" and not all(name.isascii() for name in names):
        warnings.warn(
            "The file is not UTF-8, so the names of units are read as Windows-1252 and may be "
            "misspelt. Save it as UTF-8.",
            stacklevel=2,
        )


def _stated_unit(layout: Layout, time: int) -> str | None:
    """The unit in the time column's header, else in a title such as "Spike times in ms"."""
    phrases = re.findall(r"times?\W+(?:(?:are|in|units?)\W+)*\w+", layout.preamble, re.IGNORECASE)
    units = map(spike_columns.stated_time_unit, [layout.names[time], *phrases[::-1]])
    return next(filter(None, units), None)


def _check_other_columns(
    rows: Any, layout: Layout, roles: tuple[int, int], times: np.ndarray, options: ReadOptions
) -> None:
    """Refuse a table in which another column shows that pooling rows would mix things up."""
    for index, name in enumerate(layout.names):
        words = set(spike_columns.words_of(name)) - {"id", "index", "number"}
        if index in roles or len(words) != 1:
            continue
        if words <= _OWN_CLOCK and _clocks_overlap(rows[index].cat.codes.to_numpy(), times):
            raise ValueError(
                f"Its times start again for each {name!r}, so they are not on one clock. Keep one "
                "with select, or build the trials in Python as a list of lists of spike trains."
            )
        pairs = rows[[roles[0], index]].drop_duplicates() if words <= _OWN_NUMBERING else None
        if pairs is not None and pairs[roles[0]].duplicated().any() and options.columns is None:
            raise ValueError(
                f"The same unit appears with more than one {name!r}. If these are different "
                "cells, give each its own name; if not, confirm it by giving columns."
            )


def _clocks_overlap(groups: np.ndarray, times: np.ndarray) -> bool:
    ends = np.array(
        sorted(
            (own.min(), own.max())
            for own in split_by_unit(groups[groups >= 0], times[groups >= 0])[1]
        )
    )
    return len(ends) > 1 and bool((ends[1:, 0] < ends[:-1, 1]).any())
