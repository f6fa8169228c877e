"""``elephant-scc demo``."""

import argparse
import sys

import quantities as pq

from ..detect import detect_motifs
from ..evaluation import Simulation, score, simulate
from ..findings.tables import counted, format_ids, text_table
from ..result import MotifResult


def run(arguments: argparse.Namespace) -> int:
    """Find the motifs of the standard simulated recording, and compare them with the truth."""
    if arguments.seed < 0:
        raise ValueError(f"--seed must be 0 or more; got {arguments.seed}.")
    simulation = simulate(seed=arguments.seed)
    planted = counted(len(simulation.motifs), "motif")
    print(f"Simulated {counted(len(simulation.spiketrains), 'unit')} with {planted} planted.")
    print("Searching; the first run takes longer, to compile the kernels.\n")
    sys.stdout.flush()
    result = detect_motifs(simulation.spiketrains, 10 * pq.ms, 250 * pq.ms, seed=arguments.seed)
    print(f"{result}\n\nBeside the truth:\n\n{_comparison(result, simulation)}\n")
    print("Jaccard compares the members, and F1 the activation times within 30 ms; 1 is perfect.")
    return 0


def _comparison(result: MotifResult, simulation: Simulation) -> str:
    scores = score(result, simulation)
    rows: list[tuple[str, ...]] = []
    for index, (true, match) in enumerate(zip(simulation.motifs, scores.match, strict=True)):
        rows.append(
            (f"planted {index}", str(len(true.times)), "", "", format_ids(true.members.tolist()))
        )
        if match < 0:
            rows.append(("  missed", "", "", "", ""))
            continue
        train = result.activations[match]
        marks = (f"{scores.jaccard[index]:.2f}", f"{scores.f1[index]:.2f}")
        members = format_ids(train.annotations["members"].tolist())
        rows.append((f"  found as motif {match}", str(len(train)), *marks, members))
    return text_table(("", "activations", "Jaccard", "F1", "units in firing order"), rows)
