"""From the times or the traces of each unit, as they are stored, to checked Neo objects."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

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
from .units import Described, Ids, Marks, kept_rows, kept_units


def from_unit_times(
    ids: Ids,
    times: Sequence[np.ndarray],
    options: ReadOptions,
    clock: Clock,
    columns: Described | None = None,
    marks: Marks | None = None,
) -> list[neo.SpikeTrain]:
    """The units that `select` keeps and the file does not reject, by `marks` or else `columns`."""
    rows, kept = kept_units(ids, columns or {}, options, marks)
    stored = [times[row] for row in rows]
    limits.check_spikes(sum(own.size for own in stored))
    seconds, step = checked_seconds(stored, clock, options)
    kept |= precision_column(stored, step)
    observed = [clock.observed] * len(rows)
    return make_trains([ids[row] for row in rows], seconds, kept, observed, clock.span_times(step))


def checked_seconds(
    stored: Sequence[np.ndarray], clock: Clock, options: ReadOptions
) -> tuple[list[np.ndarray], float]:
    """The times in seconds without padding, and the seconds that one of their own units lasts."""
    times = [np.ravel(own) if np.size(own) else np.empty(0) for own in stored]
    if odd := [own.dtype for own in times if own.dtype.kind not in "iuf"]:
        raise ValueError(f"Its spike times are {odd[0]} values. Save plain real numbers.")
    times = [own[~np.isnan(own)] if np.isnan(own).any() else own for own in times]
    padding = padding_of(times)
    times = times if padding is None else [own[own != padding] for own in times]
    step = seconds_per_step(times, clock, options)
    warn_of_restarts(times)
    return times if step == 1 else [own.astype(np.float64) * step for own in times], step


def precision_column(stored: Sequence[np.ndarray], step: float) -> dict[str, list[Any]]:
    """The annotation by which binning knows of times that were rounded to float32."""
    return {FLOAT32_STEP: [step if own.dtype == np.float32 else None for own in stored]}


def make_trains(
    ids: Ids,
    times: Sequence[np.ndarray],
    columns: Described,
    observed: Sequence[np.ndarray | None] = (),
    span: tuple[float, float] | None = None,
) -> list[neo.SpikeTrain]:
    """Sorted trains with common limits, from times in seconds.

    `columns` become annotations. `observed` has the merged spans of each unit.
    """
    ids, times = list(map(as_unit_id, ids)), [np.asarray(own, np.float64) for own in times]
    times = [own if rises(own) else np.sort(own) for own in times]
    for unit, own in zip(ids, times, strict=True):
        if not np.isfinite(own).all():
            raise ValueError(f"Unit {unit!r} has an infinite spike time. Remove it.")
    start, stop = _limits(times, observed, span)
    if any(columns.get(FLOAT32_STEP, ())):
        warn_of_coarse_times(np.dtype(np.float32), max(-start, stop), 1e-3)
    trains = []
    for row, unit in enumerate(ids):
        train = neo.SpikeTrain(times[row], stop, pq.s, t_start=start, name=str(unit))
        train.annotations.update(annotations_of(columns, row), unit_id=unit)
        if observed and (stated := observed[row]) is not None:
            spans.annotate_observed(train, spans.cut(stated, np.array([[start, stop]]))[0])
        trains.append(train)
    return trains


def annotations_of(columns: Described, row: int) -> dict[str, Any]:
    return {name: cells[row] for name, cells in columns.items() if cells[row] is not None}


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


class Grid(NamedTuple):
    values: np.ndarray
    """Time x unit, with NaN where frames were lost or imaging paused."""
    rate: float
    start: float = 0.0


def make_signal(
    grid: Grid, ids: Ids | None, name: str, options: ReadOptions | None, columns: Mapping[str, Any]
) -> neo.AnalogSignal:
    """The units that are kept and have any value. Without `options`, they are chosen already."""
    values, ids = grid.values, np.arange(grid.values.shape[1]) if ids is None else np.asarray(ids)
    if not len(values):
        raise ValueError("The signal has no samples. Choose another with table.")
    rows = np.arange(len(ids))
    if options is not None:
        rows = kept_rows(ids, columns, options.select, what="regions")
    empty = np.isnan(values[0, rows])
    empty[empty] = np.isnan(values[:, rows[empty]]).all(axis=0)
    if empty.all():
        raise ValueError(f"All values of {name!r} are NaN. Check that it is the right file.")
    if empty.any():
        shown, rows = listed(ids[rows[empty]].tolist()), rows[~empty]
        notes.warn(f"These cells are NaN throughout, and are left out: {shown}.")
    limits.check_units(len(rows))
    values = values if len(rows) == len(ids) else values[:, rows]
    values = values.view(np.uint8) if values.dtype == bool else values
    clock = {"sampling_rate": grid.rate * pq.Hz, "t_start": grid.start * pq.s}
    signal = neo.AnalogSignal(values, units=pq.dimensionless, name=name, **clock)
    for key, cells in {**columns, "unit_id": ids}.items():
        kept = np.asarray(cells)[rows]
        signal.array_annotate(**{key: kept.astype(str) if kept.dtype == object else kept})
    return signal
