"""Find motifs in an NWB file, write them into a copy of it, and read them back.

    python examples/nwb_in_and_out.py session.nwb --out session_motifs

Without a file, it first writes a simulated one.
"""

import argparse
from datetime import datetime, timezone
from pathlib import Path

import matplotlib.pyplot as plt
import pynwb
import quantities as pq

import elephant_scc as scc


def write_simulated_session(path):
    """An NWB file with 40 units, among which are two motifs."""
    simulation = scc.evaluation.simulate(seed=0, n_units=40, n_motifs=2, duration=300 * pq.s)
    session = pynwb.NWBFile("Simulated spike trains", "simulated", datetime.now(timezone.utc))
    for train in simulation.spiketrains:
        session.add_unit(spike_times=train.rescale("s").magnitude)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(session)
    return path


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", nargs="?", help="an NWB file with a Units table")
parser.add_argument("--out", type=Path, default=Path("nwb_motifs"), help="folder for the copy")
arguments = parser.parse_args()
arguments.out.mkdir(parents=True, exist_ok=True)
source = arguments.path or write_simulated_session(arguments.out / "simulated.nwb")

# In. Keywords such as select={"quality": "good"} or intervals="trials" narrow the search.
result = scc.detect_motifs(source, bin_size=10 * pq.ms, motif_length=250 * pq.ms, seed=0)
print(result)

# Out. The source is only read.
copy = arguments.out / "with_motifs.nwb"
result.to_nwb(source, copy)

# The copy holds core NWB types, so pynwb alone can read it.
with pynwb.NWBHDF5IO(copy, "r") as io:
    tables = [one for one in io.read().objects.values() if one.name.startswith("motifs")]
    print(f"\nTables added to {copy}:")
    for table in sorted(tables, key=lambda table: table.name):
        if isinstance(table, pynwb.core.DynamicTable):
            print(f"  {table.name} ({len(table)} rows)")

# A loaded result has no recording inside, so the raster is given the data again.
loaded = scc.load(copy)
figure = loaded.plot(data=source)["raster"].figure
figure.savefig(arguments.out / "overview.png", dpi=150)
plt.close(figure)
