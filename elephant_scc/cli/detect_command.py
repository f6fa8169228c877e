"""``elephant-scc detect``."""

import argparse
import json
import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout

from ..batch.folder import RESULT, SUMMARY
from ..batch.job import Job, Outcome
from ..batch.run import plan_jobs, run_jobs
from ..core.messages import printable
from ..findings.tables import summary_text, text_table
from ..storage.nix_result import read_nix
from . import say
from .arguments import detect_keywords


def run(arguments: argparse.Namespace) -> int:
    """Analyse the recordings, print what came of it, and give the exit status."""
    with redirect_stdout(sys.stderr):  # What a library prints must not spoil the summary.
        keywords = detect_keywords(arguments)
        jobs = plan_jobs(arguments.paths, arguments.out, keywords, arguments.report, arguments.nwb)
        outcomes = run_jobs(jobs, arguments.scheduler, arguments.n_jobs, arguments.progress)
    for outcome in outcomes:
        _say_troubles(outcome, jobs[0].alone)
    if arguments.json:
        print(json.dumps(outcomes[0] if jobs[0].alone else {"recordings": outcomes}, indent=2))
    elif not jobs[0].alone:
        print(_table_of_all(jobs, outcomes))
    elif outcomes[0]["status"] != "failed":
        print(_table_of_one(jobs[0], outcomes[0]))
    return int(any(outcome["status"] == "failed" for outcome in outcomes))


def _say_troubles(outcome: Outcome, alone: bool) -> None:
    troubles = [("warning", text) for text in outcome.get("warnings", [])]
    if "error" in outcome:
        troubles.append(("error", outcome["error"]))
    for kind, text in troubles:
        named = alone or outcome["recording"] in text
        say(kind, text if named else f"{outcome['recording']}: {text}")


def _table_of_one(job: Job, outcome: Outcome) -> str:
    table = summary_text(read_nix(job.folder / RESULT), with_warnings=False)
    verb = "Skipped; already up to date in" if outcome["status"] == "skipped" else "Written to"
    return f"{table}\n{verb} {printable(job.folder)}: {', '.join(job.file_names)}"


def _table_of_all(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> str:
    shared = set.intersection(*(set(job.source.parents) for job in jobs))
    root = max(map(str, shared), key=len, default="")
    counts = ("n_units", "n_motifs", "n_population_events")
    rows = [
        (
            outcome["recording"].removeprefix(root).lstrip(os.sep),
            outcome["status"],
            *(str(outcome.get(name, "")) for name in counts),
            os.path.basename(outcome.get("folder", "")),
        )
        for outcome in outcomes
    ]
    header = ("recording", "status", "units", "motifs", "population events", "folder")
    tally = Counter(outcome["status"] for outcome in outcomes)
    totals = ", ".join(f"{number} {status}" for status, number in sorted(tally.items()))
    return f"{text_table(header, rows)}\n\n{totals}. Summary in {printable(jobs[0].out / SUMMARY)}"
