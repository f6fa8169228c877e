"""Time `relate` for 30 bursty motifs and 100 variables over an hour."""

import time

import neo
import numpy as np
import quantities as pq
from workloads.activations import on_one_clock, result_of
from workloads.relations import epochs, in_bursts

HOUR = 3600


def variable(rng, index):
    """In turn: 100 to 3,000 events, 600 labelled trials, and a random walk at 50 Hz."""
    if index % 3 == 0:
        return rng.uniform(0, HOUR, rng.choice([100, 500, 3000])) * pq.s
    if index % 3 == 1:
        return epochs(np.arange(600) * 6.0, 5.0, rng.integers(0, 6, 600))
    walk = np.cumsum(rng.normal(size=(50 * HOUR, 1 + index % 2)), axis=0)
    return neo.AnalogSignal(walk, units="cm", sampling_rate=50 * pq.Hz)


def main():
    rng, whole = np.random.default_rng(0), np.array([[0.0, HOUR]])
    to = {index: variable(rng, index) for index in range(100)}
    tied = to[0].magnitude[:100] + 0.2
    motifs = [np.r_[tied, in_bursts(rng, rng.uniform(0, HOUR, 300), 3, 1.0)] for _ in range(30)]
    result = result_of([on_one_clock(times, whole) for times in motifs], whole)
    wall, cpu = time.perf_counter(), time.process_time()
    table = result.relate(to, progress=False).to_dataframe()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{len(table):,} rows, {table['significant'].sum()} ties: {wall:.1f} s, {cpu:.1f} CPU-s")


if __name__ == "__main__":
    main()
