"""Spike times in vectors: one beside a vector of units or of counts, or one for each unit.

The last may lie in MATLAB's cell arrays and arrays of structs.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ....core import limits
from ....core.identity import distinct_ids
from .. import notes
from ..checks import listed
from ..clock import Clock, all_whole, rises
from ..containers.stored import (
    Arrays,
    Stored,
    as_cells,
    check_labels,
    in_memory,
    number_in,
    stated_clock,
)
from ..names import (
    further_roles,
    labels_spikes,
    leaf_of,
    meaning_of,
    mentions_trials,
    names_unit,
    roles_by_value,
    roles_given,
    time_name,
    unit_in_name,
    unit_position,
)
from ..options import ReadOptions
from ..tables import table_of
from ..text import plain_label
from ..to_neo import annotations_of, from_unit_times, natural_key
from ..units import as_columns, as_positions, matches, rows_of, values_in
from .frames import are_frame_times
from .spike_table import from_table

_SIZES = re.compile(r"count|^n_?spi?ke?s|length|size|ind(ex|ptr|ices)|offset|bound", re.IGNORECASE)
_FEWEST_SPIKES = 30  # Fewer may be in order, or in few runs, by chance.
_PLEXON_UNIT = re.compile(r"((?:sig|spkc?|tetspk|dsp)_?\d+_?)([a-z])", re.IGNORECASE)
_EVENTS = re.compile(
    r"(event|evt|kbd|keyboard|strobed?|start|stop|allfile|lick|reward|stim|trigger|ttl|laser)"
    r"(?![a-z]{3})",
    re.IGNORECASE,
)
TimesInCell = tuple[tuple[int, ...], np.ndarray, dict[str, Any]]
"""Where a vector of times lies, the times, and the single values in the same struct."""
_IDS = ("uid", "unit_id", "unitid", "id", "ids", "name", "names", "label", "labels")


def find_pair(arrays: Arrays, options: ReadOptions) -> tuple[str, str] | None:
    """The names of a vector of units and a vector of times, if the file has such."""
    names = [n for n, one in arrays.items() if one.is_vector and one.shape and one.kind != "cells"]
    if options.columns is not None and len(names) > 1:
        roles = roles_given(options.columns, names)
        return names[roles[0]], names[roles[1]]
    time = time_name([name for name in names if arrays[name].kind != "text"])
    if time is None or len(names) < 2:
        return None
    # A list of the distinct units often lies beside the vector with a unit for each spike.
    as_long = [name for name in names if arrays[name].size == arrays[time].size]
    for among in as_long, names:
        if (unit := unit_position(list(map(leaf_of, among)))) is not None:
            return None if among[unit] == time else (among[unit], time)
    name = next((name for name in as_long if name != time), time)
    is_plain = arrays[name].is_numeric and arrays[time].is_numeric and not meaning_of(leaf_of(name))
    if len(as_long) != 2 or not is_plain or arrays[time].size < _FEWEST_SPIKES:
        return None
    labels, times = arrays[name].head(), arrays[time].head()
    if are_frame_times(times) or roles_by_value(labels, times) != (0, 1):
        return None
    notes.warn(f"{name!r} is read as the unit of each spike. Confirm or change that with columns.")
    return name, time


def from_pair(arrays: Arrays, unit: str, time: str, options: ReadOptions) -> Any:
    """All vectors as long as the spikes make one table."""
    if (size := arrays[time].size) != arrays[unit].size:
        raise ValueError(
            f"{unit!r} has {arrays[unit].size:,} values and {time!r} has {size:,}. They need one "
            "value for each spike."
        )
    options.allow("arrays of units and times", "columns", "time_unit")
    check_labels(arrays[unit], limits.check_trains if options.select else limits.check_units)
    columns = {}
    for name, stored in arrays.items():
        is_column = stored.is_vector and stored.size == size and bool(stored.shape)
        if stored.fault and name not in (unit, time):
            may_separate = is_column or meaning_of(leaf_of(name)) in ("trial", "site", "contact")
            if may_separate and options.columns is None:
                raise ValueError(
                    f"{stored.fault} It may tell cells or trials apart. To do without it, give "
                    f"columns=({unit!r}, {time!r})."
                )
            notes.add(f"{name!r} cannot be read, and is not used.")
        elif is_column and stored.kind == "cells":
            columns[name] = np.array(_singles(stored) or [None] * size, dtype=object)
        elif is_column:
            columns[name] = stored.load()
    notes.describe(f"the vectors {unit!r} (unit) and {time!r} (time)")
    names = list(columns)
    roles = [names[i] for part in further_roles(options.columns, names) for i in part]
    shown = [name if name in roles else leaf_of(name) for name in names]
    table, clock = replace(table_of(columns), names=shown), stated_clock(arrays, time)
    return from_table(table, names.index(unit), names.index(time), options, clock)


def from_counts(arrays: Arrays, options: ReadOptions) -> Any:
    """All times in one vector, unit after unit, beside each unit's count or offset.

    Files from electrode arrays call the two `spikes` and `sCount`.
    """
    vectors = [name for name, one in arrays.items() if one.is_vector and one.is_numeric]
    is_array = {"spikes", "sCount"} <= set(vectors)
    sizing = [name for name in vectors if _SIZES.search(leaf_of(name))]
    others = [name for name in vectors if name not in sizing and arrays[name].size > 1]
    time = "spikes" if is_array else time_name(others)
    if time is None or options.table not in (None, time):
        return None
    total = arrays[time].size
    as_long = [name for name in vectors if name != time and arrays[name].size == total]
    if not is_array and any(labels_spikes(leaf_of(name)) for name in as_long):
        return None
    for name in ["sCount"] if is_array else [n for n in sizing if 1 < arrays[n].size < total]:
        if is_array and not options.select:
            limits.check_units(arrays[name].size)
        values = arrays[name].load().ravel()
        if values.size and values.dtype.kind in "iuf" and all_whole(values) and values.min() >= 0:
            counts = values.astype(np.int64)
            if counts.sum() != total:  # They may say where the units end.
                counts = np.diff(counts, prepend=0)[int(counts[0] == 0) :]
            if counts.sum() == total and (counts >= 0).all():
                break
    else:
        if is_array:
            raise ValueError(
                f"Its sCount does not add up to the {total:,} times in spikes. Write it again."
            )
        return None
    limits.check_spikes(total)
    times = arrays[time].load().ravel()
    # A simulator keeps spikes in the order of time, and may save each unit's count beside them.
    whole = [one for one in as_long if not is_array and all_whole(arrays[one].head())]
    for unit in whole:
        sizes = np.unique(arrays[unit].load(), return_counts=True)[1]
        if sorted(sizes) == sorted(counts[counts > 0]):
            notes.add(f"{unit!r} is taken for the unit of each spike, as it agrees with {name!r}.")
            return from_pair(arrays, unit, time, replace(options, table=None))
    if not is_array and total >= _FEWEST_SPIKES and np.count_nonzero(counts) > 2 and rises(times):
        raise ValueError(
            f"{time!r} could be each unit's times end to end, shared out by {name!r}, but then no "
            "two units ever fire in the same period. If it holds all spikes in the order of time, "
            f"name the vector of their units ({listed(whole)} could be), as in "
            f"columns=({(whole or ['unit'])[0]!r}, {time!r})."
        )
    options.allow("spike times laid end to end", "table", "time_unit")
    notes.describe(f"the times in {time!r}, shared out by {name!r}")
    duration = number_in(arrays, "summary/duration") if is_array else None
    span = (0.0, duration) if duration else None
    clock = replace(stated_clock(arrays, time), seconds_by_rule=is_array, span=span)
    columns = columns_beside(arrays, name, len(counts))
    if is_array and "epos" in arrays and sorted(arrays["epos"].shape) == sorted((2, len(counts))):
        places = arrays["epos"].load()
        columns["position"] = as_positions(places.T if len(places) == 2 else places)
    return from_described(np.split(times, np.cumsum(counts)[:-1]), columns, options, clock)


def unit_names(arrays: Arrays, options: ReadOptions) -> list[str]:
    """The vectors that look like one unit's times each, or none if the file is not laid out so."""
    vectors = [name for name, stored in arrays.items() if stored.is_vector and stored.is_numeric]
    wanted = set(map(str, values_in((options.select or {}).get("unit_id", ()))))
    if chosen := [name for name in vectors if name in wanted]:
        return chosen
    plexon = [name for name in vectors if _PLEXON_UNIT.fullmatch(leaf_of(name))]
    families: dict[str, list[str]] = {}
    for name in vectors:
        families.setdefault(re.sub(r"\d+([a-zA-Z](?![a-zA-Z]))?", "#", name), []).append(name)
    groups = [own for own in ([plexon] if len(plexon) > 1 else families.values()) if own[1:]]
    found = [names for names in groups if not _EVENTS.match(names[0]) and _are_times(names, arrays)]
    return sorted(found[0], key=natural_key) if len(found) == 1 else []


def from_vectors(arrays: Arrays, names: list[str], options: ReadOptions) -> Any:
    options.allow("a vector of times for each unit", "time_unit")
    is_plexon = all(_PLEXON_UNIT.fullmatch(leaf_of(name)) for name in names)
    is_named = matches(names, (options.select or {}).get("unit_id", ())).all()
    sizes, taken = {0, 1, 2, *(arrays[name].size for name in names)}, set(names)
    others = {name: one for name, one in arrays.items() if name not in taken}
    for name, one in () if is_plexon or is_named else others.items():
        fits = one.size not in sizes and one.is_vector and one.is_numeric
        if one.fault or (fits and not _EVENTS.match(name) and rises(one.head())):
            raise ValueError(
                f"{listed(names, 3)} look like one unit's times each, but {name!r} beside them "
                f"{'cannot be read' if one.fault else 'may be one too'}. Name the units, as in "
                f"select={{'unit_id': {names[:2]!r}}}."
            )
    notes.describe("a vector of times for each unit")
    if unused := [name for name, one in others.items() if one.size > 1]:
        notes.add(f"Variables not used: {listed(unused, 8)}.")
    times = [arrays[name].load() for name in names]
    # Ids lack the groups and fields that all share: "units/u1/times" becomes "u1".
    parts = [name.split("/") for name in names]
    sides = zip(*parts, strict=False), zip(*map(reversed, parts), strict=False)
    start, end = ([*(len(set(level)) > 1 for level in side), True].index(True) for side in sides)
    short = ["/".join(part[start : len(part) - end]) or part[-1] for part in parts]
    units = {unit_in_name(name) for name in names}
    clock = Clock(units.pop() if len(units) == 1 else None)
    return from_named(names if is_named else short, times, options, clock)


def from_named(names: Any, times: list[np.ndarray], options: ReadOptions, clock: Clock) -> Any:
    """Trains, without what is named as events, waveforms or Plexon's unsorted spikes."""
    if all(mentions_trials(str(name)) for name in names):
        raise ValueError(
            f"Its series of times are named as trials ({listed(names, 3)}), not as units. Save "
            "one spike a row, with columns for the unit, the trial and the time."
        )
    lowered = {str(name).lower() for name in names}
    is_plexon = any(map(_PLEXON_UNIT.fullmatch, lowered))

    def is_unit(name: str) -> bool:
        match = _PLEXON_UNIT.fullmatch(name)
        if match is None:
            return not _EVENTS.match(name) and not (is_plexon and re.search("_(wf|templ)", name))
        # Unsorted spikes end in i or U, unless the channel has that many units.
        return match[2] not in "iu" or f"{match[1]}{chr(ord(match[2]) - 1)}" in lowered

    kept = [index for index, name in enumerate(names) if is_unit(str(name).lower())]
    if 0 < len(kept) < len(names) and "unit_id" not in (options.select or {}):
        others = [name for index, name in enumerate(names) if index not in set(kept)]
        notes.warn(
            f"{listed(others, 8)}: taken by name for events, waveforms or unsorted spikes, and "
            "left out. To choose yourself, give select={'unit_id': [...]}."
        )
        names, times = [names[index] for index in kept], [times[index] for index in kept]
    return from_unit_times(names, times, options, clock)


def _are_times(names: list[str], arrays: Arrays) -> bool:
    limits.check_units(len(names))
    if len({arrays[name].size for name in names}) == 1 and len(names) < 3:
        return False
    limits.check_spikes(sum(arrays[name].size for name in names))
    heads = [arrays[name].head() for name in names[:50]]
    steps = np.concatenate([own[1:] > own[:-1] for own in heads])
    is_ragged = len({arrays[name].size for name in names}) > 1
    return len(steps) > 0 and steps.mean() > (0.7 if is_ragged else 0.99)


def from_cells(arrays: Arrays, name: str, options: ReadOptions, clock: Clock) -> Any:
    """The units in a cell array, described by the variables of the same length beside it."""
    options.allow("a cell array of spike times", "table", "time_unit", "unit_axis")
    stored = arrays[name]
    in_trials = any(one.size == stored.size and mentions_trials(key) for key, one in arrays.items())
    if stored.is_vector and not (options.select or in_trials):
        limits.check_units(stored.size)
    cells = stored.load()
    if not (leaves := list(_time_vectors(cells, (), name))):
        raise ValueError(f"{name!r} holds no spike times. Choose another variable with table.")
    limits.check_spikes(sum(times.size for _, times, _ in leaves))
    notes.describe(f"the spike times in {name!r}")
    paths, times, structs = map(list, zip(*leaves, strict=True))
    columns = as_columns(structs)
    places = np.array(list(zip_longest(*paths, fillvalue=0)))
    places = places[places.any(axis=1)]  # A level that holds a single cell tells nothing.
    if len(places) > 2:
        raise ValueError(
            f"The cells of {name!r} have {len(places)} indices, such as day, tetrode and cell, so "
            "they may not share a clock. Save those of one recording on their own."
        )
    if len(places) == 2 and (axis := options.unit_axis) is not None:
        indices = {"unit": places[axis].tolist(), "trial": places[1 - axis].tolist()}
        return from_described(times, indices, options, clock)
    if len(places) == 2:
        may_be_trials = cells.squeeze().ndim > 1 or mentions_trials(name) or _has_trials(columns)
        rows = _filled_cells(places, times, name, may_be_trials)
        outer, inner = (places[:, rows] + 1).tolist()
        columns = {"outer": outer} | rows_of(columns, rows)
        ids = [f"{a}_{b}" for a, b in zip(outer, inner, strict=True)]
        return from_unit_times(ids, [times[row] for row in rows], options, clock, columns)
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


def _filled_cells(
    places: np.ndarray, times: list[Any], name: str, may_be_trials: bool
) -> list[int]:
    """The units, if two indices are a tetrode and its cell and not a unit and a trial."""
    n_outer, n_inner = places.max(axis=1) + 1
    filled = [row for row, own in enumerate(times) if own.size]
    is_full = len(times) == n_outer * n_inner and len(filled) > 0.7 * len(times)
    if may_be_trials or (is_full and n_inner >= 5):
        raise ValueError(
            f"{name!r} holds {n_outer} x {n_inner} vectors of times. If they are units and trials, "
            "give unit_axis (--unit-axis in the command): 0 if the first index runs over units, "
            "else 1. If every vector is a unit, save them as one row of cells."
        )
    (notes.warn if is_full else notes.add)(
        f"Each of the {len(filled)} filled cells in {name!r} is read as a unit, and the one at "
        "{1}{2} has the id '1_2'."
        + " If they are units and trials, give unit_axis."
        * bool(is_full)
    )
    return filled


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
        times = [own[~np.isnan(own)] for own in times]
        plain = {name: cells for name, cells in columns.items() if not any(map(np.ndim, cells))}
        spikes = {name: np.repeat(cells, list(map(len, times))) for name, cells in plain.items()}
        spikes[""] = np.concatenate([own for own in times if own.size] or times)
        roles = list(spikes).index((unit_like + named)[0]), list(spikes).index("")
        return from_table(table_of(spikes), *roles, options, clock)
    if _has_trials(columns):
        raise ValueError(
            f"Its vectors of times belong to several trials, and none of {listed(columns)} names "
            "their unit. Add a field called unit."
        )
    if key is not None:
        notes.add(f"Ids are taken from {key!r}.")
    ids = range(len(times)) if key is None else [plain_label(value) for value in columns[key]]
    return from_unit_times(ids, times, options, clock, columns=columns)


def columns_beside(arrays: Arrays, name: str, count: int) -> dict[str, list[Any]]:
    """The variables in the same group or struct that hold one value for each of `count` units."""
    group = name.rpartition("/")[0]
    near = {key: one for key, one in arrays.items() if key.rpartition("/")[0] == group}
    fit = {key: one for key, one in near.items() if one.size == count and one.is_vector}
    found = {leaf_of(key): _singles(one) for key, one in fit.items() if key != name}
    return {key: values for key, values in found.items() if values}


def _singles(stored: Stored) -> list[Any]:
    """The one number or text in each cell, if most have one."""
    values = [] if stored.fault else [_single(cell) for cell in stored.load().flat]
    return values if 2 * sum(value is not None for value in values) > len(values) else []


def holds_times(stored: Stored) -> bool:
    """Whether cells may hold spike times, and not just names or a number each."""
    if stored.fault or stored.size > limits.MAX_UNITS:
        return True
    cells = list(stored.load().flat)
    sizes = [cell.size for cell in cells if _is_times(cell)]
    is_nested = any(isinstance(one, dict) or getattr(one, "dtype", None) == "O" for one in cells)
    return is_nested or max(sizes, default=0) > 1 or (len(sizes) == len(cells) > 1 and 0 in sizes)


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
            structs = [annotations_of(columns, k) | {"times": x} for k, x in enumerate(inner.flat)]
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
