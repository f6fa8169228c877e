import h5py
import numpy as np
import pynwb
import pytest
import quantities as pq
from input_files import add_series, by_id, new_nwb, nwb_of, replace_dataset, write_hdf5, write_nwb

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.io.read.formats.nwb import open_nwb
from elephant_scc.preprocessing import as_recording

SECOND = 1 * pq.s


def session():
    nwbfile = new_nwb()
    group = nwbfile.create_electrode_group("shank", "test", "brain", nwbfile.create_device("probe"))
    for area in ("CA1", "CA3"):
        nwbfile.add_electrode(group=group, location=area)
    for name in ("quality", "stable", "depth"):
        nwbfile.add_unit_column(name, "test")
    units = [
        (10, [8.5, -1.5, np.nan, 4.5], "good", True, 0.1, [0], [[-2, 3], [4, 9]]),
        (13, [0.5, 6.5], "mua", False, 2, [1], [[-2, 9]]),
        (7, [], "good", False, 3, [0, 1], [[-2, 9]]),
    ]
    for unit, times, quality, stable, depth, electrodes, observed in units:
        nwbfile.add_unit(
            id=unit,
            spike_times=np.array(times, dtype=float),
            quality=quality,
            stable=stable,
            depth=np.float32(depth),
            electrodes=electrodes,
            obs_intervals=np.array(observed, dtype=float),
        )
    nwbfile.add_invalid_time_interval(6.0, 7.0)
    for start, stop in [(0.0, 2.0), (5.0, 8.0)]:
        nwbfile.add_trial(start, stop)
    for start, stop in [(0.0, 2.0), (1.0, 3.0), (4.0, np.nan)]:
        nwbfile.add_epoch(start, stop)
    return nwbfile


@pytest.fixture(scope="module", params=["memory", "a.nwb", "a.nwb.zarr"])
def source(request, tmp_path_factory):
    if request.param == "memory":
        yield session()
        return
    with open_nwb(write_nwb(tmp_path_factory.mktemp("nwb") / request.param, session())) as stored:
        yield stored


def test_ids_are_kept_and_times_cleaned(source):
    found = by_id(read_spiketrains(source))
    assert list(found.items()) == [(10, [-1.5, 4.5, 8.5]), (13, [0.5, 6.5]), (7, [])]
    assert all(type(unit) is int for unit in found)


@pytest.mark.parametrize(
    ("select", "ids"),
    [
        ({"quality": "good", "location": "CA3"}, [7]),
        ({"stable": "true"}, [10]),
        ({"depth": ["0.1", 2]}, [10, 13]),
        ({"unit_id": "13"}, [13]),
    ],
)
def test_selection(source, select, ids):
    assert list(by_id(read_spiketrains(source, select=select))) == ids


def test_unobserved_time_has_no_bins(source):
    for data in (source, read_spiketrains(source)):
        with pytest.warns(UserWarning, match="9 s of 10 s .* Unit 10"):
            recording = as_recording(data, SECOND)
        assert (recording.starts.tolist(), recording.stops.tolist()) == ([-2, 4, 7], [3, 6, 9])
        assert (recording.counts.sum(), recording.trials) == (4, None)


def test_named_intervals_are_trials(source):
    recording = as_recording(source, SECOND, intervals="trials", select={"quality": "mua"})
    assert (recording.starts.tolist(), recording.trials.tolist()) == ([0, 5, 7], [0, 1, 1])


def test_overlapping_and_aborted_intervals_are_cut(source):
    with pytest.warns(UserWarning, match="1 of the 3 intervals|1 of 3 trials") as caught:
        recording = as_recording(source, SECOND, intervals="epochs", select={"quality": "mua"})
    assert len(caught) == 2
    assert (recording.starts.tolist(), recording.stops.tolist()) == ([0, 1], [1, 3])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"select": {"quality": "god"}}, "holds: 'good', 'mua'"),
        ({"select": {"area": "CA1"}}, "lacks.*'location'"),
        ({"intervals": "runs"}, "'epochs', 'invalid_times', 'trials'"),
        ({"table": "other"}, "Choose from: 'units'"),
        ({"columns": (0, 1)}, "does not apply"),
    ],
)
def test_a_mistake_lists_what_there_is(keywords, message):
    with pytest.raises(ValueError, match=message):
        as_recording(session(), SECOND, **keywords)


def test_units_never_observed_together_are_refused():
    nwbfile = new_nwb()
    for start in (0.0, 5.0):
        nwbfile.add_unit(spike_times=[start + 0.5], obs_intervals=[[start, start + 1]])
    with pytest.raises(ValueError, match="no time at which all units were observed"):
        as_recording(nwbfile, SECOND)


def test_one_of_several_tables_must_be_named(tmp_path):
    nwbfile = nwb_of([[0.5]])
    other = nwbfile.create_processing_module("ecephys", "test").add(pynwb.misc.Units(name="units"))
    other.add_unit(id=5, spike_times=[0.7])
    path = write_nwb(tmp_path / "two.nwb", nwbfile)
    with pytest.raises(ValueError, match="'processing/ecephys/units', 'units'"):
        read_spiketrains(path)
    assert by_id(read_spiketrains(path, table="ecephys/units")) == {5: [0.7]}
    with open_nwb(path) as opened:
        assert len(read_spiketrains(opened, table="units")) == len(opened.units)
    with pytest.raises(ValueError, match="has been closed"):
        read_spiketrains(opened)


def test_raw_signals_are_never_read(tmp_path):
    nwbfile = nwb_of([[0.5]])
    nwbfile.add_acquisition(pynwb.TimeSeries(name="raw", data=[0.0], unit="V", rate=3e4))
    path = write_nwb(tmp_path / "raw.nwb", nwbfile)
    replace_dataset(path, "acquisition/raw/data", shape=(10**13,), dtype="f8", chunks=(1024,))
    assert by_id(read_spiketrains(path.rename(tmp_path / "raw.h5"))) == {0: [0.5]}


@pytest.mark.parametrize(
    ("index", "message"), [([1, 9], "runs past its data"), ([3, 1], "falls"), ([1, 2], "short of")]
)
def test_a_broken_index_is_refused(tmp_path, index, message):
    path = write_nwb(tmp_path / "a.nwb", nwb_of([[0.1], [0.2, 0.3]]))
    with h5py.File(path, "r+") as file:
        file["units/spike_times_index"][:] = index
    with pytest.raises(ValueError, match=message):
        read_spiketrains(path)


def test_files_without_usable_content_say_so(tmp_path):
    whole = write_nwb(tmp_path / "none.nwb", new_nwb())
    (tmp_path / "cut.nwb").write_bytes(whole.read_bytes()[:5000])
    write_hdf5(tmp_path / "old.nwb", nwb_version="NWB-1.0.5")
    write_hdf5(tmp_path / "plain.nwb", x=[1])
    causes = {"none": "no Units", "cut": "damaged", "old": "NWB 1", "plain": "without an NWB"}
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=f"{name}.nwb: .*{cause}"):
            read_spiketrains(tmp_path / f"{name}.nwb")


VALUES = np.arange(12).reshape(6, 2) / 4


def test_a_series_keeps_its_ids_clock_and_conversion(tmp_path):
    nwbfile = add_series(new_nwb(), VALUES, [2, 1], rate=10.0, starting_time=5.0, conversion=2.0)
    nwbfile.add_invalid_time_interval(5.2, 5.4)
    path = write_nwb(tmp_path / "a.nwb", nwbfile)
    signal = read_signal(path)
    assert np.array_equal(signal.magnitude, 2 * VALUES)
    assert (signal.t_start, signal.sampling_rate) == (5 * pq.s, 10 * pq.Hz)
    for data in (path, signal):
        recording = as_recording(data, None)
        assert (recording.unit_ids, recording.edges.tolist()) == ((12, 11), [0, 2, 4])
    assert as_recording(path, None, select={"accepted": "1"}).unit_ids == (12,)
    with pytest.raises(ValueError, match="Use read_signal"):
        read_spiketrains(path)


def test_a_pause_in_the_timestamps_is_a_gap():
    stamps = [1.0, 1.101, 1.2, 7.0, 7.099, 7.2]
    recording = as_recording(add_series(new_nwb(), VALUES, [0, 1], timestamps=stamps), None)
    assert np.array_equal(recording.counts.toarray(), VALUES.T)
    assert recording.starts == pytest.approx([1, 7])


def test_unsteady_timestamps_are_refused():
    stamps = np.cumsum([0.1] * 30 + [0.14] * 30)
    with pytest.raises(ValueError, match="steady rate"):
        read_signal(add_series(new_nwb(), np.ones((60, 2)), [0, 1], timestamps=stamps))


def test_a_zarr_store_that_is_not_nwb_is_refused_with_its_cause(tmp_path):
    pytest.importorskip("zarr")
    (tmp_path / "a.nwb.zarr").mkdir()
    (tmp_path / "a.nwb.zarr/.zgroup").write_text('{"zarr_format": 2}')
    with pytest.raises(ValueError, match="no nwb_version"):
        read_spiketrains(tmp_path / "a.nwb.zarr")
