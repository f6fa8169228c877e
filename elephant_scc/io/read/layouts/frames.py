"""Frames that each carry a time, on a regular grid; and tables with a row for each cell and frame.

A stamp that came late is followed by stamps that are on time again. After a lost frame, all later
stamps stay behind. So only a delay that lasts is a gap.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import all_whole
from ..names import meaning_of, names_time, words_of
from ..options import SECONDS_PER_UNIT, ReadOptions
from ..text import parse_numbers
from ..to_neo import Grid, make_signal, split_by_unit
from .timed_rows import Labels, TimedRows, combined, labels_of, trial_ids, value_for_each

_CATCH_UP = 30  # Frames within which the stamps must be on time again, as after a stalled camera.
_JITTER = 0.25  # Of a frame. Smaller changes in the delay are the clock's noise.
_MOST_OFF = 0.2  # If a larger share of the stamps is off time, it is the rate that is unsteady.
_SLOWEST = 0.2  # Hertz. Imaging that seems slower than this is timed in milliseconds.
MINISCOPE_RATE = 30.0
_FEWEST_TIDY = 10  # Frames.
_FILLED = 0.75  # Of all pairs of cell and time. Spikes fill far fewer, and two planes fill half.
_REPEATS = ("trial", "block", "session")
_DECONVOLVED = re.compile(r"\b(s|spks|spikes?|deconv(olved)?|events|counts?)\b")


def on_grid(values: np.ndarray, stamps: np.ndarray) -> Grid:
    """The frames at a steady rate, from their times in seconds."""
    stamps, unknown = stamps.astype(np.float64), ~np.isfinite(stamps)
    if len(stamps) == len(values) and unknown.any():
        notes.add(f"{unknown.sum():,} frames have no finite time, and are left out.")
        values, stamps = values[~unknown], stamps[~unknown]
    steps = np.diff(stamps)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 0.0
    if len(stamps) != len(values) or not (usual > 0 and (steps > -2 * usual).all()):
        raise ValueError(
            f"The series has {len(values):,} frames and needs as many rising timestamps; its "
            f"{len(stamps):,} timestamps are not that. Write the file again."
        )
    period = _rough_period(steps, usual)
    delays = (stamps - stamps[0]) / period - np.arange(len(stamps))
    lasting = _lasting(delays)
    is_off = np.abs(delays - lasting) > 0.5
    is_off &= is_off.mean() <= _MOST_OFF
    pause = _pauses(lasting)
    stamps = np.where(is_off, stamps - (delays - lasting) * period, stamps)
    period = np.diff(stamps)[~pause].mean()
    run = np.r_[0, np.cumsum(pause)]
    firsts = np.flatnonzero(np.r_[True, pause])
    slots = np.round((stamps[firsts] - stamps[0]) / period)[run] + np.arange(len(run)) - firsts[run]
    if not np.abs(stamps[0] + slots * period - stamps).max() <= period or min(np.diff(slots)) < 1:
        raise ValueError(
            "The timestamps of the series stray more than a frame from a steady rate. Resample "
            "it and pass a neo.AnalogSignal."
        )
    if is_off.any():
        notes.add(f"{is_off.sum():,} time stamps are late or early, with no frame lost.")
    if slots[-1] + 1 > len(values):
        limits.check_values(int(slots[-1] + 1) * values.shape[1])
        shape = int(slots[-1]) + 1, values.shape[1]
        grid = np.full(shape, np.nan, dtype=np.result_type(values, np.float32))
        grid[slots.astype(np.int64)] = values
        notes.add(f"{len(grid) - len(values):,} frames are missing, and are gaps.")
        values = grid
    return Grid(values, float(1 / period), float(stamps[0]))


def are_frame_times(values: np.ndarray) -> bool:
    """Whether numbers rise in steps far more even than those between spikes."""
    known = values[np.isfinite(values)].astype(np.float64)
    steps = np.diff(known if len(known) > 0.8 * len(values) else known[:0])
    if not len(steps) or not np.isfinite(steps).all() or not (usual := np.median(steps)) > 0:
        return False
    is_even = np.mean(np.abs(steps / usual - 1) < 0.55) > 0.85
    return bool(is_even and (steps > -2 * usual).all())


def _rough_period(steps: np.ndarray, usual: float) -> float:
    """The mean step where no frame is lost. The median would be off on a coarse clock."""
    in_threes = np.convolve(steps, np.ones(3))[1:-1] / usual
    is_usual = (np.abs(in_threes - 3) < 0.6) & (np.abs(steps / usual - 1) < 0.6)
    return float(steps[is_usual].mean()) if is_usual.any() else usual


def _lasting(delays: np.ndarray) -> np.ndarray:
    """The least delay over the next frames, without the stamps that are early."""
    from scipy.ndimage import minimum_filter1d

    before = np.r_[delays[0], minimum_filter1d(delays, 3, mode="nearest", origin=1)[:-1]]
    on_time = np.where(delays < before - _JITTER, before, delays)
    lasting = minimum_filter1d(on_time, _CATCH_UP, mode="nearest", origin=-(_CATCH_UP // 2))
    # Nothing follows the last stamp, so a delay of less than a frame is taken for lateness.
    if lasting[-1] - lasting[-2] < 1 - _JITTER:
        lasting[-1] = lasting[-2]
    return lasting


def _pauses(delays: np.ndarray) -> np.ndarray:
    """Whether frames are missing after each. A late stamp before a gap splits its rise in two."""
    rises = np.diff(delays)
    pause = rises > 0.5
    ends = np.flatnonzero(np.diff(np.r_[False, rises > _JITTER, False])).reshape(-1, 2)
    for first, last in ends[np.diff(ends).ravel() == 2]:
        total = np.cumsum(rises[first:last])
        lost = np.floor(total + _JITTER)
        lost[-1] = np.floor(total[-1] + 0.5)
        pause[first:last] = np.diff(lost, prepend=0) > 0
    return pause


def timed_frames(
    values: np.ndarray, stamps: np.ndarray, name: str, unit: str | None, options: ReadOptions
) -> Grid:
    """Frames on a grid, from stamps that are times or frame numbers. `unit` is the stated one."""
    stamps, unit = stamps.astype(np.float64), options.unit(unit)
    if unit == "samples" or (unit is None and all_whole(stamps)):
        if unit is None and np.nanmin(np.diff(stamps)) > 1:
            raise ValueError(
                f"The whole numbers in {name!r} may be milliseconds, or count frames of which only "
                "some were kept. Give time_unit='ms', or time_unit='samples' and sampling_rate."
            )
        return on_grid(values, stamps / options.rate(None, f"{name!r} counts frames"))
    grid = on_grid(values, stamps * SECONDS_PER_UNIT[unit or "s"])
    if unit is None and grid.rate < _SLOWEST and options.sampling_rate is None:
        notes.warn(
            f"Read as seconds, {name!r} gives a frame every {1 / grid.rate:.3g} s. If it is in "
            "milliseconds, give time_unit='ms'."
        )
    return grid._replace(rate=options.rate(grid.rate, "its times do not give one"))


def from_tidy(rows: TimedRows, time_unit: str | None) -> Any | None:
    """A signal, or a list of them for trials. None if the rows are spikes.

    The rows are frames if a further column holds numbers and every cell has rows at the same
    evenly spaced times.
    """
    table, names, (ids, codes), times = rows.table, rows.table.names, rows.units, rows.times
    sample = np.unique(times[codes == np.bincount(codes).argmax()][:100_000])
    if not rows.meanings or len(sample) < _FEWEST_TIDY or not are_frame_times(sample):
        return None
    repeats = {i: labels_of(table, i) for i in rows.meanings if meaning_of(names[i]) in _REPEATS}
    repeats = {index: labels for index, labels in repeats.items() if len(labels.values) > 1}
    parts = [np.arange(len(times))]
    if repeats and len(np.unique(times)) * len(ids) < len(times):
        trials = combined(list(repeats.values()))
        parts = split_by_unit(trials.codes, parts[0], limits.check_trains)[1]
    frames = list(filter(None, (_frames_of(codes[own], times[own], len(ids)) for own in parts)))
    measured = [i for i in rows.varying if i not in repeats and _is_measured(rows, i)]
    is_shared = all(is_shared for _, _, is_shared in frames)
    are_measures = all(meaning_of(names[index]) == "measure" for index in measured)
    if len(frames) < len(parts) or not measured or (are_measures and not is_shared):
        return None
    value, options = _value_column(rows, measured), rows.options_for_units()
    if len(parts) > 1:
        shown = [names[index] for index in repeats]
        sessions = [name for name in shown if meaning_of(name) == "session"]
        if sessions or options.purpose.want is not None:
            raise ValueError(
                f"Its frames start again for each {(sessions or shown)[-1]!r}, so they are not one "
                "signal. Keep one with select" + ("." if sessions else ", or use detect_motifs.")
            )
        notes.add(f"Each value of {listed(shown)} is a trial with a clock of its own.")
    if (names[rows.unit], names[rows.time]) == ("unit_id", "frame") and {"S", "C"} & {*names}:
        options = assume_miniscope_rate(options)
    name, numbers = names[value] or f"column {value}", parse_numbers(table.rows[value])[0]
    signals = []
    for own, (stamps, slots, _) in zip(parts, frames, strict=True):
        limits.check_values(len(stamps) * len(ids))
        values = np.full((len(stamps), len(ids)), np.nan)
        values[slots, codes[own]] = numbers[own]
        # Planes are imaged in turn, so the last frame may lack some.
        whole = len(stamps) - int(not is_shared and np.isnan(values[-1]).any())
        grid = timed_frames(values[:whole], stamps[:whole], names[rows.time], time_unit, options)
        signals.append(make_signal(grid, ids, name, options, rows.by_unit))
    notes.describe(f"{name!r} as frames at {grid.rate:g} Hz, with a row for each cell and frame")
    if len(parts) == 1:
        return signals[0]
    for signal, own, trial in zip(signals, parts, trial_ids(trials), strict=True):
        signal.annotate(**{names[index]: table.rows[index].iloc[own[0]] for index in repeats})
        signal.annotate(trial_id=trial)
    return [[signal] for signal in signals]


def _is_measured(rows: TimedRows, index: int) -> bool:
    """Whether a column holds numbers that depend on the cell, and is no count of the rows."""
    numbers, name = parse_numbers(rows.table.rows[index], strict=False)[0], rows.table.names[index]
    counts_rows = all_whole(numbers) and len(np.unique(numbers)) == len(numbers)
    if np.isnan(numbers).mean() > 0.5 or counts_rows or (names_time(name) and len(name) > 1):
        return False
    by_time = Labels(*np.unique(rows.times, return_inverse=True))
    return len(by_time.values) == len(numbers) or not value_for_each(rows.table, index, by_time)


def _value_column(rows: TimedRows, measured: list[int]) -> int:
    named, names = [index for index in rows.named_third if index in measured], rows.table.names
    if len(named) == 1 or len(measured) == 1:
        return (named or measured)[0]
    shown = [names[index] or index for index in (rows.unit, rows.time, *measured)]
    likely = [i for i in measured if _DECONVOLVED.search(" ".join(words_of(names[i])))]
    advice = f"Name one third in columns, as in columns={(*shown[:2], shown[-1])!r}."
    if len(likely) != 1:
        raise ValueError(
            f"It has a row for each cell and frame, and {listed(shown[2:])} could each be the "
            f"trace. {advice}"
        )
    notes.warn(f"Of the traces {listed(shown[2:])}, {names[likely[0]]!r} is read. {advice}")
    return likely[0]


def assume_miniscope_rate(options: ReadOptions) -> ReadOptions:
    """Minian counts frames, and saves no rate."""
    if options.sampling_rate is not None:
        return options
    notes.warn(
        f"Minian saves no frame rate, so a Miniscope's usual {MINISCOPE_RATE:g} Hz is assumed. If "
        "the video had another, give it as sampling_rate."
    )
    return replace(options, sampling_rate=MINISCOPE_RATE)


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
