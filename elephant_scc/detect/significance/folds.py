"""Interleaved parts of a recording, so that a motif is tested where it was not learned."""

from typing import NamedTuple

import numpy as np

from ...core.ranges import cut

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
    return cut(stretches, np.inf if whole else size)


def make_folds(stretches: np.ndarray, window: int, whole: bool) -> Folds:
    """Every four blocks in a row go to the four folds, in an order that never repeats, so that no
    rhythm of a task favours one. The folds steer the search, so the seed must not move them."""
    blocks, stretch = cut_blocks(stretches, window, whole)
    keys = scattered(np.arange(len(blocks) + -len(blocks) % N_FOLDS) ** 2).reshape(-1, N_FOLDS)
    return Folds(blocks, stretch, keys.argsort(axis=1).ravel()[: len(blocks)])


def scattered(numbers: np.ndarray) -> np.ndarray:
    """Whole numbers spread evenly from 0 to 1 and in no period: multiples of the golden ratio."""
    return numbers * (5**0.5 - 1) / 2 % 1
