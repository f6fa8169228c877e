"""The simulator and its scores."""

from itertools import pairwise

import numpy as np
import pytest
import quantities as pq
from planted import detect

from elephant_scc.evaluation import oracle_f1, score, simulate
from elephant_scc.evaluation.scores import pair_times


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


def test_a_result_scores_near_the_oracle_against_its_own_truth_alone():
    own, other = (simulate("warped", seed=seed, n_motifs=2, duration=5 * pq.min) for seed in (7, 1))
    result = detect(own.spiketrains, max_warp=0.3)
    scores = score(result, own)
    assert scores.jaccard.mean() >= 0.9
    assert scores.f1.mean() >= 0.9 * oracle_f1(own).mean() > 0.8
    assert scores.warp_correlation.min() >= 0.7
    scores = score(result, other)
    assert max(scores.jaccard.max(), scores.f1.max()) < 0.3


@pytest.mark.parametrize("keywords", [{"workload": "x"}, {"background": "x"}, {"n_motifs": 12}])
def test_impossible_simulations_are_refused(keywords):
    with pytest.raises(ValueError, match="got"):
        simulate(**keywords)
