"""Merged regions, positions, planes and time stamps of imaging files."""

import os

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import add_series, new_nwb, write_hdf5, write_nwb
from lab_files import STAMPS, TRACES, assert_traces, wide
from scipy import sparse
from scipy.io import savemat

from elephant_scc import read_signal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def ids_of(signal):
    return signal.array_annotations["unit_id"].tolist()


def positions_of(signal):
    return np.column_stack([signal.array_annotations[axis] for axis in "xy"]).tolist()


def write_suite2p(folder, regions, kind="npy"):
    arrays = {"spks": TRACES.T, "iscell": np.ones((6, 2)), "stat": np.array(regions)}
    if kind == "mat":
        savemat(folder / "Fall.mat", {**arrays, "ops": {"fs": 30}})
        return folder / "Fall.mat"
    for name, values in {**arrays, "ops": {"fs": np.float32(30)}}.items():
        np.save(folder / name, values)
    return folder


def region(row, inmerge=0, imerge=()):
    middle = [np.int32(10 * row), np.float64(row)]
    return {"med": middle, "inmerge": inmerge, "imerge": np.array(imerge, dtype=int)}


@pytest.mark.parametrize("kind", ["npy", "mat"])
def test_the_parts_of_a_merged_region_are_left_out(tmp_path, kind):
    regions = [*(region(row, np.int64(5 * (row in (1, 3)))) for row in range(5))]
    path = write_suite2p(tmp_path, [*regions, region(5, -1, [1, 3])], kind)
    signal = read_signal(path)
    assert_traces(signal, [0, 2, 4, 5], TRACES[:, [0, 2, 4, 5]])
    assert positions_of(signal) == [[0, 0], [2, 20], [4, 40], [5, 50]]
    assert ids_of(read_signal(path, select={"merged": [0, 1]})) == list(range(6))


def test_a_region_that_was_merged_again_is_left_out(tmp_path):
    regions = [region(0, 5), region(1, 5), region(2, 5), region(3)]
    write_suite2p(tmp_path, [*regions, region(4, -1, [0, 1]), region(5, -1, [0, 1, 2])])
    assert ids_of(read_signal(tmp_path)) == [3, 5]


def test_no_code_is_run_from_stat(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    pixels = {"xpix": np.array([1, 2, 3]), "ypix": np.array([7, 7, 9], dtype=">i2")}
    write_suite2p(tmp_path, [{**pixels, "other": MakesFolder()}] * 6)
    assert positions_of(read_signal(tmp_path)) == [[2, 7]] * 6
    assert not (tmp_path / "ran").exists()


def test_a_stat_of_another_run_is_doubted(tmp_path):
    with pytest.warns(UserWarning, match="does not describe its 6 regions"):
        assert_traces(read_signal(write_suite2p(tmp_path, [region(0, 1)])), range(6))


def test_positions_from_caiman_and_beside_a_matrix(tmp_path):
    images = np.zeros((6, 4, 9))
    images[range(6), 2, range(6)] = 0.5
    footprints = sparse.csc_matrix(images.reshape(6, -1, order="F").T)
    parts = {f"estimates/A/{n}": getattr(footprints, n) for n in ("data", "indices", "indptr")}
    results = {"estimates/S": TRACES.T, "estimates/A/shape": (36, 6), "dims": (4, 9), **parts}
    write_hdf5(tmp_path / "a.hdf5", **results)
    expected = [[column, 2] for column in range(6)]
    np.savez(tmp_path / "a.npz", dff=TRACES.T, xy=expected)
    for name in ("a.hdf5", "a.npz"):
        assert positions_of(read_signal(tmp_path / name, sampling_rate=pq.Hz)) == expected


@pytest.mark.parametrize("first_id", [10, 20])
def test_planes_with_tables_of_their_own_are_joined(tmp_path, first_id):
    nwbfile = add_series(new_nwb(), TRACES[:, :2], [0, 1], rate=30.0)
    module = nwbfile.processing["ophys"]
    table = module["ImageSegmentation"].create_plane_segmentation(
        description="test", imaging_plane=nwbfile.imaging_planes["plane"], name="deep"
    )
    for row in range(4):
        table.add_roi(id=first_id + row, pixel_mask=[(row, 8, 1.0), (row, 12, 3.0)])
    rois = table.create_roi_table_region(description="test", region=[0, 1, 2, 3])
    module["DfOverF"].create_roi_response_series(
        name="events2", data=TRACES[:, 2:], rois=rois, unit="n.a.", rate=30.0
    )
    path = write_nwb(tmp_path / "a.nwb", nwbfile)
    signal = read_signal(path, table="DfOverF")
    ids = ["p0r10", "p0r11", *(f"p1r1{row}" for row in range(4))]
    assert_traces(signal, ids if first_id == 10 else [10, 11, 20, 21, 22, 23])
    assert positions_of(signal) == [[0.5, 0.5]] * 2 + [[row, 11] for row in range(4)]
    assert read_signal(path, table="DfOverF", select={"plane": 1}).shape == (90, 4)


@pytest.mark.parametrize("lost", [np.s_[-5:], np.s_[:3], np.s_[40:42]])
def test_frames_without_a_time_are_left_out(lost):
    stamps = STAMPS.copy()
    stamps[lost] = np.nan
    known = ~np.isnan(stamps)
    nwbfile = add_series(new_nwb(), TRACES, range(6), timestamps=stamps)
    for data in (nwbfile, pd.DataFrame(wide(list("abcdef"), time=stamps))):
        signal = read_signal(data)
        kept = ~np.isnan(signal.magnitude[:, 0])
        np.testing.assert_allclose(signal.magnitude[kept], TRACES[known])
        np.testing.assert_allclose(signal.times.magnitude[kept], STAMPS[known], atol=1e-3)
