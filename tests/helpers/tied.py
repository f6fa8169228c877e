"""Results that hold given activation times, so that tests of `relate` need no search."""

import dataclasses

import numpy as np
from made_up import make_findings, make_motif
from scipy import sparse

import elephant_scc as scc
from elephant_scc.core.recording import Recording
from elephant_scc.results.records import Activations, Fields, Members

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


def recorded(onsets, rate=3.0):
    """A result with its recording, in which each of 12 units joins 70 % of the `onsets`, on its
    own. `rate` is their background, in hertz: one value, or one for each tenth of a second."""
    rng, step, units = np.random.default_rng(0), 0.01, np.arange(12)
    lags, ones, n_bins = step * (1 + units), np.ones(12), round(LENGTH / step)
    counts = rng.poisson(step * np.repeat(rate * np.ones(n_bins // 10), 10), (12, n_bins))
    for unit in units:
        times = rng.normal(onsets[rng.random(onsets.size) < 0.7] + lags[unit], 0.004)
        counts[unit] += np.bincount((times / step).astype(int), minlength=n_bins)
    motif = _motif(onsets)
    motif = dataclasses.replace(
        motif,
        values=0.7 * np.eye(25, 12, -1),
        members=Members(units, lags, ones, 0.005 * ones, ones),
        fields=Fields(units, lags, 0.005 * ones, 0.7 * ones),
        bin_size=step,
        motif_length=25 * step,
    )
    limits = np.array([0, n_bins]), np.zeros(1), np.full(1, LENGTH)
    recording = Recording(sparse.csr_matrix(counts.astype(np.float32)), step, *limits, tuple(units))
    return scc.MotifResult(dataclasses.replace(result_with().findings, motifs=(motif,)), recording)


def rows_of(relations, motif=0):
    """One motif's rows, by variable."""
    table = relations.to_dataframe()
    return table[table.motif == motif].set_index("variable")
