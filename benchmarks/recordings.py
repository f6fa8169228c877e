"""What comes out of public recordings, and of copies with each unit shifted on its own."""

from collections import Counter
from itertools import combinations, permutations

import numpy as np
import quantities as pq
from common import (
    PLACE_CELLS,
    RECORDINGS,
    SCAN,
    SLOW,
    SONGBIRD,
    as_text,
    detect,
    ensembles,
    for_each,
    header,
    read,
    row,
    run_tables,
)
from scipy.stats import spearmanr

import elephant_scc as scc
from elephant_scc.evaluation.copies import disturbed, member_agreement, shifted
from elephant_scc.statistics.matching import jaccard


def members(train):
    return train.annotations["members"].tolist()


def found_in_copy(seed, trains, scales):
    return len(detect(shifted(trains, seed), *scales, seed=seed).motifs) > 0


def overview(seeds, folder):
    columns = "Scales", "Units", "Motifs by kind", "Shifted copies with a motif"
    header("Seed 0", "Recording", *columns)
    for name, scales in RECORDINGS:
        trains = read(folder, name)
        kinds = Counter(one.annotations["kind"] for one in detect(trains, *scales, seed=0).motifs)
        copies = for_each(found_in_copy, seeds, trains=trains, scales=scales)
        listed = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        row(name, as_text(scales), len(trains), listed, f"{sum(copies)} of {len(seeds)}")


def disturbed_run(seed, trains, scales):
    result = detect(disturbed(trains, scales[0], seed), *scales, seed=seed)
    return [(one.annotations["members"], one.annotations["reliability"]) for one in result.motifs]


def stability(seeds, folder):
    columns = "Scales", "Motifs", "Agreement", "Reliable motifs that come back"
    header("All pairs of five disturbed runs", "Recording", *columns)
    for name, scales in RECORDINGS[:8]:
        runs = for_each(disturbed_run, seeds[:5], trains=read(folder, name), scales=scales)
        sets = [[units for units, _ in run] for run in runs]
        agreement = np.mean([member_agreement(*pair) for pair in combinations(sets, 2)])
        back = [
            any(jaccard(units, theirs) >= 0.6 for theirs, _ in other)
            for run, other in permutations(runs, 2)
            for units, reliability in run
            if reliability >= 0.8
        ]
        count = f"{np.mean([len(run) for run in runs]):.1f}"
        row(name, as_text(scales), count, f"{agreement:.2f}", f"{sum(back)} of {len(back)}")


def large_sequences(seed, data, scales):
    """How many have ten or more units, and whether one is the rarer sequence of units 1 to 35."""
    large = [members(t) for t in ensembles(detect(data, *scales, seed=seed))]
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


def songbird(seeds, folder):
    columns = "Scales", "Two sequences of 10+", "The rarer among them"
    header(f"Songbird, {len(seeds)} seeds", "File", *columns)
    spikes = read(folder, SONGBIRD)
    calcium = scc.read_signal(
        folder / "songbird/MackeviciusData.mat", sampling_rate=30 * pq.Hz, table="NEURAL"
    )
    calcium = in_order_of(spikes, calcium)
    for name, data in ("spikes", spikes), ("calcium", calcium):
        for scales in (pq.s / 30, 1 * pq.s), SCAN:
            found = for_each(large_sequences, seeds, data=data, scales=scales)
            row(name, as_text(scales), *np.sum(found, axis=0))


def run_motif(seed, folder, scales):
    """Runs met, share on runs and order, for the slow motif that best marks the runs."""
    stored, scores = np.load(folder / PLACE_CELLS), [(0, 0, 0)]
    runs, peaks = stored["runs_up"], stored["ratemap_up"].argmax(1)
    for train in detect(read(folder, PLACE_CELLS), *scales, seed=seed).activations:
        lags = train.annotations["member_lags"].rescale("s").magnitude
        if np.ptp(lags) < 2:  # A motif within one theta cycle meets every run too.
            continue
        middle = train.magnitude[:, None] + np.median(lags)
        on = (middle >= runs[:, 0]) & (middle <= runs[:, 1])
        order = spearmanr(lags, peaks[members(train)])[0]
        scores.append((on.any(0).sum(), on.any(1).mean(), order))
    return max(scores, key=lambda one: one[0] * one[1])


def place_cells(seeds, folder):
    header(f"Place cells, {len(seeds)} seeds", "Scales", "", "Runs of 42", "On runs", "Spearman")
    for scales in SLOW, SCAN:
        scores = np.array(for_each(run_motif, seeds, folder=folder, scales=scales))
        for name, summary in ("median", np.median), ("worst", np.min):
            runs, on, order = summary(scores, axis=0)
            row(as_text(scales), name, f"{runs:.0f}", f"{on:.0%}", f"{order:.2f}")


def assemblies(seed, trains):
    found = detect(trains, *SCAN, seed=seed).activations
    return tuple(sorted((*sorted(members(one)), one.annotations["kind"]) for one in found))


def cad(seeds, folder):
    header("CAD's test data, no scale given", "Seeds", "Members and kinds")
    answers = for_each(assemblies, seeds, trains=read(folder, "cad/test_data.mat"))
    for answer, count in Counter(answers).most_common():
        row(count, answer)


if __name__ == "__main__":
    run_tables(__doc__, (songbird, place_cells, cad, stability, overview), folder=True)
