"""The pipeline of `detect_motifs`."""

from dataclasses import asdict, replace
from typing import Any

import quantities as pq

from ..core.jit import plain_interrupts
from ..core.recording import Recording
from ..core.times import to_seconds
from ..core.workers import Workers
from ..findings.records import Findings
from ..statistics.folds import N_FOLDS
from .collection import conclude, window_warnings
from .held_out_search import discover
from .motif_values import describe
from .run_options import Options
from .run_setup import length_in_bins, read_recording, start_run


@plain_interrupts()
def detect(
    data: Any,
    bin_size: pq.Quantity | None,
    motif_length: pq.Quantity | None,
    options: Options,
    selection: dict[str, Any],
    n_jobs: int | None,
    progress: bool,
) -> tuple[Findings, Recording]:
    """Read, search, test and describe. `selection` says how to read the data, and which part."""
    if motif_length is None:
        raise TypeError("motif_length is needed: the longest pattern, such as 250 * pq.ms.")
    duration = to_seconds(motif_length, "motif_length")
    with Workers(n_jobs, progress) as workers:
        recording, notes = read_recording(data, bin_size, workers, **selection)
        length = length_in_bins(duration, recording.bin_size)
        run = start_run(recording, length, options, N_FOLDS, workers)
        found, rejected = discover(run)
        found.sort(key=lambda one: (one.population_event, one.verdict.p_value, -one.gain))
        if options.max_motifs and len(found) > options.max_motifs:
            notes.append(
                f"max_motifs={options.max_motifs} cut the search short: {len(found)} motifs "
                "passed. Raise it or leave it out to get them all."
            )
            rejected[:0] = [
                replace(one, reason="beyond max_motifs") for one in found[options.max_motifs :]
            ]
            del found[options.max_motifs :]
        described = [describe(run, one) for one in found + rejected]
    notes += window_warnings(found, length)
    parameters = {
        "bin_size": bin_size,
        "motif_length": motif_length,
        **asdict(options),
        **selection,
    }
    motifs, others = described[: len(found)], described[len(found) :]
    return conclude(recording, motifs, others, parameters, N_FOLDS, notes), recording
