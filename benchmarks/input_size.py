"""The time and memory that binning 10,000 units over 10 minutes takes, each case in a new process.

Memory is the growth of the process's peak resident size, as Linux reports it.
"""

import resource
import subprocess
import sys
import time

import elephant.conversion  # noqa: F401  Its import is not to be timed.
import neo
import numpy as np
import quantities as pq

from elephant_scc.preprocessing import as_recording

N_UNITS, SECONDS = 10_000, 600


def trains(rng):
    times = (np.sort(rng.uniform(0, SECONDS, 5 * SECONDS)) for _ in range(N_UNITS))
    return [neo.SpikeTrain(own, SECONDS, "s") for own in times], 10 * pq.ms


def signal(rng, share):
    values = rng.random((30 * SECONDS, N_UNITS), dtype=np.float32)
    for frame in values:
        frame[frame > share] = 0
    return neo.AnalogSignal(values, units="", sampling_rate=30 * pq.Hz), None


CASES = {
    "Spike trains at 5 Hz, in bins of 10 ms": trains,
    "A 30 Hz signal, 5 % of it above zero": lambda rng: signal(rng, 0.05),
    "A 30 Hz signal, all of it above zero": lambda rng: signal(rng, 1),
}


def measure(name):
    data, bin_size = CASES[name](np.random.default_rng(0))
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    counts = as_recording(data, bin_size).counts
    seconds = time.process_time() - start
    peak = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024
    kept = counts.data.nbytes + counts.indices.nbytes
    print(f"| {name} | {seconds:.1f} s | {peak / 1e9:.2f} GB | {kept / 1e9:.2f} GB |")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1])
    else:
        for case in CASES:
            subprocess.run([sys.executable, __file__, case], check=True)
