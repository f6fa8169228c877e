"""One clock for the activations and the variables, and the time on it that counts."""

from dataclasses import dataclass

import numpy as np

from ...core import spans
from ...core.recording import Recording
from ...results.records import Findings, Motif

EDGE = 2.0  # Widths of its fields, within which of an edge a motif loses spikes.
STRIDE = 8.0
"""Trials with their own clocks lie this many of their lengths apart, beyond any latency."""


@dataclass(frozen=True, eq=False)
class Clock:
    stretches: np.ndarray
    """n x 2, in the order of the findings."""
    trials: np.ndarray | None
    """The start and stop of each trial, by its number; NaN for one that was not analysed."""
    stride: float
    """How much later each trial lies than the one before; 0 if they had one clock already."""
    limits: tuple[float, float]
    """The first start and the last stop, on the recording's own clock."""

    def time_of(self, recording: Recording, bins: np.ndarray) -> np.ndarray:
        """The middle of each of the recording's columns."""
        trial = 0 if recording.trials is None else recording.trials[recording.stretch_of(bins)]
        return recording.time_of(bins) + self.stride * trial

    @property
    def observed(self) -> np.ndarray:
        return spans.merge(self.stretches)

    @property
    def sorted_trials(self) -> np.ndarray | None:
        if self.trials is None:
            return None
        used = self.trials[np.isfinite(self.trials[:, 0])]
        return used[np.argsort(used[:, 0])]


def clock_of(findings: Findings) -> Clock:
    stretches = np.column_stack([findings.starts, findings.stops])
    limits = float(stretches.min()), float(stretches.max())
    if findings.trials is None:
        return Clock(stretches, None, 0.0, limits)
    shared = spans.duration(stretches) - spans.duration(spans.merge(stretches))
    stride = STRIDE * (limits[1] - limits[0]) if shared > np.diff(stretches).mean() / 2 else 0.0
    stretches = stretches + stride * findings.trials[:, None]
    given = findings.parameters.get("intervals")
    n_trials = max(findings.trials.max() + 1, len(given) if np.ndim(given) == 2 else 0)  # type: ignore[arg-type]
    trials = np.full((n_trials, 2), np.nan)
    np.fmin.at(trials[:, 0], findings.trials, stretches[:, 0])
    np.fmax.at(trials[:, 1], findings.trials, stretches[:, 1])
    return Clock(stretches, trials, stride, limits)


@dataclass(frozen=True, eq=False)
class MotifTimes:
    """One motif, as the tests see it."""

    times: np.ndarray
    """The sorted activations."""
    amplitudes: np.ndarray
    possible: np.ndarray
    """The merged spans in which one could have been found."""
    even: np.ndarray
    """Those in which it would have been found as easily as anywhere."""
    middle: float
    """The lag at which it is said to occur under a label, or at a signal's value."""
    room: float
    """The lag up to which every occurrence is in its stretch."""
    step: float
    blurred: np.ndarray
    """The times, each anywhere in its bin. On a grid they would meet the edges of windows, which
    shifted ones never do."""


def times_of(motif: Motif, clock: Clock, rng: np.random.Generator) -> MotifTimes:
    """Allows for the edges of stretches, which would tie every motif to the limits of trials.

    A motif must fit into its stretch, so none starts near the end. One whose lag 0 falls before
    the stretch is reported in its first bin; those are spread again over the time they stand for.
    One that is close to an edge loses some spikes, and is missed more often.
    """
    found, step, lags = motif.activations, motif.bin_size, motif.fields.lag
    times = found.time + clock.stride * found.trial
    stretches = clock.stretches[np.argsort(clock.stretches[:, 0])]
    early = max(float(lags.min()), 0.0) + step
    start, stop = stretches[np.maximum(stretches[:, 0].searchsorted(times, "right") - 1, 0)].T
    late = max(float(lags.max()), 0.0)
    # A fast occurrence takes less time than the motif, and so starts nearer to the end.
    room = float(np.clip((stop - times - step / 2).min(initial=late), 0, late))
    is_first = times < start + 0.99 * step
    times = np.where(is_first, start + rng.uniform(-early, step, times.size), times)
    possible = stretches - [early, late]
    lengths = np.maximum(possible[:, 1] - possible[:, 0], 0)
    margin = min(EDGE * float(np.median(motif.fields.width)), np.median(lengths) / 4)
    # An excess at the start is no such loss, but a response to it.
    opening = min(early + step + margin, np.median(lengths) / 2)
    share = np.minimum(lengths, opening).sum() / max(lengths.sum(), 1e-12)
    is_thin = np.sum(times < start - early + opening) < share * times.size
    even = spans.merge(possible + np.array([opening * is_thin, -margin]))
    possible = spans.merge(stretches - [early, room])
    middle, order = float(np.mean(motif.members.lag)), np.argsort(times)
    blurred = np.sort(times + rng.uniform(-step / 2, step / 2, times.size))
    return MotifTimes(
        times[order], found.amplitude[order], possible, even, middle, room, step, blurred
    )
