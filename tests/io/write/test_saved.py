"""Results in NIX and NWB files: all that goes in comes back, and nothing else is harmed."""

import dataclasses
import datetime
import functools
import hashlib
import os
import shutil

import h5py
import neo
import nixio
import numpy as np
import pandas as pd
import pynwb
import pytest
import quantities as pq
from made_up import (
    assert_same,
    labelled_findings,
    make_findings,
    make_motif,
    measured_findings,
    scanned_findings,
)

import elephant_scc as scc
from elephant_scc import MotifResult
from elephant_scc.io.write import packing
from elephant_scc.results.neo_objects import motif_block

# The made-up spikes are in no source file.
pytestmark = pytest.mark.filterwarnings(
    "ignore:The result has a spike", "ignore:OpticalSeries", "ignore:The 'manufacturer'"
)

SOURCE_IDS = (30, 21, 20, 19, 18, 17, 16, 15, 14, 13, 12, 11, 10, 3)


def awkward_findings(**changes):
    rng = np.random.default_rng(1)
    motifs = (
        make_motif(rng, 12, 40, n_trials=3, values=rng.random((7, 4))),
        make_motif(rng, 12, 0, significant=False, surrogate_statistics=np.empty(0)),
        make_motif(rng, 12, 1, 1, population_event=True, population_p_value=np.nan),
    )
    shuffled = dataclasses.replace(motifs[0].activations, time=rng.uniform(2, 60, 40).round())
    findings = make_findings(
        n_trials=3,
        motifs=(dataclasses.replace(motifs[0], activations=shuffled), *motifs[1:]),
        warnings=("Zu kurz: größer wählen.",),
        n_folds=1,
        **changes,
    )
    findings.parameters.update(
        seed=2**127 + 1,
        t_start=-3.0 * pq.min,
        intervals=[[0.0, 1.5]] * pq.s,
        sampling_rate=30.0 * pq.kHz,
        select={"größe": ["a"], "depth": 1.5},
        columns=("cell", 0),
    )
    return findings


CASES = {
    "cautions": measured_findings,
    "labelled": labelled_findings,
    "nothing": lambda: make_findings(0, rejected=()),
    "no activation": lambda: make_findings(
        motifs=(make_motif(np.random.default_rng(0), 12, 0),), n_trials=2, trial_ids=("a", 1.5)
    ),
    "awkward": awkward_findings,
}


def new_nwbfile():
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)
    subject = pynwb.file.Subject(subject_id="a", species="Mus musculus", sex="F", age="P90D")
    nwbfile = pynwb.NWBFile("Simulated.", "simulated", start, subject=subject)
    for unit in SOURCE_IDS:
        nwbfile.add_unit(id=unit, spike_times=[unit + 0.25, unit + 70.5])
    return nwbfile


def write(nwbfile, path):
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(nwbfile)
    return path


def checksum(path):
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [hashlib.sha256(file.read_bytes()).digest() for file in files if file.is_file()]


@functools.cache
def serious_messages(path):
    """What nwbinspector says above the level of a suggestion."""
    inspector = pytest.importorskip("nwbinspector")
    with pynwb.NWBHDF5IO(path, "r") as io:
        messages = inspector.inspect_nwbfile_object(io.read())
        return {
            (one.check_function_name, one.object_name)
            for one in messages
            if one.importance.name != "BEST_PRACTICE_SUGGESTION"
        }


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return write(new_nwbfile(), tmp_path_factory.mktemp("source") / "source.nwb")


@pytest.mark.parametrize("case", CASES)
def test_everything_comes_back_from_nix(case, tmp_path):
    MotifResult(CASES[case]()).save(tmp_path / "résultat.nix")
    assert_same(scc.load(tmp_path / "résultat.nix").findings, CASES[case]())
    assert os.listdir(tmp_path) == ["résultat.nix"]


@pytest.mark.parametrize("case", CASES)
def test_everything_comes_back_from_a_valid_nwb_copy(case, source, tmp_path):
    before, copy = checksum(source), tmp_path / "copy.nwb"
    MotifResult(CASES[case]()).to_nwb(source, copy)
    assert_same(scc.load(copy).findings, CASES[case]())
    assert checksum(source) == before
    assert pynwb.validate(path=str(copy)) == []
    assert serious_messages(copy) <= serious_messages(source)


def test_ids_of_any_kind_come_back(tmp_path):
    findings = make_findings(unit_ids=("神经元", 7, "7", 2**70, "=é\n\0x\ud800"), is_signal=True)
    MotifResult(findings).save(tmp_path / "a.nix")
    assert_same(scc.load(tmp_path / "a.nix").findings, findings)


@pytest.mark.parametrize(
    "value", [30 / pq.ms, 2 * pq.CompoundUnit("1/30*s"), 5 * pq.us, neo.Event([1.0], units="s")]
)
def test_quantities_in_any_unit_keep_their_size(value):
    back = packing.decode(packing.encode({"value": value}))["value"]
    assert back.simplified.dimensionality == value.units.simplified.dimensionality
    np.testing.assert_allclose(back.simplified.magnitude, pq.Quantity(value).simplified.magnitude)


@pytest.mark.parametrize("case", ["nothing", "awkward", "labelled"])
def test_plain_neo_sees_motifs_and_activations(case, tmp_path):
    result = MotifResult(CASES[case]())
    result.save(tmp_path / "a.nix")
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ro") as io:
        (block,) = io.read_all_blocks()
    assert block.annotations["format_version"] == packing.FORMAT_VERSION
    for group, motif, train in zip(block.groups, result.motifs, result.activations, strict=True):
        (signal,), (times,) = group.analogsignals, group.spiketrains
        members = motif.annotations["members"]
        np.testing.assert_array_equal(signal.magnitude, motif.magnitude[:, members])
        np.testing.assert_array_equal(signal.array_annotations["unit_id"], members + 10)
        np.testing.assert_array_equal(times.magnitude, train.magnitude)
        assert_same(times.array_annotations["amplitude"], train.array_annotations["amplitude"])
        assert signal.sampling_period == motif.sampling_period
        for name in motif.annotations.keys() - {"surrogate_statistics"}:
            for part in (signal, times):
                seen, given = part.annotations[name], motif.annotations[name]
                np.testing.assert_array_equal(np.ravel(seen), np.ravel(given))
                assert getattr(seen, "units", None) == getattr(given, "units", None)


def test_neo_reads_the_same_as_from_a_file_of_its_own_writing(tmp_path):
    findings = scanned_findings(unit_ids=("神经元", *"bcdefghijkl"), trials=np.arange(1))
    MotifResult(findings).save(tmp_path / "ours.nix")
    with neo.io.NixIO(str(tmp_path / "neo.nix"), "ow") as io:
        io.write_block(motif_block(dataclasses.replace(findings, motifs=findings.motifs[:2]), True))

    def seen(name):
        with neo.io.NixIO(str(tmp_path / name), "ro") as io:
            block = io.read_block()
        (segment,) = block.segments
        assert block.groups[1].analogsignals[0] is segment.analogsignals[1]
        parts = segment.analogsignals[1], segment.spiketrains[1]
        for part in parts:
            part.annotations.pop("surrogate_statistics", None)
            assert part.annotations.pop("nix_name")
        return [block.name, segment.name, block.groups[1].name] + [
            (one.name, one.times, one.magnitude, one.t_stop, one.annotations, one.array_annotations)
            for one in parts
        ]

    assert_same(seen("ours.nix"), seen("neo.nix"))


def test_the_file_is_valid_nix_that_neo_can_add_to(tmp_path):
    MotifResult(make_findings()).save(tmp_path / "a.nix")
    with neo.io.NixIO(str(tmp_path / "a.nix"), "rw") as io:
        assert io.nix_file.validate()["errors"] == {}
        io.write_block(neo.Block(name="mine"))
    assert_same(scc.load(tmp_path / "a.nix").findings, make_findings())


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.Series(["CA1", "V1"] * 100), ["CA1", "V1"] * 100),
        (pd.Categorical(["a", "b"]), ["a", "b"]),
        (pd.Series([3, 1], index=[7, 8]), np.array([3, 1])),
        (np.array([b"CA1", b"\xff"]), [b"CA1", b"\xff"]),
        (np.array([("a", 1), None, np.int8(2)], object), [("a", 1), None, 2]),
        ("location", "location"),
    ],
)
def test_labels_of_any_type_come_back_whole(labels, expected):
    assert_same(packing.decode(packing.encode({"groups": labels}))["groups"], expected)


def test_plain_pynwb_sees_kinds_and_each_motifs_own_time_scale(source, tmp_path):
    findings = labelled_findings()
    MotifResult(findings).to_nwb(source, tmp_path / "copy.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "copy.nwb", "r") as io:
        nwbfile = io.read()
        motifs, scales = (
            nwbfile.processing["ecephys"][name].to_dataframe(index=True)
            for name in ("motifs", "motifs_scales")
        )
        activations = nwbfile.intervals["motifs_activations"].to_dataframe(index=True)
    kinds = [motif.kind for motif in findings.motifs]
    assert list(motifs.iloc[:, 0]) == kinds
    assert list(activations["kind"]) == [kinds[motif] for motif in activations["motif"]]
    assert set(activations["trial_id"]) == {101, 105}
    assert list(scales["motif_length"]) == [0.05, 0.25, 1.5, 10]
    lengths = (activations["stop_time"] - activations["start_time"]) / activations["warp"]
    np.testing.assert_allclose(lengths, motifs["motif_length"][activations["motif"]])


def test_plain_pynwb_sees_members_as_rows_of_the_units_table(source, tmp_path):
    result = MotifResult(make_findings())
    result.to_nwb(source, tmp_path / "copy.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "copy.nwb", "r") as io:
        nwbfile = io.read()
        motifs = nwbfile.processing["ecephys"]["motifs"]
        activations = nwbfile.intervals["motifs_activations"].to_dataframe(index=True)
        assert motifs["members"].target.table is nwbfile.units
        assert list(motifs["members"][1].index) == result.motifs[1].annotations["member_ids"]
        values = result.motifs[1].magnitude[:, result.motifs[1].annotations["members"]]
        np.testing.assert_array_equal(motifs["member_values"][1], values.T)
    times = activations.query("motif == 1")["start_time"]
    np.testing.assert_array_equal(times, result.activations[1].magnitude)


def test_a_newer_format_is_refused(source, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(packing, "FORMAT_VERSION", packing.FORMAT_VERSION + 1)
        MotifResult(make_findings(0)).save(tmp_path / "a.nix")
        MotifResult(make_findings(0)).to_nwb(source, tmp_path / "a.nwb")
    for name in ("a.nix", "a.nwb"):
        with pytest.raises(ValueError, match=r"newer elephant_scc.*Upgrade"):
            scc.load(tmp_path / name)


def test_files_that_hold_no_whole_result_are_refused(source, tmp_path):
    (tmp_path / "notes.nix").write_text("notes")
    MotifResult(make_findings(1)).save(tmp_path / "a.nix")
    (tmp_path / "cut.nix").write_bytes((tmp_path / "a.nix").read_bytes()[:5000])
    with nixio.File.open(str(tmp_path / "a.nix"), nixio.FileMode.ReadWrite) as file:
        del file.blocks[0].data_arrays["motifs.reliability"]
    causes = {
        source: "no result in it",
        tmp_path / "notes.nix": "not a saved result",
        tmp_path / "cut.nix": "cut.nix.*damaged",
        tmp_path / "a.nix": "incomplete",
        tmp_path / "absent.nix": "does not exist",
    }
    for path, cause in causes.items():
        with pytest.raises((ValueError, OSError), match=cause):
            scc.load(path)


def test_saving_replaces_a_result_but_not_a_recording(tmp_path):
    MotifResult(make_findings(1)).save(tmp_path / "a.nix")
    MotifResult(make_findings(0)).save(tmp_path / "a.nix")
    assert scc.load(tmp_path / "a.nix").motifs == []
    with neo.io.NixIO(str(tmp_path / "recording.nix"), "ow") as io:
        io.write_block(neo.Block())
    with pytest.raises(FileExistsError, match="other data"):
        MotifResult(make_findings(0)).save(tmp_path / "recording.nix")


def test_a_failure_leaves_no_partial_file_and_spares_the_old_one(source, tmp_path, monkeypatch):
    def full_disk(*args, **kwargs):
        raise OSError("No space left on device")

    result = MotifResult(make_findings(1))
    result.save(tmp_path / "a.nix")
    before = checksum(tmp_path)
    monkeypatch.setattr(h5py.Group, "create_dataset", full_disk)
    monkeypatch.setattr(pynwb.NWBHDF5IO, "write_dataset", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "a.nix")
    with pytest.raises(OSError, match="No space"):
        result.to_nwb(source, tmp_path / "a.nwb")
    assert (os.listdir(tmp_path), checksum(tmp_path)) == (["a.nix"], before)


def test_the_source_is_never_the_destination(source, tmp_path):
    (tmp_path / "link.nwb").symlink_to(source)
    for destination in (source, tmp_path / "link.nwb"):
        with pytest.raises(ValueError, match="is the source"):
            MotifResult(make_findings()).to_nwb(source, destination)


def test_another_recording_is_noticed(source, tmp_path, recwarn):
    with pytest.raises(ValueError, match="units 'a', 99 are missing"):
        MotifResult(make_findings(unit_ids=(10, "a", 11, 99))).to_nwb(source, tmp_path / "a.nwb")
    assert os.listdir(tmp_path) == []
    findings = make_findings(1)
    with pytest.warns(UserWarning, match="the source has none there"):
        MotifResult(findings).to_nwb(source, tmp_path / "a.nwb")
    spikes = findings.motifs[0].spikes
    spikes.time[:] = spikes.unit + 10.25
    MotifResult(findings).to_nwb(source, tmp_path / "a.nwb")
    assert not [one for one in recwarn if "source has none" in str(one.message)]


def test_a_file_holds_several_results_by_name(source, tmp_path):
    first, second = make_findings(0), make_findings(2, seed=5)
    MotifResult(first).to_nwb(source, tmp_path / "a.nwb")
    with pytest.raises(ValueError, match="another name"):
        MotifResult(second).to_nwb(tmp_path / "a.nwb", tmp_path / "b.nwb")
    MotifResult(second).to_nwb(tmp_path / "a.nwb", tmp_path / "b.nwb", name="sleep")
    with pytest.raises(ValueError, match="'motifs', 'sleep'"):
        scc.load(tmp_path / "b.nwb")
    assert_same(scc.load(tmp_path / "b.nwb", "motifs").findings, first)
    assert_same(scc.load(tmp_path / "b.nwb", "sleep").findings, second)


def test_members_point_into_the_table_that_was_analysed(tmp_path):
    nwbfile, curated = new_nwbfile(), pynwb.misc.Units(name="curated")
    for unit in range(10, 22):
        curated.add_unit(id=unit, spike_times=[1.5])
    nwbfile.create_processing_module("ecephys", "Sorted.").add(curated)
    path, findings = write(nwbfile, tmp_path / "two.nwb"), make_findings(1)
    with pytest.raises(ValueError, match="Name the one analysed with table"):
        MotifResult(findings).to_nwb(path, tmp_path / "a.nwb")
    findings.parameters["table"] = "curated"
    MotifResult(findings).to_nwb(path, tmp_path / "a.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "r") as io:
        assert io.read().processing["ecephys"]["motifs"]["members"].target.table.name == "curated"


def test_units_with_repeated_ids_go_by_position(tmp_path):
    nwbfile = new_nwbfile()
    nwbfile.add_unit(id=SOURCE_IDS[0], spike_times=[1.5])
    findings = make_findings(1, unit_ids=range(len(SOURCE_IDS) + 1))
    MotifResult(findings).to_nwb(write(nwbfile, tmp_path / "a.nwb"), tmp_path / "b.nwb")
    with h5py.File(tmp_path / "b.nwb") as file:
        rows = file["processing/ecephys/motifs/members"]
        np.testing.assert_array_equal(rows, findings.motifs[0].members.unit)


@pytest.mark.parametrize(
    ("ids", "unit_ids"), [([0, 1, 2, 3], [0, 1, 2, 3]), ([7, 7, 8, 9], range(4))]
)
def test_repeated_ids_are_told_apart_by_the_selection_of_the_run(ids, unit_ids, tmp_path):
    nwbfile = pynwb.NWBFile("Simulated.", "a", datetime.datetime.now(datetime.timezone.utc))
    nwbfile.add_unit_column("probe", "The probe.")
    for probe in "ab":
        for unit in ids:
            nwbfile.add_unit(id=unit, spike_times=[1.5], probe=probe)
    path, findings = write(nwbfile, tmp_path / "a.nwb"), make_findings(1, unit_ids=unit_ids)
    with pytest.raises(ValueError, match="choose the units with select"):
        MotifResult(findings).to_nwb(path, tmp_path / "b.nwb")
    findings.parameters["select"] = {"probe": "b"}
    MotifResult(findings).to_nwb(path, tmp_path / "b.nwb")
    with h5py.File(tmp_path / "b.nwb") as file:
        rows = file["processing/ecephys/motifs/members"]
        np.testing.assert_array_equal(rows, findings.motifs[0].members.unit + 4)


def test_the_copy_needs_no_source_and_keeps_its_links_to_other_files(tmp_path):
    nwbfile = new_nwbfile()
    with h5py.File(tmp_path / "raw.h5", "w") as raw:
        data = raw.create_dataset("data", data=np.arange(5.0))
        nwbfile.add_acquisition(pynwb.TimeSeries(name="raw", data=data, unit="V", rate=1.0))
        write(nwbfile, tmp_path / "linked.nwb")
    MotifResult(make_findings(0)).to_nwb(tmp_path / "linked.nwb", tmp_path / "a.nwb")
    (tmp_path / "linked.nwb").unlink()
    with h5py.File(tmp_path / "a.nwb") as file:
        assert list(file["units/id"]) == list(SOURCE_IDS)
        assert file["acquisition/raw/data"].file.filename == str(tmp_path / "raw.h5")
        np.testing.assert_array_equal(file["acquisition/raw/data"], np.arange(5.0))


def test_content_without_an_nwb_type_is_in_the_copy(source, tmp_path):
    path = shutil.copy(source, tmp_path / "mine.nwb")
    with h5py.File(path, "r+") as file:
        mine = file["analysis"].create_group("mine")
        x = mine.create_dataset("x", data=np.arange(6.0), compression="gzip")
        x.attrs.update(unit="größe", of=file["units"].ref)
        file["units/id"].attrs["sorter"] = ["a", "b"]
        file["general/rig"] = "B2"
        mine["same"], mine["near"] = x, h5py.SoftLink("/units/id")
        mine.create_dataset("refs", data=[x.ref, file["units"].ref], dtype=h5py.ref_dtype)
        mine["rows"] = np.array([(3, x.ref)], [("n", int), ("of", h5py.ref_dtype)])
        file["acquisition/raw"] = h5py.ExternalLink("elsewhere.h5", "/data")
        file["analysis/gone"] = h5py.SoftLink("/nowhere")
    (tmp_path / "out").mkdir()
    MotifResult(make_findings()).to_nwb(path, tmp_path / "out/copy.nwb")
    os.remove(path)
    assert_same(scc.load(tmp_path / "out/copy.nwb").findings, make_findings())
    with h5py.File(tmp_path / "out/copy.nwb") as file:
        mine = file["analysis/mine"]
        x = mine["x"]
        assert (list(x), x.compression, x.attrs["unit"]) == (list(range(6)), "gzip", "größe")
        assert (mine["same"], mine["near"]) == (x, file["units/id"])
        references = [x.attrs["of"], *mine["refs"], mine["rows"][0]["of"]]
        assert [file[one] for one in references] == [file["units"], x] * 2
        assert list(file["units/id"].attrs["sorter"]) == ["a", "b"]
        assert file["general/rig"][()] == b"B2"
        assert file["acquisition"].get("raw", getlink=True).filename == str(
            tmp_path / "elsewhere.h5"
        )
        assert file["analysis"].get("gone", getlink=True).path == "/nowhere"


def test_untyped_content_of_a_zarr_store_is_copied_or_named(tmp_path):
    hdmf_zarr, zarr = pytest.importorskip("hdmf_zarr"), pytest.importorskip("zarr")
    if not zarr.__version__.startswith("2."):
        pytest.skip("The store is written with the calls of zarr 2.")
    store = tmp_path / "source.nwb.zarr"
    with hdmf_zarr.NWBZarrIO(str(store), "w") as io:
        io.write(new_nwbfile())
    mine = zarr.open_group(str(store / "analysis"), mode="r+").create_group("mine")
    mine.array("x", np.arange(7.0), chunks=3).attrs.update(zarr_dtype="float64", unit="V")
    mine.array("names", ["a", "ü"], dtype=str).attrs["zarr_dtype"] = "str"
    mine.attrs["nested"] = {"a": 1}
    zarr.consolidate_metadata(str(store))
    with pytest.warns(UserWarning, match="lacks '/analysis/mine@nested', which"):
        MotifResult(make_findings(0)).to_nwb(store, tmp_path / "copy.nwb")
    with h5py.File(tmp_path / "copy.nwb") as file:
        x, names = file["analysis/mine/x"], file["analysis/mine/names"].asstr()
        assert (list(x), dict(x.attrs), list(names)) == (list(range(7)), {"unit": "V"}, ["a", "ü"])


@pytest.mark.parametrize("ending", ["nwb", "nwb.zarr"])
def test_the_copy_has_its_own_identifier_and_one_more_date(ending, tmp_path):
    opener = pynwb.NWBHDF5IO if ending == "nwb" else pytest.importorskip("hdmf_zarr").NWBZarrIO
    source, copy, old = tmp_path / f"a.{ending}", tmp_path / f"b.{ending}", new_nwbfile()
    with opener(str(source), "w") as io:
        io.write(old)
    MotifResult(make_findings(0)).to_nwb(source, copy)
    with opener(str(copy), "r") as io:
        new = io.read()
        assert new.identifier != old.identifier
        assert new.object_id != old.object_id
        first, second = new.file_create_date
        assert old.file_create_date[0] == first < second
        facts = new.processing["ecephys"]["motifs_elephant_scc"].to_dataframe().set_index("key")
        assert facts.loc["source_identifier", "value"] == '"simulated"'


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("human_mtl.nwb", None),
        ("three_units.nwb", None),
        ("units_in_acquisition.nwb", None),
        ("ophys.nwb", "Deconvolved"),
    ],
)
def test_copies_of_public_files_gain_no_fault(name, table, data_dir, tmp_path):
    path, copy = data_dir / "nwb" / name, tmp_path / "copy.nwb"
    if table:
        ids = scc.read_signal(path, table=table).array_annotations["unit_id"].tolist()
    else:
        ids = [train.annotations["unit_id"] for train in scc.read_spiketrains(path)]
    findings = make_findings(3, unit_ids=ids, is_signal=bool(table))
    MotifResult(findings).to_nwb(path, copy, table=table)
    assert_same(scc.load(copy).findings, findings)
    if faults := set(map(str, pynwb.validate(path=str(copy)))):
        assert faults <= set(map(str, pynwb.validate(path=str(path), use_cached_namespaces=False)))
    assert not serious_messages(copy) or serious_messages(copy) <= serious_messages(path)


@pytest.mark.parametrize("name", ["copy.nwb.zarr", "copy.nwb"])
def test_a_zarr_source_is_copied_as_zarr_or_hdf5(name, tmp_path):
    hdmf_zarr = pytest.importorskip("hdmf_zarr")
    nwbfile, store = new_nwbfile(), tmp_path / "source.nwb.zarr"
    if name.endswith("zarr"):  # A column of references, which is copied and never decoded.
        probe = nwbfile.create_device("probe")
        group = nwbfile.create_electrode_group("shank", "A.", "CA1", probe)
        nwbfile.add_electrode(group=group, location="CA1")
    with hdmf_zarr.NWBZarrIO(str(store), "w") as io:
        io.write(nwbfile)
    before = checksum(store)
    with pytest.raises(ValueError, match="inside it"):
        MotifResult(awkward_findings()).to_nwb(store, store / name)
    MotifResult(awkward_findings()).to_nwb(store, tmp_path / name)
    assert checksum(store) == before
    shutil.rmtree(store)
    assert_same(scc.load(tmp_path / name).findings, awkward_findings())
    opener = hdmf_zarr.NWBZarrIO if name.endswith("zarr") else pynwb.NWBHDF5IO
    with opener(str(tmp_path / name), "r") as io:
        assert pynwb.validate(io=io) == []


def test_the_public_zarr_store_takes_a_result(data_dir, tmp_path):
    pytest.importorskip("zarr")
    store = data_dir / "nwb" / "tutorial.nwb.zarr"
    findings = make_findings(
        unit_ids=[one.annotations["unit_id"] for one in scc.read_spiketrains(store)]
    )
    MotifResult(findings).to_nwb(store, tmp_path / "copy.nwb.zarr")
    assert_same(scc.load(tmp_path / "copy.nwb.zarr").findings, findings)
