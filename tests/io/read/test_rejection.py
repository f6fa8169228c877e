"""What a file says of its own units: verdicts, revisions, electrodes and invalid time."""

import ast
import os
import re

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import add_series, by_id, new_nwb, write_hdf5, write_nwb, write_phy
from lab_files import TIME, TIMES, TRACES, UNIT

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.core import limits
from elephant_scc.io.read.options import Purpose, ReadOptions
from elephant_scc.io.read.source import read_data
from elephant_scc.preprocessing import as_recording

BIN = 10 * pq.ms
BAD = np.isin(np.arange(6), [1, 4])
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def ids_in(source, **options):
    data = read_data(source, ReadOptions(**options)).data
    return (
        list(by_id(data)) if isinstance(data, list) else data.array_annotations["unit_id"].tolist()
    )


def labels(bad, good):
    return np.where(BAD, bad, good).tolist()


def probes(link="peak_channel_id", **columns):
    """Units 0 to 2 lie on probeA in V1, and the others on probeB in CA1."""
    nwbfile = new_nwb()
    for name in columns | ({link: 0} if link.endswith("_id") else {}):
        nwbfile.add_unit_column(name, "test")
    for name, location in (("A", "V1"), ("B", "CA1")):
        group = nwbfile.create_electrode_group(
            f"probe{name}", "test", location, nwbfile.create_device(f"shaft {name}")
        )
        for _ in range(3):
            row = len(nwbfile.electrodes or ())
            place = {"rel_x": 0.0, "rel_y": 20.0 * row}
            nwbfile.add_electrode(id=90 - row, group=group, location=location, **place)
            own = {name: cells[row] for name, cells in columns.items()}
            own[link] = {"electrodes": [row], "electrode_group": group}.get(link, 90 - row)
            nwbfile.add_unit(spike_times=TIMES[row], **own)
    return nwbfile


def rois(**columns):
    nwbfile = add_series(new_nwb(), TRACES, range(6), rate=30.0)
    table = nwbfile.processing["ophys"]["ImageSegmentation"]["rois"]
    for name, cells in columns.items():
        table.add_column(name, "test", data=list(cells))
    return nwbfile


def phy(folder, **columns):
    tables = {
        name: f"cluster_id\t{name}\n" + "".join(f"{row}\t{one}\n" for row, one in enumerate(cells))
        for name, cells in columns.items()
    }
    return write_phy(folder, (TIME * 1000).round(), UNIT, **tables)


def alf(folder, n_units=6, **arrays):
    folder.mkdir(parents=True, exist_ok=True)
    spikes = {"spikes.times": TIME[n_units > UNIT], "spikes.clusters": UNIT[n_units > UNIT]}
    for name, values in ((spikes if n_units else {}) | arrays).items():
        np.save(folder / f"{name}.npy", values)
    return folder


def caiman(folder, **lists):
    arrays = {f"estimates/{name}": one for name, one in {"S": TRACES.T, **lists}.items()}
    return write_hdf5(folder / "a.hdf5", **arrays, **{"params/data/fr": 30})


def suite2p(folder, planes=(0, 1), combined=None, own=None, **settings):
    for number, rows in zip(planes, (np.s_[:3], np.s_[3:]), strict=True):
        (folder / f"plane{number}").mkdir()
        verdicts = (np.tile([1, 0.9], (6, 1)) if own is None else own)[rows]
        traces = {"spks": TRACES.T[rows], "F": TRACES.T[rows] + 9, "Fneu": np.full((3, 90), 10.0)}
        for name, values in {**traces, "iscell": verdicts, "ops": {"fs": 30, **settings}}.items():
            np.save(folder / f"plane{number}" / name, values)
    if combined is not None:
        (folder / "combined").mkdir()
        np.save(folder / "combined/iscell.npy", np.c_[combined, np.full(len(combined), 0.9)])
    return folder


MARKED = {
    "NWB quality": lambda _: probes(quality=labels("noise", "mua")),
    "NWB label": lambda _: probes(KSLabel=labels("Noise", "good"), noise=list(np.arange(6) / 2)),
    "NWB flag": lambda _: probes(is_noise=BAD),
    "Allen's ROIs": lambda _: rois(valid_roi=~BAD),
    "CaImAn's NWB": lambda _: rois(keep=np.arange(6) != 1, rejected=np.arange(6) == 4),
    "Phy": lambda path: phy(path, group=labels("noise", "")),
    "Bombcell": lambda path: phy(path, bc_unitType=labels("NOISE", "NON-SOMA")),
    "Phy and Bombcell": lambda path: phy(
        path, group=["good", "noise"], bc_unitType=["NOISE", "GOOD", "", "MUA", "NOISE"]
    ),
    "Kilosort's copy": lambda path: phy(
        path, group=["good"] * 6, KSLabel=["good"] * 6, bombcell_label=labels("noise", "good")
    ),
    "ALF": lambda path: alf(path, **{"clusters._phy_annotation": np.c_[labels(0.0, 1.0)]}),
    "CaImAn": lambda path: caiman(
        path, idx_components=[0, 2, 3, 4], accepted_list=[5], rejected_list=[4]
    ),
    "suite2p": lambda path: suite2p(path, combined=~BAD),
    "suite2p's planes": lambda path: suite2p(path, combined=[1] * 6, own=np.c_[~BAD, [0.9] * 6]),
    "table": lambda _: pd.DataFrame(
        {"unit": UNIT, "time": TIME, "Quality": np.take(labels("noise", "good"), UNIT)}
    ),
}


@pytest.mark.parametrize("name", MARKED)
def test_rejected_units_are_left_out_counted_and_brought_back(tmp_path, name):
    source = MARKED[name](tmp_path)
    notes = " ".join(read_data(source, ReadOptions()).notes)
    every = ids_in(source, select=ast.literal_eval(re.search(r"select=(.*) keeps", notes)[1]))
    assert len(every) == 6
    assert "2 of 6" in notes
    assert ids_in(source) == np.array(every)[~BAD].tolist()
    assert ids_in(source, select={"unit_id": every[:2]}) == every[:2]


def test_only_a_verdict_rejects():
    columns = {"best_stimulus_label": labels("noise", "tone"), "quality": labels("mua", "poor")}
    assert len(ids_in(probes(**columns, label=labels(0, 1)))) == 6


@pytest.mark.parametrize("link", ["peak_channel_id", "electrodes", "electrode_group"])
def test_a_unit_leads_to_its_electrode(link):
    nwbfile = probes(link)
    assert ids_in(nwbfile, select={"location": "CA1"}) == [3, 4, 5]
    assert as_recording(nwbfile, BIN, groups="location").groups.tolist() == [0, 0, 0, 1, 1, 1]
    site = read_spiketrains(nwbfile)[4].annotations
    assert site["shank"] == "probeB"
    if link != "electrode_group":
        assert (site["channel"], site["position"].tolist()) == (86, [0, 80])


@pytest.mark.parametrize(
    ("tags", "spared"),
    [
        (["EcephysProbe", "2", "probeB"], True),
        (["Shaft B"], True),
        (["probeA", "probeB"], False),
        (["all_probes"], False),
    ],
)
def test_invalid_time_concerns_the_probe_that_it_names(tmp_path, tags, spared):
    nwbfile = probes()
    nwbfile.add_invalid_time_interval(2.0, 5.0, tags=tags)
    data = write_nwb(tmp_path / "a.nwb", nwbfile) if spared else nwbfile
    assert len(as_recording(data, BIN, select={"location": "V1"}).starts) == (1 if spared else 2)
    assert as_recording(nwbfile, BIN, select={"location": "CA1"}).starts[1] == 5


def test_phy_says_where_its_clusters_lie(tmp_path):
    templates = np.zeros((7, 5, 4))
    templates[np.arange(7), 2, [0, 1, 2, 3, 3, 0, 2]] = -1
    arrays = {
        "templates": templates,
        "spike_templates": np.where(UNIT == 5, 6, UNIT),
        "channel_map": [10, 11, 13, 14],
        "channel_shanks": [0.0, 0, 1, 1],
        "channel_positions": np.arange(8).reshape(4, 2),
    }
    for name, values in arrays.items():
        np.save(phy(tmp_path, ch=[10, 11, 13, 14, 14, 13]) / name, values)
    for _ in ("from the templates", "from the column ch"):
        site = read_spiketrains(tmp_path)[5].annotations
        assert (site["channel"], site["shank"], site["position"].tolist()) == (13, 1, [4, 5])
        (tmp_path / "templates.npy").unlink(missing_ok=True)


def test_other_files_say_where_their_units_lie(tmp_path):
    arrays = {"clusters.channels": [1] * 6, "channels.localCoordinates": [[0, 0], [16, 20]]}
    site = read_spiketrains(alf(tmp_path, **arrays))[0].annotations
    assert (site["channel"], site["position"].tolist()) == (1, [16, 20])
    table = pd.DataFrame({"unit": UNIT, "time": TIME, "tetrode": UNIT // 3})
    assert [one.annotations["shank"] for one in read_spiketrains(table)] == [0, 0, 0, 1, 1, 1]
    named = read_spiketrains({"sig002a": TIMES[0], "sig002b": TIMES[1]}, time_unit="s")
    assert [one.annotations["channel"] for one in named] == [2, 2]


def test_the_latest_revision_of_an_alf_folder_is_read(tmp_path):
    sorter = alf(tmp_path / "probe00/iblsorter", 4, **{"clusters._phy_annotation": [0] * 9})
    alf(sorter / "#2023-01-01#", 5)
    alf(sorter / "#2024-05-06#", 6)
    alf(sorter / "#2024-05-06a#", 0, **{"clusters.depths": np.arange(6.0)})
    for path in (sorter, sorter.parent, sorter / "#2024-05-06a#"):
        assert read_spiketrains(path)[5].annotations["depths"] == 5
    assert "revision #2024-05-06#" in as_recording(sorter, BIN).reading
    assert len(read_spiketrains(sorter, table="2023-01-01")) == 5
    with pytest.warns(UserWarning, match="later revision"):
        assert len(read_spiketrains(sorter / "#2023-01-01#")) == 5


def test_where_suite2p_was_curated_twice_the_later_counts(tmp_path):
    suite2p(tmp_path, combined=[0, 1, 1, 1, 1, 1], own=np.c_[[1, 0, 1, 1, 1, 1], [0.9] * 6])
    assert ids_in(tmp_path / "plane0") == [1, 2]
    os.utime(tmp_path / "combined/iscell.npy", (0, 0))
    with pytest.warns(UserWarning, match="Both plane0 and combined"):
        assert ids_in(tmp_path / "plane0") == [0, 2]


@pytest.mark.parametrize(("planes", "missing"), [((0, 2), "plane1"), ((0, 1), "plane2")])
def test_a_missing_plane_is_named(tmp_path, planes, missing):
    with pytest.warns(UserWarning, match=missing):
        assert len(ids_in(suite2p(tmp_path, planes, nplanes=3))) == 6


def test_rejected_regions_do_not_count_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 2 * 90)
    assert ids_in(suite2p(tmp_path, combined=BAD)) == [1, 4]
    with pytest.raises(ValueError, match="limit is 180"):
        read_signal(tmp_path, select={"iscell": [0, 1]})


@pytest.mark.parametrize(
    ("settings", "share"),
    [({}, 0.7), ({"neucoeff": 0.5}, 0.5), ({"extraction": {"neuropil_coefficient": 0.9}}, 0.9)],
)
def test_fluorescence_is_searched_without_its_neuropil(tmp_path, settings, share):
    reading = read_data(suite2p(tmp_path, **settings), ReadOptions(table="F"))
    np.testing.assert_allclose(reading.data.magnitude, TRACES + 9 - 10 * share, atol=1e-9)
    assert f"F - {share} * Fneu" in " ".join(reading.notes)
    with pytest.warns(UserWarning, match="not deconvolved"):
        stored = read_data(tmp_path, ReadOptions(table="F", purpose=Purpose("signal"))).data
    assert np.array_equal(stored.magnitude, TRACES + 9)


def test_a_saved_tsdframe_keeps_its_column_names(tmp_path):
    names = np.array([*"abcde", "Zelle ä"], dtype=object)
    clock = {"t": np.arange(90) / 30, "start": [0.0], "end": [3.0]}
    np.savez(tmp_path / "a.npz", d=TRACES, columns=names, **clock)
    assert ids_in(tmp_path / "a.npz") == list(names)
    np.savez(tmp_path / "a.npz", d=TRACES, columns=np.array([range(1), *"bcdef"], object), **clock)
    with pytest.warns(UserWarning, match="go by their positions"):
        assert ids_in(tmp_path / "a.npz") == list(range(6))
