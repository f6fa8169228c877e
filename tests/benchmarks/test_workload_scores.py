"""The scoreboard's scores on input that can be checked by hand, and its generators."""

from types import SimpleNamespace

import numpy as np
import pytest
from workloads import Case, all_rows, held_out, scores
from workloads.generators import honeycomb_counts

ROWS = all_rows()


def motif(members, kind="sequence", times=(), span=0.0, caution=""):
    return SimpleNamespace(
        members=np.array(members),
        member_ids=list(members),
        member_lags=np.linspace(0, span, len(members)),
        kind=kind,
        caution=caution,
        times=np.array(times, float),
        warps=np.ones(len(times)),
    )


def found(*motifs):
    return SimpleNamespace(motifs=list(motifs))


def test_jaccard_is_each_true_motifs_best_among_the_ensembles():
    case = Case(None, [[0, 1, 2, 3], [4, 5, 6]])
    listed = found(motif([0, 1, 2]), motif([0, 1, 9]), motif([4, 5, 6], "comodulation"))
    assert scores.mean_jaccard(listed, case) == (3 / 4 + 0) / 2
    assert scores.share_found(listed, case) == 0.5
    assert scores.mean_jaccard(found(), case) == 0


def test_exactly_refuses_a_spare_ensemble_and_one_that_serves_twice():
    case, one, other = Case(None, [[0, 1, 2], [0, 1, 2]]), motif([0, 1, 2]), motif([7, 8, 9])
    assert scores.exactly(found(one, one, motif([7, 8, 9], "population")), case)
    assert not scores.exactly(found(one, one, other), case)
    assert not scores.exactly(found(one, other), case)


def test_f1_counts_an_interval_once_and_by_the_middle_of_an_activation():
    laps = np.array([[0, 3], [10, 13], [20, 23], [30, 33]])
    marker = motif([0, 1, 2], times=[-0.5, 1, 10, 22.5], span=2)  # Middles 0.5, 2, 11 and 23.5.
    assert scores.interval_f1([marker], [laps]).tolist() == [[2 * 2 / (4 + 4)]]


def test_one_motif_cannot_mark_both_directions():
    case = Case(None, truth=[np.array([[0, 1]]), np.array([[2, 3]])])
    there, back, both = (motif([0, 1], times=times) for times in ([0.5], [2.5], [0.5, 2.5]))
    assert ROWS["halts"].score(found(there, back), case) == 1
    assert ROWS["halts"].score(found(both), case) == 0


def test_a_suspect_counts_as_marked_with_a_caution_or_as_an_artefact():
    score, units = ROWS["neuropixels_suspects"].score, [280, 281, 285]
    assert score(found(motif(units)), None) == 3 / 4
    assert score(found(motif(units, caution="Look."), motif(units, "artefact")), None) == 1


def test_agreement_of_each_run_with_the_rest():
    runs = [[[0, 1]], [[0, 1]], [[0, 1], [5, 6]]]
    assert scores.agreement_with_the_rest(runs) == [0.875, 0.875, 0.75]


def test_held_out_gain_rewards_only_a_motif_that_predicts_the_scored_spikes():
    rng, onsets, ones = np.random.default_rng(0), np.arange(100.0), np.ones(100)
    times = np.sort(np.r_[np.repeat(onsets, 4) + 0.05, rng.uniform(0, 100, 400)])
    units, is_scored = np.zeros(800, int), np.arange(800) % 4 == 0

    def gain(starts):
        placed = SimpleNamespace(times=starts, amplitudes=ones, warps=ones, bin_size=0.1)
        part = held_out.motif_rate(np.array([[4.0]]), placed, units, times)
        return held_out.gain([part], units, is_scored, 100)

    # Of 200 scored spikes, 110 fall at 44 Hz and 90 at 4 Hz, against a constant 8 Hz.
    assert gain(onsets) == pytest.approx(110 * np.log(44 / 8) + 90 * np.log(4 / 8), rel=0.15)
    assert abs(gain(onsets + 0.5)) < 2


def test_the_overlapping_pair_shares_half_its_cells():
    counts, (one, other) = honeycomb_counts(0, overlapping_pair=True)
    assert counts.shape == (7200, 469)
    assert (len(one), len(other), np.intersect1d(one, other).size) == (16, 16, 8)


def test_a_lap_adds_four_spikes_to_each_unit_of_its_direction():
    case = ROWS["halts"].generate(0)
    for laps, members in zip(case.truth, case.members, strict=True):
        times = [case.data[unit].magnitude for unit in members]
        inside = np.mean([np.sum(np.searchsorted(laps.ravel(), own) % 2) for own in times])
        edges = np.sort(np.concatenate(case.truth).ravel())
        resting = np.mean([np.sum(np.searchsorted(edges, own) % 2 == 0) for own in times])
        rate = resting / (1200 - np.diff(edges)[::2].sum())
        assert (inside - rate * np.diff(laps).sum()) / len(laps) == pytest.approx(4, abs=0.5)
