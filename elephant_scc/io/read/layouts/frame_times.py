"""Frames that each carry a time, on a regular grid.

A stamp that came late is followed by stamps that are on time again. After a lost frame, all later
stamps stay behind. So only a delay that lasts is a gap.
"""

from typing import NamedTuple

import numpy as np

from ....core import limits
from .. import notes

_CATCH_UP = 30  # Frames within which the stamps must be on time again, as after a stalled camera.
_JITTER = 0.25  # Of a frame. Smaller changes in the delay are the clock's noise.
_MOST_OFF = 0.2  # If a larger share of the stamps is off time, it is the rate that is unsteady.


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
