"""Two rhythms of like period keep step for a while, which makes neighbouring blocks agree."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .shifts import N_BLOCKS, ObservedTime

REPEATS = 0.25
"""A variable is a rhythm if it correlates this well with itself about a block later."""
_SAMPLES = 8192


def is_rhythm(hits: Callable[[np.ndarray], np.ndarray], time: ObservedTime) -> bool:
    """Whether this function of time repeats from one block to the next."""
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
    if (power := np.sum(rest**2)) < 1e-9:
        return 1.0
    serial = float(np.sum(rest[1:] * rest[:-1]) / power)
    # A short series gives too low a correlation, by this much to first order.
    serial = float(np.clip(serial + (1 + 4 * serial) / len(excess), 0, 1))
    return (1 - serial) / (1 + serial)
