"""Two threads against one in the default call, beside what two cores can give at all.

The ways take turns, so that a slow minute hits them alike. Two processes that each make a call
of their own never wait for one another: no use of two threads can expect to gain more.
"""

import argparse
import hashlib
import multiprocessing
import os
import time
from functools import cache
from pathlib import Path

import numpy as np
from common import detect, header, row
from speed import JOBS, SEED


@cache
def recording(name):
    return JOBS[name].generate(SEED).data


def call(n_jobs, name):
    """A digest of the result."""
    result, digest = detect(recording(name), None, None, n_jobs=n_jobs), hashlib.sha256()
    for found in (*result.motifs, *result.activations):
        digest.update(found.magnitude.tobytes() + repr(found.annotations).encode())
    return digest.hexdigest()


def stolen():
    """Seconds for which this virtual machine's cores have waited for their host. Linux only."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else np.nan


def timed(work):
    """Seconds a call, the cores that this process kept busy, those stolen, and the digests."""
    start, used, lost = time.perf_counter(), time.process_time(), stolen()
    digests = work()
    seconds = time.perf_counter() - start
    busy, waiting = (time.process_time() - used) / seconds, (stolen() - lost) / seconds
    return seconds / len(digests), busy, waiting, digests


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", nargs="?", default="probe", choices=JOBS, help="as in speed.py")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    n_rounds, name = arguments.rounds, arguments.job
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        ways = {
            "One thread": lambda: [call(1, name)],
            "Two threads": lambda: [call(2, name)],
            "Two processes, a call each": lambda: pool.starmap(call, [(1, name)] * 2, chunksize=1),
        }
        rounds = [[timed(work) for work in ways.values()] for _ in range(1 + n_rounds)][1:]
    if len({digest for one in rounds for *_, digests in one for digest in digests}) > 1:
        raise SystemExit("The results differ.")
    seconds, *cores = np.transpose([[figures[:3] for figures in one] for one in rounds])
    columns = "Seconds a call", "Gain", "Its quartiles", "Cores kept busy", "Cores stolen"
    header(f"Threads on {name}: medians of {n_rounds} rounds, all with one result", "Way", *columns)
    for way, own, busy, lost in zip(ways, seconds, *np.median(cores, axis=2), strict=True):
        low, gain, high = np.percentile(seconds[0] / own, [25, 50, 75])
        shares = f"{busy:.2f}" if "thread" in way else "", f"{lost:.2f}"
        row(way, f"{np.median(own):.2f}", f"{gain:.2f}", f"{low:.2f} to {high:.2f}", *shares)


if __name__ == "__main__":
    main()
