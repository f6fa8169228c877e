"""Reading any supported file or folder as Neo objects."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..adapters import limits
from ..adapters.sampled import samples_of_signal
from .checks import foreign_errors, naming
from .formats import PICKLE_SUFFIXES, format_of
from .neo_files import is_nix
from .options import ReadOptions, make_options
from .text_layout import looks_like_text
from .units import make_trains

_READERS = {
    "arrays": "arrays",
    "neo": "neo_files",
    "neuroscope": "neuroscope",
    "phy": "phy",
    "text": "text",
}


def read_spiketrains(path: str | os.PathLike[str], **read_options: Any) -> list[neo.SpikeTrain]:
    """Read the units of a recording from a file or folder.

    Parameters
    ----------
    path : str, path or pynwb.NWBFile
        An NWB file or Zarr store, a Phy or Kilosort folder, a Neuroscope session, a text table,
        a ``.npy``, ``.npz``, ``.mat`` or HDF5 file, a NIX file, or another format that Neo reads.
    sampling_rate : pq.Quantity, optional
        For a matrix, or for times counted in samples, where the file does not state it.
    table : str, optional
        Which Units table, RoiResponseSeries, variable or Neo segment to read, if there are several.
    select : dict, optional
        Keep the units whose column has this value or one of these values, as in
        ``{"quality": "good", "location": ["CA1", "CA3"]}``. Every format has ``unit_id``.
    time_unit : {"h", "min", "s", "ms", "us", "ns", "samples"}, optional
        The unit of the times in a text table or an array. By default the one that the header
        states, else seconds.
    columns : pair of str or int, optional
        The unit column and the time column, by name or by position from 0.
    unit_axis : {0, 1}, optional
        The axis of a matrix that runs over units. By default the shorter one.

    Returns
    -------
    list of neo.SpikeTrain
        One a unit, each with the annotation ``unit_id``. Where the file says when a unit was
        observed, ``observed_starts`` and ``observed_stops`` say so too, and `detect_motifs`
        keeps to that time.

    Raises
    ------
    ValueError, TypeError or OSError
        If the file is missing, damaged, ambiguous or too large. The message names the cause.
    """
    data, _ = read_source(path, make_options(read_options), want="spikes")
    return _trains_of_counts(data) if isinstance(data, neo.AnalogSignal) else data


def read_signal(path: str | os.PathLike[str], **read_options: Any) -> neo.AnalogSignal:
    """Read calcium traces, rates or binned counts from a file.

    Parameters
    ----------
    path : str, path or pynwb.NWBFile
        An NWB file with a RoiResponseSeries, a matrix in a ``.npy``, ``.npz``, ``.mat`` or HDF5
        file, or a signal in a NIX file or another format that Neo reads.
    **read_options
        As for `read_spiketrains`.

    Returns
    -------
    neo.AnalogSignal
        Time x unit, with the array annotation ``unit_id``. Missing frames are NaN.

    Raises
    ------
    ValueError, TypeError or OSError
        If the file is missing, damaged, ambiguous or too large, or holds spike times instead.
    """
    data, _ = read_source(path, make_options(read_options), want="signal")
    if not isinstance(data, neo.AnalogSignal):
        raise ValueError(f"{path} holds spike times, not a signal. Use read_spiketrains.")
    return data


def read_source(
    source: Any, options: ReadOptions, intervals: Any = None, want: str | None = None
) -> tuple[Any, Any]:
    """The Neo objects in a source, and `intervals` with the name of an NWB table looked up.

    `want` is "spikes" or "signal". With None, whichever the source holds comes back, trials too.
    """
    if not isinstance(source, str | os.PathLike):
        return _read_open_nwb(source, options, intervals, want)
    path = _existing(source)
    with naming(path):
        return _read_path(path, options, intervals, want)


def _existing(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if not os.fspath(source) or not path.exists():
        raise FileNotFoundError(
            f"There is no file or folder {os.fspath(source)!r}. Check the path."
        )
    if not os.access(path, os.R_OK):
        raise PermissionError(f"Cannot read {path}: Permission is denied. Check who may read it.")
    if not path.is_dir() and (not path.is_file() or path.stat().st_size == 0):
        raise ValueError(f"Cannot read {path}: It is empty or not a regular file. Copy it again.")
    return path


def _read_path(
    path: Path, options: ReadOptions, intervals: Any, want: str | None
) -> tuple[Any, Any]:
    kind = _format_by_content(path, format_of(path))
    if kind != "nwb":
        reader = import_module(f".{_READERS[kind]}", __package__)
        return reader.read(path, options, want), intervals
    from .nwb import open_nwb, read_nwb

    with open_nwb(path) as nwbfile:
        return read_nwb(nwbfile, options, intervals, want)


def _format_by_content(path: Path, by_name: str | None) -> str:
    """Look inside where the name leaves doubt: HDF5 may be NWB or NIX, and text has any suffix."""
    if path.is_dir() or by_name not in (None, "arrays") or path.suffix.lower() in PICKLE_SUFFIXES:
        return by_name or "neo"
    import h5py

    if not h5py.is_hdf5(path):
        return by_name or ("text" if looks_like_text(path) else "neo")
    with foreign_errors("an HDF5 file"), h5py.File(path, "r") as file:
        if "nwb_version" in file.attrs or "nwb_version" in file:
            return "nwb"
    return "neo" if is_nix(path) else by_name or "neo"


def _read_open_nwb(
    source: Any, options: ReadOptions, intervals: Any, want: str | None
) -> tuple[Any, Any]:
    from pynwb import NWBFile

    from .nwb import read_nwb

    if not isinstance(source, NWBFile):
        raise TypeError(f"Expected a path or an NWBFile, but got a {type(source).__name__}.")
    return read_nwb(source, options, intervals, want)


def _trains_of_counts(signal: neo.AnalogSignal) -> list[neo.SpikeTrain]:
    """Spikes in the middle of the bins in which a matrix counts them."""
    samples = samples_of_signal(signal)
    if samples.is_signal:
        raise ValueError(
            "The file holds a signal with real values, not spike times or counts. Use "
            "read_signal, or give the path to detect_motifs."
        )
    limits.check_spikes(samples.values.sum())
    bins = (np.repeat(row.indices, row.data.astype(np.int64)) for row in samples.values)
    times = [samples.start + (index + 0.5) * samples.period for index in bins]
    span = float(signal.t_start.rescale(pq.s)), float(signal.t_stop.rescale(pq.s))
    observed = [samples.observed] * len(times) if len(samples.observed) > 1 else None
    return make_trains(samples.stated_ids, times, observed=observed, span=span)
