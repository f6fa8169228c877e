"""The parts of the tests that tie a motif to a variable."""

import itertools

import numpy as np
import pytest

from elephant_scc.followup.relate.event_ties import count_near, pair_up
from elephant_scc.followup.relate.nulls import (
    ObservedTime,
    independent_share,
    is_rhythm,
    shift_evidence,
    tail_evidence,
)

WHOLE = ObservedTime(np.array([[0, 1000.0]]))


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_never_below_the_exact_p_value(seed):
    rng = np.random.default_rng(seed)
    table = rng.poisson(2, (4, 6)).astype(float)
    table[0] += rng.poisson(seed / 3, 6)
    sums = np.array([sum(choice) for choice in itertools.product(*table.T)])
    exact = np.mean(sums >= table[0].sum())
    assert exact * (1 - 1e-9) <= np.exp(-tail_evidence(table)) <= 20 * exact


def test_the_bound_reaches_the_chance_of_the_best_version_in_every_block():
    table = np.zeros((100, 12))
    table[0] = 1
    assert tail_evidence(table) == pytest.approx(12 * np.log(100), 0.01)
    assert tail_evidence(-table) == tail_evidence(np.ones((5, 3))) == 0


def test_positions_skip_the_gaps():
    time = ObservedTime(np.array([[1.0, 2], [5, 8]]))
    assert time.position(np.array([0, 1.5, 3, 6, 9])).tolist() == [0, 0.5, 1, 2, 4]
    assert time.time(np.array([0.5, 2])).tolist() == [1.5, 6]
    assert time.holds(np.array([0, 1.5, 3, 6, 8])).tolist() == [False, True, False, True, False]


def test_pairs_are_those_of_two_loops():
    times, events = np.sort(np.random.default_rng(0).uniform(0, 20, (2, 40)))
    slow = [
        (i, j) for i, t in enumerate(times) for j, e in enumerate(events) if -0.5 <= t - e < 1.2
    ]
    own, event, lags = pair_up(times, events, -0.5, 1.2)
    assert list(zip(own, event, strict=True)) == slow
    assert np.array_equal(lags, times[own] - events[event])
    assert count_near(times, events, -0.5, 1.2).sum() == len(slow)


def test_two_sides_that_rise_through_every_block_are_not_tied():
    rng = np.random.default_rng(0)
    times, cuts = np.sort(1000 * rng.random(20_000) ** 0.1), WHOLE.cuts()
    assert shift_evidence(times, WHOLE, cuts, lambda moved: moved % 50 > 25, 0, rng) < 3
    steady = np.sort(rng.uniform(0, 1000, 2000))
    locked = steady[steady % 4.3 > 2]
    assert shift_evidence(locked, WHOLE, cuts, lambda moved: moved % 4.3 > 2, 0, rng) > 12


def test_a_wandering_phase_counts_for_less_than_a_fixed_one():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 16, endpoint=False)
    noise, ramp = rng.normal(0, 0.1, (20, 16)), np.linspace(0.5, 2, 20)[:, None]
    assert independent_share(ramp * np.cos(angles) + noise) > 0.7
    assert independent_share(np.cos(angles - ramp) + noise) < 0.1


def test_only_what_repeats_is_a_rhythm():
    events = np.sort(np.random.default_rng(0).uniform(0, 1000, 200))
    assert is_rhythm(lambda times: times % 5 < 1, WHOLE)
    assert not is_rhythm(lambda times: count_near(times, events, 0, 1), WHOLE)
