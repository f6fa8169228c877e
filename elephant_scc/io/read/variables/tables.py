"""A table with a row for each trial: its columns of times are events, and of labels conditions."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.variables import Entry, EventTimes, LabelledIntervals, Skipped
from .arrays import are_names, as_labels, distinct

_START = re.compile(r"(t_|trial_)?(start|onset|begin)s?(_times?|_s)?")
_STOP = re.compile(r"(t_|trial_)?(stop|end|offset)s?(_times?|_s)?")
_DURATION = re.compile(r"durations?(_s)?")
_TIME = re.compile(r"(.*_)?(time|timestamp|onset|offset|start|stop|end)s?(_s)?|t_.+")
_MOST = 0.9  # Of a column's values lie in their rows, if it holds times and is not named so.


def table_variables(prefix: str, columns: Mapping[str, Any]) -> list[Entry]:
    """`columns` holds a cell a row: an array, or a list of arrays for a ragged column."""
    numbers = {name: own for name, cells in columns.items() if (own := _numbers(cells)) is not None}
    spans, limits = _spans(numbers)
    found: list[Entry] = []
    for name, cells in columns.items():
        full = f"{prefix}/{name}" if prefix else name
        if _DURATION.fullmatch(_plain(name)) and spans is not None:
            continue
        if name in limits or (name in numbers and _holds_times(name, numbers[name], None, spans)):
            found.append(EventTimes(full, numbers[name]))
        elif (ragged := _ragged_times(cells)) and _holds_times(name, *ragged, spans):
            found.append(EventTimes(full, *ragged))
        else:
            found.append(_condition(full, cells, spans))
    return found


def _plain(name: str) -> str:
    """'goCue times' as 'go_cue_times'."""
    return "_".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()))


def _numbers(cells: Any) -> np.ndarray | None:
    is_numeric = isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "iuf"
    return cells.astype(np.float64) if is_numeric else None


def _ragged_times(cells: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """The numbers of cells that hold several, and the row of each."""
    if not any(isinstance(cell, np.ndarray | list | tuple) for cell in cells):
        return None
    parts = [np.ravel(np.nan if cell is None else cell) for cell in cells]
    if any(part.dtype.kind != "f" for part in parts if part.size):
        return None
    rows = np.repeat(np.arange(len(parts)), [part.size for part in parts])
    return np.concatenate(parts).astype(np.float64), rows


def _spans(numbers: Mapping[str, np.ndarray]) -> tuple[np.ndarray | None, set[str | None]]:
    """The start and stop of each row, and the columns that give them."""

    def named(pattern: re.Pattern[str]) -> list[str]:
        fitting = [name for name in numbers if pattern.fullmatch(_plain(name))]
        return sorted(fitting, key=lambda name: name not in ("start_time", "stop_time"))

    starts, stops, durations = named(_START), named(_STOP), named(_DURATION)
    # Failing that, the first column of times that rises from row to row, such as stimulus_onset.
    starts += [name for name in named(_TIME) if name not in stops and _rises(numbers[name])]
    if not starts:
        return None, set()
    start = numbers[starts[0]]
    length = numbers[durations[0]] if durations else np.nan
    stop = numbers[stops[0]] if stops else start + length
    return np.column_stack([start, stop]), {starts[0], stops[0] if stops else None}


def _rises(values: np.ndarray) -> bool:
    return bool((np.diff(values[np.isfinite(values)]) > 0).all() and np.isfinite(values).any())


def _holds_times(
    name: str, values: np.ndarray, rows: np.ndarray | None, spans: np.ndarray | None
) -> bool:
    """By the name, unless the values are durations; or else by where the values lie."""
    is_named = bool(_TIME.fullmatch(_plain(name)))
    if spans is None or not (starts := np.unique(spans[np.isfinite(spans[:, 0]), 0])).size:
        return is_named
    own = spans if rows is None else spans[rows]
    known = np.isfinite(values) & np.isfinite(own[:, 0])
    if starts.size < 2 or not known.any():
        return is_named
    spacing, values, (start, stop) = np.median(np.diff(starts)), values[known], own[known].T
    stop = np.fmax(stop, start + spacing)
    if is_named:  # A reaction_time stays small, and a delay_time recurs, while the trials move on.
        is_far = np.median(np.abs(values - start)) > 3 * spacing
        is_small = np.quantile(np.abs(values), _MOST) < 2 * np.median(stop - start)
        return not (is_far and (is_small or np.unique(values).size <= values.size / 2))
    near = (values >= start - spacing) & (values <= stop + spacing)
    return bool(near.mean() >= _MOST and np.ptp(start) > 5 * spacing and (values % 1).any())


def _condition(name: str, cells: Any, spans: np.ndarray | None) -> Entry:
    if isinstance(cells, np.ndarray) and cells.ndim > 1 and cells[0].size > 1:
        return Skipped(name, "each of its cells holds an array")
    labels = as_labels(cells)
    kinds, n_known = distinct(labels), sum(label is not None for label in labels)
    if len(kinds) < 2:
        return Skipped(name, "it is the same in every row" if kinds else "it is empty")
    if are_names(labels) or (len(kinds) == n_known and not isinstance(kinds[0], str)):
        return Skipped(
            name,
            "too few of its values recur; group them into labels or, if they are times, end its "
            "name in _time",
        )
    return LabelledIntervals(name, spans, labels)
