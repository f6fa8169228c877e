"""Choosing the reader for a file, a folder, a URL or an object, and calling it."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from .checks import foreign_errors, naming
from .containers.archives import unpacked
from .formats.neo_files import is_nix
from .formats.nwb.file import open_nwb, open_remote_nwb, read_nwb
from .layouts.text_header import looks_like_text
from .objects import is_instance, read_object
from .options import ReadOptions
from .registry import PACKED_SUFFIXES, PICKLE_SUFFIXES, format_of, is_url

_MODULES = {"neo": "neo_files", "text": "text_files"}


def read_source(
    source: Any, options: ReadOptions, intervals: Any = None, want: str | None = None
) -> tuple[Any, Any]:
    """The Neo objects in a source, and `intervals` with the name of an NWB table looked up.

    `want` is "spikes" or "signal". With None, whichever the source holds comes back. The data is
    None for an object that needs no reading, or that no reader knows.
    """
    options.account.one_clock = want is not None or intervals is not None
    if is_url(source):
        with open_remote_nwb(source) as nwbfile:
            return read_nwb(nwbfile, options, intervals, want)
    if is_instance(source, "pynwb", "NWBFile"):
        return read_nwb(source, options, intervals, want)
    if not isinstance(source, str | os.PathLike):
        return read_object(source, options), intervals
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
    if path.is_file() and path.suffix.lower() in PACKED_SUFFIXES:
        with unpacked(path) as inner:
            return _read_unpacked(inner, options, intervals, want)
    return _read_unpacked(path, options, intervals, want)


def _read_unpacked(
    path: Path, options: ReadOptions, intervals: Any, want: str | None
) -> tuple[Any, Any]:
    kind = _format_by_content(path, format_of(path))
    if kind != "nwb":
        reader = import_module(f".formats.{_MODULES.get(kind, kind)}", __package__)
        return reader.read(path, options, want), intervals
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
