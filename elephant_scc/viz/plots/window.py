"""Choosing the part of a recording that a raster shows."""

from typing import NamedTuple

import numpy as np
import quantities as pq

from ...core.times import to_seconds
from ...results.records import Findings
from .timeline import Timeline

_WIDTH_IN_SHORTEST = 20  # A window's default width, in lengths of the shortest motif.
_WIDTH_IN_LONGEST = 3  # Its least width, in lengths of the longest motif.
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
    """The window asked for. Limits that were not given are set where motifs are most active."""
    timeline = Timeline(findings)
    width = _default_width(findings, chosen)
    positions = [np.sort(timeline.of_activations(findings.motifs[index])) for index in chosen]
    if trial is not None:
        _check_trial(findings, trial)
    elif timeline.own_clocks:
        trial = _busiest_trial(findings, chosen, timeline)
    first, last, offset = timeline.starts.min(), timeline.stops.max(), 0.0
    if trial is not None:
        first, last = timeline.trial_starts[trial], timeline.trial_stops[trial]
        offset = timeline.offsets[trial]
    if t_start is None and t_stop is None:
        width = last - first if last - first < 1.5 * width else width
        start = _busiest_start([one - offset for one in positions], first, last, width)
        return Window(start, start + width, trial, offset)
    start, stop = _given_limits(t_start, t_stop, first, last, width)
    if trial is not None:
        start, stop = max(start, first), min(stop, last)
    return Window(start, stop, trial, offset)


def _default_width(findings: Findings, chosen: list[int]) -> float:
    """Narrow enough to show the fastest motif's spikes, as long as the slowest one fits."""
    if lengths := [findings.motifs[index].motif_length for index in chosen]:
        return max(_WIDTH_IN_SHORTEST * min(lengths), _WIDTH_IN_LONGEST * max(lengths))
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


def _busiest_trial(findings: Findings, chosen: list[int], timeline: Timeline) -> int:
    score = np.where(np.isfinite(timeline.trial_starts), 0, -np.inf)
    for index in chosen:
        score += np.sqrt(np.bincount(findings.motifs[index].activations.trial, None, len(score)))
    return int(score.argmax())


def _busiest_start(times: list[np.ndarray], first: float, last: float, width: float) -> float:
    """The start with the most activations. Summing square roots favours windows with all motifs."""
    starts = (np.concatenate([[first], *times]) - _LEAD * width).clip(first, last - width)
    score = np.zeros(len(starts))
    for one in times:
        limits = np.searchsorted(one, [starts, starts + (1 - _LEAD) * width])
        score += np.sqrt(limits[1] - limits[0])
    return float(starts[score.argmax()])
