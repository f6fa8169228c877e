"""Find hippocampal replay from spikes alone: learn the runs, then look for them in the bursts.

    python examples/place_cell_replay.py achilles.npz --out replay

The recording is from area CA1 of the rat Achilles, by the Buzsáki lab; the arrays were converted
from the repository kismarci/decoder on GitHub. Only `times` (s) and `unit` are read: neither the
position nor the times of the runs play any part.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import neo
import numpy as np
import quantities as pq

import elephant_scc as scc

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="achilles.npz")
parser.add_argument("--out", type=Path, default=Path("replay"), help="folder for the pictures")
arguments = parser.parse_args()
arguments.out.mkdir(parents=True, exist_ok=True)

with np.load(arguments.path) as arrays:
    times, unit = arrays["times"], arrays["unit"]
spiketrains = [
    neo.SpikeTrain(times[unit == one], units="s", t_start=times.min(), t_stop=times.max())
    for one in np.unique(unit)
]

# Learning on one half and testing on the other keeps the evidence independent.
middle = (times.min() + times.max()) / 2 * pq.s
result = scc.detect_motifs(spiketrains, 200 * pq.ms, 6 * pq.s, t_stop=middle, seed=0)
print(result, end="\n\n")

replay = result.replay(spiketrains, t_start=middle, seed=0)
print(replay)
replay.report(arguments.out / "report.html")
figure = replay.plot()[0].figure
figure.savefig(arguments.out / "replay.png", dpi=120)
plt.close(figure)
