"""The events of all cells, without the neuropil and other background that they share."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from ...core.workers import Workers
from .cell import (
    Kinetics,
    Trace,
    background,
    estimate_kinetics,
    find_events,
    running_median,
    spread_of,
    transients,
)

MOST_REFERENCES = 100  # Cells from whose backgrounds every other cell's is predicted.
LEAST_FOR_QUARTILE = 16  # Cells. Of fewer, one ensemble may well hold three quarters.
STANDS_OUT = 2.0  # Deviations of a cell's background. Shared transients this abrupt are events.
MOST_KEPT = 2**25  # Values of all traces that are kept for judging motifs. More are averaged.
LEAST_SCALE = 0.05  # Of a trace's standard deviation, for traces without noise.
EXCERPTS, EXCERPT_FRAMES = 4, 3000  # Of a long recording, from which a cell's constants are taken.
_CELLS_A_TASK = 16  # In a time x cell array of float32, these share a cache line.

Value = TypeVar("Value")
Reader = Callable[[np.ndarray], np.ndarray]
"""Gives the traces of some cells, as cells x frames."""


class CellEvents(NamedTuple):
    frames: np.ndarray
    sizes: np.ndarray
    """In units of the cell's median event."""
    decay: float
    """In seconds; NaN if the cell has no event."""


def deconvolve_cells(
    read: Reader, cells: np.ndarray, edges: np.ndarray, period: float, workers: Workers
) -> tuple[list[CellEvents], bool]:
    """The events of each of `cells`, none of which is flat, in the stretches between `edges`; and
    whether transients that most of them share were taken for neuropil.

    Neuropil is in every trace, and an ensemble in some. So the first guess at the neuropil is the
    cells' lower quartile at each frame, less its transients if those stand out in single cells.
    A cell's background is all but the events that it has beyond this guess. Each cell then loses
    the part of its background that the others' predict.
    """
    n_references = min(cells.size, MOST_REFERENCES)
    references = cells[np.arange(n_references) * cells.size // n_references]
    rows = np.empty((n_references, edges[-1]), np.float32)
    frames, excerpt_edges = excerpts(edges)

    def for_each(task: Callable[[np.ndarray, list[Trace]], Value], some: np.ndarray) -> list[Value]:
        def do(few: np.ndarray) -> Value:
            return task(few, [Trace(_standardised(raw), edges, period) for raw in read(few)])

        return workers.map(
            do, np.split(some, np.arange(_CELLS_A_TASK, some.size, _CELLS_A_TASK)), "Deconvolving"
        )

    def first_fit(trace: Trace) -> tuple[Trace, float, Kinetics]:
        """The trace's excerpt, the multiple of the quartile in it, and the rest's kinetics."""
        excerpt = Trace(trace.values[frames], excerpt_edges, period)
        scale = _deviations(excerpt)[1]
        rest = _without(excerpt, scale * quartile[frames])
        return excerpt, scale, estimate_kinetics(rest, Kinetics())

    def store_deviations(few: np.ndarray, traces: list[Trace]) -> None:
        for row, trace in zip(references.searchsorted(few), traces, strict=True):
            rows[row] = np.divide(*_deviations(trace))

    def store_backgrounds(few: np.ndarray, traces: list[Trace]) -> None:
        for row, trace in zip(references.searchsorted(few), traces, strict=True):
            _, scale, kinetics = first_fit(trace)
            rows[row] = _standardised(_background(trace, scale * quartile, kinetics))

    def fit_weights(cell: int, trace: Trace) -> tuple[np.ndarray, Kinetics]:
        excerpt, scale, kinetics = first_fit(trace)
        own = _background(excerpt, scale * quartile[frames], kinetics)
        return regression.weights(own, references == cell), kinetics

    def own_events(trace: Trace, shared: np.ndarray, kinetics: Kinetics) -> CellEvents:
        own = _without(trace, shared)
        kinetics = estimate_kinetics(Trace(own.values[frames], excerpt_edges, period), kinetics)
        events = find_events(own, kinetics, shared.astype(np.float64))[0]
        found = np.flatnonzero(events > 0).astype(np.int32)
        if not found.size:
            return CellEvents(found, events[found], np.nan)
        return CellEvents(found, events[found] / np.median(events[found]), kinetics.decay)

    def events_of(few: np.ndarray, traces: list[Trace]) -> list[CellEvents]:
        weights, kinetics = zip(*map(fit_weights, few, traces), strict=True)
        return list(map(own_events, traces, np.array(weights) @ rows, kinetics))

    quartile, onset = np.zeros(edges[-1]), 0.0
    if n_references >= LEAST_FOR_QUARTILE:
        for_each(store_deviations, references)
        quartile = _lower_quartile(rows)
        calcium, onset = transients(Trace(quartile, edges, period))
        quartile -= calcium * (onset >= STANDS_OUT)
        # Taking a dip off a cell that does not share it would make a peak.
        quartile = np.maximum(quartile - np.median(quartile), 0)
    for_each(store_backgrounds, references)
    regression = Ridge(rows if frames.size == edges[-1] else rows[:, frames])
    return list(chain(*for_each(events_of, cells))), 0 < onset < STANDS_OUT


def kept_traces(
    read: Reader, cells: np.ndarray, n_cells: int, n_frames: int
) -> tuple[np.ndarray, int]:
    """The standardised traces in little memory, with 0 for the cells that are not among `cells`;
    and the number of frames of which each value is the mean."""
    n_averaged = -(-n_cells * n_frames // MOST_KEPT)
    traces = np.zeros((n_cells, n_frames // n_averaged), np.float16)
    for few in np.array_split(cells, -(-cells.size // _CELLS_A_TASK)):
        for cell, raw in zip(few, read(few), strict=True):
            parts = (raw[k::n_averaged][: traces.shape[1]] for k in range(n_averaged))
            traces[cell] = _standardised(sum(parts, np.zeros(traces.shape[1])))
    return traces, n_averaged


class Ridge:
    """Regression on rows of mean 0 and variance 1, with a prior that all of them together explain
    as much as they leave."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        self.inverse = np.linalg.inv(rows @ rows.T + len(rows) * np.eye(len(rows)))

    def weights(self, target: np.ndarray, barred: np.ndarray) -> np.ndarray:
        """One for each row, but 0 for the row, if any, where `barred` is true."""
        weights = self.inverse @ (self.rows @ (target - target.mean()).astype(np.float32))
        for row in np.flatnonzero(barred):
            weights -= self.inverse[row] * (weights[row] / self.inverse[row, row])
        return weights.astype(np.float32)


def excerpts(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced runs of frames, and the edges of the stretches that they make."""
    if edges[-1] <= EXCERPTS * EXCERPT_FRAMES:
        return np.arange(edges[-1]), edges
    starts = np.linspace(0, edges[-1] - EXCERPT_FRAMES, EXCERPTS).astype(np.int64)
    frames = (starts[:, None] + np.arange(EXCERPT_FRAMES)).ravel()
    return frames, np.append(np.flatnonzero(np.isin(frames, np.append(edges, starts))), frames.size)


def _without(trace: Trace, part: np.ndarray) -> Trace:
    return trace._replace(values=trace.values - part)


def _background(trace: Trace, guess: np.ndarray, kinetics: Kinetics) -> np.ndarray:
    return background(_without(trace, guess), kinetics) + guess


def _deviations(trace: Trace) -> tuple[np.ndarray, float]:
    """Of a standardised trace from its running median, and their size between events."""
    deviations = trace.values - running_median(trace)
    return deviations, max(spread_of(deviations), LEAST_SCALE)


def _lower_quartile(rows: np.ndarray) -> np.ndarray:
    blocks = np.array_split(rows.T, -(-rows.shape[1] // EXCERPT_FRAMES))
    rank = len(rows) // 4
    return np.concatenate([np.partition(one, rank)[:, rank].astype(float) for one in blocks])


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values.astype(np.float64)
    centred -= centred.mean()
    centred /= np.sqrt(centred @ centred / centred.size) or 1.0
    return centred
