"""Minimise |Y - sum of s_i * a_i|^2 + alpha |s|_0 + beta |a|_1 by pursuit and LASSO in turn.

Shrinking a motif while its activations grow would lower the last term without end. Each train of
activations is therefore held at unit Euclidean norm, which puts beta on the scale of the noise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lasso import activation_gram, solve_lasso
from .coding import (
    Code,
    Entries,
    cosines,
    join,
    select,
    spans_of,
    triggered_sums,
    unexplained,
    unit_moments,
)
from .pursuit import pursue
from .revival import partial_occurrences, propose

_SPIKES = 1.35  # An activation must explain more than this many spikes: never one alone.
_ACTIVATION_ERRORS = 3.5
_WEIGHT_ERRORS = 3.0
_BINS_APART = 70  # A unit's mean rate earns no weight in a motif that recurs this seldom.
_ALIKE = 0.5  # The cosine from which one of two motifs is suspected of being redundant.
_PROGRESS = 1e-9  # The relative fall of the objective that counts as one.


class Penalties(NamedTuple):
    """Alpha, and beta as one number or one a unit."""

    activation: float
    motif: float | np.ndarray


def noise_penalties(entries: Entries) -> Penalties:
    """Penalties at which one spike makes no activation, and chance few weights.

    The projection of a unit on n equal activations of unit norm is, by chance, its mean times
    sqrt(n), give or take its standard deviation. Beta is twice a high estimate of that.
    """
    if len(entries.value) == 0:
        return Penalties(0.0, np.zeros(entries.n_units))
    mean, variance = unit_moments(entries)
    spike = np.sum(entries.value**3) / np.sum(entries.value**2)
    activation = max(_SPIKES * spike**2, _ACTIVATION_ERRORS**2 * variance.mean())
    noise = _WEIGHT_ERRORS * np.sqrt(np.maximum(variance, variance.mean()))
    background = mean * np.sqrt(entries.edges[-1] / _BINS_APART)
    return Penalties(float(activation), 2 * (noise + background))


class Fit(NamedTuple):
    """Motifs that are the LASSO's solution for their activations."""

    motifs: np.ndarray
    code: Code
    objective: float
    worth: np.ndarray
    """By how much the objective would rise if each motif alone were removed."""
    redundancy: np.ndarray
    """Motifs x motifs: the cosine between their trains of activations at the best delay."""


@dataclass(frozen=True)
class Problem:
    """What stays the same throughout a fit."""

    entries: Entries
    n_motifs: int
    motif_length: int
    penalties: Penalties


def alternate(
    problem: Problem, fit: Fit, n_iterations: int, rng: np.random.Generator
) -> tuple[Fit, np.ndarray]:
    """Improve a fit, and give its objective after each round. No step may raise it."""
    objective, settled = [], None
    for _ in range(n_iterations):
        if fit is not settled:
            settled = fit
            fit = _better(fit, update(problem, fit.motifs))
            fit = _better(fit, _without_copy(problem, fit))
        fit = _better(fit, _revived(problem, fit, rng))
        fit = _better(fit, _split(problem, fit, rng))
        objective.append(fit.objective)
    return fit, np.array(objective)


def update(problem: Problem, motifs: np.ndarray) -> Fit:
    """One round of the paper: activations for these motifs, then motifs for the activations."""
    code = pursue(problem.entries, motifs, problem.penalties.activation)
    return _without_useless(problem, grow(problem, code, spans_of(motifs)))


def grow(problem: Problem, code: Code, spans: np.ndarray) -> Fit:
    """Fit the motifs in padded windows centred on their `spans`, and keep the best lags."""
    lead, padded_length = padding(spans, problem.motif_length)
    code = _normalised(code)
    sums = triggered_sums(problem.entries, code, lead, padded_length)
    padded, _ = _lasso(sums, _delayed(code, -lead), problem.penalties.motif)
    first, spans = crop(padded, problem.motif_length)
    return refit(problem, _delayed(code, first - lead), spans)


def refit(problem: Problem, code: Code, spans: np.ndarray) -> Fit:
    """Fit the motifs on their first `spans` lags, with the activations that have room for those."""
    entries, length, penalties = problem.entries, problem.motif_length, problem.penalties
    code = _normalised(select(code, _has_room(code, spans, entries.edges)))
    sums = triggered_sums(entries, code, np.zeros_like(spans), length)
    sums *= np.arange(length) < spans[:, None, None]
    motifs, gram = _lasso(sums, code, penalties.motif)
    code = select(code, spans_of(motifs)[code.motif] > 0)
    energies = _inner_products(motifs, gram)
    cost = penalties.activation * np.bincount(code.motif, minlength=len(motifs))
    error = np.sum(entries.value**2) - 2 * np.sum(sums * motifs) + energies.sum()
    objective = max(error, 0.0) + cost.sum() + np.sum(penalties.motif * motifs.sum(axis=(0, 2)))
    return Fit(motifs, code, float(objective), np.diagonal(energies) - cost, gram.max(axis=(1, 3)))


def _lasso(
    sums: np.ndarray, code: Code, penalty: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The motifs, and the Gram matrix as motif x lag x motif x lag."""
    n_motifs, n_units, length = sums.shape
    gram = activation_gram(*code, n_motifs, length)
    weights = solve_lasso(gram, sums.transpose(1, 0, 2).reshape(n_units, -1), penalty)
    motifs = np.ascontiguousarray(weights.reshape(n_units, n_motifs, length).transpose(1, 0, 2))
    return motifs, gram.reshape(n_motifs, length, n_motifs, length)


def _inner_products(motifs: np.ndarray, gram: np.ndarray) -> np.ndarray:
    """Motifs x motifs: the inner products between their parts of the reconstruction."""
    used = motifs[:, motifs.any(axis=(0, 2))].transpose(1, 0, 2)
    flat = used.reshape(len(used), gram.shape[0] * gram.shape[1])
    return np.einsum("ipjq,ipjq->ij", (flat.T @ flat).reshape(gram.shape), gram)


def _normalised(code: Code) -> Code:
    norms = np.sqrt(np.bincount(code.motif, code.amplitude**2))
    return code._replace(amplitude=code.amplitude / norms[code.motif])


def _delayed(code: Code, delays: np.ndarray) -> Code:
    return join(code._replace(time=code.time + delays[code.motif]))


def _has_room(code: Code, spans: np.ndarray, edges: np.ndarray) -> np.ndarray:
    span = spans[code.motif]
    opens = np.searchsorted(edges, code.time, side="right")
    closes = np.searchsorted(edges, code.time + span - 1, side="right")
    return (span > 0) & (opens == closes) & (opens > 0) & (opens < len(edges))


def _better(fit: Fit, trial: Fit) -> Fit:
    return trial if trial.objective < fit.objective * (1 - _PROGRESS) else fit


def _without_useless(problem: Problem, fit: Fit) -> Fit:
    """Remove the motifs that cost more than they explain."""
    if not np.any(fit.worth < 0):
        return fit
    kept = select(fit.code, fit.worth[fit.code.motif] >= 0)
    return _better(fit, refit(problem, kept, spans_of(fit.motifs)))


def _without_copy(problem: Problem, fit: Fit) -> Fit:
    """Try to do without the weaker of the two motifs most alike, in shape or in timing."""
    live = spans_of(fit.motifs) > 0
    likeness = np.triu(np.maximum(cosines(fit.motifs), fit.redundancy * np.outer(live, live)), 1)
    if likeness.max() < _ALIKE:
        return fit
    pair = np.array(np.unravel_index(likeness.argmax(), likeness.shape))
    motifs = fit.motifs.copy()
    motifs[pair[fit.worth[pair].argmin()]] = 0
    return update(problem, motifs)


def _revived(problem: Problem, fit: Fit, rng: np.random.Generator) -> Fit:
    """Try new motifs, from what is not yet explained, in the empty slots or else the weakest."""
    free = np.flatnonzero(spans_of(fit.motifs) == 0)
    slots = free if len(free) else np.argmin(fit.worth, keepdims=True)
    unshrunk = fit.motifs + (fit.motifs > 0) * np.reshape(problem.penalties.motif, (-1, 1)) / 2
    left = unexplained(problem.entries, unshrunk, fit.code)
    proposals = propose(left, len(slots), problem.motif_length, rng)
    if not proposals:
        return fit
    codes, spans = [], np.zeros(problem.n_motifs, np.int64)
    for slot, (time, amplitude, span) in zip(slots, proposals, strict=False):
        codes.append(Code(np.full(len(time), slot), time, amplitude))
        spans[slot] = span
    motifs = fit.motifs.copy()
    motifs[slots] = grow(problem, join(*codes), spans).motifs[slots]
    return update(problem, motifs) if motifs[slots].any() else fit


def _split(problem: Problem, fit: Fit, rng: np.random.Generator) -> Fit:
    """Try to part a motif that may be two fused ones, if a slot is empty."""
    spans = spans_of(fit.motifs)
    if spans.all():
        return fit
    moved = partial_occurrences(problem.entries, fit.motifs, fit.code, rng)
    if len(moved) == 0:
        return fit
    motif, slot = fit.code.motif.copy(), spans.argmin()
    spans[slot], motif[moved] = spans[motif[moved[0]]], slot
    return update(problem, refit(problem, fit.code._replace(motif=motif), spans).motifs)


def padding(spans: np.ndarray, motif_length: int) -> tuple[np.ndarray, int]:
    """The empty lags before each motif when it is centred in a padded window, and its length."""
    padded_length = motif_length + 2 * (motif_length // 2)
    return (padded_length - spans) // 2, padded_length


def crop(padded: np.ndarray, motif_length: int) -> tuple[np.ndarray, np.ndarray]:
    """The first lag and the span of the strongest part of each motif that fits `motif_length`."""
    profiles = np.sum(padded**2, axis=1)
    running = np.cumsum(np.concatenate([np.zeros((len(padded), 1)), profiles], axis=1), axis=1)
    opens = np.argmax(running[:, motif_length:] - running[:, :-motif_length], axis=1)
    used = np.take_along_axis(profiles, opens[:, None] + np.arange(motif_length), axis=1) > 0
    before, after = used.argmax(axis=1), used[:, ::-1].argmax(axis=1)
    return opens + before, np.where(used.any(axis=1), motif_length - before - after, 0)
