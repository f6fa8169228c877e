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
from functools import partial
from pathlib import Path
from typing import Any

from ...core.files import lack_of_room_reported
from ...core.messages import refuse_address
from . import notes
from .checks import MAX_UNPACKED_BYTES, check_unpacked_size, foreign_errors, listed, naming
from .formats.arrays import read_arrays
from .formats.imaging import read_suite2p
from .formats.libraries import read_sortings
from .formats.neo_files import is_nix, read_neo
from .formats.nwb import open_nwb, read_nwb
from .formats.simulators import read_nest
from .formats.sorters import read_alf, read_neuroscope, read_phy
from .layouts.table_layouts import read_rows
from .names import leaf_of
from .notes import Reading
from .objects import is_instance, read_object
from .options import ReadOptions
from .registry import PACKED_SUFFIXES, PICKLE_SUFFIXES, format_of, is_url
from .text import looks_like_text

_READERS: dict[str, Callable[[Any, ReadOptions], Any]] = {
    "alf": read_alf,
    "arrays": read_arrays,
    "neo": read_neo,
    "nest": read_nest,
    "neuroscope": read_neuroscope,
    "object": read_object,
    "phy": read_phy,
    "sortings": read_sortings,
    "suite2p": read_suite2p,
    "table": read_rows,
}
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_BLOCK = 1 << 22


def read_data(source: Any, options: ReadOptions) -> Reading:
    """The Neo objects in a source, and what there is to say of how they were read."""
    with notes.gathered() as reading, opened(source) as (kind, content):
        if kind == "nwb":
            reading.data, reading.intervals, reading.conditions = read_nwb(content, options)
        else:
            reading.data = _READERS[kind](content, options)
    return reading


@contextmanager
def opened(source: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name of a source's reader, and the NWBFile, unpacked path or object that it takes.

    A refusal from within names the file.
    """
    with ExitStack() as stack:
        kind = "nwb" if is_url(source) or is_instance(source, "pynwb", "NWBFile") else "object"
        if kind == "object" and isinstance(source, str | os.PathLike):
            source = existing(source)
            copy = f"a temporary copy of {source} (TMPDIR says where)"
            stack.enter_context(lack_of_room_reported(copy))
            stack.enter_context(naming(source))
            if source.is_file() and source.suffix.lower() in PACKED_SUFFIXES:
                source = _unpacked(source, stack)
            kind = _format_by_content(source)
        if kind == "nwb" and isinstance(source, str | Path):
            source = stack.enter_context(open_nwb(source))
        yield kind, source


def _format_by_content(path: Path) -> str:
    """Look inside where the name leaves doubt: HDF5 may be NWB or NIX, and text has any suffix."""
    import h5py

    by_name = format_of(path)
    if path.is_dir() or by_name not in (None, "arrays") or path.suffix.lower() in PICKLE_SUFFIXES:
        return by_name or "neo"
    if not h5py.is_hdf5(path):
        return by_name or ("table" if looks_like_text(path) else "neo")
    with foreign_errors("an HDF5 file"), h5py.File(path, "r") as file:
        if "nwb_version" in file.attrs or "nwb_version" in file:
            return "nwb"
    return "neo" if is_nix(path) else by_name or "neo"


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


def _unpacked(path: Path, stack: ExitStack) -> Path:
    """A temporary copy of the one file inside. Its size is checked before it is written."""
    kind, size = f"a {path.suffix} file", 0
    if path.suffix.lower() == ".zip":
        with foreign_errors(kind):
            archive = stack.enter_context(zipfile.ZipFile(path))
        files = [one for one in archive.infolist() if not one.is_dir()]
        names = [one.filename for one in files if not leaf_of(one.filename).startswith(".")]
        if len(names) != 1:
            raise ValueError(f"It holds {len(names)} files ({listed(names)}). Unpack it first.")
        name, size = names[0], archive.getinfo(names[0]).file_size
        opener = partial(archive.open, name)
    else:
        name, opener = path.stem, partial(_OPENERS[path.suffix.lower()], path)
        with foreign_errors(kind), opener() as source:  # The size that gzip states wraps at 4 GB.
            while size <= MAX_UNPACKED_BYTES and (block := source.read(_BLOCK)):
                size += len(block)
    check_unpacked_size(size)
    if not size:
        raise ValueError("The file inside it is empty. Pack it again.")
    # Windows cannot remove a file that a reader has left mapped into memory.
    folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    copy = Path(folder, f"data{Path(name).suffix}")
    with copy.open("wb") as target, foreign_errors(kind), opener() as source:
        shutil.copyfileobj(source, target, _BLOCK)
    return copy
