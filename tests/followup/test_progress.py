"""The course of each occurrence in time."""

import neo
import numpy as np
import pytest
import quantities as pq
from matplotlib.figure import Figure

import elephant_scc as scc
from elephant_scc.plotting import plot_progress
from elephant_scc.solver import course

LAP, N_LAPS, GAP = 2.0, 30, 8.0


def laps(seed, halt=0.0):
    """24 place cells, and the share of the lap at each 10 ms. Every third lap halts halfway."""
    rng, times = np.random.default_rng(seed), np.arange(0, N_LAPS * GAP, 0.01)
    place = np.full(times.size, np.nan)
    for lap in range(N_LAPS):
        wait, half = halt * (lap % 3 == 0), LAP / 2 * rng.uniform(0.85, 1.15)
        knots = lap * GAP + rng.uniform(0.5, 3) + np.cumsum([0, half, wait + 1e-6, half])
        inside = (times >= knots[0]) & (times < knots[-1])
        place[inside] = np.interp(times[inside], knots, [0, 0.5, 0.5, 1])
    fields = np.nan_to_num(np.exp(-0.5 * ((place - np.linspace(0, 1, 24)[:, None]) / 0.05) ** 2))
    rates = np.vstack([0.5 + 20 * fields, np.ones((16, times.size))])
    spikes = [times[row] for row in rng.random(rates.shape) < 0.01 * rates]
    trains = [
        neo.SpikeTrain(own + rng.uniform(0, 0.01, own.size), units="s", t_stop=N_LAPS * GAP)
        for own in spikes
    ]
    return trains, times, place


@pytest.fixture(scope="module")
def result():
    return scc.detect_motifs(laps(0)[0], 100 * pq.ms, 3 * pq.s, n_jobs=1, progress=False)[0]


def check_course(signal, times, place):
    lag = signal.magnitude[
        ((times - float(signal.t_start)) / float(signal.sampling_period)).astype(int), 0
    ]
    both = np.isfinite(lag) & np.isfinite(place)
    assert both.sum() > 0.95 * np.isfinite(place).sum()
    assert np.isfinite(lag[np.isnan(place)]).mean() < 0.1
    slope, offset = np.polyfit(place[both], lag[both], 1)
    assert slope == pytest.approx(LAP, rel=0.15)
    assert np.abs((lag[both] - offset) / slope - place[both]).mean() < 0.03


def test_progress_follows_laps_through_their_halts(result):
    trains, times, place = laps(1, halt=2.0)
    signal = result.progress(trains)
    assert signal.units == pq.s
    check_course(signal, times, place)


def test_a_finely_sampled_signal_keeps_its_own_samples(result):
    trains, times, place = laps(2, halt=1.0)
    counts = [np.histogram(train.magnitude, 12000, (0, N_LAPS * GAP))[0] for train in trains]
    signal = neo.AnalogSignal(0.7 * np.transpose(counts), "dimensionless", sampling_rate=50 * pq.Hz)
    found = result.progress(signal, deconvolve=False)
    assert found.sampling_rate == 50 * pq.Hz
    check_course(found, times, place)


def test_a_loaded_result_needs_its_data_and_then_gives_the_same(result, tmp_path):
    result.save(tmp_path / "motifs.nix")
    loaded = scc.load(tmp_path / "motifs.nix")
    with pytest.raises(ValueError, match=r"progress\(data"):
        loaded.progress()
    np.testing.assert_allclose(loaded.progress(laps(0)[0]).magnitude, result.progress().magnitude)


def test_unobserved_time_is_nan(result):
    signal = result.progress(laps(1)[0], intervals=[[0, 80], [160, 240]] * pq.s)
    assert np.isnan(signal.time_slice(81 * pq.s, 159 * pq.s).magnitude).all()
    assert np.isfinite(signal.time_slice(160 * pq.s, 240 * pq.s).magnitude).any()


def test_the_plot_draws_each_motifs_lags(result):
    signal = result.progress()
    (line,) = plot_progress(signal, ax=Figure().add_subplot()).lines
    np.testing.assert_array_equal(line.get_ydata(), signal.magnitude[:, 0])
    with pytest.raises(TypeError, match=r"result\.progress"):
        plot_progress(result.strength())


def test_the_kernel_agrees_with_dense_matrices():
    rng, n, entry, resume = np.random.default_rng(0), 5, 0.1, 0.3
    ratio, opens = rng.lognormal(0, 2, (40, n)), np.arange(40) == 17
    step = np.zeros((2 * n + 1, 2 * n + 1))  # Moving, halted, background.
    step[-1, [0, -1]] = entry, 1 - entry
    for lag in range(n):
        step[lag, [lag, n + lag, -1]] = course.STAY, course.HALT, course.ABORT
        step[n + lag, [lag, n + lag]] = resume, 1 - resume
        for by, chance in (1, course.ADVANCE), (2, course.SKIP):
            step[lag, lag + by if lag + by < n else -1] += chance
    np.testing.assert_allclose(step.sum(1), 1)
    expected = []
    for part in np.split(np.column_stack([ratio, (1 + ratio) / 2, np.ones(40)]), [17]):
        before, after = [np.r_[np.full(n, entry), np.zeros(n), 1] * part[0]], [np.ones(2 * n + 1)]
        for early, late in zip(part[1:], part[:0:-1], strict=True):
            before.append(before[-1] @ step * early)
            after.insert(0, step @ (late * after[0]))
        both = np.multiply(before, after)
        expected.append((both[:, :n] + both[:, n:-1]) / both.sum(1, keepdims=True))
    found = course.forward_backward(ratio, opens, entry, resume)
    np.testing.assert_allclose(found, np.vstack(expected), atol=1e-12)
