"""Small simulated recordings on disk, for the tests of the command and of many recordings."""

import json

import quantities as pq

import elephant_scc as scc

SCALES = ("--bin-size", "10ms", "--motif-length", "100ms")
FILES = {"elephant-scc.json", "result.nix", "motifs.csv", "members.csv", "activations.csv"}


def simulate_small(seed):
    return scc.evaluation.simulate(
        seed=seed,
        n_units=20,
        n_motifs=1,
        n_members=6,
        duration=60 * pq.s,
        span=50 * pq.ms,
        occurrence_rate=1 * pq.Hz,
    )


def write_recording(path, seed=0):
    """A text table with one clear motif. Returns the motif's members."""
    simulation = simulate_small(seed)
    rows = [
        f"{unit},{time:.5f}"
        for unit, train in enumerate(simulation.spiketrains)
        for time in train.magnitude
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["unit,time", *rows]))
    return simulation.motifs[0].members.tolist()


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def assert_whole(folder):
    """The folder holds a finished result and nothing else."""
    record = json.loads((folder / "elephant-scc.json").read_text())
    assert record["finished"]
    assert names_in(folder) == FILES
    assert {name: (folder / name).stat().st_size for name in record["files"]} == record["files"]
    assert len(scc.load(folder / "result.nix").motifs) == len(record["summary"]["motifs"])
