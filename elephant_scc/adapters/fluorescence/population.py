"""The events of all cells, without the background that they share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.workers import Workers
from .cell import Trace, background, estimate_decay, find_events

MOST_REFERENCES = 96  # Cells whose backgrounds are summed. That leaves a tenth of one cell's noise.
EXCERPTS, EXCERPT_FRAMES = 4, 4000  # Of a long recording, from which a cell's constants are taken.
_CELLS_A_TASK = 16  # In a time x cell array of float32, these share a cache line.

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
) -> list[CellEvents]:
    """The events of each of `cells`, none of which is flat, in the stretches between `edges`.

    The shared background is summed from what the cells' own events leave, so that an ensemble's
    events are no part of it. Each cell loses the multiple of the others' sum that fits it best.
    """
    references = cells[:: -(-cells.size // MOST_REFERENCES)]
    frames, excerpt_edges = excerpts(edges)

    def whole(values: np.ndarray) -> Trace:
        return Trace(_standardised(values.astype(np.float64)), edges, period)

    def excerpt(values: np.ndarray) -> Trace:
        return Trace(values[frames], excerpt_edges, period)

    def sum_backgrounds(some: np.ndarray) -> np.ndarray:
        total = np.zeros(edges[-1])
        for trace in map(whole, read(some)):
            total += _standardised(background(trace, estimate_decay(excerpt(trace.values))))
        return total

    shared = np.sum(workers.map(sum_backgrounds, _tasks(references)), axis=0)

    def deconvolve(cell: int, values: np.ndarray) -> CellEvents:
        trace, others = whole(values), shared
        decay = estimate_decay(excerpt(trace.values))
        if cell in references:
            own = background(trace, decay)
            others, own = shared - _standardised(own), own[frames]
        else:
            own = background(excerpt(trace.values), decay)
        trace.values[:] -= _slope(own, others[frames]) * others
        decay = estimate_decay(excerpt(trace.values), decay, 1)
        events = find_events(trace, decay)[0]
        found = np.flatnonzero(events).astype(np.int32)
        if not found.size:
            return CellEvents(found, events[found], np.nan)
        return CellEvents(found, events[found] / np.median(events[found]), decay)

    def task(some: np.ndarray) -> list[CellEvents]:
        return list(map(deconvolve, some, read(some)))

    return [one for part in workers.map(task, _tasks(cells), "Deconvolving") for one in part]


def _tasks(cells: np.ndarray) -> list[np.ndarray]:
    return np.split(cells, np.arange(_CELLS_A_TASK, cells.size, _CELLS_A_TASK))


def excerpts(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced runs of frames, and the edges of the stretches that they make."""
    if edges[-1] <= EXCERPTS * EXCERPT_FRAMES:
        return np.arange(edges[-1]), edges
    starts = np.linspace(0, edges[-1] - EXCERPT_FRAMES, EXCERPTS).astype(np.int64)
    frames = (starts[:, None] + np.arange(EXCERPT_FRAMES)).ravel()
    return frames, np.append(np.flatnonzero(np.isin(frames, np.append(edges, starts))), frames.size)


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean()
    return centred / (np.sqrt(centred @ centred / centred.size) or 1.0)


def _slope(own: np.ndarray, others: np.ndarray) -> float:
    others = others - others.mean()
    return float(own @ others / (others @ others or 1.0))
