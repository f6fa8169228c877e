"""The pipeline: data in, tested motifs out."""

import math
import warnings
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import quantities as pq

from ._version import __version__
from ._workers import Workers
from .adapters import as_recording, to_seconds
from .description import describe, outline
from .discovery import Candidate, Run, discover, refit
from .elephant_nulls import elephant_null
from .findings import Findings, Motif
from .options import Options, check_options
from .recording import Recording
from .result import MotifResult
from .solver.events import BURST_GAP, make_events
from .statistics.folds import N_FOLDS
from .statistics.surrogates import NULLS


def detect_motifs(
    data: Any,
    bin_size: pq.Quantity | None = None,
    motif_length: pq.Quantity | None = None,
    *,
    alpha: float = 0.05,
    max_motifs: int | None = None,
    min_members: int = 3,
    n_surrogates: int | None = None,
    surrogate_method: str = "window_rotation",
    t_start: pq.Quantity | None = None,
    t_stop: pq.Quantity | None = None,
    intervals: pq.Quantity | str | None = None,
    max_warp: float = 0.0,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **read_options: Any,
) -> MotifResult:
    options = check_options(
        N_FOLDS,
        alpha=alpha,
        n_surrogates=n_surrogates,
        surrogate_method=surrogate_method,
        seed=seed,
        max_motifs=max_motifs,
        min_members=min_members,
        max_warp=max_warp,
    )
    seconds = to_seconds(motif_length, "motif_length")
    limits = {"t_start": t_start, "t_stop": t_stop, "intervals": intervals}
    with Workers(n_jobs, progress) as workers:
        recording = as_recording(data, bin_size, **limits, **read_options)
        length = math.ceil(seconds / recording.bin_size - 1e-6)
        events = make_events(
            recording.counts,
            length,
            int(BURST_GAP / recording.bin_size + 1e-6),
            recording.is_signal,
            workers,
        )
        null = NULLS.get(surrogate_method) or elephant_null(recording, surrogate_method)
        stretches = np.column_stack((recording.edges[:-1], recording.edges[1:]))
        run = Run(events, stretches, options, null, np.random.default_rng(options.seed), workers)
        accepted, rejected, residual = discover(run)

        def finish(candidate):
            own = residual.copy()
            candidate.removal.undo(own)
            candidate = refit(run, candidate, own)
            return (
                outline(run, recording, candidate)
                if candidate.reason
                else describe(run, recording, candidate, own)
            )

        done = workers.map(finish, accepted) + [outline(run, recording, c) for c in rejected]
    motifs = sorted(
        (m for m in done if m.significant),
        key=lambda m: (m.population_event, m.p_value, -m.spikes.time.size),
    )
    findings = Findings(
        tuple(motifs),
        tuple(m for m in done if not m.significant),
        {
            "bin_size": recording.bin_size * pq.s if bin_size is None else bin_size,
            "motif_length": motif_length,
            **asdict(options),
            **limits,
            **read_options,
            "version": __version__,
        },
        recording.unit_ids,
        recording.bin_size,
        recording.starts,
        recording.stops,
        recording.trials,
        int(recording.counts.nnz if recording.is_signal else recording.counts.sum()),
        recording.is_signal,
        N_FOLDS,
        (),
    )
    return MotifResult(findings, recording)
