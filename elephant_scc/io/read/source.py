"""Choosing the reader for a file, a folder, a URL or an object, and calling it."""

import bz2
import gzip
import lzma
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from ...core.files import lack_of_room_reported
from ...core.messages import refuse_address
from . import notes
from .checks import MAX_UNPACKED_BYTES, check_unpacked_size, foreign_errors, listed, naming
from .formats.neo_files import is_nix
from .formats.nwb import open_nwb, read_nwb
from .objects import is_instance, read_object
from .options import Reading, ReadOptions
from .registry import PACKED_SUFFIXES, PICKLE_SUFFIXES, format_of, is_url
from .text import looks_like_text

_MODULES = {
    "neo": "formats.neo_files",
    "nest": "formats.simulators",
    "table": "layouts.table_layouts",
}
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_BLOCK = 1 << 22


def read_data(source: Any, options: ReadOptions) -> Reading:
    """The Neo objects in a source, and what there is to say of how they were read."""
    with notes.gathered() as said:
        reading = _read(source, options)
    return replace(reading, what=said.what, notes=tuple(said.sentences))


def _read(source: Any, options: ReadOptions) -> Reading:
    if is_url(source):
        with open_nwb(source) as nwbfile:
            return read_nwb(nwbfile, options)
    if is_instance(source, "pynwb", "NWBFile"):
        return read_nwb(source, options)
    if not isinstance(source, str | os.PathLike):
        return Reading(read_object(source, options))
    path = existing(source)
    with lack_of_room_reported(f"a temporary copy of {path} (TMPDIR says where)"), naming(path):
        if path.is_file() and path.suffix.lower() in PACKED_SUFFIXES:
            with unpacked(path) as inner:
                return _read_path(inner, options)
        return _read_path(path, options)


def existing(source: str | os.PathLike[str]) -> Path:
    refuse_address(source, is_recording=True)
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


def _read_path(path: Path, options: ReadOptions) -> Reading:
    kind = format_by_content(path, format_of(path))
    if kind != "nwb":
        reader = import_module("." + _MODULES.get(kind, f"formats.{kind}"), __package__)
        return Reading(reader.read(path, options))
    with open_nwb(path) as nwbfile:
        return read_nwb(nwbfile, options)


def format_by_content(path: Path, by_name: str | None) -> str:
    """Look inside where the name leaves doubt: HDF5 may be NWB or NIX, and text has any suffix."""
    if path.is_dir() or by_name not in (None, "arrays") or path.suffix.lower() in PICKLE_SUFFIXES:
        return by_name or "neo"
    import h5py

    if not h5py.is_hdf5(path):
        return by_name or ("table" if looks_like_text(path) else "neo")
    with foreign_errors("an HDF5 file"), h5py.File(path, "r") as file:
        if "nwb_version" in file.attrs or "nwb_version" in file:
            return "nwb"
    return "neo" if is_nix(path) else by_name or "neo"


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield a temporary copy of the one file inside. Its size is checked before it is written."""
    suffix, kind = path.suffix.lower(), f"a {path.suffix} file"
    with ExitStack() as stack:
        if suffix == ".zip":
            with foreign_errors(kind):
                archive = stack.enter_context(zipfile.ZipFile(path))
            entry = _only_entry(archive)
            check_unpacked_size(entry.file_size)
            name, opener = PurePosixPath(entry.filename).name, lambda: archive.open(entry)
        else:
            name, opener = path.stem, lambda: _OPENERS[suffix](path, "rb")
            check_unpacked_size(_unpacked_size(opener, kind))
        # Windows cannot remove a file that a reader has left mapped into memory.
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        copy = Path(folder, f"data{Path(name).suffix}")
        with copy.open("wb") as target, foreign_errors(kind), opener() as source:
            shutil.copyfileobj(source, target, _BLOCK)
        if not copy.stat().st_size:
            raise ValueError("The file inside it is empty. Pack it again.")
        yield copy


def _only_entry(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
    ]
    if len(entries) != 1:
        names = listed(entry.filename for entry in entries)
        raise ValueError(f"It holds {len(entries)} files ({names}). Unpack it first.")
    return entries[0]


def _unpacked_size(opener: Callable[[], Any], kind: str) -> int:
    """Counted, up to the limit, since the size that gzip states wraps round at 4 GB."""
    size = 0
    with foreign_errors(kind), opener() as source:
        while size <= MAX_UNPACKED_BYTES and (block := source.read(_BLOCK)):
            size += len(block)
    return size
