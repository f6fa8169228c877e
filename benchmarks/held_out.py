"""How much likelier motifs make spikes that played no part in finding them.

The motifs are learned on six tenths of a recording, and scored on the rest. Those that the
first release learns are scored beside them, by the same likelihood.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import quantities as pq
from common import RECORDINGS, RELEASE, as_text, detect, header, read, release, row

import elephant_scc as scc


def pieces(trains, held_out):
    """Of ten equal pieces, two in every five are held out."""
    edges = np.linspace(float(trains[0].t_start), float(trains[0].t_stop), 11)
    table = np.column_stack((edges[:-1], edges[1:]))
    return table[(np.arange(len(table)) % 5 % 2 == 1) == held_out] * pq.s


def gain(result, trains, scales):
    """In nats, with each motif placed on what those before it expect."""
    from elephant_scc.analyses.application import template_of, with_own_rate
    from elephant_scc.analyses.run_setup import events_of, length_in_bins

    from elephant_scc.adapters import as_recording
    from elephant_scc.core.workers import Workers
    from elephant_scc.solver.likelihood.occurrences import likelihood_gain
    from elephant_scc.solver.likelihood.placement import place
    from elephant_scc.solver.likelihood.scope import Scope

    recording = as_recording(trains, scales[0], intervals=pieces(trains, True))
    length = length_in_bins(float(scales[1].rescale("s")), recording.bin_size)
    stretches = np.column_stack((recording.edges[:-1], recording.edges[1:]))
    scope, total = Scope(events_of(recording, length, Workers()), stretches), 0.0
    for motif in sorted(result._findings.motifs, key=lambda one: -one.spikes.time.size):
        placement = place(scope, with_own_rate(scope, template_of(motif, result._findings), 0))
        total += likelihood_gain(scope, placement.filter, placement.found)
        placement.expect_in(scope)
    return total


def learn(trains, scales, seed):
    return detect(trains, *scales, intervals=pieces(trains, False), seed=seed)


def learn_with_release(trains, scales, seed, environment):
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder) / "job"
        job.write_bytes(pickle.dumps((trains, scales, seed)))
        command = [sys.executable, __file__, job, "--work"]
        subprocess.run(command, env={**os.environ, **environment}, check=True)
        return scc.load(job.with_suffix(".nix"))


def work(job):
    """Inside the release's process."""
    learn(*pickle.loads(job.read_bytes())).save(job.with_suffix(".nix"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of public recordings")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--work", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.work:
        return work(given.folder)
    header("Held-out gain in nats, mean over seeds", "Recording", "Scales", "Gain", RELEASE)
    with release() as environment:
        for name, scales in RECORDINGS:
            trains, gains = read(given.folder, name), []
            for seed in range(given.seeds):
                new = learn(trains, scales, seed)
                old = learn_with_release(trains, scales, seed, environment)
                gains.append([gain(one, trains, scales) for one in (new, old)])
            row(name, as_text(scales), *np.mean(gains, 0).round().astype(int))


if __name__ == "__main__":
    main()
