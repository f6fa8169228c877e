"""The layouts that other programs write, and MATLAB's habits."""

import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import (
    add_series,
    cell_array,
    new_nwb,
    write_hdf5,
    write_neuroscope,
    write_nwb,
    write_phy,
)
from lab_spikes import BY_UNIT, COUNTS, ON_SITE, SITE, TIME, UNIT, assert_ten_trials, ids_of
from pynwb.misc import Units
from scipy import sparse
from scipy.io import savemat

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.io.read.registry import is_recording, source_files
from elephant_scc.preprocessing import as_recording

BIN, RATE = 10 * pq.ms, 10 * pq.Hz
IS_CELL = np.array([0, 1, 1, 1, 0, 1, 1, 1])
REGIONS = np.insert(COUNTS, [0, 3], 9, axis=0).astype(np.float32)
VERDICTS = np.c_[IS_CELL, np.full(8, 0.5)]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_cells(path, **options):
    signal = read_signal(path, **options)
    assert np.array_equal(signal.magnitude, COUNTS.T)
    assert signal.array_annotations["unit_id"].tolist() == [1, 2, 3, 5, 6, 7]
    assert signal.sampling_rate == RATE


def objects(*items):
    cells = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        cells[index] = item
    return cells


def structs(**fields):
    array = np.empty(len(fields["times"]), dtype=[(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = objects(*values)
    return array


def test_suite2p_planes_are_one_recording(tmp_path):
    for name, rows in {"plane0": np.s_[:4], "plane1": np.s_[4:], "combined": np.s_[:]}.items():
        (tmp_path / name).mkdir()
        arrays = {"spks": REGIONS[rows], "F": REGIONS[rows] + 1, "iscell": VERDICTS[rows]}
        for key, values in {**arrays, "ops": {"meanImg": np.ones((9, 9)), "fs": 10.0}}.items():
            np.save(tmp_path / name / key, values)
    for path in (tmp_path, tmp_path / "combined", tmp_path / "combined/spks.npy"):
        assert_cells(path)
    assert is_recording(tmp_path)
    assert len(source_files(tmp_path)) == 9
    assert as_recording(tmp_path, None, groups="plane").groups.tolist() == [0, 0, 0, 1, 1, 1]
    assert as_recording(tmp_path, None, select={"iscell": 0}).unit_ids == (0, 4)
    with pytest.warns(UserWarning, match="not deconvolved"):
        assert read_signal(tmp_path, table="F").min() == 1


def test_suite2p_in_matlab(tmp_path):
    stat = objects(*[{"med": [1, 2]}] * 8)
    fall = {"F": REGIONS + 1, "spks": REGIONS, "iscell": VERDICTS, "stat": stat, "redcell": []}
    savemat(tmp_path / "Fall.mat", {**fall, "ops": {"fs": 10, "meanImg": np.ones((9, 9))}})
    assert_cells(tmp_path / "Fall.mat")


def test_suite2p_in_nwb(tmp_path):
    from pynwb.ophys import Fluorescence

    nwbfile = add_series(new_nwb(), REGIONS.T + 1, range(8), rate=10.0)
    table = nwbfile.processing["ophys"]["ImageSegmentation"]["rois"]
    table.add_column("iscell", "test", VERDICTS)
    traces = nwbfile.processing["ophys"].add(Fluorescence(name="Deconvolved"))
    for plane, rows in enumerate(([0, 1, 2], [3, 4, 5, 6, 7])):
        rois = table.create_roi_table_region(description="test", region=rows)
        traces.create_roi_response_series(
            name=f"plane{plane}", data=REGIONS[rows].T, rois=rois, unit="lumens", rate=10.0
        )
    path = write_nwb(tmp_path / "ophys.nwb", nwbfile)
    for options in ({}, {"table": "Deconvolved"}, {"select": {"iscell": True}}):
        assert np.array_equal(as_recording(path, None, **options).counts.toarray(), COUNTS)
    assert as_recording(path, None, table="Deconvolved/plane0").unit_ids == (11, 12)
    assert as_recording(path, None, select={"iscell": 0}, groups="plane").groups.tolist() == [0, 1]


def test_caiman(tmp_path):
    stored = {"estimates/S": REGIONS, "estimates/C": REGIONS + 1, "params/data/fr": 10}
    accepted = {"estimates/idx_components": np.flatnonzero(IS_CELL)[::-1]}
    assert_cells(write_hdf5(tmp_path / "a.hdf5", **stored, **accepted))
    unjudged = write_hdf5(tmp_path / "b.hdf5", **stored, **dict.fromkeys(accepted, "NoneType"))
    assert read_signal(unjudged).shape == (200, 8)
    with pytest.raises(ValueError, match="point outside"):
        read_signal(write_hdf5(tmp_path / "c.hdf5", **stored, **dict.fromkeys(accepted, (8,))))


def test_cell_explorer(tmp_path):
    spikes = {
        "times": cell_array(BY_UNIT),
        "ts": cell_array([own * 20_000 for own in BY_UNIT]),
        "rawWaveform": cell_array([np.ones(32)] * 6),
        "spindices": np.c_[TIME, UNIT],
        "UID": np.arange(11, 17),
        "cluID": [2, 3] * 3,
        "region": objects(*["CA1"] * 3, *["CA3"] * 3),
        "sr": 20_000,
    }
    savemat(path := tmp_path / "a.spikes.cellinfo.mat", {"spikes": spikes})
    for table in (None, "times", "spikes/ts"):
        assert ids_of(read_spiketrains(path, table=table)) == list(range(11, 17))
    assert as_recording(path, BIN, select={"region": "CA3"}).unit_ids == (14, 15, 16)


def test_alf(tmp_path):
    arrays = {"spikes.times": TIME, "spikes.clusters": UNIT * 2, "clusters.depths": np.arange(11)}
    for name, values in arrays.items():
        np.save(tmp_path / f"_ibl_{name}.0a1b.npy", values)
    assert ids_of(read_spiketrains(tmp_path)) == [0, 2, 4, 6, 8, 10]
    assert as_recording(next(tmp_path.iterdir()), BIN, select={"depths": 4}).unit_ids == (4,)
    pytest.importorskip("pyarrow")
    pd.DataFrame({"cluster_id": [10, 2], "label": [1, 0.3]}).to_parquet(
        tmp_path / "clusters.metrics.pqt"
    )
    assert as_recording(tmp_path, BIN, select={"label": 1}).unit_ids == (10,)


def test_times_laid_end_to_end(tmp_path):
    times, sizes = np.concatenate(BY_UNIT), COUNTS.sum(axis=1)
    beside = {
        "epos": np.ones((2, 6)),
        "names": np.array(list("abcdef"), "S"),
        "summary/duration": [30],
    }
    trains = read_spiketrains(write_hdf5(tmp_path / "a.h5", spikes=times, sCount=sizes, **beside))
    assert (ids_of(trains), trains[0].t_stop) == (list("abcdef"), 30 * pq.s)
    for index in ({"n_spikes": sizes}, {"spike_times_index": np.cumsum(sizes)}):
        np.savez(tmp_path / "a.npz", spike_times=times, unit_ids=np.arange(6) + 5, **index)
        assert ids_of(read_spiketrains(tmp_path / "a.npz"))[0] == 5
    with pytest.raises(ValueError, match="does not add up"):
        read_spiketrains(write_hdf5(tmp_path / "b.h5", spikes=times, sCount=sizes + 1, **beside))


@pytest.mark.parametrize(
    ("variables", "last"),
    [
        (
            {f"unit{n + 7}": own for n, own in enumerate(BY_UNIT)} | {"xy": np.ones((2, 99))},
            "unit12",
        ),
        ({"s": {f"TT{n}_1": own for n, own in enumerate(BY_UNIT)}, "lick": TIME}, "TT5_1"),
        ({"units": structs(times=BY_UNIT, name=list("abcdef"), wave=[np.ones(9)] * 6)}, "f"),
        ({"u": structs(times=BY_UNIT, tetrode=[1, 1, 2, 2, 3, 3], cell=[1, 2] * 3)}, "t3u2"),
        ({"x": objects(*[{"ts": own, "id": 9 + n} for n, own in enumerate(BY_UNIT)])}, 14),
        ({"x": objects(objects(*BY_UNIT[:2]), [], objects([], *BY_UNIT[2:]))}, "3_5"),
        ({"x": cell_array(BY_UNIT), "labels": objects(*"abcdef")}, "f"),
    ],
)
def test_matlab_habits(tmp_path, variables, last):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    assert ids_of(read_spiketrains(tmp_path / "a.mat"))[-1] == last


def test_neuroexplorers_variables(tmp_path):
    units = {f"sig00{n}a": own for n, own in enumerate(BY_UNIT)}
    others = {"sig001i": TIME, "sig001a_wf": np.ones((32, 40)), "sig001a_wf_ts": TIME, "AD01": TIME}
    savemat(tmp_path / "a.mat", units | others | {"Event002": TIME[::9], "AllFile": [0, 20]})
    with pytest.warns(UserWarning, match="'sig001i'"):
        assert ids_of(read_spiketrains(tmp_path / "a.mat")) == list(units)
    assert (
        len(read_spiketrains(tmp_path / "a.mat", select={"unit_id": ["sig001i", "sig002a"]})) == 2
    )


def test_cells_of_units_and_trials(tmp_path):
    rows = [[own[own // 2 == trial] % 2 for trial in range(10)] for own in BY_UNIT]
    flat = [own for row in rows for own in row]
    forms = [cell_array(flat).reshape(6, 10), objects(*map(cell_array, rows))]
    for form in forms:
        savemat(tmp_path / "a.mat", {"x": form})
        with pytest.raises(ValueError, match="give unit_axis"):
            read_spiketrains(tmp_path / "a.mat")
        assert_ten_trials(as_recording(tmp_path / "a.mat", BIN, unit_axis=0))
    labels = {"unit": np.repeat(range(6), 10), "trial": np.tile(range(10), 6)}
    savemat(tmp_path / "a.mat", {"x": structs(times=flat, **labels)})
    assert_ten_trials(as_recording(tmp_path / "a.mat", BIN))


def test_matlab_73_sparse_matrices_structs_and_objects(tmp_path):
    def put(name, values, kind="double"):
        file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name].ref

    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        matrix = sparse.csc_matrix(COUNTS)
        file.create_group("x").update(data=matrix.data, ir=matrix.indices, jc=matrix.indptr)
        file["x"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=6)
        times = [[put(f"#refs#/t{n}", own[None])] for n, own in enumerate(BY_UNIT)]
        names = [[put(f"#refs#/n{n}", [[117], [48 + n]], "char")] for n in range(6)]
        file.create_dataset("units/times", data=times, dtype=h5py.ref_dtype)
        file.create_dataset("units/name", data=names, dtype=h5py.ref_dtype)
    assert np.array_equal(read_signal(path, table="x", sampling_rate=RATE).magnitude, COUNTS.T)
    assert ids_of(read_spiketrains(path, table="units"))[5] == "u5"
    with h5py.File(path, "w", userblock_size=512) as file:
        put("position", np.ones((200, 3)))
        put("T", np.ones((1, 6), "u4"), "table")
    with pytest.raises(ValueError, match="'T' is a MATLAB object"):
        read_signal(path, sampling_rate=RATE)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"xy": np.ones((2, 60)), "a": TIME, "b": UNIT}, "'a', of shape"),
        ({"shapes": np.ones((300, 32)), "a": TIME, "b": UNIT}, "'a', of shape"),
        ({"xy": np.ones((2, 60)), "cells": cell_array(BY_UNIT)}, "pickled"),
        ({"u1": BY_UNIT[0], "u2": BY_UNIT[1], "other": BY_UNIT[2]}, "'other' beside them"),
        ({"trial1": BY_UNIT[0], "trial2": BY_UNIT[1]}, "named as trials"),
        ({"times": TIME, "unit": ON_SITE, "which": SITE}, "'which' gives each spike a label"),
    ],
)
def test_a_guess_stops_at_what_lies_beside_it(tmp_path, variables, message):
    np.savez(tmp_path / "a.npz", **variables)
    with pytest.raises(ValueError, match=message):
        as_recording(tmp_path / "a.npz", None, sampling_rate=RATE)


def test_phys_tables_count_as_they_do_in_phy(tmp_path):
    phy = write_phy(
        tmp_path,
        [1, 2, 3],
        [0, 1, 2],
        group="cluster_id\tgroup\n0\tgood\n\tnoise\n",
        info="cluster_id\tgroup\tdepth\n1\tnoise\t20\n",
        quality="cluster_id\tquality\n2\t5\n",
    )
    (phy / "cluster_groups.csv").write_text("cluster_id\tgroup\n0\tnoise\n2\tnoise\n")
    assert as_recording(phy, BIN).unit_ids == (0, 1, 2)
    for select, unit in (({"quality": 5}, 2), ({"phy_label": "good"}, 0), ({"depth": 20}, 1)):
        assert as_recording(phy, BIN, select=select).unit_ids == (unit,)
    for name in ("cluster_group.tsv", "cluster_groups.csv"):
        (phy / name).unlink()
    with pytest.warns(UserWarning, match="Only cluster_info.tsv"):
        assert as_recording(phy, BIN).n_units == 3


def test_neuroscope_takes_the_shank_before_or_after_the_ending(tmp_path):
    folder = write_neuroscope(tmp_path, {1: ([10], [2]), 2: ([20], [2])})
    for kind in ("res", "clu"):
        (folder / f"rat.{kind}.2").rename(folder / f"rat.2.{kind}")
    assert as_recording(folder, BIN).unit_ids == ("s1c2", "s2c2")
    (folder / "rat.clu.2").write_text("1\n3\n")
    with pytest.raises(ValueError, match="differ"):
        read_spiketrains(folder)


def test_select_on_an_enumerated_column(tmp_path):
    warnings.filterwarnings("ignore", "EnumData is experimental")
    nwbfile = new_nwb()
    nwbfile.units = Units(name="units")
    nwbfile.units.add_column("kind", "test", enum=["pyr", "int"])
    for kind in ("int", "pyr", "int"):
        nwbfile.add_unit(spike_times=[0.5], kind=kind)
    for data in (nwbfile, write_nwb(tmp_path / "a.nwb", nwbfile)):
        assert as_recording(data, BIN, select={"kind": "int"}).unit_ids == (0, 2)
