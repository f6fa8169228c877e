"""The command, as a user meets it."""

import datetime
import inspect
import json
import subprocess
import sys
import warnings
from dataclasses import fields, replace

import pandas as pd
import pynwb
import pytest
import quantities as pq
from made_up import assert_same, make_findings
from small_files import FILES, SCALES, names_in, simulate_small, write_recording

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.cli.arguments import given_keywords, parse
from elephant_scc.io.read.options import ReadOptions
from elephant_scc.results.tables import describe_outcome


@pytest.fixture
def members(tmp_path, monkeypatch):
    """The planted members of a.csv, which lies in the working folder."""
    monkeypatch.chdir(tmp_path)
    return write_recording(tmp_path / "a.csv")


def keywords_of(*words):
    return given_keywords(parse(["detect", "a", "--out", "b", *words]))


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from elephant_scc.cli import main; status = main(['detect', '--help']);"
        "sys.exit(status or sorted({'numpy', 'neo', 'numba', 'scipy'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--motif-length" in done.stdout


def test_the_command_imports_the_rest_of_elephant_only_on_demand():
    script = (
        "import sys; from elephant_scc.cli import main; sys.argv[1:] = ['--version']; main()\n"
        "from elephant.conversion import BinnedSpikeTrain\n"
        "assert 'elephant.spade' not in sys.modules\n"
        "from elephant.spike_train_surrogates import surrogates\n"
        "import elephant; assert elephant.__version__ and elephant.spade"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_keyword_has_a_flag():
    flags = set(vars(parse(["detect", "a", "--out", "b", *SCALES])))
    keywords = set(inspect.signature(scc.detect_motifs).parameters) - {"data", "read_options"}
    assert flags >= keywords | {field.name for field in fields(ReadOptions) if field.compare}


@pytest.mark.parametrize(
    ("words", "name", "value"),
    [
        (["--bin-size", "10ms"], "bin_size", 10 * pq.ms),
        (["--bin-size", "1/30s"], "bin_size", 1 / 30 * pq.s),
        (["--bin-size", "1e-2 s"], "bin_size", 0.01 * pq.s),
        (["--t-start", "-.5min"], "t_start", -0.5 * pq.min),
        (["--sampling-rate", "30kHz"], "sampling_rate", 30 * pq.kHz),
        (["--intervals", "trials"], "intervals", "trials"),
        (["--intervals", "-1s:2s,1min:2min"], "intervals", [[-1.0, 2.0], [60.0, 120.0]] * pq.s),
        (["--columns", "cell,0"], "columns", ("cell", 0)),
        (["--unit-axis", "0"], "unit_axis", 0),
        (["--solver", "paper"], "solver", "paper"),
        (["--motif-penalty", "0.5"], "motif_penalty", 0.5),
        (["--groups", "location"], "groups", "location"),
        (
            ["--select", "a=1", "--select", "b=x=y", "--select", "a=2"],
            "select",
            {"a": ["1", "2"], "b": ["x=y"]},
        ),
    ],
)
def test_values_are_understood(words, name, value):
    assert_same(keywords_of(*words)[name], value)


def test_a_flag_that_is_not_given_is_not_passed_on():
    assert keywords_of() == {}


def test_one_recording_goes_straight_into_out(members, tmp_path, capsys):
    assert (
        main(["detect", "a.csv", *SCALES, "--out", "new/out", "--seed", "3", "--figures", "svg"])
        == 0
    )
    out, expected = (
        tmp_path / "new/out",
        scc.detect_motifs("a.csv", 10 * pq.ms, 100 * pq.ms, seed=3),
    )
    assert capsys.readouterr().out.startswith(str(expected))
    assert names_in(out) == FILES | {"report.html", "report_figures"}
    assert {path.suffix for path in (out / "report_figures").iterdir()} == {".svg"}
    assert_same(scc.load(out / "result.nix").findings, expected.findings)
    assert set(pd.read_csv(out / "members.csv")["unit_id"]) == set(members)
    assert len(pd.read_csv(out / "activations.csv")) == len(expected.activations[0])


def test_json_is_alone_on_stdout_and_warnings_take_a_line_each(members, capsys, monkeypatch):
    detect_motifs = scc.detect_motifs

    def noisy(*args, **keywords):
        print("A library chatters.")
        warnings.warn("Two\nlines.", stacklevel=1)
        return detect_motifs(*args, **keywords)

    monkeypatch.setattr("elephant_scc.api.detect_motifs", noisy)
    for status in ("done", "skipped"):
        assert main(["detect", "a.csv", *SCALES, "--out", "out", "--json", "--no-report"]) == 0
        printed = capsys.readouterr()
        summary = json.loads(printed.out)
        assert summary["status"] == status
        assert summary["parameters"]["bin_size"] == {"value": 10.0, "units": "ms"}
        assert len(set(summary["motifs"][0]["member_ids"]) & set(members)) >= 5
        assert "Two\nlines." in summary["warnings"]
        assert "elephant-scc: warning: Two lines." in printed.err.splitlines()


def test_only_the_flags_that_were_given_reach_detect_motifs(members, monkeypatch):
    calls = []

    def note(data, **keywords):
        calls.append({name: value for name, value in keywords.items() if name != "n_jobs"})
        raise ValueError("Noted.")

    monkeypatch.setattr("elephant_scc.api.detect_motifs", note)
    given = {"solver": "paper", "groups": "area", "conditions": "odour"}
    main(["detect", "a.csv", "--out", "out"])
    main(["detect", "a.csv", "--out", "out", *(f"--{key}={value}" for key, value in given.items())])
    assert calls == [{"progress": True}, {**given, "progress": True}]


@pytest.mark.parametrize("others", [[], ["b.csv"]])
def test_the_summary_gives_kinds_and_what_was_read(others, members, tmp_path, capsys, monkeypatch):
    found = make_findings(1)
    found = replace(
        found,
        motifs=(replace(found.motifs[0], kind="artefact"),),
        parameters={**found.parameters, "reading": "Times were taken for seconds."},
    )
    monkeypatch.setattr("elephant_scc.api.detect_motifs", lambda *_, **__: scc.MotifResult(found))
    write_recording(tmp_path / "b.csv")
    assert main(["detect", "a.csv", *others, "--out", "out", "--no-report", "--n-jobs", "1"]) == 0
    printed = capsys.readouterr().out
    assert "1 artefact" in printed.splitlines()[len(others)]
    assert printed.count("Times were taken for seconds.") == 1 + len(others)


def test_nwb_adds_a_copy_with_the_result_and_leaves_the_source_alone(tmp_path, capsys):
    nwbfile = pynwb.NWBFile("Simulated.", "a", datetime.datetime.now(datetime.timezone.utc))
    for index, train in enumerate(simulate_small(0).spiketrains):
        nwbfile.add_unit(id=100 - index, spike_times=train.magnitude)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
        io.write(nwbfile)
    words = ["detect", str(tmp_path / "a.nwb"), *SCALES, "--out", str(tmp_path), "--no-report"]
    source = tmp_path / "a.nwb"
    before = source.read_bytes(), source.stat().st_mtime_ns
    assert main([*words, "--nwb", "--seed", "0"]) == 0
    assert (source.read_bytes(), source.stat().st_mtime_ns) == before
    assert "source has none" not in capsys.readouterr().err
    saved = scc.load(tmp_path / "result.nix")
    assert len(saved.motifs) == 1
    assert_same(scc.load(tmp_path / "a_motifs.nwb").findings, saved.findings)


def test_a_bad_file_among_many_is_reported_and_the_rest_go_on(members, tmp_path, capsys):
    (tmp_path / "empty.csv").touch()
    words = [
        "detect",
        "empty.csv",
        "a.csv",
        *SCALES,
        "--out",
        "out",
        "--no-report",
        "--n-jobs",
        "1",
    ]
    words += ["--seed", "0"]
    assert main(words) == 1
    printed = capsys.readouterr()
    found = describe_outcome(scc.load("out/a/result.nix").findings)
    assert [line.split() for line in printed.out.splitlines()[1:3]] == [
        ["empty.csv", "failed"],
        ["a.csv", "done", *found.split(), "20", "a"],
    ]
    assert "error" in printed.err
    assert "is empty" in printed.err
    assert main([*words, "--json"]) == 1
    recordings = json.loads(capsys.readouterr().out)["recordings"]
    assert [one["status"] for one in recordings] == ["failed", "skipped"]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["a.csv", "--bin-size", "10"], 2, "with its unit"),
        (["a.csv", "--bin-size", "1/0s"], 2, "with its unit"),
        (["a.csv", "--bin-size", "2*5ms"], 2, "with its unit"),
        (["a.csv", "--bin-size", "1e999s"], 2, "with its unit"),
        (["a.csv", "--sampling-rate", "30ms"], 2, "30kHz"),
        (["a.csv", "--select", "good"], 2, "quality=good"),
        (["a.csv", "--solver", "fast"], 2, "likelihood or paper"),
        (["a.csv", "--colour", "red"], 2, "--colour"),
        ([], 2, "FILE"),
        (["a.csv", "--figures", "svg", "--no-report"], 2, "--figures"),
        (["a.csv", "--relate", "absent.csv"], 1, "absent.csv"),
        (["a.csv", "--bin-size", "1s"], 1, "motif"),
        (["a.csv", "--alpha", "2"], 1, "alpha"),
        (["a.csv", "--n-jobs", "0"], 1, "n_jobs"),
        (["a.csv", "--nwb"], 1, "NWB recording"),
        (["a.csv", "--out", "a.csv/out"], 1, "is a file"),
        (["absent\nfile.csv"], 1, "does not exist"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(
    words, status, cause, members, tmp_path, capsys
):
    assert main(["detect", *SCALES, "--out", "out", *words]) == status
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert line.startswith("elephant-scc: error: ")
    assert cause in line
    assert (printed.out, names_in(tmp_path)) == ("", {"a.csv"})


def test_demo_finds_the_planted_motifs(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    assert "3 sequences and 1 synchronous group" in printed
    (figure,) = tmp_path.glob("*/motifs.png")
    assert str(figure) in printed
    assert figure.read_bytes().startswith(b"\x89PNG")
    rows = [line.split() for line in printed.splitlines() if "found as" in line]
    assert len(rows) == 4
    assert all(float(row[5]) > 0.8 and float(row[6]) > 0.8 for row in rows)
