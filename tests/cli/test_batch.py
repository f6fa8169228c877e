"""Many recordings: what is found, what is skipped, and what is left alone."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
import quantities as pq
from made_up import make_findings
from small_files import FILES, assert_whole, names_in, write_recording

import elephant_scc as scc
from elephant_scc.cli.batch import plan_jobs
from elephant_scc.cli.folder import staging
from elephant_scc.cli.job import Extras


def run(paths, out, bin_size=10 * pq.ms, **keywords):
    keywords = {"report": False, "n_jobs": 1, **keywords}
    return scc.detect_many(paths, bin_size, 100 * pq.ms, out=out, **keywords)


def planned(paths, out):
    return {job.source: job.folder for job in plan_jobs(paths, out, {}, Extras())}


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("1")
    return [root / name for name in names]


@pytest.fixture
def recording(tmp_path):
    write_recording(tmp_path / "a.csv")
    return tmp_path / "a.csv"


def test_each_recording_is_found_once(tmp_path):
    touch(tmp_path, "a.nwb", "d/b.csv", "d/phy/spike_times.npy", "d/phy/amplitudes.npy")
    touch(tmp_path, "d/notes.pdf", ".hidden/c.csv", "d/._b.csv")
    shank = touch(tmp_path, "n/s.res.1", "n/s.clu.1")
    with suppress(OSError):  # Windows lets only some users make links.
        (tmp_path / "d" / "loop").symlink_to(tmp_path)
    scc.MotifResult(make_findings(0)).save(tmp_path / "saved.nix")
    found = planned([tmp_path, tmp_path / "d/../a.nwb", *shank], tmp_path / "out")
    assert list(found) == [tmp_path / name for name in ("a.nwb", "d/b.csv", "d/phy", "n")]


def test_every_recording_gets_a_folder_of_its_own(tmp_path):
    names = ("x/a.csv", "y/a.csv", "y/A.nwb", "z/x/a.csv", "summary.csv.txt", "mine.csv", "b.csv")
    sources = touch(tmp_path, *names)
    touch(tmp_path, "out/mine/notes.txt")
    folders = [folder.name.casefold() for folder in planned(sources, tmp_path / "out").values()]
    assert len({*folders, "summary.csv", "mine"}) == len(names) + 2
    assert folders[-1] == "b"


def test_no_recording_is_an_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="Found no recording"):
        run(tmp_path, tmp_path / "out")
    with pytest.raises(TypeError, match="call detect_motifs"):
        run([[0.1, 0.2]], tmp_path / "out")


def test_outputs_beside_the_input_are_never_input_and_folders_stay_put(tmp_path):
    write_recording(tmp_path / "x/a.csv")
    first = run(tmp_path, tmp_path)
    write_recording(tmp_path / "y/a.csv", seed=1)
    second = run(tmp_path, tmp_path)
    assert list(second["status"]) == ["skipped", "done"]
    assert second["folder"][0] == first["folder"][0] != second["folder"][1]
    assert list(run(list(tmp_path.iterdir()), tmp_path)["status"]) == ["skipped", "skipped"]


def test_a_bad_file_is_a_row_in_the_summary(recording, tmp_path):
    with pytest.warns(UserWarning, match="1 of 2 recordings failed"):
        frame = run([tmp_path / "absent.csv", recording], tmp_path / "out", seed=2**63 - 1)
    saved = pd.read_csv(tmp_path / "out/summary.csv", dtype=str, keep_default_na=False)
    assert list(frame["status"]) == list(saved["status"]) == ["failed", "done"]
    assert list(saved["n_motifs"]) == ["", "1"]
    assert list(saved["seed"]) == ["", str(2**63 - 1)]
    assert "does not exist" in saved["error"][0]
    assert names_in(tmp_path / "out") == {"a", "summary.csv"}
    assert_whole(tmp_path / "out/a")


def test_a_rerun_does_only_what_has_changed(recording, tmp_path):
    def rerun(**keywords):
        return tuple(run(recording, tmp_path / "out", **keywords).loc[0, ["status", "seed"]])

    _, seed = rerun()
    assert rerun() == rerun(bin_size=0.01 * pq.s, alpha=0.05, n_jobs=2) == ("skipped", seed)
    (tmp_path / "out/members.csv").write_text("cut")
    assert rerun() == ("done", seed)
    assert rerun(alpha=0.1)[0] == "done"
    write_recording(recording, seed=1)
    assert rerun(alpha=0.1)[0] == "done"
    assert_whole(tmp_path / "out")


def test_a_report_goes_when_its_result_does(recording, tmp_path):
    run(recording, tmp_path / "out", report=True)
    (tmp_path / "out/motifs.csv").unlink()
    run(recording, tmp_path / "out")
    assert names_in(tmp_path / "out") == FILES | {"report.html"}
    (tmp_path / "out/notes.txt").write_text("mine")
    run(recording, tmp_path / "out", seed=1)
    assert names_in(tmp_path / "out") == FILES | {"notes.txt"}


@pytest.mark.parametrize("name", ["members.csv", "elephant-scc.json"])
def test_a_file_that_is_not_ours_is_never_replaced(name, recording, tmp_path):
    (mine,) = touch(tmp_path / "out", name)
    with pytest.warns(UserWarning, match="is in the way"):
        run(recording, tmp_path / "out")
    assert (names_in(tmp_path / "out"), mine.read_text()) == ({name}, "1")


def test_a_summary_that_is_not_ours_is_never_replaced(recording, tmp_path):
    touch(tmp_path / "out", "summary.csv")
    with pytest.raises(FileExistsError, match="is in the way"):
        run([recording, recording], tmp_path / "out")


def test_an_update_cut_short_does_not_count_as_finished(recording, tmp_path, monkeypatch):
    def rename(path, target):
        if path.name == "motifs.csv":
            raise KeyboardInterrupt
        os.rename(path, target)

    run(recording, tmp_path / "out", seed=0)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", rename)
        with pytest.raises(KeyboardInterrupt):
            run(recording, tmp_path / "out", seed=1)
    assert list(run(recording, tmp_path / "out", seed=1)["status"]) == ["done"]
    assert_whole(tmp_path / "out")


def test_a_wrong_parameter_is_one_error_for_all(tmp_path):
    with pytest.raises(ValueError, match="All 2 recordings failed alike: alpha"):
        run(touch(tmp_path, "a.csv", "b.csv"), tmp_path / "out", alpha=5)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs file locks")
def test_two_writers_of_one_folder_take_turns(tmp_path):
    def write(writer):
        for _ in range(50):
            with staging(tmp_path, tmp_path / "a") as scratch:
                (scratch / writer).touch()
                assert names_in(scratch) == {writer}

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, "wxyz"))
    assert names_in(tmp_path) == set()
