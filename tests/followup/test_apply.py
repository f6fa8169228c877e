"""Looking for known motifs in other data."""

import numpy as np
import pytest
import quantities as pq
from made_up import assert_same
from planted import chain, detect, plant

import elephant_scc as scc

FIRST, SECOND = chain(range(8)), chain(range(10, 16))


def named(trains):
    for unit, train in enumerate(trains):
        train.annotate(unit_id=f"cell {unit}")
    return trains


@pytest.fixture(scope="module")
def learned():
    return detect(named(plant(FIRST, SECOND)[0]))


def test_motifs_stay_and_each_is_tested_anew(learned):
    trains, (starts,) = plant(SECOND, seed=1)
    result = learned.apply(named(trains))
    assert_same([m.magnitude for m in result.motifs], [m.magnitude for m in learned.motifs])
    assert [m.annotations["significant"] for m in result.motifs] == [False, True]
    absent, present = result.activations
    assert len(absent) <= 2
    first_spikes = present.magnitude + float(present.annotations["member_lags"][0])
    assert np.mean(np.abs(first_spikes[:, None] - starts).min(0) < 0.015) > 0.85


def test_units_are_matched_by_id_also_after_saving(learned, tmp_path):
    trains = named(plant(FIRST, seed=2)[0])
    learned.save(tmp_path / "learned.nix")
    reversed_ = scc.load(tmp_path / "learned.nix").apply(trains[::-1])
    assert_same(reversed_.findings.motifs, learned.apply(trains).findings.motifs)


def test_mismatches_are_explained(learned):
    trains = named(plant(FIRST, n_units=26, seed=3)[0])
    with pytest.warns(UserWarning, match="2 units that the original lacked"):
        assert learned.apply(trains).motifs[0].annotations["significant"]
    unnamed = plant(FIRST)[0]
    with pytest.raises(ValueError, match="by position only"):
        detect(unnamed).apply(unnamed[1:])


SHUFFLED = chain([3, 7, 0, 5, 2, 6, 1, 4])


@pytest.mark.parametrize("pattern", [SHUFFLED, chain(range(8), step=0), FIRST[2:4], FIRST[:3]])
def test_another_order_or_a_small_part_is_not_the_sequence(learned, pattern):
    found = learned.apply(named(plant(pattern, every=0.7, seed=4)[0])).to_dataframe()
    assert not found.significant.any()
    assert (found.p_value > 0.05).all()


def test_states_that_all_units_share_are_not_the_group():
    group = detect(plant(chain(range(8), step=0))[0])
    assert group.apply(plant(chain(range(8), step=0), seed=1)[0]).to_dataframe().significant[0]
    up = [train[train.magnitude % 0.5 < 0.15] for train in plant(rate=12.0, seed=2)[0]]
    assert not group.apply(up).to_dataframe().significant.any()


def test_missing_members_are_counted_and_left_out(learned, tmp_path):
    trains = named(plant(FIRST, SECOND, seed=5)[0])
    with pytest.warns(UserWarning, match="The data lacks") as caught:
        result = learned.apply(trains[2:10] + trains[15:])
    assert "lacks 2 of the 8 members" in str(caught[0].message)
    assert result.motifs[0].annotations["members"].tolist() == [2, 3, 4, 5, 6, 7]
    assert result.to_dataframe().significant.tolist() == [True, False]
    assert len(result.activations[0]) > 60
    result.save(tmp_path / "applied.nix")
    assert str(scc.load(tmp_path / "applied.nix")) == str(result)


def test_the_same_data_gives_the_same_times_and_a_warning(learned):
    with pytest.warns(UserWarning, match="circular"):
        again = learned.apply(named(plant(FIRST, SECOND)[0]))
    for old, new in zip(learned.activations, again.activations, strict=True):
        assert np.intersect1d(old.magnitude, new.magnitude).size > 0.9 * max(len(old), len(new))


def test_a_result_without_motifs_applies():
    assert not detect(plant()[0]).apply(plant(FIRST)[0]).motifs


def test_trials_are_decoded_from_motifs_learned_on_the_training_trials():
    from sklearn.linear_model import LogisticRegression

    trains, (first, second) = plant(FIRST, SECOND, seed=6)
    starts, labels = np.r_[first, second], np.repeat(["a", "b"], [first.size, second.size])
    order = np.argsort(starts)
    gaps = np.diff(starts[order], prepend=0, append=float(trains[0].t_stop))
    order = order[np.minimum(gaps[1:], gaps[:-1]) > 0.5]
    trials, labels = (starts[order, None] + [-0.1, 0.4]) * pq.s, labels[order]
    train = np.arange(len(trials)) % 3 > 0
    result = detect(trains, intervals=trials[train])
    with pytest.warns(UserWarning, match="circular"):
        table = result.apply(trains, intervals=trials).to_dataframe("trials")
    features = table.pivot(index="trial", columns="motif", values="amplitude")
    decoder = LogisticRegression().fit(features[train], labels[train])
    assert decoder.score(features[~train], labels[~train]) > 0.9
