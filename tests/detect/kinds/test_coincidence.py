"""The grid on which spike times lie."""

import neo
import numpy as np
import pytest

import elephant_scc as scc
from elephant_scc.core.workers import Workers
from elephant_scc.detect.kinds.trains import time_step
from elephant_scc.detect.scales import read_at_scales
from elephant_scc.preprocessing.request import Request

FRAME, DURATION, N_UNITS = 1 / 30, 60.0, 30


def trains_of(times):
    return [neo.SpikeTrain(np.sort(own), units="s", t_stop=DURATION + 1) for own in times]


def finest(times):
    with Workers(1, False) as workers:
        return read_at_scales(trains_of(times), None, None, workers, Request())[0][0][0]


def on_grid(rng, step, phases, chance=0.15):
    grid = np.arange(0, DURATION, step)
    return [grid[rng.random(grid.size) < chance] + phase for phase in phases]


@pytest.mark.parametrize("decimals", [9, 3])
@pytest.mark.parametrize("n_phases", [1, 4, 1000])
def test_no_bin_is_finer_than_the_frame_whatever_the_phases(n_phases, decimals):
    rng = np.random.default_rng(n_phases)
    phases = rng.integers(n_phases, size=N_UNITS) * FRAME / n_phases
    recording = finest([own.round(decimals) for own in on_grid(rng, FRAME, phases)])
    assert time_step(recording) == pytest.approx(FRAME, rel=1e-3)
    assert recording.bin_size == pytest.approx(FRAME, rel=1e-3)


def test_the_order_of_a_scan_is_no_sequence():
    rng = np.random.default_rng(0)
    times = on_grid(rng, FRAME, rng.uniform(0, FRAME, N_UNITS))
    assert not scc.detect_motifs(trains_of(times), seed=0, n_jobs=1).motifs


def test_cells_that_fire_in_one_frame_are_synchronous_though_scanned_in_turn():
    rng = np.random.default_rng(0)
    phases, frames = rng.uniform(0, FRAME, N_UNITS), rng.integers(DURATION / FRAME, size=60)
    times = on_grid(rng, FRAME, phases, chance=0.03)
    times[:8] = [np.union1d(times[unit], frames * FRAME + phases[unit]) for unit in range(8)]
    motifs = scc.detect_motifs(trains_of(times), seed=0, n_jobs=1).motifs
    assert [motif.annotations["kind"] for motif in motifs] == ["synchrony"]


@pytest.mark.parametrize("seed", range(5))
def test_spikes_at_their_own_times_have_no_grid(seed):
    rng = np.random.default_rng(seed)
    lags = rng.uniform(0, 0.1, N_UNITS)
    refractory = [np.cumsum(0.003 + rng.exponential(0.1, 400)) for _ in lags]
    sparse = [rng.uniform(0, DURATION, 4) for _ in lags]
    periodic = on_grid(rng, 0.5, lags, chance=0.8)
    driven = [own + rng.uniform(0, 0.008, own.size) for own in on_grid(rng, 0.1, lags)]
    for times in (refractory, sparse, periodic, driven):
        assert time_step(finest(times)) == 0
