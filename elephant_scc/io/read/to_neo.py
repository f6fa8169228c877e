"""Wrapping what a reader found as Neo objects."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq

from ...core import limits, spans
from ...core.identity import as_unit_id
from ...core.times import FLOAT32_STEP, warn_of_coarse_times

Ids = Sequence[Any] | np.ndarray


def make_trains(
    ids: Ids,
    times: Sequence[np.ndarray],
    *,
    columns: Mapping[str, Sequence[Any]] | None = None,
    observed: Sequence[np.ndarray | None] | None = None,
    span: tuple[float, float] | None = None,
) -> list[neo.SpikeTrain]:
    """Sorted trains with common limits, from times in seconds. NaN is padding and is dropped.

    `columns` become annotations. `observed` has the merged spans of each unit.
    """
    rows = range(len(ids))
    limits.check_units(len(rows))
    cleaned = [_cleaned(times[row], as_unit_id(ids[row])) for row in rows]
    stated = [None if observed is None else observed[row] for row in rows]
    start, stop = _limits(cleaned, stated, span)
    if any((columns or {}).get(FLOAT32_STEP, ())):
        warn_of_coarse_times(np.dtype(np.float32), max(-start, stop), 1e-3)
    trains = []
    for row, own_times, own_spans in zip(rows, cleaned, stated, strict=True):
        unit = as_unit_id(ids[row])
        train = neo.SpikeTrain(own_times, units=pq.s, t_start=start, t_stop=stop, name=str(unit))
        known = {name: cells[row] for name, cells in (columns or {}).items()}
        train.annotations.update({k: v for k, v in known.items() if v is not None}, unit_id=unit)
        if own_spans is not None:
            spans.annotate_observed(train, spans.cut(own_spans, np.array([[start, stop]]))[0])
        trains.append(train)
    return trains


def make_trials(
    ids: Ids,
    times: Sequence[np.ndarray],
    trials: Sequence[np.ndarray],
    trial_spans: np.ndarray,
    by_unit: Mapping[str, Sequence[Any]],
    by_trial: Mapping[str, Sequence[Any]],
) -> list[list[neo.SpikeTrain]]:
    """A list of trains for each trial, from each unit's times and the trial of each time."""
    whole = float(trial_spans.min()), float(trial_spans.max())
    models = make_trains(ids, [np.empty(0)] * len(ids), columns=by_unit, span=whole)
    ends = [(start * pq.s, stop * pq.s) for start, stop in trial_spans]
    labels = [
        {name: cells[trial] for name, cells in by_trial.items() if cells[trial] is not None}
        for trial in range(len(ends))
    ]
    parts: list[list[neo.SpikeTrain]] = [[] for _ in ends]
    for model, own, own_trials in zip(models, times, trials, strict=True):
        order = np.lexsort((own, own_trials))
        joined = neo.SpikeTrain(own[order], whole[1], pq.s, t_start=whole[0], name=model.name)
        cuts = np.searchsorted(own_trials[order], np.arange(len(ends) + 1))
        for trial, part in enumerate(parts):
            train = joined[cuts[trial] : cuts[trial + 1]]  # Far quicker than a new SpikeTrain.
            train.t_start, train.t_stop = ends[trial]
            train.annotations = labels[trial] | model.annotations
            part.append(train)
    return parts


def make_signal(
    values: np.ndarray, ids: Ids, rate: float, start: float = 0.0, name: str | None = None
) -> neo.AnalogSignal:
    """A time x unit matrix as a signal without physical unit."""
    limits.check_units(values.shape[1])
    if not len(values):
        raise ValueError("The signal has no samples. Choose another with table.")
    clock = {"sampling_rate": rate * pq.Hz, "t_start": start * pq.s}
    signal = neo.AnalogSignal(values, units=pq.dimensionless, name=name, **clock)
    signal.array_annotate(unit_id=np.asarray(ids))
    return signal


def split_by_unit(labels: np.ndarray, times: np.ndarray) -> tuple[list[Any], list[np.ndarray]]:
    """The distinct labels in rising order, and the times that carry each."""
    if not len(labels):
        return [], []
    if labels.dtype.kind in "iu" and labels.min() >= 0 and labels.max() < 2**16:
        labels = labels.astype(np.uint16)  # NumPy sorts these in linear time.
    order = np.argsort(labels, kind="stable")
    labels = labels[order]
    firsts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    limits.check_units(len(firsts) + 1)
    return labels[np.r_[0, firsts]].tolist(), np.split(times[order], firsts)


def natural_key(unit: int | str) -> tuple[Any, ...]:
    """Sorts numbers first, and "cell 2" before "cell 10"."""
    if isinstance(unit, int):
        return 0, unit
    pieces = re.split(r"(\d{1,18})", unit)
    return 1, [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], unit


def _cleaned(times: np.ndarray, unit: int | str) -> np.ndarray:
    times = np.asarray(times, dtype=np.float64).ravel()
    if not np.isfinite(times).all():
        times = times[~np.isnan(times)]
        if np.isinf(times).any():
            raise ValueError(f"Unit {unit!r} has an infinite spike time. Remove it.")
    return times if (times[1:] >= times[:-1]).all() else np.sort(times)


def _limits(
    times: Sequence[np.ndarray],
    observed: Sequence[np.ndarray | None],
    span: tuple[float, float] | None,
) -> tuple[float, float]:
    """The stated limits, widened to hold every spike. Without any, limits such that a late start
    is not taken for silence."""
    spikes = [end for own in times if len(own) for end in (own[0], own[-1])]
    if span is not None:
        return float(min([span[0], *spikes])), float(max([span[1], *spikes]))
    stated = [own.ravel() for own in observed if own is not None and np.isfinite(own).all()]
    ends = np.concatenate([spikes, *stated])
    if not len(ends):
        raise ValueError("It holds no spikes. Check that it is the sorted recording.")
    first, last = float(ends.min()), float(ends.max())
    return 0.0 if 0 <= first <= 0.01 * last else float(math.floor(first)), last
