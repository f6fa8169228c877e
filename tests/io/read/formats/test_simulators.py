"""Brian, NEST and SONATA, and units of time that a file states."""

import h5py
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import write_hdf5
from lab_files import TIME, TIMES, TRACES, UNIT, assert_spikes, assert_traces, write
from scipy.io import netcdf_file, savemat

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.io.read.registry import is_recording, source_files

COUNT = np.bincount(UNIT)
NEST_HEAD = "# NEST version: 3.6.0\n# RecordingBackendASCII version: 2\nsender\ttime_ms"
MONITORS = {
    "Brian": {"i": UNIT, "t": TIME, "count": COUNT, "N": np.array([len(TIME)])},
    "Brian, bare": {"t": TIME, "i": UNIT},
    "Brian, with silent neurons": {"i": UNIT, "t": TIME, "count": np.r_[COUNT, 0, 0]},
    "renamed": {"indices": UNIT, "spike_times": TIME, "n_spikes": COUNT},
    "NEST": {"senders": UNIT, "times": TIME * 1000},
    "SONATA": {"node_ids": UNIT, "timestamps": TIME * 1000},
    "stated beside": {"unit": UNIT, "times": TIME * 1000, "time_unit": np.array("ms")},
    "stated against the custom": {"senders": UNIT, "times_s": TIME},
}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", MONITORS)
def test_a_monitor_reads_alike_from_a_dict_and_from_files(tmp_path, name):
    arrays = MONITORS[name]
    np.savez(tmp_path / "a.npz", **arrays)
    savemat(tmp_path / "a.mat", arrays)
    for data in (arrays, tmp_path / "a.npz", tmp_path / "a.mat"):
        assert_spikes(read_spiketrains(data))


def test_monitors_as_tables_quantities_and_trials(tmp_path):
    for name in ("Brian, bare", "NEST", "SONATA"):
        assert_spikes(read_spiketrains(pd.DataFrame(MONITORS[name])))
        assert_spikes(read_spiketrains(write(tmp_path / "a.csv", MONITORS[name], sep=" ")))
    assert_spikes(read_spiketrains({"senders": UNIT.tolist(), "times": TIME / 60 * pq.min}))
    assert_spikes(read_spiketrains({"senders": UNIT, "times": TIME}, time_unit="s"))
    for trial in read_spiketrains([MONITORS["NEST"]] * 2):
        assert_spikes(trial)


def test_times_end_to_end_and_dicts_of_units_are_still_read_so():
    assert_spikes(
        read_spiketrains(dict(zip("abcdei", TIMES, strict=True)), time_unit="s"), "abcdei"
    )
    assert len(read_spiketrains({"t1": TIMES[0], "t2": TIMES[1]}, time_unit="s")) == 2


@pytest.mark.parametrize(
    ("owner", "name", "value", "scale"),
    [
        ("g/times", "units", "ms", 1e3),
        ("g/times", "Unit", np.bytes_(b"milliseconds"), 1e3),
        ("g/times", "units", ["us"], 1e6),
        ("g", "time_units", "msec", 1e3),
        ("/", "time_unit", "ms", 1e3),
        ("g", "units", "mV", 1),
    ],
)
def test_a_unit_of_time_in_an_attribute(tmp_path, owner, name, value, scale):
    path = write_hdf5(tmp_path / "a.h5", **{"g/cluster": UNIT, "g/times": TIME * scale})
    with h5py.File(path, "r+") as file:
        file[owner].attrs[name] = value
    assert_spikes(read_spiketrains(path))


def test_a_rate_in_an_attribute(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", cluster=UNIT, times=(TIME * 1e4).round(), traces=TRACES)
    with h5py.File(path, "r+") as file:
        file["times"].attrs.update(units="samples", sampling_rate=1e4)
        file["traces"].attrs["frame_rate"] = 30
    assert_spikes(read_spiketrains(path))
    assert_traces(read_signal(path, table="traces"), range(6))


def test_sonata(tmp_path):
    def population(name, nodes="node_ids"):
        return {f"spikes/{name}{nodes}": UNIT.astype("u8"), f"spikes/{name}timestamps": TIME * 1e3}

    for arrays in (population("v1/"), population("", "gids")):
        assert_spikes(read_spiketrains(write_hdf5(tmp_path / "a.h5", **arrays)))
    silent = {"spikes/off/node_ids": np.empty(0, "u8"), "spikes/off/timestamps": np.empty(0)}
    path = write_hdf5(tmp_path / "a.h5", **population("lgn/"), **population("v1/"), **silent)
    ids = [f"{name}_{node}" for name in ("lgn", "v1") for node in range(6)]
    assert_spikes(read_spiketrains(path), ids, TIMES * 2)
    assert_spikes(read_spiketrains(path, select={"population": "v1"}), ids[6:])
    assert_spikes(read_spiketrains(path, table="v1"))
    with h5py.File(path, "r+") as file:
        file["spikes/v1/timestamps"][:] = TIME
        file["spikes/v1/timestamps"].attrs["units"] = "s"
    assert_spikes(read_spiketrains(path, table="v1"))


@pytest.mark.parametrize(("suffix", "head"), [("dat", NEST_HEAD), ("gdf", "")], ids=["3", "2"])
def test_nests_files_of_each_thread(tmp_path, suffix, head):
    for recorder, threads in {"ex-13": [[0, 2], [1], []], "in-14": [[3, 5], [4]]}.items():
        for thread, units in enumerate(threads):
            rows = np.c_[UNIT, TIME * 1000][np.isin(UNIT, units)]
            file = tmp_path / f"{recorder}-{thread:02}.{suffix}"
            np.savetxt(file, rows, ["%d", "%.3f"], "\t", header=head, comments="")
    (tmp_path / "meter-15-0.dat").write_text(f"{NEST_HEAD}\tV_m\n1\t1.0\t-70.0\n")
    assert_spikes(read_spiketrains(tmp_path))
    assert_spikes(read_spiketrains(tmp_path, table="in-14"), [3, 4, 5], TIMES[3:])
    assert is_recording(tmp_path)
    assert len(source_files(tmp_path)) == 6
    with pytest.warns(UserWarning, match="give the folder"):
        assert_spikes(read_spiketrains(tmp_path / f"in-14-01.{suffix}"), [4], TIMES[4:5])
    (tmp_path / f"ex-13-01.{suffix}").unlink()
    with pytest.warns(UserWarning, match="lacks the files of some threads"):
        assert len(read_spiketrains(tmp_path)) == 5


def test_minian_in_both_kinds_of_netcdf(tmp_path):
    coordinates = {"unit_id": 2 * np.arange(6), "frame": np.arange(90)}
    write_hdf5(tmp_path / "4.nc", S=TRACES.T, C=TRACES.T + 1, **coordinates)
    with netcdf_file(tmp_path / "3.nc", "w") as file:
        for name, values in coordinates.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "i", (name,))[:] = values
        file.createVariable("S", "d", ("frame", "unit_id"))[:] = TRACES
    ids = range(0, 12, 2)
    for path in (tmp_path / "3.nc", tmp_path / "4.nc"):
        with pytest.warns(UserWarning, match="30 Hz is assumed"):
            assert_traces(read_signal(path), ids)
    signal = read_signal(tmp_path / "4.nc", table="C", sampling_rate=20 * pq.Hz)
    assert_traces(signal, ids, TRACES + 1, 20)
