"""Spike times in vectors: one beside a vector of units or of counts, or one for each unit."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import Clock, all_whole, rises
from ..containers.stored import Stored, check_labels, leaf_of, number_in, stated_clock
from ..names import (
    further_roles,
    labels_spikes,
    meaning_of,
    mentions_trials,
    roles_by_value,
    roles_given,
    time_name,
    unit_in_name,
    unit_position,
)
from ..options import ReadOptions
from ..selection import values_in
from ..sites import as_positions
from ..to_neo import from_unit_times, natural_key
from .cell_arrays import columns_beside, from_described
from .frames import are_frame_times
from .spike_table import from_table, table_of

_SIZES = re.compile(r"count|^n_?spi?ke?s|length|size|ind(ex|ptr|ices)|offset|bound", re.IGNORECASE)
_FEWEST_SPIKES = 30  # Fewer may be in order, or in few runs, by chance.
_PLEXON_UNIT = re.compile(r"((?:sig|spkc?|tetspk|dsp)_?\d+_?)([a-z])", re.IGNORECASE)
_EVENTS = re.compile(
    r"(event|evt|kbd|keyboard|strobed?|start|stop|allfile|lick|reward|stim|trigger|ttl|laser)"
    r"(?![a-z]{3})",
    re.IGNORECASE,
)


def find_pair(
    arrays: dict[str, Stored], options: ReadOptions, is_optional: Callable[[], bool]
) -> tuple[str, str] | None:
    """The names of a vector of units and a vector of times, if the file is laid out so.

    Two of different lengths are refused, unless `is_optional` says that there is more to try.
    """
    names = [n for n, one in arrays.items() if one.is_vector and one.shape and one.kind != "cells"]
    if len(names) < 2:
        return None
    if options.columns is not None:
        roles: tuple[int, int] | None = roles_given(options.columns, names)
    else:
        time = time_name([name for name in names if arrays[name].kind != "text"])
        if time is None:
            return None
        # A list of the distinct units often lies beside the vector with a unit for each spike.
        as_long = [name for name in names if arrays[name].size == arrays[time].size]
        names = as_long if unit_position(list(map(leaf_of, as_long))) is not None else names
        unit = unit_position(list(map(leaf_of, names)))
        if unit is None and len(unnamed := [n for n in as_long if n != time]) == 1:
            unit = names.index(unnamed[0]) if _looks_like_units(arrays, unnamed[0], time) else None
        roles = None if unit is None or names[unit] == time else (unit, names.index(time))
    if roles is None:
        return None
    unit_key, time_key = names[roles[0]], names[roles[1]]
    if arrays[unit_key].size == arrays[time_key].size:
        return unit_key, time_key
    if options.columns is None and is_optional():
        return None
    raise ValueError(
        f"{unit_key!r} has {arrays[unit_key].size:,} values and {time_key!r} has "
        f"{arrays[time_key].size:,}. They need one value for each spike."
    )


def _looks_like_units(arrays: dict[str, Stored], name: str, time: str) -> bool:
    """For the only vector as long as the times, if its name says nothing."""
    if not arrays[name].is_numeric or meaning_of(leaf_of(name)) or arrays[time].fault:
        return False
    labels, times = arrays[name].head(), arrays[time].head()
    if len(times) < _FEWEST_SPIKES or are_frame_times(times):
        return False
    if roles_by_value(labels, times) != (0, 1):
        return False
    notes.warn(f"{name!r} is read as the unit of each spike. Confirm or change that with columns.")
    return True


def from_pair(arrays: dict[str, Stored], unit: str, time: str, options: ReadOptions) -> Any:
    """All vectors as long as the spikes make one table."""
    options.allow("arrays of units and times", "columns", "time_unit")
    limits.check_spikes(arrays[unit].size)
    if not options.select:
        check_labels(arrays[unit])
    size, columns = arrays[time].size, {}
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
        elif is_column:
            columns[name] = stored.load()
    for name in [name for name, values in columns.items() if arrays[name].kind == "cells"]:
        cells = columns_beside({"": arrays[time], "own": arrays[name]}, "", size)
        columns[name] = np.array(cells.get("own", [None] * size), dtype=object)
    notes.describe(f"the vectors {unit!r} (unit) and {time!r} (time)")
    table = table_of(columns)
    names = list(columns)
    roles = [names[i] for part in further_roles(options.columns, names) for i in part]
    shown = [name if name in roles else leaf_of(name) for name in names]
    table, clock = replace(table, names=shown), stated_clock(arrays, time)
    return from_table(table, names.index(unit), names.index(time), options, clock)


def from_counts(arrays: dict[str, Stored], options: ReadOptions) -> Any:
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
        counts = _counts(arrays[name].load().ravel(), total)
        if counts is not None:
            break
    else:
        if is_array:
            raise ValueError(
                f"Its sCount does not add up to the {total:,} times in spikes. Write it again."
            )
        return None
    limits.check_spikes(total)
    times = arrays[time].load().ravel()
    labels = None if is_array else _better_labels(arrays, time, times, name, counts, as_long)
    if labels is not None:
        return from_pair(arrays, labels, time, replace(options, table=None))
    options.allow("spike times laid end to end", "table", "time_unit")
    notes.describe(f"the times in {time!r}, shared out by {name!r}")
    duration = number_in(arrays, "summary/duration") if is_array else None
    clock = replace(stated_clock(arrays, time), seconds_by_rule=is_array)
    columns = columns_beside(arrays, name, len(counts))
    if is_array and "epos" in arrays and sorted(arrays["epos"].shape) == sorted((2, len(counts))):
        places = arrays["epos"].load()
        columns["position"] = as_positions(places.T if len(places) == 2 else places)
    split = np.split(times, np.cumsum(counts)[:-1])
    return from_described(
        split, columns, options, replace(clock, span=(0.0, duration) if duration else None)
    )


def _better_labels(
    arrays: dict[str, Stored],
    time: str,
    times: np.ndarray,
    sizing: str,
    counts: np.ndarray,
    as_long: list[str],
) -> str | None:
    """The vector with each spike's unit, if it explains the counts better than runs of times do.

    A simulator keeps spikes in the order of time, and may save each unit's count beside them.
    """
    whole = [name for name in as_long if all_whole(arrays[name].head())]
    for name in whole:
        sizes = np.unique(arrays[name].load(), return_counts=True)[1]
        if sorted(sizes) == sorted(counts[counts > 0]):
            notes.add(
                f"{name!r} is taken for the unit of each spike, since it agrees with {sizing!r}."
            )
            return name
    if len(times) >= _FEWEST_SPIKES and np.count_nonzero(counts) > 2 and rises(times):
        example = f"columns=({(whole or ['unit'])[0]!r}, {time!r})"
        raise ValueError(
            f"{time!r} could be each unit's times end to end, shared out by {sizing!r}, but then "
            "no two units ever fire in the same period. If it holds all spikes in the order of "
            f"time, name the vector of their units ({listed(whole)} could be), as in {example}."
        )
    return None


def _counts(values: np.ndarray, total: int) -> np.ndarray | None:
    """Each unit's number of spikes, from those numbers or from where the units end."""
    if not (len(values) and values.dtype.kind in "iuf" and all_whole(values) and values.min() >= 0):
        return None
    values = values.astype(np.int64)
    if values.sum() == total:
        return values
    counts = np.diff(values, prepend=0)[int(values[0] == 0) :]
    return counts if values[-1] == total and (counts >= 0).all() else None


def unit_names(arrays: dict[str, Stored], options: ReadOptions) -> list[str]:
    """The vectors that look like one unit's times each, or none if the file is not laid out so."""
    vectors = [name for name, stored in arrays.items() if stored.is_vector and stored.is_numeric]
    if chosen := _named_by_select(options).intersection(vectors):
        return [name for name in vectors if name in chosen]
    plexon = [name for name in vectors if _PLEXON_UNIT.fullmatch(leaf_of(name))]
    families: dict[str, list[str]] = {}
    for name in vectors:
        families.setdefault(re.sub(r"\d+([a-zA-Z](?![a-zA-Z]))?", "#", name), []).append(name)
    found = [
        names
        for names in ([plexon] if len(plexon) > 1 else families.values())
        if len(names) > 1 and not _EVENTS.match(names[0]) and _are_times(names, arrays)
    ]
    return sorted(found[0], key=natural_key) if len(found) == 1 else []


def from_vectors(arrays: dict[str, Stored], names: list[str], options: ReadOptions) -> Any:
    options.allow("a vector of times for each unit", "time_unit")
    is_plexon = all(_PLEXON_UNIT.fullmatch(leaf_of(name)) for name in names)
    is_named = set(names) <= _named_by_select(options)
    if not (is_plexon or is_named):
        _check_neighbours(arrays, names, options)
    notes.describe("a vector of times for each unit")
    others = [name for name, stored in arrays.items() if name not in names and stored.size > 1]
    if others:
        notes.add(f"Variables not used: {listed(others, 8)}.")
    times = [arrays[name].load() for name in names]
    ids, times = without_other_variables(names if is_named else _short(names), times, options)
    units = {unit_in_name(name) for name in names}
    clock = Clock(units.pop() if len(units) == 1 else None)
    return from_unit_times(ids, times, options, clock)


def without_other_variables(
    names: list[Any], times: list[np.ndarray], options: ReadOptions
) -> tuple[list[Any], list[np.ndarray]]:
    """Leave out what is named as events, waveforms or Plexon's unsorted spikes."""
    if all(mentions_trials(str(name)) for name in names):
        raise ValueError(
            f"Its series of times are named as trials ({listed(names, 3)}), not as units. Save "
            "one spike a row, with columns for the unit, the trial and the time."
        )
    if "unit_id" in (options.select or {}):
        return names, times
    lowered = {str(name).lower() for name in names}
    is_plexon = any(map(_PLEXON_UNIT.fullmatch, lowered))

    def is_unit(name: str) -> bool:
        match = _PLEXON_UNIT.fullmatch(name)
        if match is None:
            return not _EVENTS.match(name) and not (is_plexon and re.search("_(wf|templ)", name))
        # Unsorted spikes end in i or U, unless the channel has that many units.
        return match[2] not in "iu" or f"{match[1]}{chr(ord(match[2]) - 1)}" in lowered

    kept = [index for index, name in enumerate(names) if is_unit(str(name).lower())]
    if 0 < len(kept) < len(names):
        others = [name for index, name in enumerate(names) if index not in set(kept)]
        notes.warn(
            f"{listed(others, 8)}: taken by name for events, waveforms or unsorted spikes, and "
            "left out. To choose yourself, give select={'unit_id': [...]}."
        )
        return [names[index] for index in kept], [times[index] for index in kept]
    return names, times


def _named_by_select(options: ReadOptions) -> set[str]:
    return set(map(str, values_in((options.select or {}).get("unit_id", ()))))


def _are_times(names: list[str], arrays: dict[str, Stored]) -> bool:
    limits.check_units(len(names))
    if len({arrays[name].size for name in names}) == 1 and len(names) < 3:
        return False
    limits.check_spikes(sum(arrays[name].size for name in names))
    heads = [arrays[name].head() for name in names[:50]]
    steps = np.concatenate([own[1:] > own[:-1] for own in heads])
    is_ragged = len({arrays[name].size for name in names}) > 1
    return len(steps) > 0 and steps.mean() > (0.7 if is_ragged else 0.99)


def _check_neighbours(arrays: dict[str, Stored], names: list[str], options: ReadOptions) -> None:
    sizes, taken = {arrays[name].size for name in names}, set(names)
    for name, stored in arrays.items():
        if name in taken or (stored.fault is None and stored.size in (0, 1, 2, *sizes)):
            continue
        could_be_times = stored.is_vector and stored.is_numeric and rises(stored.head())
        if stored.fault or (could_be_times and not _EVENTS.match(name)):
            raise ValueError(
                f"{listed(names, 3)} look like one unit's times each, but {name!r} beside them "
                f"{'cannot be read' if stored.fault else 'may be one too'}. Name the units, as in "
                f"select={{'unit_id': {names[:2]!r}}}."
            )


def _short(names: list[str]) -> list[str]:
    """Without the groups and fields that all share: "units/u1/times" becomes "u1"."""
    parts = [name.split("/") for name in names]
    start, end = (
        sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, zip(*own, strict=False)))
        for own in (parts, [part[::-1] for part in parts])
    )
    return ["/".join(part[start : len(part) - end]) or part[-1] for part in parts]
