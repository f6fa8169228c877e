"""Results that hold given activation times, so that tests of `relate` need no search."""

import dataclasses

import numpy as np
from made_up import make_findings, make_motif

import elephant_scc as scc
from elephant_scc.results.records import Activations, Fields

LENGTH = 600.0
LAGS = np.array([0.01, 0.02, 0.04, 0.05])


def result_with(*times, stretches=((0, LENGTH),), trials=None, **changes):
    """Each motif is its times, or a tuple of its times, their trials and their amplitudes."""
    stretches = np.asarray(stretches, float)
    motifs = tuple(_motif(*one) if isinstance(one, tuple) else _motif(one) for one in times)
    limits = {"starts": stretches[:, 0], "stops": stretches[:, 1], "trials": trials}
    return scc.MotifResult(dataclasses.replace(make_findings(motifs=motifs, **limits), **changes))


def _motif(times, trial=None, amplitudes=1.0):
    trial = np.zeros(len(times), np.int64) if trial is None else np.asarray(trial)
    order, ones = np.lexsort((times, trial)), np.ones(len(times))
    motif = make_motif(np.random.default_rng(0), 12, len(times), kind="sequence")
    return dataclasses.replace(
        motif,
        members=dataclasses.replace(motif.members, lag=LAGS),
        fields=Fields(motif.members.unit, LAGS, np.full(4, 0.005), np.ones(4)),
        activations=Activations(
            np.asarray(times)[order], (amplitudes * ones)[order], ones, trial[order]
        ),
    )


def rows_of(relations, motif=0):
    """One motif's rows, by variable."""
    table = relations.to_dataframe()
    return table[table.motif == motif].set_index("variable")
