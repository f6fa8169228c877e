"""Plain arrays into variables: what every kind of source shares."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.identity import as_unit_id
from ....core.variables import Entry, EventTimes, Label, LabelledIntervals, Remark, Signal, Skipped
from ..checks import check_rows
from ..clock import share_unit
from ..options import time_unit_of
from ..to_neo import natural_key

MAX_SAMPLES = 20_000_000
MOST_COLUMNS = 16  # A wider series is a recording, not a behaviour.
MOST_MARKERS = 32  # Labels by which a series of events is split.
GAP = 5.0  # Usual sampling intervals. A signal is missing throughout a longer one.
_FEW_ROWS = 12  # Up to here the rows are epochs, and each may have a label of its own.
_DENSE = 0.2  # Seconds. Regular times closer than this are samples, and no events.
_SPARSE = 1.0  # Codes that are further apart than this are markers, however regular.
_JUMP = 3.0  # Large steps of a signal. A value that is only reached by more is a code for "lost".
_TURNS = {
    **dict.fromkeys(("rad", "radian", "radians"), 2 * np.pi),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), 360.0),
}
RunUnit = tuple[float, float] | None
"""The seconds in one of the run's `time_unit`, if it has one, and the end of the recording."""
INSIDE = "inside"  # The label of intervals that have none.


def as_label(cell: Any) -> Label | None:
    """A plain Python value, or None for a missing one. Several tags are joined."""
    if isinstance(cell, np.ndarray | list | tuple):
        parts = np.asarray(cell).ravel().tolist() if isinstance(cell, np.ndarray) else cell
        tags = [tag for tag in map(as_label, parts) if tag is not None]
        return tags[0] if len(tags) == 1 else "+".join(sorted(set(map(str, tags)))) or None
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, float | np.floating) and not float(cell).is_integer():
        return float(str(cell)) if np.isfinite(cell) else None
    label = as_unit_id(cell)
    label = label.strip() if isinstance(label, str) else label
    return None if label == "" else label


def as_labels(cells: Iterable[Any]) -> tuple[Label | None, ...]:
    return tuple(map(as_label, cells))


def distinct(labels: Iterable[Label | None]) -> list[Label]:
    """Numbers in their order, and then texts, with "2" before "10"."""
    present = {label for label in labels if label is not None}
    numbers = sorted(label for label in present if not isinstance(label, str))
    return [*numbers, *sorted((one for one in present if isinstance(one, str)), key=natural_key)]


def are_names(labels: Sequence[Label | None]) -> bool:
    """Whether the labels mostly tell the rows apart, and so cannot group them."""
    n_known = sum(label is not None for label in labels)
    return n_known > _FEW_ROWS and len(distinct(labels)) > n_known / 2


def size_fault(size: int) -> str:
    fault = f"it has {size:,} values, and the limit is {MAX_SAMPLES:,}; downsample it"
    return fault if size > MAX_SAMPLES else ""


def marked_events(
    name: str, times: np.ndarray, marks: Any, trial: np.ndarray | None = None
) -> list[Entry]:
    """All the events and, if a few labels recur among them, those of each label too."""
    check_rows(len(times))
    found: list[Entry] = [EventTimes(name, times, trial)]
    labels = as_labels(marks.tolist() if isinstance(marks, np.ndarray) else marks)
    kinds = distinct(labels)
    if 1 < len(kinds) <= min(MOST_MARKERS, len(labels) // 2):
        for kind in kinds:
            own = np.array([label == kind for label in labels])
            found.append(EventTimes(f"{name}/{kind}", np.where(own, times, np.nan), trial))
    return found


def in_run_unit(entries: list[Entry], unit: RunUnit) -> list[Entry]:
    """The variables of one table or series in seconds, if they share the spikes' other unit."""
    timed = {EventTimes: "times", LabelledIntervals: "spans", Signal: "samples"}
    times = {one: getattr(one, timed.get(type(one), ""), None) for one in entries}
    scaled = {one: own for one, own in times.items() if own is not None}
    if unit is None or not share_unit(scaled.values(), *unit):
        return entries
    moved = {one: replace(one, **{timed[type(one)]: own * unit[0]}) for one, own in scaled.items()}
    remark = Remark("", "By their size, other times were taken to be in the run's time_unit too.")
    return [*(moved.get(one, one) for one in entries), remark]


def is_smooth(values: np.ndarray) -> bool:
    """Whether it takes many values, each close to the one before, as a measurement does."""
    values = values[np.isfinite(values)]
    if np.unique(values).size <= MOST_MARKERS:
        return False
    return bool(np.median(np.abs(np.diff(values))) < np.ptp(np.quantile(values, [0.25, 0.75])) / 4)


def series(name: str, stamps: np.ndarray, values: np.ndarray, unit: str) -> list[Entry]:
    """One column with its times, of which nothing says what it is: markers, codes or a signal."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    usual = np.median(steps) if steps.size else np.inf
    is_regular = steps.size > 1 and np.median(np.abs(steps - usual)) <= 0.1 * usual
    if values.dtype.kind not in "biuf":
        return marked_events(name, stamps, values)
    values = values.astype(np.float64)
    kinds = np.unique(values[np.isfinite(values)])
    if kinds.size <= 1 or np.allclose(values, stamps, 1e-6, 1e-3):
        is_sampled = is_regular and usual < _DENSE
        reason = "it has one value, or only repeats its regular times"
        return [Skipped(name, reason)] if is_sampled else [EventTimes(name, stamps)]
    if time_unit_of(unit) == "s" and is_regular and (np.diff(values) > 0).all():
        return [EventTimes(name, values), Remark(name, "Its values were taken as times.")]
    is_coded = kinds.size <= MOST_MARKERS
    is_count = (np.diff(values) == 1).all()
    if (is_coded and not is_regular) or (usual >= _SPARSE and (is_count or not is_smooth(values))):
        return marked_events(name, stamps, values)
    if not is_coded or ((kinds % 1).any() and kinds.size > 2):
        return signal(name, stamps, values, unit)
    onsets = np.flatnonzero((values > kinds[0]) & (np.diff(values, prepend=kinds[0]) != 0))
    raised = np.sum(values > kinds[0])
    if raised < 0.25 * values.size and raised * usual <= max(2 * _DENSE, 1.5 * usual) * onsets.size:
        remark = Remark(name, "The start of each of its pulses was taken as an event.")
        return [*marked_events(name, stamps[onsets], values[onsets]), remark]
    return held_values(name, stamps, values, unit)


def held_values(name: str, stamps: np.ndarray, values: np.ndarray, unit: str = "") -> list[Entry]:
    """Values that each hold from their time until the next: labels if they recur, else a signal."""
    order = np.argsort(stamps, kind="stable")[: np.isfinite(stamps).sum()]
    stamps, values = stamps[order], values[order]
    if stamps.size < 2:
        return [Skipped(name, "it has fewer than two samples")]
    changes = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    edges = np.r_[stamps[changes], stamps[-1] + np.median(np.diff(stamps))]
    spans, values = np.column_stack([edges[:-1], edges[1:]]), values[changes]
    if values.dtype.kind in "iuf" and (is_smooth(values) or are_names(as_labels(values))):
        return signal(name, spans, values, unit)
    check_rows(len(values))
    labels = as_labels(values)
    if len(distinct(labels)) < 2 or are_names(labels):
        return [Skipped(name, "it has one label, or too few of its labels recur")]
    return [LabelledIntervals(name, spans, labels)]


def signal(
    name: str,
    times: np.ndarray,
    values: np.ndarray,
    unit: str,
    columns: Any = (),
    is_angle: bool = False,
) -> list[Entry]:
    """One variable for one column or a position; for more columns, one each.

    `times` has the span of each sample, or its time: then it holds for the time that is nearest to
    it, gaps apart.
    """
    if len(times) != len(values):
        return [Skipped(name, f"it has {len(values):,} values and {len(times):,} times")]
    if times.ndim == 1:
        rows = np.flatnonzero(np.isfinite(times))
        stamps, first = np.unique(times[rows], return_index=True)
        if stamps.size < 2:
            return [Skipped(name, "it has fewer than two samples")]
        steps = np.diff(stamps)
        usual = np.median(steps)
        middles, is_gap = stamps[:-1] + steps / 2, steps > GAP * usual
        starts = np.r_[stamps[0] - usual / 2, np.where(is_gap, stamps[1:] - usual / 2, middles)]
        stops = np.r_[np.where(is_gap, stamps[:-1] + usual / 2, middles), stamps[-1] + usual / 2]
        times, values = np.column_stack([starts, stops]), values[rows[first]]
    if values.dtype.kind not in "biuf" or values.ndim > 2:
        return [Skipped(name, "its samples are not single numbers or rows of numbers")]
    values = (values[:, None] if values.ndim == 1 else values).astype(np.float64)
    width = values.shape[1]
    if not 0 < width <= MOST_COLUMNS:
        return [Skipped(name, f"it has {width} columns, and the limit is {MOST_COLUMNS}")]
    if width == 1 or (width == 2 and not is_angle):
        return _checked(Signal(name, times, values, unit), is_angle)
    named = zip(columns if len(set(columns)) == width else range(width), values.T, strict=True)
    signals = [Signal(f"{name}/{own}", times, one[:, None], unit) for own, one in named]
    return [entry for one in signals for entry in _checked(one, is_angle)]


def _checked(given: Signal, is_angle: bool) -> list[Entry]:
    """Without a tracker's code for "lost" and, if it is an angle, with its period."""
    values, unit, remarks = given.values, given.unit, []
    for code, lost in _lost(values):
        values = np.where(lost[:, None], np.nan, values)
        remarks.append(
            f"The value {code:g}, which it only jumps to and from, was taken as missing "
            f"({np.mean(lost):.1%} of the samples)."
        )
    stated, known = _TURNS.get(unit.strip().lower(), 0.0), values[np.isfinite(values)]
    turn = 0.0
    if values.shape[1] == 1 and known.size > 1 and (stated or is_angle or not unit):
        if (turn := _turn(known, stated, is_angle)) != stated:
            unit = "deg" if turn == 360 else "rad"
            said = f", though its unit is {given.unit!r}" if given.unit else ""
            remarks.append(f"By its values it was taken as an angle in {unit}{said}.")
        elif turn and np.ptp(known) > 1.1 * turn:
            remarks.append(f"It spans {np.ptp(known):.3g} {unit}, and was wrapped into one turn.")
    checked = replace(given, values=values, unit=unit, period=turn)
    return [checked, *(Remark(given.name, one) for one in remarks)]


def _lost(values: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Each code, and the samples that hold it: in one column of a position, or in both."""
    known = values[np.isfinite(values).all(1)]
    if np.unique(known[:: 1 + len(known) // 20_000]).size <= MOST_MARKERS:
        return []
    found, steps = [], np.abs(np.diff(values, axis=0)).max(1)
    for code in sorted({0.0, *known.min(0), *known.max(0)}):
        holds = values == code
        for lost in holds.any(1), holds.all(1):
            jumps = steps[(lost[1:] != lost[:-1]) & (steps > 0)]
            usual = steps[~lost[1:] & ~lost[:-1] & (steps > 0)]
            is_told = lost.sum() > 2 and jumps.size and usual.size
            if is_told and np.quantile(jumps, 0.25) > _JUMP * np.quantile(usual, 0.75):
                found.append((code, lost))
                break
    return found


def _turn(values: np.ndarray, stated: float, is_angle: bool) -> float:
    """By values that span one turn and jump across its ends, or by the unit; 0 for no angle."""
    for turn in 2 * np.pi, 360.0:
        steps = np.abs(np.diff(values)) / turn
        wraps = np.sum(steps > 0.9) > np.sum((steps > 0.3) & (steps < 0.7))
        if wraps and 0.95 < np.ptp(values) / turn < 1.001:
            return turn
    is_wide = np.ptp(values) > 1.1 * 2 * np.pi
    if not stated:
        return (360.0 if is_wide else 2 * np.pi) * is_angle
    # Radians that were unwrapped span many turns too, but in small steps.
    are_degrees = np.abs(values).max() <= 360 and np.quantile(np.abs(np.diff(values)), 0.99) > np.pi
    return 360.0 if is_wide and are_degrees else stated
