"""Find the sequences of a singing zebra finch, and pass their activations to Elephant.

    python examples/songbird_with_elephant.py songbird_spikes.txt --out songbird

The recording is from area HVC, by Mackevicius et al. (eLife 2019). The file is in the
repository lindermanlab/PPSeq.jl on GitHub, under the MIT licence.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import quantities as pq
from elephant.kernels import GaussianKernel
from elephant.statistics import cv, instantaneous_rate, isi, mean_firing_rate

import elephant_scc as scc

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="songbird_spikes.txt")
parser.add_argument("--out", type=Path, default=Path("songbird"), help="folder for the pictures")
arguments = parser.parse_args()
arguments.out.mkdir(parents=True, exist_ok=True)

# The events were read from a film of 30 frames a second, so a frame is the natural bin.
spiketrains = scc.read_spiketrains(arguments.path)
result = scc.detect_motifs(spiketrains, bin_size=pq.s / 30, motif_length=1 * pq.s, seed=0)
print(result, end="\n\n")
result.report(arguments.out / "report.html")

figure, (raster, rates) = plt.subplots(
    2, figsize=(10, 7.5), height_ratios=[4, 1], sharex=True, layout="constrained"
)
scc.plotting.plot_raster(result, ax=raster).set_xlabel("")

# Activations are spike trains, so Elephant takes them as they are.
for activations in result.activations:
    intervals = isi(activations)
    print(
        f"{activations.name}: {float(mean_firing_rate(activations)):.2f} Hz, median interval "
        f"{float(np.median(intervals)):.2f} s, coefficient of variation {cv(intervals):.2f}"
    )
    rate = instantaneous_rate(activations, 50 * pq.ms, GaussianKernel(0.5 * pq.s))
    rates.plot(rate.times.rescale("s").magnitude, rate.magnitude, label=activations.name)

rates.set(xlabel="time (s)", ylabel="activations (Hz)")
rates.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
figure.savefig(arguments.out / "sequences.png", dpi=150)
plt.close(figure)
