"""An NWB Units table as spike trains."""

from collections.abc import Callable
from functools import partial
from typing import Any

import neo
import numpy as np

from .....core import limits, spans
from ... import notes
from ...checks import foreign_errors, read_array
from ...layouts.plausibility import Clock
from ...layouts.unit_times import checked_seconds, precision_column
from ...options import ReadOptions
from ...rejection import kept_rows
from ...to_neo import make_trains
from .columns import (
    interval_times,
    label_column,
    ragged_bounds,
    read_cells,
    rejections,
    selectable_columns,
    table_ids,
)
from .sites import concerned_units, site_columns

ToSeconds = Callable[[np.ndarray, str], np.ndarray]


def read_units(
    table: Any, invalid: Any | None, options: ReadOptions
) -> tuple[list[neo.SpikeTrain], ToSeconds]:
    """The selected units, and a function that puts the file's other times on their clock.

    `invalid` is the file's table of invalid times.
    """
    options.allow("an NWB Units table", "table", "time_unit")
    ids = table_ids(table)
    if not len(ids) or not hasattr(table.get("spike_times"), "target"):
        raise ValueError(
            f"Its Units table {table.name!r} has no units with spike_times. Sort the spikes first."
        )
    if not options.select:
        limits.check_units(len(ids))
    bounds = ragged_bounds(table["spike_times"], len(ids))
    known = selectable_columns(table)
    rows = kept_rows(ids, known, options.select, rejections(table, known))
    limits.check_units(len(rows))
    limits.check_spikes(int(np.diff(bounds)[rows].sum()))
    stored = _spike_times(table["spike_times"].target.data, bounds, rows)
    notes.describe(f"the NWB table {table.name!r}")
    resolution = getattr(table, "resolution", None) or 1
    clock = Clock(seconds_by_rule=True, rate=1 / resolution if 0 < resolution < 1 else None)
    times, step = checked_seconds(stored, clock, options)
    last = max((float(own.max()) for own in times if len(own)), default=0.0)
    to_seconds = partial(_on_same_clock, last, step, options)
    valid: list[np.ndarray | None] = [None] * len(rows)
    if invalid is not None:
        marked = to_seconds(interval_times(invalid), "invalid_times")
        concerns = concerned_units(invalid, known, len(ids))[:, rows].T
        valid = [spans.complement(marked[own]) if own.any() else None for own in concerns]
    labels = site_columns(table, known) | label_column(table, options.purpose.groups, "groups")
    columns = {name: [cells[row] for row in rows] for name, cells in labels.items()}
    columns |= precision_column(stored, step)
    observed = _observed(table, ids, rows, valid, to_seconds)
    if invalid is not None and any(own is not None for own in observed):
        observed = [spans.ALWAYS if own is None else own for own in observed]
    return make_trains(ids[rows], times, columns=columns, observed=observed), to_seconds


def _on_same_clock(
    last: float, step: float, options: ReadOptions, times: np.ndarray, name: str
) -> np.ndarray:
    """Where spikes are not in seconds, intervals may be or not. Their size tells which."""
    furthest = np.abs(times[np.isfinite(times)]).max(initial=0)
    if step == 1 or not furthest or last <= 0:
        return times
    is_alike = abs(np.log(furthest * step / last)) < abs(np.log(furthest / last))
    unit = "the same unit as the spikes" if is_alike else "seconds"
    notes.add(f"By their size, the times of {name} are in {unit}.")
    return times * step if is_alike else times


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
    table: Any,
    ids: np.ndarray,
    rows: np.ndarray,
    valid: list[np.ndarray | None],
    to_seconds: ToSeconds,
) -> list[np.ndarray | None]:
    if "obs_intervals" not in table.colnames:
        return valid
    cells = read_cells(table, "obs_intervals")
    return [
        _own_spans(
            to_seconds(np.asarray(cells[row], dtype=np.float64), "obs_intervals"), ids[row], own
        )
        for row, own in zip(rows, valid, strict=True)
    ]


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
