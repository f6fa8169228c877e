"""Time and peak memory, beside binning as the floor, the peers and an earlier commit (Linux).

Every timing is a process of its own with all the cores. The versions take turns, so that a slow
minute hits them alike. SCC_DATA_DIR names the folder of public recordings, and the peers need the
`peers` extra.
"""

import argparse
import gc
import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import neo
import numpy as np
import peers
import quantities as pq
from board.sources import ROOT, source_at
from common import header, row
from workloads.generators import simulated
from workloads.planted import rich_hour
from workloads.real import t_maze
from workloads.recordings import recording
from workloads.scores import jaccard

SEED = 1000


@dataclass(frozen=True)
class Job:
    generate: Callable
    contender: str = "default_call"
    """A function of `peers`."""
    rounds: int = 3
    compiling: bool = False
    """Whether the process starts with no compiled kernel."""
    first_call: bool = False
    """Whether loading the kernels is timed too."""


standard, ten_thousand = simulated(), simulated("wide", n_units=10_000)
JOBS = {
    "neuropixels": Job(recording("neuropixels")),
    "place_cells": Job(recording("place_cells")),
    "t_maze": Job(lambda seed: t_maze("day19")),
    "standard": Job(standard),
    "standard_100min": Job(simulated(duration=100 * pq.min), rounds=1),
    "probe": Job(simulated("probe"), rounds=1),
    "rich_6min": Job(simulated("rich", "gain", duration=6 * pq.min), rounds=1),
    "rich_hour": Job(rich_hour, rounds=1),
    "units_2000": Job(simulated("wide", n_units=2000), rounds=1),
    "units_4000": Job(simulated("wide"), rounds=1),
    "standard_one_scale": Job(standard, "one_scale", rounds=5),
    "probe_one_scale": Job(simulated("probe"), "one_scale"),
    "wide_one_scale": Job(simulated("wide"), "one_scale"),
    "units_10000_one_scale": Job(ten_thousand, "one_scale", rounds=1),
    "units_10000_signal": Job(ten_thousand, "signal", rounds=1),
    "probe_nwb_to_outputs": Job(simulated("probe"), "whole_job", rounds=1),
    "first_call_ever": Job(standard, "one_scale", rounds=1, compiling=True, first_call=True),
    "first_call_later": Job(standard, "one_scale", first_call=True),
    "peer_nmfd": Job(standard, "nmfd"),
    "peer_seqnmf": Job(standard, "seqnmf", rounds=1),
    "peer_spade": Job(standard, "spade", rounds=1),
    "peer_cad": Job(standard, "cad", rounds=1),
}
OURS = "default_call", "one_scale", "signal", "whole_job"
RATIOS = [  # The time of one job over that of another, and its target.
    ("standard_100min", "standard", "at most 10"),
    ("rich_hour", "rich_6min", "at most 10"),
    ("units_4000", "units_2000", "at most 3"),
    ("peer_nmfd", "standard_one_scale", "at least 15"),
]
COMMANDS = {"import": ["-c", "import elephant_scc"], "help": ["-m", "elephant_scc", "--help"]}


def store(case, path):
    """The spikes as plain arrays, from which a process of either version can make its trains."""
    times = [train.rescale("s").magnitude for train in case.data]
    ends = [float(end.rescale("s")) for end in (case.data[0].t_start, case.data[0].t_stop)]
    path.write_bytes(pickle.dumps((times, ends, case.members)))


def peak_gib():
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**20


def work(data, contender, warm):
    """Inside a timing's process: say when the clock starts, then print the figures."""
    times, (start, stop), planted = pickle.loads(Path(data).read_bytes())
    trains = [neo.SpikeTrain(one, units="s", t_start=start, t_stop=stop) for one in times]
    call, read_members = getattr(peers, contender)(trains)
    if warm:  # Loads the kernels.
        peers.default_call(simulated("quiet")(0).data)[0]()
    gc.collect()  # Else the call may be charged 0.15 s for sweeping up after the imports.
    print("START", flush=True)
    start = time.perf_counter()
    answer = call()
    seconds, overlap = time.perf_counter() - start, np.nan
    if read_members and planted:
        found = read_members(answer)
        overlap = np.mean([max((jaccard(a, b) for a in found), default=0) for b in planted])
    print("DONE", seconds, peak_gib(), overlap, flush=True)


def measure(job, data, source, limit):
    """Seconds, peak GiB and Jaccard. The seconds are infinite past the limit, NaN on failure."""
    warm = job.contender in OURS and not job.first_call
    task = json.dumps({"data": str(data), "contender": job.contender, "warm": warm})
    with tempfile.TemporaryDirectory() as empty:
        variables = {**os.environ, "PYTHONPATH": str(source)}
        variables.update({"NUMBA_CACHE_DIR": empty} if job.compiling else {})
        command = [sys.executable, "-W", "ignore", __file__, "--work", task]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as process:
            timer, figures = threading.Timer(limit, process.terminate), None
            timer.daemon = True
            for line in process.stdout:
                if line.startswith("START"):
                    timer.start()
                elif line.startswith("DONE"):
                    figures = [float(word) for word in line.split()[1:]]
            timed_out = timer.finished.is_set()
            timer.cancel()
    return figures or [np.inf if timed_out else np.nan, np.nan, np.nan]


def text(value, form=".3g"):
    return "" if np.isnan(value) else format(value, form)


def time_job(name, sources, given):
    """Print a job's row, and give each version's median seconds. A peer has one version."""
    job = JOBS[name]
    is_ours = job.contender in OURS
    limit, versions = (3600, sources) if is_ours else (given.limit, sources[:1])
    with tempfile.TemporaryDirectory() as folder:
        store(job.generate(SEED), data := Path(folder, "spikes"))
        floor = measure(Job(None, "binning"), data, ROOT, limit)[0]
        rounds = [
            [measure(job, data, source, limit) for source in versions]
            for _ in range(given.rounds or job.rounds)
        ]
    medians, cells = np.median(rounds, axis=0), []
    for seconds, memory, overlap in medians:
        taken = f"stopped at {limit:g}" if np.isinf(seconds) else text(seconds) or "failed"
        cells += [taken, text(memory, ".2f"), text(overlap, ".2f")]
    if given.against:
        cells += [text(medians[1, 0] / medians[0, 0], ".2f")] if is_ours else [""] * 4
    row(name, text(floor, ".2g"), *cells)
    return medians[:, 0]


def time_command(name, sources):
    cells, seconds = [], []
    for source in sources:
        start = time.perf_counter()
        subprocess.check_output([sys.executable, *COMMANDS[name]], cwd=source)
        seconds.append(time.perf_counter() - start)
        cells += [f"{seconds[-1]:.2f}", "", ""]
    row(name, "", *cells, *[f"{old / seconds[0]:.2f}" for old in seconds[1:]])


def main():
    names = [*JOBS, *COMMANDS]
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Jobs: {', '.join(names)}.")
    parser.add_argument("--against", metavar="COMMIT", help="time it too, in turn")
    parser.add_argument("--only", nargs="+", default=["*"], help="jobs, or patterns like 'peer_*'")
    parser.add_argument("--rounds", type=int, help="timings of each job; their median is shown")
    parser.add_argument("--limit", type=float, default=60, help="seconds that a peer may take")
    parser.add_argument("--work", type=json.loads, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.work:
        return work(**given.work)
    for pattern in given.only:
        if not any(fnmatch(name, pattern) for name in names):
            parser.error(f"No job matches {pattern!r}; --help lists them.")
    try:
        sources = [ROOT, source_at(given.against)] if given.against else [ROOT]
    except ValueError as error:
        parser.error(str(error))
    columns, seconds = ["Seconds", "Peak GiB", "Jaccard"], {}
    if given.against:
        columns += [f"{column}, {given.against}" for column in columns] + ["Times as fast"]
    header("Whole calls", "Job", "Binning, seconds", *columns)
    for name in (name for name in names if any(fnmatch(name, one) for one in given.only)):
        if name in COMMANDS:
            time_command(name, sources)
            continue
        try:
            seconds[name] = time_job(name, sources, given)
        except FileNotFoundError as error:
            row(name, error, *[""] * len(columns))
    if ratios := [one for one in RATIOS if seconds.keys() >= set(one[:2])]:
        header("Ratios of times", "Jobs", "Target", "Ratio", *filter(None, [given.against]))
        for one, other, target in ratios:
            row(f"{one} over {other}", target, *map(text, seconds[one] / seconds[other]))


if __name__ == "__main__":
    main()
