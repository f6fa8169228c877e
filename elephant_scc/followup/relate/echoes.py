"""Which of a motif's ties are direct, and which only echo a stronger one.

The ties are taken from the strongest down. Those taken so far give a model of the motif's rate: the
product of a factor for each one's latency, label or value. A tie is direct if enough of its
evidence is left against that model. A motif that only answers some events is lacking at all other
times, so a lack must show where those events do not drive it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, xlogy

from .clock import MotifTimes
from .nulls import ObservedTime, Tie, binomial_evidence, block_of

ALIKE = 0.9  # Of events that explain this share of the most, the nearest counts as the strongest.
DRIVEN = 2.0  # Times the mean rate.
_MOST_PROBES = 300_000
_BLOCKS = 40
_ROUNDS = 3  # Of fitting each factor in turn.


def against(
    tie: Tie,
    times: np.ndarray,
    probes: np.ndarray,
    rate: np.ndarray,
    told: np.ndarray | None = None,
) -> Tie:
    """The tie with only the evidence that is left against a simpler story.

    That story gives the motif's `rate`, in any unit, at evenly spread `probes`. Both these and
    the activations' `times` are of lag 0. `told` marks those that it covers, if not all.
    """
    cuts, tables = tie.observed.cuts(_BLOCKS), []
    for at, weights in (times, None), (probes, None), (times, told), (probes, rate):
        at = at + tie.lag
        cell = 2 * block_of(tie.observed.position(at), cuts) + (tie.inside(at) ^ tie.row.suppresses)
        weights = tie.observed.holds(at) * (1.0 if weights is None else weights)
        tables.append(np.bincount(cell, weights, 2 * _BLOCKS).reshape(-1, 2))
    counts, spent = tables[:2]
    before, after = (
        binomial_evidence(seen[1], seen.sum() * due[1] / max(due.sum(), 1e-12), seen.sum())
        for seen, due in np.sum(tables, 1).reshape(2, 2, 2)
    )
    if after >= before:
        return tie
    # Activations are not independent. The tie's own test shows how much less they are worth at
    # most, but it saturates; their scatter between blocks shows it too.
    fitted = spent * counts.sum(0) / np.maximum(spent.sum(0), 1)
    chance, size = fitted[:, 1] / np.maximum(fitted.sum(1), 1e-12), counts.sum(1)
    scatter = np.sum((counts[:, 1] - size * chance) ** 2) + 1
    scatter /= np.sum(size * chance * (1 - chance)) + 1
    worth = max(tie.evidence / before, 1 / max(scatter, 1))
    return replace(tie, evidence=min(tie.evidence, after * worth))


def direct_ties(
    ties: Sequence[Tie], own: MotifTimes, alpha: float, rng: np.random.Generator
) -> list[Tie]:
    """Those among one motif's significant ties that are direct, strongest first."""
    if len(ties) < 2:
        return list(ties)
    time, n = ObservedTime(own.possible), own.blurred.size
    # The activations are probes too, so that no stratum that holds one is without any.
    probes = time.probes(int(min(2 * time.total / own.step, _MOST_PROBES)) + 1, rng)
    moments = np.r_[own.blurred, probes]
    strata = {tie: _strata(tie, moments) for tie in ties}
    gains = {tie: _gain(strata[tie], n) for tie in ties}
    rate, direct = np.ones(moments.size), list[Tie]()
    while gains:
        ready = [tie for tie in gains if not (direct and tie.row.suppresses)] or list(gains)
        most = max(gains[tie] for tie in ready)
        leaders = [tie for tie in ready if most - gains[tie] <= (1 - ALIKE) * abs(most)]
        tie = min(leaders, key=lambda tie: (_distance(tie), -gains[tie]))
        del gains[tie]
        told = (rate <= DRIVEN * rate.mean()) | (not tie.row.suppresses)
        left = (
            against(tie, own.blurred, moments, rate * told, told[:n]).evidence if direct else np.inf
        )
        # Its choice is paid for already, so this is one test for each tie.
        if ndtr(-np.sqrt(2 * max(left, 0))) > alpha / len(ties):
            continue
        direct.append(tie)
        for one in [strata[one] for one in direct] * _ROUNDS:
            fitted = np.bincount(one, rate)
            rate *= (np.bincount(one[:n], minlength=fitted.size) / np.maximum(fitted, 1e-12))[one]
    return direct


def _strata(tie: Tie, moments: np.ndarray) -> np.ndarray:
    """From 1, and 0 where the variable says nothing."""
    at = moments + tie.lag
    return np.where(tie.observed.holds(at), tie.strata(at) + 1, 0).astype(np.int32)


def _gain(strata: np.ndarray, n_activations: int) -> float:
    """The log likelihood that a rate for each stratum adds, less one for each rate (Akaike)."""
    size = np.bincount(strata)
    count, size = np.bincount(strata[:n_activations], minlength=size.size)[1:], size[1:]
    expected = np.maximum(size * count.sum() / max(size.sum(), 1), 1e-12)
    return float(xlogy(count, count / expected).sum() - np.count_nonzero(count))


def _distance(tie: Tie) -> float:
    """Events at fixed delays explain a motif equally well. The nearest before it comes first."""
    if tie.row.window is None:
        return np.inf
    low, high = tie.row.window
    return abs(low + high) / 2 + tie.row.reach * (high < 0)
