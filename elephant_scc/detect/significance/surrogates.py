"""Nulls: ways to redraw the events of held-out blocks without the timing between units."""

from collections.abc import Callable

import numpy as np

from ...core.jit import filling_kernel
from ...core.ranges import expand
from ...solver.events import Events
from .folds import scattered
from .sample import Sample, list_runs

Draw = Callable[[np.random.Generator], Sample]
Null = Callable[[Events, Sample, np.ndarray, np.random.Generator], Draw]
"""Given all events, a sample of them and the blocks that it covers, a source of surrogates."""


def local_shift(
    events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
) -> Draw:
    """Shift each unit on its own in each block, within a window's length, round the block's end.

    A unit keeps its bursts, bouts and rhythm. Its range of shifts lies anywhere around
    zero, the same for all surrogates, so that the observed data is one of them and not their
    centre. No number of surrogates would average that place out, so it does not follow the seed.
    """
    starts, homes = list_runs(sample.row_start, sample.bin, blocks)
    limits, units = blocks[homes], sample.row_start.searchsorted(starts[:-1], side="right")
    observed = (events.window * scattered((units + homes) ** 2 + homes)).astype(np.int64)

    def draw(source: np.random.Generator) -> Sample:
        shifts = source.integers(events.window, size=homes.size) - observed
        moved = np.empty_like(sample.bin)
        rotate(moved, sample.bin, starts, limits, shifts)
        return sample._replace(bin=moved)

    return draw


@filling_kernel
def rotate(
    moved: np.ndarray, bins: np.ndarray, starts: np.ndarray, limits: np.ndarray, shifts: np.ndarray
) -> None:
    """Fill `moved` with each run's bins, shifted. What leaves at one end enters at the other."""
    for run in range(shifts.size):
        size = limits[run, 1] - limits[run, 0]
        shift = shifts[run] % size
        for event in range(starts[run], starts[run + 1]):
            moved[event] = bins[event] + shift - size * (bins[event] + shift >= limits[run, 1])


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
    events: Events,
    sample: Sample,
    blocks: np.ndarray,
    rng: np.random.Generator,
    conditions: np.ndarray | None = None,
    edges: np.ndarray | None = None,
) -> Draw:
    """Permute each unit's trials (the blocks), keeping the time since a trial's start.

    With the `conditions` of the stretches that `edges` bound, a trial goes only to one of its
    own. What comes after the end of the shortest such trial has no place in each, and stays.
    """
    label = np.zeros(len(blocks), np.int64)
    if conditions is not None and edges is not None:
        label = conditions[edges.searchsorted(blocks[:, 0], side="right") - 1]
    peers = [np.flatnonzero(label == one) for one in np.unique(label)]
    shortest = np.empty(len(blocks), np.int64)
    for own in peers:
        shortest[own] = np.diff(blocks[own]).min()
    trial = np.searchsorted(blocks[:, 1], sample.bin, side="right")
    offset, unit = sample.bin - blocks[trial, 0], sample.unit
    present, row = np.unique(unit, return_inverse=True)

    def draw(source: np.random.Generator) -> Sample:
        starts = np.tile(blocks[:, 0], (present.size, 1))
        for own in peers:
            starts[:, own] = source.permuted(starts[:, own], axis=1)
        moved = np.where(offset < shortest[trial], starts[row, trial] + offset, sample.bin)
        return _sorted(sample, unit, moved)

    return draw


def _sorted(sample: Sample, unit: np.ndarray, bins: np.ndarray) -> Sample:
    order = np.argsort((unit << 32) + bins, kind="stable")
    return Sample(sample.row_start, bins[order].astype(np.int32), sample.weight[order])


NULLS: dict[str, Null] = {
    "local_shift": local_shift,
    "unit_shuffle": unit_shuffle,
    "trial_shuffle": trial_shuffle,
}
