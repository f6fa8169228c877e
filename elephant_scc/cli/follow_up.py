"""What ``apply`` and ``replay`` share: a saved result, some recordings, and a folder for each."""

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from ..api import load
from ..core.messages import is_for_users, one_line, printable
from ..core.workers import count_jobs
from ..result import MotifResult
from . import say_troubles
from .arguments import given_keywords
from .batch import folder as folders
from .batch.job import Job, Outcome, failure
from .batch.run import plan_jobs
from .batch.staging import staging

REPORT = "report.html"


class Product(NamedTuple):
    """What came of one recording."""

    summary: dict[str, Any]
    """Ready for JSON."""
    text: str


Work = Callable[[MotifResult, Job, Path], Product]
"""Analyses a job's recording, and writes its files into an empty folder."""


def prepare(arguments: argparse.Namespace) -> tuple[MotifResult, list[Job]]:
    """The saved result and a job for each recording. Nothing is written yet."""
    path = Path(arguments.result).expanduser()
    path = path / folders.RESULT if (path / folders.RESULT).is_file() else path
    result, keywords = load(path, arguments.name), given_keywords(arguments)
    keywords |= {"n_jobs": count_jobs(arguments.n_jobs), "progress": arguments.progress}
    if not result.motifs:
        raise ValueError(f"{path} holds no motif, so there is nothing to look for.")
    jobs = plan_jobs(
        arguments.paths, arguments.out, keywords, arguments.report, arguments.nwb, arguments.explore
    )
    for job in jobs:
        record = folders.read_record(job.folder)
        maker = record.get("command", "detect") if record else arguments.command
        if maker != arguments.command or (record and path.resolve().parent == job.folder.resolve()):
            raise FileExistsError(
                f"{job.folder} holds the results of {maker}, which {arguments.command} would "
                "replace. Choose another output folder."
            )
    return result, jobs


def run_all(
    arguments: argparse.Namespace, result: MotifResult, jobs: Sequence[Job], work: Work
) -> list[Outcome]:
    """Do each job in turn, and print its table unless JSON was asked for."""
    outcomes = []
    for job in jobs:
        try:
            with redirect_stdout(sys.stderr):  # What a library prints must not spoil the summary.
                outcome, text = _run(arguments.command, result, job, work)
        except Exception as error:
            outcome, text = failure(job, error), ""
        outcomes.append(outcome)
        say_troubles(outcome, job.alone)
        if text and not arguments.json:
            print(text if job.alone else f"{printable(job.recording)}\n{text}\n", flush=True)
    return outcomes


def finish(
    arguments: argparse.Namespace, jobs: Sequence[Job], outcomes: list[Outcome], **more: Any
) -> int:
    """Print the JSON if it was asked for, and give the exit status."""
    if arguments.json:
        whole = outcomes[0] if jobs[0].alone else {"recordings": outcomes, **more}
        print(json.dumps(whole, indent=2))
    return int(any(outcome["status"] == "failed" for outcome in outcomes))


def _run(command: str, result: MotifResult, job: Job, work: Work) -> tuple[Outcome, str]:
    folders.check_free(job.folder, [folders.RECORD])
    with staging(job.out, job.folder) as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        summary, text = work(result, job, scratch)
        notes = [one_line(str(one.message)) for one in caught if is_for_users(one.category)]
        if job.nwb and not job.nwb_name:
            notes.append(job.why_no_copy)
        summary = {**summary, "warnings": list(dict.fromkeys(notes))}
        names = ", ".join(sorted(path.name for path in scratch.iterdir()))
        record = {"recording": job.recording, "command": command, "summary": summary}
        folders.publish(scratch, job.folder, record, kept={})
    outcome = {"recording": job.recording, "folder": str(job.folder), "status": "done", **summary}
    return outcome, f"{text}\nWritten to {printable(job.folder)}: {names}"
