"""The workloads on which a greedy search fails: shared units, rare motifs, artefacts."""

import argparse

import numpy as np
from common import detect, ensembles, for_each, header, row

from elephant_scc.evaluation import score, simulate


def one_an_order(result, simulation, scores):
    return len(ensembles(result)) == len(simulation.motifs) and scores.f1.min() >= 0.9


def found(result, simulation, scores):
    return scores.jaccard.min() >= 0.6 and scores.f1.min() >= 0.6


def listed(result, simulation, scores):
    members = {unit for train in ensembles(result) for unit in train.annotations["members"]}
    return len(members & set(simulation.motifs[0].members)) >= 28


def kept(result, simulation, scores):
    return scores.jaccard.min() >= 0.8


RIGHT = {
    "two_orders": one_an_order,
    "reversed": one_an_order,
    "three_orders": one_an_order,
    "few": found,
    "half": found,
    "sparse": found,
    "beside_artefact": kept,
    "long": listed,
    "trio": kept,
    "rich": kept,
}


def outcome(seed, workload):
    simulation = simulate(workload, "gain" if workload == "rich" else "poisson", seed)
    result = detect(simulation.spiketrains, seed=seed)
    scores = score(result, simulation)
    right = RIGHT[workload](result, simulation, scores)
    return right, scores.jaccard.mean(), scores.f1.mean(), len(result.motifs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=RIGHT, default=RIGHT)
    parser.add_argument("--recordings", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.recordings)
    header("Harder workloads", "Workload", "Right", "Jaccard", "F1", "Motifs")
    for workload in arguments.only:
        table = np.array(for_each(outcome, seeds, workload=workload))
        means = [f"{value:.2f}" for value in table.mean(0)[1:]]
        row(workload, f"{table[:, 0].sum():.0f} of {len(table)}", *means)


if __name__ == "__main__":
    main()
