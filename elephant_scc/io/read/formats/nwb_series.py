"""NWB RoiResponseSeries as a signal."""

from contextlib import suppress
from functools import partial
from typing import Any

import neo
import numpy as np

from ....core import limits, spans
from .. import notes
from ..checks import check_rows, listed, read_array
from ..layouts.frames import on_grid
from ..options import ReadOptions
from ..to_neo import Grid, make_signal
from ..units import cells_of, kept_rows
from .imaging import neuropil_coefficient
from .nwb_columns import (
    interval_times,
    label_column,
    read_cells,
    rejections,
    selectable_columns,
    table_ids,
)

_MOST_MASK_VALUES = 50_000_000  # Positions are not worth reading more of whole images.


def read_series(planes: list[Any], invalid: Any, options: ReadOptions) -> neo.AnalogSignal:
    """The selected ROIs of one series, or of one for each plane. `invalid` is invalid_times."""
    options.allow("an NWB RoiResponseSeries", "table", "unit_axis")
    tables = list({id(one.rois.table): one.rois.table for one in planes}.values())
    firsts = dict(zip(map(id, tables), np.cumsum([0, *map(len, tables)]), strict=False))
    rois = [read_array(one.rois.data, check_rows).astype(np.int64) for one in planes]
    for one, rows in zip(planes, rois, strict=True):
        if ((rows < 0) | (rows >= len(one.rois.table))).any():
            raise ValueError(
                f"{one.name!r} points outside its table of ROIs. Write the file again."
            )
        rows += firsts[id(one.rois.table)]
    every, ids = np.concatenate(rois), np.concatenate(own_ids := list(map(table_ids, tables)))
    if len(tables) > 1 and len(set(ids)) < len(ids):
        notes.add("Each plane numbers its ROIs afresh, so the id 'p1r5' is ROI 5 of plane 1.")
        ids = np.array([f"p{plane}r{roi}" for plane, own in enumerate(own_ids) for roi in own])
    if len(planes) > 1 and len(set(every)) < len(every):
        raise ValueError(
            f"The series {listed(series.name for series in planes)} hold the same ROIs, and so are "
            "no planes. Name one with table (--table in the command)."
        )
    plane_of = np.full(len(ids), -1)
    plane_of[every] = np.repeat(np.arange(len(rois)), [len(own) for own in rois])
    own_columns = list(map(selectable_columns, tables))
    columns = {"plane": plane_of, **_stacked(own_columns, tables, None)}
    marks = _stacked(list(map(rejections, tables, own_columns)), tables, False)
    marks = {key: np.array(marked()) & (plane_of >= 0) for key, marked in marks.items()}
    selected = kept_rows(ids, columns, options.select, marks, "regions")
    kept = every[np.isin(every, selected)]
    limits.check_units(len(kept))
    masks = [np.isin(own, selected) for own in rois]
    parts = [_frames(*pair, options) for pair in zip(planes, masks, strict=True)]
    values, rate, start = parts[0]
    if len(parts) > 1:
        lengths, rates, starts = np.array([(len(one.values), *one[1:]) for one in parts]).T
        apart = lengths - len(values), (rates / rate - 1) * len(values), (starts - start) * rate
        if np.abs(apart).max() > 1:  # Frames: in length, by drift, or at the start.
            raise ValueError("Its planes are not on one clock. Name one series with table.")
        limits.check_values(sum(one.values.size for one in parts))
        values = np.hstack([one.values[: int(lengths.min())] for one in parts])
    labels: dict[str, Any] = {"plane": plane_of} if len(planes) > 1 else {}
    centres = np.vstack(list(map(_centres, tables)))
    if np.isfinite(centres).any():
        labels["x"], labels["y"] = centres.T
    if (groups := options.purpose.groups) == "plane" and "plane" not in tables[0].colnames:
        labels["plane"] = plane_of
    elif groups is not None:
        labels[groups] = [x for one in tables for x in label_column(one, groups, "groups")[groups]]
    labels = {key: np.array(cells)[kept] for key, cells in labels.items()}
    signal = make_signal(Grid(values, rate, start), ids[kept], planes[0].name, None, labels)
    if invalid is not None:
        valid = spans.complement(interval_times(invalid))
        whole = np.array([[start, start + len(values) / rate]])
        spans.annotate_observed(signal, spans.cut(valid, whole)[0])
    names = listed(f"{series.parent.name}/{series.name}" for series in planes)
    notes.describe(f"the NWB series {names} at {rate:g} Hz")
    return signal


def _stacked(columns: list[Any], tables: list[Any], missing: Any) -> dict[str, Any]:
    """The columns of several tables end to end, each to be read when it is needed."""

    def read(name: str) -> list[Any]:
        pairs = zip(columns, tables, strict=True)
        parts = (cells_of(own.get(name, [missing] * len(table))) for own, table in pairs)
        return [cell for part in parts for cell in part]

    return {name: partial(read, name) for own in columns for name in own}


def _centres(table: Any) -> np.ndarray:
    """The x and y of each ROI, in pixels; NaN where the table does not tell them."""
    names, centres = table.colnames, np.full((len(table), 2), np.nan)
    masks = [name for name in ("pixel_mask", "voxel_mask") if name in names]
    # They are not needed for reading, so a fault in them is no bar.
    with suppress(ValueError, IndexError, TypeError), np.errstate(invalid="ignore"):
        if "ROICentroids" in names:
            centres[:] = read_cells(table, "ROICentroids")[:, :2]
        elif masks:
            for row, pixels in enumerate(read_cells(table, masks[0])):
                x, y, *_, weight = np.array(pixels.tolist(), dtype=np.float64, ndmin=2).T
                centres[row] = np.array([x, y]) @ weight / weight.sum()
        elif "image_mask" in names and np.prod(table["image_mask"].shape) < _MOST_MASK_VALUES:
            images = np.array(read_cells(table, "image_mask"))
            for axis in (0, 1):
                profile = images.sum(axis=(2 - axis, *range(3, images.ndim)), dtype=np.float64)
                centres[:, axis] = profile @ np.arange(profile.shape[1]) / profile.sum(axis=1)
    return centres


def _frames(series: Any, kept: np.ndarray, options: ReadOptions) -> Grid:
    values = _values(series, kept, options)
    # For a series of raw fluorescence, suite2p writes a twin into the container Neuropil.
    is_raw = series.parent.name == "Fluorescence" and "iscell" in series.rois.table.colnames
    container = getattr(series.parent.parent, "data_interfaces", {}).get("Neuropil")
    twins = getattr(container, "roi_response_series", {}) if is_raw else {}
    twin = twins.get(series.name, twins.get("Neuropil")) if options.purpose.want is None else None
    if twin is not None and np.shape(twin.data) == np.shape(series.data):
        coefficient = neuropil_coefficient("Fluorescence", "Neuropil")
        values = values - coefficient * _values(twin, kept, options)
    grid = Grid(values, series.rate, float(series.starting_time or 0))
    if series.timestamps is not None:
        grid = on_grid(values, read_array(series.timestamps, limits.check_values))
    lack = f"the series {series.name!r} states a rate of {grid.rate}"
    return grid._replace(rate=options.rate(grid.rate, lack))


def _values(series: Any, kept: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Time x kept ROI."""
    values, given = read_array(series.data, limits.check_values), options.unit_axis
    values = values[:, None] if values.ndim == 1 else values
    axes = [k for k in (1, 0) if given in (None, k) and values.shape[k] == len(kept)]
    if values.ndim != 2 or not axes:
        raise ValueError(
            f"The series has {len(kept)} ROIs, which does not fit its shape {values.shape}"
            + (". Write the file again." if given is None else f" with unit_axis={given}.")
        )
    values = np.moveaxis(values, axes[0], 1)[:, slice(None) if kept.all() else kept]
    values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
    is_plain = (series.conversion, series.offset) == (1, 0)
    return values if is_plain else values * series.conversion + series.offset
