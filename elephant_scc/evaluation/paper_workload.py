"""Small binary spike matrices with planted motifs, like those on which the paper tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.numbers import as_amount, as_count
from ..preprocessing.matrices import check_dense_size

PATTERNS = ("general", "chain", "synchronous")


@dataclass(frozen=True, eq=False)
class PaperSimulation:
    """A binary spike matrix and its ground truth.

    Attributes
    ----------
    matrix : numpy.ndarray
        Units x bins.
    motifs : numpy.ndarray
        Motifs x units x lags.
    activations : numpy.ndarray
        Motifs x bins: 1 where a motif's lag 0 falls.
    noise : float
        The share of each unit's bins that was given a spurious spike.
    """

    matrix: np.ndarray = field(repr=False)
    motifs: np.ndarray = field(repr=False)
    activations: np.ndarray = field(repr=False)
    noise: float


def simulate_paper(
    motif_length: int = 7,
    *,
    n_units: int = 50,
    n_bins: int = 1000,
    n_motifs: int = 3,
    n_members: int | Sequence[int] = 7,
    pattern: str = "general",
    spikes_per_member: int = 1,
    shared_fraction: float | None = None,
    mean_gap: float | None = None,
    noise: float | None = None,
    seed: int | None = None,
) -> PaperSimulation:
    """Simulate a spike matrix in the manner of Peter et al. (2016).

    The first units go to the motifs, and the rest belong to none. Every member fires in every
    occurrence, without jitter. Different motifs may overlap in time; a bin holds at most one spike.

    Parameters
    ----------
    motif_length : int, default 7
        In bins.
    n_units, n_bins, n_motifs : int
    n_members : int or sequence of int, default 7
        The units that each motif has of its own: one number, or one a motif.
    pattern : {"general", "chain", "synchronous"}
        Members fire at random lags that span the length, one after another at even steps, or
        all at lag 0.
    spikes_per_member : int, default 1
        How often a member fires in one occurrence of a general pattern.
    shared_fraction : float, optional
        The units that a motif borrows from another, as a fraction of its own. By default each
        borrows 0, 1 or 2 at random.
    mean_gap : float, optional
        A motif waits for its own length, and then for an exponential time of this mean in bins,
        before it recurs. By default drawn from 15 to 35 for each motif.
    noise : float, optional
        The share of each unit's bins that get a spurious spike. By default drawn from 1 to 6 %.
    seed : int, optional

    Returns
    -------
    PaperSimulation
    """
    length, n_units = as_count(motif_length, "motif_length"), as_count(n_units, "n_units")
    n_bins = as_count(n_bins, "n_bins", least=length)
    check_dense_size(n_units, n_bins, "Simulate fewer units or bins.")
    _check_pattern(pattern, as_count(spikes_per_member, "spikes_per_member"), length)
    rng = np.random.default_rng(seed)
    groups = _own_units(n_members, as_count(n_motifs, "n_motifs", least=0), n_units)
    noise = rng.uniform(0.01, 0.06) if noise is None else as_amount(noise, "noise", most=1)
    matrix = np.zeros((n_units, n_bins))
    matrix[:, : round(noise * n_bins)] = 1
    rng.permuted(matrix, axis=1, out=matrix)
    motifs, activations = np.zeros((n_motifs, n_units, length)), np.zeros((n_motifs, n_bins))
    for index, own in enumerate(groups):
        members = rng.permutation(np.r_[own, _borrowed(groups, index, shared_fraction, rng)])
        motifs[index, members] = _firing(pattern, len(members), spikes_per_member, length, rng)
        onsets = _onsets(n_bins, length, mean_gap, rng)
        activations[index, onsets] = 1
        for unit, lag in np.argwhere(motifs[index]):
            matrix[unit, onsets + lag] = 1
    return PaperSimulation(matrix, motifs, activations, noise)


def _check_pattern(pattern: str, n_spikes: int, length: int) -> None:
    if pattern not in PATTERNS:
        raise ValueError(f"pattern must be one of {PATTERNS}; got {pattern!r}.")
    most = length if pattern == "general" else 1
    if n_spikes > most:
        raise ValueError(f"spikes_per_member can be at most {most} here; got {n_spikes}.")


def _own_units(n_members: int | Sequence[int], n_motifs: int, n_units: int) -> list[np.ndarray]:
    given = list(np.ravel(n_members)) if np.ndim(n_members) else [n_members] * n_motifs
    sizes = [as_count(size, "n_members") for size in given]
    if len(sizes) != n_motifs:
        raise ValueError(f"n_members must be one number or {n_motifs}; got {len(sizes)}.")
    if sum(sizes) > n_units:
        raise ValueError(f"These motifs need {sum(sizes)} units; got n_units={n_units}.")
    return np.split(np.arange(n_units), np.cumsum(sizes, dtype=int))[:-1]


def _borrowed(
    groups: list[np.ndarray], index: int, fraction: float | None, rng: np.random.Generator
) -> np.ndarray:
    if fraction is None:
        count = int(rng.integers(3))
    else:
        count = round(as_amount(fraction, "shared_fraction", most=1) * len(groups[index]))
    others = groups[:index] + groups[index + 1 :]
    return rng.permutation(others[rng.integers(len(others))])[:count] if others else np.arange(0)


def _firing(
    pattern: str, n_members: int, n_spikes: int, length: int, rng: np.random.Generator
) -> np.ndarray:
    """Members x lags."""
    if pattern == "general":
        priority = rng.random((n_members, length))
        priority[-1, -1] = priority[0, 0] = -1
        return priority.argsort(axis=1).argsort(axis=1) < n_spikes
    last = length - 1 if pattern == "chain" else 0
    return np.linspace(0, last, n_members).round()[:, None] == np.arange(length)


def _onsets(
    n_bins: int, length: int, mean_gap: float | None, rng: np.random.Generator
) -> np.ndarray:
    mean_gap = rng.uniform(15, 35) if mean_gap is None else as_amount(mean_gap, "mean_gap")
    onsets = np.cumsum(length + rng.exponential(mean_gap, n_bins // length).round()) - length
    return onsets[onsets + length <= n_bins].astype(np.int64)
