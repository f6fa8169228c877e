"""One cell's decay, baseline, noise and events. Nothing depends on its trace's offset or scale.

Noise, neuropil and drift move a trace down as often as up, and spikes move it only up. So the
falls of a trace show how large a rise must be to count as an event.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import filters

USUAL_DECAY = 0.7  # Seconds. Where the estimate starts.
DECAY_RANGE = 0.05, 10.0  # Seconds; wider than that of the indicators in use.
BASELINE_WINDOW = 30.0  # Seconds; longer than a bout of firing, and shorter than bleaching.
LEAST_WINDOW = 100  # Frames, for a steady median at slow frame rates.
NEUROPIL_WINDOW = 2.0  # Seconds over which a rise is taken to be steady, and no event.
ONSET = 0.3  # Seconds within which the indicators in use rise after a spike.
LEAST_REACHES = 16  # Of the smoothing, in that window, so that one event hardly moves its median.
FALSE_SHARE = 0.1  # The most falls beyond the threshold, for each rise beyond it.
BEYOND_FALLS = 1.5  # Times the deepest fall: enough for an event, however few the cell has.
LEAST_RISE = 0.05  # Of the cell's usual rise. Without noise, less is an error in the decay.
STEP_DEVIATIONS = 3.0  # Of the noise, by which a step must improve the fit.
_MOST_IN_SPREAD = 2048  # Frames from which a spread is taken.
_MOST_IN_BASELINE, _MOST_IN_NEUROPIL = 100, 15  # Frames from which each median is taken.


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
    """Of ``inflow - rest``, and without its steady part if that may be neuropil."""
    pole: float
    """Of the smoothing."""
    threshold: float
    n_peaks: int
    """Of `smoothed`, above the threshold."""


class Kinetics(NamedTuple):
    """How a cell's transients run."""

    decay: float = USUAL_DECAY
    """The time constant of their fall, in seconds."""
    is_gradual: bool = False
    """Whether more of them stand out if a rise is taken to last half a decay."""


def estimate_kinetics(trace: Trace, start: Kinetics) -> Kinetics:
    """A better estimate than `start`, if the cell has events.

    Each frame between events is regressed on the one before. The calcium that the events predict
    is the instrument, so that neither noise nor a slow background biases the slope.
    """
    factor = _factor(trace, start)
    sharp, gradual = (measure_rises(trace, factor, is_gradual) for is_gradual in (False, True))
    is_gradual = gradual.n_peaks > (1 + FALSE_SHARE) * sharp.n_peaks  # Not by false ones.
    rises = gradual if is_gradual else sharp
    rising = rises.smoothed > rises.threshold
    quiet = ~rising
    quiet[1:] &= ~rising[:-1]
    quiet[:-1] &= ~rising[1:]
    quiet[trace.edges[:-1]] = False
    if not (rising.any() and quiet.any()):
        return start
    # Capped, so that no huge transient or artefact decides alone.
    sizes = np.minimum(rises.smoothed, np.quantile(rises.smoothed[rising], 0.9)) * rising
    calcium = filters.apply_decay(sizes, trace.edges, factor)
    weights = (calcium[:-1] - calcium[:-1] @ quiet[1:] / quiet.sum()) * quiet[1:]
    level = weights @ (trace.values[:-1] - rises.rest[1:] / (1 - factor))
    if level <= 0:
        return start
    factor += weights @ (rises.inflow - rises.rest)[1:] / level
    decay = -trace.period / np.log(np.clip(factor, 1e-9, 1 - 1e-9))
    return Kinetics(float(np.clip(decay, *DECAY_RANGE)), is_gradual)


def find_events(
    trace: Trace, kinetics: Kinetics, removed: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The size of the event at each frame, mostly 0, and the trace less its baseline.

    `removed` is a shared signal that was taken off the trace. Its size is known only roughly, so
    an event must rise faster than it does. Until it is known, steady rises are taken for neuropil.
    """
    factor, starts = _factor(trace, kinetics), trace.edges[:-1]
    rises = measure_rises(trace, factor, kinetics.is_gradual, has_neuropil=removed is None)
    inflow = rises.inflow - rises.rest
    noise = spread_of(inflow) / np.sqrt(1 + factor**2)
    inflow[starts] = trace.values[starts] - rises.rest[starts] / (1 - factor)
    above = filters.apply_decay(inflow, trace.edges, factor)
    steps = filters.fit_steps(above, trace.edges, factor, (STEP_DEVIATIONS * noise) ** 2)
    steps *= rises.smoothed > rises.threshold
    if removed is not None:
        shared = filters.undo_decay(removed, trace.edges, factor)
        steps *= rises.smoothed > filters.smooth(
            shared, np.zeros(shared.size), trace.edges, rises.pole
        )
    steps *= steps > LEAST_RISE * _usual_size(np.sort(steps[steps > 0]))
    return steps, above


def background(trace: Trace, kinetics: Kinetics) -> np.ndarray:
    """What the baseline and the events leave of a trace."""
    events, above = find_events(trace, kinetics)
    return above - filters.apply_decay(events, trace.edges, _factor(trace, kinetics))


def transients(trace: Trace) -> tuple[np.ndarray, float]:
    """The part of a trace that its events make, and how abrupt they usually are: their rise
    within `ONSET`, less the rise just before. It is 0 with no event."""
    kinetics = estimate_kinetics(trace, estimate_kinetics(trace, Kinetics()))
    events = find_events(trace, kinetics)[0]
    calcium = filters.apply_decay(events, trace.edges, _factor(trace, kinetics))
    at, half = np.flatnonzero(events), max(round(ONSET / 2 / trace.period), 1)
    if not at.size:
        return calcium, 0.0
    early, before, after = (trace.values.take(at + k * half, mode="clip") for k in (-3, -1, 1))
    return calcium, float(np.average(np.abs(after - 2 * before + early), weights=events[at]))


def measure_rises(
    trace: Trace, factor: float, is_gradual: bool, has_neuropil: bool = True
) -> Rises:
    """`factor` is the share of the calcium that is left after a frame."""
    edges, inflow = trace.edges, filters.undo_decay(trace.values, trace.edges, factor)
    rest = filters.stretch_means(inflow, edges)
    pole = factor**2 if is_gradual else min(_wiener_pole(inflow - rest), factor**2)
    rest += running_median(trace._replace(values=filters.smooth(inflow, rest, edges, pole)))
    smoothed = filters.smooth(inflow, rest, edges, pole)
    steady = _steady_rise(trace._replace(values=smoothed), pole)
    if not has_neuropil:  # Near a stretch's ends the baseline is extrapolated, and may be too low.
        margin = _baseline_window(trace) // 2
        for start, stop in pairwise(edges):
            steady[start + margin : max(stop - margin, 0)] = 0
    smoothed -= steady
    return Rises(inflow, rest, smoothed, pole, *_threshold(smoothed))


def running_median(trace: Trace) -> np.ndarray:
    window = _baseline_window(trace)
    return filters.running_median(trace.values, trace.edges, window, _MOST_IN_BASELINE)


def _baseline_window(trace: Trace) -> int:
    return max(round(BASELINE_WINDOW / trace.period), LEAST_WINDOW)


def _steady_rise(smoothed: Trace, pole: float) -> np.ndarray:
    """The slow part of the rises, as far as it is no larger than the slow falls.

    This is neuropil that only some cells share. A long bout of firing rises further, and stays.
    """
    window = round(max(NEUROPIL_WINDOW / smoothed.period, LEAST_REACHES / (1 - pole)))
    slow = filters.running_median(smoothed.values, smoothed.edges, window, _MOST_IN_NEUROPIL)
    return np.minimum(slow, -BEYOND_FALLS * min(slow.min(), 0), out=slow)


def _factor(trace: Trace, kinetics: Kinetics) -> float:
    return float(np.exp(-trace.period / kinetics.decay))


def _wiener_pole(inflow: np.ndarray) -> float:
    """The smoothing that best recovers events of one frame: more, the noisier the cell.

    Noise makes neighbouring values of `inflow` anticorrelated, and events do not.
    """
    correlation = np.clip(-(inflow[1:] @ inflow[:-1]) / (inflow @ inflow or 1.0), 0, 0.5)
    return float(2 * correlation / (1 + np.sqrt(1 - 4 * correlation**2)))


def _threshold(smoothed: np.ndarray) -> tuple[float, int]:
    """The lowest height that many more peaks exceed than troughs do, and the peaks above it."""
    spread = spread_of(smoothed)
    peaks, troughs = map(np.sort, filters.extremes(smoothed, spread))
    heights = np.append(spread, troughs)
    n_rises = peaks.size - peaks.searchsorted(heights, side="right")
    passing = heights[np.arange(heights.size, 0, -1) <= FALSE_SHARE * n_rises]
    threshold = passing.min(initial=BEYOND_FALLS * heights[-1])
    threshold = max(threshold, LEAST_RISE * _usual_size(peaks))
    return float(threshold), int(np.count_nonzero(peaks > threshold))


def _usual_size(ascending: np.ndarray) -> float:
    """The size at which half of the sum is reached; 0 for none."""
    sums = np.cumsum(ascending)
    return float(ascending[sums.searchsorted(sums[-1] / 2)]) if sums.size else 0.0


def spread_of(values: np.ndarray) -> float:
    """The standard deviation about 0, from the median size, which events hardly move."""
    sizes = np.abs(values[:: -(-values.size // _MOST_IN_SPREAD)])
    return float(1.4826 * np.partition(sizes, sizes.size // 2)[sizes.size // 2])
