"""The pipeline of `detect_motifs`."""

from dataclasses import asdict, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import quantities as pq

from ..core.jit import plain_interrupts
from ..core.recording import Recording
from ..core.workers import Workers, release_free_memory
from ..preprocessing.request import Request
from ..results.records import KINDS, Findings, Motif, Scale
from ..solver.likelihood.template import Template
from .across_scales import best_across, enter
from .consensus import NOT_RECURRING, fit_consensus, is_unsupported, left_over, without_accidents
from .cross_validation import Searches, search_scales
from .description import conclude, describe
from .kinds.cautions import with_shared_cautions
from .kinds.naming import shared_spike_warnings, with_kinds
from .kinds.trains import time_step
from .options import Options
from .run import Candidate, Run
from .scales import is_cut_off, longer_scale, read_at_scales, window_warnings
from .setup import add_run, start_runs
from .significance.surrogates import N_FOLDS


@plain_interrupts()
def detect(
    data: Any,
    bin_size: pq.Quantity | None,
    motif_length: pq.Quantity | None,
    options: Options,
    request: Request,
    n_jobs: int | None,
    progress: bool,
) -> tuple[Findings, Recording]:
    """Read, search, test and describe. `request` says how to read the data, and which part."""
    is_scan = bin_size is None and motif_length is None
    with Workers(n_jobs, progress) as workers:
        scales, notes = read_at_scales(data, bin_size, motif_length, workers, request)
        runs, recording = start_runs(scales, options, N_FOLDS, workers, notes), scales[0][0]
        searches = list(map(Searches, runs))
        del runs  # A scale that is dropped gives up its events.
        exact = not time_step(recording)
        notes += shared_spike_warnings(recording) if exact else []
        chosen = _search_and_choose(searches, is_scan, workers)
        runs = [own.run for own in searches]
        found = [(run, one) for run, own in zip(runs, chosen, strict=True) for one in own]
        listed = _described([pair for pair in found if not pair[1].reason], exact, workers)
        rejected = [describe(*pair) for pair in left_over(searches, found)]
    motifs = with_shared_cautions(recording, [motif for motif, _, _ in listed])
    if options.max_motifs and len(listed) > options.max_motifs:
        notes.append(
            f"max_motifs={options.max_motifs} cut the search short: {len(listed)} motifs "
            "passed. Raise it or leave it out to get them all."
        )
        reason = "beyond max_motifs"
        rejected[:0] = [
            describe(run, replace(one, reason=reason))
            for _, run, one in listed[options.max_motifs :]
        ]
        del listed[options.max_motifs :], motifs[options.max_motifs :]
    longest = [one.template if run is runs[-1] else None for _, run, one in listed]
    notes += window_warnings(runs[-1], motifs, longest)
    if not is_scan:
        bin_size = _as_used(bin_size, recording.bin_size)
        motif_length = runs[0].motif_length * pq.s if motif_length is None else motif_length
    parameters = {
        "bin_size": bin_size,
        "motif_length": motif_length,
        **asdict(options),
        **dict(request.as_written),
    }
    findings = conclude(recording, motifs, rejected, parameters, N_FOLDS, notes)
    evidence = tuple(map(_evidence, searches, chosen)) if is_scan else ()
    return replace(findings, scales=evidence), recording


def _search_and_choose(
    searches: list[Searches], is_scan: bool, workers: Workers
) -> list[list[Candidate]]:
    """Each scale's motifs. A scan adds longer scales to `searches` while a pattern is cut off."""
    search_scales(searches)
    release_free_memory()
    fitted = workers.map(fit_consensus, searches, "Final fits")
    while is_scan:
        last, templates = searches[-1].run, [one.template for one in fitted[-1] if not one.reason]
        if not (is_cut_off(templates, last.events.length) and (longer := longer_scale(last))):
            break
        searches.append(Searches(add_run(last, longer, N_FOLDS)))
        search_scales(searches[-1:])
        fitted.append(fit_consensus(searches[-1]))
    release_free_memory()
    runs = [own.run for own in searches]
    return list(map(without_accidents, runs, _choose_scales(runs, fitted)))


def _choose_scales(runs: list[Run], fitted: list[list[Candidate]]) -> list[list[Candidate]]:
    """Each pattern at one scale alone. One that does not recur must have units of its own."""
    entries = [
        enter(run, [one.placement for one in own if one.placement], run.events.n_bins)
        for run, own in zip(runs, fitted, strict=True)
    ]
    best = [one.template for own in best_across(runs, entries) for one in own]
    chosen = [[one for one in own if one.reason or one.template in best] for own in fitted]
    motifs = [one for own in chosen for one in own if not one.reason]
    listed: list[Template] = []
    for one in sorted(motifs, key=lambda one: (not one.template.recurs, -one.gain)):
        listed += [] if is_unsupported(one, listed) else [one.template]
    return [
        [
            one if one.template in listed else replace(one, reason=one.reason or NOT_RECURRING)
            for one in own
        ]
        for own in chosen
    ]


def _described(
    found: list[tuple[Run, Candidate]], exact: bool, workers: Workers
) -> list[tuple[Motif, Run, Candidate]]:
    """The ensembles first; otherwise by kind, and then strongest first."""

    def task(run: Run) -> list[tuple[Motif, Run, Candidate]]:
        own = [one for home, one in found if home is run]
        placements = [one.placement for one in own if one.placement is not None]
        motifs = workers.map(partial(describe, run), own)
        motifs = with_kinds(run, motifs, placements, len(found), exact)
        return [(motif, run, one) for motif, one in zip(motifs, own, strict=True)]

    listed = chain(*workers.map(task, list(dict.fromkeys(run for run, _ in found)), "Motifs"))
    return sorted(
        listed, key=lambda one: (not one[0].is_ensemble, KINDS.index(one[0].kind), -one[2].gain)
    )


def _as_used(given: pq.Quantity | None, bin_size: float) -> pq.Quantity:
    """The bin size as it was given, unless the data really has another."""
    is_same = given is not None and np.isclose(float(given.rescale("s")), bin_size, 1e-12, 0)
    return given if is_same else bin_size * pq.s


def _evidence(searches: Searches, chosen: list[Candidate]) -> Scale:
    run, p_values = searches.run, [one.verdict.p_value for one in searches.candidates()]
    n_passed = sum(p_value <= run.options.alpha for p_value in p_values)
    gain = sum(one.gain for one in chosen if not one.reason)
    return Scale(
        run.recording.bin_size, run.motif_length, n_passed, min(p_values, default=1.0), float(gain)
    )
