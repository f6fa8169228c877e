"""Frames that each carry a time, on a regular grid.

A stamp that came late is followed by stamps that are on time again. After a lost frame, all later
stamps stay behind. So only a delay that lasts is a gap.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import all_whole
from ..names import names_time, stated_time_unit
from ..options import SECONDS_PER_UNIT, ReadOptions
from ..to_neo import selected_signal

_CATCH_UP = 30  # Frames within which the stamps must be on time again, as after a stalled camera.
_JITTER = 0.25  # Of a frame. Smaller changes in the delay are the clock's noise.
_MOST_OFF = 0.2  # If a larger share of the stamps is off time, it is the rate that is unsteady.
_SLOWEST = 0.2  # Hertz. Imaging that seems slower than this is timed in milliseconds.
_FEWEST_FRAMES = 30  # A shorter column may rise evenly by chance, unless it is named as time.


class Grid(NamedTuple):
    values: np.ndarray
    """Time x unit, with NaN where frames were lost or imaging paused."""
    rate: float
    start: float


def on_grid(values: np.ndarray, stamps: np.ndarray) -> Grid:
    """The frames at a steady rate, from their times in seconds."""
    unknown = ~np.isfinite(stamps)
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


def clock_columns(values: np.ndarray, labels: Sequence[Any] | None = None) -> list[int]:
    """The columns that rise evenly, as no cell's activity does, with the best clock first.

    There are none if most columns rise, as those of spike times do.
    """
    head = values[:1000].astype(np.float64)
    names = [""] * head.shape[1] if labels is None else list(map(str, labels))
    rising = np.flatnonzero((head[1:] > head[:-1]).sum(axis=0) > 0.8 * (len(head) - 1))
    named = [index for index in rising if names_time(names[index])]
    if len(head) < _FEWEST_FRAMES or 2 * (len(rising) - len(named)) > len(names):
        rising = np.array(named, dtype=np.int64)
    clocks = [int(index) for index in rising if are_frame_times(values[:, index])]

    def rank(index: int) -> tuple[bool, bool, bool]:
        unit = stated_time_unit(names[index])
        is_time = unit != "samples" and (index in named or not all_whole(head[:, index]))
        return is_time, index in named, unit is not None

    return sorted(clocks, key=rank, reverse=True) if len(names) - len(clocks) > 1 else []


def from_frames(
    values: np.ndarray,
    clocks: list[int],
    labels: Sequence[Any] | None,
    name: str,
    options: ReadOptions,
    unit: str | None = None,
    columns: Mapping[str, Sequence[Any]] | None = None,
) -> neo.AnalogSignal:
    """The other columns as a signal. `columns` describes all columns, the clocks included."""
    options.allow("a table of frames", "table", "time_unit", "unit_axis")
    shown = [f"column {i}" if labels is None else str(labels[i]) for i in clocks]
    cells = np.delete(np.arange(values.shape[1]), clocks).tolist()
    unit = stated_time_unit(shown[0]) or unit
    grid = timed_frames(values[:, cells], values[:, clocks[0]], shown[0], unit, options)
    notes.describe(f"{name!r} as frames at {grid.rate:g} Hz, timed by {shown[0]!r}")
    if len(clocks) > 1:
        notes.add(f"Not read as cells, since they rise evenly as well: {listed(shown[1:])}.")
    ids = None if labels is None else [labels[index] for index in cells]
    described = {key: [own[index] for index in cells] for key, own in (columns or {}).items()}
    return selected_signal(grid.values, ids, grid.rate, name, options, described, grid.start)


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
