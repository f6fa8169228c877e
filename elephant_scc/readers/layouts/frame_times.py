"""Frames that each carry a time, on a regular grid."""

import numpy as np

from ...core import limits


def on_grid(values: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, float]:
    """The frames on a regular grid, with NaN where imaging paused, and the grid's rate."""
    steps = np.diff(stamps)
    if len(stamps) != len(values) or not len(steps) or not (steps > 0).all():
        raise ValueError(
            f"The series has {len(values):,} frames and needs as many rising timestamps; its "
            f"{len(stamps):,} timestamps are not that. Write the file again."
        )
    pause = steps > 1.5 * np.median(steps)
    period = steps[~pause].mean()
    run = np.r_[0, np.cumsum(pause)]
    firsts = np.flatnonzero(np.r_[True, pause])
    slots = np.round((stamps[firsts] - stamps[0]) / period)[run] + np.arange(len(run)) - firsts[run]
    if not np.abs(stamps[0] + slots * period - stamps).max() <= period or 0 in np.diff(slots):
        raise ValueError(
            "The timestamps of the series stray more than a frame from a steady rate. Resample "
            "it and pass a neo.AnalogSignal."
        )
    if slots[-1] + 1 == len(values):
        return values, float(1 / period)
    limits.check_values(int(slots[-1] + 1) * values.shape[1])
    grid = np.full(
        (int(slots[-1]) + 1, values.shape[1]), np.nan, dtype=np.result_type(values, np.float32)
    )
    grid[slots.astype(np.int64)] = values
    return grid, float(1 / period)
