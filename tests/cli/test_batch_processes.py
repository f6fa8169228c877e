"""Real processes, local and on a Dask cluster on loopback, some of which are killed."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest
import quantities as pq
from made_up import assert_same
from small_files import SCALES, assert_whole, names_in, write_recording

import elephant_scc as scc
from elephant_scc.cli import main
from elephant_scc.cli.batch import plan_jobs, run_locally, run_on_cluster
from elephant_scc.cli.inventory import Address
from elephant_scc.cli.job import Extras, Job

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

NAMES = [f"day{index}" for index in range(5)]
KEYWORDS = {"bin_size": 10 * pq.ms, "motif_length": 100 * pq.ms, "seed": 0}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for seed, name in enumerate(NAMES):
        write_recording(folder / f"{name}.csv", seed)
    return folder


@pytest.fixture(scope="module")
def expected(data):
    return {name: scc.detect_motifs(data / f"{name}.csv", **KEYWORDS) for name in NAMES}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            preload=["from elephant_scc.cli import start_quickly; start_quickly()"],
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_complete(out, expected):
    assert names_in(out) == {*NAMES, "summary.csv"}
    for name in NAMES:
        assert_whole(out / name)
        assert_same(scc.load(out / name / "result.nix").findings, expected[name].findings)


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def command_words(data, out, *more):
    return ["detect", str(data), *SCALES, "--seed", "0", "--no-report", "--out", str(out), *more]


@contextlib.contextmanager
def command_under_way(words, out):
    """The command in a process group of its own, once it has finished a first recording."""
    with subprocess.Popen(
        [sys.executable, "-m", "elephant_scc", *words],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for(lambda: any(out.glob("day*")) or process.poll() is not None)
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def assert_rerun_completes(words, out, expected):
    finished = sorted(out.glob("day*"))
    assert 0 < len(finished) < len(NAMES)
    for folder in finished:
        assert_whole(folder)
    assert main(words) == 0
    status = pd.read_csv(out / "summary.csv").set_index("folder")["status"]
    assert {status[str(folder)] for folder in finished} == {"skipped"}
    assert_complete(out, expected)


def test_a_script_needs_no_main_guard_and_no_dask(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, warnings\n"
        "sys.modules['dask'] = sys.modules['distributed'] = None\n"
        "import elephant_scc as scc\n"
        "print('started')\n"
        "with warnings.catch_warnings(record=True):\n"
        "    table = scc.detect_many(['a.csv', 'b.csv'], out='out', n_jobs=2)\n"
        "assert table['error'].str.contains('does not exist').all()\n"
    )
    words = [sys.executable, "script.py"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n", "")


def test_a_recording_that_kills_its_process_fails_alone_also_from_another_thread(data, tmp_path):
    class Deadly(Job):
        def __setstate__(self, state):
            os.kill(os.getpid(), signal.SIGKILL)

    jobs = plan_jobs([data / "a", data / "b", data / "c"], tmp_path, KEYWORDS, Extras())
    jobs[0] = Deadly(**vars(jobs[0]))
    with ThreadPoolExecutor(1) as other:
        outcomes = other.submit(list, run_locally(jobs, 2, False)).result()
    errors = sorted((one["recording"], one["error"]) for one in outcomes)
    assert ["process died" in error for _, error in errors] == [True, False, False]
    assert all("does not exist" in error for _, error in errors[1:])


def test_ctrl_c_leaves_nothing_running_and_the_command_resumes(data, expected, tmp_path):
    with command_under_way(command_words(data, tmp_path, "--n-jobs", "2"), tmp_path) as process:
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=120)[1]  # The pipe stays open while a worker lives.
    assert (process.returncode, len(said.splitlines())) == (130, 1), said
    assert_rerun_completes(command_words(data, tmp_path, "--n-jobs", "1"), tmp_path, expected)


def test_a_worker_stops_when_the_command_is_killed(tmp_path):
    (tmp_path / "script.py").write_text(
        "import dataclasses, os, signal, time\n"
        "from elephant_scc.cli import batch\n"
        "class KillsTheCaller(batch.Address):\n"
        "    def state(self, caller=os.getpid()):\n"
        "        os.kill(caller, signal.SIGKILL)\n"
        "        time.sleep(300)\n"
        "jobs = batch.plan_jobs(['a.csv', 'b.csv'], 'out', {}, batch.Extras())\n"
        "jobs[0] = dataclasses.replace(jobs[0], source=KillsTheCaller('never opened'))\n"
        "list(batch.run_locally(jobs, 2, False))\n"
    )
    # The pipes stay open while a worker lives.
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, timeout=120
    )
    assert done.returncode == -signal.SIGKILL


def test_a_killed_command_resumes_on_the_cluster(client, data, expected, tmp_path):
    words = command_words(data, tmp_path, "--scheduler", client.scheduler.address)
    with command_under_way(words, tmp_path) as process:
        process.kill()
    assert_rerun_completes(words, tmp_path, expected)


def test_a_worker_killed_while_writing_loses_nothing(client, data, expected, tmp_path):
    def sabotage(marker):
        from elephant_scc.cli import job

        write_csv = job.write_csv

        def write_then_die(frame, path):
            write_csv(frame, path)
            with contextlib.suppress(FileExistsError), open(marker, "x"):
                os.kill(os.getpid(), signal.SIGKILL)

        job.write_csv = write_then_die

    client.run(sabotage, str(tmp_path / "killed"))
    frame = scc.detect_many(data, out=tmp_path / "out", client=client, report=False, **KEYWORDS)
    assert (tmp_path / "killed").exists()
    assert set(frame["status"]) <= {"done", "skipped"}
    assert client.status == "running"
    assert_complete(tmp_path / "out", expected)


def test_a_recording_that_kills_its_workers_fails_alone(client, data, tmp_path, monkeypatch):
    class Deadly(Address):
        def state(self):
            time.sleep(0.5)  # For its neighbour to arrive, and wait.
            os.kill(os.getpid(), signal.SIGKILL)

    # The first death is enough for the scheduler to give up on all that the worker held.
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    client.wait_for_workers(1)
    jobs = plan_jobs([data / "a", data / "b", data / "c"], tmp_path, KEYWORDS, Extras())
    jobs[0] = replace(jobs[0], source=Deadly("http://127.0.0.1/never-opened.nwb"))
    errors = {one["recording"]: one["error"] for one in run_on_cluster(jobs, client, 1)}
    assert "KilledWorker" in errors.pop(jobs[0].recording)
    assert ["does not exist" in error for error in errors.values()] == [True, True]


def test_a_scheduler_that_does_not_answer_is_one_line(data, tmp_path, capsys):
    dask = pytest.importorskip("dask")
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(command_words(data, tmp_path, "--scheduler", address)) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"No Dask scheduler answers at {address}" in line
