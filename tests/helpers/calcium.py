"""Small fluorescence recordings whose spikes are known. Arrays are cells x frames."""

import neo
import numpy as np
import quantities as pq
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

RATE = 15


def spikes_of(n_cells=20, n_frames=4000, seed=0, chain=0):
    """Stray spikes, and a sequence of the first `chain` cells every 100 frames or so."""
    rng = np.random.default_rng(seed)
    spikes = (rng.random((n_cells, n_frames)) < 0.008).astype(float)
    for onset in np.arange(20, n_frames - 100, 100):
        spikes[np.arange(chain), onset + rng.integers(60) + 2 * np.arange(chain)] = 1
    return spikes


def decayed(spikes, decay=0.7):
    return lfilter([1], [1, -np.exp(-1 / RATE / decay)], spikes)


def wave(shape, seconds, seed):
    """Smooth noise of variance 1."""
    values = gaussian_filter1d(np.random.default_rng([seed, 1]).normal(size=shape), seconds * RATE)
    return values / values.std()


def fluorescence(spikes, noise=0.12, decay=0.7, seed=0):
    return decayed(spikes, decay) + np.random.default_rng([seed, 2]).normal(0, noise, spikes.shape)


def as_signal(traces, **keywords):
    return neo.AnalogSignal(traces.T, units="", sampling_rate=RATE * pq.Hz, **keywords)
