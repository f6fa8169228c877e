"""The tutorial's NWB file: a rest, runs on a T-maze, and another rest.

The session is a real rat's if the folder SCC_DATA_DIR holds it, and is otherwise simulated.
"""

import os
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pynwb
import quantities as pq

from elephant_scc import evaluation

SOURCE = Path(os.environ.get("SCC_DATA_DIR", "."), "t-maze", "day18.npz")
N_UNITS, N_RUNS = 72, 40
RUN, PAUSE = 4.0, (4.0, 10.0)  # Seconds.
STEM = 0.3  # The share of a run that both arms have in common.


def write_session(path):
    """Write the units and the trials. Gives the start and stop of the three epochs."""
    spikes, tetrodes, trials, arms, epochs = recorded() if SOURCE.exists() else simulated()
    session = pynwb.NWBFile("Rest, a T-maze and rest", "t-maze", datetime.now(timezone.utc))
    drive = session.create_device("drive")
    groups = {
        one: session.create_electrode_group(str(one), "A tetrode", "CA1", drive)
        for one in np.unique(tetrodes)
    }
    for times, tetrode in zip(spikes, tetrodes, strict=True):
        session.add_unit(spike_times=np.sort(times), electrode_group=groups[tetrode])
    session.add_trial_column("arm", "The arm that the animal chose")
    for (start, stop), arm in sorted(zip(trials.tolist(), arms.tolist(), strict=True)):
        session.add_trial(start, stop, arm=arm)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(session)
    return np.array(epochs) * pq.s


def recorded():
    """CA1 of rat R042, recorded by Carey and van der Meer."""
    with np.load(SOURCE) as stored:
        arrays = dict(stored)
    spikes = [arrays["times"][arrays["unit"] == unit] for unit in np.unique(arrays["unit"])]
    trials = np.vstack([arrays["left"], arrays["right"]])
    arms = np.repeat(["left", "right"], [len(arrays["left"]), len(arrays["right"])])
    return spikes, arrays["tetrode"], trials, arms, [arrays[k] for k in ("pre", "task", "post")]


def simulated(seed=0):
    """Both rests hold bursts, but only those of the second replay the routes."""
    rng = np.random.default_rng(seed)
    # Arms x units: the share of a run at which each fires. The stem's cells serve both arms.
    place, side = rng.random(N_UNITS), rng.integers(2, size=N_UNITS)
    places = np.where((place < STEM) | (side == [[0], [1]]), place, np.nan)
    places[:, rng.random(N_UNITS) < 0.2] = np.nan
    rates = rng.lognormal(np.log(0.3), 1, N_UNITS)
    track = evaluation.Track([], places, rates * pq.Hz)
    before, after = (
        evaluation.simulate_rest(track, seed, n_events=300, replay_share=share).spiketrains
        for share in (0, 0.8)
    )
    rest = float(before[0].t_stop)
    starts = rest + np.cumsum(RUN + rng.uniform(*PAUSE, N_RUNS)) - RUN
    arm, end = rng.permutation(N_RUNS) % 2, starts[-1] + RUN + PAUSE[0]
    spikes = []
    for unit, rate in enumerate(rates):
        due = starts + RUN * places[arm, unit]
        due = due[np.isfinite(due)]
        in_field = rng.normal(np.repeat(due, rng.poisson(5, due.size)), 0.05 * RUN)
        background = rng.uniform(rest, end, rng.poisson(rate * (end - rest)))
        spikes.append(
            np.r_[before[unit].magnitude, in_field, background, end + after[unit].magnitude]
        )
    trials, arms = np.column_stack([starts, starts + RUN]), np.array(["left", "right"])[arm]
    epochs = [(0, rest), (rest, end), (end, end + float(after[0].t_stop))]
    return spikes, np.arange(N_UNITS) // 6, trials, arms, epochs
