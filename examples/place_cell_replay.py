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
# Some events pass by chance. Compare the column "pass" with the column "pass, shuffled".

replay = result.replay(spiketrains, t_start=middle, seed=0)
print(replay)
replay.plot()
plt.show()

# sphinx_gallery_start_ignore
best = replay.to_dataframe("motifs").sort_values("share").iloc[-1]
assert best.significant
assert best.share > 0.15
assert best.false_rate < 0.07
# sphinx_gallery_end_ignore
