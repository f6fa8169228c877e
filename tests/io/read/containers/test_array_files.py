import pickle

import h5py
import neo
import numpy as np
import pytest
import quantities as pq
from input_files import by_id, cell_array, padded, write_hdf5, write_neo
from scipy import sparse
from scipy.io import savemat

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.preprocessing import as_recording

TIMES = [[0.25, 0.5, 0.75, 2.0, 2.5], [], [1.5]]
RATE = 10 * pq.Hz
TRACES = np.random.default_rng(0).exponential(size=(3, 40))


@pytest.mark.parametrize(
    "variables",
    [
        {"x": padded(TIMES)},
        {"x": padded(TIMES).T},
        {"x": padded(TIMES, 0)},
        {"x": cell_array(TIMES), "note": "text"},
        {"session": {"times": cell_array(TIMES), "day": 3}},
    ],
)
def test_spike_times_by_unit(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    assert by_id(read_spiketrains(tmp_path / "a.mat")) == dict(enumerate(TIMES))
    with pytest.raises(ValueError, match="holds spike times"):
        read_signal(tmp_path / "a.mat")


def test_matlab_files_in_hdf5_keep_matlab_axes(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("traces", data=TRACES.T).attrs["MATLAB_class"] = np.bytes_("double")
        cells = [
            file.create_dataset(f"#refs#/{i}", data=[own or [0, 0]]) for i, own in enumerate(TIMES)
        ]
        cells[1].attrs["MATLAB_empty"] = 1
        file.create_dataset("cells", data=[[cell.ref for cell in cells]], dtype=h5py.ref_dtype)
    signal = read_signal(tmp_path / "a.mat", table="traces", sampling_rate=RATE, unit_axis=0)
    assert np.array_equal(signal.magnitude, TRACES.T)
    assert by_id(read_spiketrains(tmp_path / "a.mat", table="cells")) == dict(enumerate(TIMES))


def test_units_beside_times(tmp_path):
    unit, times = np.array([4, 2, 4]), np.array([0.5, 0.75, 0.25])
    np.savez(tmp_path / "a.npz", times=times, unit=unit, other=np.ones((3, 3)), junk=[None])
    np.savez(tmp_path / "b.npz", i=unit, j=times * 100)
    np.save(tmp_path / "c.npy", np.column_stack([times, unit]))
    write_hdf5(tmp_path / "d.h5", **{"spikes/times_ms": times * 1000, "spikes/clusters": unit})
    options = {"b.npz": {"columns": ("i", "j"), "sampling_rate": 100 * pq.Hz}}
    for name in ("a.npz", "b.npz", "c.npy", "d.h5"):
        trains = read_spiketrains(tmp_path / name, **options.get(name, {}))
        assert by_id(trains) == {2: [0.75], 4: [0.25, 0.5]}


def test_matrices_keep_their_values(tmp_path):
    np.save(tmp_path / "a.npy", TRACES)
    np.save(tmp_path / "b.npy", TRACES.T)
    savemat(tmp_path / "c.mat", {"x": sparse.csc_matrix(TRACES), "fs": 10})
    sparse.save_npz(tmp_path / "d.npz", sparse.csr_matrix(TRACES))
    write_hdf5(tmp_path / "e.h5", **{"deep/down": TRACES})
    for path in tmp_path.iterdir():
        assert np.array_equal(read_signal(path, sampling_rate=RATE).magnitude, TRACES.T)
    recording = as_recording(tmp_path / "a.npy", None, sampling_rate=RATE, select={"unit_id": 2})
    assert (recording.unit_ids, recording.counts.data.tolist()) == ((2,), TRACES[2].tolist())


def test_counts_become_spikes_in_the_middle_of_their_bins(tmp_path):
    np.save(tmp_path / "a.npy", [[0, 2, 0], [1, 0, 0]])
    trains = read_spiketrains(tmp_path / "a.npy", sampling_rate=RATE, unit_axis=0)
    assert by_id(trains) == {0: [0.15, 0.15], 1: [0.05]}
    assert float(trains[0].t_stop) == pytest.approx(0.3)


def test_one_of_several_matrices(tmp_path):
    savemat(tmp_path / "a.mat", {"NEURAL": TRACES, "SONG": np.ones((4, 90))})
    with pytest.warns(UserWarning, match="Reading 'NEURAL'"):
        assert read_signal(tmp_path / "a.mat", sampling_rate=RATE).shape == (40, 3)
    savemat(tmp_path / "b.mat", {"x": TRACES, "y": TRACES})
    with pytest.raises(ValueError, match="more than one matrix: 'x', 'y'"):
        read_signal(tmp_path / "b.mat", sampling_rate=RATE)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (TRACES, {}, "sampling rate is unknown"),
        (TRACES, {"sampling_rate": RATE}, "Use read_signal"),
        (np.ones((30, 40)), {"sampling_rate": RATE}, "Give unit_axis"),
        (np.ones((3, 4, 5)), {}, r"shape \(3, 4, 5\)"),
        (TRACES * 1j, {}, "complex"),
        (padded(TIMES) * 1000, {}, "whole numbers"),
        (TRACES, {"sampling_rate": RATE, "time_unit": "ms"}, "not apply to a matrix of bins"),
    ],
)
def test_a_doubtful_matrix_is_refused(tmp_path, values, options, message):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(ValueError, match=message):
        read_spiketrains(tmp_path / "a.npy", **options)


class Touches:
    """Creates a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Touches(tmp_path / "ran")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", times=objects, unit=[1])
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(objects))
    (tmp_path / "a.pickle").write_bytes(pickle.dumps(objects, protocol=0))
    for name in ("a.npy", "a.npz", "a.pkl", "a.pickle"):
        with pytest.raises(ValueError, match="could run code"):
            read_spiketrains(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "h5", "nix", "nwb", "plx", "xyz", "fake"])
def test_garbage_is_refused_by_name(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(ValueError, match=rf"a\.{suffix}: .*(damaged|not known)"):
        read_spiketrains(tmp_path / f"a.{suffix}")


def test_a_missing_file_is_an_oserror(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file or folder"):
        read_spiketrains(tmp_path / "a.nwb")


def neo_trains():
    return [
        neo.SpikeTrain(own, units="s", t_stop=3, name=f"cell {index}", area=f"CA{index}")
        for index, own in enumerate(TIMES)
    ]


@pytest.mark.parametrize("name", ["a.nix", "a.h5", "a.mat"])
def test_neo_files_keep_names_limits_and_annotations(tmp_path, name):
    path = write_neo(tmp_path / name, neo_trains())
    trains = read_spiketrains(path)
    assert by_id(trains) == {f"cell {index}": own for index, own in enumerate(TIMES)}
    assert trains[0].t_stop == 3 * pq.s
    assert list(by_id(read_spiketrains(path, select={"area": "CA2"}))) == ["cell 2"]


def test_segments_are_trials(tmp_path):
    path = write_neo(tmp_path / "a.nix", neo_trains(), neo_trains())
    assert as_recording(path, 1 * pq.s).trials.tolist() == [0, 1]
    with pytest.raises(ValueError, match="more than one segment"):
        read_spiketrains(path)
    assert len(read_spiketrains(path, table="segment1")) == 3


def test_a_signal_in_nix(tmp_path):
    signal = neo.AnalogSignal(TRACES.T, units="Hz", sampling_rate=RATE)
    path = write_neo(tmp_path / "a.nix", [signal])
    assert np.array_equal(read_signal(path).magnitude, TRACES.T)
    assert as_recording(path, None).is_signal


def test_a_vendor_format_is_read_through_neo(tmp_path):
    from neo.rawio.neuroexplorerrawio import EntityHeader, GlobalHeader

    header, entity = np.zeros(1, GlobalHeader), np.zeros(1, EntityHeader)
    header[["freq", "tend", "nvar"]] = (1000, 3000, 1)
    entity[["name", "n", "offset"]] = (b"sig001a", 2, 544 + 208)
    stamps = np.int32([250, 1500]).tobytes()
    (tmp_path / "a.nex").write_bytes(header.tobytes().ljust(544, b"\0") + entity.tobytes() + stamps)
    assert by_id(read_spiketrains(tmp_path / "a.nex")) == {"sig001a": [0.25, 1.5]}
