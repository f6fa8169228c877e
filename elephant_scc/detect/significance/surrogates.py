"""The held-out blocks of each fold, and nulls that redraw them without the timing between units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.jit import filling_kernel
from ...core.ranges import cut_up, expand
from ...solver.events import Events

N_FOLDS = 4
BLOCK_WINDOWS = 16  # The usual length of a block.
MIN_WINDOWS_A_FOLD = 3  # With less, a fold has nothing to test.


class Folds(NamedTuple):
    """Blocks of bins (n x 2), each inside one stretch and belonging to one fold."""

    blocks: np.ndarray
    stretch: np.ndarray
    fold: np.ndarray

    def held_out(self, fold: int) -> np.ndarray:
        return self.blocks[self.fold == fold]

    def training(self, fold: int) -> np.ndarray:
        """The other folds' blocks, neighbours within a stretch joined."""
        blocks, stretch = self.blocks[self.fold != fold], self.stretch[self.fold != fold]
        apart = (blocks[1:, 0] != blocks[:-1, 1]) | (stretch[1:] != stretch[:-1])
        return np.column_stack((blocks[np.r_[True, apart], 0], blocks[np.r_[apart, True], 1]))


def cut_blocks(stretches: np.ndarray, window: int, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """Blocks and their stretches. With `whole`, no stretch is cut."""
    size = min(BLOCK_WINDOWS * window, np.diff(stretches).sum() / (2 * N_FOLDS))
    return cut_up(stretches, np.inf if whole else size)


def make_folds(stretches: np.ndarray, window: int, whole: bool) -> Folds:
    """Every four blocks in a row go to the four folds, in an order that never repeats, so that no
    rhythm of a task favours one. The folds steer the search, so the seed must not move them."""
    blocks, stretch = cut_blocks(stretches, window, whole)
    keys = scattered(np.arange(len(blocks) + -len(blocks) % N_FOLDS) ** 2).reshape(-1, N_FOLDS)
    return Folds(blocks, stretch, keys.argsort(axis=1).ravel()[: len(blocks)])


def scattered(numbers: np.ndarray) -> np.ndarray:
    """Whole numbers spread evenly from 0 to 1 and in no period: multiples of the golden ratio."""
    return numbers * (5**0.5 - 1) / 2 % 1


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
    units, sizes = sorted(rows), np.zeros(n_units + 1, np.int64)
    inside = np.zeros(blocks[-1, 1] + 1, bool)
    inside[expand(blocks[:, 0], blocks[:, 1] - blocks[:, 0])] = True
    kept = [inside.take(rows[unit][0], mode="clip").nonzero()[0] for unit in units]
    sizes[1:][units] = [own.size for own in kept]
    bins, weights = (
        np.concatenate(
            [rows[unit][k].take(own) for unit, own in zip(units, kept, strict=True)], dtype=kind
        )
        for k, kind in enumerate((np.int32, np.float32))
    )
    return Sample(np.cumsum(sizes), bins, weights)


def observed_sample(events: Events, units: np.ndarray, blocks: np.ndarray) -> Sample:
    rows = {unit: slice(*events.row_start[unit : unit + 2]) for unit in units}
    pairs = {unit: (events.bin[row], events.weight[row]) for unit, row in rows.items()}
    return make_sample(events.n_units, pairs, blocks)


def list_runs(
    row_start: np.ndarray, bins: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of one unit's events in one block starts (and the last ends); its block."""
    home = np.arange(len(blocks), dtype=np.int32).repeat(np.diff(blocks[:, 1], prepend=0))[bins]
    is_first = np.ones(bins.size + 1, bool)
    is_first[1:-1], is_first[row_start] = home[1:] != home[:-1], True
    starts = is_first.nonzero()[0]
    return starts, home[starts[:-1]].astype(np.int64)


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
