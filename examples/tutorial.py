"""
Tutorial: from a file to replay
===============================

This tutorial finds the motifs in a file, asks what they go with, and looks for their replay.

A file
------

The file is simulated, so that you can run this anywhere. It holds 50 place cells. For seven minutes
the animal runs to and fro on a track, and then it rests. The file is written by
:download:`simulated_session.py </../examples/simulated_session.py>`, which belongs beside this
script. Your own may be NWB, a sorter's folder, a table, or :doc:`any other input </input>`.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import quantities as pq
from simulated_session import write_session

import elephant_scc as scc

folder = Path(tempfile.mkdtemp())  # Or a folder of your own.
path = folder / "session.nwb"
write_session(path)
running_ends = 420 * pq.s

# %%
# Its motifs
# ----------
#
# The search chooses the time scales, the number of motifs and their members. It sees only the
# spikes. We leave out the rest, to have other data in which to look for replay.

result = scc.detect_motifs(path, t_stop=running_ends, seed=0)
print(result)

# %%
# First check that the units, spikes and duration are what you expect. Then read each motif's
# :doc:`kind, reliability and caution </output>`. Here there are two sequences, and the raster shows
# them in turn. The spikes that a motif explains have its colour.

result.plot()
plt.show()

# %%
# What they go with
# -----------------
#
# ``relate`` tests each motif against the trials, events and behaviour that the file holds. Each
# sequence starts with a lap, and belongs to one direction of running.

relations = result.relate(seed=0)
print(relations)
relations.plot()
plt.show()

# %%
# A picture shows one window. The explorer lets you scroll through all the spikes: choose a motif,
# and step through its occurrences. The lanes above the raster show what it is tied to. In a script,
# write the page with ``result.explore("explore.html")``.

result.explore()

# %%
# Their replay
# ------------
#
# ``replay`` finds the population bursts of the rest, and tests each for a motif's order, at any
# speed and in either direction. The pictures show the best events, with members at their lags.

replay = result.replay(path, t_start=running_ends, seed=0)
print(replay)
replay.plot(n_events=4)
plt.show()

# %%
# Keeping the result
# ------------------
#
# The saved file holds the seed and every parameter, and ``scc.load`` reads it. The report is one
# page with the evidence for each motif and a paragraph for your methods section.

result.save(folder / "motifs.nix")
result.report(folder / "motifs.html")

# sphinx_gallery_start_ignore
assert [motif.annotations["kind"] for motif in result.motifs] == ["sequence"] * 2
tied = relations.to_dataframe().query("significant and variable == 'trials/direction'")
assert sorted(tied.preferred) == ["back", "out"]
assert replay.to_dataframe("motifs").significant.all()
# sphinx_gallery_end_ignore
