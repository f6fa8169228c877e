"""Files that keep each unit's times under a name of its own, as NeuroExplorer's exports do."""

import re
from itertools import takewhile
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..containers.stored import Stored
from ..options import ReadOptions
from ..to_neo import natural_key
from . import spike_columns
from .column_meanings import mentions_trials
from .plausibility import Clock
from .unit_times import from_unit_times

_PLEXON_UNIT = re.compile(r"((?:sig|spkc?|tetspk|dsp)_?\d+_?)([a-z])", re.IGNORECASE)
_EVENTS = re.compile(
    r"(event|evt|kbd|keyboard|strobed?|start|stop|allfile|lick|reward|stim|trigger|ttl|laser)"
    r"(?![a-z]{3})",
    re.IGNORECASE,
)


def unit_names(arrays: dict[str, Stored], options: ReadOptions) -> list[str]:
    """The vectors that look like one unit's times each, or none if the file is not laid out so."""
    vectors = [name for name, stored in arrays.items() if stored.is_vector and stored.is_numeric]
    wanted = (options.select or {}).get("unit_id")
    if wanted is not None and (chosen := set(np.ravel(list(_as_set(wanted)))) & set(vectors)):
        return [name for name in vectors if name in chosen]
    plexon = [name for name in vectors if _PLEXON_UNIT.fullmatch(name.split("/")[-1])]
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
    is_plexon = all(_PLEXON_UNIT.fullmatch(name.split("/")[-1]) for name in names)
    if not is_plexon and not set(names) <= _as_set((options.select or {}).get("unit_id")):
        _check_neighbours(arrays, names, options)
    notes.describe("a vector of times for each unit")
    others = [name for name, stored in arrays.items() if name not in names and stored.size > 1]
    if others:
        notes.add(f"Variables not used: {listed(others, 8)}.")
    ids, times = without_other_variables(
        names
        if options.select and set(names) <= _as_set(options.select.get("unit_id"))
        else _short(names),
        [arrays[name].load() for name in names],
        options,
    )
    units = {spike_columns.unit_in_name(name) for name in names}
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


def _as_set(wanted: Any) -> set[str]:
    is_many = isinstance(wanted, list | tuple | set | frozenset | np.ndarray)
    return set(map(str, wanted if is_many else [wanted]))


def _are_times(names: list[str], arrays: dict[str, Stored]) -> bool:
    limits.check_units(len(names))
    if len({arrays[name].size for name in names}) == 1 and len(names) < 3:
        return False
    limits.check_spikes(sum(arrays[name].size for name in names))
    heads = [arrays[name].head() for name in names[:50]]
    rises = np.concatenate([own[1:] > own[:-1] for own in heads])
    is_ragged = len({arrays[name].size for name in names}) > 1
    return len(rises) > 0 and rises.mean() > (0.7 if is_ragged else 0.99)


def _check_neighbours(arrays: dict[str, Stored], names: list[str], options: ReadOptions) -> None:
    sizes, taken = {arrays[name].size for name in names}, set(names)
    for name, stored in arrays.items():
        if name in taken or (stored.fault is None and stored.size in (0, 1, 2, *sizes)):
            continue
        could_be_times = stored.is_vector and stored.is_numeric and _rises(stored.head())
        if stored.fault or (could_be_times and not _EVENTS.match(name)):
            raise ValueError(
                f"{listed(names, 3)} look like one unit's times each, but {name!r} beside them "
                f"{'cannot be read' if stored.fault else 'may be one too'}. Name the units, as in "
                f"select={{'unit_id': {names[:2]!r}}}."
            )


def _rises(values: np.ndarray) -> bool:
    return bool((values[1:] >= values[:-1]).all())


def _short(names: list[str]) -> list[str]:
    """Without the groups and fields that all share: "units/u1/times" becomes "u1"."""
    parts = [name.split("/") for name in names]
    start, end = (
        sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, zip(*own, strict=False)))
        for own in (parts, [part[::-1] for part in parts])
    )
    return ["/".join(part[start : len(part) - end]) or part[-1] for part in parts]
