"""``elephant-scc detect`` and the follow-ups of a saved result: what each runs and prints."""

import argparse
import json
import os
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import quantities as pq

from ..api import load
from ..core.messages import one_line, printable
from ..core.workers import count_jobs
from ..io.write.nix_result import read_nix
from ..result import MotifResult, Replay
from ..results import replay as replays
from ..results.frames import write_csv
from ..results.phrases import counted, format_number, format_p
from ..results.tables import summarise, text_table
from . import folder as folders
from . import say_troubles
from .arguments import UsageError, given_extras, given_keywords
from .batch import plan_jobs, run_jobs
from .folder import RESULT, SUMMARY
from .job import RELATIONS, REPORT, Extras, Job, Outcome, collect_warnings, failure, write_result

Product = tuple[dict[str, Any], str]  # Of one recording: its summary for JSON, and its text.
_REPLAY = "replay.nix"
_REPLAY_SETTINGS = ("speeds", "alpha", "min_members", "n_surrogates", "seed", "events", "reading")


def detect(arguments: argparse.Namespace) -> int:
    """Analyse the recordings, print what came of it, and give the exit status."""
    with redirect_stdout(sys.stderr):  # What a library prints must not spoil the summary.
        extras = Extras(**given_extras(arguments))
        jobs = plan_jobs(arguments.paths, arguments.out, given_keywords(arguments), extras)
        outcomes = run_jobs(jobs, arguments.scheduler, arguments.n_jobs, arguments.progress)
    for outcome in outcomes:
        say_troubles(outcome, jobs[0].alone)
    if arguments.json:
        print(json.dumps(outcomes[0] if jobs[0].alone else {"recordings": outcomes}, indent=2))
    elif not jobs[0].alone:
        print(_table_of_all(jobs, outcomes))
    elif outcomes[0]["status"] != "failed":
        print(_table_of_one(jobs[0], outcomes[0]))
    return int(any(outcome["status"] == "failed" for outcome in outcomes))


def _table_of_one(job: Job, outcome: Outcome) -> str:
    table = summarise(read_nix(job.folder / RESULT))._replace(warnings=()).text()
    verb = "Skipped; already up to date in" if outcome["status"] == "skipped" else "Written to"
    related = [outcome["relations"]] if "relations" in outcome else []
    names = ", ".join(job.file_names + [RELATIONS] * len(related))
    return "\n".join([table, *related, f"{verb} {printable(job.folder)}: {names}"])


def _table_of_all(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> str:
    shared = set.intersection(*(set(Path(job.recording).parents) for job in jobs))
    root = max(map(str, shared), key=len, default="")
    rows = [
        (
            outcome["recording"].removeprefix(root).lstrip(os.sep),
            outcome["status"],
            outcome.get("found", ""),
            str(outcome.get("n_units", "")),
            os.path.basename(outcome.get("folder", "")),
        )
        for outcome in outcomes
    ]
    header = ("recording", "status", "found", "units", "folder")
    tally = Counter(outcome["status"] for outcome in outcomes)
    totals = ", ".join(f"{number} {status}" for status, number in sorted(tally.items()))
    readings = [
        f"{printable(row[0])}: {one_line(reading)}"
        for row, outcome in zip(rows, outcomes, strict=True)
        if (reading := outcome.get("parameters", {}).get("reading"))
    ]
    closing = f"{totals}. Summary in {printable(jobs[0].out / SUMMARY)}"
    return "\n".join([text_table(header, rows, n_left=3), "", *readings, closing])


def follow_up(arguments: argparse.Namespace) -> int:
    """Do the command for each recording in turn, and give the exit status."""
    result, jobs = _prepare(arguments)
    compare = getattr(arguments, "compare", False)
    if compare and len(jobs) != 2:
        raise UsageError(f"--compare needs two recordings; got {len(jobs)}.")
    outcomes = [_run_and_print(arguments, result, job) for job in jobs]
    whole = outcomes[0] if jobs[0].alone else {"recordings": outcomes}
    failed = any(outcome["status"] == "failed" for outcome in outcomes)
    if compare and not failed:
        first, second = (Replay.load(job.folder / _REPLAY) for job in jobs)
        comparison = first.compare(second)
        whole["comparison"] = _records(comparison)
        if not arguments.json:
            print(_comparison_text(comparison))
    if arguments.json:
        print(json.dumps(whole, indent=2))
    return int(failed)


def _prepare(arguments: argparse.Namespace) -> tuple[MotifResult, Sequence[Job]]:
    """The saved result and a job for each recording. Nothing is written yet."""
    path = Path(arguments.result).expanduser()
    path = path / folders.RESULT if (path / folders.RESULT).is_file() else path
    result, keywords = load(path, arguments.name), given_keywords(arguments)
    if arguments.ensembles:
        result = result.ensembles
    if not result.motifs:
        what = "ensemble" if arguments.ensembles else "motif"
        raise ValueError(f"{path} holds no {what}, so there is nothing to look for.")
    if "n_jobs" in arguments:
        keywords |= {"n_jobs": count_jobs(arguments.n_jobs), "progress": arguments.progress}
    if isinstance(keywords.get("events"), Path):
        keywords["events"] = _read_events(keywords["events"])
    jobs = plan_jobs(arguments.paths, arguments.out, keywords, Extras(**given_extras(arguments)))
    for job in jobs:
        record = folders.read_record(job.folder)
        maker = record.get("command", "detect") if record else arguments.command
        if maker != arguments.command or (record and path.resolve().parent == job.folder.resolve()):
            raise FileExistsError(
                f"{job.folder} holds the results of {maker}, which {arguments.command} would "
                "replace. Choose another output folder."
            )
    return result, jobs


def _read_events(path: Path) -> pq.Quantity:
    """The columns' names state the unit, so that milliseconds are never taken for seconds."""
    try:
        table = pd.read_csv(path, usecols=["start_s", "stop_s"], dtype=float, index_col=False)
    except ValueError as error:
        raise ValueError(
            f"Cannot read events from {path} ({one_line(error)}). Expected a CSV file with the "
            "columns start_s and stop_s, in seconds."
        ) from None
    return np.column_stack([table["start_s"], table["stop_s"]]) * pq.s


def _run_and_print(arguments: argparse.Namespace, result: MotifResult, job: Job) -> Outcome:
    try:
        folders.check_free(job.folder, [folders.RECORD])
        with redirect_stdout(sys.stderr), folders.staging(job.out, job.folder) as scratch:
            with collect_warnings() as noted:
                summary, text = _WORK[arguments.command](result, job, scratch)
            summary["warnings"] = list(dict.fromkeys(map(one_line, noted)))
            names = ", ".join(sorted(path.name for path in scratch.iterdir()))
            record = {"recording": job.recording, "command": arguments.command, "summary": summary}
            folders.publish(scratch, job.folder, record, kept={})
    except Exception as error:
        say_troubles(outcome := failure(job, error), job.alone)
        return outcome
    outcome = {"recording": job.recording, "folder": str(job.folder), "status": "done", **summary}
    say_troubles(outcome, job.alone)
    if not arguments.json:
        text += f"\nWritten to {printable(job.folder)}: {names}"
        print(text if job.alone else f"{printable(job.recording)}\n{text}\n", flush=True)
    return outcome


def _apply(result: MotifResult, job: Job, scratch: Path) -> Product:
    applied = result.apply(job.data, **job.keywords)
    # The source may be the copy that holds the original result, so the name is another.
    summary = write_result(applied, job, scratch, job.keywords["n_jobs"], "applied_motifs")
    return summary, summarise(applied.findings)._replace(warnings=()).text()


def _replay(result: MotifResult, job: Job, scratch: Path) -> Product:
    replay = result.replay(job.data, **job.keywords)
    replay.save(scratch / _REPLAY)
    events, motifs = replay.to_dataframe(), replay.to_dataframe("motifs")
    write_csv(events, scratch / "replay_events.csv")
    write_csv(motifs, scratch / "replay_motifs.csv")
    if job.extras.report:
        replay.report(scratch / REPORT, figures=job.extras.figures)
    if job.nwb_name and motifs["n_tested"].any():
        replay.to_nwb(job.data, scratch / "_replay.".join(job.nwb_name.rsplit("_motifs.", 1)))
    elif job.extras.nwb and not job.nwb_name:
        warnings.warn(job.why_no_copy, stacklevel=2)
    summary = {
        "n_events": events["event"].nunique(),
        "motifs": _records(motifs),
        "parameters": {name: replay.parameters.get(name) for name in _REPLAY_SETTINGS},
    }
    return summary, replays.summarise(replay.found)._replace(warnings=()).text()


def _reactivation(result: MotifResult, job: Job, scratch: Path) -> Product:
    """The job's recording holds both rests, or else it is the one after."""
    rests: dict[str, Any] = {"data": job.data} if "post" in job.keywords else {"post": job.data}
    return _of_table(result.reactivation(**rests, **job.keywords), scratch / "reactivation.csv")


def _coupling(result: MotifResult, job: Job, scratch: Path) -> Product:
    return _of_table(result.coupling(data=job.data, **job.keywords), scratch / "coupling.csv")


def _progress(result: MotifResult, job: Job, scratch: Path) -> Product:
    signal = result.progress(job.data, **job.keywords)
    sample, motif = np.nonzero(np.isfinite(signal.magnitude))
    times = signal.times.rescale("s").magnitude[sample]
    table = pd.DataFrame(
        {"motif": motif, "time_s": times, "lag_s": signal.magnitude[sample, motif]}
    )
    if "trial_offsets" in (known := signal.annotations):  # Back to each trial's own clock.
        offsets, starts = (
            known[f"trial_{key}"].rescale("s").magnitude for key in ("offsets", "starts")
        )
        row = np.searchsorted(offsets, times + float(signal.sampling_period) / 2) - 1
        table["time_s"] = times - offsets[row] + starts[row]
        table = table.assign(trial=known["trials"][row], trial_id=np.array(known["trial_ids"])[row])
    write_csv(table, scratch / "progress.csv")
    return {"n_rows": len(table)}, f"{counted(len(table), 'moment')} within occurrences."


_WORK = {
    "apply": _apply,
    "replay": _replay,
    "reactivation": _reactivation,
    "coupling": _coupling,
    "progress": _progress,
}


def _of_table(table: pd.DataFrame, path: Path) -> Product:
    write_csv(table, path)
    shown = table.assign(p_value=table["p_value"].map(format_p))
    rows = [
        [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in shown.itertuples(index=False)
    ]
    return {"rows": _records(table)}, text_table(list(table), rows)


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as strict JSON holds them, with null for NaN."""
    return list(json.loads(frame.to_json(orient="records", double_precision=15)))


def _comparison_text(comparison: pd.DataFrame) -> str:
    rows = [
        (
            str(row.motif),
            format_number(100 * row.share, "{:.1f} %"),
            format_number(100 * row.other_share, "{:.1f} %"),
            f"{row.n_compared:,}",
            format_number(100 * row.difference, "{:+.1f} points"),
            format_p(row.p_value) if row.n_compared else "-",
        )
        for row in comparison.itertuples()
    ]
    header = ("motif", "first", "second", "events compared", "difference", "p-value")
    return (
        "The share that passes in the second recording against the first, among events in which "
        f"as many members fire:\n\n{text_table(header, rows)}"
    )
