"""One recording, from its path to its finished folder. The same code runs on any worker."""

import inspect
import json
import math
import os
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import quantities as pq

from .._version import __version__
from ..core.messages import is_for_users, one_line
from ..io.read.registry import format_of, source_files
from ..io.write.packing import encode
from ..results.claims import count_kinds
from ..results.frames import write_csv
from ..results.records import ENSEMBLE_KINDS, FORMAT_VERSION, Findings, Motif, measures_of
from ..results.tables import describe_outcome
from . import folder as folders
from .folder import SUMMARY_COLUMNS
from .inventory import Address, stem_of

if TYPE_CHECKING:
    from ..result import MotifResult

REPORT = "report.html"
RELATIONS = "relations.csv"
_TABLES = ("motifs", "members", "activations")
_FIGURES = "report_figures"
_EXPLORER = "explore.html"
_UNDATED = (
    "The server gives no ETag or date, so the file counts as unchanged by its size and its first "
    "and last bytes. If it has changed, delete its folder of results."
)

# HDF5, matplotlib and the warning filters are not safe to share between a worker's threads.
_ONE_AT_A_TIME = threading.Lock()

Outcome = dict[str, Any]
_KIND_COLUMNS = {
    "sequence": "n_sequences",
    "synchrony": "n_synchronous",
    "comodulation": "n_comodulated",
    "rhythm": "n_rhythms",
    "population": "n_population_events",
    "artefact": "n_artefacts",
}


@dataclass(frozen=True)
class Extras:
    """What to write beside a result and its tables."""

    report: bool = True
    nwb: bool = False
    explore: bool = False
    figures: str | None = None
    """The format in which the report's figures are saved too."""
    relate: Path | None = None
    """The file of variables to test, in place of the recording's own."""


@dataclass(frozen=True, eq=False)
class Job:
    """What to do with one recording. Paths are absolute."""

    source: Path | Address
    out: Path
    folder: Path
    """`out` itself, or a folder in it."""
    keywords: dict[str, Any]
    """For `detect_motifs`, without `n_jobs` and `progress`."""
    extras: Extras
    version: str = __version__
    """That of the caller, which a worker's must equal."""

    @property
    def recording(self) -> str:
        """What records and summaries call it."""
        return str(self.source)

    @property
    def alone(self) -> bool:
        """Whether it is the only recording, with no folder of its own and no summary table."""
        return self.folder == self.out

    @property
    def data(self) -> Path | str:
        """What to read: the path, or the whole URL."""
        return self.source.url if isinstance(self.source, Address) else self.source

    @property
    def nwb_name(self) -> str | None:
        source = self.source
        if not (self.extras.nwb and isinstance(source, Path) and format_of(source) == "nwb"):
            return None
        return f"{stem_of(source)}_motifs.nwb{'.zarr' if source.is_dir() else ''}"

    @property
    def why_no_copy(self) -> str:
        why = "on a server" if isinstance(self.source, Address) else "not NWB"
        return f"No NWB copy was written, since {self.source.name} is {why}."

    @property
    def file_names(self) -> list[str]:
        optional = [
            REPORT if self.extras.report else None,
            _FIGURES if self.extras.figures else None,
            self.nwb_name,
            _EXPLORER if self.extras.explore else None,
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
    source = job.source
    state, is_dated = (_file_states(source), True) if isinstance(source, Path) else source.state()
    variables = _file_states(job.extras.relate) if job.extras.relate else []
    request = {
        "recording": job.recording,
        "input": folders.digest(json.dumps([*state, *variables])),
        "request": _request(job),
    }
    earlier = folders.read_record(job.folder)
    same = all(earlier.get(key) == value for key, value in request.items())
    intact = folders.intact_files(job.folder, earlier) if same else {}
    folders.clear_leftovers(job.out, job.folder)
    if intact.keys() >= {*job.file_names, *({RELATIONS} & earlier.get("files", {}).keys())}:
        notes = [*earlier["summary"].get("warnings", []), *([] if is_dated else [_UNDATED])]
        return "skipped", {**earlier["summary"], "warnings": notes}
    folders.check_free(job.folder, [folders.RECORD, *job.file_names])
    with collect_warnings() as noted:
        from ..api import detect_motifs

        result = detect_motifs(job.data, **job.keywords, n_jobs=n_jobs, progress=progress)
    with folders.staging(job.out, job.folder) as scratch:
        if folders.read_record(job.folder) == earlier:
            with collect_warnings() as more:
                summary = write_result(result, job, scratch, n_jobs)
            summary["warnings"] = list(dict.fromkeys([*result.warnings, *noted, *more]))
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
    from ..api import detect_motifs

    if job.version != __version__:
        raise ValueError(
            f"The worker has elephant_scc {__version__} and the caller {job.version}. Install "
            "the same version on both."
        )
    defaults = {name: p.default for name, p in inspect.signature(detect_motifs).parameters.items()}
    request = {"version": job.version, "format": str(FORMAT_VERSION)}
    request["figures"] = job.extras.figures or ""
    for name, value in sorted(job.keywords.items()):
        if isinstance(value, pq.Quantity):
            request[name] = " ".join(f"{one:.15g}" for one in np.ravel(value.simplified.magnitude))
        elif value is not None and not (np.isscalar(value) and value == defaults.get(name)):
            request |= encode({name: value})
    return request


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather warnings, so that they reach the caller from any process, and again on a rerun."""
    noted: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield noted
    noted += [str(one.message) for one in caught if is_for_users(one.category)]


def write_result(
    result: "MotifResult", job: Job, scratch: Path, n_jobs: int | None, name: str = "motifs"
) -> dict[str, Any]:
    """Write the job's files, and return the summary. `name` is the result's in an NWB copy."""
    result.save(scratch / folders.RESULT)
    for table in _TABLES:
        write_csv(result.to_dataframe(table), scratch / f"{table}.csv")
    if job.extras.relate and result.findings.motifs:
        result.relate(job.extras.relate, n_jobs=n_jobs, progress=False)
    related = _write_relations(result, job.folder, scratch, n_jobs)
    if job.extras.report:
        result.report(scratch / REPORT, figures=job.extras.figures)
    if job.extras.explore:
        result.explore(scratch / _EXPLORER)
    if job.nwb_name:
        result.to_nwb(job.data, scratch / job.nwb_name, name=name)
    elif job.extras.nwb:
        warnings.warn(job.why_no_copy, stacklevel=2)
    return describe(result.findings) | related


def _write_relations(
    result: "MotifResult", folder: Path, scratch: Path, n_jobs: int | None
) -> dict[str, str]:
    """Write their table if there is something to test, and give their part of the summary.

    Any failure is only a warning, so that the motifs are still written.
    """
    from ..followup.relate.pipeline import known_relations
    from ..results.relations import headline, relation_frame

    try:
        found = known_relations(result, n_jobs)
        if found is None:
            return {}
        folders.check_free(folder, [RELATIONS])
        write_csv(relation_frame(found), scratch / RELATIONS)
    except Exception as error:
        warnings.warn(f"{RELATIONS} was not written: {one_line(error)}", stacklevel=2)
        return {}
    return {"relations": headline(found)}


def _plain(value: Any) -> Any:
    """A value as strict JSON holds it: no NaN, and a Quantity as its value and units."""
    if isinstance(value, pq.Quantity):
        return {"value": _plain(value.magnitude), "units": value.dimensionality.string}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _describe_motif(motif: Motif, findings: Findings) -> dict[str, Any]:
    return {
        "kind": motif.kind,
        "members": motif.members.unit,
        "member_ids": [findings.unit_ids[unit] for unit in motif.members.unit],
        "member_lags_s": motif.members.lag,
        "member_reliability": motif.members.reliability,
        "span_s": motif.span,
        "n_activations": len(motif.activations.time),
        **_with_units(measures_of(motif)),
        "caution": motif.caution,
        **({"reason": motif.reason} if motif.reason else {}),
    }


def _with_units(values: Mapping[str, Any]) -> dict[str, Any]:
    seconds = ("bin_size", "motif_length", "period")
    return {f"{name}_s" if name in seconds else name: value for name, value in values.items()}


def describe(findings: Findings) -> dict[str, Any]:
    """The summary of one result, ready for JSON."""
    kinds = count_kinds(findings.motifs)
    n_ensembles = sum(motif.is_ensemble for motif in findings.motifs)
    summary = {
        "found": describe_outcome(findings),
        "n_ensembles": n_ensembles,
        "n_units": len(findings.unit_ids),
        "n_spikes": findings.n_spikes,
        "duration_s": findings.duration,
        "n_motifs": len(findings.motifs) - kinds["population"],
        **{column: kinds[kind] for kind, column in _KIND_COLUMNS.items()},
        "n_cautioned": sum(kinds[kind] for kind in ENSEMBLE_KINDS) - n_ensembles,
        "motifs": [_describe_motif(motif, findings) for motif in findings.motifs],
        "rejected": [_describe_motif(motif, findings) for motif in findings.rejected],
        "scales": [_with_units(vars(scale)) for scale in findings.scales],
        "parameters": findings.parameters,
    }
    return {name: _plain(value) for name, value in summary.items()}


def summary_frame(outcomes: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One row a recording. The numbers of one that failed are missing, never zero."""
    rows = [
        {
            **outcome,
            "folder": outcome.get("folder", ""),
            "seed": outcome.get("parameters", {}).get("seed"),
            "warnings": " ".join(outcome.get("warnings", [])),
            "error": outcome.get("error", ""),
        }
        for outcome in outcomes
    ]
    # As objects, seeds keep every digit beside a missing one.
    frame = pd.DataFrame(rows, columns=list(SUMMARY_COLUMNS), dtype=object)
    return frame.astype({name: "Int64" for name in SUMMARY_COLUMNS if name.startswith("n_")})
