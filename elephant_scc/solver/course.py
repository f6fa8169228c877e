"""Elastic timing: the lag that a motif has reached in each bin, halts included.

The lags are the states of a left-to-right hidden Markov chain, with a background state between
occurrences. In each bin an occurrence stays, advances, skips a lag or halts. The members' weights
are Poisson, at a rate for each state times the gain that the population shares.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.jit import kernel

STAY, ADVANCE, SKIP, HALT, ABORT = 0.2, 0.578, 0.2, 0.02, 0.002
PRIOR = 10.0  # Occurrences that the given rates count for in a refit. They keep the lags in place.
ROUNDS = 4
MOST_CELLS = 2**20  # Bins times lags that are held at once, and from which rates are refitted.
MARGIN = 8  # Motif lengths, beyond which a bin says nothing about another.


class Observed(NamedTuple):
    """What the members of one motif do."""

    weights: sparse.csr_matrix
    """Bins x members."""
    gain: np.ndarray
    """For each bin, the population's rate over its mean."""
    opens: np.ndarray
    """For each bin, whether a stretch begins there. No occurrence crosses into it."""
    precision: np.ndarray
    """For each member, one over its dispersion."""

    def part(self, bins: slice) -> "Observed":
        return Observed(self.weights[bins], self.gain[bins], self.opens[bins], self.precision)


class Chain(NamedTuple):
    rates: np.ndarray
    """Lags x members: the weight expected in a bin, background included."""
    background: np.ndarray
    entry: float
    """The chance that an occurrence begins in a bin of background."""


def refit(chain: Chain, observed: Observed) -> Chain:
    """The chain after some rounds of EM, which sharpen fields that a fixed speed had blurred."""
    given, size = chain, MOST_CELLS // len(chain.rates)
    middle = observed.gain.size // 2
    observed = observed.part(slice(max(middle - size // 2, 0), middle + size // 2))
    for _ in range(ROUNDS):
        inside = posterior(chain, observed)
        outside = np.maximum(1 - inside.sum(1), 0)
        rates = (observed.weights.T @ inside).T + PRIOR * given.rates
        background = observed.weights.T @ outside + PRIOR * len(rates) * given.background
        chain = Chain(
            rates / (observed.gain @ inside + PRIOR)[:, None],
            background / (observed.gain @ outside + PRIOR * len(rates)),
            chain.entry,
        )
    return chain


def follow(chain: Chain, observed: Observed) -> np.ndarray:
    """For each bin, the expected lag (a position in `rates`); NaN if background is likelier."""
    lags, course = np.arange(len(chain.rates)), np.full(observed.gain.size, np.nan)
    for wide, own in _pieces(course.size, lags.size):
        inside = posterior(chain, observed.part(wide))[own]
        present = np.flatnonzero(inside.sum(1) > 0.5)
        # Between two occurrences that touch, a mean over all lags would lie in their middle.
        near = inside[present] * (abs(lags - inside[present].argmax(1)[:, None]) <= lags.size / 2)
        course[wide][own][present] = near @ lags / near.sum(1)
    return course


def _pieces(n_bins: int, n_lags: int) -> Iterator[tuple[slice, slice]]:
    """Runs of bins with a margin either side, and the part of each that is no margin."""
    size, margin = MOST_CELLS // n_lags, MARGIN * n_lags
    for first in range(0, n_bins, size):
        before = min(first, margin)
        yield slice(first - before, first + size + margin), slice(before, before + size)


def posterior(chain: Chain, observed: Observed) -> np.ndarray:
    """Bins x lags: the chance that an occurrence is at that lag, moving or halted."""
    evidence = observed.weights @ (observed.precision * np.log(chain.rates / chain.background)).T
    evidence -= np.outer(observed.gain, (chain.rates - chain.background) @ observed.precision)
    resume = 1 / len(chain.rates)  # On average a halt lasts as long as the motif.
    return forward_backward(np.exp(evidence.clip(-30, 30)), observed.opens, chain.entry, resume)


@kernel
def forward_backward(
    ratio: np.ndarray, opens: np.ndarray, entry: float, resume: float
) -> np.ndarray:
    """The posterior of each lag, from its likelihood `ratio` to the background in each bin.

    In a halt the members may keep firing, as place cells do, or fall silent: its likelihood is
    the mean of the two. A stretch may open and close in the midst of an occurrence.
    """
    n_bins, n_lags = ratio.shape
    moving, halted, outside = np.zeros(ratio.shape), np.zeros(ratio.shape), np.zeros(n_bins)
    for t in range(n_bins):
        if t == 0 or opens[t]:
            moving[t], outside[t] = entry, 1.0
        else:
            moving[t, 0], outside[t] = entry * outside[t - 1], (1 - entry) * outside[t - 1]
            for lag in range(n_lags):
                here, waiting = moving[t - 1, lag], halted[t - 1, lag]
                moving[t, lag] += STAY * here + resume * waiting
                halted[t, lag] = HALT * here + (1 - resume) * waiting
                outside[t] += ABORT * here
                for step, chance in ((1, ADVANCE), (2, SKIP)):
                    if lag + step < n_lags:
                        moving[t, lag + step] += chance * here
                    else:
                        outside[t] += chance * here
        total = outside[t]
        for lag in range(n_lags):
            moving[t, lag] *= ratio[t, lag]
            halted[t, lag] *= (1 + ratio[t, lag]) / 2
            total += moving[t, lag] + halted[t, lag]
        outside[t] /= total
        for lag in range(n_lags):
            moving[t, lag] /= total
            halted[t, lag] /= total
    # The likelihood of all later bins from each state; two more lags stand for the background.
    after, after_halt = np.ones(n_lags + 2), np.ones(n_lags)
    for t in range(n_bins - 1, -1, -1):
        total = outside[t] * after[n_lags]
        for lag in range(n_lags):
            moving[t, lag] = moving[t, lag] * after[lag] + halted[t, lag] * after_halt[lag]
            total += moving[t, lag]
        rest = after[n_lags] / total
        after[n_lags:] = rest
        for lag in range(n_lags):
            moving[t, lag] /= total
            after[lag] *= ratio[t, lag] / total
            after_halt[lag] *= (1 + ratio[t, lag]) / (2 * total)
        begun = entry * after[0] + (1 - entry) * rest
        for lag in range(n_lags):
            here, waiting = after[lag], after_halt[lag]
            onwards = ADVANCE * after[lag + 1] + SKIP * after[lag + 2] + ABORT * rest
            after[lag] = STAY * here + HALT * waiting + onwards
            after_halt[lag] = resume * here + (1 - resume) * waiting
        after[n_lags] = begun
        if opens[t]:
            after[:], after_halt[:] = 1.0, 1.0
    return moving
