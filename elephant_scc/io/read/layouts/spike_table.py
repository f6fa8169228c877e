"""The one path from a table of spikes to spike trains, continuous or in trials."""

import math
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import Clock, all_whole, padding_of, seconds_per_step, warn_of_restarts
from ..names import usual_time_unit, words_of
from ..options import ReadOptions
from ..tables import Table
from ..text import parse_numbers
from ..to_neo import annotations_of, from_unit_times, make_trains, precision_column, split_by_unit
from ..units import column_named, kept_units, selected_rows, well_of
from .frames import from_tidy
from .timed_rows import (
    Labels,
    TimedRows,
    combined,
    labels_of,
    times_of,
    trial_ids,
    value_for_each,
)

_PLEXON_UNSORTED = (0, -1, 255)
_SILENT_SPIKES = 15  # A trial that lacks this many spikes at its end had ended by then.


def from_table(table: Table, unit: int, time: int, options: ReadOptions, clock: Clock) -> Any:
    """A list of spike trains, or one such list for each trial. A signal if its rows are frames."""
    limits.check_spikes(len(table.rows))
    if not len(table.rows):
        raise ValueError("It holds no spikes. Check that it is the sorted recording.")
    table = _without_unsorted(_selected(table, unit, options), unit, options)
    times, written = times_of(table, time)
    padding = padding_of([times])
    if padding is not None:
        table, times = replace(table, rows=table.rows[times != padding]), times[times != padding]
        limits.check_units(min(len(times), 1))
    rows = TimedRows(table, unit, time, times, options)
    usual = usual_time_unit(table.names, unit, time)
    clock = replace(clock, unit=written or clock.unit, usual_unit=usual)
    if (signal := from_tidy(rows, clock.unit or usual)) is not None:
        return signal
    trials, own_clocks = _find_trials(rows)
    if trials is not None:
        return _in_trials(rows, trials, own_clocks, clock)
    _trial_columns(rows, None)  # There are none, but it refuses labels that may make trials.
    own = split_by_unit(rows.units.codes, rows.stored)[1]
    return from_unit_times(rows.units.values, own, rows.options_for_units(), clock, rows.by_unit)


def _trial_columns(rows: TimedRows, trials: Labels | None) -> dict[str, list[Any]]:
    """The columns that describe trials. Of those that describe neither these nor units, any that
    could tell cells or trials apart stops the reading."""
    by_trial, unused, table, options = {}, [], rows.table, rows.options
    for index in rows.varying:
        name = table.names[index]
        if trials and (values := value_for_each(table, index, trials)):
            by_trial[name] = values
            continue
        unused.append(name)
        asked = options.columns is not None or column_named(name, options.select or {})
        if not (rows.meanings[index] or asked) and _splits(table.rows[index], rows.times, trials):
            shown = name or index
            raise ValueError(
                f"{shown!r} gives each spike a label whose meaning is unknown, and ignoring it "
                "could pool cells or stack trials. Say what it is with columns (--columns in the "
                f"command): ('{shown}+unit', 'time') if it is part of the unit, ('unit', 'time', "
                f"{shown!r}) if it is the trial, or ('unit', 'time') to ignore it, with your own "
                "names for unit and time."
            )
    if any(unused):
        notes.add(f"Columns not used: {listed(filter(None, unused), 8)}.")
    return {name: values for name, values in by_trial.items() if name}


def _splits(cells: Any, times: np.ndarray, within: Labels | None) -> bool:
    """Whether a column holds labels, not measures or flags, that are interleaved in time."""
    codes, distinct = cells.factorize()
    is_flag = {str(value).lower() for value in distinct[:3]} <= {"true", "false", "yes", "no"}
    if len(codes) < 30 or 3 * len(distinct) > len(codes) or is_flag:
        return False
    numbers = parse_numbers(distinct.to_series().astype(str), strict=False)[0]
    is_measure = not all_whole(numbers) and 20 * len(distinct) > len(codes)
    return not is_measure and _are_interleaved(codes, times, within)


def _are_interleaved(codes: np.ndarray, times: np.ndarray, within: Labels | None) -> bool:
    """Whether the codes alternate in time, as they cannot if each stands for a period."""
    outer = np.zeros(len(codes), dtype=np.int8) if within is None else within.codes
    order = np.lexsort((times, outer))
    switches = (np.diff(codes[order]) != 0) & (np.diff(outer[order]) == 0)
    shares = np.bincount(codes + 1) / len(codes)
    n_pairs = len(np.unique(outer * np.int64(len(shares)) + codes + 1))
    unavoidable = n_pairs - (1 if within is None else len(within.values))
    return bool(switches.sum() - unavoidable > 0.2 * len(codes) * (1 - (shares**2).sum()) > 0)


def _find_trials(rows: TimedRows) -> tuple[Labels | None, bool]:
    """The trials that further columns make, if several, and whether each has its own clock."""
    table, times = rows.table, rows.times
    for index, labels in rows.labelled("session").items():
        ends, name = _ends(labels, times, in_order=True), table.names[index]
        if (ends[1:, 0] < ends[:-1, 1]).any():
            raise ValueError(
                f"Its times start again for each {name!r}, so they are not on one clock. Keep one "
                "with select. If these are trials of the same cells, say so with "
                f"columns=(unit, time, {name!r})."
            )
    parts = rows.labelled("trial")
    # Trial numbers often start again in each block or condition.
    for index, block in rows.labelled("block").items():
        within = combined(list(parts.values())) if parts else None
        if index in rows.varying and _are_interleaved(block.codes, times, within):
            parts = {index: block, **parts}
            notes.warn(
                f"Spikes with different values of {table.names[index]!r} mingle in time, so its "
                "values are taken for separate trials. If they share one clock, confirm that by "
                "giving columns."
            )
    if not parts or len((trials := combined(list(parts.values()))).values) < 2:
        return None, False
    names = listed(table.names[index] for index in parts)
    missing = np.any([part.codes < 0 for part in parts.values()], axis=0)
    ends = _ends(trials, times, in_order=True)
    overlapping, lengths, whole = ends[1:, 0] < ends[:-1, 1], np.diff(ends), np.ptp(ends)
    # Own clocks cover the same time over and over, as one wide label for the pauses does not.
    is_stacked = overlapping.mean() > 0.5 and lengths.sum() > 1.1 * whole
    if is_stacked or lengths.sum() - lengths.max() > 2 * whole:
        if missing.any():
            raise ValueError(
                f"{table.place(missing.argmax())} has nothing under {names}, and its time is on "
                "the clock of some trial. Correct or delete it."
            )
        notes.add(f"Each value of {names} is a trial with a clock of its own.")
        return trials, True
    if rows.options.purpose.one_clock or missing.any() or (ends[1:, 0] <= ends[:-1, 1]).any():
        notes.add(f"The times run on across {names}, and are read as one recording.")
        return None, False
    notes.add(f"Each value of {names} is a trial, from its first spike to its last.")
    return trials, False


def _ends(labels: Labels, times: np.ndarray, in_order: bool = False) -> np.ndarray:
    """The first and last time of each label."""
    import pandas as pd

    known = labels.codes >= 0
    ends = pd.Series(times[known]).groupby(labels.codes[known]).agg(["min", "max"])
    return (ends.sort_values("min") if in_order else ends).to_numpy()


def _in_trials(rows: TimedRows, trials: Labels, own_clocks: bool, clock: Clock) -> list[Any]:
    """A list of trains for each trial."""
    by_trial = _trial_columns(rows, trials) | {"trial_id": trial_ids(trials)}
    units, options, n_trials = rows.units, rows.options_for_units(), len(trials.values)
    kept, by_unit = kept_units(units.values, rows.by_unit, options)
    limits.check_trains(len(kept) * n_trials)
    order = np.lexsort((trials.codes, units.codes))
    cuts = np.cumsum(np.bincount(units.codes))[:-1]
    times, codes = np.split(rows.stored[order], cuts), np.split(trials.codes[order], cuts)
    step = seconds_per_step(times, clock, options, n_trials if own_clocks else 1)
    length = float(np.ptp(rows.times))
    in_a_row = [own + trial * (2 * length) for own, trial in zip(times, codes, strict=True)]
    warn_of_restarts(in_a_row, length)
    ends = _ends(trials, rows.times * step)
    if own_clocks:
        ends = _shared_limits(ends, np.bincount(trials.codes), clock.span_times(step))
    ends = np.column_stack([ends[:, 0], np.maximum(ends[:, 1], ends[:, 0] + 1e-6)])
    by_unit |= precision_column([rows.stored] * len(kept), step)
    ids, whole = [units.values[row] for row in kept], (ends.min(), ends.max())
    models = make_trains(ids, [np.empty(0)] * len(ids), by_unit, span=whole)
    stated = [(annotations_of(by_trial, k), a * pq.s, b * pq.s) for k, (a, b) in enumerate(ends)]
    parts: list[list[neo.SpikeTrain]] = [[] for _ in ends]
    for model, row in zip(models, kept, strict=True):
        own = times[row][np.lexsort((times[row], codes[row]))].astype(np.float64) * step
        joined = neo.SpikeTrain(own, whole[1], pq.s, t_start=whole[0], name=model.name)
        cuts = np.searchsorted(codes[row], np.arange(n_trials + 1))
        for trial, (labels, start, stop) in enumerate(stated):
            train = joined[cuts[trial] : cuts[trial + 1]]  # Far quicker than a new SpikeTrain.
            train.t_start, train.t_stop, train.annotations = start, stop, labels | model.annotations
            parts[trial].append(train)
    return parts


def _shared_limits(ends: np.ndarray, sizes: np.ndarray, stated: Any) -> np.ndarray:
    """The limits of trials on their own clocks, from the ends and the numbers of their spikes."""
    first, last = float(ends.min()), float(ends.max())
    if stated is not None and stated[0] <= first and last <= stated[1]:
        return np.tile(stated, (len(ends), 1))
    digits = 1 - math.floor(math.log10(max(last - first, 1e-6)))
    start = min(math.floor(first * 10**digits) / 10**digits, first)
    stop = max(math.ceil(last * 10**digits) / 10**digits, last)
    rates = sizes / np.maximum(ends[:, 1] - start, 1e-9)
    short = (last - ends[:, 1]) * np.median(rates) > _SILENT_SPIKES
    notes.add(
        f"Trials are taken to run from {start:g} s to {stop:g} s"
        + (f", but {short.sum()} end early, at their last spike." if short.any() else ".")
    )
    return np.column_stack([np.full(len(ends), start), np.where(short, ends[:, 1], stop)])


def _selected(table: Table, unit: int, options: ReadOptions) -> Table:
    """The rows that `select` keeps by the table's own columns, and by the well of a plate."""
    cells = table.rows[unit]
    if well_of(cells.iloc[0]) and not column_named("well", table.names):
        table = replace(table, rows=table.rows.copy(deep=False), names=[*table.names, "well"])
        table.rows[len(table.names) - 1] = cells.map({one: well_of(one) for one in cells.unique()})
    rows, known = table.rows, list(filter(None, table.names))
    for name, wanted in (options.select or {}).items():
        # Ids may yet be joined from several columns, but too many units must be cut down now.
        if name != "unit_id" or rows[unit].nunique() > limits.MAX_UNITS:
            found = None if name == "unit_id" else column_named(name, known)
            cells = rows[table.names.index(found) if found else unit]
            values = cells.dropna().unique().tolist()
            kept = selected_rows(values, dict.fromkeys(known, values), {name: wanted})
            rows = rows[cells.isin([values[index] for index in kept])]
    return replace(table, rows=rows)


def _without_unsorted(table: Table, unit: int, options: ReadOptions) -> Table:
    """Plexon's exports, known by their header, keep a channel's unsorted spikes as unit 0."""
    heads = {word for name in table.names for word in words_of(name)[:1]}
    is_plexon = table.names[unit].lower() == "unit" and {"channel", "timestamp"} <= heads
    if not is_plexon or column_named("unit", options.select or {}) or options.columns:
        return table
    units = labels_of(table, unit)
    unsorted = np.array([*(value in _PLEXON_UNSORTED for value in units.values), False])
    if not unsorted.any() or unsorted[:-1].all():
        return table
    notes.warn(
        f"{unsorted[units.codes].sum():,} spikes are left out, since Plexon's exports give the "
        "unit 0 to unsorted spikes and -1 or 255 to invalid ones. To keep them, list all the "
        f"units wanted, as in select={{{table.names[unit]!r}: [0, 1, 2]}}."
    )
    return replace(table, rows=table.rows[~unsorted[units.codes]])
