"""One recording, from its path to its finished folder. The same code runs on any worker."""

import inspect
import json
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import quantities as pq

from ..._version import __version__
from ...core.messages import is_for_users, one_line
from ...io.read.registry import format_of, source_files
from ...io.write.packing import encode
from ...results.records import FORMAT_VERSION
from . import folder as folders
from .address import Address
from .inventory import stem_of
from .relations_file import RELATIONS, write_relations
from .staging import clear_leftovers, staging
from .summary import describe

if TYPE_CHECKING:
    from ...result import MotifResult

_TABLES = ("motifs", "members", "activations")
_REPORT = "report.html"
EXPLORER = "explore.html"
_UNDATED = (
    "The server gives no ETag or date, so the file counts as unchanged by its size and its first "
    "and last bytes. If it has changed, delete its folder of results."
)

# HDF5, matplotlib and the warning filters are not safe to share between a worker's threads.
_ONE_AT_A_TIME = threading.Lock()

Outcome = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Job:
    """What to do with one recording. Paths are absolute."""

    source: Path
    out: Path
    folder: Path
    """`out` itself, or a folder in it."""
    keywords: dict[str, Any]
    """For `detect_motifs`, without `n_jobs` and `progress`."""
    report: bool
    nwb: bool
    version: str
    address: Address | None = None
    """Where the recording is on a server. Then `source` gives only its name."""
    explore: bool = False

    @property
    def recording(self) -> str:
        """What records and summaries call it."""
        return str(self.address or self.source)

    @property
    def alone(self) -> bool:
        """Whether it is the only recording, with no folder of its own and no summary table."""
        return self.folder == self.out

    @property
    def data(self) -> Path | str:
        """What to read: the path, or the whole URL."""
        return self.address.url if self.address else self.source

    @property
    def nwb_name(self) -> str | None:
        if self.address or not (self.nwb and format_of(self.source) == "nwb"):
            return None
        return f"{stem_of(self.source)}_motifs.nwb{'.zarr' if self.source.is_dir() else ''}"

    @property
    def why_no_copy(self) -> str:
        why = "on a server" if self.address else "not NWB"
        return f"No NWB copy was written, since {self.source.name} is {why}."

    @property
    def file_names(self) -> list[str]:
        optional = [
            _REPORT if self.report else None,
            self.nwb_name,
            EXPLORER if self.explore else None,
        ]
        return [folders.RESULT, *(f"{table}.csv" for table in _TABLES), *filter(None, optional)]


def failure(job: Job, error: BaseException) -> Outcome:
    """The outcome of a job that raised, or whose worker died."""
    return {"recording": job.recording, "status": "failed", "error": one_line(error)}


def run_job(job: Job, n_jobs: int | None, progress: bool = False) -> Outcome:
    """Analyse a recording unless its folder is up to date. An error becomes the outcome."""
    with _ONE_AT_A_TIME:
        try:
            status, summary = _update(job, n_jobs, progress)
        except Exception as error:
            return failure(job, error)
    return {"recording": job.recording, "folder": str(job.folder), "status": status, **summary}


def _update(job: Job, n_jobs: int | None, progress: bool) -> tuple[str, dict[str, Any]]:
    state, is_dated = job.address.state() if job.address else (_file_states(job.source), True)
    request = {
        "recording": job.recording,
        "input": folders.digest(json.dumps(state)),
        "request": _request(job),
    }
    earlier = folders.read_record(job.folder)
    same = all(earlier.get(key) == value for key, value in request.items())
    intact = folders.intact_files(job.folder, earlier) if same else {}
    clear_leftovers(job.out, job.folder)
    if intact.keys() >= {*job.file_names, *({RELATIONS} & earlier.get("files", {}).keys())}:
        notes = [*earlier["summary"].get("warnings", []), *([] if is_dated else [_UNDATED])]
        return "skipped", {**earlier["summary"], "warnings": notes}
    folders.check_free(job.folder, [folders.RECORD, *job.file_names])
    keywords = {**job.keywords, "n_jobs": n_jobs, "progress": progress}
    if same:  # Only a file is missing: the answer must not change with a newly drawn seed.
        keywords["seed"] = earlier["summary"]["parameters"]["seed"]
    with _collect_warnings() as noted:
        from ...api import detect_motifs

        result = detect_motifs(job.data, **keywords)
    with staging(job.out, job.folder) as scratch:
        if folders.read_record(job.folder) == earlier:
            summary = _write(result, job, scratch, noted)
            folders.publish(scratch, job.folder, {**request, "summary": summary}, kept=intact)
            return "done", summary
    return _update(job, n_jobs, progress)  # Another process has written the folder meanwhile.


def _file_states(source: Path) -> list[Any]:
    """The name, size and modification time of each file of a recording."""
    if not os.path.exists(source):
        raise FileNotFoundError(f"{source} does not exist. Check the path.")
    states = [(str(file), file.stat()) for file in source_files(source)]
    return [(name, state.st_size, state.st_mtime_ns) for name, state in states]


def _request(job: Job) -> dict[str, str]:
    """The keywords in a form that is the same for 10 ms and 0.01 s, and for a default spelt out."""
    from ...api import detect_motifs

    if job.version != __version__:
        raise ValueError(
            f"The worker has elephant_scc {__version__} and the caller {job.version}. Install "
            "the same version on both."
        )
    defaults = {name: p.default for name, p in inspect.signature(detect_motifs).parameters.items()}
    request = {"version": job.version, "format": str(FORMAT_VERSION)}
    for name, value in sorted(job.keywords.items()):
        if isinstance(value, pq.Quantity):
            request[name] = " ".join(f"{one:.15g}" for one in np.ravel(value.simplified.magnitude))
        elif value is not None and not (np.isscalar(value) and value == defaults.get(name)):
            request |= encode({name: value})
    return request


@contextmanager
def _collect_warnings() -> Iterator[list[str]]:
    """Gather warnings, so that they reach the caller from any process, and again on a rerun."""
    noted: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield noted
    noted += [str(one.message) for one in caught if is_for_users(one.category)]


def _write(result: "MotifResult", job: Job, scratch: Path, noted: list[str]) -> dict[str, Any]:
    """Write the job's files, and return the summary."""
    from ...results.frames import write_csv

    with _collect_warnings() as more:
        result.save(scratch / folders.RESULT)
        for table in _TABLES:
            write_csv(result.to_dataframe(table), scratch / f"{table}.csv")
        related = write_relations(result, job.folder, scratch)
        if job.report:
            result.report(scratch / _REPORT)
        if job.explore:
            result.explore(scratch / EXPLORER)
        if job.nwb_name:
            result.to_nwb(job.source, scratch / job.nwb_name)
        elif job.nwb:
            more.append(job.why_no_copy)
    given = dict.fromkeys([*result.warnings, *noted, *more])
    return {**describe(result.findings), **related, "warnings": list(given)}
