"""The events of all cells, without the background that they share."""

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
)

MOST_REFERENCES = (
    64  # Cells whose backgrounds are summed. That leaves an eighth of one cell's noise.
)
LEAST_FOR_QUARTILE = 16  # Cells. Of fewer, one ensemble may well hold three quarters.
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
) -> list[CellEvents]:
    """The events of each of `cells`, none of which is flat, in the stretches between `edges`.

    Neuropil is in every trace, and an ensemble in some. So the first guess at the neuropil is the
    cells' lower quartile at each frame. A cell's background is all but the events that it has
    beyond this guess. Each cell then loses the multiple of the others' summed backgrounds that
    fits its own best.
    """
    references = cells[:: -(-cells.size // MOST_REFERENCES)]
    frames, excerpt_edges = excerpts(edges)

    def for_each(
        task: Callable[[int, Trace], Value], some: np.ndarray, label: str = ""
    ) -> list[Value]:
        def do(few: np.ndarray) -> list[Value]:
            traces = (Trace(_standardised(raw.astype(float)), edges, period) for raw in read(few))
            return list(map(task, few.tolist(), traces))

        return list(chain(*workers.map(do, _tasks(some), label)))

    def excerpt_of(trace: Trace) -> Trace:
        return Trace(trace.values[frames], excerpt_edges, period)

    def background_of(_: int, trace: Trace) -> np.ndarray:
        guess = _scale(excerpt_of(trace)) * common
        own = _without(trace, guess)
        kinetics = estimate_kinetics(excerpt_of(own), Kinetics())
        return _standardised(background(own, kinetics) + guess).astype(np.float32)

    def events_of(cell: int, trace: Trace) -> CellEvents:
        others = total - backgrounds.get(cell, 0.0)
        slope, kinetics = _fit_share(excerpt_of(trace), common[frames], others[frames])
        shared = slope * others
        events = find_events(_without(trace, shared), kinetics, shared)[0]
        found = np.flatnonzero(events).astype(np.int32)
        if not found.size:
            return CellEvents(found, events[found], np.nan)
        return CellEvents(found, events[found] / np.median(events[found]), kinetics.decay)

    common = np.zeros(edges[-1])
    if references.size >= LEAST_FOR_QUARTILE:
        common = _lower_quartile(for_each(lambda _, trace: _deviations(trace), references))
    backgrounds = dict(zip(references.tolist(), for_each(background_of, references), strict=True))
    total = sum(backgrounds.values(), np.zeros(edges[-1]))
    return for_each(events_of, cells, "Deconvolving")


def _fit_share(trace: Trace, common: np.ndarray, others: np.ndarray) -> tuple[float, Kinetics]:
    """The multiple of `others` in a trace, and the kinetics of what is left."""
    guess = _scale(trace) * common
    kinetics = estimate_kinetics(_without(trace, guess), Kinetics())
    slope = _slope(background(_without(trace, guess), kinetics) + guess, others)
    return slope, estimate_kinetics(_without(trace, slope * others), kinetics)


def _without(trace: Trace, part: np.ndarray) -> Trace:
    return trace._replace(values=trace.values - part)


def _scale(trace: Trace) -> float:
    """The size of a standardised trace's fluctuations between its events."""
    return max(spread_of(trace.values - running_median(trace)), LEAST_SCALE)


def _deviations(trace: Trace) -> np.ndarray:
    """From the running median, in units of `_scale`."""
    deviations = trace.values - running_median(trace)
    return (deviations / max(spread_of(deviations), LEAST_SCALE)).astype(np.float32)


def _lower_quartile(rows: list[np.ndarray]) -> np.ndarray:
    """At each frame, about its own median."""
    quartile, rank = np.empty(rows[0].size), len(rows) // 4
    for start in range(0, quartile.size, EXCERPT_FRAMES):
        block = np.column_stack([row[start : start + EXCERPT_FRAMES] for row in rows])
        quartile[start : start + EXCERPT_FRAMES] = np.partition(block, rank)[:, rank]
    return quartile - np.median(quartile)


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
