"""relations.csv, as the command writes it."""

import numpy as np
import pandas as pd
import pytest
from input_files import nwb_of, write_nwb
from small_files import FILES, SCALES, names_in, simulate_small

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.followup.relate import pipeline


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Trials of half a second, labelled by whether the motif occurs; and a table elsewhere."""
    simulation = simulate_small(0)
    nwbfile = nwb_of([train.magnitude for train in simulation.spiketrains])
    nwbfile.add_trial_column("odour", "test")
    middles = simulation.motifs[0].times.magnitude + 0.025
    for start in np.arange(0, 60, 0.5):
        occurs = ((middles >= start) & (middles < start + 0.5)).any()
        nwbfile.add_trial(
            start_time=start, stop_time=start + 0.5, odour="=1+1" if occurs else "air"
        )
    nwbfile.add_epoch(9000.0, 9001.0)
    return write_nwb(tmp_path_factory.mktemp("relations") / "a.nwb", nwbfile)


def detect(recording, out, *flags):
    return main(["detect", str(recording), "--out", str(out), "--seed", "0", *SCALES, *flags])


def test_the_file_is_written_and_kept_up(recording, tmp_path, capsys):
    assert detect(recording, tmp_path, "--nwb") == 0
    printed, table = capsys.readouterr().out, pd.read_csv(tmp_path / "relations.csv")
    assert "significant tie" in printed
    assert "relations.csv" in printed
    assert table[table.significant][["variable", "preferred"]].values.tolist() == [
        ["trials/odour", "'=1+1"]
    ]
    page = (tmp_path / "report.html").read_text()
    assert "<td>trials/odour</td>" in page
    assert "Skipped epochs/start_time: it has no overlap" in page
    copy = tmp_path / "a_motifs.nwb"
    assert "holds motifs" in scc.load(copy).relate(copy).skipped["motifs_activations"]
    (tmp_path / "relations.csv").unlink()
    assert detect(recording, tmp_path, "--no-report") == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "relations.csv"), table)


def test_a_failure_leaves_the_motifs_and_a_warning(recording, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(pipeline, "find_relations", lambda *_, **__: 1 / 0)
    assert detect(recording, tmp_path) == 0
    assert names_in(tmp_path) == FILES | {"report.html"}
    assert "relations.csv was not written: ZeroDivisionError" in capsys.readouterr().err


def test_someone_else_s_file_is_left_alone(recording, tmp_path, capsys):
    (tmp_path / "relations.csv").write_text("mine")
    assert detect(recording, tmp_path, "--no-report") == 0
    assert (tmp_path / "relations.csv").read_text() == "mine"
    assert "is in the way" in capsys.readouterr().err


def test_a_table_of_variables_is_tested_and_a_change_to_it_is_noticed(recording, tmp_path):
    def relations(name):
        cues = simulate_small(0).motifs[0].times.magnitude - 0.2
        pd.DataFrame({name: cues}).to_csv(tmp_path / "cues.csv", index=False)
        flags = "--no-report", "--relate", str(tmp_path / "cues.csv")
        assert detect(recording, tmp_path / "out", *flags) == 0
        return list(pd.read_csv(tmp_path / "out/relations.csv").query("significant")["variable"])

    assert (relations("cue_time"), relations("tone_time")) == (["cue_time"], ["tone_time"])
