"""The simulator and its scores, and quick versions of the benchmarks' targets."""

from itertools import pairwise

import numpy as np
import pytest
import quantities as pq
from planted import detect

from elephant_scc.evaluation import oracle_f1, score, simulate
from elephant_scc.evaluation.scores import pair_times

BACKGROUNDS = "poisson", "bursty", "regular", "gain", "drift", "updown"


def ensembles(result):
    return [m for m in result.motifs if not m.annotations["population_event"]]


@pytest.mark.parametrize(
    ("background", "variation", "shared"),
    [
        ("poisson", (0.9, 1.1), (0.7, 1.3)),
        ("bursty", (1.7, 2.3), (3, 5)),
        ("regular", (0.3, 0.4), (0.1, 0.5)),
        ("gain", (1.3, 2), (100, 500)),
        ("updown", (1.2, 2.2), (100, 300)),
    ],
)
def test_backgrounds_have_their_features(background, variation, shared):
    trains = simulate(background=background, n_motifs=0, seed=0).spiketrains
    intervals = [np.diff(train.magnitude) for train in trains]
    assert variation[0] < np.median([one.std() / one.mean() for one in intervals]) < variation[1]
    counts = np.bincount(np.concatenate([train.magnitude for train in trains]).astype(int))
    assert shared[0] < counts.var() / counts.mean() < shared[1]


def test_the_standard_workload_is_as_described():
    simulation = simulate(seed=0)
    motifs = simulation.motifs
    assert [len(set(a.members) & set(b.members)) for a, b in pairwise(motifs)] == [1] * 3
    assert all(
        float(m.lags[-1]) == pytest.approx(0.15) and 130 < m.times.size < 230 for m in motifs
    )
    assert np.median([len(train) / 600 for train in simulation.spiketrains]) == pytest.approx(
        2.5, abs=0.8
    )


def test_times_pair_one_to_one():
    hit, met = pair_times(np.array([1.0, 1.01, 2.0, 3.02]), np.array([1.0, 2.5, 3.0]))
    assert (hit.tolist(), met.tolist()) == ([0, 3], [0, 2])


def test_a_result_scores_poorly_against_another_truth():
    scores = score(detect(simulate(seed=0).spiketrains), simulate(seed=1))
    assert scores.jaccard.max() < 0.3
    assert scores.f1.max() < 0.15


@pytest.mark.parametrize("keywords", [{"workload": "x"}, {"background": "x"}, {"n_motifs": 12}])
def test_impossible_simulations_are_refused(keywords):
    with pytest.raises(ValueError, match="got"):
        simulate(**keywords)


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_a_background_alone_gives_no_ensemble(background):
    for seed in range(3):
        trains = simulate(background=background, n_motifs=0, seed=seed).spiketrains
        assert not ensembles(detect(trains))


@pytest.mark.parametrize(
    ("workload", "background"),
    [*[("standard", kind) for kind in BACKGROUNDS], ("jittered", "poisson"), ("warped", "poisson")],
)
def test_recovery_is_close_to_the_oracle(workload, background):
    simulation = simulate(workload, background, seed=7)
    result = detect(simulation.spiketrains, max_warp=0.3 if workload == "warped" else 0)
    scores = score(result, simulation)
    assert len(ensembles(result)) == 4
    assert scores.jaccard.mean() >= 0.95
    assert scores.f1.mean() >= 0.94 * oracle_f1(simulation).mean() > 0.85
    if workload == "warped":
        assert scores.warp_correlation.min() >= 0.8


def test_weak_motifs_are_mostly_found():
    simulations = [simulate("weak", seed=seed) for seed in range(5)]
    found = np.mean([score(detect(one.spiketrains), one).f1 for one in simulations])
    assert found >= 0.6 * np.mean([oracle_f1(one) for one in simulations])


@pytest.mark.parametrize("n_motifs", [1, 20])
def test_the_number_of_motifs_is_found(n_motifs):
    spans = np.geomspace(1, 200, n_motifs) * pq.ms
    simulation = simulate(n_units=200, n_motifs=n_motifs, span=spans, seed=7)
    assert len(detect(simulation.spiketrains).motifs) == n_motifs


def test_members_do_not_depend_on_the_seed():
    trains = simulate(seed=7).spiketrains
    answers = {
        frozenset(frozenset(m.annotations["members"]) for m in detect(trains, seed=seed).motifs)
        for seed in range(4)
    }
    assert len(answers) == 1
