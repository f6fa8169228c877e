"""Altered copies of a real recording, whose right answer is known without any ground truth."""

from collections.abc import Sequence

import neo
import numpy as np
import quantities as pq

from elephant_scc.core.times import in_seconds, to_seconds


def shifted(trains: Sequence[neo.SpikeTrain], seed: int) -> list[neo.SpikeTrain]:
    """Each unit rotated round the whole recording by an amount of its own: no motif is left."""
    rng, (times, duration) = np.random.default_rng(seed), _from_zero(trains)
    return _as_trains([(one + rng.uniform(0, duration)) % duration for one in times], duration)


def relabelled(trains: Sequence[neo.SpikeTrain], seed: int) -> list[neo.SpikeTrain]:
    """The spikes dealt out to the units at random: only the shared rate is left."""
    times, duration = _from_zero(trains)
    pooled = np.random.default_rng(seed).permutation(np.concatenate(times))
    return _as_trains(np.split(pooled, np.cumsum([one.size for one in times])[:-1]), duration)


def disturbed(
    trains: Sequence[neo.SpikeTrain], bin_size: pq.Quantity, seed: int
) -> list[neo.SpikeTrain]:
    """Without 3 % of the spikes, and moved against the bins' edges: the motifs are the same."""
    rng, (times, duration) = np.random.default_rng(seed), _from_zero(trains)
    offset = rng.uniform(0, to_seconds(bin_size, "bin_size"))
    kept = [one[rng.random(one.size) >= 0.03] + offset for one in times]
    return _as_trains(kept, duration + offset)


def _from_zero(trains: Sequence[neo.SpikeTrain]) -> tuple[list[np.ndarray], float]:
    start = min(float(in_seconds(train.t_start)) for train in trains)
    stop = max(float(in_seconds(train.t_stop)) for train in trains)
    return [in_seconds(train) - start for train in trains], stop - start


def _as_trains(times: Sequence[np.ndarray], duration: float) -> list[neo.SpikeTrain]:
    return [neo.SpikeTrain(np.sort(one), units="s", t_stop=duration) for one in times]
