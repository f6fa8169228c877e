"""How closely in time a motif's members fire, read from their summed correlogram.

A fitted motif cannot say: its fields are no narrower than a bin, and no wider than its window.
"""

from collections.abc import Sequence

import numpy as np

from .trains import Train, pool

PER_RADIUS = 0.63
"""For a Gaussian peak, the mean distance from its middle over the radius at which it stands out
most from a surround three times as wide."""
RADII = 3.0 ** (np.arange(-7, 8, 2) / 4)  # Around 1. Each is a third of the next but one.
N_BLOCKS = 32  # Of time, whose scatter gives the standard error.
CLEAR = 3.0  # Standard errors.
MOST_EVENTS = 12_000  # From which distances are measured.


def peak_spread(trains: Sequence[Train], near: float, step: float = 0.0) -> float:
    """The mean distance in seconds between two members' events, by the correlogram's central peak.

    Only peaks from a seventh of `near` to about twice `near` are told apart, so that a slower rise
    beneath a narrow peak does not hide it. `step` is that of the grid on which the times lie, or
    0. The answer is NaN if no peak stands out.
    """
    radii = RADII * near / PER_RADIUS
    edges = (np.floor(radii / step) + 0.5) * step if step else radii
    pairs = _count_pairs(trains, edges)
    inner, outer = edges[:-2], edges[2:]
    contrast = pairs[:, :-2] / inner - (pairs[:, 2:] - pairs[:, :-2]) / (outer - inner)
    least = contrast.sum(0) - CLEAR * np.sqrt(N_BLOCKS) * contrast.std(0, ddof=1)
    return float(PER_RADIUS * radii[least.argmax()]) if least.max() > 0 else np.nan


def _count_pairs(trains: Sequence[Train], radii: np.ndarray) -> np.ndarray:
    """Blocks x radii: the summed product of sizes over pairs of events of different members that
    lie so close. Each member is scaled by the root of its total, lest the busiest decide alone."""
    trains = [
        Train(one.time, one.size / np.sqrt(one.size.sum())) for one in trains if one.time.size
    ]
    pairs = np.zeros((N_BLOCKS, radii.size))
    if len(trains) < 2:
        return pairs
    everyone, source = pool(trains)
    chosen = np.arange(0, source.size, -(-source.size // MOST_EVENTS))
    time, size = everyone.time[chosen], everyone.size[chosen]
    starts, stops = time - radii[:, None], time + radii[:, None]
    around = everyone.sum_within(starts, stops)
    for member, train in enumerate(trains):
        own = np.flatnonzero(source[chosen] == member)
        around[:, own] -= train.sum_within(starts[:, own], stops[:, own])
    np.add.at(pairs, np.arange(time.size) * N_BLOCKS // time.size, (around * size).T)
    return pairs
