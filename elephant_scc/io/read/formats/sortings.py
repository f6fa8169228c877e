"""SpikeInterface's sortings and analyzers, in memory or saved.

Saved ones are read here, since SpikeInterface's own loader unpickles.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core import limits, spans
from .. import notes
from ..checks import foreign_errors
from ..clock import Clock
from ..containers.array_files import open_arrays, open_npy
from ..containers.stored import Arrays, number_in
from ..containers.zarr_store import Node, read_json, zarr_arrays
from ..names import leaf_of
from ..options import ReadOptions
from ..registry import is_zarr
from ..to_neo import from_unit_times, split_by_unit
from ..units import as_positions

_KIND = "a SpikeInterface sorting"
_LOCATIONS = ("unit_locations", "unit_location", "location", "gt_unit_locations")
_SHORTEST_PAUSE = 1e-3  # Seconds. Smaller jumps in a time vector are its clock's jitter.
_BLOCK = 4096  # Samples of a time vector between the stamps that are looked at first.


class _Segment(NamedTuple):
    times: list[np.ndarray]
    """Of each unit, in seconds."""
    span: tuple[float, float] | None
    observed: np.ndarray | None = None


def from_sorting(source: Any, options: ReadOptions) -> Any:
    """A sorting or an analyzer, on the clock of its recording."""
    sorting = getattr(source, "sorting", source)
    ids, period = sorting.unit_ids.tolist(), 1 / sorting.sampling_frequency
    _check_count(ids, options)
    limits.check_spikes(sorting.count_total_num_spikes())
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
        segments.append(_Segment(times, span, observed))
    columns = {key: sorting.get_property(key) for key in sorting.get_property_keys()}
    if source is not sorting and source.has_extension("unit_locations"):
        columns["unit_locations"] = source.get_extension("unit_locations").get_data()
    return _trains(ids, segments, columns, options)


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


def read(path: Path, options: ReadOptions) -> Any:
    """A folder or Zarr store that `save` wrote, of a sorting or an analyzer."""
    folder = path / "sorting" if (path / "sorting").is_dir() else path
    if is_zarr(folder):
        return _from_zarr(path, folder, options)
    files = [
        *sorted(folder.glob("properties/*.npy")),
        *path.glob("extensions/*/unit_locations.npy"),
    ]
    columns = _loaded({file.stem: open_npy(file) for file in files})
    if not (folder / "numpysorting_info.json").is_file():
        with open_arrays(folder / "sorting_cached.npz") as arrays:
            data = from_sorting_npz(arrays, options, columns)
        if data is None:
            raise ValueError("Its sorting_cached.npz lacks the spikes. Save the sorting again.")
        return data
    info = read_json(folder / "numpysorting_info.json")
    recording = read_json(path / "recording_info" / "recording_attributes.json")
    with foreign_errors(_KIND):
        ids, rate, count = info["unit_ids"], info["sampling_frequency"], info["num_segments"]
    _check_count(ids, options)
    spikes = open_npy(folder / "spikes.npy")
    limits.check_spikes(spikes.size)
    rows = spikes.load()
    with foreign_errors(_KIND):
        parts = [rows[rows["segment_index"] == index] for index in range(count)]
        pairs = [(part["sample_index"], part["unit_index"]) for part in parts]
    starts = _start_times(path, read_json(path / "recording.json")) if recording else None
    return _from_samples(ids, pairs, rate, recording.get("num_samples"), columns, options, starts)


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


def from_sorting_npz(
    arrays: Arrays, options: ReadOptions, columns: dict[str, Any] | None = None
) -> Any:
    """What NpzSortingExtractor wrote, or None for another file."""
    vectors = {name for name, stored in arrays.items() if len(stored.shape) == 1}
    if not {"unit_ids", "num_segment", "spike_indexes_seg0", "spike_labels_seg0"} <= vectors:
        return None
    _check_count(range(arrays["unit_ids"].size), options)
    limits.check_spikes(sum(one.size for name, one in arrays.items() if "_indexes_" in name))
    ids, pairs = arrays["unit_ids"].load(), []
    order = np.argsort(ids)
    for index in range(int(number_in(arrays, "num_segment") or 1)):
        with foreign_errors(_KIND):
            samples, labels = (arrays[f"spike_{n}_seg{index}"] for n in ("indexes", "labels"))
        own = labels.load().astype(ids.dtype) if not labels.size else labels.load()
        if not np.isin(own, ids).all():
            raise ValueError("Some of its spikes belong to none of its unit_ids. Save it again.")
        pairs.append((samples.load(), order[np.searchsorted(ids, own, sorter=order)]))
    rate = number_in(arrays, "sampling_frequency")
    return _from_samples(ids.tolist(), pairs, rate, None, columns or {}, options)


def _from_zarr(root: Path, folder: Path, options: ReadOptions) -> Any:
    arrays = zarr_arrays(folder)
    with foreign_errors(_KIND):
        names = ("sample_index", "unit_index", "segment_slices")
        stored = [arrays["unit_ids"], *(arrays[f"spikes/{name}"] for name in names)]
    _check_count(range(stored[0].size), options)
    limits.check_spikes(stored[1].size)
    ids, samples, units, slices = (one.load() for one in stored)
    pairs = [(samples[start:stop], units[start:stop]) for start, stop in slices]
    described = {leaf_of(name): one for name, one in arrays.items() if "properties/" in name}
    columns = _loaded(described | zarr_arrays(root / "extensions" / "unit_locations"))
    recording = Node(root / "recording_info").attributes.get("recording_attributes", {})
    rate = Node(folder).attributes.get("sampling_frequency")
    saved = zarr_arrays(root / "recording").get("recording")
    source = saved.load() if saved and not saved.fault else None
    starts = _start_times(root, source) if recording else None
    lengths = recording.get("num_samples")
    return _from_samples(ids.tolist(), pairs, rate, lengths, columns, options, starts)


def _loaded(properties: Arrays) -> dict[str, np.ndarray]:
    return {
        name: one.load()
        for name, one in properties.items()
        if not one.fault and (one.is_vector or name in _LOCATIONS)
    }


def _check_count(ids: Sequence[Any], options: ReadOptions) -> None:
    options.allow(_KIND)
    limits.check_units(min(len(ids), 1) if options.select else len(ids))


def _from_samples(
    ids: list[Any],
    pairs: list[tuple[np.ndarray, np.ndarray]],
    stated_rate: float | None,
    lengths: list[int] | None,
    columns: dict[str, Any],
    options: ReadOptions,
    starts: list[float] | None = None,
) -> Any:
    """`pairs` holds, for each segment, the sample of each spike and the position of its unit."""
    rate = options.rate(stated_rate, "it lacks a sampling_frequency")
    segments = []
    for index, (samples, units) in enumerate(pairs):
        if len(samples) != len(units) or ((units < 0) | (units >= len(ids))).any():
            raise ValueError("Its spikes do not fit its unit_ids. Save the sorting again.")
        start = starts[index] if starts and len(starts) == len(pairs) else 0.0
        own = dict(zip(*split_by_unit(units, start + samples / rate), strict=True))
        times = [own.get(row, np.empty(0)) for row in range(len(ids))]
        span = (start, start + lengths[index] / rate) if lengths else None
        segments.append(_Segment(times, span))
    return _trains(ids, segments, columns, options)


def _trains(
    ids: list[Any], segments: list[_Segment], columns: dict[str, Any], options: ReadOptions
) -> Any:
    notes.describe(_KIND)
    flat = {name: one.tolist() for name, one in columns.items() if np.shape(one) == (len(ids),)}
    if "group" in flat:  # Its word for a shank or tetrode.
        flat.setdefault("shank", flat["group"])
    for name in _LOCATIONS:
        if np.ndim(columns.get(name, ())) == 2 and len(columns[name]) == len(ids):
            flat.setdefault("position", as_positions(columns[name][:, :2]))
    trials = [
        from_unit_times(
            ids, one.times, options, Clock("s", span=one.span, observed=one.observed), flat
        )
        for one in segments
    ]
    if len(trials) > 1:
        notes.add("Each segment is a trial.")
    return trials[0] if len(trials) == 1 else trials
