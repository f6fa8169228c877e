"""Choosing the part of a recording that a raster shows."""

from typing import NamedTuple

import numpy as np
import quantities as pq

from ...core.times import to_seconds
from ...results.records import Findings, Motif
from .spikes import Timeline

_WIDTH_IN_SHORTEST = 20  # A window's default width, in lengths of the shortest motif.
_WIDTH_IN_LONGEST = 3  # Its least width, in lengths of the longest motif.
_WIDEST = 30  # Seconds. In a wider window the spikes run together.
_COST_OF_DOUBLING = 0.05  # In the terms of `_merit`.
_LEAD = 0.04  # The share of the window that comes before its first activation.


class Window(NamedTuple):
    """Limits on the clock of the recording or of one trial, and that clock's offset."""

    start: float
    stop: float
    trial: int | None
    offset: float

    @property
    def positions(self) -> tuple[float, float]:
        return self.start + self.offset, self.stop + self.offset


def choose_window(
    findings: Findings,
    chosen: list[int],
    t_start: pq.Quantity | None,
    t_stop: pq.Quantity | None,
    trial: int | None,
) -> Window:
    """The window asked for. Limits that were not given are set to show the best ensembles."""
    timeline = Timeline(findings)
    motifs = [findings.motifs[index] for index in chosen]
    motifs = [motif for motif in motifs if motif.is_ensemble] or motifs
    width = _default_width(findings, motifs)
    if trial is not None:
        _check_trial(findings, trial)
    elif timeline.own_clocks:
        trials = np.unique(timeline.trials)
        limits = (timeline.trial_starts + timeline.offsets)[trials]
        reach = np.max(findings.stops - findings.starts.min()) / 2
        ends = (timeline.trial_stops + timeline.offsets)[trials]
        trial = int(trials[_merit(motifs, timeline, limits - reach, ends + reach).argmax()])
    first, last, offset = timeline.starts.min(), timeline.stops.max(), 0.0
    if trial is not None:
        first, last = timeline.trial_starts[trial], timeline.trial_stops[trial]
        offset = timeline.offsets[trial]
    if t_start is None and t_stop is None:
        start, stop = _best_limits(motifs, timeline, first + offset, last + offset, width)
        return Window(start - offset, stop - offset, trial, offset)
    start, stop = _given_limits(t_start, t_stop, first, last, width)
    if trial is not None:
        start, stop = max(start, first), min(stop, last)
    return Window(start, stop, trial, offset)


def _default_width(findings: Findings, motifs: list[Motif]) -> float:
    """Narrow enough to show the fastest motif's spikes, as long as the slowest one fits."""
    if lengths := [motif.motif_length for motif in motifs]:
        return max(
            min(_WIDTH_IN_SHORTEST * min(lengths), _WIDEST), _WIDTH_IN_LONGEST * max(lengths)
        )
    sought = [length for _, length in findings.time_scales]
    return _WIDTH_IN_SHORTEST * float(np.median(sought)) if sought else np.inf


def _given_limits(
    t_start: pq.Quantity | None, t_stop: pq.Quantity | None, first: float, last: float, width: float
) -> tuple[float, float]:
    start = first if t_start is None else to_seconds(t_start, "t_start")
    stop = min(start + width, last) if t_stop is None else to_seconds(t_stop, "t_stop")
    if t_start is None:
        start = max(stop - width, first)
    if not max(start, first) < min(stop, last):
        raise ValueError(
            f"t_start={t_start} and t_stop={t_stop} leave nothing to show. Choose a window "
            f"within the data, which runs from {first:.10g} s to {last:.10g} s."
        )
    return start, stop


def _check_trial(findings: Findings, trial: int) -> None:
    if findings.trials is None:
        raise ValueError(f"Got trial={trial!r}, but the data has no trials. Leave it out.")
    if isinstance(trial, bool) or not isinstance(trial, int | np.integer):
        raise TypeError(f"trial must be a trial's position in the input; got {trial!r}.")
    if trial not in findings.trials:
        raise ValueError(
            f"Trial {trial} was not analysed. Choose one of those that were, which run from "
            f"{findings.trials.min()} to {findings.trials.max()}."
        )


def _best_limits(
    motifs: list[Motif], timeline: Timeline, first: float, last: float, width: float
) -> tuple[float, float]:
    """A window of this width, or a wider one if that brings in another slow motif."""
    widest = 1.25 * _WIDTH_IN_SHORTEST * max((motif.motif_length for motif in motifs), default=0)
    begins, ends = np.hstack([np.empty((2, 0)), *(_spans(motif, timeline) for motif in motifs)])
    options = []
    for doublings in range(4):
        if doublings and width * 2**doublings > widest:
            break
        own = last - first if last - first < 1.5 * width * 2**doublings else width * 2**doublings
        starts = (np.r_[first, begins] - _LEAD * own).clip(first, last - own)
        merit = _merit(motifs, timeline, starts, starts + own) - _COST_OF_DOUBLING * doublings
        options.append((merit.max(), float(starts[merit.argmax()]), own))
    _, start, width = max(options)
    if (inside := (begins >= start) & (ends <= start + width)).any():
        middle = (begins[inside].min() + ends[inside].max()) / 2
        start = float(np.clip(middle - width / 2, first, last - width))
    return start, start + width


def _spans(motif: Motif, timeline: Timeline) -> np.ndarray:
    """Rows of when each occurrence's first member fires, and when its last one does."""
    lags = np.array([[motif.members.lag.min()], [motif.members.lag.max()]])
    return timeline.of_activations(motif) + motif.activations.warp * lags


def _merit(
    motifs: list[Motif], timeline: Timeline, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """How well each window shows the motifs, each of which counts for half of the one before.

    A motif is shown by the whole occurrences in the window, each as far as its members take part.
    Beyond half of them, more counts for little, so that no frequent motif outvotes a rare one.
    """
    merit = np.zeros(len(starts))
    for rank, motif in enumerate(motifs):
        first, last = _spans(motif, timeline)
        fired = np.zeros((len(first), motif.members.unit.max() + 1), bool)
        fired[motif.spikes.activation, motif.spikes.unit] = True
        shares = fired.sum(axis=1) / len(motif.members.unit)
        order = np.argsort(first)
        total = np.r_[0, np.cumsum(shares[order])]
        begun = np.searchsorted(first[order], starts)
        ended = np.searchsorted(np.maximum.accumulate(last[order]), stops, side="right")
        shown = np.maximum(total[ended] - total[begun], 0)
        merit += (np.minimum(2 * shown, 1) + 0.1 * shown / (1 + shown)) / 2**rank
    return merit
