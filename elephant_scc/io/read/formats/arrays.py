"""Recordings kept as arrays: the known layouts first, and then what the arrays look like."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import notes
from ..checks import choose, ends_in, listed
from ..clock import Clock
from ..containers.array_files import open_arrays
from ..containers.stored import (
    Arrays,
    Stored,
    number_in,
    possible_frame_rate,
    stated_clock,
    stated_frame_rate,
)
from ..layouts.matrix import Matrix, check_shape, from_matrix
from ..layouts.vectors import (
    find_pair,
    from_cells,
    from_counts,
    from_pair,
    from_vectors,
    holds_times,
    unit_names,
)
from ..names import leaf_of, meaning_of, names_time, time_name
from ..options import ReadOptions
from . import neo_files
from .imaging import from_caiman, from_fall_mat, from_minian
from .libraries import from_pynapple_npz, from_sorting_npz
from .simulators import from_sonata

_NEURAL = re.compile(r"neur|spik|spk|deconv|count|raster", re.IGNORECASE)
_POSITIONS = re.compile(r"((cell|roi)_?)?(xy|centroids?|coords|coordinates)", re.IGNORECASE)


def read_arrays(path: Path, options: ReadOptions) -> Any:
    """Spike trains if the file holds times, and a signal if it holds a matrix of bins."""
    with open_arrays(path) as arrays:
        if path.suffix.lower() == ".mat" and "block/segments" in arrays:
            return neo_files.read_neo(path, options)
        return from_arrays(arrays, options)


def from_arrays(arrays: Arrays, options: ReadOptions) -> Any:
    if options.table is not None and not any(ends_in(name, options.table) for name in arrays):
        group = f"/{options.table.strip('/')}/"
        if inside := {name: one for name, one in arrays.items() if group in f"/{name}"}:
            arrays, options = inside, replace(options, table=None)
    programs = from_fall_mat, from_caiman, _cell_explorer, from_pynapple_npz, from_sorting_npz
    known = *programs, from_sonata, from_minian, from_counts
    for reader in known if options.columns is None else ():
        if (data := reader(arrays, options)) is not None:
            return data
    wants_signal = options.purpose.want == "signal"
    if options.table is None and not (wants_signal and _candidates(arrays)):
        pair = find_pair(arrays, options)
        fits = pair and arrays[pair[0]].size == arrays[pair[1]].size
        if pair and (fits or options.columns or not _candidates(arrays)):
            return from_pair(arrays, *pair, options)
        names = unit_names(arrays, options)
        if names and not any(map(_is_neural, _candidates(arrays))):
            return from_vectors(arrays, names, options)
    name = _choose(arrays, options)
    if arrays[name].kind == "cells" and not arrays[name].fault:
        return from_cells(arrays, name, options, stated_clock(arrays, name))
    check_shape(arrays[name].shape, options)
    is_time = names_time(leaf_of(name)) or _is_neural(name)
    unit = stated_clock(arrays, name).unit if is_time else None
    rate = stated_frame_rate(arrays, name)
    guess = None if rate or options.sampling_rate else possible_frame_rate(arrays, name)
    matrix = Matrix(arrays[name].load(), name, unit, guess[1] if guess else rate)
    data = from_matrix(matrix, options)
    if isinstance(data, list):
        return data
    rows, shape = data.array_annotations["unit_id"], arrays[name].shape
    count = shape[0] if len(data) == shape[1] else shape[1]
    for other, stored in arrays.items():  # An array beside it may have x and y for each unit.
        if _holds_positions(other, stored) and stored.shape[0] == count > rows.max():
            data.array_annotate(**dict(zip("xy", stored.load()[rows].T, strict=True)))
    if guess:
        notes.warn(
            f"{guess[0]!r}, {guess[1]:g} Hz, is taken for the rate of {name!r}. Confirm or change "
            "that with sampling_rate."
        )
    return data


def _holds_positions(name: str, stored: Stored) -> bool:
    is_pairs = stored.is_numeric and stored.shape[1:] == (2,)
    return is_pairs and _POSITIONS.fullmatch(leaf_of(name)) is not None


def _is_neural(name: str) -> bool:
    leaf = leaf_of(name)
    return bool(_NEURAL.search(leaf)) and meaning_of(leaf) != "measure"


def _candidates(arrays: Arrays) -> list[str]:
    def fits(one: Stored) -> bool:
        is_matrix = one.is_numeric and len(one.shape) == 2 and min(one.shape) > 1
        return not one.fault and (holds_times(one) if one.kind == "cells" else is_matrix)

    return [name for name, one in arrays.items() if fits(one) and not _holds_positions(name, one)]


def _choose(arrays: Arrays, options: ReadOptions) -> str:
    """The matrix or the cell array that holds the recording."""
    if options.table is not None or len(arrays) == 1:
        return choose({name: name for name in arrays}, options.table, "array")
    candidates = _candidates(arrays)
    if not candidates:
        shapes = listed(f"{name} {stored.shape}" for name, stored in arrays.items())
        faults = [stored.fault for stored in arrays.values() if stored.fault]
        raise ValueError(
            f"It holds no matrix of units and time (its arrays: {shapes}). For a vector of units "
            "and a vector of times, name the two with columns (--columns in the command). For a "
            "vector of times for each unit, name those with select={'unit_id': [...]}."
            + "".join(f" {fault}" for fault in faults[:1])
        )
    timed = time_name([name for name in candidates if arrays[name].kind == "cells"])
    if timed:  # Waveforms and amplitudes often lie in cells beside the times.
        candidates = [one for one in candidates if meaning_of(leaf_of(one)) != "measure"] or [timed]
    likely = [name for name in candidates if _is_neural(name)] or ([timed] if timed else [])
    if len(candidates) > 1 and len(likely) == 1:
        name = likely[0]
        notes.warn(
            f"Reading {name!r}, one of {len(candidates)} matrices. Choose another with table."
        )
    else:
        name = choose({name: name for name in candidates}, None, "matrix")
    _check_skipped(arrays, name, name in likely)
    return name


def _check_skipped(arrays: Arrays, chosen: str, is_named: bool) -> None:
    """Stop if something beside the chosen array could be the recording instead."""
    for name, stored in arrays.items():
        if stored.fault and is_named and not _is_neural(name):
            notes.warn(f"{name!r} cannot be read, and is not used.")
        elif stored.fault or _may_be_spikes(name, stored, arrays[chosen], is_named):
            doubt = stored.fault or f"{name!r}, of shape {stored.shape}, may hold the spikes."
            raise ValueError(
                f"It is unclear whether {chosen!r}, of shape {arrays[chosen].shape}, is the "
                f"recording. {doubt} Name the array with table, or a vector of units and one of "
                "times with columns."
            )


def _may_be_spikes(name: str, stored: Stored, chosen: Stored, is_named: bool) -> bool:
    """Vectors that run along the chosen array, such as frame times or speed, describe it."""
    if stored is chosen or stored.size < 10 or not stored.is_numeric:
        return False
    if not stored.is_vector:
        return not is_named and len(stored.shape) > 2 and _is_neural(name)
    runs_along = stored.size in (*chosen.shape, max(chosen.shape) + 1)
    if is_named or chosen.kind == "cells":
        return not is_named and not runs_along and _is_neural(name)
    if runs_along and stored.size != max(chosen.shape):
        return False
    if stored.size > max(chosen.shape) or _is_neural(name):
        return True
    steps = np.diff(stored.head().real.astype(np.float64))  # Those between spikes are uneven.
    return bool(np.mean(steps > 0) > 0.7 and np.median(np.abs(steps)) < 0.9 * np.abs(steps).mean())


def _cell_explorer(arrays: Arrays, options: ReadOptions) -> Any:
    """The struct `spikes` of CellExplorer and buzcode: `times` in seconds, `ts` in samples."""
    names = [name for name in ("spikes/times", "spikes/ts") if name in arrays]
    names = [name for name in names if ends_in(name, options.table or name)]
    if not names or "spikes/UID" not in arrays or arrays[names[0]].kind != "cells":
        return None
    rate = number_in(arrays, "spikes/sr", "spikes/samplingRate")
    clock = Clock("samples" if names[0] == "spikes/ts" else None, seconds_by_rule=True, rate=rate)
    trains = from_cells(arrays, names[0], options, clock)
    notes.describe(f"CellExplorer's {names[0]}")
    return trains
