"""Every null keeps what the manual says that it keeps, on stretches of any length."""

from dataclasses import replace

import neo
import numpy as np
import pytest
import quantities as pq

from elephant_scc.detect.significance import elephant_nulls
from elephant_scc.detect.significance.population import PopulationShuffle
from elephant_scc.detect.significance.surrogates import NULLS, observed_sample
from elephant_scc.preprocessing import as_recording
from elephant_scc.solver.events import make_events

STEP, WINDOW = 0.01, 25
LOCAL = "dither_spikes", "dither_spikes_with_refractory_period", "jitter_spikes", "bin_shuffling"


def short_trains(count):
    rng = np.random.default_rng(0)
    for n_bins in rng.integers(1, 160, count):
        times = np.cumsum(0.003 + rng.exponential(0.04, 60))
        if (times := times[times < n_bins * STEP]).size:
            yield neo.SpikeTrain(times, units="s", t_stop=n_bins * STEP)


@pytest.mark.parametrize("method", elephant_nulls.ELEPHANT_METHODS)
def test_elephants_nulls(method):
    n_moved = 0
    for seed, train in enumerate(short_trains(12 if "isi_dith" in method else 60)):
        with elephant_nulls._seeded_globals(seed):
            moved = np.sort(elephant_nulls._surrogate(train, method, STEP, WINDOW))
        times = train.magnitude
        assert moved.size == times.size
        assert 0 <= moved[0] <= moved[-1] <= float(train.t_stop) + 1e-9
        n_moved += not np.allclose(moved, times, atol=STEP)
        if method in (*LOCAL, "dither_spike_train"):
            assert np.abs(moved - times).max() <= WINDOW * STEP
        if method == "dither_spikes_with_refractory_period":
            assert np.diff(moved).min(initial=1) >= np.diff(times).min(initial=0.004) - 1e-9
        if method == "shuffle_isis":
            assert np.allclose(*(np.sort(np.diff(one, prepend=0)) for one in (moved, times)))
    assert n_moved > 5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", [*NULLS, "population"])
def test_own_nulls(method, seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(np.r_[0, rng.integers(3, 90, 9)]) * STEP
    trains = [
        neo.SpikeTrain(np.sort(rng.uniform(0, edges[-1], 150)), edges[-1], "s") for _ in range(6)
    ]
    recording = as_recording(trains, STEP * pq.s, intervals=np.c_[edges[:-1], edges[1:]] * pq.s)
    recording = replace(recording, groups=np.arange(6) // 3)
    events = make_events(recording.counts, WINDOW, groups=recording.groups)
    blocks = np.c_[recording.edges[:-1], recording.edges[1:]]
    sample = observed_sample(events, np.arange(6), blocks)
    drawn = NULLS.get(method, PopulationShuffle(recording, events))(events, sample, blocks, rng)(
        rng
    )
    before, after = np.zeros((2, 6, events.n_bins))
    for table, one in (before, sample), (after, drawn):
        np.add.at(table, (one.unit, one.bin), np.rint(one.weight**2))
    assert not np.array_equal(before, after)
    assert np.array_equal(before.sum(1), after.sum(1))
    if method in ("local_shift", "population"):
        assert np.array_equal(*(np.add.reduceat(t, blocks[:, 0], axis=1) for t in (before, after)))
    if method == "population":
        assert np.array_equal(before.reshape(2, 3, -1).sum(1), after.reshape(2, 3, -1).sum(1))
    if method == "trial_shuffle":
        first = blocks[:, :1] + np.arange(np.diff(blocks).min())
        assert np.array_equal(before[:, first].sum(1), after[:, first].sum(1))
