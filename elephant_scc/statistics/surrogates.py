"""Nulls: ways to redraw the events of held-out blocks without the timing between units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..solver.events import Events
from ..solver.ranges import cut, expand


class Sample(NamedTuple):
    """Events of some units, listed by unit. Within a unit they are in order of block."""

    row_start: np.ndarray  # one entry for every unit of the recording, and one more
    bin: np.ndarray
    weight: np.ndarray

    @property
    def unit(self) -> np.ndarray:
        return np.repeat(np.arange(self.row_start.size - 1), np.diff(self.row_start))


Draw = Callable[[np.random.Generator], Sample]
Null = Callable[[Events, Sample, np.ndarray], Draw]
"""Given all events, a sample of them and the blocks that it covers, a source of surrogates."""


def make_sample(
    n_units: int, rows: dict[int, tuple[np.ndarray, np.ndarray]], blocks: np.ndarray
) -> Sample:
    """The part of each unit's sorted (bins, weights) that lies in the blocks."""
    sizes, bins, weights = np.zeros(n_units + 1, np.int64), [], []
    for unit in sorted(rows):
        limits = np.searchsorted(rows[unit][0], blocks.astype(np.int32))
        index = expand(limits[:, 0], limits[:, 1] - limits[:, 0])
        sizes[unit + 1] = index.size
        bins.append(rows[unit][0][index])
        weights.append(rows[unit][1][index])
    return Sample(np.cumsum(sizes), np.concatenate(bins, dtype=np.int32), np.concatenate(weights))


def observed_sample(events: Events, units: np.ndarray, blocks: np.ndarray) -> Sample:
    rows = {unit: slice(*events.row_start[unit : unit + 2]) for unit in units}
    pairs = {unit: (events.bin[row], events.weight[row]) for unit, row in rows.items()}
    return make_sample(events.n_units, pairs, blocks)


def _home(ranges: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The range that holds each bin."""
    return np.searchsorted(ranges[:, 0], bins, side="right") - 1


def window_rotation(events: Events, sample: Sample, blocks: np.ndarray) -> Draw:
    """Rotate each unit on its own within fixed, motif-long windows."""
    windows = cut(blocks, events.window)[0].astype(np.int32)
    home = _home(windows, sample.bin)
    opens = (np.diff(home, prepend=-1) != 0) | (np.diff(sample.unit, prepend=-1) != 0)
    group, stop = np.cumsum(opens) - 1, windows[home, 1]
    size = stop - windows[home, 0]
    group_size = size[opens]

    def draw(rng: np.random.Generator) -> Sample:
        bins = (rng.random(group_size.size) * group_size).astype(np.int32).take(group)
        bins += sample.bin
        bins -= size * (bins >= stop)
        return sample._replace(bin=bins)

    return draw


def population_dealing(events: Events, sample: Sample, blocks: np.ndarray) -> Draw:
    """Within each window, give each event the time of one drawn from the pooled population."""
    windows = cut(blocks, events.window)[0]
    columns = expand(blocks[:, 0], blocks[:, 1] - blocks[:, 0]).astype(np.int32)
    tickets = np.ceil(4 * events.column_total[columns]).astype(np.int64)
    pool = np.repeat(columns, np.maximum(tickets, np.diff(events.column_start)[columns] > 0))
    limits = np.searchsorted(pool, windows.astype(np.int32))[_home(windows, sample.bin)]
    first, size = limits[:, 0].copy(), limits[:, 1] - limits[:, 0]

    def draw(rng: np.random.Generator) -> Sample:
        return sample._replace(
            bin=pool.take(first + (rng.random(size.size) * size).astype(np.int64))
        )

    return draw


def unit_shuffle(events: Events, sample: Sample, blocks: np.ndarray) -> Draw:
    """The paper's null: permute each unit's bins over the whole of the blocks."""
    columns = expand(blocks[:, 0], blocks[:, 1] - blocks[:, 0]).astype(np.int32)
    sizes, unit = np.diff(sample.row_start), sample.unit

    def draw(rng: np.random.Generator) -> Sample:
        moved = [rng.choice(columns, size, replace=False) for size in sizes[sizes > 0]]
        return _sorted(sample, unit, np.concatenate([columns[:0], *moved]))

    return draw


def trial_shuffle(events: Events, sample: Sample, blocks: np.ndarray) -> Draw:
    """Permute each unit's trials (the blocks), keeping the time since a trial's start.

    What comes after the end of the shortest trial has no place in every trial, and stays.
    """
    trial = _home(blocks, sample.bin)
    offset, unit = sample.bin - blocks[trial, 0], sample.unit
    movable = offset < np.diff(blocks).min()
    present, row = np.unique(unit, return_inverse=True)

    def draw(rng: np.random.Generator) -> Sample:
        starts = rng.permuted(np.tile(blocks[:, 0], (present.size, 1)), axis=1)
        return _sorted(sample, unit, np.where(movable, starts[row, trial] + offset, sample.bin))

    return draw


def _sorted(sample: Sample, unit: np.ndarray, bins: np.ndarray) -> Sample:
    order = np.argsort((unit << 32) + bins, kind="stable")
    return Sample(sample.row_start, bins[order].astype(np.int32), sample.weight[order])


NULLS: dict[str, Null] = {
    "window_rotation": window_rotation,
    "unit_shuffle": unit_shuffle,
    "trial_shuffle": trial_shuffle,
}
