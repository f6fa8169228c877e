import hashlib
import runpy
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image

matplotlib.use("agg")
EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run an example as a script, check that it drew its picture, and give its variables."""

    def run_example(name, picture, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments), "--out", str(tmp_path)])
        variables = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        with Image.open(tmp_path / picture) as image:
            assert np.ptp(np.asarray(image.convert("RGB")), axis=2).max() > 100
        return variables

    return run_example


def test_songbird_with_elephant(run, data_dir, capsys):
    path = data_dir / "songbird" / "songbird_spikes.txt"
    result = run("songbird_with_elephant.py", "sequences.png", path)["result"]
    assert len(result.activations) >= 2
    assert capsys.readouterr().out.count("coefficient of variation") == len(result.activations)


def test_place_cells(run, data_dir):
    variables = run("place_cells.py", "runs.png", data_dir / "place-cells" / "achilles.npz")
    assert variables["hits"].any(axis=0).mean() > 0.8
    assert variables["agreement"] > 0.8


def test_nwb_in_and_out_on_a_simulated_file(run, capsys):
    variables = run("nwb_in_and_out.py", "overview.png")
    assert len(variables["loaded"].motifs) == 2
    assert repr(variables["loaded"]) == repr(variables["result"])
    assert "motifs (2 rows)" in capsys.readouterr().out


def test_nwb_in_and_out_leaves_a_real_file_as_it_was(run, data_dir):
    path = data_dir / "nwb" / "human_mtl.nwb"
    before = hashlib.sha256(path.read_bytes()).digest()
    variables = run("nwb_in_and_out.py", "overview.png", path)
    assert repr(variables["loaded"]) == repr(variables["result"])
    assert hashlib.sha256(path.read_bytes()).digest() == before


def test_learn_then_apply(run):
    variables = run("learn_then_apply.py", "activations.png")
    assert len(variables["task"].motifs) == 3
    returned = [motif.annotations["significant"] for motif in variables["rest"].motifs]
    assert sorted(returned) == [False, True, True]


def test_place_cell_replay(run, data_dir):
    variables = run("place_cell_replay.py", "replay.png", data_dir / "place-cells" / "achilles.npz")
    best = variables["replay"].to_dataframe("motifs").sort_values("share").iloc[-1]
    assert best.significant
    assert best.share > 0.15
    assert best.false_rate < 0.07
