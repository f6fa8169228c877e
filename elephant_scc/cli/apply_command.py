"""``elephant-scc apply``."""

import argparse
from pathlib import Path

from ..result import MotifResult
from ..results.frames import write_csv
from ..results.tables import summary_text
from . import follow_up
from .batch.folder import RESULT
from .batch.job import EXPLORER, Job
from .batch.relations_file import write_relations
from .batch.summary import describe


def run(arguments: argparse.Namespace) -> int:
    """Look for a saved result's motifs in each recording, and give the exit status."""
    result, jobs = follow_up.prepare(arguments)
    return follow_up.finish(arguments, jobs, follow_up.run_all(arguments, result, jobs, _apply))


def _apply(result: MotifResult, job: Job, scratch: Path) -> follow_up.Product:
    applied = result.apply(job.data, **job.keywords)
    applied.save(scratch / RESULT)
    for table in ("motifs", "members", "activations"):
        write_csv(applied.to_dataframe(table), scratch / f"{table}.csv")
    related = write_relations(applied, job.folder, scratch)
    if job.report:
        applied.report(scratch / follow_up.REPORT)
    if job.explore:
        applied.explore(scratch / EXPLORER)
    if job.nwb_name:  # The source may be the copy that holds the original result.
        applied.to_nwb(job.source, scratch / job.nwb_name, name="applied_motifs")
    findings = applied.findings
    return follow_up.Product(
        describe(findings) | related, summary_text(findings, with_warnings=False)
    )
