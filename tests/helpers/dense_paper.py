"""The paper's equations, written densely and literally. Nothing here comes from the package."""

from itertools import pairwise

import numpy as np


def toeplitz(trains, length):
    """Bins x (motifs * lags): each activation train delayed by each lag."""
    n_motifs, n_bins = trains.shape
    design = np.zeros((n_bins, n_motifs * length))
    for motif in range(n_motifs):
        for lag in range(length):
            design[lag:, motif * length + lag] = trains[motif, : n_bins - lag]
    return design


def reconstruct(motifs, trains):
    n_bins = trains.shape[1]
    return sum(
        np.array([np.convolve(train, row)[:n_bins] for row in motif])
        for motif, train in zip(motifs, trains, strict=True)
    )


def objective(matrix, motifs, trains, alpha, beta):
    error = np.sum((matrix - reconstruct(motifs, trains)) ** 2)
    return error + alpha * np.count_nonzero(trains) + np.sum(np.reshape(beta, (-1, 1)) * motifs)


def random_trains(rng, n_motifs, n_bins, length, density=0.1):
    trains = rng.uniform(0.5, 2, (n_motifs, n_bins)) * (rng.random((n_motifs, n_bins)) < density)
    trains[:, n_bins - length + 1 :] = 0
    return trains


def listed(trains):
    """The motif, time and amplitude of each activation, by time."""
    time, motif = (np.ascontiguousarray(index) for index in np.nonzero(trains.T))
    return motif, time, trains[motif, time]


def pursue(matrix, motifs, alpha, edges=None):
    """Matching pursuit on the full residual, with amplitudes refitted between passes."""
    n_bins = matrix.shape[1]
    atoms = {}
    for motif, weights in enumerate(motifs):
        span = np.flatnonzero(weights.any(axis=0))[-1] + 1
        for start, stop in pairwise([0, n_bins] if edges is None else edges):
            for time in range(start, stop - span + 1):
                atoms[motif, time] = np.zeros(matrix.shape)
                atoms[motif, time][:, time : time + span] = weights[:, :span]
    keys, design = list(atoms), np.array([atom.ravel() for atom in atoms.values()])
    energy = np.sum(design**2, axis=1)
    amplitudes, residual = np.zeros(len(keys)), matrix.ravel().astype(float)
    for _ in range(8):
        while True:
            gains = np.maximum(design @ residual, 0) ** 2 / energy * (amplitudes == 0)
            best = gains.argmax()
            if gains[best] <= alpha:
                break
            amplitudes[best] = design[best] @ residual / energy[best]
            residual -= amplitudes[best] * design[best]
        for atom in np.tile(np.flatnonzero(amplitudes), 20):
            residual += amplitudes[atom] * design[atom]
            value = max(design[atom] @ residual / energy[atom], 0)
            amplitudes[atom] = value if value**2 * energy[atom] > alpha else 0
            residual -= amplitudes[atom] * design[atom]
    trains = np.zeros((len(motifs), n_bins))
    trains[tuple(np.transpose(keys))] = amplitudes
    return trains
