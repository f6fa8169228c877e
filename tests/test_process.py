"""Behaviour that shows only in a process of its own: imports, the kernel cache and Ctrl-C."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ONE_KERNEL = """
import numpy as np
from elephant_scc.solver.events import autocorrelogram as kernel, measure_burst_share
assert measure_burst_share(np.arange(0, 500, 50, dtype=np.int32), 2) == 1
assert kernel(np.arange(0, 500, 50, dtype=np.int32), np.ones(10, np.float32), 60)[50] == 9
print(sum(kernel.stats.cache_hits.values()))
"""
ENDLESS = """
import sys, quantities as pq, elephant_scc as scc
trains = scc.evaluation.simulate(seed=0).spiketrains
try:
    while True:
        scc.detect_motifs(trains, 10 * pq.ms, 250 * pq.ms, n_jobs=int(sys.argv[1]))
        print("running", flush=True)
except KeyboardInterrupt:
    sys.exit(7)
"""


def run(code, **variables):
    command, environment = [sys.executable, "-c", code], {**os.environ, **variables}
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout


def test_importing_loads_nothing_heavy():
    loaded = run("import sys, elephant_scc.cli; print(*sys.modules)").split()
    assert not {"numba", "elephant", "pynwb", "matplotlib", "pandas", "neo"} & set(loaded)


def test_a_second_process_reuses_the_compiled_kernels(tmp_path):
    assert [run(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)).strip() for _ in range(2)] == ["0", "1"]


def test_kernels_run_where_no_cache_can_be_written():
    refuse = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
    )
    assert run(refuse + ONE_KERNEL).strip() == "0"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("n_jobs", ["1", "2"])
def test_ctrl_c_comes_out_as_keyboard_interrupt(n_jobs):
    handled = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    command = [sys.executable, "-c", handled + ENDLESS, n_jobs]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 7


def test_the_readme_example_finds_the_motifs(tmp_path, monkeypatch, capsys):
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    assert "4 sequences" in capsys.readouterr().out
