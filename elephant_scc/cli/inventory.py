"""Finding the recordings among some paths and addresses, and a folder for each."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from ..core.messages import public_url
from ..io.read.registry import is_nix_result, is_recording, source_files
from ..io.read.remote import open_url
from .folder import SUMMARY, digest, is_ours, read_record

_END_BYTES = 65_536


@dataclass(frozen=True)
class Address:
    """A recording on a web server. As text, it has no password and no signature."""

    url: str = field(repr=False)

    def __str__(self) -> str:
        return public_url(self.url)

    @property
    def path(self) -> PurePosixPath:
        """The host and what follows it, from which a folder is named."""
        return PurePosixPath(unquote(str(self).partition("//")[2]))

    @property
    def name(self) -> str:
        return self.path.name

    def state(self) -> tuple[list[str], bool]:
        """What changes with the file, and whether the server's ETag or date is part of that.

        The query is left out, so that a newly signed link is the same recording. The file's first
        and last bytes tell apart the files that a query chooses among.
        """
        with open_url(self.url) as file:
            size, stamp = file.revision.size, file.revision.stamp
            ends = hashlib.sha256(file.read(_END_BYTES))
            file.seek(max(0, int(size) - _END_BYTES))
            ends.update(file.read(_END_BYTES))
        return [size, stamp, ends.hexdigest()], bool(stamp)


def _is_output(path: Path) -> bool:
    with suppress(OSError):  # What cannot be opened is for its reader to report.
        return is_ours(path) or (path.suffix == ".nix" and is_nix_result(path))
    return False


def _search(path: Path, seen: set[str], named: bool) -> Iterator[Path]:
    """A path that the user `named` is tried even if it does not look like a recording."""
    if _is_output(path):
        return
    try:
        if is_recording(path) or (named and not path.is_dir()):
            yield path
            return
        if not path.is_dir() or os.path.realpath(path) in seen:
            return
        seen.add(os.path.realpath(path))
        children = sorted(child for child in path.iterdir() if not child.name.startswith("."))
    except OSError:  # It may hold recordings, so its failure belongs in the summary.
        yield path
        return
    for child in children:
        yield from _search(child, seen, named=False)


def _identity(path: Path) -> tuple[str, ...]:
    """The same for two names of one recording, such as a Neuroscope .res and its .clu."""
    files = []
    with suppress(OSError):
        files = source_files(path)
    return tuple(os.path.realpath(file) for file in files or [path])


def find_recordings(paths: Sequence[Path | Address]) -> list[Path | Address]:
    """Every recording at or under some paths, once, and none of our own outputs."""
    recordings: dict[tuple[str, ...], Path | Address] = {}
    seen: set[str] = set()
    for path in paths:
        if isinstance(path, Path):
            for found in _search(path, seen, named=True):
                recordings.setdefault(_identity(found), found)
        elif recordings.setdefault((str(path),), path) != path:
            raise ValueError(
                f"Two addresses differ only in what follows {path}, so their results could not be "
                "told apart. Give each its own run and output folder."
            )
    if not recordings:
        raise FileNotFoundError(
            f"Found no recording in {', '.join(map(str, paths)) or 'an empty list'} (results of "
            "elephant-scc do not count). Name a recording, or a folder that holds some."
        )
    return list(recordings.values())


def _safe(name: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", name)[:50].strip(".") or "recording"


def stem_of(source: Path | Address) -> str:
    """A recording's name without its ending, fit for a file on any system."""
    name = source.name.removesuffix(".zarr").removesuffix(".nwb")
    if isinstance(source, Path) and name == source.name and not source.is_dir():
        name = source.stem
    return _safe(name)


def choose_folders(sources: Sequence[Path | Address], out: Path) -> list[Path]:
    """A folder in `out` for each recording. It keeps the one that it had in an earlier run."""
    uses = Counter([SUMMARY, *(stem_of(source).casefold() for source in sources)])

    def choose(source: Path | Address) -> Path:
        plain = out / stem_of(source)
        parent = (source.path if isinstance(source, Address) else source).parent
        unique = out / f"{_safe(parent.name)}-{plain.name}-{digest(str(source))[:8]}"
        for folder in (plain, unique):
            if read_record(folder).get("recording") == str(source):
                return folder
        return plain if uses[plain.name.casefold()] == 1 and not os.path.lexists(plain) else unique

    return [choose(source) for source in sources]
