"""Time, peak memory and recovery, beside the peers and the first release (Linux).

Every row is a process of its own with all the cores. The peers need the `peers` extra, and the
release is taken from the git history of this clone.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import quantities as pq
from common import PLACE_CELLS, RELEASE, header, read, release, row

from elephant_scc.evaluation import simulate

PEERS = {"NMFD, bare fit": "nmfd", "seqnmf": "seqnmf", "SPADE": "spade", "CAD": "cad"}
COLUMNS = "Seconds", "Peak GiB", "Member Jaccard"


@contextmanager
def stored(trains, planted=()):
    """A file of the spikes, from which a row's process of either version can make its trains."""
    with tempfile.NamedTemporaryFile() as file:
        times = [one.rescale("s").magnitude for one in trains]
        ends = [float(end.rescale("s")) for end in (trains[0].t_start, trains[0].t_stop)]
        pickle.dump((times, ends, [set(one.members.tolist()) for one in planted]), file)
        file.flush()
        yield file.name


def simulated(workload="standard", **overrides):
    background = "gain" if workload == "rich" else "poisson"
    simulation = simulate(workload, background, seed=1000, **overrides)
    return stored(simulation.spiketrains, simulation.motifs)


def peak_gib():
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**20


def work(data, contender="ours", repeats=3, warm=True, **settings):
    """Inside the row's process: say when the clock starts, then print the figures."""
    import neo
    import peers

    times, (start, stop), planted = pickle.loads(Path(data).read_bytes())
    trains = [neo.SpikeTrain(one, units="s", t_start=start, t_stop=stop) for one in times]
    call, read_members = getattr(peers, contender)(trains, **settings)
    if warm and contender in ("ours", "scan", "signal", "whole_job"):  # Loads the kernels.
        peers.ours(simulate(seed=0).spiketrains)[0]()
    print("START", flush=True)
    seconds = []
    for _ in range(repeats):
        answer, start = None, time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    jaccard = np.nan
    if read_members and planted:
        found = read_members(answer)
        best = [max((len(a & b) / len(a | b) for a in found), default=0) for b in planted]
        jaccard = np.mean(best)
    print("DONE", np.median(seconds), peak_gib(), jaccard, flush=True)


def measure(label, data, *, limit=3600, environment=(), against=None, **case):
    """Run one row and print it; return its seconds."""
    case = json.dumps({"data": data, **case})
    process = subprocess.Popen(
        [sys.executable, "-W", "ignore", __file__, "--work", case],
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, **dict(environment)},
    )
    timer, figures = threading.Timer(limit, process.terminate), None
    for line in process.stdout:
        if line.startswith("START"):
            timer.start()
        elif line.startswith("DONE"):
            figures = [float(word) for word in line.split()[1:]]
    timed_out = timer.finished.is_set()
    timer.cancel()
    process.wait()
    if figures is None:
        ratio = f"over {limit / against:.0f}" if timed_out and against else ""
        row(label, f"stopped at {limit:g}" if timed_out else "failed", "", "", ratio)
        return np.nan
    seconds, memory, jaccard = figures
    overlap = "" if np.isnan(jaccard) else f"{jaccard:.2f}"
    ratio = f"{seconds / against:.1f}" if against else ""
    row(label, f"{seconds:.3g}", f"{memory:.2f}", overlap, ratio)
    return seconds


def against_peers(given):
    header("Standard workload", "Method", *COLUMNS, "Time over ours")
    with simulated() as data:
        base = measure("detect_motifs, whole call", data, repeats=7)
        for label, name in PEERS.items():
            repeats = 3 if name == "nmfd" else 1
            measure(label, data, contender=name, repeats=repeats, limit=given.limit, against=base)


def against_release(given):
    header(f"Beside {RELEASE}", "Recording", *COLUMNS, "Time over ours")
    cases = {name: simulated(name) for name in ("standard", "rich", "wide")}
    for name in ("phy-neuropixels", PLACE_CELLS) if given.folder else ():
        cases[name] = stored(read(given.folder, name))
    with release() as old:
        for name, case in cases.items():
            with case as data:
                repeats = {"standard": 7, "wide": 1}.get(name, 3)
                base = measure(name, data, repeats=repeats)
                measure(f"{name}, {RELEASE}", data, repeats=repeats, environment=old, against=base)


def probe(_):
    header("Probe workload", "Job", *COLUMNS, "Time over binning")
    with simulated("probe") as data:
        base = measure("Elephant's binning alone", data, contender="binning")
        measure("detect_motifs, whole call", data, against=base)
        measure("From NWB to all outputs, one thread", data, contender="whole_job")


def scan(_):
    header("With no scale given", "Call", *COLUMNS, "Time over one scale")
    for workload, repeats in ("standard", 7), ("probe", 3):
        with simulated(workload) as data:
            base = measure(f"{workload}, 10 ms and 250 ms", data, repeats=repeats)
            measure(f"{workload}, scan", data, contender="scan", repeats=repeats, against=base)


def growth(_):
    header("Growth", "Size", *COLUMNS, "Time over the first")
    with simulated("rich") as data:
        base = measure("rich, 20 min", data)
    with simulated("rich", duration=200 * pq.min) as data:
        measure("rich, 200 min", data, repeats=1, against=base)
    with simulated("wide", n_units=10_000) as data:
        measure("10,000 units, 10 min, spikes", data, repeats=1)
        measure("10,000 units, 10 min, a 30 Hz signal", data, contender="signal", repeats=1)


def start_up(_):
    header("Start-up", "Job", *COLUMNS, "")
    with tempfile.TemporaryDirectory() as cache, simulated() as data:
        fresh = {"environment": {"NUMBA_CACHE_DIR": cache}, "repeats": 1, "warm": False}
        measure("First call ever, compiling", data, **fresh)
        measure("First call of a later process", data, **fresh)
    for arguments in (["-c", "import elephant_scc"], ["-m", "elephant_scc", "--help"]):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        row(f"python {' '.join(arguments)}", f"{time.perf_counter() - start:.2f}", "", "", "")


def main():
    tables = against_peers, against_release, probe, scan, growth, start_up
    tables = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="the folder of public recordings")
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--limit", type=float, default=60, help="seconds a peer may take")
    parser.add_argument("--work", type=json.loads, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.work:
        return work(**given.work)
    for name in given.only:
        tables[name](given)


if __name__ == "__main__":
    main()
