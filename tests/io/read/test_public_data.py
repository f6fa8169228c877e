"""Every public recording is read, or refused with its true cause. Some run through the command."""

import shlex

import numpy as np
import pytest
import quantities as pq

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.cli import main
from elephant_scc.io.read.registry import source_files
from elephant_scc.preprocessing import as_recording

CULTURE = "culture/hiPSN_tc75_d41_spikes6sd.h5"
SPIKES = {
    CULTURE: (40, 12_815),
    "linear-track/spikes.mat": (31, 28_829),
    "trials/pinene_data.npz": (30, 12_551),
    "cad/test_data.mat": (50, 334_591),
    "neuroscope": (15, 98_794),
    "nwb/human_mtl.nwb": (35, 214_278),
    "nwb/three_units.nwb": (3, 21_354),
    "nwb/tutorial.nwb.zarr": (10, 196),
    "phy-small": (13, 788),
    "place-cells/achilles.npz": (54, 166_939),
    "songbird/songbird_spikes.txt": (74, 3_336),
    "poke-sequence/spikes.npz": (42, 19_039),
    "shuttle/ca1.npz": (61, 132_749),
    "t-maze/day18.npz": (107, 213_587),
    "t-maze/day19.npz": (64, 417_892),
    "w-track/ca1_pfc.npz": (58, 191_559),
}
MATRICES = {
    "head-direction/sleep.npz": ((870_900, 19), 100),
    "head-direction/wake.npz": ((212_078, 19), 100),
    "reaches/centre_out.npz": ((15_536, 196), 20),
    "tectum/zf1.npz": ((1_950, 143), 2.16),
    "tectum/fish3.npz": ((5_660, 75), 2.2),
    "cortex-dff/traces.npz": ((6_000, 74), 30),
}
NAMED_MATRICES = {
    "cortex-dff/neuropil.npz": "F",
    "cortex-dff/short_raw.npz": "F",
    "imaged-track/mouse1_day1.npz": "events",
    "imaged-track/mouse1_day2.npz": "events",
    "imaged-track/mouse2.npz": "events",
}
FAST = "--bin-size 10ms --motif-length 100ms"
RUNS = {
    CULTURE: f"{FAST} --t-stop 10s",
    "nwb/ophys.nwb": "--motif-length 500ms --table Deconvolved",
    "nwb/tutorial.nwb.zarr": "--bin-size 1ms --motif-length 10ms",
    "phy-neuropixels": f"{FAST} --sampling-rate 30kHz --select quality=good --t-stop 5s",
    "shuttle/ca1.npz": f"{FAST} --t-stop 40s",
    "songbird/MackeviciusData.mat": "--motif-length 500ms --sampling-rate 30Hz",
}
TINY = "nwb/units_in_acquisition.nwb"
REFUSALS = {
    "cortex-dff/transients.npz": "more than one matrix",
    "many-areas/session3.npz": "no matrix of units and time",
    "nwb/index_past_data.nwb": "ends at 987,786 and there are 10",
    "nwb/ophys.nwb": "more than one RoiResponseSeries",
    "nwb/ophys_transposed.nwb": "states a rate of 0",
    "nwb/version1.nwb": "NWB 1 file (version 1.0.6)",
    "phy-neuropixels": "no params.py",
    "songbird/MackeviciusData.mat": "sampling rate is unknown",
}


def detect(path, flags, out):
    if path.suffix == ".zarr":
        pytest.importorskip("zarr")
    return main(["detect", str(path), *shlex.split(flags), "--out", str(out), "--no-report"])


def test_no_file_is_forgotten(data_dir):
    names = [*SPIKES, *MATRICES, *NAMED_MATRICES, *RUNS, *REFUSALS, TINY]
    covered = {file for name in names for file in source_files(data_dir / name)}
    others = {file.name for file in data_dir.rglob("*") if file.is_file() and file not in covered}
    assert others <= {"README.md", "amplitudes.npy"}


@pytest.mark.parametrize("name", SPIKES)
def test_every_spike_is_read_and_binned(data_dir, name):
    if name.endswith(".zarr"):
        pytest.importorskip("zarr")
    recording = as_recording(data_dir / name, 10 * pq.ms)
    assert (recording.n_units, recording.counts.sum()) == SPIKES[name]
    assert recording.unit_ids == (6, 191, 206) or "three_units" not in name


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_takes_the_rate_beside_it(data_dir, name):
    with pytest.warns(UserWarning, match=r"is taken for the rate|one of 2 matrices"):
        signal = read_signal(data_dir / name, table="dff" if "fish3" in name else None)
    shape, rate = MATRICES[name]
    assert (signal.shape, float(signal.sampling_rate)) == (shape, pytest.approx(rate, abs=0.01))


@pytest.mark.filterwarnings("ignore:.*not deconvolved")
@pytest.mark.parametrize("name", NAMED_MATRICES)
def test_a_named_matrix_is_read_as_it_is_stored(data_dir, name):
    table = NAMED_MATRICES[name]
    signal = read_signal(data_dir / name, table=table, sampling_rate=10 * pq.Hz)
    with np.load(data_dir / name) as stored:
        rows = signal.array_annotations["unit_id"]
        assert np.array_equal(signal.magnitude.T, stored[table][rows], equal_nan=True)


def test_labels_and_axes(data_dir):
    probe = read_spiketrains(data_dir / "phy-neuropixels", sampling_rate=30 * pq.kHz)
    labels = [train.annotations["quality"] for train in probe]
    assert (labels.count("good"), labels.count("mua"), len(labels)) == (140, 260, 400)
    assert sum(map(len, read_spiketrains(data_dir / "nwb/units_in_acquisition.nwb"))) == 6
    turned = read_signal(data_dir / "nwb/ophys_transposed.nwb", sampling_rate=10 * pq.Hz)
    assert turned.shape == (1000, 19)


@pytest.mark.parametrize("name", RUNS)
def test_the_command_runs(data_dir, tmp_path, capsys, name):
    assert detect(data_dir / name, RUNS[name], tmp_path) == 0, capsys.readouterr().err
    assert list(tmp_path.rglob("members.csv"))


def test_the_command_leaves_an_nwb_source_unchanged(data_dir, tmp_path):
    source = tmp_path / "human.nwb"  # A writable copy, so that a write would show and do no harm.
    source.write_bytes(before := (data_dir / "nwb/human_mtl.nwb").read_bytes())
    changed = source.stat().st_mtime_ns
    chosen = "--intervals recognition_table --select location=amygdala_right"
    assert detect(source, f"{FAST} {chosen} --nwb", tmp_path / "out") == 0
    assert list(tmp_path.rglob("members.csv"))
    assert (tmp_path / "out/human_motifs.nwb").stat().st_size > len(before) / 2
    assert source.read_bytes() == before
    assert source.stat().st_mtime_ns == changed


@pytest.mark.parametrize("name", REFUSALS)
def test_the_command_refuses_with_the_cause(data_dir, tmp_path, capsys, name):
    assert detect(data_dir / name, FAST, tmp_path) != 0
    assert REFUSALS[name] in capsys.readouterr().err


def test_six_spikes_give_no_motif(data_dir, tmp_path, capsys):
    status = detect(data_dir / TINY, FAST, tmp_path)
    out, err = capsys.readouterr()
    assert "No significant motif" in out if status == 0 else "too short" in err
