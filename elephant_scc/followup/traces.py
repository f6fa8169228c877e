"""At each moment, how strongly each motif is expressed, and the lag that it has reached."""

from collections.abc import Iterator
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy import sparse
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from ..core import limits, spans
from ..core.ranges import expand
from ..core.recording import Recording
from ..preprocessing.binning import rebin, wider_columns
from ..results.records import Fields, Findings, Motif
from ..solver import course
from ..solver.events import make_events
from ..solver.likelihood.template import box_index
from .other_data import own_recording, read_other, request_for, warn_of

_REACH = 4  # Widths of a field.
_NARROWEST = 0.25  # Bins.
_LEVELS = 8  # Of the population's activity, to a factor of e.
_SLOW = 60.0  # Seconds. The mean over so long is taken off: it shows the drift of single rates.
MOST_LAGS = 60  # A motif with more bins is followed in wider ones.
LEAST_BACKGROUND = 0.1  # Of a member's mean rate.


def trace_motifs(
    name: str, findings: Findings, own: Recording | None, data: Any, keywords: dict[str, Any]
) -> neo.AnalogSignal:
    """See `MotifResult.strength` and `MotifResult.progress`: `name` says which."""
    request, notes, n_motifs = (
        request_for(name, findings, keywords),
        list[str](),
        len(findings.motifs),
    )
    if data is None:
        recording = own_recording(own, request, name)
    else:
        step = min(motif.bin_size for motif in findings.motifs)
        recording = read_other(findings, data, request, step, notes)
    trace, units, unobserved = _TRACES[name]
    columns, annotations = _layout(recording)
    size, start = int(columns.max()) + 1, 0.0 if annotations else recording.starts.min()
    rate = 1 / recording.bin_size
    # Elephant wants a signal to last as long as the trains beside it, to the last digit.
    while not annotations and start + size / rate < recording.stops.max():
        size += 1
    remedy = "Take a part of the recording with t_start and t_stop."
    limits.check_size(size * n_motifs, limits.MAX_VALUES, f"values of {name}", remedy)
    values = np.full((size, n_motifs), unobserved)
    for index in range(n_motifs):
        values[columns, index] = trace(findings, recording, index)
    signal = neo.AnalogSignal(
        values,
        units=units,
        sampling_rate=rate * pq.Hz,
        t_start=start * pq.s,
        name=f"motif {name}",
        array_annotations={"channel_names": np.array([f"motif {k}" for k in range(n_motifs)])},
        **annotations,
    )
    if not annotations and len(recording.starts) > 1:
        observed = spans.merge(np.column_stack([recording.starts, recording.stops]))
        spans.annotate_observed(signal, observed)
    warn_of(notes)
    return signal


def _layout(recording: Recording) -> tuple[np.ndarray, dict[str, Any]]:
    """The sample of each column. Trials that share times lie end to end, which is annotated."""
    starts, stops, step = recording.starts, recording.stops, recording.bin_size
    order = np.argsort(starts)
    if (starts[order[1:]] < stops[order[:-1]] - 1e-6 * step).any():
        trials = recording.trials.copy() if recording.trials is not None else order
        return np.arange(recording.n_bins), {
            "trials": trials,
            "trial_ids": list(recording.trial_ids or trials.tolist()),
            "trial_offsets": recording.edges[:-1] * step * pq.s,
            "trial_starts": starts * pq.s,
        }
    first = np.rint((starts - starts.min()) / step).astype(np.int64)
    return expand(first, np.diff(recording.edges)), {}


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
        self.columns = expand(firsts, np.diff(recording.edges))

    def profile(self, unit: int) -> np.ndarray:
        """The spikes that a member is expected to add at each lag."""
        return (self.fields.mass * (self.fields.unit == unit)) @ self.shares

    def summed(self, units: Any) -> np.ndarray:
        """The spikes of some units in each column."""
        rows = self.recording.counts[units]
        return np.bincount(rows.indices, rows.data, self.columns.size)

    def weigh(self, spikes: np.ndarray, profile: np.ndarray) -> np.ndarray:
        from scipy.signal import oaconvolve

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


def strength_of(findings: Findings, recording: Recording, index: int) -> np.ndarray:
    """The members' summed evidence, beyond what each shows when the population is as active.

    A member's population is itself and the units that are not due at about its lag. Given their
    total, its own share does not depend on a gain that all have in common.
    """
    matcher = Matcher(recording, fields := findings.motifs[index].fields)
    everyone = matcher.summed(slice(None))
    total, variance = np.zeros((2, everyone.size))
    together = np.abs(fields.lag - fields.lag[:, None]) <= fields.width + fields.width[:, None]
    for unit, evidence in matcher.evidence():
        due = np.unique(fields.unit[together[fields.unit == unit].any(0)])
        level, profile = np.zeros(everyone.size, np.int64), matcher.profile(unit)
        if due.size < recording.n_units:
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
    window = max(_SLOW, 20 * np.ptp(fields.lag)) / recording.bin_size
    trace -= uniform_filter1d(trace, min(int(window), 2 * trace.size))
    return trace - trace.mean()


def course_of(findings: Findings, recording: Recording, index: int) -> np.ndarray:
    """For each column of the recording, the lag in seconds that a motif has reached at its middle.

    It is NaN outside occurrences. The rows of the recording are the units of the findings.
    """
    motif = findings.motifs[index]
    fields = motif.fields
    first, last = max((fields.lag - fields.width).min(), 0), (fields.lag + fields.width).max()
    wanted = max(motif.bin_size, (last - first) / MOST_LAGS)
    step = recording.bin_size * max(round(wanted / recording.bin_size), 1)
    lags = np.arange(np.floor(first / step), np.ceil(last / step) + 1) * step
    coarse = rebin(recording, step)
    observed, chain = _model(findings, motif, coarse, lags)
    reached = lags[0] + step * course.follow(course.refit(chain, observed), observed)
    return _in_columns(reached, coarse, recording)


def _model(
    findings: Findings, motif: Motif, recording: Recording, lags: np.ndarray
) -> tuple[course.Observed, course.Chain]:
    """The members' weights, and the chain that the motif's fields describe."""
    fields, step = motif.fields, recording.bin_size
    events = make_events(recording.counts, lags.size, 0, recording.is_signal)
    units, member = np.unique(fields.unit, return_inverse=True)
    weights = sparse.csr_matrix(
        (events.weight, events.bin, events.row_start), recording.counts.shape
    )[units]
    edges = np.append(lags, lags[-1] + step) - step / 2
    shares = np.diff(ndtr((edges - fields.lag[:, None]) / fields.width[:, None].clip(step / 4)))
    extra = np.zeros((units.size, lags.size))
    np.add.at(extra, member, fields.mass[:, None] * shares)
    extra[weights.getnnz(1) == 0] = 0  # A member that the data lacks says nothing by its silence.
    entry = max(motif.activations.time.size, 1) * step / findings.duration
    mean = events.mean_rate[units]
    background = np.maximum(mean - entry * extra.sum(1), LEAST_BACKGROUND * mean)
    width = np.bincount(member, fields.width) / np.bincount(member) / step
    opens = np.isin(np.arange(recording.n_bins), recording.edges)
    precision = 1 / events.dispersion[box_index(events, width), units]
    observed = course.Observed(weights.T.tocsr(), events.gain[0], opens, precision)
    return observed, course.Chain(background + extra.T, background, min(entry, 0.5))


def _in_columns(reached: np.ndarray, coarse: Recording, fine: Recording) -> np.ndarray:
    """From wide bins to the columns inside them, along a line towards the nearer neighbour."""
    if coarse is fine:
        return reached
    column = wider_columns(fine, coarse.bin_size)[0]
    offset = (fine.time_of(np.arange(fine.n_bins)) - coarse.time_of(column)) / coarse.bin_size
    rise = np.diff(reached, prepend=np.nan, append=np.nan)
    rise[coarse.edges] = np.nan
    slope = np.where(rise > 0, rise, 0)  # It falls only from one occurrence to the next.
    return reached[column] + offset * slope[column + (offset > 0)]


_TRACES = {"strength": (strength_of, pq.dimensionless, 0.0), "progress": (course_of, pq.s, np.nan)}
