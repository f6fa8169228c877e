"""The one path from a table of spikes to spike trains, continuous or in trials."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import Clock, all_whole, padding_of, seconds_per_step, warn_of_restarts
from ..names import further_roles, meaning_of, usual_time_unit, words_of
from ..options import ReadOptions
from ..selection import column_named, selected_rows
from ..tables import Table
from ..text import parse_numbers
from ..to_neo import (
    from_unit_times,
    kept_units,
    make_trials,
    precision_column,
    split_by_unit,
    well_of,
)
from .table_cells import (
    Labels,
    combined,
    is_constant,
    labels_of,
    times_of,
    trial_ids,
    units_of,
    value_for_each,
)
from .tidy_traces import from_tidy

_PLEXON_UNSORTED = (0, -1, 255)
_SILENT_SPIKES = 15  # A trial that lacks this many spikes at its end had ended by then.


@dataclass(frozen=True)
class Trials:
    labels: Labels
    own_clocks: bool


def table_of(columns: dict[str, np.ndarray]) -> Table:
    """Vectors of one length as a table."""
    import pandas as pd

    def native(values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "S" or values.dtype == np.float16:
            return values.ravel().astype(object if values.dtype.kind == "S" else np.float32)
        return values.ravel().astype(values.dtype.newbyteorder("="), copy=False)

    rows = pd.DataFrame(dict(enumerate(map(native, columns.values()))), copy=False)
    return Table(rows, list(columns))


def from_table(table: Table, unit: int, time: int, options: ReadOptions, clock: Clock) -> Any:
    """A list of spike trains, or one such list for each trial. A signal if its rows are frames."""
    limits.check_spikes(len(table.rows))
    if not len(table.rows):
        raise ValueError("It holds no spikes. Check that it is the sorted recording.")
    table = _without_unsorted(_selected(_with_wells(table, unit), unit, options), unit, options)
    times, written = times_of(table, time)
    padding = padding_of([times])
    if padding is not None:
        table, times = replace(table, rows=table.rows[times != padding]), times[times != padding]
        limits.check_units(min(len(times), 1))
    sites, named_trials = further_roles(options.columns, table.names)
    meanings = {i: meaning_of(name) for i, name in enumerate(table.names) if i not in (unit, time)}
    if options.columns is not None:
        meanings |= {index: None for index, meaning in meanings.items() if meaning == "block"}
    meanings |= dict.fromkeys(sites, "site") | dict.fromkeys(named_trials, "trial")
    ids, units = _units(table, unit, meanings, sites, options)
    usual = usual_time_unit(table.names, unit, time)
    clock = replace(clock, unit=written or clock.unit, usual_unit=usual)
    signal = from_tidy(table, (unit, time), ids, units, times, clock.unit or usual, options)
    if signal is not None:
        return signal
    trials = _find_trials(table, meanings, times, units, options.purpose.one_clock)
    by_unit, by_trial = _further_columns(table, meanings, times, units, trials, options)
    stored = times.astype(np.float32) if table.rows[time].dtype == np.float32 else times
    # The other conditions have picked their rows already.
    select = options.select or {}
    of_units = {name: select[name] for name in select if column_named(name, ["unit_id", *by_unit])}
    options = replace(options, select=of_units)
    if trials is None:
        own = split_by_unit(units.codes, stored)[1]
        return from_unit_times(ids, own, options, clock, columns=by_unit)
    return _in_trials(ids, units, stored, trials, clock, (by_unit, by_trial), options)


def _with_wells(table: Table, unit: int) -> Table:
    """Add the column `well` if the units are named as the electrodes of a plate."""
    cells = table.rows[unit]
    if not well_of(cells.iloc[0]) or column_named("well", table.names):
        return table
    rows = table.rows.copy(deep=False)
    rows[len(table.names)] = cells.map({cell: well_of(cell) for cell in cells.unique()})
    return replace(table, rows=rows, names=[*table.names, "well"])


def _selected(table: Table, unit: int, options: ReadOptions) -> Table:
    """The rows that `select` keeps by the table's own columns."""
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


def _units(
    table: Table,
    unit: int,
    meanings: dict[int, str | None],
    named_sites: list[int],
    options: ReadOptions,
) -> tuple[list[Any], Labels]:
    """The ids, and the unit of each row. A site on which numbers recur is part of the id."""
    units = units_of(table, unit)
    if -1 in units.values:
        notes.warn(
            "Unit -1 is read as a cell, but sorters give that number to the spikes of no cell. "
            "If so, leave it out with select."
        )
    sites, parts = [], [units]
    wide_first = sorted(meanings, key=lambda index: meanings[index] != "site")
    for index in (i for i in wide_first if meanings[i] in ("site", "contact")):
        if index not in named_sites and is_constant(table, index, combined(parts)):
            continue
        name = table.names[index]
        if options.columns is not None and index not in named_sites:
            notes.warn(
                f"The same unit appears with more than one {name!r}, and is pooled as columns "
                f"asks. For separate cells, give the unit as '{name}+{table.names[unit]}'."
            )
            continue
        sites.append(name)
        parts.insert(-1, labels_of(table, index))
        sentence = f"Unit numbers recur for each {name!r}, which is part of the id."
        if index in named_sites or _numbers_restart(units, parts[-2]):
            notes.add(sentence)
        else:
            notes.warn(
                f"{sentence} If it only tells where each spike was largest, pool them by giving "
                "columns."
            )
    if not sites:
        return units.values, units
    units = combined(parts)
    limits.check_units(len(units.values))
    return [_joined_id([*sites, "unit"], values) for values in units.values], units


def _numbers_restart(units: Labels, sites: Labels) -> bool:
    """Whether some unit's number is on most sites, as when each is sorted on its own."""
    pairs = combined([units, sites])
    return bool(2 * np.bincount(units.codes[pairs.first_rows()]).max() > len(sites.values))


def _joined_id(names: list[str], values: tuple[Any, ...]) -> str:
    """As "t2u1" for unit 1 of tetrode 2."""
    if all(isinstance(value, int) for value in values):
        letters = [(words_of(name) or ["s"])[-1 if "spike" in name else 0][0] for name in names]
        return "".join(f"{letter}{value}" for letter, value in zip(letters, values, strict=True))
    return "_".join(map(str, values))


def _further_columns(
    table: Table,
    meanings: dict[int, str | None],
    times: np.ndarray,
    units: Labels,
    trials: Trials | None,
    options: ReadOptions,
) -> tuple[dict[str, list[Any]], dict[str, list[Any]]]:
    """The columns that describe units, and those that describe trials. Of the others, any that
    could tell cells or trials apart stops the reading."""
    by_unit, by_trial, unused = {}, {}, []
    for index, meaning in meanings.items():
        name, within = table.names[index], trials.labels if trials else None
        if is_constant(table, index, units):
            by_unit[name] = value_for_each(table, index, units)
        elif within and is_constant(table, index, within):
            by_trial[name] = value_for_each(table, index, within)
        else:
            unused.append(name)
            asked = options.columns is not None or column_named(name, options.select or {})
            if meaning is None and not asked and _splits_rows(table, index, times, within):
                shown = name or index
                raise ValueError(
                    f"{shown!r} gives each spike a label whose meaning is unknown, and ignoring it "
                    "could pool cells or stack trials. Say what it is with columns (--columns in "
                    f"the command): ('{shown}+unit', 'time') if it is part of the unit, ('unit', "
                    f"'time', {shown!r}) if it is the trial, or ('unit', 'time') to ignore it, "
                    "with your own names for unit and time."
                )
    if any(unused):
        notes.add(f"Columns not used: {listed(filter(None, unused), 8)}.")
    by_unit.pop("", None)
    by_trial.pop("", None)
    return by_unit, by_trial


def _splits_rows(table: Table, index: int, times: np.ndarray, within: Labels | None) -> bool:
    """Whether a column holds labels, not measures or flags, that are interleaved in time."""
    codes, distinct = table.rows[index].factorize()
    if len(codes) < 30 or 3 * len(distinct) > len(codes):
        return False
    if {str(value).lower() for value in distinct[:3]} <= {"true", "false", "yes", "no"}:
        return False
    numbers = parse_numbers(distinct.to_series().astype(str), strict=False)[0]
    if not all_whole(numbers) and 20 * len(distinct) > len(codes):
        return False
    return _are_interleaved(codes, times, within)


def _in_trials(
    ids: list[Any],
    units: Labels,
    stored: np.ndarray,
    trials: Trials,
    clock: Clock,
    columns: tuple[dict[str, list[Any]], dict[str, list[Any]]],
    options: ReadOptions,
) -> Any:
    kept, by_unit = kept_units(ids, columns[0], options)
    n_trials = len(trials.labels.values)
    limits.check_trains(len(kept) * n_trials)
    order = np.lexsort((trials.labels.codes, units.codes))
    cuts = np.cumsum(np.bincount(units.codes))[:-1]
    times, codes = np.split(stored[order], cuts), np.split(trials.labels.codes[order], cuts)
    step = seconds_per_step(times, clock, options, n_trials if trials.own_clocks else 1)
    length = float(stored.max()) - float(stored.min())
    in_a_row = [own + trial * (2 * length) for own, trial in zip(times, codes, strict=True)]
    warn_of_restarts(in_a_row, length)
    stated = None if clock.span is None else (clock.span[0] * step, clock.span[1] * step)
    spans = _trial_spans(trials, stored.astype(np.float64) * step, stated)
    return make_trials(
        [ids[row] for row in kept],
        [times[row].astype(np.float64) * step for row in kept],
        [codes[row] for row in kept],
        spans,
        by_unit | precision_column([times[row] for row in kept], step),
        columns[1] | {"trial_id": trial_ids(trials.labels)},
    )


def _find_trials(
    table: Table,
    meanings: dict[int, str | None],
    times: np.ndarray,
    units: Labels,
    one_clock: bool,
) -> Trials | None:
    """The trials that the further columns make, if there are several.

    With `one_clock`, trials whose times run on are not told apart.
    """
    _refuse_sessions(table, [i for i, meaning in meanings.items() if meaning == "session"], times)
    parts = {i: labels_of(table, i) for i, meaning in meanings.items() if meaning == "trial"}
    # Trial numbers often start again in each block or condition.
    for index in (i for i, meaning in meanings.items() if meaning == "block"):
        within = combined(list(parts.values())) if parts else None
        if not is_constant(table, index, units):
            block = labels_of(table, index)
            if _are_interleaved(block.codes, times, within):
                parts = {index: block, **parts}
                notes.warn(
                    f"Spikes with different values of {table.names[index]!r} mingle in time, so "
                    "its values are taken for separate trials. If they share one clock, confirm "
                    "that by giving columns."
                )
    if not parts or len((labels := combined(list(parts.values()))).values) < 2:
        return None
    names = listed(table.names[index] for index in parts)
    missing = np.any([part.codes < 0 for part in parts.values()], axis=0)
    ends = _ends(labels, times)
    if _start_together(ends):
        if missing.any():
            raise ValueError(
                f"{table.place(missing.argmax())} has nothing under {names}, and its time is on "
                "the clock of some trial. Correct or delete it."
            )
        notes.add(f"Each value of {names} is a trial with a clock of its own.")
        return Trials(labels, own_clocks=True)
    ends = ends[np.argsort(ends[:, 0])]
    if one_clock or missing.any() or (ends[1:, 0] <= ends[:-1, 1]).any():
        notes.add(f"The times run on across {names}, and are read as one recording.")
        return None
    notes.add(f"Each value of {names} is a trial, from its first spike to its last.")
    return Trials(labels, own_clocks=False)


def _are_interleaved(codes: np.ndarray, times: np.ndarray, within: Labels | None) -> bool:
    """Whether the codes alternate in time, as they cannot if each stands for a period."""
    outer = np.zeros(len(codes), dtype=np.int8) if within is None else within.codes
    order = np.lexsort((times, outer))
    switches = (np.diff(codes[order]) != 0) & (np.diff(outer[order]) == 0)
    shares = np.bincount(codes + 1) / len(codes)
    n_pairs = len(np.unique(outer * np.int64(len(shares)) + codes + 1))
    unavoidable = n_pairs - (1 if within is None else len(within.values))
    return bool(switches.sum() - unavoidable > 0.2 * len(codes) * (1 - (shares**2).sum()) > 0)


def _trial_spans(
    trials: Trials, times: np.ndarray, stated: tuple[float, float] | None
) -> np.ndarray:
    """The start and stop of each trial, in seconds like `times` and `stated`."""
    ends = _ends(trials.labels, times)
    if not trials.own_clocks:
        return np.column_stack([ends[:, 0], np.maximum(ends[:, 1], ends[:, 0] + 1e-6)])
    first, last = float(times.min()), float(times.max())
    if stated is not None and stated[0] <= first and last <= stated[1]:
        return np.tile(stated, (len(ends), 1))
    digits = 1 - math.floor(math.log10(max(last - first, 1e-6)))
    start = min(math.floor(first * 10**digits) / 10**digits, first)
    stop = max(math.ceil(last * 10**digits) / 10**digits, last)
    rates = np.bincount(trials.labels.codes) / np.maximum(ends[:, 1] - start, 1e-9)
    short = (last - ends[:, 1]) * np.median(rates) > _SILENT_SPIKES
    notes.add(
        f"Trials are taken to run from {start:g} s to {stop:g} s"
        + (f", but {short.sum()} end early, at their last spike." if short.any() else ".")
    )
    stops = np.where(short, np.maximum(ends[:, 1], start + 1e-6), stop)
    return np.column_stack([np.full(len(ends), start), stops])


def _ends(labels: Labels, times: np.ndarray) -> np.ndarray:
    """The first and last time of each label."""
    import pandas as pd

    known = labels.codes >= 0
    return pd.Series(times[known]).groupby(labels.codes[known]).agg(["min", "max"]).to_numpy()


def _start_together(ends: np.ndarray) -> bool:
    """Whether the spans cover the same time over and over. One wide span, such as that of a
    label for the pauses, does not make them so."""
    lengths = np.sort(ends[:, 1] - ends[:, 0])
    ends = ends[np.argsort(ends[:, 0])]
    overlapping = np.mean(ends[1:, 0] < ends[:-1, 1]) if len(ends) > 1 else 0
    return bool(overlapping > 0.5 and lengths.sum() > 1.1 * np.ptp(ends)) or bool(
        lengths[:-1].sum() > 2 * np.ptp(ends)
    )


def _refuse_sessions(table: Table, columns: list[int], times: np.ndarray) -> None:
    for index in columns:
        ends = _ends(labels_of(table, index), times)
        ends = ends[np.argsort(ends[:, 0])]
        if (ends[1:, 0] < ends[:-1, 1]).any():
            name = table.names[index]
            raise ValueError(
                f"Its times start again for each {name!r}, so they are not on one clock. Keep one "
                "with select. If these are trials of the same cells, say so with "
                f"columns=(unit, time, {name!r})."
            )
