"""Files compressed with gzip, bzip2, xz or zip."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ..checks import MAX_UNPACKED_BYTES, check_unpacked_size, foreign_errors, listed

_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_BLOCK = 1 << 22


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
