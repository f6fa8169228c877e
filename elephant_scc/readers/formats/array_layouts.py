"""The layouts that other programs give to .mat, .npz and HDF5 files. They come before any guess."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import limits
from .. import notes
from ..containers.stored import Stored, number_in
from ..layouts import cell_arrays, spike_columns
from ..layouts.plausibility import Clock, all_whole
from ..layouts.sites import as_positions
from ..options import ReadOptions
from . import caiman, pynapple_data, sortings, suite2p

Arrays = dict[str, Stored]

_SIZES = re.compile(r"count|^n_?spi?ke?s|length|size|ind(ex|ptr|ices)|offset|bound", re.IGNORECASE)


def read_known(arrays: Arrays, options: ReadOptions) -> Any:
    """The recording, or None if the file has no known layout."""
    if options.columns is not None:
        return None
    readers = (
        suite2p.from_mat,
        caiman.from_arrays,
        _cell_explorer,
        pynapple_data.from_npz,
        sortings.from_npz,
        _end_to_end,
    )
    found = (reader(arrays, options) for reader in readers)
    return next((data for data in found if data is not None), None)


def _cell_explorer(arrays: Arrays, options: ReadOptions) -> Any:
    """The struct `spikes` of CellExplorer and buzcode: `times` in seconds, `ts` in samples."""
    names = [name for name in ("spikes/times", "spikes/ts") if name in arrays]
    if options.table is not None:
        names = [name for name in names if f"/{name}".endswith(f"/{options.table.strip('/')}")]
    if not names or "spikes/UID" not in arrays or arrays[names[0]].kind != "cells":
        return None
    rate = number_in(arrays, "spikes/sr", "spikes/samplingRate")
    clock = Clock("samples" if names[0] == "spikes/ts" else None, seconds_by_rule=True, rate=rate)
    trains = cell_arrays.from_cells(arrays, names[0], options, clock)
    notes.describe(f"CellExplorer's {names[0]}")
    return trains


def _end_to_end(arrays: Arrays, options: ReadOptions) -> Any:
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
    if not is_array and any(arrays[name].size == total for name in others if _is_label(name)):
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
    options.allow("spike times laid end to end", "table", "time_unit")
    limits.check_spikes(total)
    notes.describe(f"the times in {time!r}, shared out by {name!r}")
    times = arrays[time].load().ravel()
    duration = number_in(arrays, "summary/duration") if is_array else None
    clock = Clock(spike_columns.unit_in_name(time), seconds_by_rule=is_array)
    columns = cell_arrays.columns_beside(arrays, name, len(counts))
    if is_array and "epos" in arrays and sorted(arrays["epos"].shape) == sorted((2, len(counts))):
        places = arrays["epos"].load()
        columns["position"] = as_positions(places.T if len(places) == 2 else places)
    split = np.split(times, np.cumsum(counts)[:-1])
    return cell_arrays.from_described(
        split, columns, options, replace(clock, span=(0.0, duration) if duration else None)
    )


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
