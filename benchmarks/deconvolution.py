"""The time and memory of deconvolving an hour of fluorescence at 30 Hz."""

import argparse
import time
import tracemalloc

import neo
import numpy as np
import quantities as pq
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from elephant_scc.core.workers import Workers
from elephant_scc.preprocessing.load import read_request
from elephant_scc.preprocessing.request import make_request

RATE, N_FRAMES = 30, 108_000


def simulate(n_cells):
    """As the workload `noisy`, with no motif. Frames x cells, in float32."""
    rng, traces = np.random.default_rng(0), np.empty((N_FRAMES, n_cells), np.float32)
    neuropil = gaussian_filter1d(rng.normal(size=N_FRAMES), 2 * RATE)
    neuropil *= 0.3 / neuropil.std()
    for cell in range(n_cells):
        spikes = rng.random(N_FRAMES) < 0.15 * rng.lognormal(0, 0.7) / RATE
        factor = np.exp(-1 / RATE / rng.uniform(0.4, 1.2))
        traces[:, cell] = lfilter([1], [1, -factor], spikes) + rng.normal(neuropil, 0.2)
    return neo.AnalogSignal(traces, units="", sampling_rate=RATE * pq.Hz)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    signal = simulate(arguments.cells)

    def deconvolve(part):
        with Workers(arguments.jobs) as workers:
            return read_request(part, make_request(), workers)

    deconvolve(signal[:3000, :20])  # Compiles.
    wall, cpu = time.perf_counter(), time.process_time()
    print(deconvolve(signal).reading)
    print(f"{time.perf_counter() - wall:.1f} s, and {time.process_time() - cpu:.1f} s of CPU")
    tracemalloc.start()  # Slows the work, so it gets a run of its own.
    deconvolve(signal)
    extra = tracemalloc.get_traced_memory()[1]
    print(f"{extra / 1e6:.0f} MB at most beside the signal's {signal.nbytes / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
