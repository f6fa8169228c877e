"""Small recordings with patterns spelt out by hand."""

import neo
import numpy as np
import quantities as pq

import elephant_scc as scc


def chain(units, step=0.02, joining=0.8):
    return [(unit, place * step, joining) for place, unit in enumerate(units)]


def plant(*patterns, n_units=24, duration=200.0, rate=3.0, jitter=0.002, every=2.0, seed=0):
    """Poisson trains plus patterns of (unit, lag, chance); also each pattern's start times."""
    rng = np.random.default_rng(seed)
    spikes = [list(rng.uniform(0, duration, rng.poisson(rate * duration))) for _ in range(n_units)]
    starts = [np.sort(rng.uniform(0.1, duration - 1, int(duration / every))) for _ in patterns]
    for pattern, times in zip(patterns, starts, strict=True):
        for unit, lag, chance in pattern:
            spikes[unit] += list(rng.normal(times + lag, jitter)[rng.random(times.size) < chance])
    return [neo.SpikeTrain(np.sort(t), units="s", t_stop=duration) for t in spikes], starts


def detect(data, **keywords):
    return scc.detect_motifs(data, 10 * pq.ms, 250 * pq.ms, **{"seed": 0, **keywords})


def members(result):
    return sorted(motif.annotations["members"].tolist() for motif in result.motifs)
