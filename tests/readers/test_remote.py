"""NWB files by URL, from a server on this machine."""

import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pynwb
import pytest
from input_files import nwb_of, write_nwb
from lab_spikes import BY_UNIT, ids_of

from elephant_scc import read_spiketrains


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests_left -= 1
        if server.requests_left < 0:
            return
        if not self.path.startswith("/a.nwb"):
            self.send_error(404)
            return
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        body = server.content[first : last + 1]
        self.send_response(206 if server.sends_parts else 200)
        self.send_header("Content-Range", f"bytes {first}-{last}/{len(server.content)}")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        server.n_sent += len(body)
        self.wfile.write(body)

    def log_message(self, *arguments):
        """Keep the test's output clean."""


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    nwbfile = nwb_of(BY_UNIT)
    raw = np.ones((600_000, 16), dtype=np.int16)
    nwbfile.add_acquisition(pynwb.TimeSeries(name="raw", data=raw, unit="V", rate=3e4))
    return write_nwb(tmp_path_factory.mktemp("served") / "a.nwb", nwbfile).read_bytes()


@pytest.fixture
def server(content, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("remfile.RemFile._num_request_retries", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.n_sent, server.requests_left = content, 0, np.inf
        server.sends_parts, server.url = True, f"http://127.0.0.1:{server.server_port}/a.nwb"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_only_the_tables_are_fetched(server):
    assert ids_of(read_spiketrains(server.url)) == list(range(6))
    assert server.n_sent < 0.05 * len(server.content)


@pytest.mark.parametrize("n_answers", [0, 1, 2])
def test_a_broken_connection_is_called_so(server, n_answers):
    server.requests_left = n_answers
    with pytest.raises(ConnectionError, match=r"a\.nwb: .*connection") as caught:
        read_spiketrains(f"{server.url}?signature=secret")
    assert "secret" not in str(caught.value)


def test_python_exits_cleanly_after_a_broken_connection(server):
    server.requests_left = 1
    code = (
        "import sys, elephant_scc, remfile; sys.modules['remfile.RemFile']._num_request_retries = 0"
        "\nelephant_scc.read_spiketrains(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", code, server.url], capture_output=True, check=False)
    assert (run.returncode, b"ConnectionError" in run.stderr) == (1, True)


def test_other_failures_name_their_cause(server):
    with pytest.raises(FileNotFoundError, match="answered 404"):
        read_spiketrains(server.url.replace("a.nwb", "b.nwb"))
    server.content = b"<html>" * 999
    with pytest.raises(ValueError, match="not an NWB file"):
        read_spiketrains(server.url)
    server.sends_parts = False
    with pytest.raises(OSError, match="does not send parts"):
        read_spiketrains(server.url)
