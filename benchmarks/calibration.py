"""How often a motif is reported where there is none, and the level of the test itself."""

import argparse

import numpy as np
import quantities as pq
from common import BACKGROUNDS, detect, ensembles, for_each, header, row
from scipy.stats import binomtest

from elephant_scc.evaluation import simulate


def trial(seed, background):
    """Search a recording without motifs, then test in it a motif that was learned elsewhere."""
    trains = simulate(background=background, n_motifs=0, seed=seed).spiketrains
    result = detect(trains, seed=seed)
    elsewhere = simulate(n_motifs=1, duration=120 * pq.s, seed=seed + 10**6).spiketrains
    applied = detect(elsewhere, seed=seed).apply(trains, n_jobs=1)
    passed = np.nan
    if len(applied.motifs) == 1:
        passed = any(train.annotations["significant"] for train in ensembles(applied))
    return len(ensembles(result)) > 0, len(result.motifs) > len(ensembles(result)), passed


def share(hits):
    low, high = binomtest(int(hits.sum()), hits.size).proportion_ci()
    return f"{hits.sum()} of {hits.size} ({100 * low:.1f} to {100 * high:.1f} %)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.recordings)
    header(
        "No motif planted (exact 95 % intervals)",
        *(
            "Background",
            "Any false ensemble",
            "Any population event",
            "A motif from elsewhere passes",
        ),
    )
    for background in BACKGROUNDS:
        false, marked, passed = np.array(for_each(trial, seeds, background=background)).T
        tested = passed[~np.isnan(passed)]
        row(background, share(false > 0), int(marked.sum()), share(tested > 0))


if __name__ == "__main__":
    main()
