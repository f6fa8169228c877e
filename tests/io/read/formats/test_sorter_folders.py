import subprocess
import sys

import numpy as np
import pytest
import quantities as pq
from input_files import by_id, write_neuroscope, write_phy

from elephant_scc import read_spiketrains
from elephant_scc.io.read.registry import is_recording, source_files


@pytest.fixture
def phy(tmp_path):
    return write_phy(
        tmp_path / "phy",
        [100, 200, 300, 400, 500],
        [0, 1, 2, 5, 0],
        KSLabel="cluster_id\tKSLabel\n0\tmua\n1\tgood\n2\tgood\n",
        group="cluster_id\tgroup\n0\tgood\n1\tnoise\n9\tgood\n",
        info="cluster_id\tgroup\tdepth\n0\tnoise\t20.0\n2\t\t40.0\n",
        empty="cluster_id\tnote\n",
    )


@pytest.fixture
def neuroscope(tmp_path):
    shanks = {1: ([10, 20, 30, 40], [0, 2, 1, 3]), 10: ([50], [2]), 2: ([], [])}
    return write_neuroscope(tmp_path / "rat", shanks)


def test_the_curated_label_outranks_the_automatic_one(phy):
    trains = read_spiketrains(phy)
    assert by_id(trains) == {0: [0.1, 0.5], 2: [0.3], 5: [0.4]}
    assert [train.annotations["quality"] for train in trains] == ["good", "good", "unsorted"]
    assert list(by_id(read_spiketrains(phy, select={"quality": "good", "depth": "40"}))) == [2]
    assert list(by_id(read_spiketrains(phy / "params.py", select={"quality": "noise"}))) == [1]


def test_params_is_never_run(phy, tmp_path):
    (phy / "params.py").write_text(
        f"open({str(tmp_path / 'ran')!r}, 'w')\ndat_path = 'C:\\Users\\a b'\nsample_rate=2e3 # Hz\n"
    )
    assert by_id(read_spiketrains(phy))[2] == [0.15]
    assert not (tmp_path / "ran").exists()


def test_the_rate_may_be_given(phy):
    with pytest.warns(UserWarning, match="states a sampling rate of 1000 Hz"):
        assert by_id(read_spiketrains(phy, sampling_rate=100 * pq.Hz))[2] == [3]
    (phy / "params.py").write_text("sample_rate = int('30000')\n")
    with pytest.raises(ValueError, match="plain positive number"):
        read_spiketrains(phy)
    with pytest.raises(TypeError, match="sampling_rate must be a frequency Quantity"):
        read_spiketrains(phy, sampling_rate=30_000)


def test_templates_stand_in_for_clusters(phy):
    (phy / "spike_clusters.npy").rename(phy / "spike_templates.npy")
    assert list(by_id(read_spiketrains(phy))) == [0, 2, 5]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda phy: np.save(phy / "spike_clusters.npy", [1]), "same sorting"),
        (lambda phy: np.save(phy / "spike_times.npy", np.arange(5) / 2), "whole number"),
        (lambda phy: (phy / "spike_clusters.npy").unlink(), "needs spike_times.npy and"),
        (lambda phy: (phy / "cluster_group.tsv").write_text("0\tnoise\n"), "cluster_id"),
    ],
)
def test_a_spoilt_phy_folder_is_refused(phy, spoil, message):
    spoil(phy)
    with pytest.raises(ValueError, match=message):
        read_spiketrains(phy)


def test_neuroscope_units_are_named_by_shank(neuroscope):
    expected = {"s1c2": [0.02], "s1c3": [0.04], "s10c2": [0.05]}
    assert by_id(read_spiketrains(neuroscope)) == expected
    assert by_id(read_spiketrains(neuroscope / "rat.xml")) == expected
    assert list(by_id(read_spiketrains(neuroscope / "rat.res.10"))) == ["s10c2"]
    assert list(by_id(read_spiketrains(neuroscope, select={"shank": "1"}))) == ["s1c2", "s1c3"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("rat.clu.1", "2\n2\n", "same sorting"),
        ("rat.res.1", "ten\n", "rat.res.1"),
        ("rat.res.3", "1\n", "rat.clu.3 is missing"),
        ("rat.xml", "<parameters>", "sampling rate is unknown"),
        ("mouse.res.1", "1\n", "more than one session"),
    ],
)
def test_a_spoilt_neuroscope_session_is_refused(neuroscope, name, text, message):
    (neuroscope / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        read_spiketrains(neuroscope)


def test_recordings_are_recognised_with_their_files(phy, neuroscope, tmp_path):
    for file in (phy / "raw.dat", neuroscope / "rat.dat", tmp_path / "a.NWB", tmp_path / "a.png"):
        file.touch()
    assert {one.name for one in tmp_path.iterdir() if is_recording(one)} == {"phy", "rat", "a.NWB"}
    assert not is_recording(tmp_path)
    for folder in (phy, neuroscope):
        assert source_files(folder) == sorted(set(folder.iterdir()) - set(folder.glob("*.dat")))
    with pytest.raises(ValueError, match=r"not one recording.*'phy', 'rat'"):
        read_spiketrains(tmp_path)


def test_recognising_formats_imports_nothing_heavy():
    code = "import sys, elephant_scc.io.read.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("head", ["Curated on Monday\n\ncluster_id\tgroup", "Cluster ID\tGroup"])
def test_labels_that_went_through_a_spreadsheet_still_count(phy, head):
    (phy / "cluster_group.tsv").write_text(f"{head}\n0\tnoise\n")
    assert list(by_id(read_spiketrains(phy))) == [1, 2, 5]
