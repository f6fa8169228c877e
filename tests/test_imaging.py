"""Fluorescence through the public calls."""

import json

import neo
import numpy as np
import pytest
import quantities as pq
from calcium import RATE, as_signal, fluorescence, spikes_of
from matplotlib.figure import Figure

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.viz.report.pictures import draw_trace

SCALE = {"bin_size": 1 / RATE * pq.s, "motif_length": 1.2 * pq.s, "seed": 0, "n_jobs": 1}
SPIKES, NEW_SPIKES = (spikes_of(chain=7, seed=seed) for seed in (0, 1))
SPIKES[-1] = 0
RAW, NEW = as_signal(5 + fluorescence(SPIKES)), as_signal(5 + fluorescence(NEW_SPIKES, seed=1))


@pytest.fixture(scope="module")
def result():
    return scc.detect_motifs(RAW, **SCALE)


def test_a_chain_is_a_sequence_and_the_result_says_what_was_done(result):
    (motif,) = result.motifs
    assert motif.annotations["kind"] == "sequence"
    assert motif.annotations["members"].tolist() == list(range(7))
    given = result.parameters
    assert (given["deconvolve"], given["signal_kind"]) == (True, "fluorescence")
    assert np.median(given["decays"][:-1].rescale("s").magnitude) == pytest.approx(0.7, rel=0.2)
    assert np.isnan(given["decays"][-1])
    assert "deconvolved: 19 of 20 cells have events, with a median decay of 0." in str(result)


def test_apply_and_strength_follow_the_new_data_where_it_is_of_the_other_kind(result):
    trains = [neo.SpikeTrain((np.flatnonzero(row) + 0.5) / RATE, 267, "s") for row in NEW_SPIKES]
    for data, is_deconvolved in (NEW, True), (as_signal(0.5 * NEW_SPIKES), False), (trains, False):
        applied = result.apply(data, n_jobs=1)
        assert applied.parameters["deconvolve"] is is_deconvolved
        assert applied.motifs[0].annotations["significant"]
    assert applied.apply(NEW, n_jobs=1).parameters["deconvolve"]
    strengths = [result.strength(data).magnitude[:, 0] for data in (NEW, as_signal(NEW_SPIKES))]
    assert np.corrcoef(strengths)[0, 1] > 0.95
    assert not np.allclose(result.strength(NEW, deconvolve=False).magnitude[:, 0], strengths[0])


def test_apply_keeps_a_choice_that_was_made_by_hand(result):
    untreated = result.apply(NEW, deconvolve=False, n_jobs=1)
    assert "looks like fluorescence, but was not deconvolved" in str(untreated)
    assert untreated.apply(RAW, n_jobs=1).parameters["deconvolve"] is False
    forced = result.apply(as_signal(0.5 * NEW_SPIKES), deconvolve=True, n_jobs=1)
    assert forced.apply(as_signal(0.7 * NEW_SPIKES), n_jobs=1).parameters["deconvolve"] is True


def test_replay_takes_the_events_as_spikes(result):
    starts = 20 + 100 * np.arange(39)
    events = np.column_stack([starts - 2, starts + 75]) / RATE * pq.s
    replay = result.replay(NEW, events, speeds=(0.8, 4), seed=0, n_jobs=1)
    assert replay.to_dataframe()["significant"].mean() > 0.7
    assert "was deconvolved" in str(replay)
    with pytest.raises(TypeError, match="needs spike times"):
        result.replay(NEW, events, deconvolve=False)


def test_a_loaded_result_reads_its_data_again_as_the_run_did(result, tmp_path):
    result.save(tmp_path / "result.nix")
    loaded = scc.load(tmp_path / "result.nix")
    np.testing.assert_array_equal(loaded.parameters["decays"], result.parameters["decays"])
    assert np.array_equal(loaded.strength(RAW), result.strength())
    assert scc.plotting.plot_raster(loaded, data=RAW, ax=Figure().add_subplot()).collections


def test_the_picture_puts_events_under_their_transients(result):
    ax, recording = Figure().add_subplot(), result.recording
    draw_trace(ax, recording, recording.deconvolution, 3, 3)
    times, heights = ax.lines[0].get_data()
    assert np.corrcoef(heights, RAW.magnitude[: times.size, 3])[0, 1] > 0.9999
    drawn = np.array([segment[0, 0] for segment in ax.collections[0].get_segments()])
    true = times[SPIKES[3, : times.size] > 0]
    assert np.mean(np.abs(drawn[:, None] - true).min(axis=0) < 1e-9) > 0.9
    assert drawn.size <= true.size + 2


def test_the_command(tmp_path, capsys):
    np.save(tmp_path / "f.npy", RAW.magnitude)
    words = ["detect", str(tmp_path / "f.npy"), "--out", str(tmp_path / "out"), "--json"]
    words += ["--sampling-rate", "15Hz", "--motif-length", "1.2s", "--seed", "0", "--n-jobs", "1"]
    assert main(words) == 0
    assert json.loads(capsys.readouterr().out)["parameters"]["decays"]["value"][-1] is None
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Fluorescence traces and their events" in page
    assert "with a decay estimated for each cell (median 0." in page
    assert main([*words, "--no-deconvolve", "--no-report"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"]["deconvolve"] is False
