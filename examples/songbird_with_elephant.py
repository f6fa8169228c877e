"""
Songbird sequences, on to Elephant
==================================

Find the sequences of a singing zebra finch, and pass their activations to Elephant.

The recording is from area HVC, by Mackevicius et al. (eLife 2019). The file is in the repository
lindermanlab/PPSeq.jl on GitHub, under the MIT licence.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import quantities as pq
from elephant.kernels import GaussianKernel
from elephant.statistics import cv, instantaneous_rate, isi, mean_firing_rate

import elephant_scc as scc

path = Path(os.environ.get("SCC_DATA_DIR", "."), "songbird", "songbird_spikes.txt")
result = scc.detect_motifs(path, seed=0)
print(result)

# %%
# Activations are spike trains, so Elephant takes them as they are.

figure, (raster, rates) = plt.subplots(
    2, figsize=(10, 7.5), height_ratios=[4, 1], sharex=True, layout="constrained"
)
scc.plotting.plot_raster(result, ax=raster).set_xlabel("")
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
plt.show()

# sphinx_gallery_start_ignore
assert len(result.activations) >= 2
# sphinx_gallery_end_ignore
