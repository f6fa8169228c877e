"""An NWB Units table as spike trains."""

from typing import Any

import neo
import numpy as np

from ..core import limits, spans
from .checks import foreign_errors, read_array
from .nwb_columns import label_column, ragged_bounds, read_cells, selectable_columns, table_ids
from .read_options import ReadOptions
from .selection import selected_rows
from .units import make_trains


def read_units(table: Any, valid: np.ndarray | None, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The selected units; `valid` is the time that the file does not mark as invalid."""
    options.allow("an NWB Units table", "table")
    ids = table_ids(table)
    if not len(ids) or not hasattr(table.get("spike_times"), "target"):
        raise ValueError(
            f"Its Units table {table.name!r} has no units with spike_times. Sort the spikes first."
        )
    bounds = ragged_bounds(table["spike_times"], len(ids))
    rows = selected_rows(ids, selectable_columns(table), options.select)
    limits.check_units(len(rows))
    limits.check_spikes(int(np.diff(bounds)[rows].sum()))
    times = _spike_times(table["spike_times"].target.data, bounds, rows)
    labels = label_column(table, options.account.groups, "groups")
    columns = {name: [cells[row] for row in rows] for name, cells in labels.items()}
    observed = _observed(table, ids, rows, valid)
    return make_trains(ids[rows], times, columns=columns, observed=observed)


def _spike_times(stored: Any, bounds: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    if len(rows) == len(bounds) - 1:
        times = np.split(read_array(stored, limits.check_spikes), bounds[1:-1])
    else:
        with foreign_errors("readable to the end"):
            times = [np.asarray(stored[bounds[row] : bounds[row + 1]]) for row in rows]
    if times[0].shape[1:] not in ((), (1,)):
        raise ValueError("Its spike_times are not one list of numbers. Write the file again.")
    return times


def _observed(
    table: Any, ids: np.ndarray, rows: np.ndarray, valid: np.ndarray | None
) -> list[np.ndarray | None]:
    if "obs_intervals" not in table.colnames:
        return [valid] * len(rows)
    cells = read_cells(table, "obs_intervals")
    return [_own_spans(cells[row], ids[row], valid) for row in rows]


def _own_spans(cell: Any, unit: int, valid: np.ndarray | None) -> np.ndarray | None:
    """One unit's obs_intervals without invalid time. An empty or NaN cell states nothing."""
    stated = np.asarray(cell, dtype=np.float64).reshape(-1, 2)
    stated = stated[~np.isnan(stated).all(axis=1)]
    if not len(stated):
        return valid
    if not (stated[:, 1] >= stated[:, 0]).all():
        raise ValueError(
            f"One of the obs_intervals of unit {unit} is NaN or ends before it starts. Correct "
            "it, or leave the unit out with select."
        )
    return spans.cut(spans.merge(stated), spans.ALWAYS if valid is None else valid)[0]
