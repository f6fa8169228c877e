"""Nulls: ways to redraw the events of held-out blocks without the timing between units."""

from collections.abc import Callable

import numpy as np

from ..core.jit import kernel
from ..core.ranges import cut, expand
from ..solver.events import Events
from ..solver.listing import skip_to
from .sample import Sample, list_runs

TICKETS_A_TURN = 100_000  # A pool of this size stays in the cache.

Draw = Callable[[np.random.Generator], Sample]
Null = Callable[[Events, Sample, np.ndarray, np.random.Generator], Draw]
"""Given all events, a sample of them and the blocks that it covers, a source of surrogates."""


def local_shift(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """Shift each unit on its own in each block, within a window's length, round the block's end.

    A unit keeps its bursts, bouts and rhythm. Its range of shifts is placed at random around
    zero, once for all surrogates, so that the observed data is one of them and not their centre.
    """
    starts, homes = list_runs(sample, blocks)
    limits, observed = blocks[homes], rng.integers(events.window, size=homes.size)

    def draw(source: np.random.Generator) -> Sample:
        shifts = source.integers(events.window, size=homes.size) - observed
        return sample._replace(bin=rotate(sample.bin, starts, limits, shifts))

    return draw


@kernel
def rotate(
    bins: np.ndarray, starts: np.ndarray, limits: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    """The bins with each run shifted; what leaves the run's limits comes in at the other end."""
    moved = np.empty(bins.size, np.int32)
    for run in range(shifts.size):
        size = limits[run, 1] - limits[run, 0]
        shift = shifts[run] % size
        for event in range(starts[run], starts[run + 1]):
            moved[event] = bins[event] + shift - size * (bins[event] + shift >= limits[run, 1])
    return moved


def population_dealing(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """Within each window, give each event the time of one drawn from the pooled population."""
    windows = cut(blocks, events.window)[0]
    tickets = np.ceil(2 * events.column_total).astype(np.int32)
    np.maximum(tickets, np.diff(events.column_start) > 0, out=tickets)
    step = 1 + int(TICKETS_A_TURN / (events.window * max(tickets.mean(), 1)))

    def draw(source: np.random.Generator) -> Sample:
        chance = source.random(sample.bin.size)
        return sample._replace(bin=deal(sample, windows, tickets, chance, step))

    return draw


@kernel
def deal(
    sample: Sample, windows: np.ndarray, tickets: np.ndarray, chance: np.ndarray, step: int
) -> np.ndarray:
    """For each event, the bin of a ticket drawn from those in its window; if its unit already has
    that bin, a few more tries. The tickets of `step` windows at a time are laid out in a pool."""
    bins, old, cursor = np.empty(chance.size, np.int32), sample.bin, sample.row_start[:-1].copy()
    for turn in range(0, len(windows), step):
        own = windows[turn : turn + step]
        low, high = own[0, 0], own[-1, 1]
        pool, count = np.empty(tickets[low:high].sum(), np.int32), 0
        limits, holder = np.empty((high - low, 2), np.int64), np.full(high - low, -1, np.int16)
        for window in range(len(own)):
            first = count
            for cell in range(own[window, 0] - low, own[window, 1] - low):
                pool[count : count + tickets[low + cell]] = cell
                count += tickets[low + cell]
            for cell in range(own[window, 0] - low, own[window, 1] - low):
                limits[cell, 0], limits[cell, 1] = first, count - first
        for unit, start in enumerate(cursor):
            cursor[unit] = skip_to(old, start, sample.row_start[unit + 1], high)
            for event in range(start, cursor[unit]):
                place, home = chance[event], old[event] - low
                for _ in range(8):
                    cell = pool[limits[home, 0] + int(place * limits[home, 1])]
                    if holder[cell] != unit:
                        break
                    place = (place + 0.618034) % 1
                bins[event], holder[cell] = low + cell, unit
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
    trial = np.searchsorted(blocks[:, 1], sample.bin, side="right")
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
