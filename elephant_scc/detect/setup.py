"""From the caller's data to what a run works on, refusing what cannot be analysed."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.recording import Recording
from ..core.workers import Workers
from ..preprocessing.load import with_warnings
from ..solver.events import Events, make_events
from ..solver.thresholds import BURST_GAP, MIN_WINDOW
from .options import Options
from .run import Run
from .significance.elephant_nulls import elephant_null
from .significance.surrogates import MIN_WINDOWS_A_FOLD, NULLS, Null, trial_shuffle

MAX_LENGTH = 2000  # Bins in a motif.
MAX_CELLS = 2_000_000  # Those bins times the units.
SIZE_A_THREAD = 75_000  # Events plus bins. With fewer, threads mostly wait for Python's lock.


def length_in_bins(motif_length: float, bin_size: float) -> int:
    """Both are in seconds."""
    if motif_length < bin_size * (1 - 1e-3):
        raise ValueError(
            f"bin_size ({bin_size:g} s) is longer than motif_length ({motif_length:g} s). A motif "
            "spans at least one bin: choose smaller bins or a longer motif."
        )
    if motif_length > MAX_LENGTH * bin_size * (1 + 1e-6):
        raise ValueError(
            f"motif_length ({motif_length:g} s) spans {motif_length / bin_size:.0f} bins of "
            f"{bin_size:g} s, and the limit is {MAX_LENGTH}. Choose larger bins or a shorter motif."
        )
    return math.ceil(motif_length / bin_size - 1e-3)


def start_runs(
    scales: list[tuple[Recording, int]],
    options: Options,
    n_folds: int,
    workers: Workers,
    notes: list[str],
) -> list[Run]:
    """A run for each recording and motif length in bins; the first is the finest."""
    finest, n_tests = scales[0][0], n_folds * len(scales)
    with with_warnings(notes):
        for recording, length in scales:
            _check_duration(recording, length, n_folds)
            _check_units(recording, length, options.min_members)
    if options.surrogate_method == "trial_shuffle":
        _check_trials(finest, 2 * n_folds)
    elif finest.conditions is not None:
        notes.append(
            "In the search, conditions have no effect unless surrogate_method is 'trial_shuffle'. "
            "They label the activations, and relate tests them."
        )
    workers.limit(len(scales) * (finest.counts.nnz + finest.n_bins) // SIZE_A_THREAD)
    nulls = [_null(recording, options.surrogate_method) for recording, _ in scales]
    sources = np.random.default_rng(options.seed).spawn(len(scales))
    weighed = workers.map(lambda scale: events_of(*scale, workers), scales, "Backgrounds")
    return [
        Run(own, events, options, null, n_tests, rng, workers, finest)
        for (own, _), events, null, rng in zip(scales, weighed, nulls, sources, strict=True)
    ]


def add_run(last: Run, scale: tuple[Recording, int], n_folds: int) -> Run:
    """A run at one more scale, whose p-values are corrected for it and all before it."""
    recording, length = scale
    return replace(
        last,
        recording=recording,
        events=events_of(recording, length, last.workers),
        null=_null(recording, last.options.surrogate_method),
        n_tests=last.n_tests + n_folds,
        rng=last.rng.spawn(1)[0],
    )


def _null(recording: Recording, method: str) -> Null:
    if method == "trial_shuffle" and recording.conditions is not None:
        return partial(trial_shuffle, conditions=recording.conditions, edges=recording.edges)
    return NULLS.get(method) or elephant_null(recording, method)


def events_of(recording: Recording, length: int, workers: Workers) -> Events:
    burst_gap, counts = int(BURST_GAP / recording.bin_size + 1e-6), recording.counts
    task = partial(make_events, counts, length, burst_gap, recording.is_signal)
    return workers.map(task, [recording.groups])[0]  # As a task, it shares their threads.


def _check_duration(recording: Recording, length: int, n_folds: int) -> None:
    step, needed = recording.bin_size, MIN_WINDOWS_A_FOLD * n_folds * max(length, MIN_WINDOW)
    if recording.n_bins < needed:
        raise ValueError(
            f"The recording is too short to test: it lasts {recording.n_bins * step:g} s, and "
            f"these time scales need {needed * step:g} s. Give more data, a shorter motif or "
            "smaller bins."
        )
    longest = np.diff(recording.edges).max()
    if longest < length:
        raise ValueError(
            f"Every trial or observed stretch is too short: the longest lasts {longest * step:g} s "
            f"and motif_length is {length * step:g} s. Choose a shorter motif."
        )


def _check_units(recording: Recording, length: int, min_members: int) -> None:
    if recording.n_units < min_members:
        raise ValueError(
            f"The data has too few units: {recording.n_units}, and a motif needs at least "
            f"min_members={min_members}. Give more units (2 is the lowest min_members)."
        )
    if recording.n_units * length > MAX_CELLS:
        raise ValueError(
            f"{recording.n_units} units x {length} bins a motif is past the limit of {MAX_CELLS}. "
            "Choose larger bins, a shorter motif or fewer units."
        )


def _check_trials(recording: Recording, needed: int) -> None:
    trials = np.empty(0) if recording.trials is None else recording.trials
    if np.unique(trials).size < needed:
        raise ValueError(
            f"surrogate_method='trial_shuffle' needs at least {needed} trials; the data has "
            f"{np.unique(trials).size}. Pass trials or `intervals`, or choose another method."
        )
    if np.unique(trials).size < trials.size:
        raise ValueError(
            "surrogate_method='trial_shuffle' needs unbroken trials, and some hold unobserved "
            "time. Leave those trials out, or choose another method."
        )
