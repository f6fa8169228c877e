"""Reading single columns of NWB tables, so that nothing else in them is touched."""

from functools import partial
from typing import Any

import numpy as np

from ....core import limits
from ....core.identity import as_unit_id
from ...checks import check_rows, listed, read_array
from ...selection import Columns


def table_ids(table: Any) -> np.ndarray:
    return read_array(table.id.data, check_rows)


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


def read_cells(table: Any, name: str) -> Any:
    """A cell a row. References to other tables come as row numbers."""
    column = table[name]
    if not hasattr(column, "target"):
        values = _values(column)
        # suite2p keeps its verdict and the classifier's probability side by side.
        return values[:, 0] if name == "iscell" and values.ndim == 2 else values
    bounds = ragged_bounds(column, len(table))
    return np.split(_values(column.target), bounds[1:-1])


def _values(column: Any) -> np.ndarray:
    """A column's data; for EnumData, the elements that its numbers stand for."""
    values = read_array(column.data, limits.check_values)
    if not hasattr(column, "elements"):
        return values
    elements = read_array(column.elements.data, check_rows)
    if ((values < 0) | (values >= len(elements))).any():
        raise ValueError(f"{column.name!r} points outside its elements. Write the file again.")
    return elements[values]


def selectable_columns(table: Any) -> Columns:
    """The table's own columns, and those of its units' electrodes, such as location."""
    columns = {}
    if "electrodes" in table.colnames:
        region = getattr(table["electrodes"], "target", table["electrodes"])
        for name in getattr(getattr(region, "table", None), "colnames", ()):
            columns[name] = partial(_electrode_cells, table, region.table, name)
    for name in set(table.colnames) - {"spike_times", "obs_intervals"}:
        columns[name] = partial(_named_cells, table, name)
    return {"id": partial(table_ids, table), **dict(sorted(columns.items()))}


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
    return {name: [_one_label(cell) for cell in columns[name]()]}


def _one_label(cell: Any) -> Any:
    values = list(dict.fromkeys(np.ravel(cell).tolist()))
    if len(values) == 1:
        return values[0]
    return "+".join(sorted(str(as_unit_id(value)) for value in values))


def _named_cells(table: Any, name: str) -> list[Any]:
    """Cells in which objects, such as electrode groups, stand as their names."""
    return [getattr(cell, "name", cell) for cell in read_cells(table, name)]


def _electrode_cells(units: Any, electrodes: Any, name: str) -> list[list[Any]]:
    cells = _named_cells(electrodes, name)
    rows = [np.atleast_1d(own) for own in read_cells(units, "electrodes")]
    if any(((own < 0) | (own >= len(cells))).any() for own in rows):
        raise ValueError(
            f"Its units point outside the electrodes table, so their {name} is unknown. Select "
            "by unit_id instead."
        )
    return [[cells[row] for row in own] for own in rows]
