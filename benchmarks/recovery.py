"""How much of what was planted comes back, beside an oracle that is told the truth."""

import time
from collections import Counter
from itertools import product

import numpy as np
import quantities as pq
from common import SCAN, detect, ensembles, for_each, header, notes, row, run_tables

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
    return right, *map(np.mean, means), min(notes(result, "reliability"), default=1)


def recovery(seeds):
    columns = "Exactly 4 motifs", "Jaccard", "F1", "Oracle F1", "Ratio", "Warp correlation"
    header("Recovery", "Workload", "Background", *columns, "Least reliability")
    for workload, background in CASES:
        table = np.array(for_each(against_oracle, seeds, workload=workload, background=background))
        _, jaccard, f1, oracle, warp, _ = table.mean(0)
        figures = [f"{value:.3f}" for value in (jaccard, f1, oracle, f1 / oracle)]
        right = f"{table[:, 0].sum():.0f} of {len(table)}"
        figures += ["" if np.isnan(warp) else f"{warp:.2f}", f"{table[:, -1].min():.2f}"]
        row(workload, background, right, *figures)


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


def unaided(seed, workload):
    simulation = simulate(workload, seed=seed)
    result = detect(simulation.spiketrains, *SCAN, seed=seed)
    scores = score(result, simulation)
    right = len(result.motifs) == len(simulation.motifs) and scores.jaccard.min() >= 0.85
    return right, scores.jaccard.mean(), scores.f1.mean()


def scan(seeds):
    header("No scale given", "Workload", "Exactly its motifs, at Jaccard 0.85", "Jaccard", "F1")
    for workload in "three_scales", "standard":
        right, jaccard, f1 = np.transpose(for_each(unaided, seeds, workload=workload))
        means = f"{jaccard.mean():.3f}", f"{f1.mean():.3f}"
        row(workload, f"{right.sum():.0f} of {len(seeds)}", *means)


def by_solver(seed, solver, workload, **overrides):
    simulation = simulate(workload, seed=seed, **overrides)
    start = time.process_time()
    result = detect(simulation.spiketrains, solver=solver, seed=seed)
    seconds = time.process_time() - start
    if not simulation.motifs:
        return len(result.motifs) > 0
    scores, right = score(result, simulation), len(result.motifs) == len(simulation.motifs)
    return right, scores.jaccard.mean(), scores.f1.mean(), seconds


def solvers(seeds):
    columns = "Right count", "Jaccard", "F1", "Seconds", "Alarms with no motif"
    header("The two solvers", "Workload", "Solver", *columns)
    many = range(seeds[0], seeds[0] + 5 * len(seeds))
    for workload, solver in product(("quiet", "standard"), ("paper", "likelihood")):
        case = {"solver": solver, "workload": workload}
        right, jaccard, f1, seconds = np.transpose(for_each(by_solver, seeds, **case))
        alarms = sum(for_each(by_solver, many, n_motifs=0, **case))
        figures = f"{jaccard.mean():.2f}", f"{f1.mean():.2f}", f"{np.median(seconds):.1f}"
        counts = f"{right.sum():.0f} of {len(seeds)}", f"{alarms} of {len(many)}"
        row(workload, solver, counts[0], *figures, counts[1])


if __name__ == "__main__":
    run_tables(__doc__, (recovery, counting, repeatability, power, scan, solvers))
