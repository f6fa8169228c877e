"""How often a motif is reported where there is none, and the level of the test itself."""

import numpy as np
import quantities as pq
from common import (
    BACKGROUNDS,
    FAST,
    RECORDINGS,
    SCAN,
    SLOW,
    as_text,
    detect,
    for_each,
    header,
    notes,
    read,
    row,
    run_tables,
)
from scipy.stats import binomtest

from elephant_scc.evaluation import simulate
from elephant_scc.evaluation.copies import relabelled
from elephant_scc.solver.events import MIN_WINDOW
from elephant_scc.statistics.folds import MIN_WINDOWS_A_FOLD, N_FOLDS

RECORDINGS_A_MOTIF = 5
FEWEST_BINS = MIN_WINDOWS_A_FOLD * N_FOLDS * MIN_WINDOW
RELABELLED_AT = FAST, (50 * pq.ms, 2 * pq.s), SLOW, SCAN


def empty(background, seed):
    return simulate(background=background, n_motifs=0, seed=seed).spiketrains


def alarms(trains, scales, seed):
    """Whether anything but a population event is reported, and whether one of those is."""
    kinds = set(notes(detect(trains, *scales, seed=seed), "kind"))
    return bool(kinds - {"population"}), "population" in kinds


def in_background(seed, background, scales):
    return alarms(empty(background, seed), scales, seed)


def in_relabelled(seed, trains, scales):
    return alarms(relabelled(trains, seed), scales, seed)


def apply_to(seed, background):
    """Learn one motif, and test it in several recordings that have none."""
    elsewhere = simulate(n_motifs=1, duration=120 * pq.s, seed=seed + 10**6).spiketrains
    learned, outcomes = detect(elsewhere, seed=seed), []
    for k in range(RECORDINGS_A_MOTIF if len(learned.motifs) == 1 else 0):
        own = RECORDINGS_A_MOTIF * seed + k
        found = learned.apply(empty(background, own), n_jobs=1, seed=own).motifs[0].annotations
        passed = found["significant"]
        outcomes.append((passed, passed and not found["population_event"]))
    return outcomes


def share(hits):
    low, high = binomtest(int(hits.sum()), hits.size).proportion_ci()
    return f"{hits.sum()} of {hits.size} ({100 * low:.1f} to {100 * high:.1f} %)"


def backgrounds(seeds, _, scales=FAST):
    columns = "Any false ensemble", "Any population event"
    header(f"No motif planted; scales: {as_text(scales)}", "Background", *columns)
    for name in BACKGROUNDS:
        false, marked = np.transpose(for_each(in_background, seeds, background=name, scales=scales))
        row(name, share(false), marked.sum())


def scan(seeds, folder):
    backgrounds(seeds[: len(seeds) // 2], folder, SCAN)


def applied(seeds, _):
    header("A motif from elsewhere", "Background", "Passes", "Passes and is not marked")
    for name in BACKGROUNDS:
        outcomes = for_each(apply_to, seeds[: len(seeds) // 2], background=name)
        row(name, *map(share, np.transpose([one for some in outcomes for one in some])))


def real(seeds, folder):
    seeds = seeds[: len(seeds) // 10]
    title = f"Relabelled copies, of {len(seeds)}, with anything but a population event"
    header(title, "Recording", *map(as_text, RELABELLED_AT))
    for name in dict(RECORDINGS):
        trains, counts = read(folder, name), []
        duration = trains[0].t_stop - trains[0].t_start
        longest = duration / 20  # Else there is too little to test.
        for size, length in RELABELLED_AT:
            if size is not None and duration < FEWEST_BINS * size:
                counts.append("too short")
                continue
            scales = size, length if length is None else min(length, longest)
            found = for_each(in_relabelled, seeds, trains=trains, scales=scales)
            counts.append(sum(false for false, _ in found))
        row(name, *counts)


if __name__ == "__main__":
    run_tables(__doc__, (backgrounds, scan, applied, real), recordings=200, folder=True)
