"""How strongly each motif is expressed at each moment."""

from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy.signal import oaconvolve
from scipy.special import ndtr

from ..core import limits, spans
from ..core.recording import Recording
from ..core.workers import Workers
from ..preprocessing.load import read_recording
from ..preprocessing.request import Request
from ..results.records import Findings, Motif
from .other_data import like_own_data, need_motifs, share_units, warn_of

_REACH = 4  # Widths of a field.
_NARROWEST = 0.25  # Bins.


def trace_strength(
    findings: Findings, own: Recording | None, data: Any, request: Request
) -> neo.AnalogSignal:
    """See `MotifResult.strength`."""
    need_motifs(findings, "strength")
    notes: list[str] = []
    recording = _recording(findings, own, data, request, notes)
    columns, annotations = _layout(recording)
    size, start = int(columns.max()) + 1, 0.0 if annotations else recording.starts.min()
    rate = 1 / recording.bin_size
    # Elephant wants a signal to last as long as the trains beside it, to the last digit.
    while not annotations and start + size / rate < recording.stops.max():
        size += 1
    remedy = "Take a part of the recording with t_start and t_stop."
    limits.check_size(size * len(findings.motifs), limits.MAX_VALUES, "values of strength", remedy)
    values = np.zeros((size, len(findings.motifs)))
    for index, motif in enumerate(findings.motifs):
        values[columns, index] = _trace(recording, motif)
    names = np.array([f"motif {index}" for index in range(len(findings.motifs))])
    signal = neo.AnalogSignal(
        values,
        units=pq.dimensionless,
        sampling_rate=rate * pq.Hz,
        t_start=start * pq.s,
        name="motif strength",
        array_annotations={"channel_names": names},
        **annotations,
    )
    if not annotations and len(recording.starts) > 1:
        observed = spans.merge(np.column_stack([recording.starts, recording.stops]))
        spans.annotate_observed(signal, observed)
    warn_of(notes)
    return signal


def _recording(
    findings: Findings,
    own: Recording | None,
    data: Any,
    request: Request,
    notes: list[str],
) -> Recording:
    if data is not None:
        step = min(motif.bin_size for motif in findings.motifs)
        request = like_own_data(request, findings)
        recording, heard = read_recording(data, request, Workers(), fallback_bin_size=step)
        notes += heard
        return share_units(recording, findings, 2, notes)
    if given := request.given():
        raise TypeError(f"{given[0]} says which part of data to use, so pass the data too.")
    if own is None:
        raise ValueError(
            "A loaded result does not hold its recording. Pass it, as in result.strength(data)."
        )
    return own


def _layout(recording: Recording) -> tuple[np.ndarray, dict[str, Any]]:
    """The sample of each column. Trials that share times lie end to end, which is annotated."""
    starts, stops, step = recording.starts, recording.stops, recording.bin_size
    order = np.argsort(starts)
    if (starts[order[1:]] < stops[order[:-1]] - 1e-6 * step).any():
        return np.arange(recording.n_bins), {
            "trials": recording.trials.copy() if recording.trials is not None else order,
            "trial_offsets": recording.edges[:-1] * step * pq.s,
            "trial_starts": starts * pq.s,
        }
    first = np.rint((starts - starts.min()) / step).astype(np.int64)
    return spans.ranges(first, first + np.diff(recording.edges)), {}


def _trace(recording: Recording, motif: Motif) -> np.ndarray:
    """The members' summed evidence for an activation at the opening of each column.

    A member's evidence is log(1 + its spikes, weighted by its fields over its mean rate), so no
    one member's burst can stand in for the others.
    """
    fields, step, counts = motif.fields, recording.bin_size, recording.counts
    lag, width = fields.lag / step, np.maximum(fields.width / step, _NARROWEST)
    low = min(int(np.floor((lag - _REACH * width).min())), 0)
    high = max(int(np.ceil((lag + _REACH * width).max())), 1)
    shares = np.diff(ndtr((np.arange(low, high + 1) - lag[:, None]) / width[:, None]))
    # Room between the stretches keeps each one's spikes to itself.
    firsts = recording.edges[:-1] + (high - low) * np.arange(len(recording.starts))
    columns = spans.ranges(firsts, firsts + np.diff(recording.edges))
    total, variance = np.zeros(columns.size), 0.0
    for unit in np.unique(fields.unit):
        row = slice(*counts.indptr[unit : unit + 2])
        if row.start == row.stop:
            continue
        spikes = np.bincount(columns[counts.indices[row]], counts.data[row], columns[-1] + 1)
        weights = (fields.mass * (fields.unit == unit)) @ shares * columns.size / spikes.sum()
        evidence = np.log1p(oaconvolve(spikes, weights[::-1])[columns + high - 1].clip(0))
        total += evidence - evidence.mean()
        variance += evidence.var()
    return total / np.sqrt(variance) if variance > 1e-20 else np.zeros(columns.size)
