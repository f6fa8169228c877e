"""suite2p's output: its folders of .npy files, and Fall.mat."""

import pickletools
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ...core import limits
from .. import notes
from ..checks import MAX_UNPACKED_BYTES
from ..containers.array_files import open_arrays, open_npy
from ..containers.stored import Stored, number_in
from ..layouts import matrix
from ..options import ReadOptions
from ..registry import SUITE2P_TRACES, suite2p_planes
from ..selection import accepted_only

_NUMBERS = ("BINFLOAT", "BININT", "BININT1", "BININT2")


def read(path: Path, options: ReadOptions) -> neo.AnalogSignal:
    """The cells of all planes as one signal. Their ids count on from plane to plane."""
    planes = suite2p_planes(path)
    name = (options.table or "spks").removesuffix(".npy") if path.is_dir() else path.stem
    if name not in SUITE2P_TRACES:
        raise ValueError(f"It has no traces named {name!r}. Choose from: {SUITE2P_TRACES}.")
    files = [plane / f"{part}.npy" for plane in planes for part in (name, "iscell")]
    for file in files:
        if not file.is_file():
            raise ValueError(f"{file.parent.name} has no {file.name}. Let suite2p finish it.")
    stored = [open_npy(file) for file in files]
    numbers = [int((re.findall(r"\d+", plane.name) or [0])[-1]) for plane in planes]
    rate = options.rate(_stated_rate(planes[0]), "no ops.npy or Fall.mat gives a plain fs")
    return _signal(stored[::2], stored[1::2], numbers, rate, name, options)


def from_mat(arrays: dict[str, Stored], options: ReadOptions) -> neo.AnalogSignal | None:
    name = options.table or "spks"
    if name not in SUITE2P_TRACES or not {name, "iscell"} <= arrays.keys():
        return None
    rate = options.rate(number_in(arrays, "ops/fs", "settings/fs"), "it lacks ops.fs")
    return _signal([arrays[name]], [arrays["iscell"]], [0], rate, name, options)


def _signal(
    traces: list[Stored],
    verdicts: list[Stored],
    planes: list[int],
    rate: float,
    name: str,
    options: ReadOptions,
) -> neo.AnalogSignal:
    options.allow("suite2p's output", "table", "unit_axis")
    limits.check_values(sum(one.size for one in traces))
    flags = [_is_cell(verdict, own, name) for verdict, own in zip(verdicts, traces, strict=True)]
    is_cell = np.concatenate(flags)
    options = accepted_only(replace(options, unit_axis=None), "iscell", is_cell)
    if options.select == {"iscell": True}:
        limits.check_units(int(is_cell.sum()))
    lengths = [one.shape[1] for one in traces]
    if max(lengths) > min(lengths) + 1:
        raise ValueError(
            f"Its planes have from {min(lengths):,} to {max(lengths):,} frames, so they are not "
            "one recording. Give the folder of one plane."
        )
    parts = [one.load()[:, : min(lengths)] for one in traces]
    notes.describe(f"suite2p's {name} at {rate:g} Hz")
    if len(parts) > 1:
        notes.add(f"{len(parts)} planes are joined, frame by frame.")
    if name != "spks":
        notes.warn(f"suite2p's {name} is not deconvolved. Its spks are.")
    columns = {"iscell": is_cell, "plane": np.repeat(planes, [len(own) for own in flags])}
    values = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return matrix.selected_signal(values.T, None, rate, name, options, columns)


def _is_cell(verdict: Stored, traces: Stored, name: str) -> np.ndarray:
    """The first column of iscell; the second is the classifier's probability."""
    if len(traces.shape) == 2 and traces.is_numeric:
        n_regions = traces.shape[0]
        if not verdict.size:
            return np.ones(n_regions, dtype=bool)
        if verdict.shape == (n_regions, 2) or (verdict.is_vector and verdict.size == n_regions):
            return verdict.load().reshape(n_regions, -1)[:, 0] > 0
    raise ValueError(
        f"Its {name} has the shape {traces.shape} and iscell {verdict.shape}, where each needs a "
        "row for each region. They must come from the same run."
    )


def _stated_rate(plane: Path) -> float | None:
    for file in (plane / "ops.npy", plane / "settings.npy"):
        fits = file.is_file() and file.stat().st_size < MAX_UNPACKED_BYTES
        if fits and (rate := _rate_in_pickle(file)) is not None:
            return rate
    if (plane / "Fall.mat").is_file():
        with open_arrays(plane / "Fall.mat") as arrays:
            return number_in(arrays, "ops/fs")
    return None


def _rate_in_pickle(file: Path) -> Any:
    """The plain number after the key "fs". The pickle is listed, as a disassembler would list it,
    and never loaded: nothing in it is built or run."""
    with file.open("rb") as stream:
        try:
            old = np.lib.format.read_magic(stream) == (1, 0)
            stream.seek(int.from_bytes(stream.read(2 if old else 4), "little"), 1)
            after_key = False
            for code, value, _ in pickletools.genops(stream):
                if code.name in ("MEMOIZE", "BINPUT", "LONG_BINPUT", "FRAME"):
                    continue
                if after_key and code.name in _NUMBERS:
                    return value
                after_key = isinstance(value, str) and value == "fs"
        except (ValueError, MemoryError, OverflowError):
            return None
    return None
