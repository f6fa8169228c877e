"""Draw the README's picture from a simulated recording.

python docs/images/make_overview.py
"""

from pathlib import Path

import quantities as pq
from matplotlib.figure import Figure

import elephant_scc as scc

simulation = scc.evaluation.simulate(seed=0, n_units=40, n_motifs=3, n_shared=0, participation=0.9)
result = scc.detect_motifs(simulation.spiketrains, 10 * pq.ms, 200 * pq.ms, seed=0)

figure = Figure(figsize=(11, 6.2), layout="constrained")
rasters, motifs = figure.subfigures(2, height_ratios=[2, 1])
before, after = rasters.subplots(1, 2)
scc.plotting.plot_raster(result, ax=after)
start, stop = after.get_xlim() * pq.s
scc.plotting.plot_raster(result, motifs=[], t_start=start, t_stop=stop, ax=before)
scc.plotting.plot_motifs(result, axes=motifs.subplots(1, len(result.motifs)))
before.set_title("Spike trains go in", loc="left", size=13, weight="bold")
after.set_title("The same spikes, sorted by the motifs found", loc="left", size=13, weight="bold")
figure.savefig(Path(__file__).with_name("overview.png"), dpi=130)
