"""Activations for an empty slot: from unexplained spikes, or from part of another motif."""

from typing import NamedTuple

import numpy as np

from .coding import Code, Entries, make_code, triggered_sums, unit_moments

_SPARE_DRAWS = 8  # Units tried beyond one a slot.
_MAX_TRIGGERS = 4000


class Proposal(NamedTuple):
    """Activations that are worth a try, and the lags that their motif is known to cover."""

    time: np.ndarray
    amplitude: np.ndarray
    span: int


def propose(
    left: Entries, n_slots: int, motif_length: int, rng: np.random.Generator
) -> list[Proposal]:
    """Draw units at random, and return the times at which each fires with its best partner."""
    active = np.flatnonzero(np.bincount(left.unit, minlength=left.n_units))
    drawn = rng.permutation(active)[: n_slots + _SPARE_DRAWS]
    moments = unit_moments(left)
    partners = [_partners(left, unit, motif_length, *moments) for unit in drawn]
    chance = np.sqrt(2 * np.log(max(len(drawn) * len(active) * (2 * motif_length - 1), 2)))
    taken = np.zeros(left.n_units, bool)
    proposals: list[Proposal] = []
    for index in np.argsort([-scores.max() for scores, _ in partners], kind="stable"):
        unit, (scores, delays) = drawn[index], partners[index]
        partner = int(scores.argmax())
        if scores[partner] < chance or len(proposals) == n_slots:
            break
        if not (taken[unit] or taken[partner]):  # Else it would copy an earlier proposal.
            proposals.append(coincidences(left, unit, partner, int(delays[partner])))
            taken |= scores > chance
            taken[unit] = True
    return proposals


def partial_occurrences(
    entries: Entries, motifs: np.ndarray, code: Code, rng: np.random.Generator
) -> np.ndarray:
    """Draw a middling weight, and return the activations of its motif that hold that spike.

    Two motifs fused through the spikes that they share have such weights for all the others.
    """
    peaks = motifs.max(axis=(1, 2), keepdims=True)
    middling = np.argwhere((motifs > 0.2 * peaks) & (motifs < 0.6 * peaks))
    if len(middling) == 0:
        return np.arange(0)
    motif, unit, lag = rng.choice(middling)
    fires = np.isin(code.time + lag, entries.time[entries.unit == unit])
    return np.flatnonzero(fires & (code.motif == motif))


def _partners(
    left: Entries, unit: int, motif_length: int, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For every unit, its largest excess around this one's spikes, as a z-score, and its delay."""
    own = np.flatnonzero(left.unit == unit)
    own = own[:: 1 + len(own) // _MAX_TRIGGERS]
    weights, reach = left.value[own], motif_length - 1
    triggers = make_code(np.zeros(len(own)), left.time[own], weights)
    sums = triggered_sums(left, triggers, np.array([reach]), 2 * reach + 1)[0]
    sums[unit, reach] = 0
    spike = np.sum(weights**2) / np.sum(weights)
    noise = np.sqrt(variance * np.sum(weights**2) + spike**4)  # One coincidence is no evidence.
    return (sums.max(axis=1) - mean * weights.sum()) / noise, sums.argmax(axis=1) - reach


def coincidences(left: Entries, unit: int, partner: int, delay: int) -> Proposal:
    """The times at which `partner` fires `delay` bins after `unit`."""
    own, other = np.flatnonzero(left.unit == unit), np.flatnonzero(left.unit == partner)
    time, first, second = np.intersect1d(
        left.time[own], left.time[other] - delay, assume_unique=True, return_indices=True
    )
    amplitude = np.minimum(left.value[own[first]], left.value[other[second]])
    return Proposal(time + min(delay, 0), amplitude, abs(delay) + 1)
