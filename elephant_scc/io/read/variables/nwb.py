"""The interval tables and the behavioural series of an NWB file. Raw data is never read."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from ....core.messages import one_line
from ....core.variables import Entry, LabelledIntervals, Skipped
from ..checks import check_rows, foreign_errors, read_array
from ..formats.nwb.columns import read_cells
from ..formats.nwb.file import check_open, of_type
from . import arrays
from .objects import INSIDE
from .tables import table_variables

FASTEST = 5000.0  # Hertz. A series that is sampled faster is raw data.
_VOLTS = ("v", "volt", "volts", "mv", "millivolts", "uv", "microvolts")
_NEURAL_MODULES = ("ecephys", "icephys", "ophys")


def of_nwb(prefix: str, nwbfile: Any) -> list[Entry]:
    """A part that cannot be read is skipped, with the reason."""
    import pynwb

    check_open(nwbfile)
    events_table = getattr(getattr(pynwb, "event", None), "EventsTable", ())
    tables = of_type(nwbfile, (pynwb.epoch.TimeIntervals, events_table))  # type: ignore[arg-type]
    uses, start = Counter(table.name for table in tables.values()), f"{prefix}/" if prefix else ""
    found: list[Entry] = []
    for path, table in tables.items():
        if table is not nwbfile.invalid_times:
            found += _guarded(
                _of_table, start + (path if uses[table.name] > 1 else table.name), table
            )
    for path, series in of_type(nwbfile, pynwb.TimeSeries).items():
        name = start + path.removeprefix("processing/").removeprefix("acquisition/")
        reason = _why_not_behaviour(path, series)
        found += [Skipped(name, reason)] if reason else _guarded(_of_series, name, series)
    return found


def _guarded(read: Callable[[str, Any], list[Entry]], name: str, part: Any) -> list[Entry]:
    try:
        with foreign_errors("readable"):
            return read(name, part)
    except ValueError as error:
        return [Skipped(name, f"it cannot be read ({one_line(error.__cause__ or error)})")]


def _of_table(name: str, table: Any) -> list[Entry]:
    if "motif" in table.colnames:
        return [Skipped(name, "it holds motifs, which would only be tied to themselves")]
    if not len(table):
        return [Skipped(name, "it is empty")]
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
    return table_variables(name, columns) + unread


def _why_not_behaviour(path: str, series: Any) -> str:
    """Judged without reading the series. Empty if it may be behaviour."""
    from pynwb import behavior, ecephys, icephys, image, ophys

    raw = ecephys.ElectricalSeries, icephys.PatchClampSeries, ophys.RoiResponseSeries
    shape = getattr(series.data, "shape", None) or np.shape(series.data)
    if isinstance(series, image.ImageSeries) or len(shape) > 2:
        return "it is a movie or a stack"
    is_marked = "behavio" in path.lower() or type(series.parent).__module__ == behavior.__name__
    is_neural = any(part in _NEURAL_MODULES for part in path.split("/")[1:2])
    if isinstance(series, raw) or (is_neural and not is_marked):
        return "it is neural data"
    if (str(series.unit).lower() in _VOLTS and not is_marked) or (series.rate or 0) > FASTEST:
        return "it is raw voltage, or sampled as fast"
    if shape[1:] > (arrays.MOST_COLUMNS,):
        return f"it has {shape[1]:,} columns, and the limit is {arrays.MOST_COLUMNS}"
    size = math.prod(shape)
    return arrays.too_long(path, size).reason if size > arrays.MAX_SAMPLES else ""


def _of_series(name: str, series: Any) -> list[Entry]:
    from pynwb.behavior import BehavioralEvents
    from pynwb.misc import IntervalSeries

    values = read_array(series.data, lambda _: None)
    if series.timestamps is not None:
        stamps = read_array(series.timestamps, lambda _: None).astype(np.float64)
    elif series.rate and series.rate > 0:
        stamps = (series.starting_time or 0.0) + np.arange(len(values)) / series.rate
    else:
        return [Skipped(name, "it has neither timestamps nor a rate")]
    if len(stamps) == len(values) and values.ndim == 1:
        if isinstance(series, IntervalSeries):
            return [_of_interval_series(name, stamps, values)]
        is_listed = isinstance(series.parent, BehavioralEvents) and series.timestamps is not None
        if is_listed or _are_markers(stamps, values):
            check_rows(len(stamps))
            return arrays.marked_events(name, stamps, values.tolist())
    if values.dtype.kind in "iuf":
        values = values * np.float64(series.conversion) + np.float64(series.offset or 0)
    unit = "" if str(series.unit).lower() in ("n/a", "na", "none", "unknown") else str(series.unit)
    return arrays.stamped_signal(name, stamps, values, unit)


def _are_markers(stamps: np.ndarray, values: np.ndarray) -> bool:
    """Texts, or a few codes at irregular times, as a task's triggers are."""
    if values.dtype.kind not in "biuf":
        return True
    steps = np.diff(stamps)
    if steps.size < 2 or np.unique(values).size > arrays.MOST_MARKERS:
        return False
    return bool(np.median(np.abs(steps - np.median(steps))) > 0.1 * np.median(steps))


def _of_interval_series(name: str, stamps: np.ndarray, codes: np.ndarray) -> Entry:
    """A positive code opens an interval of that kind, and the next negative one closes it."""
    rows = []
    for kind in np.unique(codes[codes > 0]).tolist():
        opens, closes = stamps[codes == kind], np.r_[np.sort(stamps[codes == -kind]), np.nan]
        ends = closes[closes[:-1].searchsorted(opens, side="right")]
        rows += [
            (start, stop, kind) for start, stop in zip(opens, ends, strict=True) if stop > start
        ]
    labels = tuple(row[2] for row in rows)
    spans = np.array([row[:2] for row in rows]).reshape(-1, 2)
    return LabelledIntervals(name, spans, labels if len(set(labels)) > 1 else (INSIDE,) * len(rows))
