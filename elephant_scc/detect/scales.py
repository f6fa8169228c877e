"""The time scales at which a recording is searched, and what to do if a pattern outlasts them."""

import math
from typing import Any

import numpy as np
import quantities as pq

from ..core.recording import Recording
from ..core.times import to_seconds
from ..core.workers import Workers
from ..preprocessing.binning import rebin
from ..preprocessing.load import read_recording
from ..preprocessing.request import Request
from ..results.phrases import format_time, joined
from ..results.records import Motif
from ..solver.likelihood.template import Template
from ..solver.thresholds import LEAST_STEP, LONGER, MIN_WINDOW
from .kinds.trains import time_step
from .run import Run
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


def is_cut_off(templates: list[Template], length: int) -> bool:
    """Whether some pattern with an order of its own fills its window of `length` bins."""
    return any(one.fills(length) and not one.collective for one in templates)


def longer_scale(run: Run) -> Binned | None:
    """The next time scale after a run's, if the recording is long enough to test one."""
    factor = min(LONGER, longest_window(run.recording) / run.motif_length)
    if factor < LEAST_STEP:
        return None
    recording: Recording = rebin(run.finest, int(factor) * run.recording.bin_size)
    return recording, int(run.events.length * factor / int(factor) + 1e-6)


def window_warnings(run: Run, motifs: list[Motif], templates: list[Template | None]) -> list[str]:
    """The advice that fits each motif that has no room left in the longest window, the run's.

    `templates` holds None for the motifs of other scales.
    """
    named: dict[str, list[str]] = {}
    for position, (motif, template) in enumerate(zip(motifs, templates, strict=True)):
        if template is not None and template.fills(run.events.length):
            named.setdefault(_advice(run, motif), []).append(str(position))
    return [
        f"Motif {names[0]} fills its whole window{advice}"
        if len(names) == 1
        else f"Motifs {joined(names)} fill their whole window{advice}"
        for advice, names in named.items()
    ]


def _advice(run: Run, motif: Motif) -> str:
    if motif.period <= 1.25 * motif.motif_length:
        return (
            f" because of a rhythm with a period of {format_time(float(f'{motif.period:.2g}'))}. A "
            "longer window would only hold more of its cycles."
        )
    if motif.kind in ("comodulation", "population"):
        return (
            " because the units' rates rise and fall together slowly, in no order. A longer window "
            "would not change that; if they lie in different areas, give `groups`."
        )
    longest = longest_window(run.recording)
    if longest < LEAST_STEP * run.motif_length:
        return (
            ", so the pattern may have come in pieces. The recording, or its usual trial, is too "
            "short to test a longer window."
        )
    digit = 10 ** (np.floor(np.log10(longest)) - 1)  # Rounded down, so that it can be given.
    return (
        ": motif_length is likely too short, and the pattern may have come in pieces. Try a longer "
        f"one, of up to {format_time(float(longest // digit * digit))}."
    )
