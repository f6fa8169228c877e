"""The layouts that other programs give to .mat, .npz and HDF5 files. They come before any guess."""

from typing import Any

from .. import notes
from ..containers.stored import Stored, number_in
from ..layouts import cell_arrays, vector_pairs
from ..layouts.plausibility import Clock
from ..options import ReadOptions
from . import caiman, minian, pynapple_data, sonata, sortings, suite2p

Arrays = dict[str, Stored]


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
        sonata.from_arrays,
        minian.from_arrays,
        vector_pairs.from_counts,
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
