"""Output folders: which files in them are ours, and how they are replaced.

Each folder has a record that lists the files we wrote. Only those are ever replaced or removed,
and they count as finished only while the record says so.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..core.files import write_error, writing

RECORD = "elephant-scc.json"
RESULT = "result.nix"
SUMMARY = "summary.csv"
# A new column goes last, so that the table of an earlier release is a part of today's.
SUMMARY_COLUMNS = (
    "recording",
    "folder",
    "status",
    "n_units",
    "n_motifs",
    "n_population_events",
    "seed",
    "warnings",
    "error",
    "n_sequences",
    "n_synchronous",
    "n_comodulated",
    "n_artefacts",
    "n_cautioned",
    "n_rhythms",
    "n_ensembles",
)


def digest(text: str) -> str:
    """A hash that is the same in any process."""
    return hashlib.sha256(os.fsencode(text)).hexdigest()


def read_record(folder: Path) -> dict[str, Any]:
    """The record of a folder; empty if there is none that we can trust."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        plain = all(name == Path(name).name and name.strip(".") for name in record["files"])
        return dict(record) if plain and isinstance(record["files"], dict) else {}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def is_ours(path: Path) -> bool:
    """Whether a run wrote this file."""
    if path.name == SUMMARY and path.is_file():
        with path.open("rb") as file:
            header = tuple(file.readline(1000).decode("latin-1").rstrip().split(","))
        return "error" in header and header == SUMMARY_COLUMNS[: len(header)]
    record = read_record(path.parent)
    return bool(record) and (path.name == RECORD or path.name in record["files"])


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse to go on if one of these names belongs to someone else's file."""
    for path in (folder / name for name in names):
        if os.path.lexists(path) and not is_ours(path):
            raise FileExistsError(
                f"{path} is in the way, and elephant-scc has no record of writing it. Move it, or "
                "choose another output folder."
            )


def _size(path: Path) -> int:
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file())


def intact_files(folder: Path, record: dict[str, Any]) -> dict[str, int]:
    """The files of a finished record that are still there at their size."""
    files = record["files"] if record.get("finished") else {}
    return {name: size for name, size in files.items() if _size(folder / name) == size}


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def publish(scratch: Path, folder: Path, record: dict[str, Any], kept: dict[str, int]) -> None:
    """Move the staged files into `folder`, and remove our earlier ones unless they are `kept`.

    A new folder appears whole, in one rename. In an old one, the record reads unfinished while
    the files change, and lists both the old and the new. All is written before anything is removed.
    """

    def write_record(name: str, files: dict[str, int], finished: bool) -> Path:
        text = json.dumps({**record, "finished": finished, "files": files}, indent=1)
        (scratch / name).write_text(text, encoding="ascii")
        return scratch / name

    new = {path.name: _size(path) for path in sorted(scratch.iterdir())}
    with writing(folder):
        if not folder.exists():
            write_record(RECORD, new, finished=True)
            scratch.rename(folder)
            return
        check_free(folder, [RECORD, *new])
        old = read_record(folder).get("files", {})
        last = write_record(RECORD, kept | new, finished=True)
        write_record("unfinished.json", old | new, finished=False).replace(folder / RECORD)
        for name in old.keys() - (kept.keys() - new.keys()):
            _remove(folder / name)
        for name in new:
            (scratch / name).rename(folder / name)
        last.replace(folder / RECORD)


def _scratch_of(out: Path, folder: Path) -> Path:
    return out / f".partial-{digest(folder.name)[:16]}"


@contextmanager
def staging(out: Path, folder: Path) -> Iterator[Path]:
    """An empty, hidden folder in `out` to fill for `folder`.

    One process holds it at a time: the tasks of a killed command may still run beside its rerun.
    """
    scratch = _scratch_of(out, folder)
    lock = scratch.with_suffix(".lock")
    with ExitStack() as undo:
        with writing(folder):
            out.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):  # Some network drives have no locks.
                undo.enter_context(FileLock(lock))
            undo.callback(_remove_if_possible, lock)
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
        undo.callback(shutil.rmtree, scratch, ignore_errors=True)
        try:
            yield scratch
        except OSError as error:  # The user knows the file by the name that it was to have.
            target = getattr(error, "target", None)
            if error.errno and isinstance(target, Path) and target.parent == scratch:
                raise write_error(folder / target.name, error.errno) from error
            raise


def _remove_if_possible(lock: Path) -> None:
    with suppress(OSError):  # Windows removes no open file; there, filelock does so afterwards.
        lock.unlink()


def clear_leftovers(out: Path, folder: Path) -> None:
    """Remove what a killed process left in `out` while it wrote for `folder`."""
    scratch = _scratch_of(out, folder)
    if scratch.exists() or scratch.with_suffix(".lock").exists():
        with staging(out, folder):
            pass
