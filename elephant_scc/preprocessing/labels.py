"""What the input says of each unit and trial: its group, its site, its condition and its id."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core.identity import as_unit_id
from ..core.recording import Recording, Site, UnitId
from ..core.variables import Label
from ..io.read.checks import listed
from ..io.read.units import as_columns, column_named
from ..io.read.variables.arrays import as_label, as_labels

Columns = Mapping[str, Sequence[Any]]


def with_groups(groups: Any, recording: Recording, columns: Columns) -> Recording:
    """`columns` holds the units' annotations, in the order of the recording's rows."""
    ids = recording.unit_ids
    if isinstance(groups, Mapping):
        by_id = {as_unit_id(unit): label for unit, label in groups.items()}
        groups = [by_id.get(unit) for unit in ids]
    labels = _labels(groups, "groups", "unit", len(ids), columns)
    codes = _codes(labels, ids, "groups", "unit")
    return replace(recording, groups=codes, group_labels=as_labels(labels))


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


def with_trial_ids(recording: Recording, stated: Sequence[Any]) -> Recording:
    """`stated` has an entry for each trial of the input. It counts if no trial lacks one."""
    if recording.trials is None or not len(stated):
        return recording
    ids: list[Label] = []
    for trial in recording.trials:
        if (own := as_label(stated[trial])) is None:
            return recording
        ids.append(own)
    return replace(recording, trial_ids=tuple(ids))


def stated_trial_id(trial: Any, items: Sequence[Any]) -> Any:
    """The annotation `trial_id` of a trial's Segment, or else of its trains or its signal."""
    stated = (getattr(one, "annotations", {}).get("trial_id") for one in (trial, *items))
    return next((one for one in stated if one is not None), None)


def interval_columns(intervals: Any) -> Columns:
    """An Epoch's labels and array annotations. Labels that never repeat serve as `trial_id`."""
    if not isinstance(intervals, neo.Epoch):
        return {}
    named = {"labels": intervals.labels} if len(intervals.labels) else {}
    if len(set(intervals.labels)) == len(intervals):
        named["trial_id"] = intervals.labels
    return {**named, **intervals.array_annotations}


def sites_of(columns: Columns, ids: Sequence[UnitId]) -> dict[UnitId, Site]:
    """From the annotations `shank` or `tetrode`, `channel`, and `position` or `x` and `y`.

    These words may mean something else to a user, so an annotation that is no label or no point is
    passed over, and never refused.
    """
    names = "shank", "tetrode", "channel", "position", "x", "y"
    rows = zip(*(columns.get(name, [None] * len(ids)) for name in names), strict=True)
    sites = [
        Site(
            _site_label(tetrode if shank is None else shank),
            _site_label(channel),
            _point(position) or _point([x, y]),
        )
        for shank, tetrode, channel, position, x, y in rows
    ]
    if len({len(site.position) for site in sites if site.position}) > 1:
        sites = [site._replace(position=None) for site in sites]
    return {unit: site for unit, site in zip(ids, sites, strict=True) if site != Site()}


def _site_label(value: Any) -> int | str | None:
    if isinstance(value, str):
        return str(value) or None
    is_number = isinstance(value, int | float | np.integer | np.floating)
    return int(value) if is_number and float(value).is_integer() else None


def _point(value: Any) -> tuple[float, ...] | None:
    """Numbers without a unit are micrometres, as in the files of sorters."""
    try:
        parts = value if np.iterable(value) and not isinstance(value, str) else [value]
        point = np.array(
            [one.rescale("um") if isinstance(one, pq.Quantity) else one for one in parts], float
        )
    except (TypeError, ValueError):
        return None
    is_point = point.ndim == 1 and 1 <= point.size <= 3 and np.isfinite(point).all()
    return tuple(point.tolist()) if is_point else None


def unit_annotations(items: Sequence[Any]) -> Columns:
    """The annotations of spike trains, or of the channels of signals, as columns."""
    if len(items) == 1 and isinstance(items[0], neo.AnalogSignal):
        # An array annotation holds one number a channel, so points come as a plain annotation.
        points = items[0].annotations.get("position", ())
        is_each = np.iterable(points) and len(list(points)) == items[0].shape[1]
        return ({"position": points} if is_each else {}) | items[0].array_annotations
    return as_columns([_own_annotations(item) for item in items])


def trial_annotations(trials: Sequence[Any], contents: Sequence[Sequence[Any]]) -> Columns:
    """The annotations of each trial's Segment, and those on which its trains all agree."""
    return as_columns(
        [
            _shared(items) | getattr(trial, "annotations", {})
            for trial, items in zip(trials, contents, strict=True)
        ]
    )


def _own_annotations(item: Any) -> dict[str, Any]:
    by_channel = item.array_annotations if isinstance(item, neo.AnalogSignal) else {}
    return {name: cells[0] for name, cells in by_channel.items()} | getattr(item, "annotations", {})


def _shared(items: Sequence[Any]) -> dict[str, Any]:
    columns = as_columns([getattr(item, "annotations", {}) for item in items])
    return {name: cells[0] for name, cells in columns.items() if len(set(map(_key, cells))) == 1}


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
