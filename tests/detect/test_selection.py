"""The rules between the tests and the list of motifs, on templates written by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import quantities as pq
from planted import chain, plant

import elephant_scc as scc
from elephant_scc.core.workers import Workers
from elephant_scc.detect import cross_validation, selection
from elephant_scc.detect.across_scales import best_across, enter
from elephant_scc.detect.cross_validation import Searches, search_scales
from elephant_scc.detect.matching import reliability
from elephant_scc.detect.options import Options
from elephant_scc.detect.run import Candidate
from elephant_scc.detect.setup import start_runs
from elephant_scc.detect.significance.p_values import Verdict
from elephant_scc.preprocessing import as_recording
from elephant_scc.preprocessing.rebinning import rebin
from elephant_scc.solver.likelihood import scope
from elephant_scc.solver.likelihood.objective import Model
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


def searches_of(run, *candidates, is_dropped=False):
    return SimpleNamespace(
        run=run,
        tested={fold: [one for one in candidates if one.fold == fold] for fold in range(4)},
        candidates=lambda: list(candidates),
        values=np.zeros(4),
        is_dropped=is_dropped,
        best_against_population=lambda versions: [own[0] for own in versions],
    )


def choose(searches, templates):
    return selection.choose(searches, selection.with_evidence(searches, templates))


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


def test_only_what_passed_is_shortlisted_and_each_pattern_once(runs):
    failed = replace(passed(template(SECOND), 0), reason="not significant")
    twice = [passed(template(FIRST), fold) for fold in (0, 1)]
    assert member_sets(selection.shortlist(searches_of(runs[0], failed, *twice))) == [[*FIRST]]
    assert not selection.shortlist(searches_of(runs[0], *twice, is_dropped=True))


def test_a_motif_of_one_search_may_not_lean_on_those_of_several(runs, monkeypatch):
    monkeypatch.setattr(selection, "combine", lambda _, sets: offered.append(sets) or nothing)
    offered, nothing = [], SimpleNamespace(parts=[])
    twice = [passed(template(units), fold) for units in (FIRST, SECOND) for fold in (0, 1)]
    once, again = (passed(template([5, 6, 7, 12, 13, 14]), fold) for fold in (2, 3))
    selection.shortlist(searches_of(runs[0], *twice, once))
    selection.shortlist(searches_of(runs[0], *twice, once, again))
    assert [list(map(len, sets)) for sets in offered] == [[2, 2, 0, 0], [2, 2, 1, 1]]


@pytest.mark.parametrize(("sure_rate", "n_motifs"), [(0.005, 2), (0.001, 1)])
def test_a_motif_of_one_search_may_have_the_units_of_a_common_one_in_another_order(
    runs, sure_rate, n_motifs
):
    twice = [passed(replace(template(FIRST), sure_rate=sure_rate), fold) for fold in (0, 1)]
    listed = selection.shortlist(searches_of(runs[0], *twice, passed(template(LEANING[::-1]), 2)))
    assert member_sets(listed) == [[*FIRST], LEANING][:n_motifs]


@pytest.mark.parametrize(("n_sure", "counts"), [(5, False), (30, True), (200, False)])
def test_a_failed_candidate_counts_only_if_the_fold_may_have_lacked_it(runs, n_sure, counts):
    whole = runs[0].new_scope()
    one = replace(template(FIRST), sure_rate=n_sure / whole.n_bins)
    assert cross_validation._may_have_been_absent(whole, one) == counts


def test_a_far_clearer_version_takes_the_place_of_the_best_searchs(runs):
    clear = template(FIRST)
    for factor, n_members in (0.5, 7), (0.1, 8):
        faint = replace(template(FIRST[:7]), evidence=factor * clear.evidence[:7])
        (listed,) = selection.shortlist(searches_of(runs[0], passed(faint, 0), passed(clear, 1)))
        assert listed.template.members.size == n_members


def test_two_faint_versions_of_one_search_give_the_clear_one_once(runs):
    clear = template(FIRST)
    faint = [replace(template(units), evidence=np.ones(7)) for units in (FIRST[:7], FIRST[1:])]
    tested = *(passed(one, 0) for one in faint), passed(clear, 1)
    assert member_sets(selection.shortlist(searches_of(runs[0], *tested))) == [[*FIRST]]


def test_a_slow_rise_is_no_version_of_a_brief_event_that_holds_its_units():
    slow = [(unit, lag, 0.3) for unit in range(5) for lag in np.arange(0, 0.2, 0.02)]
    run = runs_of(chain(range(24), step=0), slow)[0]
    wide = replace(template(range(5), 0), width=np.full(5, 6.0), mass=np.full(5, 3.0))
    tested = (passed(one, fold) for fold, one in enumerate([template(range(24), 0), wide] * 2))
    assert member_sets(selection.shortlist(searches_of(run, *tested))) == [
        [*range(5)],
        [*range(24)],
    ]


def test_a_motif_takes_the_best_p_value_of_its_own_versions(runs):
    one, mirrored = template(FIRST), template(FIRST[::-1])
    tested = passed(one, 0, 0.04), passed(template(FIRST[:7]), 1, 0.02), passed(mirrored, 2, 0.001)
    (motif,) = choose(searches_of(runs[0], *tested), [one])
    assert motif.verdict.p_value == 0.02
    assert motif.reliability == pytest.approx((1 + 7 / 8 + 1 + 0) / 4)


@pytest.mark.parametrize("own_share", [0.5, 0.95])
def test_only_the_motif_itself_settles_that_the_shared_rate_explains_it(
    runs, own_share, monkeypatch
):
    searches, shares = Searches(runs[0]), [0.95, own_share, 0.5]
    for fold, units in enumerate([FIRST[:6], FIRST, FIRST[:7]]):
        searches.tested[fold] = [passed(template(units), fold)]

    def judge_population(run, candidates, *_):
        share = shares[candidates[0].fold]
        return [replace(*candidates, population_share=share, population_event=share > 0.75)]

    monkeypatch.setattr(cross_validation, "judge_population", judge_population)
    (motif,) = choose(searches, [template(FIRST)])
    assert motif.population_event == (own_share > 0.75)


def test_a_refit_that_has_other_members_does_not_inherit_the_test(runs):
    tested = template([0, 1, 2, 8, 9, 10, 11, 22])
    tested = replace(tested, mass=np.where(tested.unit < 3, 0.8, 0.05))
    assert refine(runs[0].new_scope(), tested).members.tolist() == [*FIRST]
    assert not choose(searches_of(runs[0], passed(tested, 0)), [tested])


def test_too_few_members_make_no_motif(runs):
    one, strict = template(SECOND), replace(runs[0], options=replace(OPTIONS, min_members=7))
    assert choose(searches_of(runs[0], passed(one, 0)), [one])
    assert not choose(searches_of(strict, passed(one, 0)), [one])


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


@pytest.mark.parametrize("has_rare", [False, True])
def test_later_searches_of_a_large_recording_take_a_part_unless_a_motif_is_rare(
    has_rare, monkeypatch
):
    monkeypatch.setattr(scope, "FIRST_EVENTS", 6000)
    monkeypatch.setattr(Searches, "is_settled", lambda *_: False)
    trains = plant(chain(FIRST), duration=800, rate=1.0, every=1)[0]
    for place_, unit in enumerate(SECOND if has_rare else []):
        spikes = np.append(trains[unit].magnitude, np.arange(5, 800, 13) + 0.02 * place_)
        trains[unit] = trains[unit].duplicate_with_new_data(np.sort(spikes) * pq.s)
    runs = start_runs([(as_recording(trains, 10 * pq.ms), 25)], OPTIONS, 4, Workers(), [])
    search_scales([searches := Searches(*runs)])
    whole = runs[0].new_scope()
    assert whole.first_part() is not whole
    assert (searches.values[2:].max() < searches.values[0] / 2) != has_rare
    for fold in searches.tested.values():
        found = member_sets(one for one in fold if not one.reason)
        assert found == [[*FIRST], [*SECOND]][: 1 + has_rare]


def test_a_refit_keeps_the_place_in_the_contest_that_it_was_picked_with():
    fine, coarse = runs = runs_of(chain(FIRST))
    sharp = replace(refine(fine.new_scope(), template(FIRST)), origin=0)
    blurred = replace(refine(coarse.new_scope(), template(FIRST, 0.5, 0.02)), origin=0)
    entries = [entry(fine, sharp), entry(coarse, blurred)]
    chosen = [[replace(passed(one.template, 0), placement=one.whole)] for one in entries]
    for strength, counts in (0.0, [1, 0]), (np.inf, [0, 1]):
        picked = [[entries[0]], [replace(entries[1], strength=strength)]]
        assert list(map(len, selection.without_repeats(runs, picked, chosen))) == counts


def test_after_the_refit_a_motif_loses_nothing_to_a_window_that_is_far_too_short_for_it():
    fine, coarse = runs = runs_of(chain(range(12), 0.08))
    pieces = [entry(fine, template(range(k, k + 3), 8)) for k in range(0, 12, 3)]
    whole = entry(coarse, template(range(12), 2, 0.02))
    sets = [[replace(one, gain=9 * whole.gain, strength=np.inf) for one in pieces], [whole]]
    assert best_across(runs, sets)[1] == []
    assert best_across(runs, sets, repeats_only=True)[1] == [whole]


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


@pytest.mark.parametrize("has_more", [False, True])
def test_a_scale_is_dropped_only_if_its_first_search_found_nothing_of_its_own(
    has_more, monkeypatch
):
    fine, coarse = runs = runs_of(chain(FIRST), chain(SECOND, step=0.12))
    blurred = refine(coarse.new_scope(), template(FIRST, 0.5, 0.02))
    slow = refine(coarse.new_scope(), template(SECOND, 3, 0.02))
    untested = [replace(passed(slow, 0), reason="not significant")] * has_more
    found = {fine: [passed(template(FIRST), 0)], coarse: [passed(blurred, 0), *untested]}

    def search(own, fold):
        own.tested[fold] = found[own.run]
        own.entries[fold] = [
            replace(entry(own.run, one.template), passed=not one.reason) for one in found[own.run]
        ]

    monkeypatch.setattr(Searches, "search", search)
    search_scales(scales := [Searches(run) for run in runs])
    assert [own.is_dropped for own in scales] == [False, not has_more]
    assert sorted(scales[1].tested) == ([0, 1, 2, 3] if has_more else [0])


@pytest.mark.parametrize(
    ("second", "gain", "n_searches"),
    [
        ("same", 2000, 2),
        ("same", 100, 4),
        ("other", 2000, 4),
        ("rare", 2000, 4),
        ("failed", 2000, 2),
        ("none passed", 2000, 4),
    ],
)
def test_two_searches_are_enough_only_if_they_agree_on_plain_motifs_that_passed(
    runs, second, gain, n_searches, monkeypatch
):
    def search(own, fold):
        units, rate = SECOND if fold and second == "other" else FIRST, 0.005
        one = passed(
            replace(template(units), sure_rate=rate / (9 if second == "rare" else 1)), fold
        )
        fails = second == "none passed" or (second == "failed" and fold == 1)
        own.tested[fold] = [replace(one, reason="not significant" * fails)]
        own.entries[fold] = [replace(entry(own.run, one.template), gain=gain, passed=not fails)]

    monkeypatch.setattr(Searches, "search", search)
    search_scales([searches := Searches(runs[0])])
    assert len(searches.tested) == n_searches


def test_the_halves_of_a_pattern_that_outlasts_their_window_give_way_to_the_whole():
    _, coarse = runs = runs_of(chain(range(12), 0.028))
    halves = [template(units, 2.8) for units in (range(6), range(6, 12))]
    whole = refine(coarse.new_scope(), template(range(12), 0.7, 0.02))
    assert winners(runs, [halves, [whole]]) == [[], [whole]]


@pytest.mark.parametrize(("pause", "n_motifs"), [(0.0, 1), (0.3, 2)])
def test_two_halves_that_occur_together_are_joined_unless_one_window_cannot_hold_them(
    pause, n_motifs
):
    late = [(unit, lag + 0.08 + pause, chance) for unit, lag, chance in chain(range(8, 14), 0.01)]
    model = Model(runs_of(chain(FIRST, 0.01) + late)[0].new_scope())
    assert len(model.offer([template(FIRST, 1.0), template(range(8, 14), 1.0)])) == 2
    selection._join_pieces(model)
    assert len(model.parts) == n_motifs
    assert sorted(unit for own in member_sets(model.parts) for unit in own) == [*range(14)]


@pytest.mark.parametrize(("sure_rate", "n_motifs"), [(0.001, 1), (0.005, 2)])
def test_a_rare_motif_that_comes_with_a_larger_one_and_shares_members_is_part_of_it(
    sure_rate, n_motifs
):
    trains, (times,) = plant(chain(FIRST, 0.01), rate=1.0)
    tail = [6, 7, 8, 9, 10]
    for place_, unit in enumerate(tail):
        spikes = np.append(trains[unit].magnitude, times[::4] + 0.09 + 0.01 * place_)
        trains[unit] = trains[unit].duplicate_with_new_data(np.sort(spikes) * pq.s)
    (run,) = start_runs([(as_recording(trains, 10 * pq.ms), 25)], OPTIONS, 4, Workers(), [])
    model = Model(run.new_scope())
    model.offer([template(FIRST, 1.0), replace(template(tail, 1.0, 0.001), sure_rate=sure_rate)])
    assert len(model.parts) == 2
    selection._join_pieces(model)
    assert len(model.parts) == n_motifs


def test_a_motif_that_is_fitted_on_a_part_is_placed_in_the_whole(monkeypatch):
    trains, (times,) = plant(chain(FIRST), duration=800, rate=1.0, every=1)
    (run,) = start_runs([(as_recording(trains, 10 * pq.ms), 25)], OPTIONS, 4, Workers(), [])
    sizes, polish = [], selection.polish
    monkeypatch.setattr(selection, "FINAL_SPIKES", 1)
    monkeypatch.setattr(selection, "polish", lambda *a: sizes.append(a[0].n_bins) or polish(*a))
    start = refine(run.new_scope(), template(FIRST, rate=0.01))
    (part,) = selection._polished(run, [start]).parts
    assert sizes[0] < 0.7 * run.events.n_bins
    assert part.placement.likely.sum() == pytest.approx(times.size, rel=0.1)
