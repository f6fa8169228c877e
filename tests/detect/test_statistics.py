"""Folds, surrogates and p-values have the properties that the test rests on."""

import math

import neo
import numpy as np
import pytest
from planted import chain, detect, members, plant
from scipy import sparse

from elephant_scc.core.ranges import expand
from elephant_scc.detect import alignment
from elephant_scc.detect.significance import p_values as significance
from elephant_scc.detect.significance import surrogates
from elephant_scc.detect.significance.p_values import corrected_p_values
from elephant_scc.detect.significance.surrogates import N_FOLDS, make_folds, observed_sample
from elephant_scc.evaluation import simulate
from elephant_scc.solver.events import make_events


def bins_of(ranges):
    return expand(ranges[:, 0], ranges[:, 1] - ranges[:, 0])


@pytest.mark.parametrize("seed", range(10))
def test_training_and_held_out_bins_split_the_recording(seed):
    rng = np.random.default_rng(seed)
    edges = np.r_[0, np.cumsum(rng.integers(1, 3000, rng.integers(4, 12)))]
    folds = make_folds(np.column_stack((edges[:-1], edges[1:])), 25, seed % 2)
    for fold in range(N_FOLDS):
        both = np.concatenate((folds.training(fold), folds.held_out(fold)))
        assert np.array_equal(np.sort(bins_of(both)), np.arange(edges[-1]))
        assert not ((both[:, :1] < edges) & (edges < both[:, 1:])).any()
    held_out = np.concatenate([bins_of(folds.held_out(fold)) for fold in range(N_FOLDS)])
    assert np.array_equal(np.sort(held_out), np.arange(edges[-1]))


@pytest.mark.parametrize("null", surrogates.NULLS.values())
def test_surrogates_move_events_but_keep_them_in_the_blocks(null):
    rng, blocks = np.random.default_rng(0), np.array([[10, 210], [400, 601], [700, 900]])
    events = make_events(sparse.csr_matrix(rng.poisson(0.1, (8, 1000))), 20)
    sample = observed_sample(events, np.array([1, 2, 5, 6]), blocks)
    drawn = null(events, sample, blocks, rng)(rng)
    assert np.isin(drawn.bin, bins_of(blocks)).all()
    assert np.mean(drawn.bin != sample.bin) > 0.3
    block = np.searchsorted(blocks[:, 0], drawn.bin, side="right")
    for unit in (1, 2, 5, 6):
        assert sorted(drawn.weight[drawn.unit == unit]) == sorted(
            sample.weight[sample.unit == unit]
        )
        assert np.all(np.diff(block[drawn.unit == unit]) >= 0)


def test_a_local_shift_moves_a_unit_as_a_whole_and_not_far():
    rng, blocks = np.random.default_rng(1), np.array([[0, 500]])
    events = make_events(sparse.csr_matrix(rng.poisson(0.1, (30, 500))), 20)
    sample = observed_sample(events, np.arange(30), blocks)
    moves = (surrogates.local_shift(events, sample, blocks, rng)(rng).bin - sample.bin + 250) % 500
    assert len(set(zip(sample.unit, moves, strict=True))) == 30
    assert 5 < np.abs(moves - 250).max() < 20


def test_the_correction_holds_its_level_over_unlike_candidates():
    rng, shapes = np.random.default_rng(0), [0.1, 1, 5, 50, 500]
    least = [corrected_p_values(rng.gamma(shapes, size=(100, 5))).min() for _ in range(2000)]
    assert np.mean(np.less_equal(least, 0.05)) == pytest.approx(0.05, abs=0.015)


def test_p_values_count_the_observed_and_never_reward_a_tie():
    totals = np.column_stack((np.r_[999, np.arange(19)], np.zeros(20)))
    first, tied = corrected_p_values(totals)
    assert (first, tied) == (1 / 20, 1)


def bouts(rng, duration=60):
    onsets = np.repeat(rng.uniform(0, duration - 1, 50), 8)
    return neo.SpikeTrain(np.sort(onsets + rng.uniform(0, 0.15, 400)), units="s", t_stop=duration)


def test_independent_units_that_fire_in_bouts_give_even_p_values():
    known = detect(plant(chain(range(6), 0), n_units=12, jitter=0.025, rate=1, every=1)[0])
    rng = np.random.default_rng(0)
    results = [known.apply([bouts(rng) for _ in range(12)], n_surrogates=99) for _ in range(60)]
    notes = [result.motifs[0].annotations for result in results]  # Of the first test alone.
    p_values = np.array([np.mean(one["surrogate_statistics"] >= one["statistic"]) for one in notes])
    assert np.sum(p_values <= 0.05) <= 7
    assert 0.4 < p_values.mean() < 0.7


def test_the_count_of_accidents_matches_a_simulation():
    shifts = np.sort(np.random.default_rng(0).random((20000, 12)), axis=1)
    around = np.concatenate((shifts, shifts + 1), axis=1)
    close = (
        (around[:, None] > shifts[..., None]) & (around[:, None] < shifts[..., None] + 0.05)
    ).sum(2)
    triples = (close * (close - 1) / 2).sum(1).mean()
    assert math.exp(alignment.log_accidents(12, 3, 0.05)) == pytest.approx(triples, rel=0.05)


def test_a_large_motif_of_five_occurrences_is_no_accident():
    result = detect(simulate("few", seed=1).spiketrains)
    assert [len(own) > 30 for own in members(result)] == [True]


def test_a_few_units_left_aligned_by_a_shift_are_not_reported():
    trains = plant(chain(range(60), 0.002, 0.9), n_units=60, duration=12, every=0.5, rate=1)[0]
    rng = np.random.default_rng(0)
    shifted = [
        neo.SpikeTrain(np.sort((t.magnitude + rng.uniform(0, 12)) % 12), units="s", t_stop=12)
        for t in trains
    ]
    result = detect(shifted)
    assert not result.motifs
    assert any("shifted on its own" in one.annotations["reason"] for one in result.rejected)
    assert len(detect(trains).motifs) == 1


@pytest.mark.parametrize(
    ("leads", "in_doubt"),
    [([30], True), ([30, 30], True), ([30] * 6, False), ([], False)],
    ids=["one group", "two groups", "many groups", "none"],
)
def test_more_versions_are_drawn_only_where_their_number_limits_the_p_value(leads, in_doubt):
    rng = np.random.default_rng(0)
    table = rng.exponential(0.3, (20, 30, 1))
    table[0, : len(leads), 0] += leads
    totals = significance._surrogate_totals(table, 3999, rng)
    p_values = corrected_p_values(totals)
    assert significance._in_doubt(table, totals, p_values, 0.05 / 16, rng).tolist() == [in_doubt]
