"""Learn motifs in one epoch, and ask which of them come back in another.

    python examples/learn_then_apply.py --out epochs

The recording is simulated: three motifs occur during a task, and two of them return at rest.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import neo
import numpy as np
import quantities as pq

import elephant_scc as scc

TASK_ENDS = 300 * pq.s


def simulate_task_and_rest():
    """At rest, the members of one motif keep their spikes but lose their timing."""
    simulation = scc.evaluation.simulate(seed=0, n_units=50, n_motifs=3, n_shared=0)
    spiketrains, rng = list(simulation.spiketrains), np.random.default_rng(0)
    for member in simulation.motifs[0].members:
        train = spiketrains[member]
        times, at_rest = train.magnitude.copy(), train.times > TASK_ENDS
        times[at_rest] = rng.uniform(float(TASK_ENDS), float(train.t_stop), at_rest.sum())
        spiketrains[member] = neo.SpikeTrain(
            np.sort(times), units="s", t_stop=train.t_stop, **train.annotations
        )
    return spiketrains


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--out", type=Path, default=Path("epochs"), help="folder for the pictures")
arguments = parser.parse_args()
arguments.out.mkdir(parents=True, exist_ok=True)
spiketrains = simulate_task_and_rest()

task = scc.detect_motifs(spiketrains, 10 * pq.ms, 250 * pq.ms, t_stop=TASK_ENDS, seed=0)
print("Task:", task, end="\n\n")

# The motifs stay as they are. Their p-values here are valid because the epochs do not overlap.
rest = task.apply(spiketrains, t_start=TASK_ENDS)
print("Rest:", rest)
rest.report(arguments.out / "rest.html")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 2.4), layout="constrained")
scc.plotting.plot_activations(task, ax=left).set_title("Task: learned here")
scc.plotting.plot_activations(rest, ax=right).set_title("Rest: only searched")
figure.savefig(arguments.out / "activations.png", dpi=150)
plt.close(figure)
