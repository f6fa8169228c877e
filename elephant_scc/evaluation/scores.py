"""How well a result recovers the planted motifs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import neo
import numpy as np

from .workloads import PlantedMotif, Simulation

if TYPE_CHECKING:
    from ..result import MotifResult

TOLERANCE = 0.03  # Seconds within which an activation meets an occurrence.
MAX_OFFSET = 0.5  # Seconds by which a motif's lag 0 may differ from the planted one.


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
        [[_jaccard(true, train) for train in result.activations] for true in simulation.motifs]
    ).reshape(n_planted, len(result.activations))
    match, jaccard = np.full(n_planted, -1), np.zeros(n_planted)
    f1, correlation = np.zeros(n_planted), np.full(n_planted, np.nan)
    timing = np.zeros((*overlap.shape, 2))
    for true, found in np.argwhere(overlap > 0):
        timing[true, found] = _timing(simulation.motifs[true], result.activations[found])
    pairs = linear_sum_assignment(overlap + timing[..., 0] / 2, maximize=True)
    for true, found in zip(*pairs, strict=True):
        if overlap[true, found] > 0:
            match[true], jaccard[true] = found, overlap[true, found]
            f1[true], correlation[true] = timing[true, found]
    return Scores(match, jaccard, f1, correlation)


def _jaccard(true: PlantedMotif, train: neo.SpikeTrain) -> float:
    if train.annotations["population_event"]:
        return 0.0
    found, planted = set(train.annotations["members"]), set(true.members)
    return len(found & planted) / len(found | planted)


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
