"""Recover a rat's runs along a track from its spikes alone, then check against its position.

    python examples/place_cells.py achilles.npz --out place_cells

The recording is from area CA1 of the rat Achilles, by the Buzsáki lab; the arrays were converted
from the repository kismarci/decoder on GitHub. The file holds `times` (s) and `unit` for each
spike, `runs_up` (a start and a stop for each run) and `ratemap_up` (unit x position).
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import neo
import numpy as np
import quantities as pq
from scipy.stats import spearmanr

import elephant_scc as scc

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="achilles.npz")
parser.add_argument("--out", type=Path, default=Path("place_cells"), help="folder for the pictures")
arguments = parser.parse_args()
arguments.out.mkdir(parents=True, exist_ok=True)

with np.load(arguments.path) as arrays:
    times, unit, runs = arrays["times"], arrays["unit"], arrays["runs_up"]
    place_fields = arrays["ratemap_up"].argmax(axis=1)
spiketrains = [
    neo.SpikeTrain(times[unit == one], units="s", t_start=times.min(), t_stop=times.max())
    for one in range(len(place_fields))
]

# A run takes about 5 s. The search sees neither the runs nor the position.
result = scc.detect_motifs(spiketrains, bin_size=200 * pq.ms, motif_length=6 * pq.s, seed=0)
print(result, end="\n\n")
result.report(arguments.out / "report.html")
if not result.motifs:
    raise SystemExit("There is no motif to compare with the runs.")


def on_runs(activations):
    """Activations x runs: whether the middle of the sequence falls within the run."""
    middles = (activations.times + np.median(activations.annotations["member_lags"])).rescale("s")
    return (middles.magnitude[:, None] >= runs[:, 0]) & (middles.magnitude[:, None] <= runs[:, 1])


best = int(np.argmax([on_runs(one).any(axis=0).sum() for one in result.activations]))
hits, annotations = on_runs(result.activations[best]), result.motifs[best].annotations
lags, places = annotations["member_lags"].rescale("s"), place_fields[annotations["members"]]
agreement = spearmanr(lags.magnitude, places).statistic
print(f"Motif {best} meets {hits.any(axis=0).sum()} of {len(runs)} runs.")
print(f"{hits.any(axis=1).sum()} of its {len(hits)} activations fall on a run.")
print(f"Its firing order follows the place fields at a Spearman correlation of {agreement:.2f}.")

figure, (raster, order) = plt.subplots(
    1, 2, figsize=(12, 6), width_ratios=[3, 1], layout="constrained"
)
scc.plotting.plot_raster(result, best, ax=raster)
window = raster.get_xlim()
for start, stop in runs:
    raster.axvspan(start, stop, color="gold", alpha=0.2, linewidth=0, zorder=-2)
raster.set_xlim(window)
raster.set_title("Shaded: runs, which the search never saw", loc="left")
order.plot(places, lags.magnitude, "o", markersize=4)
order.set(xlabel="place field (position bin)", ylabel="lag in the motif (s)", box_aspect=1)
figure.savefig(arguments.out / "runs.png", dpi=150)
plt.close(figure)
