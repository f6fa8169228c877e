"""From counts to evidence against chance, which is minus the log of a p-value."""

from bisect import bisect_left
from functools import cache

import numpy as np
from scipy.special import xlogy

_TILTS = np.geomspace(0.25, 256, 31)  # In units of one over the null's standard deviation.


def poisson_evidence(count: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The log likelihood ratio of an excess, if activations were independent. It only guides the
    choice of what to test."""
    expected = np.maximum(expected, 1e-9)
    return np.where(count > expected, xlogy(count, count / expected) - count + expected, 0.0)


def binomial_evidence(count: np.ndarray, expected: np.ndarray, total: float) -> np.ndarray:
    """The same for a part of `total` activations."""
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
