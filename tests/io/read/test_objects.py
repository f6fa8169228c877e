"""Recordings as other libraries hold and save them."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import nwb_of, spikeinterface
from lab_spikes import BY_UNIT, COUNTS, TIME, UNIT, assert_ten_trials, ids_of

from elephant_scc import read_spiketrains
from elephant_scc.preprocessing import as_recording

BIN = 10 * pq.ms
NAMES = list("abcdef")


def test_lists_and_dicts_of_times():
    mixed = [BY_UNIT[0] * 1000 * pq.ms, *(own * pq.s for own in BY_UNIT[1:])]
    assert ids_of(read_spiketrains(mixed)) == list(range(6))
    assert ids_of(read_spiketrains(dict(zip(NAMES, mixed, strict=True)))) == NAMES
    assert ids_of(read_spiketrains([list(own) for own in BY_UNIT], time_unit="s"))[5] == 5
    with pytest.raises(TypeError, match="time_unit"):
        as_recording(BY_UNIT, BIN)
    trials = [[own[own // 2 == trial] % 2 for own in BY_UNIT] for trial in range(10)]
    assert_ten_trials(as_recording(trials, BIN, time_unit="s"))


def test_a_trial_without_spikes_among_bare_times():
    trials = [
        [np.array([0.5]), np.array([1.0])],
        [np.empty(0), np.empty(0)],
        [[], [0.25]],
        [[], []],
    ]
    recording = as_recording(trials, BIN, time_unit="s")
    assert (recording.starts.tolist(), recording.stops.tolist()) == ([0] * 4, [1] * 4)


def test_a_dict_of_trains_is_left_as_it_was():
    trains = {"x": neo.SpikeTrain([1], units="s", t_stop=9, area="CA1")}
    recording = as_recording(trains, BIN, groups="area")
    assert (recording.unit_ids, recording.stops.tolist()) == (("x",), [9])
    assert trains["x"].annotations == {"area": "CA1"}


def test_a_plain_matrix_with_its_rate():
    recording = as_recording(COUNTS, None, sampling_rate=10 * pq.Hz)
    assert np.array_equal(recording.counts.toarray(), COUNTS)


def test_data_frames():
    long = pd.DataFrame({"unit": pd.Categorical(UNIT), "time": pd.to_timedelta(TIME, "s")})
    wide = pd.DataFrame({name: pd.Series(own) for name, own in zip(NAMES, BY_UNIT, strict=True)})
    units = nwb_of(BY_UNIT).units.to_dataframe()
    unnamed = pd.DataFrame(np.c_[TIME, UNIT])
    for frame in (long, long.set_index("time"), long.convert_dtypes(), wide, units, unnamed):
        before = frame.copy()
        assert ids_of(read_spiketrains(frame)) == (NAMES if frame is wide else list(range(6)))
        pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(ValueError, match="unclear which"):
        read_spiketrains(pd.DataFrame({"trial": UNIT, "x": UNIT, "time": TIME}))


def test_pynapple(tmp_path):
    nap = pytest.importorskip("pynapple")
    support = nap.IntervalSet([0, 12], [10, 25])
    times = {2 * unit: nap.Ts(own) for unit, own in enumerate([*BY_UNIT, np.empty(0)])}
    group = nap.TsGroup(times, time_support=support, metadata={"area": list("aaabbbb")})
    frame = group.count(0.1)
    group.save(tmp_path / "group.npz")
    frame.save(tmp_path / "frame.npz")
    for data in (group, frame, tmp_path / "group.npz", tmp_path / "frame.npz"):
        recording = as_recording(data, 0.1 * pq.s)
        assert recording.unit_ids == tuple(range(0, 14, 2))
        assert [*recording.starts, *recording.stops] == pytest.approx([0, 12, 10, 25])
        assert np.array_equal(recording.counts.toarray(), frame.values.T)
    assert as_recording(group, BIN, select={"area": "a"}).n_units == 3


@pytest.mark.filterwarnings("ignore")
def test_spikeinterface(tmp_path):
    si = spikeinterface()
    samples = {n: np.round(own * 20_000).astype(int) for n, own in zip(NAMES, BY_UNIT, strict=True)}
    sorting = si.NumpySorting.from_unit_dict(samples, 20_000)
    sorting.set_property("quality", ["good", "mua"] * 3)
    sorting.save(folder=tmp_path / "folder")
    si.NpzSortingExtractor.write_sorting(sorting, tmp_path / "a.npz")
    for data in (sorting, tmp_path / "folder", tmp_path / "a.npz"):
        assert ids_of(read_spiketrains(data)) == NAMES
    raw = si.generate_recording(2, 20_000.0, [30.0])
    analyzer = si.create_sorting_analyzer(sorting, raw, sparse=False)
    analyzer.save_as("binary_folder", tmp_path / "analyzer")
    analyzer.save_as("zarr", tmp_path / "analyzer.zarr")
    for data in (analyzer, tmp_path / "analyzer", tmp_path / "analyzer.zarr"):
        recording = as_recording(data, BIN, select={"quality": "good"})
        assert (recording.unit_ids, recording.stops[0]) == (("a", "c", "e"), pytest.approx(30))
    twice = si.NumpySorting.from_unit_dict([samples, samples], 20_000)
    twice.save(folder=tmp_path / "twice.zarr", format="zarr")
    for data in (twice, tmp_path / "twice.zarr"):
        assert as_recording(data, BIN).trials.tolist() == [0, 1]


def test_pynapple_keeps_the_names_of_columns(tmp_path):
    nap = pytest.importorskip("pynapple")
    frame = nap.TsdFrame(np.arange(20) / 10, np.ones((20, 3)), columns=["x", "y", "z"])
    frame.save(tmp_path / "frame.npz")
    assert as_recording(tmp_path / "frame.npz", None).unit_ids == ("x", "y", "z")


@pytest.mark.filterwarnings("ignore")
def test_a_pause_in_a_time_vector_is_not_observed():
    si = spikeinterface()
    sorting = si.NumpySorting.from_unit_dict({"a": np.arange(50, 30_000, 100)}, 1000)
    raw, samples = si.generate_recording(2, 1000.0, [30.0]), np.arange(30_000)
    raw.set_times(samples / 1000 + 100 * (samples >= 10_000) + 5 * (samples >= 10_500))
    analyzer = si.create_sorting_analyzer(sorting, raw, sparse=False)
    sorting.register_recording(raw)
    for data in (sorting, analyzer):
        recording = as_recording(data, BIN)
        assert [*recording.starts, *recording.stops] == pytest.approx(
            [0, 110, 115.5, 10, 110.5, 135]
        )
        assert recording.counts.sum() == 300


@pytest.mark.filterwarnings("ignore")
def test_an_analyzer_keeps_its_recordings_start(tmp_path):
    si = spikeinterface()
    sorting = si.NumpySorting.from_unit_dict({"a": np.array([1000, 4000, 9000])}, 1000)
    raw = si.generate_recording(2, 1000.0, [10.0])
    raw.shift_times(25.0)
    analyzer = si.create_sorting_analyzer(sorting, raw.save(folder=tmp_path / "raw"), sparse=False)
    analyzer.save_as("binary_folder", tmp_path / "analyzer")
    analyzer.save_as("zarr", tmp_path / "analyzer.zarr")
    for data in (analyzer, tmp_path / "analyzer", tmp_path / "analyzer.zarr"):
        (train,) = read_spiketrains(data)
        assert [float(train.t_start), *train.magnitude] == pytest.approx([25, 26, 29, 34])
