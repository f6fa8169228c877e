"""Brief rises of the summed firing rate. They ignore who fires, so they favour no order."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.recording import Recording

BIN_SIZE = 0.005
SMOOTHING = 0.02
THRESHOLD, CAP = 3.0, 2.0  # Standard deviations above the mean.
DURATIONS = (0.05, 0.75)


def find_bursts(recording: Recording) -> np.ndarray:
    """The first and the end column of each burst. None crosses from one stretch to the next.

    A burst lasts while the smoothed rate is above its mean, from a spike to a spike. The mean and
    the deviation are taken with the rate capped at `CAP`, or else frequent bursts would
    hide each other.
    """
    counts = np.bincount(recording.counts.indices, recording.counts.data, recording.n_bins)
    rate = gaussian_filter1d(counts, SMOOTHING / recording.bin_size)
    capped = np.minimum(rate, rate.mean() + CAP * rate.std())
    above = rate > capped.mean()
    changes = np.union1d(np.flatnonzero(np.diff(above)) + 1, recording.edges)
    high = np.maximum.reduceat(rate, changes[:-1]) > capped.mean() + THRESHOLD * capped.std()
    occupied = np.flatnonzero(counts)
    first, end = occupied.searchsorted([changes[:-1][high], changes[1:][high]])
    bursts = np.column_stack([occupied[first[end > first]], occupied[end[end > first] - 1] + 1])
    duration = np.diff(bursts)[:, 0] * recording.bin_size
    return bursts[(duration > DURATIONS[0] - 1e-9) & (duration < DURATIONS[1] + 1e-9)]
