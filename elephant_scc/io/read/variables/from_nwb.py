"""The tables, events and behavioural series of an NWB file. Raw data is never read."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ....core.messages import one_line
from ....core.variables import Entry, EventTimes, LabelledIntervals, Signal, Skipped
from ..checks import check_rows, foreign_errors, read_array
from ..formats.nwb import check_open, of_type
from ..formats.nwb_columns import read_cells
from . import arrays
from .arrays import INSIDE
from .from_tables import table_variables

FASTEST = 5000.0  # Hertz. A series that is sampled faster is raw data.
_VOLTS = ("v", "volt", "volts", "mv", "millivolts", "uv", "microvolts")
_METADATA = (
    "Device|DeviceModel|Subject|ElectrodeGroup|ImagingPlane|LabMetaData|IntracellularElectrode|"
    "OptogeneticStimulusSite"
)
_NEURAL = "ElectricalSeries|PatchClampSeries|RoiResponseSeries|PlaneSegmentation|Units"
_NEURAL_MODULES = ("ecephys", "icephys", "ophys")


def of_nwb(prefix: str, nwbfile: Any, unit: arrays.RunUnit = None) -> list[Entry]:
    """A part that is not read is skipped, with the reason."""
    check_open(nwbfile)
    parts = _parts(nwbfile)
    uses, start = Counter(part.name for part in parts.values()), f"{prefix}/" if prefix else ""
    found: list[Entry] = []
    for path, part in sorted(parts.items(), key=lambda item: not _is_a(item[1], "DynamicTable")):
        name = start + path.removeprefix("processing/").removeprefix("acquisition/")
        if _is_a(part, "DynamicTable"):
            name = start + (path if uses[part.name] > 1 else part.name)
        if reason := _why_not_read(path, part):
            found.append(Skipped(name, reason))
            continue
        read = _of_series if _is_a(part, "TimeSeries") else _of_events
        try:
            with foreign_errors("readable"):
                own = (_of_table if _is_a(part, "DynamicTable") else read)(name, part)
        except ValueError as error:
            own = [Skipped(name, f"it cannot be read ({one_line(error.__cause__ or error)})")]
        found += arrays.in_run_unit(own, unit)
    return found


def _is_a(part: Any, kinds: str) -> bool:
    """By name, since an extension's classes are made as its file is opened."""
    return any(re.fullmatch(kinds, kind.__name__) for kind in type(part).__mro__)


def _parts(nwbfile: Any) -> dict[str, Any]:
    """Every series and table, and whatever else holds data, by its path. Metadata is left out."""
    from hdmf.container import Container

    def is_whole(part: Any) -> bool:
        return _is_a(part, "TimeSeries|DynamicTable|Images")

    def is_data(part: Any) -> bool:
        if part.parent is nwbfile:
            is_read = part.name in ("units", "electrodes", "invalid_times")
            return not (is_read or _is_a(part, _METADATA))
        return part is not nwbfile and not is_whole(part.parent) and is_data(part.parent)

    return {
        path: part
        for path, part in of_type(nwbfile, Container).items()
        if is_data(part)
        and (is_whole(part) or not any(isinstance(one, Container) for one in part.children))
    }


def _of_table(name: str, table: Any) -> list[Entry]:
    if "motif" in table.colnames:
        return [Skipped(name, "it holds motifs, which would only be tied to themselves")]
    if not len(table):
        return [Skipped(name, "it is empty")]
    if _is_a(table, "AnnotatedEventsTable"):  # Of ndx-events: a row for each kind of event.
        kinds = arrays.as_labels(read_cells(table, "label"))
        rows = zip(kinds, read_cells(table, "event_times"), strict=True)
        return [EventTimes(f"{name}/{kind}", np.asarray(own, np.float64)) for kind, own in rows]
    columns: dict[str, Any] = {}
    unread: list[Entry] = []
    for column in table.colnames:
        stored = getattr(table[column], "target", table[column])
        if column == "timeseries" or type(stored).__name__ == "TimeSeriesReferenceVectorData":
            continue
        try:
            columns[column] = read_cells(table, column)
        except (ValueError, TypeError) as error:
            unread.append(Skipped(f"{name}/{column}", f"it cannot be read ({one_line(error)})"))
    found = table_variables(name, columns)
    if _is_a(table, "TimeIntervals") or any(isinstance(one, EventTimes | Signal) for one in found):
        return found + unread
    return [Skipped(name, "it has no column of times")]


def _of_events(name: str, events: Any) -> list[Entry]:
    """The Events, LabeledEvents and TTLs of ndx-events, whose data are positions in the labels."""
    stamps = read_array(events.timestamps, check_rows).astype(np.float64)
    if getattr(events, "data", None) is None:
        return [EventTimes(name, stamps)]
    codes = read_array(events.data, check_rows).tolist()
    stated = [getattr(events, key, None) for key in ("labels", "data__labels")]
    labels = dict(enumerate(next((one for one in stated if one is not None), ())))
    return arrays.marked_events(name, stamps, [labels.get(code) or code for code in codes])


def _why_not_read(path: str, series: Any) -> str:
    """Judged without reading it. Empty if it may be behaviour."""
    from pynwb import behavior

    is_marked = "behavio" in path.lower() or type(series.parent).__module__ == behavior.__name__
    is_neural = any(part in _NEURAL_MODULES for part in path.split("/")[1:2])
    if _is_a(series, _NEURAL) or (is_neural and not is_marked):
        return "it is neural data"
    if not _is_a(series, "TimeSeries"):
        is_read = _is_a(series, "DynamicTable") or getattr(series, "timestamps", None) is not None
        return "" if is_read else f"it is of the type {series.data_type}, and has no times"
    shape = getattr(series.data, "shape", None) or np.shape(series.data)
    if _is_a(series, "ImageSeries") or len(shape) > 2:
        return "it is a movie or a stack"
    if (str(series.unit).lower() in _VOLTS and not is_marked) or (series.rate or 0) > FASTEST:
        return "it is raw voltage, or sampled as fast"
    if shape[1:] > (arrays.MOST_COLUMNS,):
        return f"it has {shape[1]:,} columns, and the limit is {arrays.MOST_COLUMNS}"
    return arrays.size_fault(math.prod(shape))


def _of_series(name: str, series: Any) -> list[Entry]:
    values = read_array(series.data, lambda _: None)
    if series.timestamps is not None:
        stamps = read_array(series.timestamps, lambda _: None).astype(np.float64)
    elif series.rate and series.rate > 0:
        stamps = (series.starting_time or 0.0) + np.arange(len(values)) / series.rate
    else:
        return [Skipped(name, "it has neither timestamps nor a rate")]
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if not values.size:
        return [EventTimes(name, stamps)]
    if len(stamps) != len(values):
        return [Skipped(name, f"it has {len(values):,} values and {len(stamps):,} times")]
    if _is_a(series, "IntervalSeries"):
        return [_of_interval_series(name, stamps, values)]
    if _is_a(series, "IndexSeries"):  # Each picture is shown until the next.
        spans = np.column_stack([stamps, np.full(stamps.size, np.nan)])
        return [LabelledIntervals(name, spans, arrays.as_labels(values))]
    if values.dtype.kind in "iuf":
        values = values * np.float64(series.conversion) + np.float64(series.offset or 0)
    unit = "" if str(series.unit).lower() in ("n/a", "na", "none", "unknown") else str(series.unit)
    is_listed = _is_a(series.parent, "BehavioralEvents") and series.timestamps is not None
    continuity = series.continuity or ("instantaneous" if is_listed else None)
    if continuity == "instantaneous":
        return arrays.marked_events(name, stamps, values)
    if continuity == "step" or _is_a(series, "AbstractFeatureSeries"):
        if values.ndim == 1:
            return arrays.held_values(name, stamps, values, unit)
        named = [(f"{name}/{at}", own) for at, own in enumerate(values.T)]
        return [one for key, own in named for one in arrays.held_values(key, stamps, own, unit)]
    is_angle = _is_a(series.parent, "CompassDirection")
    if continuity or values.ndim > 1 or is_angle or _is_a(series, "SpatialSeries"):
        return arrays.signal(name, stamps, values, unit, is_angle=is_angle)
    return arrays.series(name, stamps, values, unit)


def _of_interval_series(name: str, stamps: np.ndarray, codes: np.ndarray) -> Entry:
    """A positive code opens an interval of that kind, and the next negative one closes it."""
    rows = []
    for kind in np.unique(codes[codes > 0]).tolist():
        opens, closes = stamps[codes == kind], np.r_[np.sort(stamps[codes == -kind]), np.nan]
        ends = closes[closes[:-1].searchsorted(opens, side="right")]
        rows += [(*span, kind) for span in zip(opens, ends, strict=True) if span[1] > span[0]]
    labels = tuple(row[2] for row in rows)
    spans = np.array([row[:2] for row in rows]).reshape(-1, 2)
    return LabelledIntervals(name, spans, labels if len(set(labels)) > 1 else (INSIDE,) * len(rows))
