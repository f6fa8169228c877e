"""The measures behind the kinds, on input whose answer is known."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from elephant_scc.core.recording import Recording
from elephant_scc.detect.kinds.cofiring import find_cycle, hang_together, peak_spread
from elephant_scc.detect.kinds.order import measure_order
from elephant_scc.detect.kinds.other_units import Windows, is_general_burst, share_of_others
from elephant_scc.detect.kinds.trains import (
    Train,
    count_before,
    count_within,
    sample_step,
    train_of,
)
from elephant_scc.solver.events import make_events
from elephant_scc.solver.likelihood.template import Template


def as_trains(times):
    return [Train(np.sort(own), np.ones(len(own))) for own in times]


@pytest.mark.parametrize("seed", range(10))
def test_counts_are_those_of_comparing_every_value(seed):
    rng = np.random.default_rng(seed)
    values, limits = np.sort(rng.integers(40, size=seed**2)) / 4, rng.integers(-2, 43, (2, 30)) / 4
    limits[0].sort()
    apart = values - limits[..., None]
    assert_array_equal(count_before(values, limits), (apart < 0).sum(-1))
    assert_array_equal(count_before(values, limits.T), (apart < 0).sum(-1).T)
    assert_array_equal(count_within(values, limits, 0.5), (np.abs(apart) <= 0.5).sum(-1))


def test_events_in_windows_that_overlap_are_kept_once():
    (train,) = as_trains([np.arange(10.0)])
    kept = train.within(np.array([0.5, 1.5, 2.5, 7.5]), np.array([4.5, 2.5, 5.5, 8.5]))
    assert list(kept.time) == [1, 2, 3, 4, 5, 8]


def order_of(offsets, weight=None):
    """`offsets` is occurrences x members, in seconds after each whole second."""
    starts = np.arange(len(offsets), dtype=float)
    trains = as_trains((starts[:, None] + offsets).T)
    weight = np.ones(len(trains)) if weight is None else weight
    return measure_order(trains, starts, starts + 1, np.ones(len(starts)), weight)


def test_the_strength_of_an_order_is_a_mean_rank_correlation():
    assert order_of([[0.1, 0.2, 0.3]] * 20).strength == pytest.approx(1)
    assert order_of([[0.1, 0.2]] * 15 + [[0.2, 0.1]] * 5).strength == pytest.approx((15 - 5) / 20)


def test_an_occurrence_does_not_vouch_for_its_own_order():
    assert order_of(np.random.default_rng(0).random((3, 200))).strength < 0.15


def test_with_enough_data_a_trifling_order_is_significant_but_weak():
    order = order_of(np.random.default_rng(0).normal(np.linspace(0.49, 0.51, 10), 0.06, (900, 10)))
    assert order.p_value < 1e-6
    assert 0.05 < order.strength < 0.15


def test_members_whose_spikes_are_mostly_chance_do_not_weaken_an_order():
    offsets = np.random.default_rng(0).random((100, 8))
    offsets[:, :4] = 0.2, 0.4, 0.6, 0.8
    assert (
        order_of(offsets).strength < 0.7 < 0.9 < order_of(offsets, np.repeat([1, 0.01], 4)).strength
    )


def test_the_order_goes_by_the_sizes_of_events():
    """Both members have an event in each of the same two frames."""
    starts = np.arange(30.0)
    time = (starts[:, None] + [0.25, 0.75]).ravel()
    trains = [Train(time, np.tile(sizes, 30)) for sizes in ([5.0, 1.0], [1.0, 5.0])]
    order = measure_order(trains, starts, starts + 1, np.ones(30), np.ones(2))
    assert order.p_value < 0.001
    assert order.strength == pytest.approx(1)


def test_the_p_value_of_order_holds_its_level_for_unequal_members():
    rng, centres, p_values = np.random.default_rng(0), np.arange(40.0), []
    for _ in range(300):
        spreads, joining = rng.uniform(0.01, 0.1, 5), rng.uniform(0.3, 1, 5)
        times = [
            rng.normal(centres, s)[rng.random(40) < j]
            for s, j in zip(spreads, joining, strict=True)
        ]
        trains = [Train(own, np.ones(own.size)) for own in times]
        p_values.append(
            measure_order(trains, centres - 0.4, centres + 0.4, rng.random(40), np.ones(5)).p_value
        )
    assert np.mean(np.less_equal(p_values, 0.05)) <= 0.05
    assert np.mean(np.less_equal(p_values, 0.5)) > 0.2


def together(rng, jitter, n_events=400, duration=600):
    events = rng.uniform(0, duration, n_events)
    return [np.r_[rng.normal(events, jitter), rng.uniform(0, duration, 1000)] for _ in range(8)]


@pytest.mark.parametrize("jitter", [0.01, 0.03, 0.06, 0.1])
def test_the_spread_is_the_mean_time_between_two_members_spikes(jitter):
    spread = peak_spread(as_trains(together(np.random.default_rng(0), jitter)), 0.05)
    assert spread == pytest.approx(1.13 * jitter, rel=0.35)
    assert (spread <= 0.05) == (jitter <= 0.03)


def test_a_slow_rise_does_not_hide_a_narrow_peak_and_bursts_do_not_make_one():
    rng = np.random.default_rng(0)
    fast, slow = together(rng, 0.005, 100), together(rng, 0.15, 400)
    assert peak_spread(as_trains(map(np.append, fast, slow)), 0.05) < 0.02
    assert peak_spread(as_trains(np.r_[own, own + 0.004] for own in slow), 0.05) > 0.1
    assert np.isnan(peak_spread(as_trains(together(rng, 0, 0)), 0.05))


def test_the_spread_goes_by_the_sizes_of_events():
    rng, time = np.random.default_rng(0), np.arange(3000) / 2
    large = rng.random(3000) < 0.03
    trains = [Train(time, rng.random(3000) + 10 * large) for _ in range(4)]
    assert peak_spread(trains, 1.0, 0.5) < 1


def recording_of(counts, **others):
    counts = sparse.csr_matrix(np.array(counts, np.float32))
    n_units, n_bins = counts.shape
    limits = np.array([0, n_bins]), np.zeros(1), np.array([float(n_bins)])
    return Recording(counts, 1.0, *limits, tuple(range(n_units)), **others)


def test_a_signals_events_have_its_values_as_sizes_and_each_spike_has_1():
    signal, spikes = (train_of(recording_of([[0, 2, 1]], is_signal=x), 0) for x in (True, False))
    assert (list(signal.time), list(signal.size)) == ([1.5, 2.5], [2, 1])
    assert (list(spikes.time), list(spikes.size)) == ([1.5, 1.5, 2.5], [1, 1, 1])


def share(heights, n_members=2, n_events=4000, crowded=slice(0), **others):
    """Each unit has 1 spike a bin, and its height in every tenth, where the members' fields are."""
    counts = np.ones((len(heights), 10 * n_events))
    counts[:, 5::10] = np.array(heights)[:, None]
    counts[crowded, 5::50] = 20  # In every fifth occurrence.
    first = 10 * np.arange(n_events)[:, None]
    windows = [
        Windows(unit, np.add(first, [5, 6]), np.add(first, [0, 10])) for unit in range(n_members)
    ]
    return share_of_others(recording_of(counts, **others), [one.unit for one in windows], windows)


def test_the_share_is_the_rise_of_the_other_units_over_that_of_the_members():
    assert share([11, 11, 1, 1]) == pytest.approx(0, abs=0.02)
    assert share([11, 11, 11, 11]) == 1
    # 11 of a member's 20 spikes are in the field, 2 by chance, and 6 at the others' 3 in 10.
    assert share([11, 11, 27 / 7, 27 / 7]) == pytest.approx((6 - 2) / (11 - 2), abs=0.04)


def test_another_pattern_in_a_few_occurrences_is_no_shared_rise():
    assert share([11, 11] + [1] * 10, n_events=60, crowded=slice(2, None)) < 0.15


def test_a_few_bursts_of_all_units_are_not_left_out_if_the_motif_rests_on_them():
    assert share([3, 3] + [1] * 30, crowded=slice(None)) > 0.6


def test_a_rise_of_the_members_that_may_be_chance_proves_nothing():
    assert share([1.5, 1.5] + [0.5] * 200, n_events=20) == 1


def test_few_units_or_few_spikes_outside_a_motif_prove_nothing():
    assert share([11, 11, 11, 1], n_members=3) == 1
    counts, first = np.zeros((4, 1000)), 10 * np.arange(100)[:, None]
    counts[:2, 5::10], counts[2:, :2] = 1, 1
    windows = [Windows(unit, np.add(first, [5, 6]), np.add(first, [0, 10])) for unit in (0, 1)]
    assert share_of_others(recording_of(counts), [one.unit for one in windows], windows) > 0.5


def test_the_share_is_judged_within_the_members_group():
    heights = [11, 11, 11, 11] + [1] * 20
    assert share(heights) < 0.25
    assert share(heights, groups=np.repeat([0, 1], [4, 20])) == 1


def test_frames_at_uneven_intervals_are_told_from_exact_times():
    rng = np.random.default_rng(0)

    def step(times):
        counts = [np.bincount(own.astype(int), minlength=101) for own in times]
        return sample_step(recording_of(counts, spike_times=tuple(map(np.sort, times))))

    frames, events = np.cumsum(rng.uniform(0.025, 0.04, 3000)), rng.uniform(0, 100, 120)
    assert step([frames[rng.random(3000) < 0.1] for _ in range(10)]) == pytest.approx(0.03, 0.2)
    assert step([np.r_[events, rng.uniform(0, 100, 200)] for _ in range(10)]) == 0
    assert step([events] * 10) == 0


N_BINS = 20_000


def with_groups(*groups, n_units=12, joining=0.8, rates=0.01, volleys=(0,)):
    """Counts in which each group of units has 200 events of its own; and the last group's."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.reshape(rates, (-1, 1)), (n_units, N_BINS))
    for group in groups:
        events = np.sort(rng.choice(N_BINS - 100, 200, replace=False))
        for unit, delay in product(group, volleys):
            counts[unit, events[rng.random(200) < joining] + delay] += 1
    return counts, events


def template_of(lags, width=0.5):
    ones = np.ones(len(lags))
    return Template(np.arange(len(lags)), np.array(lags, float), width * ones, ones, 0.01, ones)


@pytest.mark.parametrize(
    ("groups", "is_one"),
    [
        ([range(6)], True),
        ([range(6), *[(0, 1)] * 5], True),
        ([range(4), (4, 5)], True),
        ([(0, 1), (2, 3), (4, 5)], False),
        ([range(3), range(3, 6)], False),
        ([(0, other) for other in range(1, 6)], False),
    ],
    ids=["group", "with a strong pair", "most", "pairs", "triples", "hub"],
)
def test_members_hang_together_only_if_most_are_one_group(groups, is_one):
    recording = recording_of(with_groups(*groups)[0])
    assert hang_together(recording, template_of([0] * 6)) == is_one


def test_a_faint_group_hangs_together_whatever_its_members_rates():
    counts = with_groups(range(6), n_units=6, joining=0.3, rates=np.geomspace(1e-4, 0.05, 6))[0]
    assert hang_together(recording_of(counts), template_of([0] * 6))


def test_a_general_burst_takes_most_units_and_most_of_the_bursts():
    def is_burst(*groups, share=0.0):
        counts, events = with_groups(*groups, n_units=20)
        return is_general_burst(recording_of(counts), events, 1, 50, share)

    assert is_burst(range(18))
    assert is_burst(range(14), share=0.5)
    assert not is_burst(range(14))
    assert not is_burst(range(10), share=0.5)
    assert not is_burst(*[range(18)] * 5)


def test_one_fast_unit_does_not_speak_for_the_others():
    counts, first = np.ones((14, 4000)), 10 * np.arange(400)[:, None]
    counts[[0, 1, 2], 5::10] = 11
    counts[2] *= 100
    windows = [Windows(unit, np.add(first, [5, 6]), np.add(first, [0, 10])) for unit in (0, 1)]
    assert share_of_others(recording_of(counts), [0, 1], windows) < 0.25


def cycle_of(counts, lags):
    events = make_events(sparse.csr_matrix(counts), 25)
    return find_cycle(events, template_of(lags, 1), np.arange(0, N_BINS, 100), N_BINS)


def test_phases_explain_a_rhythm_but_not_a_group_that_fires_within_it():
    rng = np.random.default_rng(0)
    phase = np.cumsum(rng.normal(1, 0.5, N_BINS))
    locked = rng.poisson(0.05 * np.exp(np.cos(2 * np.pi * (phase - np.arange(12)[:, None]) / 12)))
    period, explains = cycle_of(locked, range(12))
    assert (period, explains) == (pytest.approx(12, rel=0.05), True)
    for start in rng.choice(np.flatnonzero(phase[:-20] % 12 < 1), 400):
        locked[np.arange(12), start + np.arange(12)] += 2
    assert not cycle_of(locked, range(12)).explains


def test_volleys_and_sharp_patterns_that_recur_on_time_are_no_rhythm():
    assert not cycle_of(with_groups(range(12), volleys=(0, 6, 12))[0], [0] * 12).explains
    counts = with_groups((), rates=0.02)[0]
    counts[:, ::50] += 1
    assert cycle_of(counts, [0] * 12) == (pytest.approx(50, rel=0.02), False)
