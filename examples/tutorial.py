"""
Tutorial: a T-maze, from spikes to replay
=========================================

A rat rests, runs a T-maze, and rests again. From its spikes alone we find the routes. Then we ask
which arm each belongs to, whether it is reactivated after the task, and whether it is replayed.

The file
--------

:download:`maze_session.py </../examples/maze_session.py>`, which belongs beside this script, writes
the session as NWB. It takes a real recording of CA1 (Carey and van der Meer) if ``SCC_DATA_DIR``
holds ``t-maze/day18.npz``, and otherwise simulates one. Your own may be NWB, a sorter's folder, a
table, or :doc:`any other input </input>`.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import maze_session
import quantities as pq

import elephant_scc as scc

folder = Path(tempfile.mkdtemp())  # Or a folder of your own.
path = folder / "session.nwb"
pre, task, post = maze_session.write_session(path)  # Each is a start and a stop.

# %%
# The routes
# ----------
#
# The search sees only the spikes of the task. It chooses the time scales, the number of motifs and
# their members.

result = scc.detect_motifs(path, t_start=task[0], t_stop=task[1], seed=0)
print(result)

# %%
# First check that the units, spikes and duration are what you expect. Then read each motif's
# :doc:`kind, reliability and caution </output>`. A route is a sequence that lasts seconds. We keep
# those, so that the tests below pay for no others. In the raster, the spikes that a route explains
# have its colour.

ensembles = result.ensembles
routes = ensembles[ensembles.to_dataframe().eval("kind == 'sequence' and span_s > 1")]
routes.plot()
plt.show()

# %%
# ``progress`` follows each run at its own pace. The lag that it has reached stands for the animal's
# place on the route.

first = routes.activations[0][0]
scc.plotting.plot_progress(routes.progress().time_slice(first, first + 60 * pq.s))
plt.show()

# %%
# Their arms
# ----------
#
# ``relate`` tests each route against what the file holds: here the trials' limits, and their arm.

relations = routes.relate()
print(relations)
relations.plot(variables="trials/arm")
plt.show()

# %%
# The explorer lets you scroll through all the spikes: choose a route, and step through its runs. In
# a script, write the page with ``routes.explore("explore.html")``.

routes.explore()

# %%
# Their reactivation
# ------------------
#
# Do a route's cells fire together more after the task than before? The test allows for a rest that
# merely has more bursts, and leaves out pairs of cells on one tetrode.

reactivation = routes.reactivation(pre, post, data=path)
print(reactivation)
scc.plotting.plot_reactivation(reactivation)
plt.show()

# %%
# Their replay
# ------------
#
# Firing together is not yet firing in order: a route can be reactivated and show no replay.
# ``replay`` tests each population burst for a route's order, at many speeds and in either
# direction. The best of many bursts look orderly even by chance, so the evidence is the table.

before, after = (routes.replay(path, t_start=a, t_stop=b, seed=0) for a, b in (pre, post))
print(after)
print(before.compare(after)[["motif", "share", "other_share", "p_value", "significant"]])
after.plot(n_events=4)
plt.show()

# %%
# Keeping the result
# ------------------
#
# The saved file holds the seed and every parameter, and ``scc.load`` reads it. The report is one
# page with the evidence for each route and a paragraph for your methods section.

routes.save(folder / "routes.nix")
after.report(folder / "routes.html")

# sphinx_gallery_start_ignore
tied = relations.to_dataframe().query("significant and variable == 'trials/arm'")
assert set(tied.preferred) == {"left", "right"}
if not maze_session.SOURCE.exists():  # Only the simulation's truth is known.
    assert reactivation.significant.all()
    assert after.to_dataframe("motifs").significant.all()
# sphinx_gallery_end_ignore
