"""What the input says of each unit and trial: its group, its site, its condition and its id."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core.identity import as_unit_id
from ..core.recording import Recording, Site, UnitId
from ..io.read.checks import listed
from ..io.read.units import Described, as_columns, column_named
from ..io.read.variables.arrays import as_labels


def with_unit_labels(recording: Recording, items: Sequence[Any], groups: Any) -> Recording:
    """The sites and the groups. `items` are the spike trains or the signals of one trial."""
    if len(items) == 1 and isinstance(items[0], neo.AnalogSignal):
        # An array annotation holds one number a channel, so points come as a plain annotation.
        points = items[0].annotations.get("position", ())
        is_each = np.iterable(points) and len(list(points)) == items[0].shape[1]
        columns = ({"position": points} if is_each else {}) | items[0].array_annotations
    else:
        signals = [one.array_annotations for one in items if isinstance(one, neo.AnalogSignal)]
        firsts = as_columns([{name: cells[0] for name, cells in own.items()} for own in signals])
        columns = firsts | as_columns(list(map(_annotations, items)))
    ids = recording.unit_ids
    recording = replace(recording, sites=_sites(columns, ids))
    if groups is None:
        return recording
    if isinstance(groups, Mapping):
        groups = list(map({as_unit_id(unit): label for unit, label in groups.items()}.get, ids))
    given = _labels(groups, "groups", "unit", len(ids), columns)
    codes, labels = _coded(given, ids, "groups", "unit")
    return replace(recording, groups=codes, group_labels=labels)


def with_trial_labels(
    recording: Recording, columns: Described, n_trials: int, conditions: Any
) -> Recording:
    """The id and the condition of each stretch. A trial that was left out needs only a place."""
    if recording.trials is None:
        if conditions is not None:
            raise ValueError(
                "conditions gives a label to each trial, but the data has no trials. Pass trials "
                "or intervals, or leave conditions out."
            )
        return recording
    trials, stated = recording.trials.tolist(), columns.get("trial_id", [None] * n_trials)
    ids: Any = as_labels(stated[trial] for trial in trials)
    recording = recording if None in ids else replace(recording, trial_ids=ids)
    if conditions is None:
        return recording
    given = _labels(conditions, "conditions", "trial", n_trials, columns)
    codes, labels = _coded([given[trial] for trial in trials], trials, "conditions", "trial")
    return replace(recording, conditions=codes, condition_labels=labels)


def interval_columns(intervals: Any) -> Described:
    """An Epoch's labels and array annotations. Labels that never repeat serve as `trial_id`."""
    if not isinstance(intervals, neo.Epoch):
        return {}
    named = {"labels": intervals.labels} if len(intervals.labels) else {}
    if len(set(intervals.labels)) == len(intervals):
        named["trial_id"] = intervals.labels
    return {**named, **intervals.array_annotations}


def trial_annotations(trial: Any, items: Sequence[Any], every: bool) -> dict[str, Any]:
    """Those of a Segment, the `trial_id` of its items and, if `every`, all on which they agree."""
    columns = as_columns(list(map(_annotations, items)))
    agreed = {key: own[0] for key, own in columns.items() if every and len({*as_labels(own)}) == 1}
    ids = [{"trial_id": one} for one in columns.get("trial_id", ()) if one is not None]
    return agreed | next(iter(ids), {}) | _annotations(trial)


def _annotations(item: Any) -> dict[str, Any]:
    return getattr(item, "annotations", {})


def _sites(columns: Described, ids: Sequence[UnitId]) -> dict[UnitId, Site]:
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
    is_whole = isinstance(value, numbers.Real) and float(value).is_integer()
    return as_unit_id(value) if is_whole or (isinstance(value, str) and value) else None


def _point(value: Any) -> tuple[float, ...] | None:
    """Numbers without a unit are micrometres, as in the files of sorters."""
    try:
        parts = value if np.iterable(value) and not isinstance(value, str) else [value]
        coordinates = [one.rescale("um") if isinstance(one, pq.Quantity) else one for one in parts]
        point = np.array(coordinates, float)
    except (TypeError, ValueError):
        return None
    is_point = point.ndim == 1 and 1 <= point.size <= 3 and np.isfinite(point).all()
    return tuple(point.tolist()) if is_point else None


def _labels(given: Any, keyword: str, item: str, count: int, columns: Described) -> list[Any]:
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


def _coded(given: list[Any], owners: Sequence[Any], keyword: str, item: str) -> tuple[Any, Any]:
    """A number for each label, counted in the order of appearance, and the plain labels."""
    if None in (labels := as_labels(given)):
        raise ValueError(
            f"{keyword} has no label for {item} {owners[labels.index(None)]!r}. Give every {item} "
            "one, or leave those without one out."
        )
    code = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    return np.array([code[label] for label in labels], dtype=np.int64), labels
