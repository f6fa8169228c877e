"""The paper's experiment: its simulated matrices, and the methods with which it compares itself.

The baselines' motifs are scaled as those of `decompose` are, to go with activations of equal norm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ..core.limits import as_amount, as_count, as_seed
from ..preprocessing.matrices import MAX_DENSE, as_matrix, check_dense_size

PATTERNS = ("general", "chain", "synchronous")
_LOSSES = ("kl", "squared")
_MAX_WORKING = MAX_DENSE // 5  # These methods hold several dense arrays at once.
_TINY = 1e-9  # Keeps multiplicative updates away from 0 / 0 and from slow subnormal numbers.
_SMALLER = "Use fewer units or bins, and check that the matrix is units x bins."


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


def pairwise_correlation(matrix: Any, max_lag: int = 0) -> np.ndarray:
    """The correlation coefficient of each pair of units, which serves as their association.

    Parameters
    ----------
    matrix : array_like or scipy sparse matrix
        Units x bins, not negative.
    max_lag : int, default 0
        Take the highest coefficient over delays of up to this many bins, either way.

    Returns
    -------
    numpy.ndarray
        Units x units, with a zero diagonal. A constant unit has 0 with all.
    """
    counts, max_lag = as_matrix(matrix), as_count(max_lag, "max_lag", least=0)
    n_units, n_bins = counts.shape
    check_dense_size(n_units, n_units, _SMALLER, _MAX_WORKING)
    if max_lag >= n_bins:
        raise ValueError(f"max_lag must be below the {n_bins} bins of the matrix; got {max_lag}.")
    mean = _row_sums(counts) / n_bins
    variance = _row_sums(counts.power(2)) / n_bins - mean**2
    scale = np.sqrt(n_bins * np.where(variance > 1e-12 * mean**2, variance, np.inf))
    best = _centred_products(counts, mean, 0)
    for lag in range(1, max_lag + 1):
        np.maximum(best, _centred_products(counts, mean, lag), out=best)
    correlation = np.maximum(best, best.T) / np.outer(scale, scale)
    np.fill_diagonal(correlation, 0)
    return correlation


def pca_motifs(matrix: Any) -> np.ndarray:
    """The principal components of the z-scored units that exceed the Marchenko-Pastur bound.

    Needs scikit-learn.

    Parameters
    ----------
    matrix : array_like or scipy sparse matrix
        Units x bins, not negative, with at most 50 million values.

    Returns
    -------
    numpy.ndarray
        Motifs x units x 1: each unit's correlation with the component. There may be none.
    """
    return _oriented(_principal_components(matrix)[0])


def ica_motifs(matrix: Any, *, seed: int | None = None) -> np.ndarray:
    """The independent components within the space that :func:`pca_motifs` finds.

    Needs scikit-learn.

    Parameters
    ----------
    matrix : array_like or scipy sparse matrix
        Units x bins, not negative, with at most 50 million values.
    seed : int, optional

    Returns
    -------
    numpy.ndarray
        Motifs x units x 1: each unit's correlation with the component. There may be none.
    """
    state = as_seed(seed) % 2**32
    loadings, scores = _principal_components(matrix)
    if len(loadings) > 1:
        ica = _scikit_learn().FastICA(whiten=False, max_iter=500, random_state=state)
        loadings = ica.fit(scores).mixing_.T @ loadings
    return _oriented(loadings)


def nmf_motifs(
    matrix: Any,
    n_motifs: int,
    motif_length: int,
    *,
    sparsity: float = 0.3,
    loss: str = "kl",
    n_iterations: int = 100,
    seed: int | None = None,
) -> np.ndarray:
    """Sparse convolutive non-negative matrix factorisation, after O'Grady and Pearlmutter.

    Multiplicative updates lower the loss plus `sparsity` times the sum of the activations, with
    each motif held at unit Euclidean norm.

    Parameters
    ----------
    matrix : array_like or scipy sparse matrix
        Units x bins, not negative, with at most 50 million values. It is scaled so that its
        positive values have a mean of 1.
    n_motifs : int
    motif_length : int
        In bins.
    sparsity : float, default 0.3
        Worth tuning; 0 gives plain convolutive NMF.
    loss : {"kl", "squared"}
        The generalised Kullback-Leibler divergence, or half the squared error.
    n_iterations : int, default 100
    seed : int, optional

    Returns
    -------
    numpy.ndarray
        Motifs x units x lags.
    """
    n_motifs, length = as_count(n_motifs, "n_motifs"), as_count(motif_length, "motif_length")
    sparsity, rng = as_amount(sparsity, "sparsity"), np.random.default_rng(as_seed(seed))
    if loss not in _LOSSES:
        raise ValueError(f"loss must be one of {_LOSSES}; got {loss!r}.")
    data, scale = _nmf_input(matrix, n_motifs, length)
    motifs = _unit_norm(rng.random((len(data), n_motifs, length), np.float32) + _TINY)
    trains = rng.random((n_motifs, data.shape[1]), np.float32) + _TINY
    for _ in range(as_count(n_iterations, "n_iterations")):
        trains = _update_trains(data, motifs, trains, sparsity, loss)
        motifs = _update_motifs(data, motifs, trains, loss)
    sizes = scale * np.linalg.norm(trains.astype(np.float64), axis=1)
    return motifs.transpose(1, 0, 2) * sizes[:, None, None]


def _row_sums(counts: sparse.csr_matrix) -> np.ndarray:
    return np.asarray(counts.sum(axis=1)).ravel()


def _centred_products(counts: sparse.csr_matrix, mean: np.ndarray, lag: int) -> np.ndarray:
    early, late = counts[:, : counts.shape[1] - lag], counts[:, lag:]
    products = (early @ late.T).toarray() + early.shape[1] * np.outer(mean, mean)
    return products - np.outer(_row_sums(early), mean) - np.outer(mean, _row_sums(late))


def _scikit_learn() -> Any:
    try:
        from sklearn import decomposition
    except ImportError as error:
        raise ImportError("PCA and ICA need scikit-learn: pip install scikit-learn") from error
    return decomposition


def _principal_components(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """The loadings (components x units), and scores of unit variance (bins x components)."""
    counts = as_matrix(matrix)
    check_dense_size(counts.shape[0], counts.shape[1], _SMALLER, _MAX_WORKING)
    samples = counts.toarray().T
    varies = np.ptp(samples, axis=0) > 0
    if varies.sum() < 2:
        return np.zeros((0, len(varies))), np.zeros((len(samples), 0))
    samples = (samples - samples.mean(axis=0)) / np.where(varies, samples.std(axis=0), np.inf)
    pca = _scikit_learn().PCA(svd_solver="full").fit(samples)
    variances = pca.singular_values_**2 / len(samples)
    keep = variances > (1 + np.sqrt(varies.sum() / len(samples))) ** 2
    axes, spread = pca.components_[keep], np.sqrt(variances[keep])
    return axes * spread[:, None], samples @ axes.T / spread


def _oriented(loadings: np.ndarray) -> np.ndarray:
    """As motifs of one lag whose largest weight is positive."""
    signs = np.where(loadings.max(axis=1) >= -loadings.min(axis=1), 1, -1)
    return (loadings * signs[:, None])[:, :, None]


def _nmf_input(matrix: Any, n_motifs: int, length: int) -> tuple[np.ndarray, float]:
    counts = as_matrix(matrix)
    n_units, n_bins = counts.shape
    if length > n_bins:
        raise ValueError(f"motif_length must be at most the matrix's {n_bins} bins; got {length}.")
    check_dense_size(n_units, n_bins, _SMALLER, _MAX_WORKING)
    check_dense_size(
        n_motifs * length, max(counts.shape), "Fit fewer motifs or lags.", _MAX_WORKING
    )
    scale = counts.data.mean() if counts.nnz else 1.0
    return (counts / scale).astype(np.float32).toarray(), float(scale)


def _unit_norm(motifs: np.ndarray) -> np.ndarray:
    """Here and below, motifs are units x motifs x lags."""
    return motifs / np.sqrt(np.sum(motifs**2, axis=(0, 2), keepdims=True))


def _lagged(trains: np.ndarray, length: int) -> np.ndarray:
    """(Motifs * lags) x bins: each train delayed by each lag."""
    padded = np.pad(trains, ((0, 0), (length - 1, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, trains.shape[1], axis=1)
    return np.ascontiguousarray(windows[:, ::-1]).reshape(-1, trains.shape[1])


def _unlagged(lagged: np.ndarray, n_motifs: int) -> np.ndarray:
    """The adjoint of `_lagged`."""
    by_lag = lagged.reshape(n_motifs, -1, lagged.shape[1])
    total = by_lag[:, 0].copy()
    for lag in range(1, by_lag.shape[1]):
        total[:, :-lag] += by_lag[:, lag, lag:]
    return total


def _update_trains(
    data: np.ndarray, motifs: np.ndarray, trains: np.ndarray, sparsity: float, loss: str
) -> np.ndarray:
    flat = motifs.reshape(len(data), -1)
    model = flat @ _lagged(trains, motifs.shape[2]) + _TINY
    if loss == "kl":
        up = flat.T @ (data / model)
        down = np.broadcast_to(flat.sum(axis=0)[:, None], up.shape)
    else:
        up, down = flat.T @ data, flat.T @ model
    ratio = _unlagged(up, len(trains)) / (_unlagged(down, len(trains)) + sparsity + _TINY)
    return np.maximum(trains * ratio, _TINY)


def _update_motifs(
    data: np.ndarray, motifs: np.ndarray, trains: np.ndarray, loss: str
) -> np.ndarray:
    """The update follows the gradient with respect to motifs that are then normalised."""
    lagged = _lagged(trains, motifs.shape[2])
    model = motifs.reshape(len(data), -1) @ lagged + _TINY
    if loss == "kl":
        up, down = (data / model) @ lagged.T, np.tile(lagged.sum(axis=1), (len(data), 1))
    else:
        up, down = data @ lagged.T, model @ lagged.T
    up, down = up.reshape(motifs.shape), down.reshape(motifs.shape)
    along_up, along_down = (np.sum(part * motifs, (0, 2), keepdims=True) for part in (up, down))
    ratio = (up + motifs * along_down) / (down + motifs * along_up + _TINY)
    return _unit_norm(np.maximum(motifs * ratio, _TINY))
