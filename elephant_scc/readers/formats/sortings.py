"""SpikeInterface's sortings and analyzers, in memory or saved.

Saved ones are read here, since SpikeInterface's own loader unpickles.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core import limits
from .. import notes
from ..checks import check_text_size, foreign_errors, read_array
from ..containers.array_files import open_arrays, open_npy
from ..containers.stored import Stored, number_in
from ..layouts.plausibility import Clock
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
from ..to_neo import split_by_unit

Segment = tuple[list[np.ndarray], tuple[float, float] | None]
"""Each unit's times in seconds, and the segment's start and stop if they are known."""

_KIND = "a SpikeInterface sorting"


def from_object(source: Any, options: ReadOptions) -> Any:
    """A sorting or an analyzer, on the clock of its recording."""
    sorting = getattr(source, "sorting", source)
    ids = sorting.unit_ids.tolist()
    _check_count(ids, options)
    limits.check_spikes(sorting.count_total_num_spikes())
    segments: list[Segment] = []
    for index in range(sorting.get_num_segments()):
        times = [sorting.get_unit_spike_train(unit, index, return_times=True) for unit in ids]
        span = None
        if sorting.has_recording():
            period = 1 / sorting.sampling_frequency
            span = sorting.get_start_time(index), sorting.get_end_time(index) + period
        elif source is not sorting:
            start = sorting.get_start_time(index)
            span = start, start + source.get_num_samples(index) / sorting.sampling_frequency
        segments.append((times, span))
    columns = {key: sorting.get_property(key) for key in sorting.get_property_keys()}
    return _trains(ids, segments, columns, options)


def read(path: Path, options: ReadOptions) -> Any:
    """A folder or Zarr store that `save` wrote, of a sorting or an analyzer."""
    folder = path / "sorting" if (path / "sorting").is_dir() else path
    if (folder / ".zgroup").is_file():
        return _from_zarr(path, folder, options)
    stored = {file.stem: open_npy(file) for file in sorted(folder.glob("properties/*.npy"))}
    columns = {name: one.load() for name, one in stored.items() if one.is_vector and not one.fault}
    if not (folder / "numpysorting_info.json").is_file():
        with open_arrays(folder / "sorting_cached.npz") as arrays:
            data = from_npz(arrays, options, columns)
        if data is None:
            raise ValueError("Its sorting_cached.npz lacks the spikes. Save the sorting again.")
        return data
    info = _json(folder / "numpysorting_info.json")
    recording = _json(path / "recording_info" / "recording_attributes.json")
    with foreign_errors(_KIND):
        ids, rate, count = info["unit_ids"], info["sampling_frequency"], info["num_segments"]
    _check_count(ids, options)
    spikes = open_npy(folder / "spikes.npy")
    limits.check_spikes(spikes.size)
    rows = spikes.load()
    with foreign_errors(_KIND):
        parts = [rows[rows["segment_index"] == index] for index in range(count)]
        pairs = [(part["sample_index"], part["unit_index"]) for part in parts]
    return _from_samples(ids, pairs, rate, recording.get("num_samples"), columns, options)


def from_npz(
    arrays: dict[str, Stored], options: ReadOptions, columns: dict[str, Any] | None = None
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
    try:
        import zarr
    except ImportError:
        raise OSError(f"Reading {root} needs zarr. Run: pip install 'elephant-scc[zarr]'") from None

    def is_plain(name: str) -> bool:
        return "pickle" not in json.dumps(_json(folder / name / ".zarray")).lower()

    def array(name: str) -> np.ndarray:
        if not is_plain(name):
            raise ValueError(f"{name} is pickled, which could run code and is never loaded.")
        with foreign_errors(_KIND):
            stored = zarr.open_array(str(folder / name), mode="r")
        return read_array(stored, limits.check_spikes)

    ids = array("unit_ids").tolist()
    _check_count(ids, options)
    samples, units = array("spikes/sample_index"), array("spikes/unit_index")
    pairs = [(samples[a:b], units[a:b]) for a, b in array("spikes/segment_slices")]
    names = [f"properties/{file.parent.name}" for file in folder.glob("properties/*/.zarray")]
    columns = {name.partition("/")[2]: array(name) for name in sorted(names) if is_plain(name)}
    recording = _json(root / "recording_info" / ".zattrs").get("recording_attributes", {})
    rate = _json(folder / ".zattrs").get("sampling_frequency")
    return _from_samples(ids, pairs, rate, recording.get("num_samples"), columns, options)


def _json(file: Path) -> Any:
    if not file.is_file():
        return {}
    check_text_size(file.stat().st_size)
    with foreign_errors(f"JSON in {file.name}"):
        return dict(json.loads(file.read_text(encoding="utf-8")))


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
) -> Any:
    """`pairs` holds, for each segment, the sample of each spike and the position of its unit."""
    rate = options.rate(stated_rate, "it lacks a sampling_frequency")
    segments: list[Segment] = []
    for index, (samples, units) in enumerate(pairs):
        if len(samples) != len(units) or ((units < 0) | (units >= len(ids))).any():
            raise ValueError("Its spikes do not fit its unit_ids. Save the sorting again.")
        own = dict(zip(*split_by_unit(units, samples / rate), strict=True))
        times = [own.get(row, np.empty(0)) for row in range(len(ids))]
        segments.append((times, (0.0, lengths[index] / rate) if lengths else None))
    return _trains(ids, segments, columns, options)


def _trains(
    ids: list[Any], segments: list[Segment], columns: dict[str, Any], options: ReadOptions
) -> Any:
    notes.describe(_KIND)
    flat = {name: one.tolist() for name, one in columns.items() if np.shape(one) == (len(ids),)}
    trials = [
        from_unit_times(ids, times, options, Clock("s", span=span), columns=flat)
        for times, span in segments
    ]
    if len(trials) > 1:
        notes.add("Each segment is a trial.")
    return trials[0] if len(trials) == 1 else trials
