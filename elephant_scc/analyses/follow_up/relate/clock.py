"""One clock for the activations and the variables, and the time on it that counts."""

from dataclasses import dataclass

import numpy as np

from ....core import spans
from ....findings.records import Findings, Motif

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


def occurrences(
    motif: Motif, clock: Clock, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted activations, and the spans in which one could have been found.

    A motif must fit into its stretch, so none starts near the end. One whose lag 0 falls before
    the stretch is reported in its first bin; those are spread again over the time they stand for.
    Otherwise every motif would be tied to the starts and stops of trials.
    """
    found, step = motif.activations, motif.bin_size
    times = found.time + clock.stride * found.trial
    stretches = clock.stretches[np.argsort(clock.stretches[:, 0])]
    early = max(float(motif.fields.lag.min()), 0.0) + step
    start = stretches[np.maximum(stretches[:, 0].searchsorted(times, side="right") - 1, 0), 0]
    is_first = times < start + 0.99 * step
    times = np.where(is_first, start + rng.uniform(-early, step, times.size), times)
    possible = stretches - [early, max(float(motif.fields.lag.max()), 0.0)]
    return np.sort(times), spans.merge(possible)


def middle_of(motif: Motif) -> float:
    """The lag at which a motif is said to occur under a label, or at a signal's value."""
    return float(np.mean(motif.members.lag))
