"""Recordings given by URL, from a server on this machine."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from input_files import nwb_of, write_nwb
from small_files import SCALES, assert_whole, simulate_small

from elephant_scc.batch.run import plan_jobs
from elephant_scc.cli import main


@pytest.fixture
def url(tmp_path, monkeypatch):
    """Of a server that gives one NWB file under any name, to those who bring the signature."""
    trains = [train.magnitude for train in simulate_small(0).spiketrains]
    content = write_nwb(tmp_path / "served.nwb", nwb_of(trains)).read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.endswith("?signature=secret"):
                self.send_error(403)
                return
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(content)}")
            self.end_headers()
            self.wfile.write(content[first : last + 1])

        def log_message(self, *arguments):
            """Keep the test's output clean."""

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_command_takes_urls_resumes_and_keeps_no_signature(url, tmp_path, capsys):
    out = tmp_path / "out"
    words = ["detect", f"{url}/a.nwb?signature=secret", f"{url}/b.nwb", *SCALES, "--seed", "0"]
    for status in ("done", "skipped"):
        assert main([*words, "--no-report", "--n-jobs", "1", "--out", str(out)]) == 1
        printed = capsys.readouterr()
        assert f"{url}/a.nwb  {status}" in printed.out
        assert f"{url}/b.nwb: The server answered 403" in printed.err
        assert "secret" not in printed.out + printed.err
    assert_whole(out / "a")
    assert not any(b"secret" in file.read_bytes() for file in out.rglob("*.*"))


def test_each_url_gets_a_folder_of_its_own(tmp_path):
    urls = [f"http://127.0.0.1/{name}/download/" for name in ("x", "y", "x")]
    jobs = plan_jobs(urls, tmp_path, {}, False, False)
    assert [job.folder.name[:10] for job in jobs] == ["x-download", "y-download"]
    with pytest.raises(ValueError, match="could not be told apart"):
        plan_jobs([f"{urls[0]}?id=1", f"{urls[0]}?id=2"], tmp_path, {}, False, False)
    with pytest.raises(ValueError, match="needs the whole file"):
        plan_jobs(urls[0], tmp_path, {}, False, True)
