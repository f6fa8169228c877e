"""An NWB RoiResponseSeries as a signal."""

from typing import Any

import neo
import numpy as np

from ..core import limits, spans
from .checks import check_rows, read_array
from .nwb_columns import label_column, selectable_columns, table_ids
from .read_options import ReadOptions
from .selection import selected_rows
from .units import make_signal


def read_series(series: Any, valid: np.ndarray | None, options: ReadOptions) -> neo.AnalogSignal:
    """The selected ROIs; `valid` is the time that the file does not mark as invalid."""
    options.allow("an NWB RoiResponseSeries", "table", "unit_axis")
    rois = read_array(series.rois.data, check_rows)
    values = _time_by_roi(read_array(series.data, limits.check_values), len(rois), options)
    ids = table_ids(series.rois.table)
    if ((rois < 0) | (rois >= len(ids))).any():
        raise ValueError(f"{series.name!r} points outside its table of ROIs. Write the file again.")
    kept = np.isin(rois, selected_rows(ids, selectable_columns(series.rois.table), options.select))
    values = values[:, kept].astype(np.result_type(values.dtype, np.float32), copy=False)
    values = values * series.conversion + series.offset
    if series.timestamps is None:
        start, stated = series.starting_time or 0.0, series.rate
    else:
        stamps = read_array(series.timestamps, limits.check_values).astype(np.float64)
        values, stated = _on_grid(values, stamps)
        start = stamps[0]
    rate = options.rate(stated, f"the series {series.name!r} states a rate of {stated}")
    signal = make_signal(values, ids[rois[kept]], rate, float(start), series.name)
    for name, cells in label_column(series.rois.table, options.account.groups, "groups").items():
        signal.array_annotate(**{name: np.array(cells)[rois[kept]]})
    if valid is not None:
        whole = np.array([[start, start + len(values) / rate]])
        spans.annotate_observed(signal, spans.cut(valid, whole)[0])
    return signal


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


def _on_grid(values: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, float]:
    """The frames on a regular grid, with NaN where imaging paused, and the grid's rate."""
    steps = np.diff(stamps)
    if len(stamps) != len(values) or not len(steps) or not (steps > 0).all():
        raise ValueError(
            f"The series has {len(values):,} frames and needs as many rising timestamps; its "
            f"{len(stamps):,} timestamps are not that. Write the file again."
        )
    pause = steps > 1.5 * np.median(steps)
    period = steps[~pause].mean()
    run = np.r_[0, np.cumsum(pause)]
    firsts = np.flatnonzero(np.r_[True, pause])
    slots = np.round((stamps[firsts] - stamps[0]) / period)[run] + np.arange(len(run)) - firsts[run]
    if not np.abs(stamps[0] + slots * period - stamps).max() <= period or 0 in np.diff(slots):
        raise ValueError(
            "The timestamps of the series stray more than a frame from a steady rate. Resample "
            "it and pass a neo.AnalogSignal."
        )
    limits.check_values(int(slots[-1] + 1) * values.shape[1])
    grid = np.full((int(slots[-1]) + 1, values.shape[1]), np.nan, dtype=values.dtype)
    grid[slots.astype(np.int64)] = values
    return grid, float(1 / period)
