"""The objective ranks sets of motifs as it should, and the search finds the hard ones."""

from dataclasses import replace

import numpy as np
import pytest
import quantities as pq
from planted import chain, detect, members, plant
from scipy import sparse

from elephant_scc.evaluation import score, simulate
from elephant_scc.preprocessing import as_recording
from elephant_scc.solver.events import make_events
from elephant_scc.solver.likelihood.moves import divide, fit_fainter, merge_all
from elephant_scc.solver.likelihood.objective import Model
from elephant_scc.solver.likelihood.scope import Scope
from elephant_scc.solver.likelihood.search import polish, search
from elephant_scc.solver.likelihood.template import Template
from elephant_scc.solver.seeds import Seed, find_seeds
from elephant_scc.solver.thresholds import REDUNDANCY

pytestmark = pytest.mark.filterwarnings("ignore:Motifs? .* whole window")
ONES = np.ones(10)
TRUE = Template(np.arange(10), 2.0 * np.arange(-5, 5), ONES / 2, 0.8 * ONES, 0.005, 50 * ONES)


def scope_of(trains):
    recording = as_recording(trains, 10 * pq.ms)
    return Scope(make_events(recording.counts, 25), recording.edges[None])


def member_sets(model):
    return sorted(part.template.members.tolist() for part in model.parts)


def objective(model):
    """F from nothing but the set's motifs, whatever the order in which they came."""
    events, rate = model.scope.events, model.scope.events.background.astype(float)
    weight = np.zeros(rate.size)
    for part in model.parts:
        rate[part.event] += part.height
        weight[part.event] = part.weight
    explained = weight @ np.log(rate / events.background)
    return (1 + REDUNDANCY) * explained + sum(part.constant for part in model.parts)


@pytest.fixture
def model():
    return Model(scope_of(plant(chain(range(10)))[0]))


def test_a_motif_pays_once_and_a_wrong_one_never(model):
    assert not model.offer([replace(TRUE, unit=TRUE.unit + 12)])
    assert model.offer([TRUE])
    assert model.value > 500
    assert not model.offer([replace(TRUE, lag=1.1 * TRUE.lag)])


def test_a_motif_that_expects_too_many_spikes_is_refitted_from_a_fainter_start():
    model = Model(scope_of(plant(chain(range(10)), every=8)[0]))
    (part,) = model.offer([replace(TRUE, mass=3 * ONES, rate=1e-4)])
    before = model.value
    fit_fainter(model, part)
    assert model.value > before
    assert model.parts[0].template.mass.mean() < 1.2


def test_two_halves_merge_into_the_whole(model):
    assert len(model.offer([TRUE.subset(np.arange(5)), TRUE.subset(np.arange(5, 10))])) == 2
    before = model.value
    merge_all(model)
    assert member_sets(model) == [list(range(10))]
    assert model.value > before


def test_busy_groups_that_share_half_of_their_units_each_keep_their_own_occurrences():
    rng, rates, groups = (
        np.random.default_rng(0),
        np.full((40, 4000), 3.0),
        (range(16), range(8, 24)),
    )
    frames = rng.choice(np.arange(20, 3980, 20), (2, 30), replace=False)
    for units, own in zip(groups, frames, strict=True):
        rates[np.ix_(units, own)] *= 6
    events = make_events(sparse.csr_matrix(rng.poisson(rates)), 10)
    ones = np.ones(16)
    start = Template(np.arange(16), 0 * ones, 0.4 * ones, 2 * ones, 0.01, 50 * ones)
    templates = [replace(start, unit=np.array(units)) for units in groups]
    parts = Model(Scope(events, np.array([[0, 4000]]))).offer(templates)
    for part, own in zip(parts, frames, strict=True):
        assert set(part.placement.found.time[part.placement.likely]) == set(own)


def test_a_move_that_lowers_the_objective_is_undone(model):
    (whole,) = model.offer([TRUE])
    value, rate = model.value, model.scope.rate.copy()
    assert not model.attempt([whole], lambda: model.offer([TRUE.subset(np.arange(6))]))
    assert (model.parts, model.value) == ([whole], value)
    np.testing.assert_allclose(model.scope.rate, rate, rtol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_no_accepted_move_lowers_the_objective(seed, monkeypatch):
    """Births, cuts, splits, merges and refits, on motifs that share units."""
    rng, steps = np.random.default_rng(seed), []
    patterns = [chain(rng.permutation(12)[:8]), chain(rng.permutation(12)[:8]), chain(range(9, 15))]
    scope = scope_of(plant(*patterns, rate=rng.uniform(2, 6), seed=seed)[0])
    for name, original in ("attempt", Model.attempt), ("offer", Model.offer):

        def watched(model, *arguments, move=original, name=name):
            before, answer = objective(model), move(model, *arguments)
            steps.append((name, bool(answer), objective(model) - before))
            assert model.value == pytest.approx(objective(model), abs=0.5)
            return answer

        monkeypatch.setattr(Model, name, watched)
    found = search(scope, find_seeds(scope.events, [scope.stretches])[0])
    templates = [part.template for part in found.parts]
    halves = [templates[0].subset(side * templates[0].lag > 0) for side in (1, -1)]
    merged = Model(Scope(scope.events, scope.stretches))
    merged.offer(halves)
    merge_all(merged)
    polish(Scope(scope.events, scope.stretches), templates)
    assert {name for name, accepted, _ in steps if accepted} == {"attempt", "offer"}
    assert all(change > 0 if accepted else abs(change) < 1e-6 for _, accepted, change in steps)


@pytest.mark.parametrize(("wander", "n_motifs"), [(0.0, 1), (0.025, 2)])
def test_a_motif_ends_at_a_pause_only_if_the_pause_varies(wander, n_motifs):
    rng, (trains, (starts,)) = np.random.default_rng(0), plant(chain(range(6), step=0.005))
    later = starts + rng.normal(0.18, wander, starts.size)
    for place, unit in enumerate(range(6, 12)):
        spikes = np.append(trains[unit].magnitude, rng.normal(later + 0.005 * place, 0.002))
        trains[unit] = trains[unit].duplicate_with_new_data(np.sort(spikes) * pq.s)
    scope = scope_of(trains)
    model = search(scope, find_seeds(scope.events, [scope.stretches])[0])
    assert len(model.parts) == n_motifs
    assert sorted(unit for units in member_sets(model) for unit in units) == list(range(12))


def test_the_end_and_the_start_of_one_lap_become_one_motif_when_cut_from_another():
    rng, trains = np.random.default_rng(0), plant(n_units=24, rate=1.0)[0]
    starts = np.cumsum(rng.normal(0.2, 0.012, 960))
    for unit, train in enumerate(trains):
        added = rng.normal(starts[unit // 12 :: 2] + 0.005 * (unit % 12), 0.002)
        trains[unit] = train.duplicate_with_new_data(np.sort([*train.magnitude, *added]) * pq.s)
    recording, ones = as_recording(trains, 10 * pq.ms), np.ones(24)
    model = Model(Scope(make_events(recording.counts, 40), recording.edges[None]))
    lags = np.tile(np.arange(12) / 2, 2) + np.repeat([0, 20, -20], [12, 4, 8])
    divide(model, *model.offer([Template(np.arange(24), lags, ones, ones, 0.024, 50 * ones)]))
    assert member_sets(model) == [list(range(12)), list(range(12, 24))]


@pytest.mark.parametrize("seed", range(3))
def test_a_route_that_shares_only_a_stem_is_parted_from_the_weak_occurrences(seed):
    left, right = (chain([*range(6), *arm], 0.01, 0.9) for arm in (range(6, 18), range(18, 24)))
    trains, _ = plant(left, right, n_units=40, rate=0.5, every=20.0, seed=seed)
    ones = np.ones(18)
    start = Template(np.arange(18), np.arange(-9.0, 9), ones / 2, ones / 2, 0.001, 30 * ones)
    model = Model(scope_of(trains))
    divide(model, *model.offer([start]), many=True)
    arms = range(6, 18), range(18, 24)
    held = sorted([np.isin(arm, own).mean() for arm in arms] for own in member_sets(model))
    # With ten occurrences, one member may be there by chance.
    np.testing.assert_allclose(held, [[0, 1], [1, 0]], atol=0.2)


def test_a_faint_sequence_is_found_from_its_consistent_lags():
    trains = plant(chain(range(10), step=0.015, joining=0.2), duration=600, every=0.8)[0]
    (found,) = members(detect(trains))
    assert len(set(found) ^ set(range(10))) <= 1


@pytest.mark.parametrize(
    ("workload", "jaccard"), [("three_orders", 0.9), ("few", 0.6), ("sparse", 0.6)]
)
def test_hard_workloads(workload, jaccard):
    simulation = simulate(workload, seed=0)
    result = detect(simulation.spiketrains)
    scores = score(result, simulation)
    assert len(result.motifs) == len(simulation.motifs)
    assert scores.jaccard.min() >= jaccard
    assert scores.f1.min() >= 0.85


def test_both_halves_of_a_long_pattern_are_listed():
    simulation = simulate("long", seed=0)
    listed = np.concatenate(
        [m.annotations["members"] for m in detect(simulation.spiketrains).motifs]
    )
    assert np.isin(simulation.motifs[0].members, listed).sum() >= 28


def test_a_common_motif_of_three_units_holds_together_through_its_refits():
    trains, (starts,) = plant(chain([3, 4, 5], joining=0.7), n_units=12, duration=2400, every=6)
    result = detect(trains)
    assert members(result) == [[3, 4, 5]]
    assert 0.1 * starts.size < len(result.activations[0]) < starts.size


@pytest.mark.parametrize(
    ("evidence", "effort", "n_found"), [(5.0, 1, 0), (5.0, 3, 1), (50.0, 3, 0)]
)
def test_more_effort_outlasts_faint_seeds_that_fail_but_not_plain_ones(
    evidence, effort, n_found, monkeypatch
):
    monkeypatch.setattr("elephant_scc.solver.likelihood.search.window_starts", lambda *_: [])
    scope = scope_of(plant(chain(range(10)))[0])
    true = find_seeds(scope.events, [scope.stretches])[0][0]
    pairs = [np.array([unit, unit + 1]) for unit in range(10, 23)]
    false = [Seed(evidence, units, np.array([0, 3]), 2, 3.0, 3.0) for units in pairs]
    assert len(search(scope, [*false, true], effort=effort).parts) == n_found
