"""How strongly each motif is expressed at each moment."""

from collections.abc import Iterator
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy.ndimage import uniform_filter1d
from scipy.signal import oaconvolve
from scipy.special import ndtr

from ..core import spans
from ..core.recording import Recording
from ..preprocessing.request import Request
from ..results.records import Fields, Findings
from .other_data import as_signal, need_motifs, own_or_other, warn_of

_REACH = 4  # Widths of a field.
_NARROWEST = 0.25  # Bins.
_LEVELS = 8  # Of the population's activity, to a factor of e.
_SLOW = 60.0  # Seconds. The mean over so long is taken off: it shows the drift of single rates.


def trace_strength(
    findings: Findings, own: Recording | None, data: Any, request: Request
) -> neo.AnalogSignal:
    """See `MotifResult.strength`."""
    need_motifs(findings, "strength")
    notes: list[str] = []
    recording = own_or_other(findings, own, data, request, "strength", notes)
    traces = (_trace(Matcher(recording, motif.fields)) for motif in findings.motifs)
    signal = as_signal(recording, traces, len(findings.motifs), "strength", pq.dimensionless, 0.0)
    warn_of(notes)
    return signal


class Matcher:
    """Weighs spikes by a motif's fields, for an occurrence at the opening of each column."""

    def __init__(self, recording: Recording, fields: Fields) -> None:
        self.recording, self.fields, step = recording, fields, recording.bin_size
        lag, width = fields.lag / step, np.maximum(fields.width / step, _NARROWEST)
        low = min(int(np.floor((lag - _REACH * width).min())), 0)
        self.high = max(int(np.ceil((lag + _REACH * width).max())), 1)
        self.shares = np.diff(ndtr((np.arange(low, self.high + 1) - lag[:, None]) / width[:, None]))
        # Room between the stretches keeps each one's spikes to itself.
        firsts = recording.edges[:-1] + (self.high - low) * np.arange(len(recording.starts))
        self.columns = spans.ranges(firsts, firsts + np.diff(recording.edges))

    def profile(self, unit: int) -> np.ndarray:
        """The spikes that a member is expected to add at each lag."""
        return (self.fields.mass * (self.fields.unit == unit)) @ self.shares

    def summed(self, units: Any) -> np.ndarray:
        """The spikes of some units in each column."""
        rows = self.recording.counts[units]
        return np.bincount(rows.indices, rows.data, self.columns.size)

    def weigh(self, spikes: np.ndarray, profile: np.ndarray) -> np.ndarray:
        spaced = np.zeros(self.columns[-1] + 1, np.float32)
        spaced[self.columns] = spikes
        weighed = oaconvolve(spaced, profile[::-1].astype(np.float32))
        return weighed[self.columns + self.high - 1].clip(0).astype(np.float64)

    def evidence(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each member that fires, with log(1 + its weighed spikes over its mean rate). So no one
        member's burst can stand in for the others."""
        for unit in np.unique(self.fields.unit):
            if (spikes := self.summed([unit])).any():
                yield unit, np.log1p(self.weigh(spikes, self.profile(unit) / spikes.mean()))


def _trace(matcher: Matcher) -> np.ndarray:
    """The members' summed evidence, beyond what each shows when the population is as active.

    A member's population is itself and the units that are not due at about its lag. Given their
    total, its own share does not depend on a gain that all have in common.
    """
    fields, everyone = matcher.fields, matcher.summed(slice(None))
    total, variance = np.zeros((2, everyone.size))
    together = np.abs(fields.lag - fields.lag[:, None]) <= fields.width + fields.width[:, None]
    for unit, evidence in matcher.evidence():
        due = np.unique(fields.unit[together[fields.unit == unit].any(0)])
        level, profile = np.zeros(everyone.size, np.int64), matcher.profile(unit)
        if due.size < matcher.recording.n_units:
            population = everyone - matcher.summed(due[due != unit])
            population /= population[population > 0].mean()  # A signal has any unit.
            activity = matcher.weigh(population, profile / profile.max())
            level = (_LEVELS * np.log1p(activity)).astype(np.int64)
        sizes = np.maximum(np.bincount(level), 1)
        evidence -= (np.bincount(level, evidence) / sizes)[level]
        total += evidence
        variance += (np.bincount(level, evidence**2) / sizes)[level]
    if variance.mean() < 1e-10:
        return np.zeros(total.size)
    scale = np.maximum(variance, variance.mean())  # Amid silence, one spike would stand out.
    trace = total / np.sqrt(scale * np.mean(variance / scale))
    window = max(_SLOW, 20 * np.ptp(fields.lag)) / matcher.recording.bin_size
    trace -= uniform_filter1d(trace, min(int(window), 2 * trace.size))
    return trace - trace.mean()
