"""A detector that is told the truth, to mark about the most that any can reach."""

import numpy as np

from .scores import TOLERANCE, pair_times
from .workloads import PlantedMotif, Simulation

GRID = 0.002  # Seconds between the start times that are tried.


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
