"""How well a result recovers the planted motifs: by members and times, and as the paper scores."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import neo
import numpy as np

from ..core.identity import jaccard
from ..detect.recurrence import associate, best_cosines
from ..preprocessing.matrices import check_dense_size
from .workloads import PlantedMotif, Simulation

if TYPE_CHECKING:
    from ..result import MotifResult

TOLERANCE = 0.03  # Seconds within which an activation meets an occurrence.
MAX_OFFSET = 0.5  # Seconds by which a motif's lag 0 may differ from the planted one.
GRID = 0.002  # Seconds between the start times that the oracle tries.


@dataclass(frozen=True, eq=False)
class Scores:
    """One entry for each planted motif. One that was missed scores 0.

    Attributes
    ----------
    match : numpy.ndarray
        Its position in ``result.motifs``, or -1.
    jaccard : numpy.ndarray
        Members in both, over members in either.
    f1 : numpy.ndarray
        F1 of the activation times within 30 ms, after removing one offset.
    warp_correlation : numpy.ndarray
        Of the estimated with the true warps; NaN where either is constant.
    """

    match: np.ndarray
    jaccard: np.ndarray
    f1: np.ndarray
    warp_correlation: np.ndarray


def score(result: "MotifResult", simulation: Simulation) -> Scores:
    """Pair found with planted motifs by their members and times, one to one, and score each pair.

    Motifs marked as population events take no part.
    """
    from scipy.optimize import linear_sum_assignment

    n_planted = len(simulation.motifs)
    overlap = np.array(
        [[_overlap(true, train) for train in result.activations] for true in simulation.motifs]
    ).reshape(n_planted, len(result.activations))
    match, overlaps = np.full(n_planted, -1), np.zeros(n_planted)
    f1, correlation = np.zeros(n_planted), np.full(n_planted, np.nan)
    timing = np.zeros((*overlap.shape, 2))
    for true, found in np.argwhere(overlap > 0):
        timing[true, found] = _timing(simulation.motifs[true], result.activations[found])
    pairs = linear_sum_assignment(overlap + timing[..., 0] / 2, maximize=True)
    for true, found in zip(*pairs, strict=True):
        if overlap[true, found] > 0:
            match[true], overlaps[true] = found, overlap[true, found]
            f1[true], correlation[true] = timing[true, found]
    return Scores(match, overlaps, f1, correlation)


def _overlap(true: PlantedMotif, train: neo.SpikeTrain) -> float:
    if train.annotations["population_event"]:
        return 0.0
    return jaccard(train.annotations["members"], true.members)


def _timing(true: PlantedMotif, train: neo.SpikeTrain) -> tuple[float, float]:
    found, planted = train.rescale("s").magnitude, true.times.magnitude
    hit, met = pair_times(found - _offset(found, planted), planted)
    estimated, actual = train.array_annotations["warp"][hit], true.warps[met]
    varies = hit.size > 2 and np.ptp(estimated) > 0 and np.ptp(actual) > 0
    correlation = np.corrcoef(estimated, actual)[0, 1] if varies else np.nan
    return 2 * hit.size / max(found.size + planted.size, 1), correlation


def _offset(found: np.ndarray, planted: np.ndarray) -> float:
    """The middle of the densest cluster of differences between two sorted lists of times."""
    limits = np.searchsorted(planted, found[:, None] + [-MAX_OFFSET, MAX_OFFSET])
    near = [time - planted[low:high] for time, (low, high) in zip(found, limits, strict=True)]
    differences = np.sort(np.concatenate([np.empty(0), *near]))
    if not differences.size:
        return 0.0
    ends = np.searchsorted(differences, differences + 2 * TOLERANCE)
    first = np.argmax(ends - np.arange(ends.size))
    return float(np.median(differences[first : ends[first]]))


def pair_times(found: np.ndarray, planted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions of as many one-to-one pairs within the tolerance as two sorted lists hold."""
    pairs, i, j = [], 0, 0
    while i < found.size and j < planted.size:
        if abs(found[i] - planted[j]) <= TOLERANCE:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif found[i] < planted[j]:
            i += 1
        else:
            j += 1
    hit, met = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return hit, met


def oracle_f1(simulation: Simulation) -> np.ndarray:
    """The activation F1 of a likelihood-ratio filter, for each planted motif.

    The filter reads exact spike times. It knows the members, lags, jitter, participation, range
    of warps and every unit's rate at every moment, and uses the threshold that scores best.
    """
    from scipy.signal import find_peaks

    warp = simulation._workload.warp
    warps = np.exp(np.linspace(-warp, warp, 15 if warp else 1))
    scores = []
    for motif in simulation.motifs:
        evidence = np.logaddexp.reduce([_evidence(simulation, motif, one) for one in warps])
        peaks = find_peaks(evidence, distance=TOLERANCE / GRID)[0]
        ranked = peaks[np.argsort(-evidence[peaks])][: 2 * motif.times.size] * GRID
        scores.append(_best_f1(ranked, motif.times.magnitude))
    return np.array(scores)


def _evidence(simulation: Simulation, motif: PlantedMotif, warp: float) -> np.ndarray:
    """The log likelihood ratio of an occurrence against none, at each start time."""
    settings = simulation._workload
    jitter, n_steps = max(np.mean(settings.jitter), GRID / 2), int(settings.duration / GRID)
    reach = np.arange(-round(4 * jitter / GRID), round(4 * jitter / GRID) + 1)
    total = np.zeros(n_steps)
    for unit, lag in zip(motif.members, motif.lags.magnitude, strict=True):
        spikes = simulation.spiketrains[unit].magnitude
        implied = spikes[:, None] - lag * warp
        steps = np.rint(implied / GRID).astype(np.int64) + reach
        density = np.exp(-0.5 * ((steps * GRID - implied) / jitter) ** 2)
        density /= jitter * np.sqrt(2 * np.pi) * simulation._background.rate(unit, spikes)[:, None]
        inside = (steps >= 0) & (steps < n_steps)
        ratio = np.bincount(steps[inside], density[inside], n_steps)
        total += np.log(max(1 - settings.participation, 1e-6) + settings.participation * ratio)
    return total


def _best_f1(ranked: np.ndarray, planted: np.ndarray) -> float:
    """The best F1 of the first n times, over every n at which a likely hit is added."""
    nearby = np.searchsorted(planted, ranked + TOLERANCE) > np.searchsorted(
        planted, ranked - TOLERANCE
    )
    return max(
        (
            2 * pair_times(np.sort(ranked[:n]), planted)[0].size / (n + planted.size)
            for n in np.flatnonzero(nearby) + 1
        ),
        default=0.0,
    )


@dataclass(frozen=True, eq=False)
class RocCurve:
    """How well an association matrix tells the pairs of units that share a motif from the rest.

    Attributes
    ----------
    false_positive_rate, true_positive_rate : numpy.ndarray
        From (0, 0) to (1, 1), as the threshold falls.
    auc : float
        The area under the curve; tied pairs count half.
    """

    false_positive_rate: np.ndarray = field(repr=False)
    true_positive_rate: np.ndarray = field(repr=False)
    auc: float


def association_matrix(motifs: Any, *, normalize: bool = False) -> np.ndarray:
    """For each two units, the highest threshold at which both belong to one motif.

    A unit's weight in a motif is its largest over the lags. The positive and the negative weights
    of a principal or independent component count as two motifs.

    Parameters
    ----------
    motifs : array_like
        Motifs x units x lags, or motifs x units.
    normalize : bool, default False
        Whether to scale each motif to a largest weight of 1, so that weak ones count fully.

    Returns
    -------
    numpy.ndarray
        Units x units, symmetric, with a zero diagonal.
    """
    weights = _as_motifs(motifs, "motifs")
    check_dense_size(weights.shape[1], weights.shape[1], "Check that units are on the second axis.")
    if normalize:
        peaks = np.abs(weights).max(axis=(1, 2), keepdims=True)
        weights = weights / np.where(peaks > 0, peaks, 1)
    return associate(np.concatenate([weights, -weights]))


def association_roc(association: Any, truth: Any) -> RocCurve:
    """The ROC curve of an association matrix, over all pairs of different units.

    Parameters
    ----------
    association : array_like
        Units x units; higher means more likely together.
    truth : array_like
        Units x units, not zero for the pairs that share a motif: for example the
        :func:`association_matrix` of the planted motifs.

    Returns
    -------
    RocCurve
    """
    scores, together = _pair_values(association, truth)
    order = np.argsort(-scores)
    ends = np.flatnonzero(np.diff(scores[order], append=-np.inf))
    hits = np.r_[0, np.cumsum(together[order])[ends]] / together.sum()
    false = np.r_[0, np.cumsum(~together[order])[ends]] / (~together).sum()
    return RocCurve(false, hits, float(np.diff(false) @ (hits[1:] + hits[:-1]) / 2))


def motif_similarity(motifs: Any, truth: Any) -> np.ndarray:
    """The cosine between each true motif and each found one, at their best shift in time.

    Parameters
    ----------
    motifs, truth : array_like
        Motifs x units x lags, or motifs x units. Their numbers of lags may differ.

    Returns
    -------
    numpy.ndarray
        True motifs x found motifs; 0 for an empty motif.
    """
    found, planted = _as_motifs(motifs, "motifs"), _as_motifs(truth, "truth")
    if found.shape[1] != planted.shape[1]:
        raise ValueError(
            f"motifs has {found.shape[1]} units and truth {planted.shape[1]}; they must agree."
        )
    return best_cosines(planted, found)


def _as_motifs(motifs: Any, name: str) -> np.ndarray:
    weights = np.asarray(motifs, dtype=np.float64)
    if weights.ndim not in (2, 3) or 0 in weights.shape[1:]:
        raise ValueError(
            f"{name} must be motifs x units x lags, or motifs x units; got shape {weights.shape}."
        )
    if not np.isfinite(weights).all():
        raise ValueError(f"{name} holds NaN or infinite values; all must be finite.")
    return np.atleast_3d(weights)


def _pair_values(association: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    scores, together = np.asarray(association, dtype=np.float64), np.asarray(truth) != 0
    if scores.ndim != 2 or scores.shape != together.shape or scores.shape != scores.T.shape:
        raise ValueError(
            f"association and truth must both be units x units; got {scores.shape} and "
            f"{together.shape}. Turn motifs into that with association_matrix."
        )
    pairs = np.triu_indices(len(scores), 1)
    if not np.isfinite(scores[pairs]).all():
        raise ValueError("association holds NaN or infinite values; all must be finite.")
    if together[pairs].all() or not together[pairs].any():
        raise ValueError("truth must have some pairs that share a motif and some that do not.")
    return scores[pairs], together[pairs]
