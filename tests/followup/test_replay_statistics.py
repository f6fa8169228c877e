"""The kernels of replay beside slow twins, and its tests beside their definitions."""

from itertools import permutations

import neo
import numpy as np
import pytest
import quantities as pq
from scipy import stats
from scipy.special import logsumexp, ndtr

from elephant_scc.followup.other_data import holm
from elephant_scc.followup.replay import line_fit
from elephant_scc.followup.replay.events import find_bursts
from elephant_scc.followup.replay.excess import (
    compare_shares,
    pooled_correlation,
    standard_times,
)
from elephant_scc.followup.replay.line_fit import Firing, fit_events, make_grid
from elephant_scc.preprocessing import as_recording


def firing_of(events, duration=0.25):
    """Each event is a dict from member to times."""
    trains = [times for event in events for times in event.values()]
    return Firing(
        np.cumsum([0, *map(len, events)]),
        np.array([member for event in events for member in event]),
        np.array(list(map(len, trains))),
        np.cumsum([0, *map(len, trains)]),
        np.concatenate(trains),
        np.ones(sum(map(len, trains))),
        np.full(len(events), duration),
    )


def fit(firing, grid, lags, events, most=999):
    return fit_events(firing, grid, lags, events, np.arange(events.size, dtype=np.uint64), most)


def slow_scores(trains, lags, grid, duration):
    """Rows of (log prior, log likelihood ratio, direction, speed, middle), one a line."""
    step, rows = 0.7 * grid.scatter, []
    width, shifts = round(grid.span / step), np.rint(lags / step)
    for speed in grid.speeds:
        length = duration * speed
        scatter = max(line_fit.SCATTER * min(length, grid.span), grid.least_scatter)
        for begin in step * np.arange(-2 * width, length / step + 1):
            shared = min(begin + grid.span, length) - max(begin, 0)
            if shared < line_fit.LEAST_COVER * min(grid.span, length):
                continue
            prior = line_fit.MOTIF_COVER * np.log(shared / grid.span)
            prior += line_fit.EVENT_COVER * np.log(shared / length)
            for direction, places in ((1, shifts), (-1, width - shifts)):
                dues = begin + step * places
                near = [
                    np.exp(-0.5 * ((times * speed - due) / scatter) ** 2).mean()
                    for times, due in zip(trains, dues, strict=True)
                ]
                ratios = np.array(near) * length / (scatter * np.sqrt(2 * np.pi))
                inside = ndtr((length - dues) / scatter) - ndtr(-dues / scatter)
                off_line = inside * (1 - line_fit.ON_LINE) + (1 - inside) * line_fit.OUTSIDE
                gain = np.log(off_line + line_fit.ON_LINE * ratios).sum()
                rows.append((prior, gain, direction, speed, (begin + grid.span / 2) / speed))
    return np.array(rows)


def slow_score(*arguments):
    prior, gain = slow_scores(*arguments).T[:2]
    return logsumexp(prior + gain) - logsumexp(prior)


@pytest.mark.parametrize("seed", range(4))
def test_the_score_and_the_line_are_those_of_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    lags = np.r_[0, np.sort(rng.uniform(0, 3, 10)), 3]
    grid, places = make_grid(lags, np.full(12, np.nan), 1.0, 50.0), (lags, 3 - lags)[seed % 2]
    event = {
        member: np.sort(rng.normal(0.03 + places[member] / 15, 0.015, 1 + member % 3).clip(0, 0.25))
        for member in range(12)
    }
    ((_, score, direction, speed, middle),) = fit(firing_of([event]), grid, lags, np.arange(1))
    lines = slow_scores(event.values(), lags, grid, 0.25)
    best = lines[lines[:, :2].sum(1).argmax()]
    assert score == pytest.approx(slow_score(event.values(), lags, grid, 0.25), abs=0.1)
    assert direction == best[2] == (1, -1)[seed % 2]
    assert speed == pytest.approx(best[3], rel=0.2)
    assert middle == pytest.approx(best[4], abs=0.015)


def test_the_p_value_is_the_share_of_all_orders_that_score_as_high():
    lags, trains = np.array([0, 0.9, 1.7, 3]), np.array([[0.03], [0.13], [0.08], [0.2]])
    grid = make_grid(lags, np.zeros(4), 8.0, 20.0)
    scores = [slow_score(trains, np.array(order), grid, 0.25) for order in permutations(lags)]
    firing = firing_of([dict(enumerate(trains))])
    p_values = fit(firing, grid, lags, np.zeros(400, np.int64))[:, 0]
    exact = np.mean(np.array(scores) >= scores[0] - 1e-9)
    assert 1 / np.mean(1 / p_values) == pytest.approx(exact, rel=0.05)


def test_only_members_that_fire_equally_often_exchange_lags():
    lags, trains = np.array([0, 1, 2, 3.0]), [[0.03], [0.1], [0.15, 0.18], [0.2, 0.24]]
    firing = firing_of([dict(enumerate(map(np.array, trains)))])
    p_values = fit(firing, make_grid(lags, np.zeros(4), 8.0, 20.0), lags, np.zeros(400, np.int64))
    assert 1 / np.mean(1 / p_values[:, 0]) == pytest.approx(1 / 4, rel=0.05)


def test_p_values_are_valid_at_every_level():
    rng = np.random.default_rng(0)
    lags = np.linspace(0, 3, 30)
    events = [
        {member: rng.uniform(0, 0.25, 1) for member in np.sort(rng.permutation(30)[:8])}
        for _ in range(2000)
    ]
    grid = make_grid(lags, np.zeros(30), 1.0, 50.0)
    p_values = fit(firing_of(events), grid, lags, np.arange(2000))[:, 0]
    for level in (0.01, 0.05, 0.2, 0.5):
        assert stats.binomtest(int(np.sum(p_values <= level)), 2000, level).pvalue > 0.001


def test_the_pooled_statistic_sums_squared_correlations():
    rng = np.random.default_rng(0)
    events = [
        {member: rng.random(1 + member % 2) for member in np.sort(rng.permutation(12)[:size])}
        for size in (5, 9, 12, 6)
    ]
    orders, chosen = np.array([rng.permutation(12) for _ in range(3)]), np.array([0, 2, 3])

    def slow(order, event):
        ranks = stats.rankdata(np.argsort(order)[list(event)])
        means = [times.mean() for times in event.values()]
        return (len(event) - 1) * np.corrcoef(ranks, means)[0, 1] ** 2

    pooled = pooled_correlation(*standard_times(firing_of(events), chosen, 12), orders)
    expected = [sum(slow(order, events[index]) for index in chosen) for order in orders]
    np.testing.assert_allclose(pooled, expected, rtol=1e-4)


def test_with_one_size_of_event_the_comparison_is_fishers_test():
    passed, sizes = (np.arange(40) < 3, np.arange(50) < 14), (np.full(40, 7), np.full(50, 7))
    fisher = stats.fisher_exact([[14, 36], [3, 37]], alternative="greater").pvalue
    assert compare_shares(passed, sizes) == pytest.approx((14 / 50 - 3 / 40, 2 * fisher, 90))


def test_larger_events_that_pass_more_often_make_no_difference():
    sizes = np.repeat([5, 20], [400, 100]), np.repeat([5, 20], [100, 400])
    passed = tuple(np.arange(500) % 10 < np.where(own == 5, 1, 6) for own in sizes)
    assert compare_shares(passed, sizes) == pytest.approx((0, 1, 1000))
    assert compare_shares(passed, (sizes[0], sizes[1] + 1))[2] == 0


def test_holm_by_hand():
    corrected = holm(np.array([0.04, np.nan, 0.01, 0.03]))
    np.testing.assert_allclose(corrected, [0.06, np.nan, 0.03, 0.06])


def test_a_burst_runs_from_spike_to_spike_and_stops_at_a_gap():
    times = np.r_[np.linspace(2.001, 2.199, 60), np.linspace(4.901, 5.299, 120), 8.0]
    trains = [neo.SpikeTrain(times[unit::6], 10, "s") for unit in range(6)]
    recording = as_recording(trains, 5 * pq.ms, intervals=[[0, 5], [5.1, 10]] * pq.s)
    bursts = find_bursts(recording)
    ends = recording.time_of(bursts - [0, 1]) + np.array([-0.0025, 0.0025])
    np.testing.assert_allclose(ends, [[2, 2.2], [4.9, 5], [5.1, 5.3]], atol=1e-9)
