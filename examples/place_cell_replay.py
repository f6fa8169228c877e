"""
Replay in a real hippocampus
============================

Learn the runs of the :doc:`same rat <place_cells>` (Buzsáki lab), and look for them in its
population bursts. Neither the position nor the times of the runs play any part. We learn on the
first half of the recording and test on the second, so that the evidence is independent.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import quantities as pq

import elephant_scc as scc

path = Path(os.environ.get("SCC_DATA_DIR", "."), "place-cells", "achilles.npz")
spiketrains = scc.read_spiketrains(path)
middle = (spiketrains[0].t_start + spiketrains[0].t_stop) / 2
result = scc.detect_motifs(spiketrains, 200 * pq.ms, 6 * pq.s, t_stop=middle, seed=0)
print(result)

# %%
# The first two motifs are the runs, so only those are tested and corrected for. Some events pass by
# chance: compare the column "pass" with the column "pass, shuffled". The p-values are modest, since
# a sequence must also beat bursts that show a few places in no order, and this is only 16 minutes.

replay = result[:2].replay(spiketrains, t_start=middle, seed=0)
print(replay)
replay.plot()
plt.show()

# sphinx_gallery_start_ignore
runs = replay.to_dataframe("motifs")
best = runs.sort_values("share").iloc[-1]
assert best.significant
assert best.share > 0.15
assert runs.false_rate.max() < 0.07
# sphinx_gallery_end_ignore
