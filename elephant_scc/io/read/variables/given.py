"""The variables in what the user passed as `to`, or in the source of a result."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from ....core.messages import one_line
from ....core.times import in_seconds, to_seconds
from ....core.variables import Entry, EventTimes, LabelledIntervals, Skipped, Source
from ..checks import foreign_errors
from ..formats import neo_files
from ..objects import is_instance
from ..registry import is_url
from ..source import opened
from ..tables import read_table
from . import arrays
from .arrays import INSIDE, RunUnit, in_run_unit
from .from_nwb import of_nwb
from .from_tables import table_variables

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
        return Source(entries=tuple(_of_holder("", data, None) or ()))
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
    with opened(source.location) as (kind, content):
        return _of_holder("", content, unit, kind, table) or []


def read_given(to: Any, name: str = "", unit: RunUnit = None) -> list[tuple[Entry, bool]]:
    """Each variable, and whether the user pointed at it and not just at a file that holds it."""
    start = f"{name}/" if name else ""
    if isinstance(to, Mapping) and not is_instance(to, "pynapple", "IntervalSet"):
        return [one for key, item in to.items() for one in read_given(item, f"{start}{key}", unit)]
    with opened(to) as (kind, content):
        if (held := _of_holder(name, content, unit, kind)) is not None:
            return [(entry, False) for entry in held]
        to = read_table(content) if kind == "table" else to
    if isinstance(to, list | tuple) and to and all(hasattr(one, "annotations") for one in to):
        named = ((item, f"{start}{item.name or at}") for at, item in enumerate(to))
        return [one for pair in named for one in read_given(*pair)]
    unit = unit if is_instance(to, "pandas", "DataFrame") else None
    return [(entry, True) for entry in in_run_unit(_of_object(name, to), unit)]


def _of_holder(
    name: str, item: Any, unit: RunUnit, kind: str = "", table: str | None = None
) -> list[Entry] | None:
    """None for what holds no events beside a recording. `kind` is the name of its reader."""
    if kind == "nwb":
        return of_nwb(name, item, unit)
    if kind == "neo":
        with neo_files.open_blocks(item) as (blocks, _):
            segments = neo_files.choose_segments(blocks, table, None)[0]
            with foreign_errors("readable to the end"):
                return _of_segments(name, segments)
    held = list(item.segments) if isinstance(item, neo.Block) else item
    held = held if isinstance(held, list | tuple) else [held]
    is_held = held and all(isinstance(one, neo.Segment) for one in held)
    return _of_segments(name, held) if is_held else None


def _of_object(name: str, item: Any) -> list[Entry]:
    if isinstance(item, pq.Quantity):
        return _of_quantity(name, item)
    if is_instance(item, "pandas", "DataFrame"):
        return _of_frame(name, item)
    if is_instance(item, "pandas", "Series"):
        return _of_frame("", item.to_frame(name or item.name or "labels"))
    if any(is_instance(item, "pynapple", kind) for kind in _PYNAPPLE):
        return _of_pynapple(name, item)
    if isinstance(item, str | os.PathLike):
        what, hint = "a file of another kind", "Save a table as .csv, .tsv or .xlsx."
    else:
        what = f"a {type(item).__name__}"
        hint = "Give times their unit, as in times * pq.s, and put labels in a DataFrame."
    raise TypeError(f"{f'to[{name!r}]' if name else 'to'} is {what}. It must be {FORMS}. {hint}")


def _of_quantity(name: str, item: pq.Quantity) -> list[Entry]:
    """Any of Neo's objects, or bare times."""
    name = name or getattr(item, "name", None) or ""
    if isinstance(item, neo.AnalogSignal | neo.IrregularlySampledSignal):
        return _of_signal(name or "signal", item)
    stated = getattr(item, "array_annotations", {}).get("trial")
    trial = stated if stated is not None and stated.dtype.kind in "iu" else None
    if isinstance(item, neo.Epoch | neo.Event):
        return _of_marked(name, [item], trial)
    to_seconds(item.units, f"The unit of {name or 'to'!r}, which is no Neo signal,")
    times = np.array(in_seconds(item), ndmin=1)
    if times.ndim == 2 and times.shape[1] == 2:
        return [LabelledIntervals(name or "intervals", times, (INSIDE,) * len(times))]
    if times.size != max(times.shape):
        raise ValueError(
            f"{name or 'to'!r} must hold times, or starts and stops (n x 2), but its shape is "
            f"{times.shape}. Flatten it, or wrap it as a neo.AnalogSignal."
        )
    return [EventTimes(name or "events", times.ravel(), trial)]


def _of_segments(prefix: str, segments: Sequence[neo.Segment]) -> list[Entry]:
    """The events and epochs. Those of one name are joined over the segments, which are trials."""
    found: list[Entry] = []
    for kind in "events", "epochs":
        held = [(trial, item) for trial, one in enumerate(segments) for item in getattr(one, kind)]
        for name in dict.fromkeys(item.name or kind for _, item in held):
            group = [(trial, item) for trial, item in held if (item.name or kind) == name]
            loaded = [item.load() if hasattr(item, "load") else item for _, item in group]
            own = np.repeat([trial for trial, _ in group], [item.size for item in loaded])
            found += _of_marked(f"{prefix}/{name}" if prefix else name, loaded, own)
    return found


def _of_marked(name: str, items: Sequence[Any], trial: np.ndarray | None) -> list[Entry]:
    """Several of Neo's Events, or of its Epochs, as one variable."""
    starts = np.concatenate([in_seconds(item).ravel() for item in items])
    marks = [mark for one in items for mark in (one.labels if len(one.labels) else [""] * one.size)]
    if isinstance(items[0], neo.Event):
        return arrays.marked_events(name or "events", starts, marks, trial)
    stops = starts + np.concatenate([in_seconds(item.durations) for item in items])
    labels = arrays.as_labels(marks)
    if not arrays.distinct(labels) or arrays.are_names(labels):
        labels = (INSIDE,) * starts.size
    return [LabelledIntervals(name or "intervals", np.column_stack([starts, stops]), labels, trial)]


def _of_signal(name: str, item: Any) -> list[Entry]:
    if fault := arrays.size_fault(item.size):
        return [Skipped(name, fault)]
    unit = "" if item.dimensionality == pq.dimensionless.dimensionality else item.dimensionality
    described = np.asarray(item), str(unit), list(item.array_annotations.get("channel_names", ()))
    if isinstance(item, neo.IrregularlySampledSignal):
        return arrays.signal(name, in_seconds(item.times), *described)
    start = to_seconds(item.t_start, f"The t_start of {name!r}")
    period = to_seconds(item.sampling_period, f"The sampling period of {name!r}")
    if period <= 0:
        return [Skipped(name, "its sampling rate is not positive")]
    edges = start + period * np.arange(len(item) + 1)  # Each sample holds until the next.
    return arrays.signal(name, np.column_stack([edges[:-1], edges[1:]]), *described)


def _of_frame(prefix: str, frame: Any) -> list[Entry]:
    """A DataFrame. An index of times is one of its columns."""
    if frame.index.dtype.kind == "m" and frame.index.name is None:
        frame = frame.rename_axis("time")
    if frame.index.dtype.kind in "fm" and frame.index.name not in (None, *frame.columns):
        frame = frame.reset_index()
    names = list(map(str, frame.columns))
    if len(set(names)) < len(names):
        raise ValueError(f"The table repeats a column's name: {names}. Give each its own.")
    return table_variables(prefix, {str(name): _cells(column) for name, column in frame.items()})


def _cells(column: Any) -> np.ndarray:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype == object:
        cells = column.tolist()
        for row, cell in enumerate(cells):
            if isinstance(cell, pq.Quantity) and cell.simplified.dimensionality.string == "s":
                cells[row] = in_seconds(cell)[()]
        numbers = (isinstance(cell, float | None) for cell in cells)
        return np.array(cells, float) if all(numbers) else np.fromiter(cells, object, len(cells))
    if column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype):
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    return np.asarray(column.to_numpy())


def _of_pynapple(name: str, item: Any) -> list[Entry]:
    """An IntervalSet, a Ts, a Tsd or a TsdFrame."""
    if not hasattr(item, "t"):
        if len(getattr(item, "metadata_columns", ())):
            return _of_frame(name, item.as_dataframe())
        spans = np.asarray(item.values, np.float64)
        return [LabelledIntervals(name or "intervals", spans, (INSIDE,) * len(spans))]
    if not hasattr(item, "values"):
        return [EventTimes(name or "events", np.array(item.t))]
    if fault := arrays.size_fault(item.size):
        return [Skipped(name or "signal", fault)]
    columns = list(getattr(item, "columns", ()))
    return arrays.signal(name or "signal", item.t, np.asarray(item.values[:]), "", columns)
