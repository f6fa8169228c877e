"""One cell's decay, baseline, noise and events. Nothing depends on its trace's offset or scale.

Noise, neuropil and drift move a trace down as often as up, and spikes move it only up. So the
falls of a trace show how large a rise must be to count as an event.
"""

from typing import NamedTuple

import numpy as np

from . import filters
from .oasis import fit_steps

USUAL_DECAY = 0.7  # Seconds. Where the estimate starts.
DECAY_RANGE = 0.05, 10.0  # Seconds; wider than that of the indicators in use.
BASELINE_WINDOW = 30.0  # Seconds; longer than a bout of firing, and shorter than bleaching.
LEAST_WINDOW = 100  # Frames, for a steady median at slow frame rates.
FALSE_SHARE = 0.05  # The most falls beyond the threshold, for each rise beyond it.
BEYOND_FALLS = 1.5  # Times the deepest fall: enough for an event, however few the cell has.
LEAST_RISE = 0.05  # Of the cell's large rises. Without noise, less is an error in the decay.
STEP_DEVIATIONS = 3.0  # Of the noise, by which a step must improve the fit.
_MOST_IN_SPREAD = 4096  # Frames from which a spread is taken.


class Trace(NamedTuple):
    """One cell's stretches end to end: stretch i is ``values[edges[i]:edges[i + 1]]``."""

    values: np.ndarray
    edges: np.ndarray
    period: float


class Rises(NamedTuple):
    """How fast a trace rises at each frame, beyond its decay and its baseline."""

    inflow: np.ndarray
    rest: np.ndarray
    """What the baseline adds to `inflow`."""
    smoothed: np.ndarray
    """Of ``inflow - rest``."""
    threshold: float


def estimate_decay(trace: Trace, start: float = USUAL_DECAY, n_rounds: int = 2) -> float:
    """The time constant, in seconds, of the fall after the cell's events; `start` if it has none.

    Each frame between events is regressed on the one before. The calcium that the events predict
    is the instrument, so that neither noise nor a slow background biases the slope.
    """
    decay, values = start, trace.values
    for _ in range(n_rounds):
        factor = _factor(trace, decay)
        rises = measure_rises(trace, factor)
        rising = rises.smoothed > rises.threshold
        calcium = filters.apply_decay(rises.smoothed * rising, trace.edges, factor)
        quiet = ~(rising | np.roll(rising, 1) | np.roll(rising, -1))
        quiet[trace.edges[:-1]] = False
        frames = np.flatnonzero(quiet)
        if not (rising.any() and frames.size):
            break
        weights = calcium[frames - 1] - calcium[frames - 1].mean()
        level = weights @ (values[frames - 1] - rises.rest[frames] / (1 - factor))
        if level <= 0:
            break
        factor += weights @ (rises.inflow - rises.rest)[frames] / level
        decay = -trace.period / np.log(np.clip(factor, 1e-9, 1 - 1e-9))
        decay = float(np.clip(decay, *DECAY_RANGE))
    return decay


def find_events(trace: Trace, decay: float) -> tuple[np.ndarray, np.ndarray]:
    """The size of the event at each frame, mostly 0, and the trace less its baseline."""
    factor, starts = _factor(trace, decay), trace.edges[:-1]
    rises = measure_rises(trace, factor)
    inflow = rises.inflow - rises.rest
    noise = _spread(inflow) / np.sqrt(1 + factor**2)
    inflow[starts] = trace.values[starts] - rises.rest[starts] / (1 - factor)
    above = filters.apply_decay(inflow, trace.edges, factor)
    steps = fit_steps(above, trace.edges, factor, (STEP_DEVIATIONS * noise) ** 2)
    steps[rises.smoothed <= rises.threshold] = 0
    return steps, above


def background(trace: Trace, decay: float) -> np.ndarray:
    """What the baseline and the events leave of a trace."""
    events, above = find_events(trace, decay)
    return above - filters.apply_decay(events, trace.edges, _factor(trace, decay))


def measure_rises(trace: Trace, factor: float) -> Rises:
    """`factor` is the share of the calcium that is left after a frame."""
    edges, inflow = trace.edges, filters.undo_decay(trace.values, trace.edges, factor)
    rest = filters.stretch_means(inflow, edges)
    pole = _wiener_pole(inflow - rest, factor)
    window = max(round(BASELINE_WINDOW / trace.period), LEAST_WINDOW)
    rest += filters.running_median(filters.smooth(inflow, rest, edges, pole), edges, window)
    smoothed = filters.smooth(inflow, rest, edges, pole)
    return Rises(inflow, rest, smoothed, _threshold(smoothed))


def _factor(trace: Trace, decay: float) -> float:
    return float(np.exp(-trace.period / decay))


def _wiener_pole(inflow: np.ndarray, factor: float) -> float:
    """The smoothing that best recovers the events: more, the noisier the cell.

    Noise makes neighbouring values of `inflow` anticorrelated, and events do not. The average
    reaches over half a decay at most.
    """
    correlation = np.clip(-(inflow[1:] @ inflow[:-1]) / max(inflow @ inflow, 1e-300), 0, 0.5)
    return float(min(2 * correlation / (1 + np.sqrt(1 - 4 * correlation**2)), factor**2))


def _threshold(smoothed: np.ndarray) -> float:
    """The lowest height that many more peaks reach than troughs do."""
    spread = _spread(smoothed)
    peaks, troughs = map(np.sort, filters.extremes(smoothed, spread))
    if not peaks.size:
        return np.inf
    n_falls = troughs.size - troughs.searchsorted(peaks)
    passing = np.flatnonzero(n_falls + 1 <= FALSE_SHARE * np.arange(peaks.size, 0, -1))
    threshold = BEYOND_FALLS * troughs.max(initial=spread)
    if passing.size:
        threshold = min(threshold, np.append(spread, peaks)[passing[0]])
    return float(max(threshold, LEAST_RISE * (peaks @ peaks) / peaks.sum()))


def _spread(values: np.ndarray) -> float:
    """The standard deviation about 0, from the median size, which events hardly move."""
    return float(1.4826 * np.median(np.abs(values[:: -(-values.size // _MOST_IN_SPREAD)])))
