"""Time, peak memory and recovery, side by side with the peers (Linux; the `peers` extra).

Every row is a process of its own with all the cores. Its memory includes the simulated spikes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import quantities as pq
from common import header, row

from elephant_scc.evaluation import simulate

PEERS = {"NMFD, bare fit": "nmfd", "seqnmf": "seqnmf", "SPADE": "spade", "CAD": "cad"}
COLUMNS = "Seconds", "Peak GiB", "Member Jaccard"


def work(contender, workload="standard", sizes=None, repeats=5, **settings):
    """Inside the row's process: say when the clock starts, then print the figures."""
    import peers

    sizes = dict(sizes or {})
    if "duration" in sizes:
        sizes["duration"] *= pq.s
    simulation = simulate(workload, seed=1000, **sizes)
    call, read_members = getattr(peers, contender)(simulation.spiketrains, **settings)
    if contender == "ours" and repeats > 1:  # Loads the compiled kernels.
        peers.ours(simulate(seed=0).spiketrains)[0]()
    print("START", flush=True)
    seconds = []
    for _ in range(repeats):
        answer, start = None, time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    jaccard = np.nan
    if read_members:
        found, planted = read_members(answer), [set(m.members.tolist()) for m in simulation.motifs]
        best = [max((len(a & b) / len(a | b) for a in found), default=0) for b in planted]
        jaccard = np.mean(best)
    print("DONE", np.median(seconds), jaccard, flush=True)


def measure(label, *, limit=3600, environment=None, against=None, **case):
    """Run one row and print it; return its seconds."""
    command = [sys.executable, "-W", "ignore", __file__, "--work", json.dumps(case)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
    timer, figures = threading.Timer(limit, process.terminate), None
    for line in process.stdout:
        if line.startswith("START"):
            timer.start()
        elif line.startswith("DONE"):
            figures = [float(word) for word in line.split()[1:]]
    timed_out = timer.finished.is_set()
    timer.cancel()
    memory = f"{os.wait4(process.pid, 0)[2].ru_maxrss / 2**20:.2f}"
    if figures is None and not timed_out:
        row(label, "failed", memory, "", "")
        return np.nan
    seconds, jaccard = figures or (limit, np.nan)
    ratio = f"{'' if figures else 'over '}{seconds / against:.2f}" if against else ""
    shown = f"{seconds:.2f}" if figures else f"stopped at {limit:g}"
    row(label, shown, memory, "" if np.isnan(jaccard) else f"{jaccard:.2f}", ratio)
    return seconds


def against_peers(limit):
    header("Standard workload", "Method", *COLUMNS, "Time over ours")
    base = measure("detect_motifs, whole call", contender="ours")
    for label, name in PEERS.items():
        measure(
            label, contender=name, repeats=3 if name == "nmfd" else 1, limit=limit, against=base
        )


def probe(_):
    header("Probe workload", "Job", *COLUMNS, "Time over binning")
    case = {"workload": "probe", "repeats": 3}
    base = measure("Elephant's binning alone", contender="binning", **case)
    measure("detect_motifs, whole call", contender="ours", against=base, **case)
    measure("From NWB to all outputs, one thread", contender="whole_job", **case)
    fine = {**case, "repeats": 1, "bin_ms": 1, "length_ms": 50}
    measure("1 ms bins, 50 ms motif", contender="ours", **fine)


def threads(_):
    subprocess.run([sys.executable, Path(__file__).with_name("threads.py")], check=True)


def growth(_):
    header("Growth from the standard workload", "Size", *COLUMNS, "Time over standard")
    base = measure("100 units, 10 min", contender="ours")
    measure("100 units, 100 min", contender="ours", sizes={"duration": 6000}, against=base)
    for n_units in (300, 1000):
        sizes = {"n_units": n_units}
        measure(f"{n_units} units, 10 min", contender="ours", sizes=sizes, against=base)


def start_up(_):
    header("Start-up", "Job", *COLUMNS, "")
    with tempfile.TemporaryDirectory() as cache:
        fresh = {"environment": {**os.environ, "NUMBA_CACHE_DIR": cache}, "repeats": 1}
        measure("First call ever, compiling", contender="ours", **fresh)
        measure("First call of a later process", contender="ours", **fresh)
    for arguments in (["-c", "import elephant_scc"], ["-m", "elephant_scc", "--help"]):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        row(f"python {' '.join(arguments)}", f"{time.perf_counter() - start:.2f}", "", "", "")


def main():
    tables = {table.__name__: table for table in (against_peers, probe, threads, growth, start_up)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--limit", type=float, default=60, help="seconds a peer may take")
    parser.add_argument("--work", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        return work(**arguments.work)
    for name in arguments.only:
        tables[name](arguments.limit)


if __name__ == "__main__":
    main()
