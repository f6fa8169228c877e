"""Recordings given by URL, from a server on this machine."""

import json

import pytest
from input_files import nwb_of, write_nwb
from known_track import known_track
from small_files import SCALES, assert_whole, simulate_small
from web_server import serving

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.cli.batch import plan_jobs
from elephant_scc.cli.job import Extras


def nwb_bytes(trains, folder):
    return write_nwb(folder / "served.nwb", nwb_of([one.magnitude for one in trains])).read_bytes()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Gives an NWB file to those who bring the signature."""
    files = {"/a.nwb": nwb_bytes(simulate_small(0).spiketrains, tmp_path)}
    with serving(files, monkeypatch) as server:
        server.fault = lambda n, path: None if "?signature=secret" in path else 403
        yield server


def test_the_command_takes_urls_resumes_and_keeps_no_signature(server, tmp_path, capsys):
    url, out = server.root, tmp_path / "out"
    words = ["detect", f"{url}/a.nwb?signature=secret", f"{url}/b.nwb", *SCALES, "--seed", "0"]
    for status in ("done", "skipped"):
        assert main([*words, "--no-report", "--n-jobs", "1", "--out", str(out)]) == 1
        printed = capsys.readouterr()
        assert f"{url}/a.nwb  {status}" in printed.out
        assert f"{url}/b.nwb: The server answered 403" in printed.err
        assert "secret" not in printed.out + printed.err
    assert_whole(out / "a")
    assert not any(b"secret" in file.read_bytes() for file in out.rglob("*.*"))


@pytest.mark.parametrize("header", ["ETag", "Last-Modified", "Unrelated"])
def test_a_file_that_changed_but_kept_its_size_is_analysed_again(server, header, tmp_path, capsys):
    def run(signature):
        url = f"{server.root}/a.nwb?signature={signature}"
        words = [*SCALES, "--seed", "0", "--n-jobs", "1", "--no-report", "--json"]
        assert main(["detect", url, *words, "--out", str(tmp_path / "out")]) == 0
        outcome = json.loads(capsys.readouterr().out)
        return outcome["status"], any("no ETag" in text for text in outcome["warnings"])

    server.headers[header] = "first"
    assert run("secret") == ("done", False)
    assert run("secret-renewed") == ("skipped", header == "Unrelated")
    server.headers[header] = "second"
    if header == "Unrelated":
        size = len(server.files["/a.nwb"])
        server.files["/a.nwb"] = nwb_bytes(simulate_small(0).spiketrains[::-1], tmp_path)
        assert len(server.files["/a.nwb"]) == size
    assert run("secret") == ("done", False)


@pytest.mark.parametrize("command", ["apply", "replay"])
def test_apply_and_replay_take_urls_and_keep_no_signature(server, command, tmp_path, capsys):
    (track, result), out = known_track(), tmp_path / "out"
    result.save(tmp_path / "track.nix")
    rest = scc.evaluation.simulate_rest(track, 0, n_events=10)
    server.files["/a.nwb"] = nwb_bytes(rest.spiketrains, tmp_path)
    urls = [f"{server.root}/{name}.nwb?signature=secret" for name in "ab"]
    words = ["--seed", "0", "--n-jobs", "1", "--no-report", "--nwb", "--json", "--out", str(out)]
    assert main([command, str(tmp_path / "track.nix"), *urls, *words]) == 1
    printed = capsys.readouterr()
    found, missing = json.loads(printed.out)["recordings"]
    assert (found["recording"], found["status"]) == (f"{server.root}/a.nwb", "done")
    assert "No NWB copy was written, since a.nwb is on a server." in found["warnings"]
    assert "answered 404" in missing["error"]
    assert "secret" not in printed.out + printed.err
    assert not any(b"secret" in file.read_bytes() for file in out.rglob("*.*"))


def test_a_wrong_command_line_echoes_no_signature(server, tmp_path, capsys):
    url = f"{server.root}/a.nwb?signature=secret"
    assert main(["detect", "a.csv", "--out", str(tmp_path), url]) == 2
    assert main(["apply", url, "a.csv", "--out", str(tmp_path)]) == 1
    assert "secret" not in capsys.readouterr().err


def test_each_url_gets_a_folder_of_its_own(tmp_path):
    urls = [f"http://127.0.0.1/{name}/download/" for name in ("x", "y", "x")]
    jobs = plan_jobs(urls, tmp_path, {}, Extras())
    assert [job.folder.name[:10] for job in jobs] == ["x-download", "y-download"]
    with pytest.raises(ValueError, match="could not be told apart"):
        plan_jobs([f"{urls[0]}?id=1", f"{urls[0]}?id=2"], tmp_path, {}, Extras())
    with pytest.raises(ValueError, match="needs the whole file"):
        plan_jobs(urls[0], tmp_path, {}, Extras(nwb=True))
