"""The time scales at which a recording is searched."""

import math
from typing import Any

import numpy as np
import quantities as pq

from ..core.recording import Recording
from ..core.times import to_seconds
from ..core.workers import Workers
from ..preprocessing.load import read_recording
from ..preprocessing.rebinning import rebin
from ..preprocessing.request import Request
from ..results.phrases import format_time
from ..solver.thresholds import LEAST_STEP, MIN_WINDOW
from .kinds.coincidence import time_step
from .setup import MAX_CELLS, MAX_LENGTH, length_in_bins

SCALES = (0.002, 0.05), (0.01, 0.3), (0.04, 1.2), (0.2, 10.0)  # Bin sizes and lengths, seconds.
BINS_A_MOTIF = 25  # Where only one of the two is given.
MIN_WINDOWS = 16  # In a recording.

Binned = tuple[Recording, int]
"""A recording at one bin size, and the motif length in bins."""


def read_at_scales(
    data: Any,
    bin_size: pq.Quantity | None,
    motif_length: pq.Quantity | None,
    workers: Workers,
    request: Request,
) -> tuple[list[Binned], list[str]]:
    """The scales to search, finest first, and the warnings that reading the data gave."""
    length = None if motif_length is None else to_seconds(motif_length, "motif_length")
    if length is not None and length <= 0:
        raise ValueError(f"motif_length must be positive, but it is {motif_length}.")
    finest = SCALES[0][0] if length is None else length / (5 * BINS_A_MOTIF)
    recording, notes = read_recording(data, request, workers, bin_size, finest)
    step, grid = recording.bin_size, time_step(recording)
    if bin_size is not None and recording.spike_times is not None and grid > LEAST_STEP * step:
        notes.append(
            f"The spike times lie on frames of {format_time(grid)}, and bin_size is finer. Units "
            "that are read at the same phase of a frame can then pass for a motif. Give whole "
            "frames, or no bin_size."
        )
    if bin_size is not None and length is None:
        return [
            (recording, max(min(BINS_A_MOTIF, int(longest_window(recording) / step)), 1))
        ], notes
    if length is not None and (bin_size is not None or _keeps_its_bins(recording, length)):
        return [(recording, length_in_bins(length, step))], notes
    step = max(grid, step)
    scales = (
        default_scales(recording, step) if length is None else [(length / BINS_A_MOTIF, length)]
    )
    binned = workers.map(lambda one: (rebin(recording, _multiple(one[0], step)), one[1]), scales)
    return [
        (own, length_in_bins(max(length, own.bin_size), own.bin_size)) for own, length in binned
    ], notes


def default_scales(recording: Recording, step: float) -> list[tuple[float, float]]:
    """The default scales that the data's resolution and length allow."""
    longest = longest_window(recording)
    scales: list[tuple[float, float]] = []
    for size, length in SCALES:
        if scales and longest < LEAST_STEP * scales[-1][1]:
            break
        if length > longest:
            size, length = max(size * longest / length, SCALES[0][0]), longest
        size = _multiple(size, step)
        if scales and math.isclose(scales[-1][0], size):
            scales.pop()  # The longer window holds all that the shorter does.
        scales.append((size, size * max(math.floor(length / size + 1e-3), 1)))
    size, length = scales[-1]  # Slow samples leave even the longest window few bins.
    return [*scales[:-1], (size, max(length, size * min(MIN_WINDOW, int(longest / size))))]


def longest_window(recording: Recording) -> float:
    """The longest motif, in seconds, that the usual stretch holds and that can be tested."""
    lengths = np.sort(np.diff(recording.edges))
    usual = lengths[np.cumsum(lengths).searchsorted(recording.n_bins / 2)]
    return float(min(usual, recording.n_bins / MIN_WINDOWS) * recording.bin_size)


def _keeps_its_bins(recording: Recording, length: float) -> bool:
    most = min(MAX_LENGTH, MAX_CELLS // recording.n_units)
    return recording.spike_times is None and length <= most * recording.bin_size * (1 + 1e-6)


def _multiple(size: float, step: float) -> float:
    return step * max(round(size / step), 1)
