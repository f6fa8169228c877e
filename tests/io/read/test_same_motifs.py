"""One recording gives the same motifs in every format, and as the objects of other libraries."""

import neo
import numpy as np
import pytest
import quantities as pq
from input_files import (
    cell_array,
    nwb_of,
    padded,
    spikeinterface,
    write_hdf5,
    write_neo,
    write_neuroscope,
    write_nwb,
    write_phy,
)
from scipy.io import savemat

import elephant_scc as scc
from elephant_scc.preprocessing import as_recording

RATE = 20_000
N_SAMPLES = 60 * RATE
N_UNITS = 12
MEMBERS = [7, 2, 9, 4, 11]
BIN = 10 * pq.ms
SCALES = {"bin_size": BIN, "motif_length": 250 * pq.ms, "seed": 0}
BINS = {"sampling_rate": 100 * pq.Hz}


def simulate():
    """Each unit's samples. A spike in the last bin makes formats without an end agree on it."""
    rng = np.random.default_rng(0)
    onsets = np.arange(RATE, N_SAMPLES - RATE, RATE) + rng.integers(0, RATE // 2, 58)
    samples = [np.r_[rng.integers(0, N_SAMPLES, 120)] for _ in range(N_UNITS)]
    for step, unit in enumerate(MEMBERS):
        samples[unit] = np.r_[samples[unit], onsets + step * 600]
    samples[0] = np.r_[samples[0], N_SAMPLES - 1]
    return [np.unique(own) for own in samples]


SAMPLES = simulate()
TIMES = [own / RATE for own in SAMPLES]
FLAT = np.concatenate(SAMPLES)
UNIT = np.repeat(np.arange(N_UNITS), [len(own) for own in SAMPLES])
COUNTS = np.array([np.bincount(own // 200, minlength=6000) for own in SAMPLES])


def trains():
    return [neo.SpikeTrain(own, units="s", t_stop=60) for own in TIMES]


def write_text(path):
    lines = [f"{sample / 20};cell {unit}\n" for sample, unit in zip(FLAT, UNIT, strict=True)]
    path.write_text("Rat 7\ntime (ms);neuron\n" + "".join(lines).replace(".", ","), "utf-16")


FORMATS = {
    "a.nwb": (lambda path: write_nwb(path, nwb_of(TIMES)), {}),
    "a.nwb.zarr": (lambda path: write_nwb(path, nwb_of(TIMES)), {}),
    "phy": (lambda path: write_phy(path, FLAT, UNIT, f"sample_rate = {RATE}"), {}),
    "neuroscope": (lambda path: write_neuroscope(path, {1: (FLAT, UNIT + 2)}, RATE), {}),
    "a.nix": (lambda path: write_neo(path, trains()), {}),
    "neo.mat": (lambda path: write_neo(path, trains()), {}),
    "a.txt": (lambda path: np.savetxt(path, np.column_stack([UNIT, FLAT / RATE])), {}),
    "a.csv": (write_text, {}),
    "a.npz": (lambda path: np.savez(path, unit=UNIT, times=FLAT / RATE), {}),
    "padded.mat": (lambda path: savemat(path, {"x": padded(TIMES)}), {}),
    "cells.mat": (lambda path: savemat(path, {"x": cell_array(TIMES)}), {}),
    "counts.npy": (lambda path: np.save(path, COUNTS), BINS),
    "counts.mat": (lambda path: savemat(path, {"x": COUNTS.astype(float)}), BINS),
    "counts.h5": (lambda path: write_hdf5(path, x=COUNTS.T), BINS),
}


@pytest.fixture(scope="module")
def reference():
    result = scc.detect_motifs(trains(), **SCALES)
    assert [list(motif.annotations["members"]) for motif in result.motifs] == [MEMBERS]
    return result


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_bins(tmp_path, name):
    write, options = FORMATS[name]
    write(tmp_path / name)
    assert np.array_equal(as_recording(tmp_path / name, BIN, **options).counts.toarray(), COUNTS)


def test_a_file_gives_the_same_motif_as_its_trains(tmp_path, reference):
    write_text(tmp_path / "a.csv")
    result = scc.detect_motifs(tmp_path / "a.csv", **SCALES)
    (motif,), (activations,) = result.motifs, result.activations
    assert np.array_equal(motif.magnitude, reference.motifs[0].magnitude)
    assert motif.annotations["p_value"] == reference.motifs[0].annotations["p_value"]
    assert activations.magnitude == pytest.approx(reference.activations[0].magnitude)


def test_a_saved_result_is_not_taken_for_a_recording(tmp_path, reference):
    reference.save(tmp_path / "result.nix")
    with pytest.raises(ValueError, match="saved result"):
        scc.read_spiketrains(tmp_path / "result.nix")


def test_a_pynapple_group():
    nap = pytest.importorskip("pynapple")
    support = nap.IntervalSet([0, 30], [20, 60])
    group = nap.TsGroup({100 + unit: nap.Ts(own) for unit, own in enumerate(TIMES)}, support)
    recording = as_recording(group, BIN)
    assert recording.unit_ids == tuple(range(100, 100 + N_UNITS))
    assert np.array_equal(recording.counts.toarray(), np.delete(COUNTS, np.s_[2000:3000], axis=1))


def test_a_spikeinterface_sorting():
    core = spikeinterface()
    units = {f"u{unit}": own for unit, own in enumerate(SAMPLES)}
    later = {name: own[own >= N_SAMPLES // 2] - N_SAMPLES // 2 for name, own in units.items()}
    earlier = {name: own[own < N_SAMPLES // 2] for name, own in units.items()}
    sorting = core.NumpySorting.from_unit_dict([earlier, later], RATE)
    recording = core.NumpyRecording([np.zeros((N_SAMPLES // 2, 1), np.int16)] * 2, RATE)
    sorting.register_recording(recording)
    binned = as_recording(sorting, BIN)
    assert (binned.unit_ids, binned.trials.tolist()) == (tuple(units), [0, 1])
    assert np.array_equal(binned.counts.toarray(), COUNTS)
