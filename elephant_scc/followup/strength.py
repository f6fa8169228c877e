"""How strongly each motif is expressed at each moment."""

from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy.signal import oaconvolve
from scipy.special import ndtr

from ..core import spans
from ..core.recording import Recording
from ..preprocessing.request import Request
from ..results.records import Findings, Motif
from .other_data import as_signal, need_motifs, own_or_other, warn_of

_REACH = 4  # Widths of a field.
_NARROWEST = 0.25  # Bins.


def trace_strength(
    findings: Findings, own: Recording | None, data: Any, request: Request
) -> neo.AnalogSignal:
    """See `MotifResult.strength`."""
    need_motifs(findings, "strength")
    notes: list[str] = []
    recording = own_or_other(findings, own, data, request, "strength", notes)
    traces = (_trace(recording, motif) for motif in findings.motifs)
    signal = as_signal(recording, traces, len(findings.motifs), "strength", pq.dimensionless, 0.0)
    warn_of(notes)
    return signal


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
