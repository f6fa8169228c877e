"""Choosing the stretches of time to analyse from what was observed and what was asked for."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core import spans
from ..core.times import in_seconds, to_seconds


@dataclass(frozen=True)
class Window:
    """The time that the user asked for, in seconds."""

    start: float
    stop: float
    intervals: np.ndarray | None
    word: str
    """What messages call one of the intervals."""


@dataclass(frozen=True)
class Stretches:
    """One entry a stretch, in the order of the recording's columns."""

    starts: np.ndarray
    stops: np.ndarray
    parts: np.ndarray
    """The part of the input (a trial with its own trains or signal) that each is taken from."""
    closed: np.ndarray
    """Whether observation ends with it, so that a spike exactly at its stop belongs to it."""
    trials: np.ndarray | None


def make_window(t_start: Any, t_stop: Any, intervals: Any, word: str) -> Window:
    """Check the keywords that restrict the time."""
    start = -np.inf if t_start is None else to_seconds(t_start, "t_start")
    stop = np.inf if t_stop is None else to_seconds(t_stop, "t_stop")
    if start >= stop:
        raise ValueError(f"t_start ({t_start}) must come before t_stop ({t_stop}).")
    return Window(
        start, stop, None if intervals is None else _checked_intervals(intervals, word), word
    )


def choose_stretches(observed: Sequence[np.ndarray], window: Window, in_trials: bool) -> Stretches:
    """Cut the observed spans of each part of the input to the window."""
    if in_trials and window.intervals is not None:
        raise ValueError(
            f"{window.word}s cannot be used on data that is already in trials. Use t_start and "
            "t_stop, which apply to each trial's own clock, or pass the continuous recording."
        )
    whole = np.concatenate(observed)
    pieces, rows = spans.cut(whole, np.array([[window.start, window.stop]]))
    parts = np.repeat(np.arange(len(observed)), [len(part) for part in observed])[rows]
    closed = pieces[:, 1] == whole[rows, 1]
    trials = parts if in_trials else None
    if window.intervals is not None:
        pieces, trials = spans.cut(window.intervals, pieces)
        parts, closed = np.zeros_like(trials), np.isin(pieces[:, 1], whole[:, 1])
    if not len(pieces):
        raise ValueError(_nothing_left(whole, window.word))
    if trials is not None and np.isinf([window.start, window.stop]).all():
        _warn_of_lost_trials(
            trials, len(observed if window.intervals is None else window.intervals), window.word
        )
    return Stretches(pieces[:, 0].copy(), pieces[:, 1].copy(), parts, closed, trials)


def _checked_intervals(intervals: Any, word: str) -> np.ndarray:
    table = _intervals_in_seconds(intervals, word)
    if table.ndim != 2 or table.shape[1] != 2 or not len(table):
        raise ValueError(
            f"{word}s must have the shape n x 2, a start and a stop in each of at least one "
            f"row, but its shape is {table.shape}."
        )
    bad = np.flatnonzero(~np.isfinite(table).all(axis=1) | (table[:, 1] < table[:, 0]))
    if bad.size:
        raise ValueError(
            f"{word.title()} {bad[0]} runs from {table[bad[0], 0]:g} s to {table[bad[0], 1]:g} s. "
            "Each needs a finite start and a later stop; correct it or leave it out."
        )
    return _without_overlap(table, word)


def _intervals_in_seconds(intervals: Any, word: str) -> np.ndarray:
    if isinstance(intervals, str):
        raise ValueError(
            f"{word}s={intervals!r} names an NWB interval table, but the data is not an NWB "
            f"file. Pass the file itself, or the {word}s as an n x 2 Quantity."
        )
    if not isinstance(intervals, pq.Quantity):
        raise TypeError(
            f"{word}s must be an n x 2 time Quantity, but it is a {type(intervals).__name__}. "
            "Write it as in [[0, 5], [10, 15]] * pq.s."
        )
    if isinstance(intervals, neo.Epoch):
        starts = in_seconds(intervals.times)
        return np.column_stack([starts, starts + in_seconds(intervals.durations)])
    to_seconds(intervals.units, f"The unit of {word}s")
    return np.array(in_seconds(intervals), ndmin=2)


def _without_overlap(table: np.ndarray, word: str) -> np.ndarray:
    """Refuse intervals that share time, after closing overlaps that are mere rounding."""
    order = np.argsort(table[:, 0], kind="stable")
    order = order[table[order, 1] > table[order, 0]]
    earlier, later = order[:-1], order[1:]
    overlap = table[earlier, 1] - table[later, 0]
    clashes = np.flatnonzero(overlap > max(1e-9, 4 * np.spacing(np.abs(table).max())))
    if clashes.size:
        first = clashes[0]
        raise ValueError(
            f"{word.title()}s {earlier[first]} and {later[first]} overlap by {overlap[first]:g} s. "
            "Spikes counted twice would look like a repeating pattern; shorten or merge them."
        )
    return spans.disjoint(table)


def _nothing_left(observed: np.ndarray, word: str) -> str:
    if not spans.duration(observed) > 0:
        return "The recording has no observed time to analyse. Check its t_start and t_stop."
    return (
        f"t_start, t_stop and {word}s leave no observed time: the recording runs from "
        f"{observed.min():g} s to {observed.max():g} s. Give them on the recording's own clock."
    )


def _warn_of_lost_trials(kept: np.ndarray, n_trials: int, word: str) -> None:
    lost = np.setdiff1d(np.arange(n_trials), kept)
    if lost.size:
        named = "trials or intervals" if word == "interval" else f"{word}s"
        warnings.warn(
            f"{lost.size} of {n_trials} {named} hold no observed time and are left out; "
            f"the first is number {lost[0]}.",
            stacklevel=2,
        )
