"""What comes out of public recordings, and of copies with each unit shifted on its own."""

import argparse
from collections import Counter
from pathlib import Path

import neo
import numpy as np
import quantities as pq
from common import detect, ensembles, for_each, header, row
from scipy.stats import spearmanr

import elephant_scc as scc

FAST = 10 * pq.ms, 250 * pq.ms
RECORDINGS = {
    "songbird/songbird_spikes.txt": (pq.s / 30, 1 * pq.s),
    "place-cells/achilles.npz": (200 * pq.ms, 6 * pq.s),
    "cad/test_data.mat": (10 * pq.ms, 300 * pq.ms),
    "phy-neuropixels": FAST,
    "neuroscope": FAST,
    "nwb/human_mtl.nwb": FAST,
}


def read(folder, name):
    options = {"sampling_rate": 30 * pq.kHz} if name == "phy-neuropixels" else {}
    return scc.read_spiketrains(folder / name, **options)


def shifted(trains, seed):
    """Each unit rotated round the whole recording by an amount of its own."""
    rng = np.random.default_rng(seed)
    start, stop = float(trains[0].t_start), float(trains[0].t_stop)
    times = [(t.magnitude - start + rng.uniform(0, stop - start)) % (stop - start) for t in trains]
    return [neo.SpikeTrain(np.sort(one), units="s", t_stop=stop - start) for one in times]


def members(train):
    return train.annotations["members"].tolist()


def found_in_copy(seed, trains, scales):
    return len(detect(shifted(trains, seed), *scales, seed=seed).motifs) > 0


def overview(folder, seeds):
    columns = (
        "Units",
        "Ensembles (members each)",
        "Population events",
        "Shifted copies with a motif",
    )
    header("Seed 0", "Recording", *columns)
    for name, scales in RECORDINGS.items():
        trains = read(folder, name)
        result = detect(trains, *scales, seed=0)
        sizes = [len(members(train)) for train in ensembles(result)]
        copies = for_each(found_in_copy, seeds, trains=trains, scales=scales)
        marked = len(result.motifs) - len(sizes)
        row(name, len(trains), f"{len(sizes)} {sizes}", marked, f"{sum(copies)} of {len(seeds)}")


def large_sequences(seed, data, bin_size):
    """How many have ten or more units, and whether one is the rarer sequence of units 1 to 35."""
    large = [members(t) for t in ensembles(detect(data, bin_size, 1 * pq.s, seed=seed))]
    large = [units for units in large if len(units) >= 10]
    return len(large) >= 2, any(np.median(units) < 30 for units in large)


def in_order_of(trains, signal):
    """The two files list the same neurons in different orders: match them by their frames."""
    active = np.zeros((len(trains), len(signal)))
    for row_, train in zip(active, trains, strict=True):
        row_[np.rint(train.magnitude * 30).astype(int) - 1] = 1
    mismatch = np.abs(active[:, :, None] - (signal.magnitude > 0)).sum(1)
    if mismatch.min(1).any():
        raise ValueError("The two songbird files do not hold the same events.")
    return signal[:, mismatch.argmin(1).tolist()]


def songbird(folder, seeds):
    header(f"Songbird, {len(seeds)} seeds", "File", "Two sequences of 10+", "The rarer among them")
    spikes = read(folder, "songbird/songbird_spikes.txt")
    calcium = scc.read_signal(
        folder / "songbird/MackeviciusData.mat", sampling_rate=30 * pq.Hz, table="NEURAL"
    )
    calcium = in_order_of(spikes, calcium)
    for name, data, bin_size in ("spikes", spikes, pq.s / 30), ("calcium", calcium, None):
        row(name, *np.sum(for_each(large_sequences, seeds, data=data, bin_size=bin_size), axis=0))


def run_motif(seed, folder):
    """Runs met, share on runs and order, for the motif that best marks the runs."""
    name = "place-cells/achilles.npz"
    stored, scores = np.load(folder / name), []
    runs, peaks = stored["runs_up"], stored["ratemap_up"].argmax(1)
    for train in detect(read(folder, name), *RECORDINGS[name], seed=seed).activations:
        lags = train.annotations["member_lags"].rescale("s").magnitude
        middle = train.magnitude[:, None] + np.median(lags)
        on = (middle >= runs[:, 0]) & (middle <= runs[:, 1])
        scores.append(
            (on.any(0).sum(), on.any(1).mean(), spearmanr(lags, peaks[members(train)])[0])
        )
    return max(scores, key=lambda one: one[0] * one[1])


def place_cells(folder, seeds):
    header(f"Place cells, {len(seeds)} seeds", "", "Runs met of 42", "On runs", "Spearman")
    scores = np.array(for_each(run_motif, seeds, folder=folder))
    for name, summary in ("median", np.median), ("worst", np.min):
        runs, on, order = summary(scores, axis=0)
        row(name, f"{runs:.0f}", f"{on:.0%}", f"{order:.2f}")


def assemblies(seed, trains):
    scales = (10 * pq.ms, 300 * pq.ms), (100 * pq.ms, 2 * pq.s)
    found = [t for pair in scales for t in detect(trains, *pair, seed=seed).activations]
    return tuple(sorted({tuple(sorted(members(train))) for train in found}))


def cad(folder, seeds):
    header("CAD's test data, both time scales", "Seeds", "Sets of members")
    answers = for_each(assemblies, seeds, trains=read(folder, "cad/test_data.mat"))
    for answer, count in Counter(answers).most_common():
        row(count, answer)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of public recordings")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for table in (songbird, place_cells, cad, overview):
        table(arguments.folder, range(arguments.seeds))


if __name__ == "__main__":
    main()
