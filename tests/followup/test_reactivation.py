"""Whether members fire together more after a task than before."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from known_track import motif_of, result_of
from matplotlib.figure import Figure

from elephant_scc.plotting import plot_reactivation

N_UNITS, DURATION = 40, 300.0
GROUP = motif_of(range(8), np.zeros(8), 0.005, "synchrony", 0.01)
ROUTE = motif_of(range(10, 30), np.linspace(0, 4, 20))
RESULT = result_of(GROUP, ROUTE, unit_ids=range(N_UNITS))


def rest(seed, group=0, route=0, bursts=0, rate=2.0, leak=0.0, **annotations):
    """With `leak`, each unit gets that share of the spikes of the three others on its tetrode."""
    rng = np.random.default_rng(seed)
    times = [rng.uniform(0, DURATION, rng.poisson(rate * DURATION)) for _ in range(N_UNITS)]
    own = list(times)
    for unit, other in np.argwhere(np.kron(np.eye(10), 1 - np.eye(4))):
        times[unit] = np.r_[times[unit], own[other][rng.random(own[other].size) < leak]]
    for count, units, lags, jitter in (
        (group, range(8), np.zeros(8), 0.005),
        (route, range(10, 30), np.linspace(0, 0.2, 20), 0.02),
        (bursts, range(N_UNITS), np.zeros(N_UNITS), 0.03),
    ):
        onsets = rng.uniform(1, DURATION - 1, count)
        for unit, lag in zip(units, lags, strict=True):
            times[unit] = np.r_[
                times[unit], rng.normal(onsets[rng.random(count) < 0.7] + lag, jitter)
            ]
    return [
        neo.SpikeTrain(np.sort(one), DURATION, "s", **{k: v[unit] for k, v in annotations.items()})
        for unit, one in enumerate(times)
    ]


@pytest.mark.parametrize(("name", "expected"), [("group", [True, False]), ("route", [False, True])])
def test_a_rise_is_found_for_the_motif_that_has_it_and_a_fall_is_not(name, expected):
    few, many = rest(0, **{name: 5}), rest(1, **{name: 80})
    table = RESULT.reactivation(few, many)
    assert list(table) == ["motif", "pre", "post", "p_value", "significant"]
    assert table.significant.tolist() == expected
    assert (table.post > 3 * table.pre)[expected].all()
    assert not RESULT.reactivation(many, few).significant.any()


@pytest.mark.parametrize(
    "change",
    [
        {"bursts": 300},
        {"rate": 0.5},
        {"rate": 6.0},
        {"leak": 0.1},
        {"leak": 0.1, "shank": np.arange(N_UNITS) // 4},
    ],
)
def test_bursts_rates_and_tetrodes_do_not_move_it(change):
    before, after = rest(2, group=40, bursts=30), rest(3, **{"group": 40, "bursts": 30, **change})
    assert not RESULT.reactivation(before, after).significant.any()


def test_intervals_of_one_recording_and_signals_serve_too():
    few, many = rest(0, group=5), rest(1, group=80)
    whole = [
        neo.SpikeTrain(np.r_[one.magnitude, two.magnitude + DURATION], 2 * DURATION, "s")
        for one, two in zip(few, many, strict=True)
    ]
    found = RESULT.reactivation([0, 300] * pq.s, [[300, 600]] * pq.s, data=whole)
    pd.testing.assert_frame_equal(found, RESULT.reactivation(few, many), atol=1e-3)

    def sampled(trains):
        counts = [np.histogram(one.magnitude, 6000, (0, DURATION))[0] for one in trains]
        return neo.AnalogSignal(0.3 * np.transpose(counts), "", sampling_rate=20 * pq.Hz)

    table = RESULT.reactivation(sampled(few), sampled(many), deconvolve=False)
    assert table.significant.tolist() == [True, False]
    ax = plot_reactivation(table, ax=Figure().add_subplot())
    assert [table.pre[0], table.post[0]] in [list(line.get_xdata()) for line in ax.lines]


def test_members_of_one_tetrode_are_not_tested():
    shanks = np.arange(N_UNITS) // 8
    with pytest.warns(UserWarning, match="Motif 0 was not tested"):
        table = RESULT.reactivation(rest(0, shank=shanks), rest(1, group=80, shank=shanks))
    assert table.p_value.isna().tolist() == [True, False]
    assert not table.significant.any()


def test_a_mistake_is_named():
    trains = rest(0)
    with pytest.raises(TypeError, match="data=recording"):
        RESULT.reactivation([0, 100] * pq.s, [200, 300] * pq.s)
    with pytest.raises(ValueError, match="post lasts 2 s, too short"):
        RESULT.reactivation([0, 100] * pq.s, [200, 202] * pq.s, data=trains)
    with pytest.raises(ValueError, match="bin_size must be above 0"):
        RESULT.reactivation(trains, trains, bin_size=0 * pq.ms)
    with pytest.raises(TypeError, match=r"result\.reactivation gives"):
        plot_reactivation(RESULT)
