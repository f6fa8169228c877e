"""NWB RoiResponseSeries as a signal."""

from typing import Any

import neo
import numpy as np

from .....core import limits, spans
from ... import notes
from ...checks import check_rows, listed, read_array
from ...layouts.frame_times import on_grid
from ...layouts.signals import annotated_signal
from ...options import ReadOptions
from ...rejection import kept_rows
from ..suite2p import NEUROPIL_COEFFICIENT, note_neuropil
from .columns import label_column, rejections, selectable_columns, table_ids


def read_series(
    planes: list[Any], valid: np.ndarray | None, options: ReadOptions
) -> neo.AnalogSignal:
    """The selected ROIs of one series, or of one for each plane over the same table of ROIs.

    `valid` is the time that the file does not mark as invalid.
    """
    options.allow("an NWB RoiResponseSeries", "table", "unit_axis")
    table, name = planes[0].rois.table, planes[0].name
    ids = table_ids(table)
    rois = [read_array(series.rois.data, check_rows) for series in planes]
    every = np.concatenate(rois)
    if ((every < 0) | (every >= len(ids))).any():
        raise ValueError(f"{name!r} points outside its table of ROIs. Write the file again.")
    same_table = all(series.rois.table is table for series in planes)
    if len(planes) > 1 and not (same_table and len(set(every)) == len(every)):
        raise ValueError(
            f"The series {listed(series.name for series in planes)} are not planes that share out "
            "one table of ROIs. Name one with table (--table in the command)."
        )
    columns: dict[str, Any] = dict(selectable_columns(table))
    plane_of = np.full(len(ids), -1)
    plane_of[every] = np.repeat(np.arange(len(rois)), [len(own) for own in rois])
    columns.setdefault("plane", lambda: plane_of)
    absent = plane_of < 0
    marks = {key: marked & ~absent for key, marked in rejections(table, columns).items()}
    selected = kept_rows(ids, columns, options.select, marks, "regions")
    kept = every[np.isin(every, selected)]
    limits.check_units(len(kept))
    parts = [
        _frames(one, np.isin(own, selected), options) for one, own in zip(planes, rois, strict=True)
    ]
    values, start, rate = _joined(parts)
    if options.purpose.groups == "plane" and "plane" not in table.colnames:
        labels: dict[str, Any] = {"plane": plane_of}
    else:
        labels = label_column(table, options.purpose.groups, "groups")
    labels = {key: np.array(cells)[kept] for key, cells in labels.items()}
    signal = annotated_signal(values, ids[kept], rate, name, labels, start)
    if valid is not None:
        whole = np.array([[start, start + len(values) / rate]])
        spans.annotate_observed(signal, spans.cut(valid, whole)[0])
    names = listed(f"{series.parent.name}/{series.name}" for series in planes)
    notes.describe(f"the NWB series {names} at {rate:g} Hz")
    return signal


def _frames(series: Any, kept: np.ndarray, options: ReadOptions) -> tuple[np.ndarray, float, float]:
    """Time x kept ROI on a regular grid, its start and its rate."""
    values = _values(series, kept, options)
    neuropil = _neuropil_of(series) if options.purpose.want is None else None
    if neuropil is not None:
        values = values - NEUROPIL_COEFFICIENT * _values(neuropil, kept, options)
        note_neuropil("Fluorescence", "Neuropil", NEUROPIL_COEFFICIENT)
    if series.timestamps is None:
        start, stated = series.starting_time or 0.0, series.rate
    else:
        stamps = read_array(series.timestamps, limits.check_values).astype(np.float64)
        values, stated, start = on_grid(values, stamps)
    rate = options.rate(stated, f"the series {series.name!r} states a rate of {stated}")
    return values, float(start), rate


def _values(series: Any, kept: np.ndarray, options: ReadOptions) -> np.ndarray:
    values = _time_by_roi(read_array(series.data, limits.check_values), len(kept), options)
    values = values if kept.all() else values[:, kept]
    values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
    if (series.conversion, series.offset) != (1, 0):
        values = values * series.conversion + series.offset
    return values


def _neuropil_of(series: Any) -> Any | None:
    """The twin that suite2p writes for a series of raw fluorescence, in the container Neuropil."""
    if series.parent.name != "Fluorescence" or "iscell" not in series.rois.table.colnames:
        return None
    container = getattr(series.parent.parent, "data_interfaces", {}).get("Neuropil")
    twins = getattr(container, "roi_response_series", {})
    twin = twins.get(series.name, twins.get("Neuropil"))
    return twin if twin is not None and np.shape(twin.data) == np.shape(series.data) else None


def _joined(parts: list[tuple[np.ndarray, float, float]]) -> tuple[np.ndarray, float, float]:
    values, start, rate = parts[0]
    if len(parts) == 1:
        return parts[0]
    for own, own_start, own_rate in parts:
        drift = abs(own_rate / rate - 1) * len(values)
        if abs(len(own) - len(values)) > 1 or drift > 1 or abs(own_start - start) * rate > 1:
            raise ValueError("Its planes are not on one clock. Name one series with table.")
    length = min(len(own) for own, _, _ in parts)
    limits.check_values(sum(own.size for own, _, _ in parts))
    return np.hstack([own[:length] for own, _, _ in parts]), start, rate


def _time_by_roi(values: np.ndarray, n_rois: int, options: ReadOptions) -> np.ndarray:
    values = values[:, None] if values.ndim == 1 else values
    axes = (1, 0) if options.unit_axis is None else (options.unit_axis,)
    for axis in axes:
        if values.ndim == 2 and values.shape[axis] == n_rois:
            return values if axis == 1 else values.T
    raise ValueError(
        f"The series has {n_rois} ROIs, which does not fit its shape {values.shape}"
        + (". Write the file again." if len(axes) == 2 else f" with unit_axis={axes[0]}.")
    )
