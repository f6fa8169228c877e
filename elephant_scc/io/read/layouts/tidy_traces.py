"""A table with a row for each cell and frame, which looks much like a table of spikes."""

import re
from dataclasses import replace
from typing import Any

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import all_whole
from ..names import further_roles, meaning_of, names_time, words_of
from ..options import ReadOptions
from ..tables import Table
from ..text import parse_numbers
from ..to_neo import selected_signal, split_by_unit
from .frames import are_frame_times, timed_frames
from .table_cells import Labels, combined, is_constant, labels_of, trial_ids, value_for_each

MINISCOPE_RATE = 30.0
_FEWEST_FRAMES = 10
_FILLED = 0.75  # Of all pairs of cell and time. Spikes fill far fewer, and two planes fill half.
_REPEATS = ("trial", "block", "session")
_DECONVOLVED = re.compile(r"\b(s|spks|spikes?|deconv(olved)?|events|counts?)\b")


def from_tidy(
    table: Table,
    roles: tuple[int, int],
    ids: list[Any],
    units: Labels,
    times: np.ndarray,
    time_unit: str | None,
    options: ReadOptions,
) -> Any | None:
    """A signal, or a list of them for trials. None if the rows are spikes.

    The rows are frames if a further column holds numbers and every cell has rows at the same
    evenly spaced times. `roles` has the positions of the unit and the time column.
    """
    others = [index for index in table.rows if index not in roles]
    if not others or not _is_evenly_timed(times[units.codes == np.bincount(units.codes).argmax()]):
        return None
    asked = further_roles(options.columns, table.names)[1]
    by_trial = [index for index in others if meaning_of(table.names[index]) in _REPEATS]
    by_trial = [i for i in by_trial if len(labels_of(table, i).values) > 1]
    trials = combined([labels_of(table, index) for index in by_trial]) if by_trial else None
    runs_on = trials is None or len(np.unique(times)) * len(ids) >= len(times)
    parts = [np.arange(len(times))]
    if trials and not runs_on:
        parts = split_by_unit(trials.codes, parts[0], limits.check_trains)[1]
    found = (_frames_of(units.codes[rows], times[rows], len(ids)) for rows in parts)
    frames = [own for own in found if own is not None]
    if len(frames) < len(parts):
        return None
    measured = [i for i in others if i not in by_trial and _is_measured(table, i, units, times)]
    if not measured:
        return None
    is_shared = all(is_shared for _, _, is_shared in frames)
    if not is_shared and all(meaning_of(table.names[index]) == "measure" for index in measured):
        return None
    value = _value_column(table, roles, measured, asked)
    if len(parts) > 1:
        _refuse_trials(table, by_trial, options)
    name, clock = table.names[value] or f"column {value}", table.names[roles[1]]
    if (table.names[roles[0]], clock) == ("unit_id", "frame") and {"S", "C"} & {*table.names}:
        options = assume_miniscope_rate(options)
    columns = {
        table.names[index]: value_for_each(table, index, units)
        for index in others
        if table.names[index] and index != value and is_constant(table, index, units)
    }
    select = options.select or {}
    options = replace(options, select={k: select[k] for k in select if k in ("unit_id", *columns)})
    numbers = parse_numbers(table.rows[value])[0]
    signals: list[neo.AnalogSignal] = []
    for rows, (stamps, slots, _) in zip(parts, frames, strict=True):
        limits.check_values(len(stamps) * len(ids))
        values = np.full((len(stamps), len(ids)), np.nan)
        values[slots, units.codes[rows]] = numbers[rows]
        if not is_shared:  # Planes are imaged in turn, so the last frame may lack some.
            whole = len(stamps) - int(np.isnan(values[-1]).any())
            values, stamps = values[:whole], stamps[:whole]
        grid = timed_frames(values, stamps, clock, time_unit, options)
        signals.append(
            selected_signal(grid.values, ids, grid.rate, name, options, columns, grid.start)
        )
    notes.describe(f"{name!r} as frames at {grid.rate:g} Hz, with a row for each cell and frame")
    if trials is None or runs_on:
        return signals[0]
    for signal, rows, trial in zip(signals, parts, trial_ids(trials), strict=True):
        signal.annotate(**{table.names[i]: table.rows[i].iloc[rows[0]] for i in by_trial})
        signal.annotate(trial_id=trial)
    return [[signal] for signal in signals]


def assume_miniscope_rate(options: ReadOptions) -> ReadOptions:
    """Minian counts frames, and saves no rate."""
    if options.sampling_rate is not None:
        return options
    notes.warn(
        f"Minian saves no frame rate, so a Miniscope's usual {MINISCOPE_RATE:g} Hz is assumed. If "
        "the video had another, give it as sampling_rate."
    )
    return replace(options, sampling_rate=MINISCOPE_RATE)


def _is_evenly_timed(times: np.ndarray) -> bool:
    distinct = np.unique(times[:100_000])
    return len(distinct) >= _FEWEST_FRAMES and are_frame_times(distinct)


def _frames_of(
    units: np.ndarray, times: np.ndarray, n_units: int
) -> tuple[np.ndarray, np.ndarray, bool] | None:
    """The time of each frame, the frame of each row, and whether all cells share these times.

    None unless the rows fill most of a grid of cells and frames.
    """
    stamps, slots = np.unique(times, return_inverse=True)
    if len(times) > _FILLED * len(stamps) * n_units:
        counts = np.unique(slots * np.int64(n_units) + units, return_counts=True)[1]
        if counts.max() == 1:
            return stamps, slots, True
        if counts.min() == counts.max():
            raise ValueError(
                f"It has {counts[0]} rows for each cell and time, so it seems to hold several "
                "traces of each cell. Keep one with select, or call the column that tells them "
                "apart trial."
            )
        return None
    sizes = np.bincount(units, minlength=n_units)
    if np.ptp(sizes) > 1:
        return None
    order = np.lexsort((times, units))
    slots[order] = np.arange(len(times)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    stamps = np.sort(times[units == sizes.argmax()])
    is_in_step = len(stamps) > 1 and np.abs(times - stamps[slots]).max() < np.diff(stamps).mean()
    return (stamps, slots, False) if is_in_step else None


def _is_measured(table: Table, index: int, units: Labels, times: np.ndarray) -> bool:
    """Whether a column holds numbers that depend on both the cell and the time, and is no count
    of the rows."""
    numbers = parse_numbers(table.rows[index], strict=False)[0]
    counts_rows = all_whole(numbers) and len(np.unique(numbers)) == len(numbers)
    if np.isnan(numbers).mean() > 0.5 or counts_rows:
        return False
    distinct, frames = np.unique(times, return_inverse=True)
    if names_time(table.names[index]) and len(table.names[index]) > 1:
        return False
    by_time = Labels(list(distinct), frames)
    depends_on_cell = len(distinct) == len(times) or not is_constant(table, index, by_time)
    return depends_on_cell and not is_constant(table, index, units)


def _value_column(
    table: Table, roles: tuple[int, int], measured: list[int], asked: list[int]
) -> int:
    named = [index for index in asked if index in measured]
    if len(named) == 1 or len(measured) == 1:
        return (named or measured)[0]
    shown = [table.names[index] or index for index in (*roles, *measured)]
    likely = [i for i in measured if _DECONVOLVED.search(" ".join(words_of(table.names[i])))]
    advice = f"Name one third in columns, as in columns={(*shown[:2], shown[-1])!r}."
    if len(likely) != 1:
        raise ValueError(
            f"It has a row for each cell and frame, and {listed(shown[2:])} could each be the "
            f"trace. {advice}"
        )
    notes.warn(f"Of the traces {listed(shown[2:])}, {table.names[likely[0]]!r} is read. {advice}")
    return likely[0]


def _refuse_trials(table: Table, by_trial: list[int], options: ReadOptions) -> None:
    names = [table.names[index] for index in by_trial]
    sessions = [name for name in names if meaning_of(name) == "session"]
    if sessions or options.purpose.want is not None:
        raise ValueError(
            f"Its frames start again for each {(sessions or names)[-1]!r}, so they are not one "
            "signal. Keep one with select"
            + ("." if sessions else ", or give the file to detect_motifs.")
        )
    notes.add(f"Each value of {listed(names)} is a trial with a clock of its own.")
