"""How often a motif is reported where there is none, and the level of the test itself."""

import argparse

import numpy as np
import quantities as pq
from common import BACKGROUNDS, detect, ensembles, for_each, header, row
from scipy.stats import binomtest

from elephant_scc.evaluation import simulate

RECORDINGS_A_MOTIF = 5


def empty(background, seed):
    return simulate(background=background, n_motifs=0, seed=seed).spiketrains


def search_in(seed, background):
    """Whether a recording without motifs gives an ensemble, and whether a population event."""
    result = detect(empty(background, seed), seed=seed)
    return len(ensembles(result)) > 0, len(result.motifs) > len(ensembles(result))


def apply_to(seed, background):
    """Learn one motif, and test it in several recordings that have none."""
    elsewhere = simulate(n_motifs=1, duration=120 * pq.s, seed=seed + 10**6).spiketrains
    learned, outcomes = detect(elsewhere, seed=seed), []
    for k in range(RECORDINGS_A_MOTIF if len(learned.motifs) == 1 else 0):
        own = RECORDINGS_A_MOTIF * seed + k
        notes = learned.apply(empty(background, own), n_jobs=1, seed=own).motifs[0].annotations
        passed, unmarked = notes["significant"], not notes["population_event"]
        outcomes.append((passed, passed and unmarked, notes["population_p_value"] <= 0.05))
    return outcomes


def share(hits):
    low, high = binomtest(int(hits.sum()), hits.size).proportion_ci()
    return f"{hits.sum()} of {hits.size} ({100 * low:.1f} to {100 * high:.1f} %)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--backgrounds", nargs="+", choices=BACKGROUNDS, default=BACKGROUNDS)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.recordings)
    columns = "Any false ensemble", "Any population event"
    header("No motif planted (exact 95 % intervals)", "Background", *columns)
    for background in arguments.backgrounds:
        false, marked = np.array(for_each(search_in, seeds, background=background)).T
        row(background, share(false), marked.sum())
    columns = "Passes", "Passes and is not marked", "Passes both nulls"
    header("A motif from elsewhere", "Background", *columns)
    for background in arguments.backgrounds:
        outcomes = [
            one for some in for_each(apply_to, seeds, background=background) for one in some
        ]
        passed, unmarked, both = np.transpose(outcomes)
        row(background, share(passed), unmarked.sum(), both.sum())


if __name__ == "__main__":
    main()
