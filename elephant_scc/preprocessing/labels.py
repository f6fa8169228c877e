"""The group of each unit and the condition of each trial, as numbers from 0."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np

from ..core.identity import as_unit_id
from ..core.recording import Recording
from ..io.read.checks import listed
from ..io.read.selection import column_named
from ..io.read.variables.arrays import as_labels

Columns = Mapping[str, Sequence[Any]]


def group_codes(groups: Any, recording: Recording, columns: Columns) -> np.ndarray:
    """`columns` holds the units' annotations, in the order of the recording's rows."""
    ids = recording.unit_ids
    if isinstance(groups, Mapping):
        by_id = {as_unit_id(unit): label for unit, label in groups.items()}
        groups = [by_id.get(unit) for unit in ids]
    return _codes(_labels(groups, "groups", "unit", len(ids), columns), ids, "groups", "unit")


def with_conditions(
    conditions: Any, recording: Recording, columns: Columns, n_trials: int
) -> Recording:
    """A code and a label for each stretch. A trial that was left out needs only a place."""
    if recording.trials is None:
        raise ValueError(
            "conditions gives a label to each trial, but the data has no trials. Pass trials or "
            "intervals, or leave conditions out."
        )
    labels = _labels(conditions, "conditions", "trial", n_trials, columns)
    trials = recording.trials.tolist()
    own = [labels[trial] for trial in trials]
    codes = _codes(own, trials, "conditions", "trial")
    return replace(recording, conditions=codes, condition_labels=as_labels(own))


def unit_annotations(items: Sequence[Any]) -> Columns:
    """The annotations of spike trains, or of the channels of signals, as columns."""
    if len(items) == 1 and isinstance(items[0], neo.AnalogSignal):
        return dict(items[0].array_annotations)
    return _as_columns([_own_annotations(item) for item in items])


def trial_annotations(trials: Sequence[Any], contents: Sequence[Sequence[Any]]) -> Columns:
    """The annotations of each trial's Segment, and those on which its trains all agree."""
    return _as_columns(
        [
            _shared(items) | getattr(trial, "annotations", {})
            for trial, items in zip(trials, contents, strict=True)
        ]
    )


def _own_annotations(item: Any) -> dict[str, Any]:
    by_channel = item.array_annotations if isinstance(item, neo.AnalogSignal) else {}
    return {name: cells[0] for name, cells in by_channel.items()} | getattr(item, "annotations", {})


def _shared(items: Sequence[Any]) -> dict[str, Any]:
    columns = _as_columns([getattr(item, "annotations", {}) for item in items])
    return {name: cells[0] for name, cells in columns.items() if len(set(map(_key, cells))) == 1}


def _as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _labels(given: Any, keyword: str, item: str, count: int, columns: Columns) -> list[Any]:
    if isinstance(given, str):
        name = column_named(given, columns)
        if name is None:
            raise ValueError(
                f"{keyword} names {given!r}, which is no annotation or column of the {item}s. "
                f"Choose from: {listed(columns, 60)}; or give a label for each {item}."
            )
        given = columns[name]
    is_ordered = isinstance(given, Iterable) and not isinstance(given, Mapping | set | bytes)
    if not is_ordered or getattr(given, "ndim", 1) == 0:
        raise TypeError(
            f"{keyword} must be a label for each {item} or the name of a column, but it is "
            f"{given!r:.60}."
        )
    labels = list(given)
    if len(labels) != count:
        raise ValueError(
            f"{keyword} has {len(labels)} labels and the data has {count} {item}s. Give one for "
            f"each {item}, in their order."
        )
    return labels


def _codes(labels: Sequence[Any], owners: Sequence[Any], keyword: str, item: str) -> np.ndarray:
    keys = [_key(label) for label in labels]
    if None in keys:
        raise ValueError(
            f"{keyword} has no label for {item} {owners[keys.index(None)]!r}. Give every {item} "
            "one, or leave those without one out."
        )
    code = {key: index for index, key in enumerate(dict.fromkeys(keys))}
    return np.array([code[key] for key in keys], dtype=np.int64)


def _key(label: Any) -> Any:
    """One hashable form for equal labels, and None for a missing one."""
    if isinstance(label, np.ndarray):
        label = label.ravel().tolist()
    if isinstance(label, list | tuple):
        keys = tuple(map(_key, label))
        return None if not keys else keys[0] if len(keys) == 1 else keys
    is_nan = isinstance(label, float | np.floating) and np.isnan(label)
    if label is None or is_nan or type(label).__name__ in ("NAType", "NaTType"):
        return None
    key = as_unit_id(label)
    return None if key == "" else key
