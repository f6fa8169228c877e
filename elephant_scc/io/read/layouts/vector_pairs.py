"""A vector with the time of each spike, and another that says which unit each belongs to."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..containers.stored import Stored, check_labels, leaf_of, number_in
from ..options import ReadOptions
from . import cell_arrays, spike_columns
from .column_meanings import meaning_of
from .frame_times import are_frame_times
from .plausibility import all_whole
from .sites import as_positions
from .spike_table import from_table, table_of
from .stated import stated_clock

_SIZES = re.compile(r"count|^n_?spi?ke?s|length|size|ind(ex|ptr|ices)|offset|bound", re.IGNORECASE)
_FEWEST_SPIKES = 30  # Fewer may be in order, or in few runs, by chance.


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
        roles: tuple[int, int] | None = spike_columns.roles_given(options.columns, names)
    else:
        time = spike_columns.time_name([name for name in names if arrays[name].kind != "text"])
        if time is None:
            return None
        # A list of the distinct units often lies beside the vector with a unit for each spike.
        as_long = [name for name in names if arrays[name].size == arrays[time].size]
        names = (
            as_long
            if spike_columns.unit_position(list(map(leaf_of, as_long))) is not None
            else names
        )
        unit = spike_columns.unit_position(list(map(leaf_of, names)))
        if unit is None and len(unnamed := [n for n in as_long if n != time]) == 1:
            unit = names.index(unnamed[0]) if _looks_like_units(arrays, unnamed[0], time) else None
        roles = None if unit is None or names[unit] == time else (unit, names.index(time))
    if roles is None:
        return None
    unit_name, time_name = names[roles[0]], names[roles[1]]
    if arrays[unit_name].size == arrays[time_name].size:
        return unit_name, time_name
    if options.columns is None and is_optional():
        return None
    raise ValueError(
        f"{unit_name!r} has {arrays[unit_name].size:,} values and {time_name!r} has "
        f"{arrays[time_name].size:,}. They need one value for each spike."
    )


def _looks_like_units(arrays: dict[str, Stored], name: str, time: str) -> bool:
    """For the only vector as long as the times, if its name says nothing."""
    if not arrays[name].is_numeric or meaning_of(leaf_of(name)) or arrays[time].fault:
        return False
    labels, times = arrays[name].head(), arrays[time].head()
    if len(times) < _FEWEST_SPIKES or are_frame_times(times):
        return False
    if spike_columns.roles_by_value(labels, times) != (0, 1):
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
        cells = cell_arrays.columns_beside({"": arrays[time], "own": arrays[name]}, "", size)
        columns[name] = np.array(cells.get("own", [None] * size), dtype=object)
    notes.describe(f"the vectors {unit!r} (unit) and {time!r} (time)")
    table = table_of(columns)
    names = list(columns)
    if options.columns is not None:
        roles = [
            names[i] for part in spike_columns.further_roles(options.columns, names) for i in part
        ]
        shown = [name if name in roles else leaf_of(name) for name in names]
    else:
        shown = list(map(leaf_of, names))
    table, clock = replace(table, names=shown), stated_clock(arrays, time)
    return from_table(table, names.index(unit), names.index(time), options, clock)


def from_counts(arrays: dict[str, Stored], options: ReadOptions) -> Any:
    """All times in one vector, unit after unit, beside each unit's count or offset.

    Files from electrode arrays call the two `spikes` and `sCount`.
    """
    vectors = [name for name, one in arrays.items() if one.is_vector and one.is_numeric]
    is_array = {"spikes", "sCount"} <= set(vectors)
    sizing = [name for name in vectors if _SIZES.search(name.rpartition("/")[2])]
    others = [name for name in vectors if name not in sizing and arrays[name].size > 1]
    time = "spikes" if is_array else spike_columns.time_name(others)
    if time is None or options.table not in (None, time):
        return None
    total = arrays[time].size
    as_long = [name for name in vectors if name != time and arrays[name].size == total]
    if not is_array and any(map(_is_label, as_long)):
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
    columns = cell_arrays.columns_beside(arrays, name, len(counts))
    if is_array and "epos" in arrays and sorted(arrays["epos"].shape) == sorted((2, len(counts))):
        places = arrays["epos"].load()
        columns["position"] = as_positions(places.T if len(places) == 2 else places)
    split = np.split(times, np.cumsum(counts)[:-1])
    return cell_arrays.from_described(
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
    if len(times) >= _FEWEST_SPIKES and np.count_nonzero(counts) > 2 and _are_in_order(times):
        example = f"columns=({(whole or ['unit'])[0]!r}, {time!r})"
        raise ValueError(
            f"{time!r} could be each unit's times end to end, shared out by {sizing!r}, but then "
            "no two units ever fire in the same period. If it holds all spikes in the order of "
            f"time, name the vector of their units ({listed(whole)} could be), as in {example}."
        )
    return None


def _are_in_order(times: np.ndarray) -> bool:
    return bool((times[1:] >= times[:-1]).all())


def _is_label(name: str) -> bool:
    return spike_columns.labels_spikes(name.rpartition("/")[2])


def _counts(values: np.ndarray, total: int) -> np.ndarray | None:
    """Each unit's number of spikes, from those numbers or from where the units end."""
    if (
        not len(values)
        or values.dtype.kind not in "iuf"
        or not all_whole(values)
        or not (values >= 0).all()
    ):
        return None
    values = values.astype(np.int64)
    if values.sum() == total:
        return values
    counts = np.diff(values, prepend=0)[int(values[0] == 0) :]
    return counts if values[-1] == total and (counts >= 0).all() else None
