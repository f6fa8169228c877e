"""Output folders: which files in them are ours, and how they are replaced.

Each folder has a record that lists the files we wrote. Only those are ever replaced or removed,
and they count as finished only while the record says so.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...core.files import writing

RECORD = "elephant-scc.json"
RESULT = "result.nix"
SUMMARY = "summary.csv"
_FIRST_COLUMNS = (
    "recording",
    "folder",
    "status",
    "n_units",
    "n_motifs",
    "n_population_events",
    "seed",
    "warnings",
    "error",
)
KIND_COLUMNS = {
    "sequence": "n_sequences",
    "synchrony": "n_synchronous",
    "comodulation": "n_comodulated",
    "population": "n_population_events",
    "artefact": "n_artefacts",
}
# Scripts may read the table by position, so the columns of the first release stay in front.
_SECOND_COLUMNS = tuple(dict.fromkeys([*_FIRST_COLUMNS, *KIND_COLUMNS.values()]))
SUMMARY_COLUMNS = (*_SECOND_COLUMNS, "n_cautioned")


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
        releases = _FIRST_COLUMNS, _SECOND_COLUMNS, SUMMARY_COLUMNS
        headers = [",".join(columns).encode() for columns in releases]
        with path.open("rb") as file:
            return file.readline(len(headers[-1]) + 2).rstrip() in headers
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
