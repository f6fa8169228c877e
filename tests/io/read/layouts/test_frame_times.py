import numpy as np
import pytest

from elephant_scc.io.read.layouts.frames import on_grid


def slots_of(stamps):
    grid = on_grid(np.ones((len(stamps), 1)), np.asarray(stamps))
    return np.flatnonzero(grid.values[:, 0] == 1).tolist(), grid.rate


@pytest.mark.parametrize("frame", [0, 1, 150, 298, 299])
@pytest.mark.parametrize("delay", [0.018, 0.024, -0.02])
def test_one_stamp_off_time_is_no_gap(frame, delay):
    stamps = np.arange(300) / 30
    stamps[frame] += delay * (1 if frame or delay > 0 else -1)
    assert slots_of(stamps) == (list(range(300)), pytest.approx(30, rel=3e-3))


def test_frames_that_come_in_a_rush_after_a_stall_are_all_there():
    stamps = np.arange(300) / 30
    stamps[100:106] = stamps[106] - 1e-3 * np.arange(6, 0, -1)
    assert slots_of(stamps)[0] == list(range(300))


def test_a_coarse_clock_makes_no_gap():
    assert slots_of(np.ceil(np.arange(900) / 30 * 64) / 64)[0] == list(range(900))


@pytest.mark.parametrize("seed", range(20))
def test_lost_frames_are_found_among_late_stamps(seed):
    rng = np.random.default_rng(seed)
    rate = rng.choice([10, 20, 30])
    lost = [*rng.choice(np.arange(20, 2900, 10), 10, replace=False), 1003, 1004, 1006]
    frames = np.setdiff1d(np.arange(3000), lost)
    is_clear = np.abs(frames[:, None] - np.array(lost)).min(axis=1) > 1
    late = (rng.random(len(frames)) < 0.01) & is_clear
    delays = late * rng.uniform(0.5, 0.95, len(frames)) + rng.normal(0, 0.03, len(frames))
    found = slots_of(((frames + delays) / rate).round(3))
    assert found == (frames.tolist(), pytest.approx(rate, rel=1e-3))


def test_a_late_stamp_beside_a_lost_frame_makes_one_gap():
    for late in (49, 50):
        stamps = np.delete(np.arange(100.0), 50)
        stamps[late] += 0.55
        assert slots_of(stamps)[0] == [*range(50), *range(51, 100)]


def test_a_clock_that_restarts_is_refused():
    with pytest.raises(ValueError, match="rising timestamps"):
        slots_of(np.r_[0:50, 0:50] / 30)
