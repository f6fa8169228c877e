"""Which part of the data the user asked for, how to read it, and the stretches that this leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import neo
import numpy as np
import quantities as pq

from ..core import spans
from ..core.recording import Recording, SignalKind
from ..core.times import in_seconds, to_seconds
from ..io.read import notes
from ..io.read.options import ReadOptions, make_options

_OWN = "t_start", "t_stop", "intervals", "groups", "conditions", "deconvolve"
_NOTES = "reading", "signal_kind", "decays"  # Among a result's parameters, but no keywords.


@dataclass(frozen=True, eq=False)
class Request:
    """The keywords of a public call that concern its data; `detect_motifs` describes them."""

    t_start: pq.Quantity | None = None
    t_stop: pq.Quantity | None = None
    intervals: pq.Quantity | str | None = None
    groups: Any = None
    conditions: Any = None
    deconvolve: bool | None = None
    earlier: tuple[SignalKind, bool] | None = None
    """For known motifs: what their own data looked like, and whether it was deconvolved."""
    needs_spikes: bool = False
    """Whether the events of fluorescence are wanted as spike times."""
    read_options: ReadOptions = field(default_factory=ReadOptions)
    interval_word: str = "interval"
    """What messages call one of the `intervals`: the word that the public call uses."""
    as_written: tuple[tuple[str, Any], ...] = ()
    """Each keyword and its unconverted value, for the parameters of a result."""

    def given(self) -> list[str]:
        """The keywords that have a value."""
        return [name for name, value in self.as_written if value is not None]

    def window(self, in_trials: bool) -> "Window":
        """The keywords that restrict the time, checked."""
        start = -np.inf if self.t_start is None else to_seconds(self.t_start, "t_start")
        stop = np.inf if self.t_stop is None else to_seconds(self.t_stop, "t_stop")
        if start >= stop:
            raise ValueError(f"t_start ({self.t_start}) must come before t_stop ({self.t_stop}).")
        word, given = self.interval_word, self.intervals
        intervals = None if given is None else _checked_intervals(given, word)
        return Window(start, stop, intervals, word, in_trials)

    def deconvolves(self, kind: SignalKind) -> bool:
        """Whether a signal of this kind is deconvolved.

        The keyword comes first. Then a signal is treated as the earlier one was, unless one is
        fluorescence and the other activity. Otherwise its kind decides.
        """
        if self.deconvolve is not None:
            return bool(self.deconvolve)
        if self.earlier and {kind, self.earlier[0]} != {"fluorescence", "activity"}:
            return self.earlier[1]
        return kind == "fluorescence"


def make_request(**keywords: Any) -> Request:
    """Check the keywords. The notes among an earlier result's parameters are dropped."""
    keywords = {name: value for name, value in keywords.items() if name not in _NOTES}
    if not isinstance(keywords.get("deconvolve"), bool | np.bool_ | None):
        raise TypeError(
            "deconvolve must be True, False, or None to decide from the signal; got "
            f"{keywords['deconvolve']!r}."
        )
    return Request(
        **{name: keywords[name] for name in _OWN if name in keywords},
        read_options=make_options({k: v for k, v in keywords.items() if k not in _OWN}),
        as_written=tuple(keywords.items()),
    )


class Window(NamedTuple):
    """The time that the user asked for, in seconds."""

    start: float
    stop: float
    intervals: np.ndarray | None
    word: str
    """What messages call one of the intervals."""
    in_trials: bool
    """Whether the data comes as trials."""


class Stretches(NamedTuple):
    """One entry a stretch, in the order of the recording's columns."""

    starts: np.ndarray
    stops: np.ndarray
    parts: np.ndarray
    """The part of the input (a trial with its own trains or signal) that each is taken from."""
    closed: np.ndarray
    """Whether observation ends with it, so that a spike exactly at its stop belongs to it."""
    trials: np.ndarray | None

    def recording(self, counts: Any, bin_size: float, edges: np.ndarray, ids: Any) -> Recording:
        places: dict[str, Any] = {"starts": self.starts, "stops": self.stops, "trials": self.trials}
        return Recording(counts=counts, bin_size=bin_size, edges=edges, unit_ids=ids, **places)


def choose_stretches(observed: Sequence[np.ndarray], window: Window) -> Stretches:
    """Cut the observed spans of each part of the input to the window."""
    if window.in_trials and window.intervals is not None:
        raise ValueError(
            f"{window.word}s cannot be used on data that is already in trials. Use t_start and "
            "t_stop, which apply to each trial's own clock, or pass the continuous recording."
        )
    whole = np.concatenate(observed)
    pieces, rows = spans.cut(whole, np.array([[window.start, window.stop]]))
    parts = np.repeat(np.arange(len(observed)), [len(part) for part in observed])[rows]
    closed = pieces[:, 1] == whole[rows, 1]
    trials = parts if window.in_trials else None
    if window.intervals is not None:
        pieces, trials = spans.cut(window.intervals, pieces)
        parts, closed = np.zeros_like(trials), np.isin(pieces[:, 1], whole[:, 1])
    if not spans.duration(whole) > 0:
        raise ValueError("The recording has no observed time. Check its t_start and t_stop.")
    if not len(pieces):
        raise ValueError(
            f"t_start, t_stop and {window.word}s leave no observed time: the recording runs from "
            f"{whole.min():g} s to {whole.max():g} s. Give them on the recording's own clock."
        )
    n_trials = len(observed if window.intervals is None else window.intervals)
    is_whole = np.isinf([window.start, window.stop]).all()
    if trials is not None and is_whole and len(lost := np.setdiff1d(range(n_trials), trials)):
        named = "trials or intervals" if window.word == "interval" else f"{window.word}s"
        notes.warn(
            f"{lost.size} of {n_trials} {named} hold no observed time and are left out; "
            f"the first is number {lost[0]}."
        )
    return Stretches(pieces[:, 0].copy(), pieces[:, 1].copy(), parts, closed, trials)


def _checked_intervals(intervals: Any, word: str) -> np.ndarray:
    """In seconds. Those that share time are refused, unless that is mere rounding."""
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
    to_seconds(intervals.units, f"The unit of {word}s")
    table = np.array(in_seconds(intervals), ndmin=2)
    if isinstance(intervals, neo.Epoch):
        table = np.column_stack([table[0], table[0] + in_seconds(intervals.durations)])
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
    order = np.argsort(table[:, 0], kind="stable")
    order = order[table[order, 1] > table[order, 0]]
    overlap = table[order[:-1], 1] - table[order[1:], 0]
    for at in np.flatnonzero(overlap > max(1e-9, 4 * np.spacing(np.abs(table).max()))):
        raise ValueError(
            f"{word.title()}s {order[at]} and {order[at + 1]} overlap by {overlap[at]:g} s. "
            "Spikes counted twice would look like a repeating pattern; shorten or merge them."
        )
    return spans.disjoint(table)
