"""Zarr stores of both formats."""

import json

import numpy as np
import pytest
import quantities as pq
from input_files import by_id, nwb_of, unpack_zarr_3

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.io.read.containers.zarr_store import Array, Node
from elephant_scc.preprocessing import as_recording

numcodecs = pytest.importorskip("numcodecs")


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    return unpack_zarr_3(tmp_path_factory.mktemp("zarr3"))


def write_array(folder, values, **metadata):
    """In format 2, as one plain chunk."""
    folder.mkdir(parents=True)
    shape = list(values.shape)
    plain = {"shape": shape, "chunks": shape, "dtype": values.dtype.str, "zarr_format": 2}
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


@pytest.mark.parametrize("seed", range(6))
def test_any_index_gives_what_zarr_itself_wrote(tmp_path, seed):
    zarr = pytest.importorskip("zarr")
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(4, 12, 1 + seed % 3).tolist())
    values = rng.integers(1, 99, shape).astype(["<f8", ">i4", "u1"][seed % 3])
    values[: shape[0] // 2] = 7  # Chunks that hold only the fill value may have no file.
    chunks = tuple(rng.integers(1, 4, len(shape)).tolist())
    array = zarr.open_array(
        str(tmp_path / "a"), mode="w", shape=shape, chunks=chunks, dtype=values.dtype, fill_value=7
    )
    array[shape[0] // 2 :] = values[shape[0] // 2 :]
    mine = Array(Node(tmp_path / "a"))
    for key in (..., np.s_[:], np.s_[1:-1], np.s_[3:2], np.s_[::2], -1, [3, 0], np.s_[2:, ...]):
        assert np.array_equal(mine[key], values[key])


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
        ({"compressor": {"id": "unheard"}}, "'unheard' is not supported"),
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
    values = np.random.default_rng(0).random((40, 4))
    shuffle = {"name": "numcodecs.shuffle", "configuration": {"elementsize": size}}
    metadata = {
        "shape": values.shape,
        "data_type": "float64",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": values.shape}},
        "chunk_key_encoding": {"name": "v2"},
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, shuffle],
    }
    (tmp_path / "zarr.json").write_text(json.dumps(metadata))
    (tmp_path / "0.0").write_bytes(bytes(numcodecs.Shuffle(size).encode(values)))
    assert np.array_equal(read_signal(tmp_path, sampling_rate=pq.Hz).magnitude, values)


@pytest.mark.filterwarnings("ignore")
def test_pickled_references_that_nothing_needs_are_no_bar(tmp_path):
    from pynwb.base import ImageReferences, Images
    from pynwb.image import GrayscaleImage

    hdmf_zarr = pytest.importorskip("hdmf_zarr")
    nwbfile, image = nwb_of([[0.5]]), GrayscaleImage(name="a", data=np.ones((2, 2)))
    order = ImageReferences(name="order_of_images", data=[image])
    nwbfile.add_stimulus_template(Images(name="shown", images=[image], order_of_images=order))
    with hdmf_zarr.NWBZarrIO(str(tmp_path / "a.nwb.zarr"), "w") as io:
        io.write(nwbfile)
    assert by_id(read_spiketrains(tmp_path / "a.nwb.zarr")) == {0: [0.5]}
