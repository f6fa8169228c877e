"""``elephant-scc demo``."""

import argparse
import os
import shlex
import tempfile
from pathlib import Path

import quantities as pq
from matplotlib.figure import Figure

from ..api import detect_motifs
from ..evaluation import Simulation, score, simulate
from ..result import MotifResult
from ..results.phrases import counted
from ..results.tables import format_ids, text_table

SPANS = [150, 150, 150, 0] * pq.ms  # Three sequences and a synchronous group.


def demo(arguments: argparse.Namespace) -> int:
    """Go from a file of simulated spikes to motifs and a figure, and compare with the truth."""
    if arguments.seed < 0:
        raise ValueError(f"--seed must be 0 or more; got {arguments.seed}.")
    simulation = simulate(seed=arguments.seed, span=SPANS)
    folder = Path(tempfile.mkdtemp(prefix="elephant-scc-demo-"))
    source, figure = folder / "spikes.csv", folder / "motifs.png"
    _write_spikes(simulation, source)
    units = counted(len(simulation.spiketrains), "simulated unit")
    print(f"Wrote {units} with {counted(len(simulation.motifs), 'motif')} planted to {source}.")
    print("Searching; the first run takes longer, to compile the kernels.\n", flush=True)
    result = detect_motifs(source, seed=arguments.seed)
    print(f"{result}\n\nBeside the truth:\n\n{_comparison(result, simulation)}\n")
    print("Jaccard compares the members, and F1 the activation times within 30 ms; 1 is perfect.")
    drawing = Figure(figsize=(10, 8), layout="constrained")
    result.plot(figure=drawing)
    drawing.savefig(figure)
    print(f"\nThe figure is in {figure}. For tables and a report, of this file or your own:\n")
    quoted = f'"{source}"' if os.name == "nt" else shlex.quote(str(source))
    print(f"    elephant-scc detect {quoted} --out motifs")
    return 0


def _write_spikes(simulation: Simulation, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("unit,time_s\n")
        for unit, train in enumerate(simulation.spiketrains):
            file.writelines(f"{unit},{time:.5f}\n" for time in train.magnitude.tolist())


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
