"""The continuous trace of each motif."""

import neo
import numpy as np
import pytest
import quantities as pq
from elephant.conversion import BinnedSpikeTrain
from elephant.signal_processing import butter, cross_correlation_function, zscore
from elephant.spectral import welch_psd
from elephant.sta import spike_triggered_average
from known_track import motif_of, renamed, result_of

import elephant_scc as scc

SIMULATION = scc.evaluation.simulate(seed=0, n_units=30, n_motifs=2, duration=300 * pq.s)
LAGS = 0.02 + 0.02 * np.arange(6)
CHAIN = result_of(motif_of(range(6), LAGS, 0.005, bin_size=0.01), unit_ids=range(6))


@pytest.fixture(scope="module")
def result():
    trains = SIMULATION.spiketrains
    return scc.detect_motifs(trains, 10 * pq.ms, 250 * pq.ms, t_stop=150 * pq.s, seed=0)


def chain_at(*times, t_start=0.0, t_stop=10.0):
    return [neo.SpikeTrain(np.add(times, lag), t_stop, "s", t_start=t_start) for lag in LAGS]


def peak_of(signal):
    return float(signal.times[signal.magnitude[:, 0].argmax()])


@pytest.mark.parametrize("other_data", [False, True])
def test_it_peaks_at_the_activations(result, other_data):
    later = {"data": SIMULATION.spiketrains, "t_start": 150 * pq.s} if other_data else {}
    signal = result.strength(**later)
    activations = (result.apply(**later) if other_data else result).activations
    assert signal.shape[1] == len(activations) == 2
    for index, train in enumerate(activations):
        around = spike_triggered_average(signal[:, index], train, (-0.2 * pq.s, 0.2 * pq.s))
        assert abs(peak_of(around)) <= 0.011
        assert around.magnitude.max() > 5
        assert abs(signal.magnitude[:, index].mean()) < 0.01


def test_elephant_takes_it_as_it_is(result):
    signal = result.strength()
    assert np.isfinite(butter(zscore(signal, inplace=False), lowpass_frequency=5 * pq.Hz)).all()
    assert np.isfinite(welch_psd(signal)[1]).all()
    assert np.isfinite(cross_correlation_function(signal, [0, 1], n_lags=5)).all()


def test_independent_members_give_a_deviation_of_one():
    trains = scc.evaluation.simulate(seed=1, n_units=6, n_motifs=0).spiketrains
    assert CHAIN.strength(trains).magnitude.std() == pytest.approx(1, abs=0.1)


def test_bursts_that_all_units_share_do_not_raise_it():
    rng = np.random.default_rng(0)
    bursts = np.r_[rng.uniform(0, 200, 20), rng.uniform(200, 400, 200)]
    spikes = [np.repeat(bursts, rng.poisson(2, bursts.size)) for _ in range(40)]
    spikes = [
        np.r_[own + rng.uniform(0, 0.1, own.size), rng.uniform(0, 400, 1200)] for own in spikes
    ]
    trains = [neo.SpikeTrain(np.sort(own[own < 400]), 400, "s") for own in spikes]
    group = motif_of(range(10), np.zeros(10), 0.01, "synchrony", 0.01)
    calm, bursty = np.split(result_of(group, unit_ids=range(40)).strength(trains).magnitude, 2)
    assert abs(bursty.mean() - calm.mean()) < 0.05
    assert np.percentile(bursty, 99) < 1.15 * np.percentile(calm, 99)


def test_one_members_burst_does_not_outweigh_the_motif():
    trains = chain_at(2.0)
    trains[0] = neo.SpikeTrain(np.r_[2.02, np.linspace(7, 7.01, 50)], 10, "s")
    assert peak_of(CHAIN.strength(trains)) == pytest.approx(2, abs=0.011)


def test_binned_data_and_other_orders_of_units_give_the_same():
    trains = chain_at(102.003, t_start=100.0, t_stop=110.0)
    expected = CHAIN.strength(trains)
    assert len(expected) == 1000
    assert peak_of(expected) == pytest.approx(102, abs=0.011)
    for data in (BinnedSpikeTrain(trains, 10 * pq.ms), renamed(trains, range(6))[::-1]):
        np.testing.assert_allclose(CHAIN.strength(data).magnitude, expected.magnitude, atol=1e-9)


def test_gaps_hold_zero_and_no_occurrence_crosses_one():
    signal = CHAIN.strength(chain_at(2.95, 7.0), intervals=[[6, 9], [1, 3], [3, 4]] * pq.s)
    assert peak_of(signal) == pytest.approx(7, abs=0.011)
    assert not signal.time_slice(4.01 * pq.s, 5.99 * pq.s).magnitude.any()
    assert signal.time_slice(2 * pq.s, 4 * pq.s).max() < 0.6 * signal.max()
    assert signal.annotations["observed_starts"].magnitude.tolist() == [1, 6]


def test_trials_on_one_clock_lie_end_to_end():
    signal = CHAIN.strength([chain_at(t_start=-1.0), chain_at(3.0, t_start=-1.0)])
    offset, start = (
        float(signal.annotations[f"trial_{name}"][1]) for name in ("offsets", "starts")
    )
    assert peak_of(signal) - offset + start == pytest.approx(3, abs=0.011)


def test_silence_gives_zeros():
    assert not CHAIN.strength(chain_at()).magnitude.any()


def test_a_mistake_is_named(result):
    with pytest.raises(ValueError, match="does not hold its recording"):
        CHAIN.strength()
    with pytest.raises(TypeError, match="pass the data too"):
        result.strength(t_stop=5 * pq.s)
    with pytest.raises(ValueError, match="too few units"):
        CHAIN.strength(renamed(chain_at(1.0), "abcdef"))
    with pytest.raises(ValueError, match="no motif"):
        result_of().strength(chain_at(1.0))
