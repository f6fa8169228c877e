"""The first fit, from which the alternation sets out."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..events import make_events
from ..seeds import Seed, find_seeds
from ..thresholds import MIN_WINDOW
from .alternation import Fit, Problem, grow, refit, update
from .coding import Code, Entries, make_code, spans_of, triggered_sums, unit_moments
from .revival import coincidences

_FIRST_WEIGHTS = 6
_MAX_RANDOM_ACTIVATIONS = 2000
_MAX_SEARCHED_BINS = 20_000_000
_PATIENCE = 8  # Pairs that may fail in a row.


def random_start(problem: Problem, rng: np.random.Generator) -> Fit:
    """The paper's start: random activations, and the motifs that they suggest.

    Penalties that keep out chance would leave these motifs empty, so each one keeps the few
    weights that most exceed their unit's mean.
    """
    entries, n_motifs, length = problem.entries, problem.n_motifs, problem.motif_length
    n_bins = int(entries.edges[-1])
    count = min(max(n_bins // 20, 1), _MAX_RANDOM_ACTIVATIONS)
    motif = np.repeat(np.arange(n_motifs), count)
    code = make_code(motif, rng.integers(n_bins - length + 1, size=len(motif)), np.ones(len(motif)))
    means = triggered_sums(entries, code, np.zeros(n_motifs, np.int64), length) / count
    excess = np.maximum(means - unit_moments(entries)[0][:, None], 0).reshape(n_motifs, -1)
    weakest = np.argsort(-excess, axis=1, kind="stable")[:, _FIRST_WEIGHTS:]
    np.put_along_axis(excess, weakest, 0.0, axis=1)
    return update(problem, excess.reshape(means.shape))


def resumed_start(problem: Problem, motifs: np.ndarray, code: Code) -> Fit:
    """Go on from earlier motifs, or from their activations if those serve this data better."""
    fits = update(problem, motifs), refit(problem, code, spans_of(motifs))
    return min(fits, key=lambda fit: fit.objective)


def auto_start(problem: Problem, rng: np.random.Generator) -> Fit:
    """Grow a motif from each pair of units whose correlogram stands out, the clearest first.

    If none grows, the start is the random one.
    """
    motifs = np.zeros((problem.n_motifs, problem.entries.n_units, problem.motif_length))
    filled = failed = 0
    for seed in _outstanding_pairs(problem.entries, problem.motif_length):
        if filled == problem.n_motifs or failed == _PATIENCE:
            break
        if not _holds_pair(motifs[:filled], seed):
            motifs[filled] = _grown_pair(problem, seed.units[0], seed.units[1], seed.lags[1])
            filled, failed = (filled + 1, 0) if motifs[filled].any() else (filled, failed + 1)
    return update(problem, motifs) if filled else random_start(problem, rng)


def _outstanding_pairs(entries: Entries, motif_length: int) -> list[Seed]:
    if entries.n_units < 2 or len(entries.time) == 0:
        return []
    counts = _without_long_silences(entries, 4 * max(motif_length, MIN_WINDOW))
    events = make_events(counts, motif_length, is_signal=bool(np.any(counts.data % 1)))
    seeds = find_seeds(events, [np.array([[0, counts.shape[1]]])], size=2)[0]
    return [seed for seed in seeds if seed.evidence > 2 * np.log(entries.n_units)]


def _without_long_silences(entries: Entries, gap: int) -> sparse.csr_matrix:
    """The matrix with no silence longer than `gap` bins, and one that long between stretches."""
    steps = np.minimum(np.diff(entries.time, prepend=0), gap)
    stretch = np.searchsorted(entries.edges, entries.time, side="right")
    steps[1:][np.diff(stretch) > 0] = gap
    time = np.cumsum(steps)
    part = slice(np.searchsorted(time, _MAX_SEARCHED_BINS))
    shape = entries.n_units, time[part][-1] + gap
    return sparse.csr_matrix((entries.value[part], (entries.unit[part], time[part])), shape=shape)


def _holds_pair(motifs: np.ndarray, seed: Seed) -> bool:
    """Whether some motif has clear weights for both units, at the seed's delay."""
    clear = motifs[:, seed.units] > 0.1 * motifs.max(axis=(1, 2), keepdims=True)
    for first, second in clear:
        delays = np.flatnonzero(second)[:, None] - np.flatnonzero(first)
        if np.any(np.abs(delays - seed.lags[1]) <= seed.width // 2 + 1):
            return True
    return False


def _grown_pair(problem: Problem, unit: int, partner: int, delay: int) -> np.ndarray:
    """Units x lags: the motif to which a pair's coincidences lead, fitted on its own."""
    alone = replace(problem, n_motifs=1)
    time, amplitude, span = coincidences(problem.entries, unit, partner, delay)
    fit = grow(alone, make_code(np.zeros(len(time)), time, amplitude), np.array([span]))
    return update(alone, fit.motifs).motifs[0]
