"""From the times or the traces of each unit, as they are stored, to checked Neo objects."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq

from ...core import limits, spans
from ...core.identity import as_unit_id
from ...core.times import FLOAT32_STEP, warn_of_coarse_times
from . import notes
from .checks import listed
from .clock import Clock, all_whole, padding_of, rises, seconds_per_step, warn_of_restarts
from .containers.stored import Stored, check_labels
from .options import ReadOptions
from .selection import Marks, column_named, kept_rows
from .sites import Described, with_sites

_WELL = re.compile(r"wells?[\W_]*(id|label|name|no|number)?", re.IGNORECASE)
_ON_A_PLATE = re.compile(r"([A-P]\d{1,2})_\d{2}")
Ids = Sequence[Any] | np.ndarray


def from_unit_times(
    ids: Ids,
    times: Sequence[np.ndarray],
    options: ReadOptions,
    clock: Clock,
    *,
    columns: Described | None = None,
    observed: np.ndarray | None = None,
    marks: Marks | None = None,
) -> list[neo.SpikeTrain]:
    """The units that `select` keeps and the file does not reject.

    `observed` holds spans in seconds that apply to all. `marks` replaces those in the columns.
    """
    rows, kept = kept_units(ids, columns or {}, options, marks)
    limits.check_spikes(sum(times[row].size for row in rows))
    seconds, step = checked_seconds([times[row] for row in rows], clock, options)
    return make_trains(
        [ids[row] for row in rows],
        seconds,
        columns=kept | precision_column([times[row] for row in rows], step),
        observed=None if observed is None else [observed] * len(rows),
        span=None if clock.span is None else (clock.span[0] * step, clock.span[1] * step),
    )


def kept_units(
    ids: Ids, columns: Described, options: ReadOptions, marks: Marks | None = None
) -> tuple[np.ndarray, dict[str, list[Any]]]:
    """The positions of the units that are kept, and their annotations."""
    wells = [well_of(unit) for unit in ids]
    if all(wells) and not column_named("well", columns):
        columns = {**columns, "well": wells}
    columns = with_sites(columns, ids)
    rows = kept_rows(ids, columns, options.select, marks)
    limits.check_units(len(rows))
    kept = {name: [cells[row] for row in rows] for name, cells in columns.items()}
    for name in filter(_WELL.fullmatch, kept):
        if len(present := dict.fromkeys(kept[name])) > 1:
            notes.warn(
                f"The units come from {len(present)} wells ({listed(present, 6)}), which are "
                "separate cultures. Analyse one at a time, as in "
                f"select={{{name!r}: {kept[name][0]!r}}}."
            )
    return rows, kept


def checked_seconds(
    times: Sequence[np.ndarray], clock: Clock, options: ReadOptions
) -> tuple[list[np.ndarray], float]:
    """The times in seconds without padding, and the seconds that one of their own units lasts."""
    kept = [_without_nan(own) for own in times]
    padding = padding_of(kept)
    kept = kept if padding is None else [own[own != padding] for own in kept]
    step = seconds_per_step(kept, clock, options)
    warn_of_restarts(kept)
    return kept if step == 1 else [own.astype(np.float64) * step for own in kept], step


def precision_column(stored: Sequence[np.ndarray], step: float) -> dict[str, list[Any]]:
    """The annotation by which binning knows of times that were rounded to float32."""
    return {FLOAT32_STEP: [step if own.dtype == np.float32 else None for own in stored]}


def well_of(electrode: Any) -> str | None:
    """The well in a name such as "B3_24", which is how multiwell plates name electrodes."""
    match = _ON_A_PLATE.fullmatch(electrode.strip()) if isinstance(electrode, str) else None
    return match[1] if match else None


def _without_nan(times: np.ndarray) -> np.ndarray:
    times = np.asarray(times).ravel()
    if times.dtype.kind not in "iuf":
        if not times.size:
            return np.empty(0)
        raise ValueError(f"Its spike times are {times.dtype} values. Save plain real numbers.")
    missing = np.isnan(times)
    return times[~missing] if missing.any() else times


def make_trains(
    ids: Ids,
    times: Sequence[np.ndarray],
    *,
    columns: Described | None = None,
    observed: Sequence[np.ndarray | None] | None = None,
    span: tuple[float, float] | None = None,
) -> list[neo.SpikeTrain]:
    """Sorted trains with common limits, from times in seconds.

    `columns` become annotations. `observed` has the merged spans of each unit.
    """
    rows = range(len(ids))
    limits.check_units(len(rows))
    cleaned = [_sorted(times[row], as_unit_id(ids[row])) for row in rows]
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
    by_unit: Described,
    by_trial: Described,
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


def split_by_unit(
    labels: np.ndarray, times: np.ndarray, check: Callable[[int], None] = limits.check_units
) -> tuple[list[Any], list[np.ndarray]]:
    """The distinct labels in rising order, and the times that carry each."""
    if not len(labels):
        return [], []
    if labels.dtype.kind in "iu" and labels.min() >= 0 and labels.max() < 2**16:
        labels = labels.astype(np.uint16)  # NumPy sorts these in linear time.
    order = np.argsort(labels, kind="stable")
    labels = labels[order]
    firsts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    check(len(firsts) + 1)
    return labels[np.r_[0, firsts]].tolist(), np.split(times[order], firsts)


def split_stored(
    labels: Stored, times: Stored, names: str, check: Callable[[int], None] = limits.check_units
) -> tuple[list[int], list[np.ndarray]]:
    """`split_by_unit` for the two vectors of a program, which messages call `names`."""
    check_labels(labels, check)
    if labels.size != times.size or not (labels.is_vector and times.is_vector):
        raise ValueError(
            f"{names} have the shapes {labels.shape} and {times.shape}. They need one value for "
            "each spike, and must come from the same sorting."
        )
    numbers = labels.load().ravel()
    if not (labels.is_numeric and all_whole(numbers) and np.isfinite(numbers).all()):
        raise ValueError(f"The first of {names} must hold whole numbers. Write it again.")
    return split_by_unit(numbers.astype(np.int64, copy=False), times.load().ravel(), check)


def natural_key(unit: int | str) -> tuple[Any, ...]:
    """Sorts numbers first, and "cell 2" before "cell 10"."""
    if isinstance(unit, int):
        return 0, unit
    pieces = re.split(r"(\d{1,18})", unit)
    return 1, [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], unit


def _sorted(times: np.ndarray, unit: int | str) -> np.ndarray:
    times = np.asarray(times, dtype=np.float64)
    if not np.isfinite(times).all():
        raise ValueError(f"Unit {unit!r} has an infinite spike time. Remove it.")
    return times if rises(times) else np.sort(times)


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


def selected_signal(
    values: np.ndarray,
    ids: Ids | None,
    rate: float,
    name: str,
    options: ReadOptions,
    columns: Mapping[str, Any] | None = None,
    start: float = 0.0,
) -> neo.AnalogSignal:
    """The units of a time x unit matrix that are kept, annotated with `columns`."""
    ids = np.arange(values.shape[1]) if ids is None else np.asarray(ids)
    rows = kept_rows(ids, columns or {}, options.select, what="regions")
    values = values if len(rows) == len(ids) else values[:, rows]
    kept = {key: np.asarray(cells)[rows] for key, cells in (columns or {}).items()}
    return annotated_signal(values, ids[rows], rate, name, kept, start)


def annotated_signal(
    values: np.ndarray,
    ids: np.ndarray,
    rate: float,
    name: str,
    columns: Mapping[str, np.ndarray],
    start: float = 0.0,
) -> neo.AnalogSignal:
    """A time x unit matrix as a signal, without the units that have no value at all."""
    if not len(values):
        raise ValueError("The signal has no samples. Choose another with table.")
    empty = np.isnan(values[:1]).any(axis=0)
    empty[empty] = np.isnan(values[:, empty]).all(axis=0)
    if empty.all():
        raise ValueError(f"All values of {name!r} are NaN. Check that it is the right file.")
    if empty.any():
        notes.warn(
            f"These cells are NaN throughout, and are left out: {listed(ids[empty].tolist())}."
        )
        values = values[:, ~empty]
    values = values.view(np.uint8) if values.dtype == bool else values
    limits.check_units(values.shape[1])
    clock = {"sampling_rate": rate * pq.Hz, "t_start": start * pq.s}
    signal = neo.AnalogSignal(values, units=pq.dimensionless, name=name, **clock)
    for key, cells in {**columns, "unit_id": ids}.items():
        kept = cells[~empty]
        signal.array_annotate(**{key: kept.astype(str) if kept.dtype == object else kept})
    return signal
