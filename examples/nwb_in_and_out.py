"""
NWB in and out
==============

Find motifs in an NWB file, write them into a copy of it, and read them back. First we write a
file of 40 simulated units, among which are two motifs.
"""

import tempfile
from datetime import datetime, timezone
from pathlib import Path

import matplotlib.pyplot as plt
import pynwb
import quantities as pq

import elephant_scc as scc

folder = Path(tempfile.mkdtemp())
source, copy = folder / "session.nwb", folder / "with_motifs.nwb"

simulation = scc.evaluation.simulate(seed=0, n_units=40, n_motifs=2, duration=300 * pq.s)
session = pynwb.NWBFile("Simulated spike trains", "simulated", datetime.now(timezone.utc))
for train in simulation.spiketrains:
    session.add_unit(spike_times=train.rescale("s").magnitude)
with pynwb.NWBHDF5IO(source, "w") as io:
    io.write(session)

# %%
# Keywords such as ``select={"quality": "good"}`` or ``intervals="trials"`` narrow the search.
# ``to_nwb`` leaves the source as it is.

result = scc.detect_motifs(source, seed=0)
result.to_nwb(source, copy)
print(result)

# %%
# The copy holds only core NWB types, so pynwb alone can read it.

with pynwb.NWBHDF5IO(copy, "r") as io:
    for table in io.read().objects.values():
        if isinstance(table, pynwb.core.DynamicTable) and table.name.startswith("motifs"):
            print(f"{table.name}: {len(table)} rows")

# %%
# A loaded result holds no recording, so we give the raster the data again.

loaded = scc.load(copy)
loaded.plot(data=source)
plt.show()

# sphinx_gallery_start_ignore
assert len(loaded.motifs) == 2
assert repr(loaded) == repr(result)
# sphinx_gallery_end_ignore
