"""Nulls: ways to redraw the events of held-out blocks without the timing between units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._jit import kernel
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
Null = Callable[[Events, Sample, np.ndarray, np.random.Generator], Draw]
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
    sizes = np.diff(ranges[:, 0], append=ranges[-1, 1])
    return np.repeat(np.arange(len(ranges), dtype=np.int32), sizes).take(bins - ranges[0, 0])


def local_shift(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """Shift each unit on its own in each block, within a window's length, round the block's end.

    A unit keeps its bursts, bouts and rhythm. Its range of shifts is placed at random around
    zero, once for all surrogates, so that the observed data is one of them and not their centre.
    """
    home = _home(blocks, sample.bin)
    opens = (np.diff(home, prepend=-1) != 0) | (np.diff(sample.unit, prepend=-1) != 0)
    group, low = np.cumsum(opens) - 1, blocks[home, 0].astype(np.int32)
    size = np.diff(blocks).ravel().astype(np.int32)[home]
    span = events.window
    observed = rng.integers(span, size=opens.sum())
    group_size = size[opens]

    def draw(source: np.random.Generator) -> Sample:
        shifts = (source.integers(span, size=observed.size) - observed) % group_size
        bins = shifts.astype(np.int32).take(group)
        bins += sample.bin
        bins -= size * (bins >= low + size)
        return sample._replace(bin=bins)

    return draw


def population_dealing(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """Within each window, give each event the time of one drawn from the pooled population."""
    windows = cut(blocks, events.window)[0]
    columns = expand(blocks[:, 0], blocks[:, 1] - blocks[:, 0]).astype(np.int32)
    tickets = np.ceil(2 * events.column_total[columns]).astype(np.int64)
    pool = np.repeat(columns, np.maximum(tickets, np.diff(events.column_start)[columns] > 0))
    limits, home = np.searchsorted(pool, windows.astype(np.int32)), _home(windows, sample.bin)
    first, size = limits[:, 0].take(home), np.diff(limits).take(home)

    def draw(source: np.random.Generator) -> Sample:
        chance = source.random(size.size)
        return sample._replace(bin=deal(sample.row_start, pool, first, size, chance, events.n_bins))

    return draw


@kernel
def deal(
    row_start: np.ndarray,
    pool: np.ndarray,
    first: np.ndarray,
    size: np.ndarray,
    chance: np.ndarray,
    n_bins: int,
) -> np.ndarray:
    """A bin from each event's part of the pool; if its unit already has it, a few more tries."""
    bins, holder = np.empty(chance.size, np.int32), np.full(n_bins, -1, np.int16)
    for unit in range(row_start.size - 1):
        for event in range(row_start[unit], row_start[unit + 1]):
            place = chance[event]
            for _ in range(8):
                bins[event] = pool[first[event] + int(place * size[event])]
                if holder[bins[event]] != unit:
                    break
                place = (place + 0.618034) % 1
            holder[bins[event]] = unit
    return bins


def unit_shuffle(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """The paper's null: permute each unit's bins over the whole of the blocks."""
    columns = expand(blocks[:, 0], blocks[:, 1] - blocks[:, 0]).astype(np.int32)
    sizes, unit = np.diff(sample.row_start), sample.unit

    def draw(source: np.random.Generator) -> Sample:
        moved = [source.choice(columns, size, replace=False) for size in sizes[sizes > 0]]
        return _sorted(sample, unit, np.concatenate([columns[:0], *moved]))

    return draw


def trial_shuffle(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """Permute each unit's trials (the blocks), keeping the time since a trial's start.

    What comes after the end of the shortest trial has no place in every trial, and stays.
    """
    trial = _home(blocks, sample.bin)
    offset, unit = sample.bin - blocks[trial, 0], sample.unit
    movable = offset < np.diff(blocks).min()
    present, row = np.unique(unit, return_inverse=True)

    def draw(source: np.random.Generator) -> Sample:
        starts = source.permuted(np.tile(blocks[:, 0], (present.size, 1)), axis=1)
        return _sorted(sample, unit, np.where(movable, starts[row, trial] + offset, sample.bin))

    return draw


def _sorted(sample: Sample, unit: np.ndarray, bins: np.ndarray) -> Sample:
    order = np.argsort((unit << 32) + bins, kind="stable")
    return Sample(sample.row_start, bins[order].astype(np.int32), sample.weight[order])


NULLS: dict[str, Null] = {
    "local_shift": local_shift,
    "unit_shuffle": unit_shuffle,
    "trial_shuffle": trial_shuffle,
}
