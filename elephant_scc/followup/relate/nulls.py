"""What the tests of all ties share. Evidence is minus the log of a p-value.

The common null is shifted time: activations turn round within blocks of the time that was
observed. A block's activations move together, so bursts and rhythms stay. They stay in their block,
so the slow course does too. The other side does not move.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft
from scipy.special import xlogy

from ...results.relations import Relation

N_BLOCKS = 20
"""Fewer would follow a drift less well, and leave a periodic design too few phases to compare."""
_VERSIONS = (32, 128)  # The fewest and the most of each block,
_MOVED = 100_000  # and between them as many as move this many activations.
_EARLY = 9  # Versions after which a hopeless count is given up.
REPEATS = 0.25
"""A variable is a rhythm if it correlates this well with itself about a block later."""
_SAMPLES = 8192
_TILTS = np.geomspace(0.25, 256, 31)  # In units of one over the null's standard deviation.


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

    def probes(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Sorted moments, one at random in each of `count` equal parts."""
        return self.time((np.arange(count) + rng.random(count)) * (self.total / count))

    def cuts(self, n_blocks: int = N_BLOCKS) -> np.ndarray:
        """The positions at which equal blocks begin, and the last one ends."""
        return np.linspace(0, self.total, n_blocks + 1)


@dataclass(frozen=True, eq=False)
class Tie:
    """The best choice of latency, labels or values for one motif and one variable."""

    row: Relation
    evidence: float
    """For that choice, had it been the only one."""
    penalty: float
    """The log of the number of choices."""
    observed: ObservedTime
    """The time that was compared."""
    inside: Callable[[np.ndarray], np.ndarray]
    """Whether each of some times lies in that choice."""
    strata: Callable[[np.ndarray], np.ndarray]
    """The number of each time's bin of latencies, label or bin of values."""
    lag: float = 0.0
    """All of these times are later than a motif's lag 0 by this much."""

    def stratum_of(self, moments: np.ndarray) -> np.ndarray:
        """For moments of lag 0: from 1, and 0 where the variable says nothing."""
        at = moments + self.lag
        return np.where(self.observed.holds(at), self.strata(at) + 1, 0).astype(np.int32)

    @property
    def p_value(self) -> float:
        """Not yet corrected for the other rows."""
        return float(np.exp(min(self.penalty - self.evidence, 0.0)))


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


def poisson_evidence(count: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The log likelihood ratio of an excess or a lack, if activations were independent. It only
    guides the choice of what to test."""
    expected = np.maximum(expected, 1e-9)
    return xlogy(count, count / expected) - count + expected


def binomial_evidence(count: np.ndarray, expected: np.ndarray, total: float) -> np.ndarray:
    """The same for an excess alone, in a part of `total` activations."""
    rest = np.maximum(total - count, 0)
    deficit = xlogy(rest, rest / np.maximum(total - expected, 1e-9))
    return np.where(count > expected, xlogy(count, count / np.maximum(expected, 1e-9)) + deficit, 0)


def tail_evidence(table: np.ndarray) -> float:
    """Chernoff's bound on the chance that one row drawn in each column sums to as much as row 0.

    `table` is versions x blocks: the data in row 0, and its surrogates below. The bound covers
    all combinations of them, so it reaches far lower than a p-value counted from whole surrogates.
    """
    spread = np.sqrt(table.var(0).sum())
    if spread < 1e-9 or (table[0] - table.mean(0)).sum() <= 0:
        return 0.0
    highest = table.max(0)
    below, lead = (table - highest) / spread, (highest - table[0]).sum() / spread

    @cache
    def bound(index: int) -> float:
        return float(np.log(np.exp(_TILTS[index] * below).mean(0)).sum() + _TILTS[index] * lead)

    # The bound is convex in the tilt.
    least = bisect_left(range(_TILTS.size - 1), True, key=lambda at: bound(at + 1) >= bound(at))
    return max(-bound(least), 0.0)


def is_rhythm(hits: Callable[[np.ndarray], np.ndarray], time: ObservedTime) -> bool:
    """Whether this function of time repeats from one block to the next. Two rhythms of like period
    keep step for a while, which makes neighbouring blocks agree."""
    grid = np.linspace(time.spans[0, 0], time.spans[-1, 1], _SAMPLES)
    seen, values = time.holds(grid), hits(grid).astype(np.float64)
    if not seen.any() or np.ptp(values[seen]) == 0:
        return False
    values = np.where(seen, values - values[seen].mean(), 0)
    products = fft.irfft(np.abs(fft.rfft(values, 2 * _SAMPLES)) ** 2)
    block = _SAMPLES // N_BLOCKS
    return bool(products[block // 2 : 2 * block].max() > REPEATS * products[0])


def independent_share(excess: np.ndarray) -> float:
    """The part of the evidence that is left once neighbouring blocks count as partly the same.

    `excess` is blocks x bins (of latency or value): the activations beyond chance. A tie has one
    profile throughout, whatever its height. What is left beside that profile carries over from
    block to block if the phase wanders. With a serial correlation r, the blocks are worth
    (1 - r) / (1 + r) times as many independent ones.
    """
    profile = excess.sum(0)
    if not profile.any():
        return 1.0
    rest = excess - np.outer(excess @ profile / (profile @ profile), profile)
    serial = serial_correlation(rest)
    return (1 - serial) / (1 + serial)


def serial_correlation(rest: np.ndarray) -> float:
    """Of each row of some residuals with the next, from 0 to 1."""
    if (power := np.sum(rest**2)) < 1e-9:
        return 0.0
    serial = float(np.sum(rest[1:] * rest[:-1]) / power)
    # A short series gives too low a correlation, by this much to first order.
    return float(np.clip(serial + (1 + 4 * serial) / len(rest), 0, 1))
