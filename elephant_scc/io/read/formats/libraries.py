"""The objects of SpikeInterface and pynapple, in memory or saved.

Saved ones are read here, since the libraries' own loaders unpickle.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits, spans
from .. import notes
from ..checks import foreign_errors
from ..clock import Clock
from ..containers.array_files import open_arrays, open_npy
from ..containers.stored import Arrays, in_memory, number_in
from ..containers.zarr_store import Node, read_json, zarr_arrays
from ..layouts.frames import on_grid
from ..layouts.matrix import check_shape
from ..names import leaf_of
from ..options import ReadOptions
from ..registry import is_zarr
from ..to_neo import Grid, from_unit_times, make_signal, split_by_unit, split_stored
from ..units import Described, as_positions

_KIND = "a SpikeInterface sorting"
_LOCATIONS = ("unit_locations", "unit_location", "location", "gt_unit_locations")
_SHORTEST_PAUSE = 1e-3  # Seconds. Smaller jumps in a time vector are its clock's jitter.
_BLOCK = 4096  # Samples of a time vector between the stamps that are looked at first.
_OWN_KEYS = ("t", "d", "index", "keys", "start", "end", "type", "columns")


def from_sorting(source: Any, options: ReadOptions) -> Any:
    """A sorting or an analyzer, on the clock of its recording."""
    sorting = getattr(source, "sorting", source)
    ids, period = sorting.unit_ids.tolist(), 1 / sorting.sampling_frequency
    _check_sizes(len(ids), sorting.count_total_num_spikes(), options)
    # An analyzer's sorting does not always know the recording.
    clock = source.recording if source is not sorting and source.has_recording() else sorting
    segments = []
    for index in range(sorting.get_num_segments()):
        span = observed = None
        if source.has_recording():
            samples = (sorting.get_unit_spike_train(unit, index) for unit in ids)
            times = [np.asarray(clock.sample_index_to_time(own, index)) for own in samples]
            span = clock.get_start_time(index), clock.get_end_time(index) + period
            observed = _without_pauses(clock, index, span) if clock.has_time_vector(index) else None
        else:
            times = [sorting.get_unit_spike_train(unit, index, return_times=True) for unit in ids]
            if source is not sorting:
                start = sorting.get_start_time(index)
                span = start, start + source.get_num_samples(index) * period
        segments.append((times, Clock("s", span=span, observed=observed)))
    columns = {key: sorting.get_property(key) for key in sorting.get_property_keys()}
    if source is not sorting and source.has_extension("unit_locations"):
        columns["unit_locations"] = source.get_extension("unit_locations").get_data()
    return _from_segments(ids, segments, columns, options)


def _without_pauses(clock: Any, segment: int, span: tuple[float, float]) -> np.ndarray | None:
    """The time that a recording's time vector covers, if it jumps anywhere."""
    period, last = 1 / clock.sampling_frequency, clock.get_num_samples(segment) - 1

    def jumps(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stamps = np.asarray(clock.sample_index_to_time(samples, segment))
        excess = np.diff(stamps) - np.diff(samples) * period
        return stamps, np.flatnonzero(excess > max(_SHORTEST_PAUSE, period / 2))

    coarse, pauses = np.r_[0:last:_BLOCK, last], []
    for block in jumps(coarse)[1]:
        stamps, places = jumps(np.arange(coarse[block], coarse[block + 1] + 1))
        pauses += [(stamps[place] + period, stamps[place + 1]) for place in places]
    if not pauses:
        return None
    total = spans.duration(np.array(pauses))
    notes.add(f"Its time vector pauses for {total:g} s in all, which is not counted as silence.")
    return spans.cut(spans.complement(np.array(pauses)), np.array([span]))[0]


def read_sortings(path: Path, options: ReadOptions) -> Any:
    """A folder or Zarr store that `save` wrote, of a sorting or an analyzer."""
    folder = path / "sorting" if (path / "sorting").is_dir() else path
    if is_zarr(folder):
        arrays, info = zarr_arrays(folder), Node(folder).attributes
        described = {leaf_of(name): one for name, one in arrays.items() if "properties/" in name}
        described |= zarr_arrays(path / "extensions" / "unit_locations")
        recording = Node(path / "recording_info").attributes.get("recording_attributes", {})
        saved = zarr_arrays(path / "recording").get("recording")
        source: Any = saved.load() if saved and not saved.fault else None
    else:
        files = sorted(folder.glob("properties/*.npy"))
        files += path.glob("extensions/*/unit_locations.npy")
        described = {file.stem: open_npy(file) for file in files}
        if not (info := read_json(folder / "numpysorting_info.json")):
            with open_arrays(folder / "sorting_cached.npz") as arrays:
                return _from_npz(arrays, described, options)
        with open_arrays(folder / "spikes.npy") as arrays:
            arrays["unit_ids"] = in_memory(np.array(info.get("unit_ids", ())))
        recording = read_json(path / "recording_info" / "recording_attributes.json")
        source = read_json(path / "recording.json")
    with foreign_errors(_KIND):
        stored = arrays["unit_ids"], arrays["spikes/sample_index"], arrays["spikes/unit_index"]
        parted = arrays["spikes/segment_slices" if is_zarr(folder) else "spikes/segment_index"]
    _check_sizes(stored[0].size, stored[1].size, options)
    ids, samples, units, parts = (one.load() for one in (*stored, parted))
    with foreign_errors(_KIND):
        count = len(parts) if parts.ndim == 2 else info["num_segments"]
        rows = [slice(*parts[k]) if parts.ndim == 2 else parts == k for k in range(count)]
        pairs = [(samples[own], units[own]) for own in rows]
    rate = options.rate(info.get("sampling_frequency"), "it lacks a sampling_frequency")
    starts = _start_times(path, source) if recording else None
    lengths = recording.get("num_samples")
    segments = []
    for index, (own, labels) in enumerate(pairs):
        start = starts[index] if starts and len(starts) == len(pairs) else 0.0
        span = (start, start + lengths[index] / rate) if lengths else None
        times = _times_for(range(len(ids)), labels, start + own / rate)
        segments.append((times, Clock("s", span=span)))
    return _from_segments(ids.tolist(), segments, _loaded(described), options)


def _start_times(root: Path, recording: Any) -> list[Any] | None:
    """When each segment starts. A saved analyzer does not say, but leads to its saved recording."""
    with suppress(AttributeError, LookupError, TypeError, ValueError, OSError):
        if isinstance(recording, np.ndarray):  # Zarr 2 holds a dict, and Zarr 3 its JSON.
            recording = recording[0] if recording.dtype == object else json.loads(bytes(recording))
        stated = recording["kwargs"]
        if "folder_path" in stated:
            stated = read_json(root / stated["folder_path"] / "binary.json")["kwargs"]
        return [float(start or 0) for start in stated["t_starts"] or ()]
    notes.add("Its recording's start is not saved with it, so times count from the first sample.")
    return None


def from_sorting_npz(arrays: Arrays, options: ReadOptions) -> Any:
    """What NpzSortingExtractor wrote, or None for another file."""
    is_own = {"unit_ids", "num_segment", "spike_indexes_seg0", "spike_labels_seg0"} <= arrays.keys()
    return _from_npz(arrays, {}, options) if is_own else None


def _from_npz(arrays: Arrays, described: Arrays, options: ReadOptions) -> Any:
    with foreign_errors(_KIND):
        numbers, units = range(int(number_in(arrays, "num_segment") or 1)), arrays["unit_ids"]
        pairs = [(arrays[f"spike_labels_seg{k}"], arrays[f"spike_indexes_seg{k}"]) for k in numbers]
    _check_sizes(units.size, sum(samples.size for _, samples in pairs), options)
    rate = options.rate(number_in(arrays, "sampling_frequency"), "it lacks a sampling_frequency")
    ids = units.load().ravel().tolist()
    segments = [(_times_for(ids, a.load(), b.load() / rate), Clock("s")) for a, b in pairs]
    return _from_segments(ids, segments, _loaded(described), options)


def _loaded(properties: Arrays) -> dict[str, np.ndarray]:
    usable = {name: one for name, one in properties.items() if not one.fault}
    return {name: one.load() for name, one in usable.items() if one.is_vector or name in _LOCATIONS}


def _check_sizes(n_units: int, n_spikes: int, options: ReadOptions) -> None:
    options.allow(_KIND)
    limits.check_units(min(n_units, 1) if options.select else n_units)
    limits.check_spikes(n_spikes)


def _times_for(ids: Sequence[Any], labels: np.ndarray, times: np.ndarray) -> list[np.ndarray]:
    if len(labels) == len(times):
        own = dict(zip(*split_by_unit(labels, times), strict=True))
        if own.keys() <= set(ids):
            return [own.get(unit, np.empty(0)) for unit in ids]
    raise ValueError("Its spikes do not fit its unit_ids. Save the sorting again.")


def _from_segments(
    ids: list[Any], segments: list[Any], columns: dict[str, Any], options: ReadOptions
) -> Any:
    """Each segment is the times of each unit, and their clock."""
    notes.describe(_KIND)
    flat = {name: one.tolist() for name, one in columns.items() if np.shape(one) == (len(ids),)}
    if "group" in flat:  # Its word for a shank or tetrode.
        flat.setdefault("shank", flat["group"])
    for name in _LOCATIONS:
        if np.ndim(columns.get(name, ())) == 2 and len(columns[name]) == len(ids):
            flat.setdefault("position", as_positions(columns[name][:, :2]))
    trials = [from_unit_times(ids, times, options, clock, flat) for times, clock in segments]
    if len(trials) > 1:
        notes.add("Each segment is a trial.")
    return trials[0] if len(trials) == 1 else trials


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
        read_plain = arrays["columns"].read_plain  # Beside pandas 3, pynapple pickles the names.
        ids = read_plain() if read_plain else arrays["columns"].load().tolist()
        if ids is None or not all(isinstance(name, str | int | float) for name in ids):
            notes.warn("Its column names are pickled objects, so the cells go by their positions.")
            ids = None
        return _frame(on_grid(arrays["d"].load(), arrays["t"].load()), ids, support, {}, options)
    own = dict(zip(*split_stored(arrays["index"], arrays["t"], "index and t"), strict=True))
    units = arrays["keys"].load().tolist() if "keys" in vectors else list(own)
    columns = {
        name: stored.load().tolist()
        for name, stored in arrays.items()
        if name not in _OWN_KEYS and stored.shape == (len(units),) and not stored.fault
    }
    return _group({unit: own.get(unit, np.empty(0)) for unit in units}, support, columns, options)


def from_ts_group(group: Any, options: ReadOptions) -> list[neo.SpikeTrain]:
    times = {unit: group[unit].t for unit in group}
    return _group(times, np.asarray(group.time_support.values), _metadata(group), options)


def from_tsd_frame(frame: Any, options: ReadOptions) -> neo.AnalogSignal:
    check_shape(frame.shape, options, unit_axis=1)
    grid, support = on_grid(np.asarray(frame.values[:]), frame.t), frame.time_support.values
    return _frame(grid, list(frame.columns), np.asarray(support), _metadata(frame), options)


def _metadata(source: Any) -> Described:
    names = getattr(source, "metadata_columns", ())
    return {name: np.asarray(source.get_info(name)).tolist() for name in names}


def _group(
    times: dict[Any, Any], support: np.ndarray, columns: Described, options: ReadOptions
) -> Any:
    options.allow("a pynapple TsGroup")
    notes.describe("a pynapple TsGroup")
    limits.check_units(min(len(times), 1))
    observed = spans.merge(support.astype(np.float64))
    if not len(observed):
        raise ValueError("Its time support is empty. Give it one that covers the spikes.")
    clock = Clock("s", span=(observed[0, 0], observed[-1, 1]), observed=observed)
    return from_unit_times(list(times), list(times.values()), options, clock, columns)


def _frame(
    grid: Grid, ids: Any, support: np.ndarray, columns: Described, options: ReadOptions
) -> Any:
    """A stamp is the middle of its bin, as `count` makes it."""
    options.allow("a pynapple TsdFrame")
    rate = options.rate(grid.rate, "its times do not give one")
    notes.describe(f"a pynapple TsdFrame at {rate:g} Hz")
    grid = Grid(grid.values, rate, grid.start - 0.5 / rate)
    signal = make_signal(grid, ids, "TsdFrame", options, columns)
    if len(support) > 1:
        spans.annotate_observed(signal, spans.merge(support + np.array([-0.01, 0.01]) / rate))
    return signal
