"""The paper's solver beside the default one, at one given time scale."""

from .backgrounds import FALSE, LEVEL, ONE_SCALE
from .generators import simulated
from .rows import NO_WORSE, Row
from .scores import activation_f1, any_but_population, exactly


def rows_of(solver, workload):
    options, name = {**ONE_SCALE, "solver": solver}, f"{solver}_{workload}"
    planted = simulated(workload, options=options)
    empty = simulated(workload, options=options, n_motifs=0)
    return [
        Row(name, "exactly its motifs, as ensembles", planted, exactly, NO_WORSE, (1, 20)),
        Row(f"{name}_f1", "activation F1", planted, activation_f1, NO_WORSE, (1, 20)),
        Row(f"{name}_empty", FALSE, empty, any_but_population, LEVEL, (0, 100)),
    ]


ROWS = [
    row
    for workload in ("quiet", "standard")
    for solver in ("paper", "likelihood")
    for row in rows_of(solver, workload)
]
