"""Reading single columns of NWB tables, so that nothing else in them is touched."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from ....core import limits
from ....core.identity import as_unit_id, distinct_ids
from .. import notes
from ..checks import check_rows, listed, read_array
from ..names import key_of, meaning_of
from ..units import Columns, cells_of, marks_in, nested_labels, with_sites

_ELECTRODE_IDS = (
    "peak_channel_id",
    "peak_electrode_id",
    "max_channel_id",
    "ecephys_channel_id",
    "electrode_id",
    "channel_id",
)
_SITE_COLUMNS = ("rel_x", "rel_y", "x", "y", "z", "depth", "shank", "shank_id", "shank_ids")
_ALLEN_AXES = {"probe_horizontal_position": "rel_x", "probe_vertical_position": "rel_y"}
_TAG_COLUMNS = re.compile(r"tags?|(probe|electrode_group|device)s?(_name)?", re.IGNORECASE)


def table_ids(table: Any) -> np.ndarray:
    return read_array(table.id.data, check_rows)


def stated_trial_ids(table: Any) -> np.ndarray:
    """The lab's own numbers, in a column such as trial_number, else the table's ids."""
    for name in table.colnames:
        if meaning_of(name) == "trial" and not hasattr(table[name], "target"):
            values = read_cells(table, name)
            if values.ndim == 1 and (ids := distinct_ids(values.tolist())):
                return np.array(ids)
    return table_ids(table)


def ragged_bounds(column: Any, n_rows: int) -> np.ndarray:
    """Where each row of a ragged column starts, and where the last ends."""
    name = column.target.name
    bounds = np.r_[0, read_array(column.data, check_rows).astype(np.int64)]
    n_values = len(column.target.data)
    if bounds.max() > n_values:
        fault = f"runs past its data: it ends at {bounds.max():,} and there are {n_values:,} values"
    elif (np.diff(bounds) < 0).any():
        fault = "falls from one row to the next, as when its integer type overflows"
    elif len(bounds) != n_rows + 1:
        fault = f"has {len(bounds) - 1:,} rows and the table has {n_rows:,}"
    elif bounds[-1] < n_values:
        fault = f"ends at {bounds[-1]:,}, short of the {n_values:,} values in its data"
    else:
        return bounds
    raise ValueError(
        f"The index of {name} {fault}. The file is cut short or wrongly written; get a whole copy."
    )


def interval_times(table: Any) -> np.ndarray:
    ends = [read_array(table[name].data, check_rows) for name in ("start_time", "stop_time")]
    return np.column_stack(ends).astype(np.float64)


def read_cells(table: Any, name: str) -> Any:
    """A cell a row. References to other tables are row numbers; EnumData gives its elements."""
    column = getattr(table[name], "target", table[name])
    bounds = None if column is table[name] else ragged_bounds(table[name], len(table))
    values = read_array(column.data, limits.check_values)
    if hasattr(column, "elements"):
        elements = read_array(column.elements.data, check_rows)
        if ((values < 0) | (values >= len(elements))).any():
            raise ValueError(f"{name!r} points outside its elements. Write the file again.")
        values = elements[values]
    if bounds is not None:
        return np.split(values, bounds[1:-1])
    # suite2p keeps its verdict and the classifier's probability side by side.
    return values[:, 0] if name == "iscell" and values.ndim == 2 else values


def _electrode_columns(table: Any) -> dict[str, Callable[[], list[list[Any]]]]:
    """The cells of each unit's electrodes. It names their rows or, as at the Allen, their ids."""
    electrodes: Any = getattr(table.get_ancestor("NWBFile"), "electrodes", None)
    link = None
    for name in sorted(table.colnames, key=lambda name: name != "electrodes"):
        target = getattr(getattr(table[name], "target", table[name]), "table", None)
        if link is None and target is not None and (name == "electrodes" or target is electrodes):
            electrodes, link = target, name
    named = [name for name in _ELECTRODE_IDS if name in table.colnames]

    @cache
    def rows() -> list[Any]:
        cells = [np.ravel(cell).tolist() for cell in read_cells(table, link or named[0])]
        if link is None:
            row_of = {one: row for row, one in enumerate(table_ids(electrodes).tolist())}
            return [[row_of[one] for one in cell if one in row_of] for cell in cells]
        if not all(0 <= row < len(electrodes) for cell in cells for row in cell):
            raise ValueError(
                "Its units point outside the electrodes table, so their electrodes are unknown. "
                "Select by unit_id instead."
            )
        return cells

    def read(name: str) -> list[list[Any]]:
        cells = table_ids(electrodes).tolist() if name == "id" else _named_cells(electrodes, name)
        return [[cells[row] for row in own] for own in rows()]

    is_linked = electrodes is not None and (link or (named and any(rows())))
    return {name: partial(read, name) for name in ("id", *electrodes.colnames)} if is_linked else {}


def selectable_columns(table: Any) -> Columns:
    """The table's own columns, and those of its units' electrodes, such as location."""
    columns: dict[str, Any] = {}
    if "electrode_group" in table.colnames:
        columns["location"] = lambda: [
            getattr(group, "location", None) for group in read_cells(table, "electrode_group")
        ]
    columns |= _electrode_columns(table)
    for name in set(table.colnames) - {"spike_times", "obs_intervals"}:
        columns[name] = partial(_named_cells, table, name)
    return dict(sorted(columns.items())) | {"id": partial(table_ids, table)}


def rejections(table: Any, columns: Columns) -> dict[str, np.ndarray]:
    """The marks in the table's own columns.

    CaImAn's `accepted` lists only the components that were accepted by hand. It rejects none, and
    outranks the automatic `keep`.
    """
    marks = marks_in(columns, [name for name in table.colnames if name in columns])
    by_hand = marks.pop("accepted", None)
    if by_hand is not None and "keep" in marks:
        marks["keep"] &= by_hand
    return marks


def label_column(table: Any, name: str | None, keyword: str) -> dict[str, list[Any]]:
    """The column that `keyword` names, if any, with the distinct values of a cell joined."""
    if name is None:
        return {}
    columns: Any = selectable_columns(table)
    if name not in columns:
        raise ValueError(
            f"{keyword} names the column {name!r}, which the table {table.name!r} lacks. Choose "
            f"from: {listed(columns, 60)}."
        )
    cells = [list(dict.fromkeys(np.ravel(cell).tolist())) for cell in columns[name]()]
    joined = ["+".join(sorted(map(str, map(as_unit_id, own)))) for own in cells]
    return {name: [own[0] if len(own) == 1 else joined[row] for row, own in enumerate(cells)]}


def _named_cells(table: Any, name: str) -> list[Any]:
    """Cells in which objects, such as electrode groups, stand as their names."""
    return [getattr(cell, "name", cell) for cell in read_cells(table, name)]


def site_columns(table: Any, columns: Columns) -> dict[str, Any]:
    """`channel`, `shank` and `position`, as far as the file tells them."""
    found: dict[str, Any] = {}
    with suppress(ValueError):  # They are not needed for reading, so a fault in them is no bar.
        for name in (*_SITE_COLUMNS, *_ALLEN_AXES):
            if name in columns:
                key = _ALLEN_AXES.get(name, name.removesuffix("_ids"))
                found[key] = [_shared(cell) for cell in cells_of(columns[name])]
        groups = group_names(columns)
        shanks = found.get("shank", found.get("shank_id"))
        if groups is not None or shanks is not None:
            found["shank"] = groups if shanks is None else nested_labels(groups, shanks)
        if read := _electrode_columns(table).get("id"):
            found["channel"] = [own[0] if len(own) == 1 else None for own in read()]
    sites = with_sites(found)
    return {name: sites[name] for name in ("channel", "shank", "position") if name in sites}


def group_names(columns: Columns) -> list[Any] | None:
    """The name of each unit's electrode group."""
    for name in ("group_name", "electrode_group"):
        with suppress(ValueError):  # Zarr 2 stores pickle their references to groups.
            if name in columns:
                return [_shared(cell) for cell in cells_of(columns[name])]
    return None


def concerned_units(invalid: Any, columns: Columns, n_units: int) -> np.ndarray:
    """For each row of invalid_times, whether it concerns each unit.

    A row that names electrode groups or their devices concerns only the units on those.
    """
    concerns = np.ones((len(invalid), n_units), dtype=bool)
    tagged = [name for name in invalid.colnames if _TAG_COLUMNS.fullmatch(name)]
    groups = group_names(columns) if tagged else None
    if groups is None:
        return concerns

    def keys(*names: Any) -> set[str]:
        return {key_of(str(as_unit_id(getattr(name, "name", name)))) for name in names}

    names_of = {
        name: keys(name, getattr(group.device, "name", name), getattr(group, "probe_id", name))
        for name, group in invalid.get_ancestor("NWBFile").electrode_groups.items()
    }
    for row, cells in enumerate(zip(*(read_cells(invalid, name) for name in tagged), strict=True)):
        tags = keys(*chain(*map(np.ravel, cells)))
        named = sorted(name for name, own in names_of.items() if own & tags)
        if named:
            concerns[row] = [group in named or group not in names_of for group in groups]
            notes.add(f"Invalid time tagged for {', '.join(named)} concerns only the units there.")
    return concerns


def _shared(cell: Any) -> Any:
    """The one label of a unit's electrodes, or the mean of their coordinates."""
    values = np.ravel(cell)
    if values.dtype.kind == "f" and len(values):
        return float(values.mean())
    return as_unit_id(values[0]) if len(set(map(as_unit_id, values))) == 1 else None
