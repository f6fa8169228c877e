"""Telling fluorescence from counts, deconvolved traces and rates, and saying what was done.

Fluorescence rises fast and falls slowly, and has measurement noise on a level that persists. The
others look the same backwards, and most rest on a floor.
"""

from typing import Any, NamedTuple

import numpy as np
import quantities as pq

from ...core.recording import Recording, SignalKind

LEAST_FRAMES = 50  # Fewer show no shape.
ASYMMETRY = 0.15  # Measured: rates and deconvolved traces up to 0.07, fluorescence from 0.23.
FLOOR_SHARE = 0.02  # Of the frames at a trace's minimum. Noise leaves a few there at most.
SMOOTHNESS = -0.1  # Measurement noise gives -0.5; a moving average 0, and a Gaussian more.
COUNTING_NOISE = 0.1  # Over the mean: that of 100 spikes a bin.
_LAGS = 1, 2, 4  # Frames over which a rise is taken.
_DEVIATIONS = 5  # Standard errors by which a mean over cells must differ from 0.


class Shape(NamedTuple):
    """Of one trace."""

    asymmetry: float
    """From -1 to 1: the cubed changes, summed, over the sum of their sizes."""
    persistence: float
    """The correlation of neighbouring frames."""
    smoothness: float
    """The correlation of neighbouring changes: -0.5 for white noise."""
    floor_share: float
    is_counts: bool
    may_be_rates: bool


def judge_signal(traces: np.ndarray, edges: np.ndarray) -> SignalKind:
    """The kind of cells x frames, with no flat cell, in the stretches between `edges`."""
    if not len(traces) or np.maximum(np.diff(edges) - max(_LAGS), 0).sum() < LEAST_FRAMES:
        return "unclear"
    stretch = np.repeat(np.arange(edges.size - 1), np.diff(edges))
    shapes = np.array([_shape(trace.astype(np.float64), stretch) for trace in traces])
    usual = Shape(*np.median(shapes, axis=0))
    error = np.maximum(shapes.std(axis=0), edges[-1] ** -0.5) / np.sqrt(len(shapes))
    is_positive = Shape(*(shapes.mean(axis=0) > _DEVIATIONS * error))
    if usual.is_counts > 0.5:
        return "activity"
    if usual.asymmetry > ASYMMETRY and is_positive.asymmetry:
        return "fluorescence"
    if usual.floor_share > FLOOR_SHARE or usual.smoothness > SMOOTHNESS:
        return "activity"
    if usual.may_be_rates > 0.5 and not is_positive.asymmetry:
        return "activity"
    return "fluorescence" if is_positive.persistence else "unclear"


def _shape(trace: np.ndarray, stretch: np.ndarray) -> Shape:
    centred = (trace - trace.mean()) / np.ptp(trace)
    changes = [(centred[lag:] - centred[:-lag])[stretch[lag:] == stretch[:-lag]] for lag in _LAGS]
    cubes = [change * change * change for change in changes]
    noise = changes[0].std() * np.ptp(trace) / np.sqrt(2)
    repeats = 2 * np.unique(trace).size < trace.size  # As counts do, whatever their unit.
    return Shape(
        asymmetry=float(np.mean([cube.sum() / (np.abs(cube).sum() or 1.0) for cube in cubes])),
        persistence=_neighbour_correlation(centred),
        smoothness=_neighbour_correlation(changes[0]),
        floor_share=(np.count_nonzero(trace == trace.min()) - 1) / trace.size,
        is_counts=bool(trace.min() == 0 and (trace == np.floor(trace)).all()),
        may_be_rates=bool(trace.min() >= 0 and noise > COUNTING_NOISE * trace.mean() and repeats),
    )


def _neighbour_correlation(centred: np.ndarray) -> float:
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))


def describe_treatment(recording: Recording) -> str:
    """For the printed result; empty for spikes and their counts."""
    is_fluorescence = recording.signal_kind == "fluorescence"
    if recording.deconvolution is None:
        if is_fluorescence:
            return "The signal looks like fluorescence, but was not deconvolved."
        return "The signal was taken as activity, and not deconvolved." * recording.is_signal
    decays = recording.deconvolution.decays
    known = decays[np.isfinite(decays)]
    opening = "The fluorescence was" if is_fluorescence else "The signal was"
    shared = recording.deconvolution.lost_shared_transients * (
        " Faint transients that most cells share were taken for neuropil, and removed."
    )
    if not known.size:
        return f"{opening} deconvolved, and no cell has an event above its noise.{shared}"
    low, median, high = np.quantile(known, [0.1, 0.5, 0.9])
    return (
        f"{opening} deconvolved: {known.size:,} of {decays.size:,} cells have events, with a "
        f"median decay of {median:.2g} s (80 % from {low:.2g} to {high:.2g} s).{shared}"
    )


def treatment_parameters(recording: Recording) -> dict[str, Any]:
    """`deconvolve` as used; for a signal, what it looked like; and each unit's decay."""
    done = recording.deconvolution
    parameters: dict[str, Any] = {"deconvolve": done is not None}
    if done or recording.is_signal:
        parameters["signal_kind"] = recording.signal_kind
    if done:
        decays = dict(zip(map(str, done.unit_ids), done.decays, strict=True))
        parameters["decays"] = [decays.get(str(one), np.nan) for one in recording.unit_ids] * pq.s
    return parameters
