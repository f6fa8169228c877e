"""Each motif is called what it is, and the warnings fit."""

import neo
import numpy as np
import pytest
import quantities as pq
from altered import relabelled
from planted import chain, detect, plant

import elephant_scc as scc
from elephant_scc.evaluation import score, simulate

pytestmark = pytest.mark.filterwarnings("ignore:Motifs? .* whole window")
SMALL = {"n_units": 45, "duration": 150 * pq.s}


def notes(result, name):
    return [motif.annotations[name] for motif in result.motifs]


def test_sequences_come_before_synchrony_and_neither_has_a_period():
    result = detect(plant(chain(range(8), 0, 0.9), chain(range(10, 15)), jitter=0.001)[0])
    assert notes(result, "kind") == ["sequence", "synchrony"]
    assert notes(result, "order_p_value")[0] < 1e-6 < 0.05 < notes(result, "order_p_value")[1]
    assert np.isnan(notes(result, "period")).all()
    assert min(notes(result, "reliability")) >= 0.9
    assert not result.warnings


def test_with_groups_only_the_planted_motif_is_left():
    simulation = simulate(background="areas", seed=0, n_motifs=1, n_units=60, duration=300 * pq.s)
    result = detect(simulation.spiketrains, groups=["a"] * 20 + ["b"] * 20 + ["c"] * 20)
    assert notes(result, "kind")[0] == "sequence"
    assert set(notes(result, "kind")[1:]) == {"population"}
    assert score(result, simulation).jaccard[0] >= 0.9


@pytest.mark.filterwarnings("ignore:.*rhythm")
def test_theta_is_a_rhythm_with_its_period():
    result = detect(simulate(background="theta", seed=0, n_motifs=0, **SMALL).spiketrains)
    assert set(notes(result, "kind")) == {"rhythm"}
    assert notes(result, "period") == pytest.approx([0.125] * len(result.motifs), rel=0.05)


def test_a_strictly_periodic_stimulus_has_its_period():
    rng, trains = np.random.default_rng(0), plant(n_units=12)[0]
    for unit in range(6):
        driven = rng.normal(np.arange(1, 199, 1.5) + 0.02 * unit, 0.003)
        trains[unit] = neo.SpikeTrain(np.sort(np.r_[trains[unit].magnitude, driven]), 200, "s")
    result = detect(trains)
    assert notes(result, "period") == pytest.approx([1.5], rel=0.02)
    assert notes(result, "kind") == ["sequence"]


def test_missorted_clusters_are_artefacts_and_a_motif_beside_them_is_not():
    simulation = simulate("beside_artefact", seed=0, **SMALL)
    with pytest.warns(UserWarning, match=r"units share spikes: \d+ and \d+ \(\d+%\)"):
        result = detect(simulation.spiketrains)
    assert notes(result, "kind") in (["sequence", "artefact"], ["sequence", "artefact", "artefact"])
    assert score(result, simulation).jaccard[0] == 1


@pytest.mark.parametrize("step", [0.001, 1 / 30])
def test_times_on_a_grid_share_no_spikes(step):
    trains = plant(chain(range(6), 0, 0.9), jitter=0.0003, every=1)[0]
    result = detect([neo.SpikeTrain(np.floor(t.magnitude / step) * step, 200, "s") for t in trains])
    assert "artefact" not in notes(result, "kind")
    assert not [text for text in result.warnings if "share spikes" in text]


@pytest.mark.parametrize("form", ["spikes", "signal"])
def test_a_shared_rate_is_a_population_event_at_wide_bins(form):
    burst = [(unit, 0.1 + 0.03 * k, 0.5) for unit in range(20) for k in range(6)]
    data = relabelled(plant(burst, n_units=20, jitter=0.04, every=4, duration=400)[0], 0)
    if form == "signal":
        counts = np.transpose([np.histogram(t.magnitude, 8000, (0, 400))[0] for t in data])
        data = neo.AnalogSignal(counts * 20.0, units="Hz", sampling_period=50 * pq.ms)
    result = scc.detect_motifs(data, 50 * pq.ms, 2 * pq.s, seed=0)
    assert set(notes(result, "kind")) == {"population"}


def test_conditions_keep_stimuli_from_passing_as_motifs():
    rng, trains = np.random.default_rng(0), plant(chain(range(16, 22)), every=1, duration=120)[0]
    stimulus = rng.integers(2, size=120)
    for unit in range(12):
        driven = rng.normal(np.flatnonzero(stimulus == unit // 6) + 0.3 + 0.02 * (unit % 6), 0.003)
        trains[unit] = neo.SpikeTrain(np.sort(np.r_[trains[unit].magnitude, driven]), 120, "s")
    trials = {"intervals": (np.arange(120)[:, None] + [0, 1]) * pq.s}
    assert len(detect(trains, surrogate_method="trial_shuffle", **trials).motifs) == 3
    result = detect(trains, surrogate_method="trial_shuffle", conditions=stimulus, **trials)
    assert [own.tolist() for own in notes(result, "members")] == [list(range(16, 22))]
    with pytest.warns(UserWarning, match="conditions have no effect"):
        detect(trains, conditions=stimulus, **trials)
