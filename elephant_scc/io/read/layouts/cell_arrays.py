"""MATLAB's cell arrays and arrays of structs, which hold a vector of times for each unit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import limits
from ....core.identity import distinct_ids
from .. import notes
from ..checks import listed
from ..clock import Clock
from ..containers.stored import Stored, as_cells, in_memory
from ..names import meaning_of, mentions_trials, names_unit, time_name
from ..options import ReadOptions
from ..to_neo import from_unit_times
from .spike_table import from_table, table_of
from .table_cells import plain_label

TimesInCell = tuple[tuple[int, ...], np.ndarray, dict[str, Any]]
"""Where a vector of times lies, the times, and the single values in the same struct."""

_IDS = ("uid", "unit_id", "unitid", "id", "ids", "name", "names", "label", "labels")
_GIVE_AXIS = (
    "If they are units and trials, give unit_axis (--unit-axis in the command): 0 if the first "
    "index runs over units, else 1. If every vector is a unit, save them as one row of cells."
)


def from_cells(arrays: dict[str, Stored], name: str, options: ReadOptions, clock: Clock) -> Any:
    """The units in a cell array, described by the variables of the same length beside it."""
    options.allow("a cell array of spike times", "table", "time_unit", "unit_axis")
    stored = arrays[name]
    if stored.is_vector and not options.select and not _siblings_say_trial(arrays, name):
        limits.check_units(stored.size)
    cells = stored.load()
    leaves = list(_time_vectors(cells, (), name))
    if not leaves:
        raise ValueError(f"{name!r} holds no spike times. Choose another variable with table.")
    limits.check_spikes(sum(times.size for _, times, _ in leaves))
    notes.describe(f"the spike times in {name!r}")
    places = _distinguishing_indices([place for place, _, _ in leaves])
    times = [times for _, times, _ in leaves]
    fields = dict.fromkeys(field for _, _, values in leaves for field in values)
    columns = {field: [values.get(field) for _, _, values in leaves] for field in fields}
    if len(places[0]) > 1:
        return _from_nested(places, times, columns, name, cells.squeeze().ndim > 1, options, clock)
    if options.unit_axis is not None:
        raise ValueError("unit_axis does not apply to one row of cells. Leave it out.")
    if len(leaves) == cells.size:
        columns |= columns_beside(arrays, name, len(leaves))
    if mentions_trials(name) and options.table is None and not _has_trials(columns):
        raise ValueError(
            f"By its name, each vector in {name!r} may be a trial and not a unit. If they are "
            "units, confirm that by naming it with table."
        )
    return from_described(times, columns, options, clock)


def from_described(
    times: list[np.ndarray], columns: dict[str, list[Any]], options: ReadOptions, clock: Clock
) -> Any:
    """Vectors of times with a row of a table each, which may give their unit and their trial."""
    lowered = {name.lower(): name for name in columns}
    named = [lowered[key] for key in _IDS if key in lowered]
    unit_like = [name for name in columns if names_unit(name)]
    key = next((name for name in named + unit_like if distinct_ids(columns[name])), None)
    sites = any(meaning_of(name) in ("site", "contact") for name in columns)
    if (named or unit_like) and (_has_trials(columns) or (key is None and sites and unit_like)):
        unit = (unit_like + named)[0]
        return _as_table(times, columns, unit, options, clock)
    if _has_trials(columns):
        raise ValueError(
            f"Its vectors of times belong to several trials, and none of {listed(columns)} names "
            "their unit. Add a field called unit."
        )
    if key is not None:
        notes.add(f"Ids are taken from {key!r}.")
    ids = range(len(times)) if key is None else [plain_label(value) for value in columns[key]]
    return from_unit_times(ids, times, options, clock, columns=columns)


def columns_beside(arrays: dict[str, Stored], name: str, count: int) -> dict[str, list[Any]]:
    """The variables in the same group or struct that hold one value for each of `count` units."""
    group, columns = name.rpartition("/")[0], {}
    for other, stored in arrays.items():
        own_group, _, field = other.rpartition("/")
        fits = stored.size == count and stored.is_vector and stored.fault is None
        if other != name and own_group == group and fits:
            values = [_single(cell) for cell in stored.load().flat]
            if 2 * sum(value is not None for value in values) > count:
                columns[field] = values
    return columns


def holds_times(stored: Stored) -> bool:
    """Whether cells may hold spike times, and not just names or a number each."""
    if stored.fault or stored.size > limits.MAX_UNITS:
        return True
    cells = stored.load()
    return any(
        isinstance(cell, dict) or cell.dtype == object or (_is_times(cell) and cell.size > 1)
        for cell in cells.flat
        if isinstance(cell, dict | np.ndarray)
    ) or (
        cells.size > 1 and all(map(_is_times, cells.flat)) and not all(c.size for c in cells.flat)
    )


def _siblings_say_trial(arrays: dict[str, Stored], name: str) -> bool:
    size = arrays[name].size
    return any(one.size == size and mentions_trials(other) for other, one in arrays.items())


def _has_trials(columns: dict[str, list[Any]]) -> bool:
    return any(meaning_of(name) == "trial" and len(set(one)) > 1 for name, one in columns.items())


def _is_times(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray)
    return is_array and (not value.size or (value.dtype.kind in "iuf" and value.squeeze().ndim < 2))


def _single(value: Any) -> Any:
    """The one number or text in a cell, else None."""
    if isinstance(value, np.ndarray):
        value = value.item() if value.size == 1 and value.dtype != object else None
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | bytes):
        return plain_label(value)
    return value if isinstance(value, int | float) else None


def _time_vectors(item: Any, place: tuple[int, ...], name: str) -> Iterator[TimesInCell]:
    if isinstance(item, dict):
        field = time_name(list(item))
        if field is None:
            raise ValueError(
                f"The structs in {name!r} have no one field of spike times (their fields: "
                f"{listed(item)}). Call it times."
            )
        values = {key: _single(value) for key, value in item.items() if key != field}
        inner = item[field]
        if isinstance(inner, np.ndarray) and inner.dtype == object:
            beside = {k: in_memory(v) for k, v in item.items() if isinstance(v, np.ndarray)}
            columns = columns_beside(beside, field, inner.size)
            rows = [
                {key: cells[row] for key, cells in columns.items()} for row in range(inner.size)
            ]
            structs = [{**row, "times": own} for row, own in zip(rows, inner.flat, strict=True)]
            inner = as_cells(structs, inner.shape)
        for own_place, times, own in _time_vectors(inner, place, name):
            yield own_place, times, {k: v for k, v in values.items() if v is not None} | own
    elif _is_times(item):
        yield place, item.ravel() if item.size else np.empty(0), {}
    elif isinstance(item, np.ndarray) and item.dtype == object:
        item = np.atleast_1d(item.squeeze())
        for index in np.ndindex(item.shape):
            yield from _time_vectors(item[index], place + index, name)
    else:
        raise ValueError(
            f"The cell array {name!r} must hold a vector with each unit's spike times, and no "
            "text, matrix or object. Save it so, or choose another with table."
        )


def _distinguishing_indices(places: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The places at one depth, without the levels that hold a single cell."""
    depth = max(map(len, places))
    table = np.array([place + (0,) * (depth - len(place)) for place in places])
    varies = table.any(axis=0)
    return [tuple(row) for row in table[:, varies if varies.any() else [0]].tolist()]


def _from_nested(
    places: list[tuple[int, ...]],
    times: list[np.ndarray],
    columns: dict[str, list[Any]],
    name: str,
    is_grid: bool,
    options: ReadOptions,
    clock: Clock,
) -> Any:
    """Two indices are a tetrode and its cell, or a unit and a trial."""
    if len(places[0]) > 2:
        raise ValueError(
            f"The cells of {name!r} have {len(places[0])} indices, such as day, tetrode and cell, "
            "so they may not share a clock. Save those of one recording on their own."
        )
    if options.unit_axis is not None:
        axis = options.unit_axis
        indices = {"unit": [p[axis] for p in places], "trial": [p[1 - axis] for p in places]}
        return _as_table(times, indices, "unit", options, clock)
    n_outer, n_inner = (int(size) + 1 for size in np.max(places, axis=0))
    filled = [row for row, own in enumerate(times) if own.size]
    is_full = len(places) == n_outer * n_inner and len(filled) > 0.7 * len(places)
    if is_grid or mentions_trials(name) or _has_trials(columns) or (is_full and n_inner >= 5):
        raise ValueError(f"{name!r} holds {n_outer} x {n_inner} vectors of times. {_GIVE_AXIS}")
    sentence = (
        f"Each of the {len(filled)} filled cells in {name!r} is read as a unit, and the one at "
        "{1}{2} has the id '1_2'."
    )
    if is_full:
        notes.warn(f"{sentence} If they are units and trials, give unit_axis.")
    else:
        notes.add(sentence)
    columns = {"outer": [place[0] + 1 for place in places], **columns}
    return from_unit_times(
        [f"{places[row][0] + 1}_{places[row][1] + 1}" for row in filled],
        [times[row] for row in filled],
        options,
        clock,
        columns={key: [cells[row] for row in filled] for key, cells in columns.items()},
    )


def _as_table(
    times: list[np.ndarray],
    columns: dict[str, list[Any]],
    unit: str,
    options: ReadOptions,
    clock: Clock,
) -> Any:
    times = [own[~np.isnan(own)] for own in times]
    sizes = [own.size for own in times]
    plain = {name: cells for name, cells in columns.items() if not any(map(np.ndim, cells))}
    spikes = {name: np.repeat(np.array(cells), sizes) for name, cells in plain.items()}
    spikes[""] = np.concatenate([own for own in times if own.size] or times)
    names = list(spikes)
    table = table_of(spikes)
    return from_table(
        table, names.index(unit), names.index(""), replace(options, unit_axis=None), clock
    )
