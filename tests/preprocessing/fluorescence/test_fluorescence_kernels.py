"""Each kernel of the deconvolution against a slow twin."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from scipy.linalg import toeplitz
from scipy.optimize import nnls
from scipy.signal import argrelmax, lfilter

from elephant_scc.preprocessing.fluorescence import filters
from elephant_scc.preprocessing.fluorescence.filters import fit_steps
from elephant_scc.preprocessing.fluorescence.population import Ridge, excerpts

EDGES = np.array([0, 70, 71, 73, 120])
VALUES = np.random.default_rng(0).normal(size=120)


def by_stretch(function, values):
    return np.concatenate([function(values[start:stop]) for start, stop in pairwise(EDGES)])


def transients(size, factor):
    return np.tril(toeplitz(factor ** np.arange(size)))


def noisy_trace(seed, factor):
    rng = np.random.default_rng(seed)
    return lfilter([1], [1, -factor], rng.random(120) < 0.1) + rng.normal(0, 0.3, 120)


@pytest.mark.parametrize("factor", [0.05, 0.7, 0.98])
@pytest.mark.parametrize("seed", range(4))
def test_pooling_gives_the_exact_non_negative_least_squares_fit(seed, factor):
    def exact(trace):
        design = transients(trace.size, factor)
        steps = nnls(np.column_stack([design, -design[:, 0]]), trace, maxiter=10_000)[0]
        return np.append(0, steps[1:-1])  # The first level is free, and is no step.

    trace = noisy_trace(seed, factor)
    assert fit_steps(trace, EDGES, factor, 0.0) == pytest.approx(by_stretch(exact, trace), abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_every_step_that_stays_saves_the_penalty(seed):
    trace, design = noisy_trace(seed, 0.9), transients(120, 0.9)

    def fit(frames):
        return np.linalg.lstsq(design[:, [0, *frames]], trace, rcond=None)[:2]

    steps = fit_steps(trace, np.array([0, 120]), 0.9, 0.8)
    kept = np.flatnonzero(steps)
    sizes, error = fit(kept)
    assert steps[kept] == pytest.approx(sizes[1:])
    assert min(fit(kept[kept != frame])[1] - error for frame in kept) > 0.8


def test_the_decay_is_applied_and_undone_within_each_stretch():
    levels = filters.apply_decay(VALUES, EDGES, 0.8)
    assert levels == pytest.approx(by_stretch(lambda own: lfilter([1], [1, -0.8], own), VALUES))
    expected = by_stretch(
        lambda own: np.append(own[1:].sum() / max(own.size - 1, 1), own[1:]), VALUES
    )
    assert filters.undo_decay(levels, EDGES, 0.8) == pytest.approx(expected)


@pytest.mark.parametrize("pole", [0.0, 0.4, 0.95])
def test_smoothing_solves_its_tridiagonal_system(pole):
    def solve(own):
        size = own.size - 1
        system = (1 + pole**2) * np.eye(size) - pole * (np.eye(size, k=1) + np.eye(size, k=-1))
        return np.append(0, np.linalg.solve(system, (1 - pole) ** 2 * own[1:]))

    rest = np.linspace(0, 1, 120)
    assert filters.smooth(VALUES, rest, EDGES, pole) == pytest.approx(
        by_stretch(solve, VALUES - rest)
    )


@pytest.mark.parametrize(("window", "most"), [(16, 100), (31, 8), (60, 100), (500, 100)])
def test_the_running_median_joins_the_medians_of_its_windows(window, most):
    def slow(own):
        width = min(window, own.size)
        if own.size < 1.25 * width:
            return np.full(own.size, np.median(own[:: -(-width // most)]))
        n_windows = int(np.ceil((own.size - width) / (width / 2))) + 1
        starts = (np.linspace(0, own.size - width, n_windows) + 1e-9).astype(int)
        medians = [np.median(own[start:][:width][:: -(-width // most)]) for start in starts]
        return make_interp_spline(starts + width // 2, medians, k=1)(np.arange(own.size))

    assert filters.running_median(VALUES, EDGES, window, most) == pytest.approx(
        by_stretch(slow, VALUES)
    )


def test_stretch_means_and_extremes():
    means = by_stretch(lambda own: np.full(own.size, own.mean()), VALUES)
    assert filters.stretch_means(VALUES, EDGES) == pytest.approx(means)
    for found, values in zip(filters.extremes(VALUES, 0.5), (VALUES, -VALUES), strict=True):
        assert found.tolist() == [one for one in values[argrelmax(values)] if one > 0.5]


def test_a_barred_row_is_as_good_as_absent_from_the_regression():
    rows = np.random.default_rng(1).normal(size=(5, 120)).astype(np.float32)
    others = np.delete(rows, 2, axis=0)
    expected = np.linalg.solve(others @ others.T + 5 * np.eye(4), others @ (VALUES - VALUES.mean()))
    weights = Ridge(rows).weights(VALUES, np.arange(5) == 2)
    assert weights == pytest.approx(np.insert(expected, 2, 0), abs=1e-5)


def test_excerpts_break_wherever_the_recording_does():
    frames, edges = excerpts(np.array([0, 1000, 20_000, 50_000]))
    assert edges.tolist() == [0, 1000, 3000, 6000, 9000, 12_000]
    assert (frames[0], frames[-1]) == (0, 49_999)
