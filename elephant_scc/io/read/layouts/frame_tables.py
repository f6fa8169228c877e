"""A matrix of frames in which some columns time or count the frames."""

from collections.abc import Mapping, Sequence
from typing import Any

import neo
import numpy as np

from .. import notes
from ..checks import listed
from ..options import SECONDS_PER_UNIT, ReadOptions
from . import spike_columns
from .frame_times import Grid, are_frame_times, on_grid
from .plausibility import all_whole
from .signals import selected_signal

_SLOWEST = 0.2  # Hertz. Imaging that seems slower than this is timed in milliseconds.
_FEWEST_FRAMES = 30  # A shorter column may rise evenly by chance, unless it is named as time.


def clock_columns(values: np.ndarray, labels: Sequence[Any] | None = None) -> list[int]:
    """The columns that rise evenly, as no cell's activity does, with the best clock first.

    There are none if most columns rise, as those of spike times do.
    """
    head = values[:1000].astype(np.float64)
    names = [""] * head.shape[1] if labels is None else list(map(str, labels))
    rising = np.flatnonzero((head[1:] > head[:-1]).sum(axis=0) > 0.8 * (len(head) - 1))
    named = [index for index in rising if spike_columns.names_time(names[index])]
    if len(head) < _FEWEST_FRAMES or 2 * (len(rising) - len(named)) > len(names):
        rising = np.array(named, dtype=np.int64)
    clocks = [int(index) for index in rising if are_frame_times(values[:, index])]

    def rank(index: int) -> tuple[bool, bool, bool]:
        unit = spike_columns.stated_time_unit(names[index])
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
    unit = spike_columns.stated_time_unit(shown[0]) or unit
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
    stamps = stamps.astype(np.float64)
    if unit and options.time_unit not in (None, unit):
        raise ValueError(
            f"It gives its times in {unit}, but time_unit is {options.time_unit}. Leave "
            "time_unit out, or correct the header."
        )
    unit = unit or options.time_unit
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
