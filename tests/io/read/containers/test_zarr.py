"""Zarr stores of both formats."""

import json

import numpy as np
import pytest
import quantities as pq
from input_files import by_id, unpack_zarr_2, unpack_zarr_3

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.io.read.containers.zarr_store import Array, Node
from elephant_scc.preprocessing import as_recording

zarr, numcodecs = pytest.importorskip("zarr"), pytest.importorskip("numcodecs")


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    return unpack_zarr_3(tmp_path_factory.mktemp("zarr3"))


def write_array(folder, values, **metadata):
    """In format 2, as one plain chunk."""
    folder.mkdir(parents=True)
    shape = list(values.shape)
    plain = {"shape": shape, "chunks": shape, "dtype": values.dtype.str, "zarr_format": 2}
    plain |= {"order": "C", "fill_value": None, "filters": None, "compressor": None}
    (folder / ".zarray").write_text(json.dumps(plain | metadata))
    (folder.parent / ".zgroup").write_text('{"zarr_format": 2}')
    (folder / ".".join("0" * values.ndim)).write_bytes(values.tobytes())


@pytest.mark.parametrize("name", ["sorting.zarr", "sharded.zarr", "analyzer.zarr"])
def test_spikeinterface_in_zarr_3(stores, name):
    trains = read_spiketrains(stores / name, select={"quality": ["good", "noise"]})
    assert [len(train) for train in trains] == [24, 29, 32]
    starts = [(train.magnitude[:2] * 25_000).round().tolist() for train in trains]
    assert starts == [[1065, 2762], [4954, 5223], [955, 3307]]
    assert [train.annotations["shank"] for train in trains] == [0, 0, 1]
    assert trains[0].annotations["channel"] == "2"
    assert trains[0].annotations["position"].shape == (2,)
    assert list(by_id(read_spiketrains(stores / name))) == ["0", "2"]


def test_nwb_in_zarr_3(stores):
    store = stores / "session.nwb.zarr"
    assert by_id(read_spiketrains(store)) == {0: [0.1, 0.25, 5.5], 1: [1.1, 1.25, 5.5]}
    assert list(by_id(read_spiketrains(store, select={"location": "V1"}))) == [0]
    assert len(read_spiketrains(store, select={"electrode_group": "probeA"})) == 2
    recording = as_recording(store, 10 * pq.ms, intervals="trials", conditions="tags")
    assert (recording.starts.tolist(), recording.conditions.tolist()) == ([0, 4], [0, 1])


def test_nwb_in_zarr_2_whose_images_and_probes_are_pickled(tmp_path):
    store = unpack_zarr_2(tmp_path)
    assert by_id(read_spiketrains(store, select={"location": "V1"})) == {0: [0.1, 0.25, 5.5]}
    recording = as_recording(store, 10 * pq.ms, intervals="trials", conditions="side")
    assert recording.condition_labels == ("left", "right")


@pytest.mark.skipif(zarr.__version__ >= "3", reason="zarr 3 reads both formats")
def test_zarr_2_says_what_format_3_needs(tmp_path):
    (tmp_path / "zarr.json").write_text('{"zarr_format": 3, "node_type": "group"}')
    with pytest.raises(OSError, match="pip install 'zarr>=3"):
        read_signal(tmp_path)


def test_nothing_is_unpickled(tmp_path):
    write_array(tmp_path / "a.zarr/x", np.zeros(3), dtype="|O", filters=[{"id": "pickle"}])
    with pytest.raises(ValueError, match="pickled"):
        Array(Node(tmp_path / "a.zarr/x"))[:]
    with pytest.raises(ValueError, match="pickled"):
        read_signal(tmp_path / "a.zarr")


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"shape": [10**6, 10**4]}, "limit is"),
        ({"chunks": [10**6, 10**4]}, "limit is"),
        ({"compressor": {"id": "unheard"}}, "unheard"),
        ({"chunks": [50, 4]}, "damaged"),
    ],
)
def test_a_spoilt_array_is_refused(tmp_path, metadata, message):
    write_array(tmp_path / "a.zarr/x", np.ones((40, 4)), **metadata)
    with pytest.raises(ValueError, match=message):
        read_signal(tmp_path / "a.zarr", sampling_rate=pq.Hz)


def test_minians_own_folder(tmp_path):
    traces = np.random.default_rng(0).exponential(size=(3, 40))
    for name, values in {"S": traces, "C": traces + 1, "A": np.ones((3, 2, 2))}.items():
        write_array(tmp_path / f"{name}.zarr" / name, values)
        write_array(tmp_path / f"{name}.zarr/unit_id", np.array([4, 8, 9]))
        write_array(tmp_path / f"{name}.zarr/frame", 2 * np.arange(40))
    for path in (tmp_path, tmp_path / "S.zarr"):
        signal = read_signal(path, sampling_rate=20 * pq.Hz)
        assert np.array_equal(signal.magnitude, traces.T)
        assert float(signal.sampling_rate) == pytest.approx(10)


@pytest.mark.parametrize("size", [2, 4, 8])
def test_a_codec_keeps_its_settings_in_format_3(tmp_path, size):
    pytest.importorskip("zarr", "3")
    values = np.random.default_rng(0).random((40, 4))
    shuffle = {"name": "numcodecs.shuffle", "configuration": {"elementsize": size}}
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "fill_value": 0,
        "shape": values.shape,
        "data_type": "float64",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": values.shape}},
        "chunk_key_encoding": {"name": "v2"},
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, shuffle],
    }
    (tmp_path / "zarr.json").write_text(json.dumps(metadata))
    (tmp_path / "0.0").write_bytes(bytes(numcodecs.Shuffle(size).encode(values)))
    assert np.array_equal(read_signal(tmp_path, sampling_rate=pq.Hz).magnitude, values)
