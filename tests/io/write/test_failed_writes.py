"""A write that fails midway raises its cause, keeps the earlier file and leaves nothing behind.

The system itself refuses the writes, by a limit on the size of files.
"""

import errno
import gzip
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pynwb
import pytest
from input_files import nwb_of, write_nwb
from known_track import known_track
from made_up import make_findings
from small_files import SCALES, write_recording

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.io.write import hdf5_output
from elephant_scc.results.frames import write_csv

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings(
    "ignore:The result has a spike", "error::pytest.PytestUnraisableExceptionWarning"
)
FIXTURES = Path(__file__).parents[2] / "fixtures"


@contextmanager
def size_limit(n_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    # A module that is imported meanwhile would leave a truncated .pyc file.
    no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(n_bytes), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = no_bytecode


def content_of(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_fails_cleanly(write, path, limit):
    before = content_of(path.parent)
    with pytest.raises(OSError, match=os.strerror(errno.EFBIG)) as caught, size_limit(limit):
        write(path)
    assert str(caught.value).startswith(f"Cannot write {path}: ")
    assert caught.value.errno == errno.EFBIG
    assert content_of(path.parent) == before


@pytest.fixture(scope="module")
def result():
    return scc.MotifResult(make_findings(1, unit_ids=tuple(range(12))))


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    nwbfile = nwb_of([np.arange(5.0)] * 12)
    raw = pynwb.H5DataIO(np.ones((200_000, 4), np.int16), chunks=(5000, 4))
    nwbfile.add_acquisition(pynwb.TimeSeries(name="raw", data=raw, unit="V", rate=3e4))
    return write_nwb(tmp_path_factory.mktemp("source") / "source.nwb", nwbfile)


@pytest.mark.parametrize("name", ["result.nix", "replay.nix", "copy.nwb", "table.csv"])
def test_a_file_that_does_not_fit(name, result, source, tmp_path):
    write = {
        "result.nix": result.save,
        "replay.nix": scc.Replay.load(FIXTURES / "replay_v1.nix").save,
        "copy.nwb": lambda path: result.to_nwb(source, path),
        "table.csv": lambda path: write_csv(result.to_dataframe("members"), path),
    }[name]
    write(tmp_path / name)
    for share in (0, 0.3, 0.98):
        assert_fails_cleanly(write, tmp_path / name, share * (tmp_path / name).stat().st_size)


def test_a_report_that_does_not_fit(tmp_path):
    (tmp_path / "a.html").write_text("earlier")
    assert_fails_cleanly(scc.MotifResult(make_findings(0)).report, tmp_path / "a.html", 1000)


def test_a_replay_in_a_copy_that_does_not_fit(tmp_path):
    track, result = known_track()
    trains = scc.evaluation.simulate_rest(track, 0, n_events=10).spiketrains
    rest = write_nwb(tmp_path / "rest.nwb", nwb_of([train.magnitude for train in trains]))
    replay = result.replay(rest, seed=0, n_jobs=1)
    assert_fails_cleanly(lambda path: replay.to_nwb(rest, path), tmp_path / "copy.nwb", 50_000)


def test_a_zarr_copy_that_does_not_fit(result, tmp_path):
    store = tmp_path / "source.nwb.zarr"
    with pytest.importorskip("hdmf_zarr").NWBZarrIO(str(store), "w") as io:
        io.write(nwb_of([np.arange(5.0)] * 12))
    largest = max(path.stat().st_size for path in store.rglob("*") if path.is_file())
    for limit in (100, largest):  # While it is copied, and while the result is added.
        assert_fails_cleanly(lambda path: result.to_nwb(store, path), tmp_path / "a.zarr", limit)


def test_hdf5_sees_no_failure_even_with_more_structure_than_it_would_cache(source, tmp_path):
    def write():
        with h5py.File(source) as old, hdf5_output.new_hdf5(tmp_path / "a.h5") as new:
            new.copy(old["acquisition/raw/data"], "data")
            for number in range(200):
                new.attrs[str(number)] = str(number) * 20_000
            read.append(new.attrs["7"])

    read = []
    with pytest.raises(OSError, match=os.strerror(errno.EFBIG)), size_limit(100_000):
        write()
    assert read == ["7" * 20_000]


def test_ctrl_c_waits_until_the_file_is_closed(tmp_path):
    def write():
        with hdf5_output.new_hdf5(tmp_path / "a.h5") as file:
            signal.raise_signal(signal.SIGINT)
            file["data"] = np.arange(9999)
            read.append(len(file["data"]))

    read, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write()
        assert (read, signal.getsignal(signal.SIGINT)) == ([9999], signal.default_int_handler)
    finally:
        signal.signal(signal.SIGINT, before)


def test_python_exits_cleanly_after_a_failed_save(tmp_path):
    code = (
        "import resource, sys, elephant_scc as scc; result = scc.load(sys.argv[1])\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); result.save(sys.argv[2])"
    )
    command = [sys.executable, "-Bc", code, FIXTURES / "result_v2.nix", tmp_path / "a.nix"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, os.listdir(tmp_path)) == (1, [])
    assert run.stderr.splitlines()[-1].startswith("OSError: Cannot write")


def test_a_packed_file_is_not_blamed_for_a_lack_of_room(tmp_path):
    write_recording(tmp_path / "a.csv")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress((tmp_path / "a.csv").read_bytes()))
    with pytest.raises(OSError, match=r"TMPDIR.*File too large"), size_limit(1000):
        scc.read_spiketrains(tmp_path / "a.csv.gz")


def test_the_command_keeps_its_earlier_results(tmp_path, capsys):
    write_recording(tmp_path / "a.csv")
    out = tmp_path / "out"
    words = ["detect", str(tmp_path / "a.csv"), *SCALES, "--no-report", "--n-jobs", "1"]
    assert main([*words, "--seed", "0", "--out", str(out)]) == 0
    before = content_of(out)
    with size_limit(5000):
        status = main([*words, "--seed", "1", "--out", str(out)])
    assert (status, content_of(out)) == (1, before)
    assert f"error: Cannot write {out / 'result.nix'}: File too large" in capsys.readouterr().err
