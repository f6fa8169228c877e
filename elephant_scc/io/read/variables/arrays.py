"""Plain arrays into variables: what every kind of source shares."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ....core.identity import as_unit_id
from ....core.variables import Entry, EventTimes, Label, Signal, Skipped
from ..to_neo import natural_key

MAX_SAMPLES = 20_000_000
MOST_COLUMNS = 16  # A wider series is a recording, not a behaviour.
MOST_MARKERS = 32  # Labels by which a series of events is split.
GAP = 5.0  # Usual sampling intervals. A signal is missing throughout a longer one.
_FEW_ROWS = 12  # Up to here the rows are epochs, and each may have a label of its own.
_TURNS = {
    **dict.fromkeys(("rad", "radian", "radians"), 2 * np.pi),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), 360.0),
}


def as_label(cell: Any) -> Label | None:
    """A plain Python value, or None for a missing one. Several tags are joined."""
    if isinstance(cell, np.ndarray | list | tuple):
        tags = [tag for tag in map(as_label, np.ravel(cell).tolist()) if tag is not None]
        return tags[0] if len(tags) == 1 else "+".join(sorted(set(map(str, tags)))) or None
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, float | np.floating) and not float(cell).is_integer():
        return float(str(cell)) if np.isfinite(cell) else None
    label = as_unit_id(cell)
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


def too_long(name: str, size: int) -> Skipped:
    return Skipped(name, f"it has {size:,} values, and the limit is {MAX_SAMPLES:,}; downsample it")


def marked_events(
    name: str, times: np.ndarray, marks: Sequence[Any], trial: np.ndarray | None = None
) -> list[Entry]:
    """All the events and, if a few labels recur among them, those of each label too."""
    found: list[Entry] = [EventTimes(name, times, trial)]
    labels = as_labels(marks)
    kinds = distinct(labels)
    if 1 < len(kinds) <= min(MOST_MARKERS, len(labels) // 2):
        for kind in kinds:
            own = np.array([label == kind for label in labels])
            found.append(EventTimes(f"{name}/{kind}", np.where(own, times, np.nan), trial))
    return found


def regular_samples(start: float, period: float, count: int) -> np.ndarray:
    """Each sample holds until the next, as a bin of Neo's does."""
    edges = start + period * np.arange(count + 1)
    return np.column_stack([edges[:-1], edges[1:]])


def stamped_signal(
    name: str, stamps: np.ndarray, values: np.ndarray, unit: str, columns: Sequence[Any] = ()
) -> list[Entry]:
    """A signal whose samples each hold for the time that is nearest to them, gaps apart."""
    if len(stamps) != len(values):
        return [Skipped(name, f"it has {len(values):,} values and {len(stamps):,} times")]
    rows = np.flatnonzero(np.isfinite(stamps))
    stamps, first = np.unique(stamps[rows], return_index=True)
    if stamps.size < 2:
        return [Skipped(name, "it has fewer than two samples")]
    steps = np.diff(stamps)
    usual = np.median(steps)
    middles, is_gap = stamps[:-1] + steps / 2, steps > GAP * usual
    starts = np.r_[stamps[0] - usual / 2, np.where(is_gap, stamps[1:] - usual / 2, middles)]
    stops = np.r_[np.where(is_gap, stamps[:-1] + usual / 2, middles), stamps[-1] + usual / 2]
    return signal(name, np.column_stack([starts, stops]), values[rows[first]], unit, columns)


def signal(
    name: str, samples: np.ndarray, values: np.ndarray, unit: str, columns: Sequence[Any] = ()
) -> list[Entry]:
    """One variable for one column or a position; for more columns, one each."""
    if values.dtype.kind not in "biuf" or values.ndim > 2:
        return [Skipped(name, "its samples are not single numbers or rows of numbers")]
    values = (values[:, None] if values.ndim == 1 else values).astype(np.float64)
    width = values.shape[1]
    if not 0 < width <= MOST_COLUMNS:
        return [Skipped(name, f"it has {width} columns, and the limit is {MOST_COLUMNS}")]
    if width == 2:
        return [Signal(name, samples, values, unit)]
    names = columns if len(set(columns)) == width else range(width)
    return [
        Signal(
            name if width == 1 else f"{name}/{own}", samples, one[:, None], unit, _turn(one, unit)
        )
        for own, one in zip(names, values.T, strict=True)
    ]


def _turn(values: np.ndarray, unit: str) -> float:
    """By the unit or, without one, by values that span one turn and jump across its ends."""
    if unit:
        return _TURNS.get(unit.strip().lower(), 0.0)
    values = values[np.isfinite(values)]
    for turn in (2 * np.pi, 360.0) if values.size > 1 else ():
        steps = np.abs(np.diff(values)) / turn
        wraps = np.sum(steps > 0.9) > np.sum((steps > 0.3) & (steps < 0.7))
        if wraps and 0.95 < np.ptp(values) / turn < 1.001:
            return turn
    return 0.0
