"""How much of what was planted comes back, beside an oracle that is told the truth."""

import argparse
from collections import Counter

import numpy as np
import quantities as pq
from common import detect, ensembles, for_each, header, row

from elephant_scc.evaluation import oracle_f1, score, simulate

CASES = [
    *[("standard", kind) for kind in ("poisson", "bursty", "gain", "drift", "updown")],
    *[(workload, "poisson") for workload in ("jittered", "warped", "weak")],
]


def against_oracle(seed, workload, background):
    simulation = simulate(workload, background, seed)
    result = detect(simulation.spiketrains, seed=seed, max_warp=0.3 if workload == "warped" else 0)
    scores = score(result, simulation)
    right = len(ensembles(result)) == len(simulation.motifs)
    means = scores.jaccard, scores.f1, oracle_f1(simulation), scores.warp_correlation
    return right, *map(np.mean, means)


def recovery(seeds):
    columns = "Exactly 4 motifs", "Jaccard", "F1", "Oracle F1", "Ratio", "Warp correlation"
    header("Recovery", "Workload", "Background", *columns)
    for workload, background in CASES:
        table = np.array(for_each(against_oracle, seeds, workload=workload, background=background))
        _, jaccard, f1, oracle, warp = table.mean(0)
        figures = [f"{value:.3f}" for value in (jaccard, f1, oracle, f1 / oracle)]
        right = f"{table[:, 0].sum():.0f} of {len(table)}"
        row(workload, background, right, *figures, "" if np.isnan(warp) else f"{warp:.2f}")


def share_found(seed, occurrences, participation):
    rate = occurrences / 600 * pq.Hz
    simulation = simulate(seed=seed, occurrence_rate=rate, participation=participation)
    return np.mean(score(detect(simulation.spiketrains, seed=seed), simulation).jaccard >= 0.5)


def power(seeds):
    counts = (10, 20, 30, 45, 60, 90, 120, 180)
    header("Share of motifs found, by occurrences in 10 min", "Members joining", *counts)
    for joining in (0.9, 0.7, 0.5, 0.3):
        found = [for_each(share_found, seeds, occurrences=n, participation=joining) for n in counts]
        row(f"{joining:.0%}", *[f"{np.mean(shares):.0%}" for shares in found])


def count_is_right(case):
    seed, n_motifs = case
    spans = np.exp(np.random.default_rng(seed).uniform(0, np.log(200), n_motifs)) * pq.ms
    simulation = simulate(seed=seed, n_units=200, n_motifs=n_motifs, span=spans)
    return len(detect(simulation.spiketrains, seed=seed).motifs) == n_motifs


def counting(seeds):
    header("1 to 20 motifs among 200 units, spans of 1 to 200 ms", "Recordings", "Right number")
    cases = [(20 * seed + n, n) for seed in seeds[:5] for n in range(1, 21)]
    row(len(cases), sum(for_each(count_is_right, cases)))


def agreeing_seeds(seed):
    trains = simulate(seed=seed).spiketrains
    answers = Counter(
        frozenset(frozenset(m.annotations["members"]) for m in detect(trains, seed=run).motifs)
        for run in range(10)
    )
    return max(answers.values())


def repeatability(seeds):
    header("One standard recording under 10 seeds", "Recordings", "Fewest seeds that agree")
    row(len(seeds), min(for_each(agreeing_seeds, seeds)))


def main():
    tables = {table.__name__: table for table in (recovery, counting, repeatability, power)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--recordings", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    for name in arguments.only:
        tables[name](range(arguments.first_seed, arguments.first_seed + arguments.recordings))


if __name__ == "__main__":
    main()
