"""How well a result recovers the planted motifs, and how well a detector that knew them would."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import neo
import numpy as np

from ..core.identity import jaccard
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
