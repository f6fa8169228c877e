"""``elephant-scc detect``."""

import argparse
import json
import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout

from ..core.messages import one_line, printable
from ..io.write.nix_result import read_nix
from ..results.tables import summary_text, text_table
from . import say_troubles
from .arguments import given_extras, given_keywords
from .batch.folder import RESULT, SUMMARY
from .batch.job import RELATIONS, Extras, Job, Outcome
from .batch.run import plan_jobs, run_jobs


def run(arguments: argparse.Namespace) -> int:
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
    table = summary_text(read_nix(job.folder / RESULT), with_warnings=False)
    verb = "Skipped; already up to date in" if outcome["status"] == "skipped" else "Written to"
    related = [outcome["relations"]] if "relations" in outcome else []
    names = ", ".join(job.file_names + [RELATIONS] * len(related))
    return "\n".join([table, *related, f"{verb} {printable(job.folder)}: {names}"])


def _table_of_all(jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> str:
    shared = set.intersection(*(set(job.source.parents) for job in jobs))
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
