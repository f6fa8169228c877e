"""
A rat's runs, from spikes alone
===============================

Recover the runs along a track without the animal's position, and then check them against it.

The recording is from area CA1 of the rat Achilles, by the Buzsáki lab; the arrays were converted
from the repository kismarci/decoder on GitHub. The file holds ``times`` (s) and ``unit`` for each
spike, ``runs_up`` (a start and a stop for each run) and ``ratemap_up`` (unit x position).

The default call finds the runs, which take 4 to 19 s, beside faster patterns of the same cells.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import spearmanr

import elephant_scc as scc

path = Path(os.environ.get("SCC_DATA_DIR", "."), "place-cells", "achilles.npz")
result = scc.detect_motifs(path, seed=0)
print(result)

# %%
# Compare the largest motif with the runs, and its order with that of the place fields.

with np.load(path) as arrays:
    runs, place_fields = arrays["runs_up"], arrays["ratemap_up"].argmax(axis=1)

largest = int(np.argmax([train.annotations["members"].size for train in result.activations]))
activations = result.activations[largest]
lags = activations.annotations["member_lags"].rescale("s")
places = place_fields[activations.annotations["member_ids"]]
middles = (activations.times + np.median(lags)).rescale("s").magnitude[:, None]
hits = (middles >= runs[:, 0]) & (middles <= runs[:, 1])  # Activations x runs.
agreement = spearmanr(lags.magnitude, places).statistic
print(f"Motif {largest} meets {hits.any(axis=0).sum()} of {len(runs)} runs.")
print(f"{hits.any(axis=1).sum()} of its {len(hits)} activations fall on a run.")
print(f"Its firing order follows the place fields at a Spearman correlation of {agreement:.2f}.")

figure, (raster, order) = plt.subplots(
    1, 2, figsize=(12, 6), width_ratios=[3, 1], layout="constrained"
)
scc.plotting.plot_raster(result, largest, ax=raster)
window = raster.get_xlim()
for start, stop in runs:
    raster.axvspan(start, stop, color="gold", alpha=0.2, linewidth=0, zorder=-2)
raster.set_xlim(window)
raster.set_title("Shaded: runs, which the search never saw", loc="left")
order.plot(places, lags.magnitude, "o", markersize=4)
order.set(xlabel="place field (position bin)", ylabel="lag in the motif (s)", box_aspect=1)
plt.show()

# sphinx_gallery_start_ignore
assert hits.any(axis=0).mean() > 0.8
assert agreement > 0.8
# sphinx_gallery_end_ignore
