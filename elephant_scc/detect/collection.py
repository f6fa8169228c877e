"""Collecting the motifs, parameters and warnings of a run as its findings."""

import copy
import warnings
from typing import Any

import neo
import numpy as np
import quantities as pq

from .._version import __version__
from ..core.recording import Recording
from ..preprocessing.fluorescence.decision import treatment_parameters
from ..results.records import Findings, Motif


def conclude(
    recording: Recording,
    motifs: list[Motif],
    rejected: list[Motif],
    parameters: dict[str, Any],
    n_folds: int,
    notes: list[str],
) -> Findings:
    """Give the warnings to the caller of the public function, and collect the findings."""
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=5)
    counts = recording.counts
    return Findings(
        motifs=tuple(motifs),
        rejected=tuple(rejected),
        parameters=_as_used(parameters, recording),
        unit_ids=recording.unit_ids,
        bin_size=recording.bin_size,
        starts=recording.starts,
        stops=recording.stops,
        trials=recording.trials,
        conditions=recording.condition_labels,
        trial_ids=recording.trial_ids,
        groups=recording.group_labels,
        positions=recording.positions,
        n_spikes=int(counts.nnz if recording.is_signal else counts.data.sum(dtype=np.int64)),
        is_signal=recording.is_signal,
        n_folds=n_folds,
        warnings=tuple(notes),
    )


def _as_used(parameters: dict[str, Any], recording: Recording) -> dict[str, Any]:
    """A copy that the caller cannot change."""
    used = {**parameters, **treatment_parameters(recording), "version": __version__}
    if recording.reading:
        used["reading"] = recording.reading
    epoch = used["intervals"]
    if isinstance(epoch, neo.Epoch):
        starts, durations = (part.rescale("s").magnitude for part in (epoch.times, epoch.durations))
        used["intervals"] = np.column_stack((starts, starts + durations)) * pq.s
    return copy.deepcopy(used)
