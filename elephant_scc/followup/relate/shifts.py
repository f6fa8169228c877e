"""The null of shifted time: activations turn round within blocks of the time that was observed.

A block's activations move together, so bursts and rhythms stay. They stay in their block, so the
slow course does too. The other side does not move.
"""

from collections.abc import Callable

import numpy as np

from .evidence import tail_evidence

N_BLOCKS = 20
"""Fewer would follow a drift less well, and leave a periodic design too few phases to compare."""
_VERSIONS = (32, 128)  # The fewest and the most of each block,
_MOVED = 100_000  # and between them as many as move this many activations.
_EARLY = 9  # Versions after which a hopeless count is given up.


class ObservedTime:
    """Sorted, disjoint spans laid end to end. A position is the observed time up to a moment."""

    def __init__(self, spans: np.ndarray) -> None:
        self.spans = spans
        self._before = np.r_[0, np.cumsum(spans[:, 1] - spans[:, 0])]
        self.total = float(self._before[-1])

    def holds(self, times: np.ndarray) -> np.ndarray:
        return self.spans.ravel().searchsorted(times, side="right") % 2 == 1

    def position(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.spans.ravel(), np.repeat(self._before, 2)[1:-1])

    def time(self, positions: np.ndarray) -> np.ndarray:
        span = self._before[1:-1].searchsorted(positions, side="right")
        return positions + (self.spans[:, 0] - self._before[:-1])[span]

    def cuts(self, n_blocks: int = N_BLOCKS) -> np.ndarray:
        """The positions at which equal blocks begin, and the last one ends."""
        return np.linspace(0, self.total, n_blocks + 1)


def block_of(positions: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    return cuts[1:-1].searchsorted(positions, side="right")


def shift_evidence(
    times: np.ndarray,
    observed: ObservedTime,
    cuts: np.ndarray,
    hits: Callable[[np.ndarray], np.ndarray],
    needed: float,
    rng: np.random.Generator,
) -> float:
    """The evidence that `hits`, a function of time, is higher at the sorted `times` than nearby.

    It is 0 if a few shifts show that it will be short of `needed`, as it is for most rows.
    """
    positions = observed.position(times)
    block = block_of(positions, cuts)
    start, length = cuts[block], np.diff(cuts)[block]
    firsts = np.flatnonzero(np.diff(block, prepend=-1))

    def count(turns: np.ndarray) -> np.ndarray:
        phase = (positions - start) / length + turns[:, block]
        phase -= phase >= 1
        counts = hits(observed.time(start + phase * length)).astype(np.float64)
        return np.array([np.add.reduceat(one, firsts, axis=1) for one in (counts, phase)])

    turns = rng.random((int(np.clip(_MOVED // times.size, *_VERSIONS)), cuts.size - 1))
    turns[0] = 0
    early = count(turns[:_EARLY])
    data, shifted = early[0, 0], early[0, 1:]
    lead, variance = max((data - shifted.mean(0)).sum(), 0), shifted.var(0, ddof=1).sum()
    if lead**2 < 2 * variance * needed:  # As for normal counts, whose tail is lighter.
        return 0.0
    return tail_evidence(_without_trend(*np.concatenate([early, count(turns[_EARLY:])], axis=1)))


def _without_trend(table: np.ndarray, lateness: np.ndarray) -> np.ndarray:
    """Each block's counts, less what the mean place of its activations predicts.

    Two sides that both rise or fall through a block agree best unshifted, for no other reason.
    """
    lateness = lateness - lateness.mean(0)
    slope = (table * lateness).sum(0) / np.maximum((lateness**2).sum(0), 1e-12)
    return table - slope * lateness
