"""``elephant-scc replay``."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import quantities as pq

from ..core.messages import one_line
from ..replay_result import Replay
from ..result import MotifResult
from ..results.frames import write_csv
from ..results.phrases import format_p
from ..results.replay_tables import format_number, summary_text
from ..results.tables import text_table
from . import follow_up
from .arguments import UsageError
from .batch.job import Job

REPLAY = "replay.nix"
_SETTINGS = ("speeds", "alpha", "min_members", "n_surrogates", "seed", "events", "reading")


def run(arguments: argparse.Namespace) -> int:
    """Look for replay of a saved result's motifs in each recording, and give the exit status."""
    result, jobs = follow_up.prepare(arguments)
    if arguments.compare and len(jobs) != 2:
        raise UsageError(f"--compare needs two recordings; got {len(jobs)}.")
    if isinstance(arguments.events, Path):
        events = _read_events(arguments.events)
        jobs = [replace(job, keywords={**job.keywords, "events": events}) for job in jobs]
    outcomes = follow_up.run_all(arguments, result, jobs, _replay)
    if not (arguments.compare and all(outcome["status"] == "done" for outcome in outcomes)):
        return follow_up.finish(arguments, jobs, outcomes)
    first, second = (Replay.load(job.folder / REPLAY) for job in jobs)
    comparison = first.compare(second)
    if not arguments.json:
        print(_comparison_text(comparison))
    return follow_up.finish(arguments, jobs, outcomes, comparison=_records(comparison))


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


def _replay(result: MotifResult, job: Job, scratch: Path) -> follow_up.Product:
    replay = result.replay(job.data, **job.keywords)
    replay.save(scratch / REPLAY)
    events, motifs = replay.to_dataframe(), replay.to_dataframe("motifs")
    write_csv(events, scratch / "replay_events.csv")
    write_csv(motifs, scratch / "replay_motifs.csv")
    if job.report:
        replay.report(scratch / follow_up.REPORT)
    if job.nwb_name and motifs["n_tested"].any():
        replay.to_nwb(job.source, scratch / "_replay.".join(job.nwb_name.rsplit("_motifs.", 1)))
    summary = {
        "n_events": events["event"].nunique(),
        "motifs": _records(motifs),
        "parameters": {name: replay.parameters.get(name) for name in _SETTINGS},
    }
    return follow_up.Product(summary, summary_text(replay.found, with_warnings=False))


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
