"""
Learn in one epoch, search another
==================================

Which motifs of a task come back at rest? In this simulation, three occur during the task. At rest,
the members of one keep their spikes but lose their timing.
"""

import matplotlib.pyplot as plt
import neo
import numpy as np
import quantities as pq

import elephant_scc as scc

task_ends = 300 * pq.s
simulation = scc.evaluation.simulate(seed=0, n_units=50, n_motifs=3, n_shared=0)
spiketrains, rng = list(simulation.spiketrains), np.random.default_rng(0)
for member in simulation.motifs[0].members:
    train = spiketrains[member]
    times, at_rest = train.magnitude.copy(), train.times > task_ends
    times[at_rest] = rng.uniform(float(task_ends), float(train.t_stop), at_rest.sum())
    spiketrains[member] = neo.SpikeTrain(
        np.sort(times), units="s", t_stop=train.t_stop, **train.annotations
    )

# %%
# Learn the motifs during the task.

task = scc.detect_motifs(spiketrains, t_stop=task_ends, seed=0)
print(task)

# %%
# ``apply`` looks for them, unchanged, at rest. Its p-values are valid because the epochs do not
# overlap. Two motifs come back, and the third is not significant.

rest = task.apply(spiketrains, t_start=task_ends)
print(rest)

figure, (top, bottom) = plt.subplots(2, figsize=(8, 4.5), layout="constrained")
scc.plotting.plot_activations(task, ax=top).set_title("Task: learned here")
scc.plotting.plot_activations(rest, ax=bottom).set_title("Rest: only searched")
plt.show()

# sphinx_gallery_start_ignore
assert sorted(motif.annotations["significant"] for motif in rest.motifs) == [False, True, True]
# sphinx_gallery_end_ignore
