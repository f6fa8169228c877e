"""NWB files by URL, from a server on this machine."""

import logging
import subprocess
import sys
import traceback
from pathlib import Path

import numpy as np
import pynwb
import pytest
from input_files import nwb_of, write_nwb
from lab_spikes import BY_UNIT, ids_of
from made_up import make_findings
from web_server import HANG_UP, serving

import elephant_scc as scc
from elephant_scc import read_spiketrains

SECRET = "hush"


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    nwbfile = nwb_of(BY_UNIT)
    raw = np.ones((600_000, 16), dtype=np.int16)
    nwbfile.add_acquisition(pynwb.TimeSeries(name="raw", data=raw, unit="V", rate=3e4))
    return write_nwb(tmp_path_factory.mktemp("served") / "a.nwb", nwbfile).read_bytes()


@pytest.fixture
def server(content, monkeypatch):
    with serving({"/a.nwb": content}, monkeypatch) as server:
        server.url = f"{server.root.replace('//', f'//me:{SECRET}@')}/a.nwb?signature={SECRET}"
        yield server


def assert_refused(kind, reason, call, *arguments):
    """With the address in the message, and its secrets nowhere in the traceback."""
    with pytest.raises(kind, match=rf"127\.0\.0\.1.*{reason}") as caught:
        call(*arguments)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_only_the_tables_are_fetched_and_no_secret_is_logged(server, content, caplog):
    with caplog.at_level(logging.DEBUG, "urllib3"):
        server.fault = lambda n, path: {1: 503, 2: HANG_UP}.get(n)
        assert ids_of(read_spiketrains(server.url)) == list(range(6))
    assert server.n_sent < 0.05 * len(content)
    assert "/a.nwb" in caplog.text
    assert SECRET not in caplog.text
    assert logging.getLogger("urllib3.connectionpool").filters == []


@pytest.mark.parametrize("status", [HANG_UP, 429, 503])
def test_passing_faults_are_outlasted(server, status):
    server.fault = lambda n, path: status if n in (1, 2, 4, 6) else None
    assert ids_of(read_spiketrains(server.url)) == list(range(6))


def test_the_wait_that_the_server_asks_for_is_kept_up_to_a_limit(server, monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    server.fault = lambda n, path: 429
    for asked in (7, 3600):
        server.headers = {"Retry-After": asked}
        assert_refused(ConnectionError, "429", read_spiketrains, server.url)
    assert waits == [7] * 4 + [15] * 4


def test_a_redirection_is_followed_at_each_request(server):
    server.moved_to = "/a.nwb"
    server.fault = lambda n, path: 302 if path == "/download/" else None
    assert ids_of(read_spiketrains(f"{server.root}/download/")) == list(range(6))


@pytest.mark.parametrize(
    ("n_answers", "status", "kind", "reason"),
    [
        (0, HANG_UP, ConnectionError, "No connection"),
        (1, HANG_UP, ConnectionError, "connection broke"),
        (2, HANG_UP, ConnectionError, "connection broke"),
        (0, 503, ConnectionError, "503 Service Unavailable"),
        (2, 503, ConnectionError, "503 Service Unavailable"),
        (0, 403, PermissionError, "403 Forbidden.*expired"),
        (2, 403, PermissionError, "403 Forbidden.*has expired"),
        (2, 400, PermissionError, "400 Bad Request.*has expired"),
        (2, 200, PermissionError, "something else.*has expired"),
        (0, 404, FileNotFoundError, "answered 404"),
        (2, 404, FileNotFoundError, "404.*removed"),
        (0, 200, OSError, "does not send parts"),
    ],
)
def test_a_lasting_fault_is_named(server, n_answers, status, kind, reason):
    server.fault = lambda n, path: status if n > n_answers else None
    assert_refused(kind, reason, read_spiketrains, server.url)
    if status in (400, 403, 404):
        assert sum(path.startswith("/a.nwb?") for path in server.requests) == n_answers + 1


@pytest.mark.parametrize("header", ["ETag", "Last-Modified"])
def test_parts_of_two_files_are_never_mixed(server, header):
    server.fault = lambda n, path: server.headers.update({header: n > 2})
    assert_refused(OSError, "changed on the server", read_spiketrains, server.url)


def test_python_exits_cleanly_after_a_broken_connection(server):
    server.fault = lambda n, path: HANG_UP if n > 1 else None
    code = (
        "import sys, elephant_scc, remfile; sys.modules['remfile.RemFile']._num_request_retries = 0"
        "\nelephant_scc.read_spiketrains(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", code, server.url], capture_output=True, check=False)
    assert (run.returncode, b"ConnectionError" in run.stderr) == (1, True)


def test_a_file_that_is_not_nwb_is_called_so(server):
    server.files["/a.nwb"] = b"<html>" * 999
    assert_refused(ValueError, "not an NWB file", read_spiketrains, server.url)


@pytest.mark.parametrize("name", ["b.nwb.zarr", "b.zarr/", "b.zarr/.zmetadata", "unnamed"])
def test_a_zarr_store_is_called_so(server, name):
    url = server.url.replace("a.nwb", name)
    assert_refused((ValueError, OSError), "Zarr store", read_spiketrains, url)


def test_an_address_where_a_path_belongs_is_refused_without_its_secret(server, tmp_path):
    result, url = scc.MotifResult(make_findings()), server.url
    for call, *arguments in [
        (scc.load, url),
        (scc.Replay.load, url),
        (result.to_nwb, url, tmp_path / "a.nwb"),
        (read_spiketrains, Path(url)),
        (read_spiketrains, url.replace("http", "s3")),
    ]:
        assert_refused(FileNotFoundError, "is an address", call, *arguments)
    assert server.requests == []
