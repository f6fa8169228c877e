"""The paper's equations, written densely and literally. Nothing here comes from the package."""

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
    return error + alpha * np.count_nonzero(trains) + beta * motifs.sum()


def random_trains(rng, n_motifs, n_bins, length, density=0.1):
    trains = rng.uniform(0.5, 2, (n_motifs, n_bins)) * (rng.random((n_motifs, n_bins)) < density)
    trains[:, n_bins - length + 1 :] = 0
    return trains


def listed(trains):
    """The motif, time and amplitude of each activation, by time."""
    time, motif = (np.ascontiguousarray(index) for index in np.nonzero(trains.T))
    return motif, time, trains[motif, time]
