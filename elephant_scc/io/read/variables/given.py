"""The variables in what the user passed as `to`, or in the source of a result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo
import quantities as pq

from ....core.messages import one_line
from ....core.variables import Entry, Skipped, Source
from ..checks import foreign_errors, naming
from ..formats import neo_files
from ..formats.nwb import open_nwb
from ..objects import is_instance
from ..registry import PACKED_SUFFIXES, format_of, is_url
from ..source import existing, format_by_content, unpacked
from ..tables import read_table
from . import from_objects as objects
from .arrays import RunUnit, in_run_unit
from .from_nwb import of_nwb

FORMS = (
    "times (a Quantity or a neo.Event), labelled intervals (a neo.Epoch), a signal (of Neo or "
    "pynapple), a table of trials or tracking (a DataFrame or its file), an "
    "NWB file, or a dict of these by name"
)
_PYNAPPLE = "IntervalSet", "Ts", "Tsd", "TsdFrame"


def source_of(data: Any) -> Source:
    """Where to find the variables that came with some data."""
    if is_instance(data, "pynwb", "NWBFile"):
        is_local = os.path.exists(data.container_source or "")
        return Source(Path(data.container_source).absolute() if is_local else None, nwbfile=data)
    if is_url(data):
        return Source(data)
    if isinstance(data, str | os.PathLike):
        return Source(Path(data).expanduser().absolute())
    if is_instance(data, "elephant.trials", "TrialsFromBlock"):
        data = data.block
    try:
        return Source(entries=tuple(_of_holder("", data) or ()))
    except (ValueError, TypeError) as error:  # No reason to lose the motifs.
        return Source(entries=(Skipped("the data's events", one_line(error)),))


def read_source_variables(source: Source, table: str | None, unit: RunUnit = None) -> list[Entry]:
    """`table` is the reading option that chose the recording in the file."""
    if source.nwbfile is not None:
        try:
            return of_nwb("", source.nwbfile, unit)
        except ValueError:  # It has been closed since.
            if source.location is None:
                raise
    if source.location is None:
        return list(source.entries)
    return _of_file("", source.location, table, unit) or []


def read_given(to: Any, name: str = "", unit: RunUnit = None) -> list[tuple[Entry, bool]]:
    """Each variable, and whether the user pointed at it and not just at a file that holds it."""
    if isinstance(to, Mapping) and not is_instance(to, "pynapple", "IntervalSet"):
        start = f"{name}/" if name else ""
        return [one for key, item in to.items() for one in read_given(item, f"{start}{key}", unit)]
    is_path = isinstance(to, str | os.PathLike)
    held = _of_file(name, to, None, unit) if is_path else _of_holder(name, to, unit)
    if held is not None:
        return [(entry, False) for entry in held]
    if isinstance(to, list | tuple) and to and all(hasattr(one, "annotations") for one in to):
        start = f"{name}/" if name else ""
        return [
            one
            for at, item in enumerate(to)
            for one in read_given(item, f"{start}{item.name or at}")
        ]
    if is_path and format_by_content(path := existing(to), format_of(path)) == "table":
        with naming(path):
            to = read_table(path)
    entries = _of_object(name, to)
    is_table = is_instance(to, "pandas", "DataFrame")
    return [(entry, True) for entry in in_run_unit(entries, unit if is_table else None)]


def _of_object(name: str, item: Any) -> list[Entry]:
    if isinstance(item, pq.Quantity):
        return objects.of_quantity(name, item)
    if is_instance(item, "pandas", "DataFrame"):
        return objects.of_frame(name, item)
    if is_instance(item, "pandas", "Series"):
        return objects.of_frame("", item.to_frame(name or item.name or "labels"))
    if any(is_instance(item, "pynapple", kind) for kind in _PYNAPPLE):
        return objects.of_pynapple(name, item)
    if isinstance(item, str | os.PathLike):
        what, hint = "a file of another kind", "Save a table as .csv, .tsv or .xlsx."
    else:
        what = f"a {type(item).__name__}"
        hint = "Give times their unit, as in times * pq.s, and put labels in a DataFrame."
    raise TypeError(f"{f'to[{name!r}]' if name else 'to'} is {what}. It must be {FORMS}. {hint}")


def _of_holder(name: str, item: Any, unit: RunUnit = None) -> list[Entry] | None:
    """None if it is no NWB file, block, segment or list of segments."""
    if is_instance(item, "pynwb", "NWBFile"):
        return of_nwb(name, item, unit)
    segments = list(item.segments) if isinstance(item, neo.Block) else item
    segments = segments if isinstance(segments, list | tuple) else [segments]
    if segments and all(isinstance(one, neo.Segment) for one in segments):
        return objects.of_segments(name, segments)
    return None


def _of_file(name: str, location: Any, table: str | None, unit: RunUnit) -> list[Entry] | None:
    """None for a format that holds no events beside its recording."""
    if is_url(location):
        with open_nwb(location) as nwbfile:
            return of_nwb(name, nwbfile, unit)
    path = existing(location)
    if path.is_file() and path.suffix.lower() in PACKED_SUFFIXES:
        with naming(path), unpacked(path) as inner:
            return _of_file(name, inner, table, unit)
    with naming(path):
        kind = format_by_content(path, format_of(path))
        if kind == "nwb":
            with open_nwb(path) as nwbfile:
                return of_nwb(name, nwbfile, unit)
        return _of_neo_file(name, path, table) if kind == "neo" else None


def _of_neo_file(name: str, path: Path, table: str | None) -> list[Entry]:
    with neo_files.open_blocks(path) as (blocks, _):
        segments = neo_files.choose_segments(blocks, table, None)[0]
        with foreign_errors("readable to the end"):
            return objects.of_segments(name, segments)
