"""`detect_motifs` from the outside: kinds of pattern, what comes back, and bad input."""

import random

import neo
import numpy as np
import pytest
import quantities as pq
from made_up import assert_same
from planted import chain, detect, members, plant

import elephant_scc as scc
from elephant_scc.detect.significance.elephant_nulls import ELEPHANT_METHODS
from elephant_scc.evaluation import simulate

FIVE = [0, 1, 2, 3, 4]


@pytest.fixture(scope="module")
def trains():
    return plant(chain(FIVE))[0]


def test_values_lags_and_times_mean_what_they_say():
    pattern = [(5, 0, 0.95), (2, 0.033, 0.9), (9, 0.06, 0.9), (7, 0.1, 0.9), (0, 0.12, 0.4)]
    trains, (starts,) = plant(pattern, rate=1, duration=400)
    result = detect([train.time_shift(-77.7 * pq.s) for train in trains])
    (motif,), (train,) = result.motifs, result.activations
    units, lags, chances = map(list, zip(*pattern, strict=True))
    assert motif.annotations["members"].tolist() == units
    assert motif.shape == (25, 24)
    assert motif.magnitude.sum(0)[units] == pytest.approx(chances, abs=0.1)
    assert motif.annotations["member_participation"] == pytest.approx(chances, abs=0.1)
    assert not np.delete(motif.magnitude, units, axis=1).any()
    assert train.array_annotations["amplitude"].mean() == pytest.approx(1)
    found = motif.annotations["member_lags"].rescale("s").magnitude
    assert found - found[0] == pytest.approx(lags, abs=0.003)
    errors = np.abs(train.magnitude[:, None] + found[0] + 77.7 - starts).min(1)
    assert np.median(errors) < 0.004
    assert np.mean(errors < 0.02) > 0.95
    assert np.sum(errors < 0.02) > 0.9 * starts.size
    assert motif.annotations["statistic"] > motif.annotations["surrogate_statistics"].max()
    assert motif.annotations["p_value"] == pytest.approx(4 / 4000)


def test_explained_spikes_are_real_spikes_in_their_activation(trains):
    result = detect(trains)
    motif = result.findings.motifs[0]
    assert all(
        t in trains[u].magnitude for u, t in zip(motif.spikes.unit, motif.spikes.time, strict=True)
    )
    lags = motif.spikes.time - motif.activations.time[motif.spikes.activation]
    assert np.abs(lags - motif.members.lag[motif.spikes.unit]).max() < 0.03
    assert np.bincount(motif.spikes.activation).min() >= 2


def test_a_unit_may_fire_several_times():
    (motif,) = detect(plant(chain([0, 1, 2, 0, 3, 1, 4, 0]))[0]).motifs
    assert motif.annotations["members"].tolist() == FIVE
    assert motif.magnitude.sum(0)[:5] == pytest.approx([2.4, 1.6, 0.8, 0.8, 0.8], abs=0.25)


def test_a_pattern_that_repeats_itself_occurs_once_each_time():
    trains, (starts,) = plant(chain([0, 1, 2, 3] * 2, joining=0.9))
    (train,) = detect(trains).activations
    assert len(train) == pytest.approx(starts.size, rel=0.05)


def test_forward_and_reverse_are_two_motifs():
    forward = list(range(8))
    assert members(detect(plant(chain(forward), chain(forward[::-1]))[0])) == [
        forward,
        forward[::-1],
    ]


@pytest.mark.parametrize("seed", range(3))
def test_motifs_that_share_half_their_units_stay_apart(seed):
    one, other = list(range(8)), list(range(4, 12))
    result = detect(plant(chain(one, 0), chain(other, 0), duration=400, seed=seed)[0])
    assert sorted(map(sorted, members(result))) == [one, other]
    applied = result.apply(plant(chain(one, 0), chain(other, 0), duration=400, seed=9)[0])
    counts = [len(train) for train in result.activations + applied.activations]
    assert counts == pytest.approx([200] * 4, rel=0.25)  # Blended, each would have 400.


def test_occurrences_may_overlap():
    trains, (starts,) = plant(chain(range(8), joining=0.9), every=0.3, duration=60)
    assert np.mean(np.diff(starts) < 0.14) > 0.3
    assert len(detect(trains).activations[0]) > 0.85 * starts.size


def test_synchrony_in_a_single_bin():
    trains = plant(chain(FIVE, 0), jitter=0)[0]
    (motif,) = scc.detect_motifs(trains, 10 * pq.ms, 10 * pq.ms, seed=0).motifs
    assert motif.shape == (1, 24)
    assert sorted(motif.annotations["members"]) == FIVE


def test_a_pair_is_a_motif_only_on_request():
    trains = plant(chain([3, 8]))[0]
    assert members(detect(trains)) == []
    assert members(detect(trains, min_members=2)) == [[3, 8]]


def test_min_members_rejects_with_the_reason(trains):
    result = detect(trains, min_members=6)
    assert not result.motifs
    assert "fewer than 6 members" in result.rejected[0].annotations["reason"]


def test_a_population_burst_is_marked_and_listed_last():
    burst = chain(range(50), 0, joining=0.5)
    result = detect(plant(burst, chain(range(8)), n_units=50, jitter=0.004)[0])
    assert [m.annotations["population_event"] for m in result.motifs] == [False, True]
    assert result.motifs[0].annotations["members"].tolist() == list(range(8))


def test_a_sequence_of_all_the_units_is_no_population_event():
    (motif,) = detect(plant(chain(FIVE), n_units=5)[0]).motifs
    assert not motif.annotations["population_event"]


def test_a_motif_longer_than_the_window_warns():
    with pytest.warns(UserWarning, match="motif_length is likely too short") as caught:
        result = detect(plant(chain(range(9), 0.04))[0])
    assert len(result.motifs) == len(result.warnings) == 1
    assert caught[0].filename.endswith("planted.py")


def test_max_motifs_warns_only_if_it_cuts():
    trains = plant(chain(FIVE), chain(range(10, 18)))[0]
    assert detect(trains, max_motifs=2).warnings == []
    with pytest.warns(UserWarning, match="max_motifs=1"):
        result = detect(trains, max_motifs=1)
    assert members(result) == [list(range(10, 18))]
    assert result.rejected[0].annotations["reason"] == "beyond max_motifs"


def test_silence_is_a_normal_answer():
    assert "No significant motif" in str(detect(plant(rate=0)[0]))


def test_no_activation_crosses_a_trial(trains):
    intervals = np.arange(200)[:, None] + [0, 0.6]
    result = detect(trains, intervals=intervals * pq.s)
    (train,), spikes = result.activations, result.findings.motifs[0].spikes
    start, stop = intervals[train.array_annotations["trial"]].T
    assert len(train) > 25
    assert np.all(train.magnitude >= start)
    assert np.all(
        (start[spikes.activation] <= spikes.time) & (spikes.time < stop[spikes.activation])
    )


def test_trial_shuffle_tells_a_response_from_an_ensemble():
    trains = plant(chain(range(10, 16)), every=1)[0]
    rng, onsets = np.random.default_rng(1), np.arange(0.0, 200, 2)
    for unit in FIVE:
        locked = (onsets + 0.505 + 0.02 * unit)[rng.random(onsets.size) < 0.8]
        trains[unit] = trains[unit].merge(neo.SpikeTrain(locked, units="s", t_stop=200))
    trials = {"intervals": (onsets[:, None] + [0, 1.5]) * pq.s}
    assert members(detect(trains, **trials)) == [FIVE, list(range(10, 16))]
    shuffled = detect(trains, surrogate_method="trial_shuffle", **trials)
    assert members(shuffled) == [list(range(10, 16))]


@pytest.mark.parametrize("method", ["unit_shuffle", *ELEPHANT_METHODS])
def test_every_null_is_seeded_and_leaves_global_state(method):
    trains = plant(chain(range(4), joining=1), n_units=5, duration=30, rate=1, every=0.7)[0]
    known = detect([train.time_shift(5 * pq.s) for train in trains], n_surrogates=99)
    other = plant(chain(range(4), joining=1), n_units=5, duration=240, rate=0.2, seed=1)[0]
    other = [train.time_shift(5 * pq.s) for train in other]
    states = np.random.get_state()[1].tolist(), random.getstate()  # noqa: NPY002
    first, again = (
        known.apply(other, surrogate_method=method, n_jobs=n).motifs[0].annotations for n in (1, 2)
    )
    assert first["significant"]
    assert_same(first["surrogate_statistics"], again["surrogate_statistics"])
    assert (np.random.get_state()[1].tolist(), random.getstate()) == states  # noqa: NPY002


@pytest.mark.parametrize("max_warp", [0, 0.2])
def test_threads_and_the_cut_into_tasks_change_nothing(max_warp, monkeypatch):
    trains = plant(chain(FIVE), chain(range(4, 10)), chain(range(12, 17), joining=0.5))[0]
    alone = detect(trains, n_jobs=1, max_warp=max_warp).findings
    assert len(alone.motifs) == 3
    for limit in (
        "detect.setup.SIZE_A_THREAD",
        "preprocessing.binning._SPIKES_A_CALL",
        "solver.events.EVENTS_A_SLAB",
        "solver.correlograms.EVENTS_A_TURN",
    ):
        monkeypatch.setattr(f"elephant_scc.{limit}", 2000)
    for n_jobs in (2, 5):
        assert_same(detect(trains, n_jobs=n_jobs, max_warp=max_warp).findings, alone)


def test_the_parameters_repeat_the_run_and_the_input_stays(trains):
    before = [(train.magnitude.copy(), dict(train.annotations)) for train in trains]
    result = detect(trains, seed=None, t_start=3 * pq.s)
    keywords = dict(result.parameters)
    assert keywords.pop("version") == scc.__version__
    assert_same(scc.detect_motifs(trains, **keywords).findings, result.findings)
    assert_same([(train.magnitude, train.annotations) for train in trains], before)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"motif_length": 0.25}, TypeError, "motif_length"),
        ({"motif_length": 5 * pq.ms}, ValueError, "longer than motif_length"),
        ({"motif_length": 1 * pq.h}, ValueError, "limit is 2000"),
        ({"t_stop": 2 * pq.s}, ValueError, "too short to test"),
        ({"intervals": (np.arange(99)[:, None] + [0, 0.1]) * pq.s}, ValueError, "Every trial"),
        ({"alpha": 1}, ValueError, "alpha"),
        ({"alpha": 1e-9}, ValueError, "larger alpha"),
        ({"n_surrogates": 78}, ValueError, "at least 79"),
        ({"n_surrogates": 10**9}, ValueError, "at most"),
        ({"surrogate_method": "dither"}, ValueError, "dither_spikes"),
        ({"surrogate_method": "trial_shuffle"}, ValueError, "at least 8 trials"),
        ({"min_members": 25}, ValueError, "too few units"),
        ({"max_motifs": 0}, ValueError, "max_motifs"),
        ({"max_warp": 30}, ValueError, "max_warp"),
        ({"seed": 1.5}, TypeError, "seed"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"max_motif": 3}, TypeError, "max_motifs"),
    ],
)
def test_bad_keywords_are_refused(trains, keywords, error, words):
    scales = {"bin_size": 10 * pq.ms, "motif_length": 250 * pq.ms}
    with pytest.raises(error, match=words):
        scc.detect_motifs(trains, **{**scales, **keywords})


def test_the_fewest_surrogates_allowed_can_reach_alpha(trains):
    assert detect(trains, n_surrogates=79).motifs[0].annotations["p_value"] == 0.05


def test_by_default_a_motif_varies_in_speed_only_if_its_occurrences_do():
    def is_warped(result):
        return [bool(np.any(one.array_annotations["warp"] != 1)) for one in result.activations]

    steady, warped = (simulate(name, seed=0).spiketrains for name in ("standard", "warped"))
    assert is_warped(detect(steady)) == [False] * 4
    assert is_warped(detect(warped, max_warp=0)) == [False] * 4
    result = detect(warped, t_stop=400 * pq.s)
    assert is_warped(result) == [True] * 4
    assert is_warped(result.apply(warped, t_start=400 * pq.s)) == [True] * 4
