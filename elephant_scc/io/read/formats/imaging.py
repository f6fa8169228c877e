"""The results of imaging programs: CaImAn, Minian, and suite2p's folders and Fall.mat."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import choose, listed
from ..containers.array_files import open_arrays, open_npy
from ..containers.stored import Arrays, number_in, stated_frame_rate
from ..layouts.frames import assume_miniscope_rate, timed_frames
from ..layouts.matrix import check_shape
from ..names import leaf_of
from ..options import ReadOptions
from ..registry import SUITE2P_TRACES, suite2p_planes
from ..to_neo import Grid, make_signal
from ..units import kept_rows

_NEUROPIL = 0.7  # suite2p's default.
_NEUROPIL_OF = {"F": "Fneu", "F_chan2": "Fneu_chan2"}
_SETTINGS = ("fs", "nplanes", "neuropil_coefficient", "neucoeff")
_THRESHOLD = 0.5  # The classifier's probability above which suite2p first accepts a region.
_COPYING_SECONDS = 60  # Files that were copied together differ in age by less.


def from_caiman(arrays: Arrays, options: ReadOptions) -> neo.AnalogSignal | None:
    """The accepted components, or None for another file."""
    names = [f"estimates/{name}" for name in ("S", "C", "F_dff")]
    traces = [name for name in names if name in arrays and len(arrays[name].shape) == 2]
    if not traces:
        return None
    name = choose({name: name for name in arrays}, options.table or traces[0], "array")
    if name not in traces:
        return None
    options.allow("CaImAn's results", "table", "unit_axis")
    check_shape(arrays[name].shape, options, unit_axis=0)
    rate = options.rate(number_in(arrays, "params/data/fr"), "it lacks params/data/fr")
    # The lists that were made by hand outrank the automatic evaluation, as in CaImAn's window.
    accepted = _listed(arrays, "idx_components", name, True)
    accepted |= _listed(arrays, "accepted_list", name)
    accepted &= ~_listed(arrays, "rejected_list", name)
    if name != names[0] and options.table is None:
        notes.warn(f"It has no deconvolved estimates/S, so {name} is read instead.")
    notes.describe(f"CaImAn's {name} at {rate:g} Hz")
    values = arrays[name].load().T
    columns = {"accepted": accepted, **_centres(arrays, len(accepted))}
    return make_signal(Grid(values, rate), None, name, options, columns)


def _centres(arrays: Arrays, count: int) -> dict[str, np.ndarray]:
    """The centre of each footprint. Its pixels are counted down the columns of the image."""
    footprints = arrays.get("estimates/A")
    for name in ("estimates/dims", "dims", "params/data/dims"):
        if footprints and name in arrays and arrays[name].is_numeric and arrays[name].size == 2:
            height, width = map(int, arrays[name].load().ravel())
            if footprints.is_numeric and footprints.shape == (height * width, count):
                weights, (x, y) = footprints.read().T, np.divmod(np.arange(height * width), height)
                total = weights @ np.ones(len(x))
                total[total == 0] = np.nan
                return {"x": weights @ x / total, "y": weights @ y / total}
    return {}


def _listed(arrays: Arrays, key: str, name: str, default: bool = False) -> np.ndarray:
    """Whether each component is in a list."""
    every, listing = np.arange(arrays[name].shape[0]), arrays.get(f"estimates/{key}")
    if listing is None or not listing.is_numeric:
        return np.full(len(every), default)
    rows = listing.load().ravel()
    if not np.isin(rows, every).all():
        raise ValueError(
            f"Its {key} point outside the {len(every)} rows of {name!r}. Evaluate the components "
            "again in CaImAn and save the result."
        )
    return np.isin(every, rows)


def from_minian(arrays: Arrays, options: ReadOptions) -> neo.AnalogSignal | None:
    """The deconvolved traces unless `table` names others, or None for another file."""
    traces = {}
    for name, stored in arrays.items():
        axes = [arrays.get(name.removesuffix(leaf_of(name)) + key) for key in ("unit_id", "frame")]
        sizes = [one.size for one in axes if one and len(one.shape) == 1]
        if len(sizes) == 2 and sorted(sizes) == sorted(stored.shape):
            traces[name] = list(filter(None, axes))
    if not traces:
        return None
    usual = next((leaf for leaf in ("S", "C") if leaf in map(leaf_of, traces)), None)
    name = choose({name: name for name in traces}, options.table or usual, "trace")
    options.allow("Minian's results", "table", "unit_axis")
    (units, frames), stored = traces[name], arrays[name]
    axis = stored.shape.index(units.size) if options.unit_axis is None else options.unit_axis
    if stored.shape[axis] != units.size:
        raise ValueError(f"Its units run along axis {1 - axis} of {name!r}. Leave unit_axis out.")
    check_shape(stored.shape, options, unit_axis=axis)
    stated = stated_frame_rate(arrays, name)
    options = assume_miniscope_rate(options) if stated is None else options
    options = replace(options, sampling_rate=options.rate(stated, "it states none"))
    values = stored.load() if axis else stored.load().T
    grid = timed_frames(values, frames.load(), "frame", "samples", options)
    notes.describe(f"Minian's {name} at {grid.rate:g} Hz")
    return make_signal(grid, units.load(), name, options, {})


class _Plane(NamedTuple):
    number: int
    arrays: Arrays
    is_cell: np.ndarray
    regions: list[Any] | None
    """What `stat` says of each region, if the run has it."""


def read_suite2p(path: Path, options: ReadOptions) -> neo.AnalogSignal:
    """The cells of all planes as one signal. Their ids count on from plane to plane."""
    folders = suite2p_planes(path)
    name = (options.table or "spks").removesuffix(".npy") if path.is_dir() else path.stem
    if name not in SUITE2P_TRACES:
        raise ValueError(f"It has no traces named {name!r}. Choose from: {SUITE2P_TRACES}.")
    settings, planes = _settings(folders[0]), []
    if path.is_dir() and path != folders[0]:
        begun = [_number(one) + 1 for one in path.glob("plane*") if one.name[5:].isdecimal()]
        n_planes = min(max(int(settings.get("nplanes", 0)), *begun), limits.MAX_UNITS)
        if missing := sorted(set(range(n_planes)) - set(map(_number, folders))):
            notes.warn(
                f"Of {n_planes} planes, {listed(f'plane{number}' for number in missing)} is "
                "missing or has no iscell.npy, so its cells are not read. Unless it is a flyback "
                "plane, copy it or let suite2p finish it."
            )
    for folder in folders:
        files = (folder / f"{stem}.npy" for stem in (name, _NEUROPIL_OF.get(name), "iscell"))
        arrays = {file.stem: open_npy(file) for file in files if file.is_file()}
        if name not in arrays:
            raise ValueError(f"{folder.name} has no {name}.npy. Let suite2p finish it.")
        is_cell = _curated(folder, _verdicts(arrays, name))
        planes.append(_Plane(_number(folder), arrays, is_cell, _objects(folder / "stat.npy")))
    rate = options.rate(settings.get("fs"), "no ops.npy or Fall.mat gives a plain fs")
    return _joined(planes, rate, name, settings, options)


def from_fall_mat(arrays: Arrays, options: ReadOptions) -> neo.AnalogSignal | None:
    name = options.table or "spks"
    if name not in SUITE2P_TRACES or not {name, "iscell"} <= arrays.keys():
        return None
    settings, stat = _settings_in_mat(arrays), arrays.get("stat")
    rate = options.rate(settings.get("fs"), "it lacks ops.fs")
    regions = list(stat.load().flat) if stat and not stat.fault else None
    plane = _Plane(0, arrays, _verdicts(arrays, name)[:, 0] > 0, regions)
    return _joined([plane], rate, name, settings, options)


def _verdicts(arrays: Arrays, name: str) -> np.ndarray:
    """A row for each region: whether it is a cell and, if stored, the classifier's probability."""
    verdict, traces = arrays["iscell"], arrays[name]
    if len(traces.shape) == 2 and traces.is_numeric:
        limits.check_trains(count := traces.shape[0])
        if not verdict.size:
            return np.ones((count, 1))
        if verdict.shape == (count, 2) or (verdict.is_vector and verdict.size == count):
            return verdict.load().reshape(count, -1)
    raise ValueError(
        f"Its {name} has the shape {traces.shape} and iscell {verdict.shape}, where each needs a "
        "row for each region. They must come from the same run."
    )


def _settings(plane: Path) -> dict[str, float]:
    """The few numbers that are needed of a run's settings. The first to be found holds."""
    files = (plane / name for name in ("ops.npy", "settings.npy", "db.npy"))
    stated = [one for file in files for one in _objects(file) or () if isinstance(one, dict)]
    levels = list(chain(*((one, one.get("extraction")) for one in stated)))
    dicts = [one for one in reversed(levels) if isinstance(one, dict)]
    values = [(key, _numbers(one, key)) for one in dicts for key in _SETTINGS]
    found = {key: float(value[0]) for key, value in values if len(value) == 1}
    if "fs" not in found and (plane / "Fall.mat").is_file():
        with open_arrays(plane / "Fall.mat") as arrays:
            return _settings_in_mat(arrays) | found
    return found


def _settings_in_mat(arrays: Arrays) -> dict[str, float]:
    groups = ("ops", "settings", "ops/extraction", "settings/extraction")
    found = {key: number_in(arrays, *(f"{one}/{key}" for one in groups)) for key in _SETTINGS}
    return {key: value for key, value in found.items() if value is not None}


def _objects(file: Path) -> list[Any] | None:
    """The plain values in a pickled file: none if it is damaged, and None if it is missing."""
    if not file.is_file():
        return None
    with suppress(ValueError):
        if read := open_npy(file).read_plain:
            return read() or []
    return []


def _numbers(region: dict[str, Any], key: str) -> np.ndarray:
    values = np.ravel(region.get(key, ()))
    return values if values.dtype.kind in "iuf" else np.empty(0)


def _are_merged(regions: list[dict[str, Any]]) -> np.ndarray:
    """Whether each region is part of another. suite2p's window appends a merged region, and keeps
    its parts as cells. A merged region that is merged again stays too, with no mark of its own."""
    is_part = np.array([(_numbers(one, "inmerge") > 0).any() for one in regions], dtype=bool)
    used: set[int] = set()
    for row in reversed(range(len(regions))):
        parts = set(_numbers(regions[row], "imerge").tolist())
        is_part[row] |= bool(parts & used)
        used |= parts
    if not any("inmerge" in one for one in regions):
        is_part |= np.isin(np.arange(len(regions)), list(used))
    return is_part


def _number(folder: Path) -> int:
    return int((re.findall(r"\d+", folder.name) or [0])[-1])


def _curated(folder: Path, own: np.ndarray) -> np.ndarray:
    """Which regions of a plane are cells. suite2p's window saves to the plane or to `combined`,
    whichever was opened, and leaves the other as it was."""
    is_cell, file = own[:, 0] > 0, folder.parent / "combined" / "iscell.npy"
    planes = suite2p_planes(folder.parent) if file.is_file() else []
    if folder not in planes:
        return is_cell
    sizes = [(*open_npy(plane / "iscell.npy").shape, 0)[0] for plane in planes]
    combined = open_npy(file)
    if combined.shape[:1] != (sum(sizes),):
        notes.warn(
            "combined/iscell.npy does not have a row for each region of the planes, so curation "
            "that was saved there is not used. To use it, give the folder combined."
        )
        return is_cell
    start = sum(sizes[: planes.index(folder)])
    other = combined.load().reshape(sum(sizes), -1)[start : start + len(own)]
    if np.array_equal(other[:, 0] > 0, is_cell):
        return is_cell
    is_edited, other_is_edited = (
        one.shape[1] != 2 or ((one[:, 0] > 0) != (one[:, 1] > _THRESHOLD)).any()
        for one in (own, other)
    )
    use_combined = other_is_edited or not is_edited
    later = (folder / "iscell.npy").stat().st_mtime - file.stat().st_mtime > _COPYING_SECONDS
    if is_edited and other_is_edited and later:
        notes.warn(
            f"Both {folder.name} and combined were curated, and they differ. The later, "
            f"{folder.name}, is used. For the other, give the folder combined."
        )
        return is_cell
    source = "combined" if use_combined else folder.name
    notes.add(f"The curation is that in {source}/iscell.npy.")
    return other[:, 0] > 0 if use_combined else is_cell


def _joined(
    planes: list[_Plane], rate: float, name: str, settings: dict[str, float], options: ReadOptions
) -> neo.AnalogSignal:
    options.allow("suite2p's output", "table", "unit_axis")
    sizes, lengths = np.array([plane.arrays[name].shape for plane in planes]).T
    if max(lengths) > min(lengths) + 1:
        raise ValueError(
            f"Its planes have from {min(lengths):,} to {max(lengths):,} frames, so they are not "
            "one recording. Give the folder of one plane."
        )
    described = list(map(_described, planes))
    columns = {key: np.concatenate([own[key] for own in described]) for key in described[0]}
    marks = {"iscell": ~columns["iscell"], "merged": (merged := columns.pop("merged"))}
    if merged.any():
        columns["merged"] = merged
        notes.add(f"{merged.sum()} regions were merged into others, and count as rejected.")
    if np.isnan(columns["x"]).all():
        del columns["x"], columns["y"]
    rows = kept_rows(np.arange(sizes.sum()), columns, options.select, marks, "regions")
    limits.check_units(len(rows))
    limits.check_values(len(rows) * int(min(lengths)))
    neuropil, coefficient, parts = _NEUROPIL_OF.get(name, ""), 0.0, []
    pairs = [(one.arrays[name], one.arrays.get(neuropil)) for one in planes]
    if not neuropil or options.purpose.want is not None:
        if name != "spks":
            notes.warn(f"suite2p's {name} is not deconvolved. Its spks are.")
    elif not all(twin and twin.shape == traces.shape for traces, twin in pairs):
        notes.warn(
            f"No {neuropil} of the same shape lies beside {name}, so the neuropil stays in. Cells "
            "share it, which can look like an ensemble. Copy it too, or read spks."
        )
    else:
        stated = settings.get("neuropil_coefficient", settings.get("neucoeff"))
        coefficient = neuropil_coefficient(name, neuropil, stated)
    for plane, start, size in zip(planes, np.cumsum(sizes) - sizes, sizes, strict=True):
        own = rows[(rows >= start) & (rows < start + size)] - start
        values = plane.arrays[name].rows(own)
        values = values - coefficient * plane.arrays[neuropil].rows(own) if coefficient else values
        parts.append(values[:, : min(lengths)])
    notes.describe(f"suite2p's {name} at {rate:g} Hz")
    if len(parts) > 1:
        notes.add(f"{len(parts)} planes are joined, frame by frame.")
    grid = Grid((parts[0] if len(parts) == 1 else np.concatenate(parts)).T, rate)
    return make_signal(grid, rows, name, None, {key: own[rows] for key, own in columns.items()})


def neuropil_coefficient(name: str, neuropil: str, stated: float | None = None) -> float:
    """How much of the neuropil is taken off fluorescence that is to be searched."""
    coefficient = _NEUROPIL if stated is None else stated
    notes.add(f"The neuropil is taken off as suite2p does: {name} - {coefficient:g} * {neuropil}.")
    return coefficient


def _described(plane: _Plane) -> dict[str, np.ndarray]:
    """The columns of a plane's regions. x and y are in pixels."""
    regions, count = plane.regions or [], len(plane.is_cell)
    if len(regions) != count or not all(isinstance(one, dict) for one in regions):
        regions = [{}] * count
        if plane.regions is not None:
            notes.warn(
                f"The stat of plane {plane.number} does not describe its {count} regions, so the "
                "parts of merged regions, if any, stay in and look like an ensemble. Copy it from "
                "this run."
            )
    x, y = np.full((2, count), np.nan)
    for row, region in enumerate(regions):
        middle, across, down = (_numbers(region, key) for key in ("med", "xpix", "ypix"))
        if len(middle) >= 2:
            y[row], x[row] = middle[-2:]
        elif len(across) and len(down):
            x[row], y[row] = np.median(across), np.median(down)
    number, merged = np.full(count, plane.number), _are_merged(regions)
    return {"iscell": plane.is_cell, "plane": number, "merged": merged, "x": x, "y": y}
