"""pynapple's TsGroup and TsdFrame, in memory or in its .npz files."""

from typing import Any

import neo
import numpy as np

from ....core import limits, spans
from .. import notes
from ..clock import Clock
from ..containers.stored import Arrays, Stored
from ..layouts.frames import on_grid
from ..layouts.matrix import check_shape
from ..options import ReadOptions
from ..to_neo import Grid, from_unit_times, make_signal, split_stored

_OWN_KEYS = ("t", "d", "index", "keys", "start", "end", "type", "columns")


def from_ts_group(group: Any, options: ReadOptions) -> list[neo.SpikeTrain]:
    ids = list(group.keys())
    times = [group[unit].t for unit in ids]
    return _trains(ids, times, np.asarray(group.time_support.values), _metadata(group), options)


def from_tsd_frame(frame: Any, options: ReadOptions) -> neo.AnalogSignal:
    check_shape(frame.shape, options, unit_axis=1)
    support, values = np.asarray(frame.time_support.values), np.asarray(frame.values[:])
    return _signal(list(frame.columns), frame.t, values, support, _metadata(frame), options)


def from_pynapple_npz(arrays: Arrays, options: ReadOptions) -> Any:
    """What `save` wrote, or None for another file. Its metadata is pickled, and left alone."""
    vectors = {name for name, stored in arrays.items() if len(stored.shape) == 1}
    is_frame = "columns" in vectors and "d" in arrays and len(arrays["d"].shape) == 2
    if not {"t", "start", "end"} <= vectors or not ("index" in vectors or is_frame):
        return None
    if arrays["start"].shape != arrays["end"].shape:
        raise ValueError("Its start and end differ in length. Save it again from pynapple.")
    support = np.column_stack([arrays[name].load().ravel() for name in ("start", "end")])
    if "_metadata" in arrays:
        notes.add("Its metadata is pickled, and is not read.")
    if "index" not in vectors:
        check_shape(arrays["d"].shape, options, unit_axis=1)
        ids = _column_names(arrays["columns"])
        return _signal(ids, arrays["t"].load(), arrays["d"].load(), support, {}, options)
    own = dict(zip(*split_stored(arrays["index"], arrays["t"], "index and t"), strict=True))
    units = arrays["keys"].load().tolist() if "keys" in vectors else list(own)
    columns = {
        name: stored.load().tolist()
        for name, stored in arrays.items()
        if name not in _OWN_KEYS and stored.shape == (len(units),) and not stored.fault
    }
    return _trains(units, [own.get(unit, np.empty(0)) for unit in units], support, columns, options)


def _column_names(stored: Stored) -> list[Any] | None:
    """Beside pandas 3, pynapple pickles the names."""
    if stored.read_plain is None:
        return list(stored.load().tolist())
    names = stored.read_plain()
    if names is None or not all(isinstance(name, str | int | float) for name in names):
        notes.warn("Its column names are pickled objects, so the cells go by their positions.")
        return None
    return names


def _metadata(source: Any) -> dict[str, list[Any]]:
    names = getattr(source, "metadata_columns", ())
    return {name: np.asarray(source.get_info(name)).tolist() for name in names}


def _trains(
    ids: list[Any],
    times: list[np.ndarray],
    support: np.ndarray,
    columns: dict[str, list[Any]],
    options: ReadOptions,
) -> list[neo.SpikeTrain]:
    options.allow("a pynapple TsGroup")
    notes.describe("a pynapple TsGroup")
    limits.check_units(min(len(ids), 1))
    observed = spans.merge(support.astype(np.float64))
    if not len(observed):
        raise ValueError("Its time support is empty. Give it one that covers the spikes.")
    clock = Clock("s", span=(observed[0, 0], observed[-1, 1]), observed=observed)
    return from_unit_times(ids, times, options, clock, columns)


def _signal(
    ids: list[Any] | None,
    stamps: np.ndarray,
    values: np.ndarray,
    support: np.ndarray,
    columns: dict[str, list[Any]],
    options: ReadOptions,
) -> neo.AnalogSignal:
    """A stamp is the middle of its bin, as `count` makes it."""
    options.allow("a pynapple TsdFrame")
    values, stated, first = on_grid(values, stamps.astype(np.float64))
    rate = options.rate(stated, "its times do not give one")
    notes.describe(f"a pynapple TsdFrame at {rate:g} Hz")
    start = first - 0.5 / rate
    signal = make_signal(Grid(values, rate, start), ids, "TsdFrame", options, columns)
    if len(support) > 1:
        spans.annotate_observed(signal, spans.merge(support + np.array([-0.01, 0.01]) / rate))
    return signal
