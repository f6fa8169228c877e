"""The spikes that a picture shows, on one time axis: all of them where the data is at hand."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import quantities as pq

from ...core.ranges import expand
from ...core.recording import Recording
from ...results.phrases import counted
from ...results.records import Findings, Motif
from .style import findings_of

if TYPE_CHECKING:
    from ...result import MotifResult

_SLOW = 1.0  # Seconds. A sequence this long follows behaviour, which halts and changes its pace.
_FIELD_REACH = 2  # In widths of a firing field.
_COMPACT_GAP = 0.1  # Between trials, as a share of their median length.


class Timeline:
    """Turns a trial and a time into a position, in seconds.

    Where the stretches follow each other on one clock, the position is the time. Otherwise the
    trials are laid end to end, with room between them: so much that a window around an activation
    never reaches the next trial or, if `compact`, just enough to tell them apart.
    """

    def __init__(self, findings: Findings, compact: bool = False) -> None:
        starts, stops = findings.starts, findings.stops
        self.trials = np.zeros(len(starts), int) if findings.trials is None else findings.trials
        self.own_clocks = bool(np.any(starts[1:] < stops[:-1] - findings.bin_size / 2))
        self.trial_starts = np.full(self.trials.max() + 1, np.inf)
        self.trial_stops = np.full(self.trials.max() + 1, -np.inf)
        np.minimum.at(self.trial_starts, self.trials, starts)
        np.maximum.at(self.trial_stops, self.trials, stops)
        self.used = used = np.unique(self.trials)
        self.lengths = (self.trial_stops - self.trial_starts)[used]
        self.offsets = np.zeros(len(self.trial_starts))
        if self.own_clocks and compact:
            room = self.lengths + _COMPACT_GAP * np.median(self.lengths)
            self.offsets[used] = (np.cumsum(room) - room - self.trial_starts[used]).round(3)
        elif self.own_clocks:
            self.offsets = np.arange(len(self.offsets)) * 2 * (stops.max() - starts.min())
        self.starts = self.position(self.trials, starts)
        self.stops = self.position(self.trials, stops)

    def position(self, trial: np.ndarray, time: np.ndarray) -> np.ndarray:
        return time + self.offsets[trial]

    def of_activations(self, motif: Motif) -> np.ndarray:
        return self.position(motif.activations.trial, motif.activations.time)

    def limits(self, trials: np.ndarray) -> np.ndarray:
        """Rows of where each trial starts, and where it stops."""
        return np.array([self.trial_starts, self.trial_stops])[:, trials] + self.offsets[trials]

    def spans(self, motif: Motif) -> np.ndarray:
        """Rows of where each occurrence's first member fires, and where its last one does."""
        lags = np.array([[motif.members.lag.min()], [motif.members.lag.max()]])
        return self.of_activations(motif) + motif.activations.warp * lags

    def gaps(self, start: float, stop: float) -> np.ndarray:
        """The parts of a window that were not analysed, as rows of a start and a stop."""
        low = np.r_[start, np.sort(self.stops)].clip(start, stop)
        high = np.r_[np.sort(self.starts), stop].clip(start, stop)
        return np.column_stack((low, high))[high - low > 1e-4 * (stop - start)]


class Train(NamedTuple):
    """A unit's spikes, or the positive samples of its signal, in order on the timeline."""

    position: np.ndarray
    strength: np.ndarray
    """1 for a spike; for a sample, its share of the unit's high values, at most 1."""

    def between(self, start: Any, stop: Any) -> tuple[np.ndarray, Train]:
        """The entries within one window or several: first the number of each entry's window."""
        first = np.atleast_1d(np.searchsorted(self.position, start))
        count = np.searchsorted(self.position, stop, side="right") - first
        window, index = np.repeat(np.arange(len(first)), count), expand(first, count)
        return window, Train(self.position[index], self.strength[index])


class Spikes:
    """The trains of a result's units. Without the recording, only explained spikes are known."""

    def __init__(self, result: MotifResult, data: Any = None, compact: bool = False) -> None:
        self.result, self.findings = result, findings_of(result)
        self.timeline = Timeline(self.findings, compact)
        self.recording = result.recording if data is None else _bin_again(self.findings, data)

    @property
    def is_sampled(self) -> bool:
        """Whether the data is a signal or came binned, so that no spike's time is known."""
        recording = self.recording
        return self.findings.is_signal or (recording is not None and recording.spike_times is None)

    @property
    def noun(self) -> str:
        """What the data consists of."""
        if self.findings.parameters.get("deconvolve"):
            return "deconvolved events"
        if self.findings.is_signal:
            return "values"
        return "spike counts" if self.is_sampled else "spikes"

    def of_unit(self, unit: int, during: Callable[[np.ndarray], np.ndarray] | None = None) -> Train:
        """All of a unit's spikes, or those in the columns of the recording that `during` marks."""
        recording = self.recording
        if recording is None:
            return Train(np.empty(0), np.empty(0))
        bins, position = recording.spikes_of(unit)
        if self.timeline.own_clocks:
            trial = self.timeline.trials[recording.stretch_of(bins)]
            position = self.timeline.position(trial, position)
        strength = np.ones(len(position))
        if recording.is_signal and len(position):
            values = recording.counts.data[slice(*recording.counts.indptr[unit : unit + 2])]
            strength = relative_strength(values)
        order = np.argsort(position, kind="stable")
        if during is not None:
            order = order[during(bins[order])]
        return Train(position[order], strength[order])

    def follows_course(self, index: int) -> bool:
        """Whether a motif is a slow sequence whose course can be read from the recording."""
        motif = self.findings.motifs[index]
        is_slow = motif.significant and motif.kind == "sequence" and motif.span >= _SLOW
        return is_slow and self.recording is not None

    def coloured(self, index: int) -> list[Train]:
        """For each member, the spikes that belong to a motif.

        They are those that its activations explain or, in a slow sequence, those that come while
        the occurrence's own course is in one of the member's fields.
        """
        motif = self.findings.motifs[index]
        if self.recording is None or not self.follows_course(index):
            return [self.explained(motif, unit)[1] for unit in motif.members.unit]
        from ...followup.traces import course_of

        reached, fields = course_of(self.findings, self.recording, index), motif.fields
        reached = np.where(self._is_activated(motif, self.recording, reached), reached, np.nan)
        reach = _FIELD_REACH * fields.width + motif.bin_size / 2

        def in_field(unit: int, bins: np.ndarray) -> np.ndarray:
            own = fields.unit == unit
            return np.any(np.abs(reached[bins, None] - fields.lag[own]) <= reach[own], axis=1)

        return [self.of_unit(unit, partial(in_field, unit)) for unit in motif.members.unit]

    def _is_activated(self, motif: Motif, recording: Recording, reached: np.ndarray) -> np.ndarray:
        """For each column, whether its run of the course meets an activation. A run that does not
        is no occurrence: it may be the stem that another route shares."""
        columns = np.flatnonzero(np.isfinite(reached))
        is_new = (np.diff(columns, prepend=-2) > 1) | (np.diff(reached[columns], prepend=0) < 0)
        run, trials = np.cumsum(is_new), self.timeline.trials[recording.stretch_of(columns)]
        position = self.timeline.position(trials, recording.time_of(columns))
        starts, stops = np.sort(self.timeline.spans(motif))
        inside = starts.searchsorted(position) > stops.searchsorted(position)
        activated = np.zeros(reached.size, bool)
        activated[columns] = np.isin(run, run[inside])
        return activated

    def explained(self, motif: Motif, unit: int) -> tuple[np.ndarray, Train]:
        """The spikes of a unit that a motif explains, and the activation of each."""
        mine = np.flatnonzero(motif.spikes.unit == unit)
        trial = motif.activations.trial[motif.spikes.activation[mine]]
        position = self.timeline.position(trial, motif.spikes.time[mine])
        order = np.argsort(position, kind="stable")
        strength = np.ones(len(mine))
        if self.findings.is_signal and self.recording is not None and len(mine):
            strength = np.interp(position[order], *self.of_unit(unit))
        return motif.spikes.activation[mine[order]], Train(position[order], strength)


def relative_strength(values: np.ndarray) -> np.ndarray:
    """A unit's positive values over their 95th percentile, at most 1."""
    return np.minimum(values / np.quantile(values, 0.95), 1) if len(values) else np.empty(0)


def _bin_again(findings: Findings, data: Any) -> Recording:
    """Read the data as the run did, and refuse any but the data of that run."""
    from ...followup.other_data import as_in_run
    from ...preprocessing import as_recording

    data, given = as_in_run(findings, data)
    given["deconvolve"] = findings.parameters.get("deconvolve", False)
    recording = as_recording(data, findings.bin_size * pq.s, **given)
    n_spikes = recording.counts.nnz if recording.is_signal else int(recording.counts.sum())
    if (
        (recording.unit_ids, n_spikes) != (findings.unit_ids, findings.n_spikes)
        or recording.starts.shape != findings.starts.shape
        or np.abs(recording.starts - findings.starts).max() > findings.bin_size
    ):
        raise ValueError(
            f"The data ({counted(recording.n_units, 'unit')}, {counted(n_spikes, 'spike')}) "
            f"differs in units, spikes or times from that of the result "
            f"({counted(len(findings.unit_ids), 'unit')}, {counted(findings.n_spikes, 'spike')}). "
            "Pass the data that was analysed, or use result.apply(data) to search other data."
        )
    return recording
