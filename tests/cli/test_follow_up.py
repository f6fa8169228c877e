"""The commands that take a saved result."""

import inspect
import json
import shutil

import numpy as np
import pandas as pd
import pynwb
import pytest
import quantities as pq
from input_files import nwb_of, write_nwb
from known_track import known_track, motif_of, result_of
from made_up import assert_same
from small_files import FILES, SCALES, names_in, write_recording

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.cli.arguments import parse

TRACK, RESULT = known_track()
PRE = scc.evaluation.simulate_rest(TRACK, 1, n_events=120, replay_share=0)
POST = scc.evaluation.simulate_rest(TRACK, 0, n_events=120, replay_share=0.8)
QUICK = ("--seed", "0", "--n-surrogates", "39", "--no-report")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rests")
    RESULT.save(folder / "track.nix")
    for name, rest in ("pre", PRE), ("post", POST):
        write_nwb(folder / f"{name}.nwb", nwb_of([train.magnitude for train in rest.spiketrains]))
    return folder


@pytest.fixture
def rest(files, tmp_path, monkeypatch):
    """The truth about post.nwb, which lies in the working folder beside pre.nwb and track.nix."""
    monkeypatch.chdir(shutil.copytree(files, tmp_path, dirs_exist_ok=True))
    return POST


@pytest.mark.parametrize("command", ["apply", "replay", "progress", "coupling"])
def test_every_keyword_has_a_flag(command):
    keywords = set(inspect.signature(getattr(scc.MotifResult, command)).parameters)
    flags = set(vars(parse([command, "a", "b", "--out", "c"])))
    assert keywords - flags <= {"self", "data", "read_options", "bin_size"}


def test_apply_gives_what_the_method_gives_and_spares_the_original(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_recording(tmp_path / "a.csv")
    assert (
        main(["detect", "a.csv", *SCALES, "--t-stop", "40s", "--out", "found", "--no-report"]) == 0
    )
    capsys.readouterr()
    words = ["apply", "found", "a.csv", "--t-start", "40s", "--no-report", "--out"]
    for _ in range(2):
        assert main([*words, "later"]) == 0
        assert capsys.readouterr().out.startswith("1 of 1 applied motif significant")
    applied = scc.load("later/result.nix")
    expected = scc.load("found/result.nix").apply("a.csv", t_start=applied.parameters["t_start"])
    assert_same(applied.findings.motifs, expected.findings.motifs)
    assert names_in(tmp_path / "later") == FILES
    assert main([*words, "found"]) == 1
    assert "holds the results of detect" in capsys.readouterr().err
    assert not scc.load("found/result.nix").findings.applied
    assert main(["apply", "later", "a.csv", "--out", "later"]) == 1


def test_replay_writes_its_tables_page_and_copy(rest, tmp_path, capsys):
    assert main(["replay", "track.nix", "post.nwb", "--out", "out", "--nwb", *QUICK[:-1]]) == 0
    expected = RESULT.replay("post.nwb", seed=0, n_surrogates=39)
    assert capsys.readouterr().out.startswith(str(expected))
    tables = {"replay_events.csv", "replay_motifs.csv"}
    others = {"elephant-scc.json", "replay.nix", "report.html", "post_replay.nwb"}
    assert names_in(tmp_path / "out") == tables | others
    pd.testing.assert_frame_equal(pd.read_csv("out/replay_events.csv"), expected.to_dataframe())
    with pynwb.NWBHDF5IO("out/post_replay.nwb") as io:
        assert "replay" in io.read().intervals


def test_reactivation_takes_two_recordings_or_two_parts_of_one(rest, tmp_path, capsys):
    assert main(["reactivation", "track.nix", "pre.nwb", "post.nwb", "--out", "a"]) == 0
    assert capsys.readouterr().out.split()[:3] == ["motif", "pre", "post"]
    expected = RESULT.reactivation("pre.nwb", "post.nwb")
    pd.testing.assert_frame_equal(pd.read_csv("a/reactivation.csv"), expected)
    words = ["reactivation", "track.nix", "0s:100s", "100s:200s", "--data", "post.nwb", "--json"]
    assert main([*words, "--out", "b"]) == 0
    expected = RESULT.reactivation([0, 100] * pq.s, [100, 200] * pq.s, data="post.nwb")
    pd.testing.assert_frame_equal(
        pd.DataFrame(json.loads(capsys.readouterr().out)["rows"]), expected
    )


def test_coupling_and_progress_give_what_the_methods_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recording(tmp_path / "a.csv")
    result = scc.detect_motifs("a.csv", 10 * pq.ms, 100 * pq.ms, groups=["V1", "V2"] * 10)
    result.save("a.nix")
    assert main(["coupling", "a.nix", "a.csv", "--out", "a"]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("a/coupling.csv"), result.coupling())
    assert main(["progress", "a.nix", "a.csv", "--ensembles", "--out", "b"]) == 0
    lags = result.ensembles.progress("a.csv").magnitude
    np.testing.assert_allclose(
        pd.read_csv("b/progress.csv")["lag_s"], lags[np.isfinite(lags)], 1e-6
    )


def test_progress_names_each_trial_and_keeps_its_clock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lags = 0.1 * np.arange(8)
    result_of(motif_of(range(8), lags, 0.03, bin_size=0.05), unit_ids=range(8)).save("a.nix")
    rows = [
        (unit, start + lag + doublet, trial)
        for trial, start in ((11, 1.0), (15, 1.3))
        for unit, lag in enumerate(lags)
        for doublet in (0, 0.02)
    ]
    pd.DataFrame(rows, columns=["unit", "time_s", "trial"]).to_csv("a.csv", index=False)
    assert main(["progress", "a.nix", "a.csv", "--out", "out"]) == 0
    times = pd.read_csv("out/progress.csv").groupby(["trial", "trial_id"])["time_s"].median()
    assert times.to_dict() == pytest.approx({(0, 11): 1.35, (1, 15): 1.65}, abs=0.1)


def test_events_come_from_a_csv_file(rest, capsys):
    pd.DataFrame(rest.events.magnitude[:30, ::-1], columns=["stop_s", "start_s"]).to_csv("e.csv")
    words = ["replay", "track.nix", "post.nwb", "--events", "e.csv", "--speeds", "5:40", *QUICK]
    assert main([*words, "--out", "out", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["n_events"], summary["parameters"]["speeds"]) == (30, [5, 40])


def test_two_recordings_are_compared_and_a_bad_one_stops_no_other(rest, tmp_path, capsys):
    words = ["replay", "track.nix", "pre.nwb", "post.nwb", "--compare", "--out", "out", *QUICK]
    assert main([*words, "--json"]) == 0
    comparison = json.loads(capsys.readouterr().out)["comparison"]
    assert [row["significant"] and row["difference"] > 0 for row in comparison] == [True, True]
    assert main([*words, "--t-stop", "60s"]) == 0
    assert " points" in capsys.readouterr().out
    (tmp_path / "pre.nwb").write_bytes(b"")
    assert main([*words, "--t-stop", "60s", "--json"]) == 1
    recordings = json.loads(capsys.readouterr().out)["recordings"]
    assert [one["status"] for one in recordings] == ["failed", "done"]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["post.nwb", "track.nix"], 1, "no result in it"),
        (["track.nix"], 2, "FILE"),
        (["track.nix", "post.nwb", "--compare"], 2, "two recordings"),
        (["track.nix", "post.nwb", "--speeds", "20"], 2, "1:50"),
        (["track.nix", "post.nwb", "--events", "1s:3s,2s:4s"], 1, "Events 0 and 1 overlap"),
        (["track.nix", "post.nwb", "--events", "ripples"], 1, "ripples"),
        (["track.nix", "post.nwb", "--events", "ms.csv"], 1, "start_s and stop_s"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(words, status, cause, rest, tmp_path, capsys):
    (tmp_path / "ms.csv").write_text("start,stop\n100,200\n")
    assert main(["replay", *words, "--out", "out"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.glob("out/*"))
