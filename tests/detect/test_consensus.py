"""The rules between the tests and the list of motifs, on templates written by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import quantities as pq
from planted import chain, members, plant

import elephant_scc as scc
from elephant_scc.core.workers import Workers
from elephant_scc.detect import consensus
from elephant_scc.detect.across_scales import best_across, enter
from elephant_scc.detect.options import Options
from elephant_scc.detect.recurrence import reliability
from elephant_scc.detect.run import Candidate
from elephant_scc.detect.setup import start_runs
from elephant_scc.detect.significance.p_values import Verdict
from elephant_scc.preprocessing import as_recording
from elephant_scc.preprocessing.binning import rebin
from elephant_scc.solver.likelihood.placement import place
from elephant_scc.solver.likelihood.refinement import refine
from elephant_scc.solver.likelihood.template import Template

OPTIONS = Options(0.05, 999, "local_shift", 0, None, 3, 0.0, "likelihood", None, None)
FIRST, SECOND, LEANING = range(8), range(12, 18), [4, 5, 6, 7, 20, 21]


def runs_of(*patterns):
    """At 10 ms and at 40 ms."""
    fine = as_recording(plant(*patterns, rate=1.0)[0], 10 * pq.ms)
    return start_runs([(fine, 25), (rebin(fine, 0.04), 25)], OPTIONS, 4, Workers(), [])


def template(units, step=2.0, rate=0.005):
    ones = np.ones(len(units))
    lags = step * (np.arange(ones.size) - ones.size // 2)
    return Template(np.array(units), lags, ones / 2, 0.8 * ones, rate, 80 * ones)


def passed(one, fold, p_value=0.01):
    return Candidate(one, Verdict(p_value, 1.0, np.zeros(1), 1.0), fold=fold)


def searches_of(run, *candidates):
    return SimpleNamespace(
        run=run,
        tested={fold: [one for one in candidates if one.fold == fold] for fold in range(4)},
        candidates=lambda: list(candidates),
        best_against_population=lambda versions: [own[0] for own in versions],
    )


def choose(searches):
    return [one for one in consensus.fit_consensus(searches) if not one.reason]


def member_sets(entries):
    return sorted(one.template.members.tolist() for one in entries)


def entry(run, one):
    return enter(run, [place(run.new_scope(), one)], run.events.n_bins)[0]


def winners(runs, sets):
    entries = [
        enter(run, [place(run.new_scope(), one) for one in own], run.events.n_bins)
        for run, own in zip(runs, sets, strict=True)
    ]
    return [[one.template for one in own] for own in best_across(runs, entries)]


@pytest.fixture(scope="module")
def runs():
    return runs_of(chain(FIRST), chain(SECOND), chain(LEANING[::-1]))


def test_only_what_passed_is_pooled_and_each_pattern_once(runs):
    failed = replace(passed(template(SECOND), 0), reason="not significant")
    twice = [passed(template(FIRST), fold) for fold in (0, 1)]
    assert member_sets(consensus.pool(searches_of(runs[0], failed, *twice))) == [[*FIRST]]


@pytest.mark.parametrize(
    ("units", "folds", "is_listed"),
    [
        ([5, 6, 7, 12, 13, 14], [2], False),
        ([5, 6, 7, 12, 13, 14], [0, 1, 2], True),
        (range(18, 24), [2], True),
    ],
    ids=["once, on the units of others", "again and again", "once, on units of its own"],
)
def test_what_is_listed_recurs_or_has_units_of_its_own(runs, units, folds, is_listed):
    always = [passed(template(own), fold) for own in (FIRST, SECOND) for fold in range(4)]
    more = [passed(template(units, step=-2.0), fold) for fold in folds]
    pooled = consensus.pool(searches_of(runs[0], *always, *more))
    (last,) = (one for one in pooled if one.template.member_set == set(units))
    assert last.reason == ("" if is_listed else consensus.NOT_RECURRING)


def test_a_search_that_found_half_of_a_pattern_counts_for_it(runs):
    sizes = 20, 14, 14, 8
    versions = [passed(template(range(size)), fold) for fold, size in enumerate(sizes)]
    assert consensus.pool(searches_of(runs[0], *versions))[0].recurrence == pytest.approx(0.6)


def test_a_slow_rise_is_no_version_of_a_brief_event_that_holds_its_units():
    slow = [(unit, lag, 0.3) for unit in range(5) for lag in np.arange(0, 0.2, 0.02)]
    run = runs_of(chain(range(24), step=0), slow)[0]
    wide = replace(template(range(5), 0), width=np.full(5, 6.0), mass=np.full(5, 3.0))
    tested = (passed(one, fold) for fold in range(4) for one in (template(range(24), 0), wide))
    assert member_sets(consensus.pool(searches_of(run, *tested))) == [
        [*range(5)],
        [*range(24)],
    ]


def test_a_motif_takes_the_best_p_value_of_its_own_versions(runs):
    one, mirrored = template(FIRST), template(FIRST[::-1])
    tested = passed(one, 0, 0.04), passed(template(FIRST[:7]), 1, 0.02), passed(mirrored, 2, 0.001)
    (motif,) = choose(searches_of(runs[0], *tested))
    assert motif.verdict.p_value == 0.02
    assert motif.reliability == pytest.approx((1 + 7 / 8 + 1 + 0) / 4)


def test_a_refit_that_has_other_members_does_not_inherit_the_test(runs):
    tested = template([0, 1, 2, 8, 9, 10, 11, 22])
    tested = replace(tested, mass=np.where(tested.unit < 3, 0.8, 0.05))
    assert refine(runs[0].new_scope(), tested).members.tolist() == [*FIRST]
    assert not choose(searches_of(runs[0], passed(tested, 0)))


def test_too_few_members_make_no_motif(runs):
    one, strict = template(SECOND), replace(runs[0], options=replace(OPTIONS, min_members=7))
    assert choose(searches_of(runs[0], passed(one, 0)))
    assert not choose(searches_of(strict, passed(one, 0)))


def test_a_blurred_view_loses_and_another_pattern_of_the_same_units_stays():
    fine, coarse = runs = runs_of(chain(FIRST), chain(FIRST[::-1], step=0.12))
    sharp = refine(fine.new_scope(), template(FIRST))
    blurred = refine(coarse.new_scope(), template(FIRST, 0.5, 0.02))
    slow = refine(coarse.new_scope(), template(FIRST[::-1], 3, 0.02))
    assert winners(runs, [[sharp], [blurred, slow]]) == [[sharp], [slow]]
    assert winners(runs, [[], [blurred, slow]]) == [[], [blurred, slow]]


def test_a_coarse_view_of_several_motifs_comes_after_each_of_them():
    orders = [np.random.default_rng(seed).permutation(10) for seed in range(4)]
    _, coarse = runs = runs_of(*(chain(order, step=0.01) for order in orders))
    sharp = [template(order, 1) for order in orders]
    merged = refine(coarse.new_scope(), replace(template(range(10), 0, 0.08), width=np.ones(10)))
    assert winners(runs, [sharp, [merged]]) == [sharp, []]


def test_a_faint_view_of_the_same_units_loses_although_chance_gives_most_of_its_activations():
    trains = plant(chain(range(5), step=0, joining=1), rate=8, n_units=10, duration=600, every=6)[0]
    fine = as_recording(trains, 2 * pq.ms)
    _, coarse = runs = start_runs([(fine, 25), (rebin(fine, 0.04), 25)], OPTIONS, 4, Workers(), [])
    sharp = refine(runs[0].new_scope(), template(range(5), 0, 0.0003))
    faint = replace(template(range(5), 0, 0.06), mass=np.full(5, 0.5))
    assert entry(coarse, faint).sample.found.time.size > 100
    assert winners(runs, [[sharp], [faint]]) == [[sharp], []]


@pytest.mark.parametrize(("step", "winner"), [(0.02, 0), (0.028, 1)])
def test_a_pattern_comes_before_its_piece_only_if_it_outlasts_the_shorter_window(step, winner):
    fine, coarse = runs = runs_of(chain(range(12), step))
    piece = refine(fine.new_scope(), template(range(9), step / 0.01))
    whole = refine(coarse.new_scope(), template(range(12), step / 0.04, 0.02))
    assert whole.members.size == 12
    assert (piece.members.size < 12) == winner
    assert entry(fine, piece).strength > entry(coarse, whole).strength
    assert list(map(len, winners(runs, [[piece], [whole]]))) == [1 - winner, winner]
    cycle = replace(entry(coarse, whole), template=replace(whole, rate=0.9 / whole.span))
    assert list(map(len, best_across(runs, [[entry(fine, piece)], [cycle]]))) == [1, 0]


def test_fields_that_are_too_wide_for_their_window_give_way_to_a_longer_one():
    trains = plant(chain(FIRST, step=0, joining=1), rate=1.0, jitter=0.01)[0]
    fine = as_recording(trains, 2 * pq.ms)
    runs = start_runs([(fine, 25), (rebin(fine, 0.01), 30)], OPTIONS, 4, Workers(), [])
    views = [
        replace(template(FIRST, 0, run.recording.bin_size / 2), width=np.full(8, width))
        for run, width in zip(runs, (5.0, 1.0), strict=True)
    ]
    assert winners(runs, [[one] for one in views]) == [[], [views[1]]]


def test_reliability_is_the_mean_overlap_with_the_best_match_of_each_search():
    motif, other = np.arange(4), np.arange(7, 10)
    searches = [[other, motif], [np.array([0, 1, 2, 5])], [other], []]
    (overlap,), (shares,) = reliability([motif], searches)
    assert overlap == pytest.approx((1 + 3 / 5) / 4)
    assert shares.tolist() == [0.5, 0.5, 0.5, 0.25]


def long_chain(duration):
    """40 units over 24 s, every 30 s."""
    rng, starts = np.random.default_rng(0), np.arange(2, duration - 27, 30)
    trains = plant(n_units=40, duration=duration, rate=0.3)[0]
    for unit, train in enumerate(trains):
        added = rng.normal(np.repeat(starts, 5) + 0.6 * unit, 0.2)
        trains[unit] = train.duplicate_with_new_data(np.sort([*train.magnitude, *added]) * pq.s)
    return trains


def test_a_pattern_that_outlasts_the_longest_window_gets_a_longer_one():
    (motif,) = scc.detect_motifs(long_chain(900), seed=0).motifs
    assert motif.annotations["members"].size == 40
    assert np.ptp(motif.annotations["member_lags"]) > 20 * pq.s


def test_no_window_is_advised_that_the_recording_is_too_short_to_test():
    with pytest.warns(UserWarning, match="in pieces.*too short to test a longer"):
        scc.detect_motifs(long_chain(230), seed=0)
    with pytest.warns(UserWarning, match="in pieces. Try a longer one, of up to 56 s"):
        scc.detect_motifs(long_chain(900), 200 * pq.ms, 6 * pq.s, seed=0)


def test_an_occurrence_that_halts_counts_once():
    rng, starts = np.random.default_rng(0), np.arange(5.0, 590, 12)
    trains = plant(n_units=30, duration=600, rate=0.3)[0]
    halts = np.where(np.arange(starts.size) % 3 == 0, rng.uniform(1.5, 3, starts.size), 0)
    for unit, train in enumerate(trains):
        added = rng.normal(np.repeat(starts + halts * (unit >= 15), 4) + 0.1 * unit, 0.15)
        trains[unit] = train.duplicate_with_new_data(np.sort([*train.magnitude, *added]) * pq.s)
    (train,) = scc.detect_motifs(trains, 200 * pq.ms, 8 * pq.s, seed=0).activations
    assert len(train) == starts.size


def test_bins_finer_than_the_frames_get_a_warning():
    trains = plant(n_units=6, duration=60)[0]
    framed = [
        one.duplicate_with_new_data(np.floor(one.magnitude * 30) / 30 * pq.s) for one in trains
    ]
    with pytest.warns(UserWarning, match="frames of 33.* and bin_size is finer"):
        scc.detect_motifs(framed, 2 * pq.ms, 50 * pq.ms, seed=0)


def test_the_halves_of_a_pattern_that_outlasts_their_window_give_way_to_the_whole():
    _, coarse = runs = runs_of(chain(range(12), 0.028))
    halves = [template(units, 2.8) for units in (range(6), range(6, 12))]
    whole = refine(coarse.new_scope(), template(range(12), 0.7, 0.02))
    assert winners(runs, [halves, [whole]]) == [[], [whole]]


def test_with_no_seed_the_same_data_gives_the_same_result():
    trains = plant(chain(FIRST), duration=100)[0]
    first, second = (scc.detect_motifs(trains, 10 * pq.ms, 250 * pq.ms) for _ in range(2))
    assert len(first.motifs) == 1
    assert first.to_dataframe().equals(second.to_dataframe())


def test_a_longer_window_leaves_a_lap_as_it_is():
    """Runs there and back of 3 s each, with pauses of 1 to 3 s."""
    rng = np.random.default_rng(0)
    starts = np.cumsum(3 + rng.uniform(1, 3, 110))
    trains = plant(n_units=40, duration=starts[-1] + 10, rate=0.3)[0]
    for unit, train in enumerate(trains):
        added = rng.normal(np.repeat(starts[unit // 20 :: 2], 4) + 0.15 * (unit % 20), 0.12)
        trains[unit] = train.duplicate_with_new_data(np.sort([*train.magnitude, *added]) * pq.s)
    for length in 4, 10:
        found = members(scc.detect_motifs(trains, 200 * pq.ms, length * pq.s))
        assert sorted(map(sorted, found)) == [[*range(20)], [*range(20, 40)]]


def test_an_occurrence_that_a_trials_end_cuts_is_found_from_its_start():
    trains, (starts,) = plant(chain(range(12), 0.02, joining=1), duration=300, every=3, rate=1.0)
    ends = starts + np.where(np.arange(starts.size) % 2, 0.16, 0.5)
    intervals = np.column_stack((starts - 0.5, ends))[1:]
    intervals = intervals[np.append(True, intervals[1:, 0] > intervals[:-1, 1])] * pq.s
    (train,) = scc.detect_motifs(trains, 10 * pq.ms, 300 * pq.ms, intervals=intervals).activations
    assert len(train) == pytest.approx(len(intervals), rel=0.05)
