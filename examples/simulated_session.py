"""The tutorial's NWB file: place cells on a linear track, and then at rest."""

from datetime import datetime, timezone

import numpy as np
import pynwb
import quantities as pq

from elephant_scc import evaluation

N_UNITS, N_LAPS = 50, 48
LAP, PAUSE = 4.0, (2.0, 6.0)  # Seconds.
RUNNING_ENDS = 420.0  # Seconds.
TRACK_LENGTH = 2.0  # Metres.
FRAME_RATE = 20.0  # Hertz.


def write_session(path, seed=0):
    """Write the units, a table of the laps with their direction, and the position."""
    rng = np.random.default_rng(seed)
    starts = np.cumsum(LAP + rng.uniform(*PAUSE, N_LAPS)) - LAP
    starts = starts[starts + LAP < RUNNING_ENDS]
    outward = np.arange(len(starts)) % 2 == 0

    # For each direction, half of the units have a field at some share of the lap.
    places = np.where(rng.random((2, N_UNITS)) < 0.5, rng.random((2, N_UNITS)), np.nan)
    rates = rng.lognormal(np.log(0.3), 1, N_UNITS)
    rest = evaluation.simulate_rest(evaluation.Track([], places, rates * pq.Hz), seed, n_events=150)

    session = pynwb.NWBFile("A simulated track and rest", "simulated", datetime.now(timezone.utc))
    for unit, at_rest in enumerate(rest.spiketrains):
        due = starts + LAP * np.where(outward, *places[:, unit])
        due = due[np.isfinite(due)]
        in_field = rng.normal(np.repeat(due, rng.poisson(5, len(due))), 0.05 * LAP)
        background = rng.uniform(0, RUNNING_ENDS, rng.poisson(rates[unit] * RUNNING_ENDS))
        times = np.concatenate([in_field, background, RUNNING_ENDS + at_rest.magnitude])
        session.add_unit(spike_times=np.sort(times))

    session.add_trial_column("direction", "Which way the animal ran")
    for start, out in zip(starts, outward, strict=True):
        session.add_trial(start, start + LAP, direction="out" if out else "back")

    turns = np.column_stack([starts, starts + LAP]).ravel()
    ends = TRACK_LENGTH * np.column_stack([~outward, outward]).ravel()
    metres = np.interp(np.arange(0, RUNNING_ENDS, 1 / FRAME_RATE), turns, ends)
    position = pynwb.behavior.SpatialSeries(
        name="position", data=metres, reference_frame="One end of the track", rate=FRAME_RATE
    )
    session.create_processing_module("behavior", "The animal's position").add(position)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(session)
