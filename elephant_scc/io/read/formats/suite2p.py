"""suite2p's output: its folders of .npy files, and Fall.mat."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..containers.array_files import open_arrays, open_npy
from ..containers.stored import Arrays, Stored, number_in
from ..options import ReadOptions
from ..registry import SUITE2P_TRACES, suite2p_planes
from ..to_neo import Grid, make_signal
from ..units import kept_rows, marks_in

NEUROPIL_COEFFICIENT = 0.7  # suite2p's default.
_NEUROPIL_OF = {"F": "Fneu", "F_chan2": "Fneu_chan2"}
_COEFFICIENTS = ("neuropil_coefficient", "neucoeff")
_THRESHOLD = 0.5  # The classifier's probability above which suite2p first accepts a region.
_COPYING_SECONDS = 60  # Files that were copied together differ in age by less.


@dataclass(frozen=True)
class _Plane:
    number: int
    traces: Stored
    neuropil: Stored | None
    is_cell: np.ndarray
    regions: list[Any] | None
    """What `stat` says of each region, if the run has it."""


def read(path: Path, options: ReadOptions) -> neo.AnalogSignal:
    """The cells of all planes as one signal. Their ids count on from plane to plane."""
    folders = suite2p_planes(path)
    name = (options.table or "spks").removesuffix(".npy") if path.is_dir() else path.stem
    if name not in SUITE2P_TRACES:
        raise ValueError(f"It has no traces named {name!r}. Choose from: {SUITE2P_TRACES}.")
    settings = _settings(folders[0])
    if path.is_dir() and path != folders[0]:
        _warn_of_missing_planes(path, folders, int(settings.get("nplanes", 0)))
    planes = [_plane(folder, name) for folder in folders]
    rate = options.rate(settings.get("fs"), "no ops.npy or Fall.mat gives a plain fs")
    return _signal(planes, rate, name, settings, options)


def from_fall_mat(arrays: Arrays, options: ReadOptions) -> neo.AnalogSignal | None:
    name = options.table or "spks"
    if name not in SUITE2P_TRACES or not {name, "iscell"} <= arrays.keys():
        return None
    settings, traces = _settings_in_mat(arrays), arrays[name]
    rate = options.rate(settings.get("fs"), "it lacks ops.fs")
    is_cell = _verdicts(arrays["iscell"], traces, name)[:, 0] > 0
    has_stat = "stat" in arrays and not arrays["stat"].fault
    regions = list(arrays["stat"].load().flat) if has_stat else None
    plane = _Plane(0, traces, arrays.get(_NEUROPIL_OF.get(name, "")), is_cell, regions)
    return _signal([plane], rate, name, settings, options)


def note_neuropil(name: str, neuropil: str, coefficient: float) -> None:
    notes.add(f"The neuropil is taken off as suite2p does: {name} - {coefficient:g} * {neuropil}.")


def _plane(folder: Path, name: str) -> _Plane:
    if not (folder / f"{name}.npy").is_file():
        raise ValueError(f"{folder.name} has no {name}.npy. Let suite2p finish it.")
    traces, neuropil = open_npy(folder / f"{name}.npy"), folder / f"{_NEUROPIL_OF.get(name)}.npy"
    is_cell = _curated(folder, _verdicts(open_npy(folder / "iscell.npy"), traces, name))
    twin = open_npy(neuropil) if neuropil.is_file() else None
    return _Plane(_number(folder), traces, twin, is_cell, _objects(folder / "stat.npy"))


def _objects(file: Path) -> list[Any] | None:
    """The plain values in a pickled file: none if it is damaged, and None if it is missing."""
    if not file.is_file():
        return None
    with suppress(ValueError):
        if read := open_npy(file).read_plain:
            return read() or []
    return []


def _regions(plane: _Plane) -> list[dict[str, Any]]:
    regions, count = plane.regions, len(plane.is_cell)
    if regions is not None:
        if len(regions) == count and all(isinstance(one, dict) for one in regions):
            return regions
        notes.warn(
            f"The stat of plane {plane.number} does not describe its {count} regions, so the parts "
            "of merged regions, if any, stay in and look like an ensemble. Copy it from this run."
        )
    return [{}] * count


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


def _centre(region: dict[str, Any]) -> tuple[float, float]:
    """x and y, in pixels of its plane."""
    middle, x, y = (_numbers(region, key) for key in ("med", "xpix", "ypix"))
    if len(middle) >= 2:
        return middle[-1], middle[-2]
    return (np.median(x), np.median(y)) if len(x) and len(y) else (np.nan, np.nan)


def _number(folder: Path) -> int:
    return int((re.findall(r"\d+", folder.name) or [0])[-1])


def _warn_of_missing_planes(run: Path, folders: list[Path], n_stated: int) -> None:
    begun = [_number(one) for one in run.glob("plane*") if one.name[5:].isdecimal()]
    n_planes = min(max(n_stated, max(begun) + 1), limits.MAX_UNITS)
    missing = sorted(set(range(n_planes)) - set(map(_number, folders)))
    if missing:
        notes.warn(
            f"Of {n_planes} planes, {listed(f'plane{number}' for number in missing)} is missing or "
            "has no iscell.npy, so its cells are not read. Unless it is a flyback plane, copy it "
            "or let suite2p finish it."
        )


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
    use_combined = _is_unedited(own) or not _is_unedited(other)
    later = (folder / "iscell.npy").stat().st_mtime - file.stat().st_mtime > _COPYING_SECONDS
    if use_combined and later and not _is_unedited(own):
        notes.warn(
            f"Both {folder.name} and combined were curated, and they differ. The later, "
            f"{folder.name}, is used. For the other, give the folder combined."
        )
        return is_cell
    source = "combined" if use_combined else folder.name
    notes.add(f"The curation is that in {source}/iscell.npy.")
    return other[:, 0] > 0 if use_combined else is_cell


def _is_unedited(verdicts: np.ndarray) -> bool:
    return verdicts.shape[1] == 2 and np.array_equal(
        verdicts[:, 0] > 0, verdicts[:, 1] > _THRESHOLD
    )


def _signal(
    planes: list[_Plane], rate: float, name: str, settings: dict[str, float], options: ReadOptions
) -> neo.AnalogSignal:
    options.allow("suite2p's output", "table", "unit_axis")
    sizes, lengths = np.array([plane.traces.shape for plane in planes]).T
    if max(lengths) > min(lengths) + 1:
        raise ValueError(
            f"Its planes have from {min(lengths):,} to {max(lengths):,} frames, so they are not "
            "one recording. Give the folder of one plane."
        )
    columns = {
        "iscell": np.concatenate([plane.is_cell for plane in planes]),
        "plane": np.repeat([plane.number for plane in planes], sizes),
    }
    regions, marks = list(map(_regions, planes)), marks_in(columns)
    merged = np.concatenate(list(map(_are_merged, regions)))
    if merged.any():
        columns["merged"] = marks["merged"] = merged
        notes.add(f"{merged.sum()} regions were merged into others, and count as rejected.")
    centres = np.array([_centre(one) for own in regions for one in own], dtype=np.float64)
    if np.isfinite(centres).any():
        columns["x"], columns["y"] = centres.T
    rows = kept_rows(np.arange(sizes.sum()), columns, options.select, marks, "regions")
    limits.check_units(len(rows))
    limits.check_values(len(rows) * int(min(lengths)))
    coefficient = _coefficient(planes, name, settings, options)
    parts = []
    for plane, start, size in zip(planes, np.cumsum(sizes) - sizes, sizes, strict=True):
        own = rows[(rows >= start) & (rows < start + size)] - start
        values = plane.traces.rows(own)
        if coefficient and plane.neuropil is not None:
            values = values - coefficient * plane.neuropil.rows(own)
        parts.append(values[:, : min(lengths)])
    notes.describe(f"suite2p's {name} at {rate:g} Hz")
    if len(parts) > 1:
        notes.add(f"{len(parts)} planes are joined, frame by frame.")
    values = parts[0] if len(parts) == 1 else np.concatenate(parts)
    kept = {key: cells[rows] for key, cells in columns.items()}
    return make_signal(Grid(values.T, rate), rows, name, None, kept)


def _coefficient(
    planes: list[_Plane], name: str, settings: dict[str, float], options: ReadOptions
) -> float:
    """How much of the neuropil to take off: none, unless fluorescence is read to be searched."""
    if name not in _NEUROPIL_OF or options.purpose.want is not None:
        if name != "spks":
            notes.warn(f"suite2p's {name} is not deconvolved. Its spks are.")
        return 0.0
    if any(one.neuropil is None or one.neuropil.shape != one.traces.shape for one in planes):
        notes.warn(
            f"No {_NEUROPIL_OF[name]} of the same shape lies beside {name}, so the neuropil stays "
            "in. Cells share it, which can look like an ensemble. Copy it too, or read spks."
        )
        return 0.0
    stated = (settings[key] for key in _COEFFICIENTS if key in settings)
    coefficient = next(stated, NEUROPIL_COEFFICIENT)
    note_neuropil(name, _NEUROPIL_OF[name], coefficient)
    return coefficient


def _verdicts(verdict: Stored, traces: Stored, name: str) -> np.ndarray:
    """A row for each region: whether it is a cell and, if stored, the classifier's probability."""
    if len(traces.shape) == 2 and traces.is_numeric:
        n_regions = traces.shape[0]
        limits.check_trains(n_regions)
        if not verdict.size:
            return np.ones((n_regions, 1))
        if verdict.shape == (n_regions, 2) or (verdict.is_vector and verdict.size == n_regions):
            return verdict.load().reshape(n_regions, -1)
    raise ValueError(
        f"Its {name} has the shape {traces.shape} and iscell {verdict.shape}, where each needs a "
        "row for each region. They must come from the same run."
    )


def _settings(plane: Path) -> dict[str, float]:
    """The few numbers that are needed of a run's settings."""
    found: dict[str, float] = {}
    for file in (plane / name for name in ("ops.npy", "settings.npy", "db.npy")):
        for stated in _objects(file) or ():
            found = _stated_numbers(stated) | found
    if "fs" not in found and (plane / "Fall.mat").is_file():
        with open_arrays(plane / "Fall.mat") as arrays:
            found = _settings_in_mat(arrays) | found
    return found


def _stated_numbers(settings: Any) -> dict[str, float]:
    if not isinstance(settings, dict):
        return {}
    values = {key: _numbers(settings, key) for key in ("fs", "nplanes", *_COEFFICIENTS)}
    own = {key: float(value[0]) for key, value in values.items() if len(value) == 1}
    return _stated_numbers(settings.get("extraction")) | own


def _settings_in_mat(arrays: Arrays) -> dict[str, float]:
    found = {}
    for key in ("fs", *_COEFFICIENTS):
        groups = ("ops", "settings", "ops/extraction", "settings/extraction")
        if (value := number_in(arrays, *(f"{group}/{key}" for group in groups))) is not None:
            found[key] = value
    return found
