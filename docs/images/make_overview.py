"""Draw the README's picture: rat CA1 on a linear track (Buzsáki lab, session ec013.626).

SCC_DATA_DIR=... python docs/images/make_overview.py
"""

import os
from pathlib import Path

import neo
import numpy as np
import quantities as pq
from matplotlib.figure import Figure

import elephant_scc as scc

session = np.load(Path(os.environ["SCC_DATA_DIR"], "shuttle", "ca1.npz"))
times, units = session["times"], session["unit"]
limits = {"t_start": times.min(), "t_stop": times.max()}
trains = [neo.SpikeTrain(times[units == unit], units="s", **limits) for unit in np.unique(units)]
result = scc.detect_motifs(trains, seed=0)
slow = [k for k, motif in enumerate(result.ensembles.motifs) if motif.duration > 1 * pq.s]
runs = result.ensembles[slow[:2]]

figure = Figure(figsize=(11, 5.6), layout="constrained")
axes = figure.subplot_mosaic([["before", "after"], [".", "track"]], height_ratios=[6, 1])
scc.plotting.plot_raster(runs, other_units=False, ax=axes["after"])
start, stop = axes["after"].get_xlim()
scc.plotting.plot_raster(runs, [], t_start=start * pq.s, t_stop=stop * pq.s, ax=axes["before"])
axes["track"].plot(session["position_time"], session["position"], color="#333333")
axes["track"].set(xlim=(start, stop), xticks=[], yticks=[], frame_on=False)
titles = {
    "before": f"{len(trains)} units of rat CA1 go in",
    "after": "The same spikes, sorted by the sequences found",
    "track": "The rat's place, which the search never saw",
}
for name, title in titles.items():
    axes[name].set_title(title, loc="left", size=12, weight="bold")
figure.savefig(Path(__file__).with_name("overview.png"), dpi=130)
