"""Choosing the reader for a file or folder, and calling it."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from .checks import foreign_errors, naming
from .formats import PICKLE_SUFFIXES, format_of
from .neo_files import is_nix
from .read_options import ReadOptions
from .text_layout import looks_like_text

_READERS = {
    "arrays": "arrays",
    "neo": "neo_files",
    "neuroscope": "neuroscope",
    "phy": "phy",
    "text": "text",
}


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
