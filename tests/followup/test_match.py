"""Pairing the motifs of two results."""

import numpy as np
import pytest
import quantities as pq
from known_track import motif_of, result_of
from scipy import stats

import elephant_scc as scc


def chain(units, kind="sequence"):
    return motif_of(units, 0.02 * np.arange(len(units)), 0.004, kind, 0.01)


def test_the_halves_of_a_recording_match():
    trains = scc.evaluation.simulate(seed=0, n_units=40, n_motifs=3).spiketrains
    scales = (10 * pq.ms, 250 * pq.ms)
    first = scc.detect_motifs(trains, *scales, t_stop=200 * pq.s, seed=0)
    second = scc.detect_motifs(trains[::-1], *scales, t_start=400 * pq.s, seed=1)
    table = first.match(second)
    assert table.significant.tolist() == [True] * 3
    for row in table.itertuples():
        ours, theirs = first.motifs[row.motif], second.motifs[row.other_motif]
        shared = set(ours.annotations["member_ids"]) & set(theirs.annotations["member_ids"])
        assert row.n_shared == len(shared) >= 8


@pytest.mark.parametrize("kind", ["sequence", "unknown"])
def test_the_same_units_in_another_order_are_told_apart(kind):
    units, other = np.arange(12), np.random.default_rng(0).permutation(12)
    ours = result_of(chain(units, kind), chain(other, kind))
    table = ours.match(result_of(chain(units[::-1], kind), chain(other, kind), chain(units, kind)))
    assert table[["other_motif", "significant"]].to_numpy().tolist() == [[2, True], [1, True]]
    (row,) = result_of(chain(units, kind)).match(result_of(chain(other, kind))).itertuples()
    assert (row.overlap, row.significant, row.p_value) == (1, False, 1)
    assert row.overlap_p_value < 1e-9


def test_synchrony_needs_no_order_and_a_short_sequence_matches_itself():
    ours = result_of(chain(range(6), "synchrony"), chain([10, 11, 12]), chain([20, 21, 22]))
    theirs = result_of(chain(range(6)[::-1], "synchrony"), chain([10, 11, 12]), chain([21, 20, 22]))
    assert ours.match(theirs).significant.tolist() == [True, True, False]


def test_a_few_shared_members_make_no_match():
    ours, theirs = (result_of(chain(range(first, first + 12), "synchrony")) for first in (0, 8))
    (row,) = ours.match(theirs).itertuples()
    assert (row.n_shared, row.significant) == (4, False)
    assert row.overlap_p_value == pytest.approx(stats.hypergeom.sf(3, 80, 12, 12))


def test_units_that_are_in_every_motif_make_no_match():
    groups = [chain([*range(7), *range(k, k + 4)], "synchrony") for k in range(10, 42, 4)]
    assert not result_of(*groups[:4]).match(result_of(*groups[4:])).significant.any()
    assert result_of(*groups[:4]).match(result_of(*groups[:4])).significant.all()


def test_motifs_of_all_units_match_by_their_order():
    result = result_of(chain(range(80)))
    (row,) = result.match(result).itertuples()
    assert (row.overlap_p_value, row.significant) == (pytest.approx(1), True)


@pytest.mark.parametrize(("kind", "size"), [("sequence", 5), ("sequence", 25), ("synchrony", 12)])
def test_unrelated_results_seldom_match(kind, size):
    rng = np.random.default_rng(0)

    def draw():
        return result_of(
            *(chain(rng.permutation(30)[:size], kind) for _ in range(2)), unit_ids=range(30)
        )

    assert np.mean([draw().match(draw()).significant.any() for _ in range(100)]) <= 0.05


def test_units_that_one_result_lacks_do_not_count():
    theirs = result_of(chain(range(6)), unit_ids=map(str, range(4, 60)))
    (row,) = result_of(chain(range(10))).match(theirs).itertuples()
    assert (row.n_shared, row.overlap, row.significant) == (6, 1, True)


def test_nothing_in_common_gives_an_empty_table_or_a_message():
    ours = result_of(chain(range(5)))
    table = ours.match(result_of())
    assert table.empty
    assert table.dtypes.equals(ours.match(ours).dtypes)
    with pytest.raises(ValueError, match="share too few units"):
        ours.match(result_of(unit_ids=range(79, 99)))
    with pytest.raises(ValueError, match="by position only"):
        ours.match(result_of(unit_ids=range(70)))
    with pytest.raises(TypeError, match="another MotifResult"):
        ours.match("result.nix")
