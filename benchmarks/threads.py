"""Two threads against one on the probe, beside what two cores of this machine can give at all.

The ways take turns, so that a slow minute hits them alike. Two processes that each make a call
of their own never wait for one another: no use of two threads can expect to gain more.
"""

import argparse
import hashlib
import multiprocessing
import time
from functools import cache

import numpy as np
from common import detect, header, row

from elephant_scc.evaluation import simulate


@cache
def probe(seed):
    return simulate("probe", seed=seed).spiketrains


def call(n_jobs, seed):
    """A digest of the result."""
    result, digest = detect(probe(seed), seed=0, n_jobs=n_jobs), hashlib.sha256()
    for found in (*result.motifs, *result.activations):
        digest.update(found.magnitude.tobytes() + repr(found.annotations).encode())
    return digest.hexdigest()


def timed(work):
    """Seconds a call, the cores that this process kept busy, and the calls' digests."""
    start, used = time.perf_counter(), time.process_time()
    digests = work()
    seconds = time.perf_counter() - start
    return seconds / len(digests), (time.process_time() - used) / seconds, digests


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--seed", type=int, default=1000, help="of the simulated recording")
    arguments = parser.parse_args()
    n_rounds, seed = arguments.rounds, arguments.seed
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        ways = {
            "One thread": lambda: [call(1, seed)],
            "Two threads": lambda: [call(2, seed)],
            "Two processes, a call each": lambda: pool.starmap(call, [(1, seed)] * 2, chunksize=1),
        }
        rounds = [[timed(work) for work in ways.values()] for _ in range(1 + n_rounds)][1:]
    if len({digest for one in rounds for *_, digests in one for digest in digests}) > 1:
        raise SystemExit("The results differ.")
    seconds, busy = np.transpose([[figures[:2] for figures in one] for one in rounds])
    columns = "Seconds a call", "Gain", "Its quartiles", "Cores kept busy"
    header(
        f"Threads on the probe: medians of {n_rounds} rounds, all with one result", "Way", *columns
    )
    for way, own, cores in zip(ways, seconds, np.median(busy, axis=1), strict=True):
        low, gain, high = np.percentile(seconds[0] / own, [25, 50, 75])
        cores = f"{cores:.2f}" if "thread" in way else ""
        row(way, f"{np.median(own):.2f}", f"{gain:.2f}", f"{low:.2f} to {high:.2f}", cores)


if __name__ == "__main__":
    main()
