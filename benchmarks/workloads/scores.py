"""The scores that several workloads share. Each reads a summary from `detection`."""

from types import SimpleNamespace

import neo
import numpy as np
from scipy.optimize import linear_sum_assignment

from elephant_scc import evaluation

ENSEMBLES = "sequence", "synchrony"
SAME = 0.8  # The Jaccard index from which a motif counts as the true one.


def ensembles(found, kinds=ENSEMBLES):
    return [motif for motif in found.motifs if motif.kind in kinds]


def trusted(found):
    """The ensembles that carry no caution."""
    return [motif for motif in ensembles(found) if not motif.caution]


def jaccard(one, other):
    return len(set(one) & set(other)) / len(set(one) | set(other))


def overlaps(motifs, members):
    """Jaccard indices, true motif x found motif."""
    table = [[jaccard(true, motif.members) for motif in motifs] for true in members]
    return np.reshape(table, (len(members), len(motifs)))


def best(table):
    return table.max(axis=1, initial=0)


def paired(table):
    """Each row's value when no column may serve two rows; 0 for a row left over."""
    values = np.zeros(len(table))
    rows, columns = linear_sum_assignment(table, maximize=True)
    values[rows] = table[rows, columns]
    return values


def mean_jaccard(found, case, kinds=ENSEMBLES):
    """Each true motif's best Jaccard index with an ensemble, averaged."""
    return best(overlaps(ensembles(found, kinds), case.members)).mean()


def share_found(found, case):
    """The share of true motifs that an ensemble meets at a Jaccard index of 0.5."""
    return np.mean(best(overlaps(ensembles(found), case.members)) >= 0.5)


def each_found(found, case, kinds=ENSEMBLES):
    """Whether every true motif has an ensemble of its own."""
    return paired(overlaps(ensembles(found, kinds), case.members)).min() >= SAME


def exactly(found, case, kinds=ENSEMBLES):
    """Whether every true motif has an ensemble of its own, and there is no other."""
    return len(ensembles(found)) == len(case.members) and each_found(found, case, kinds)


def any_ensemble(found, case):
    return bool(ensembles(found))


def any_but_population(found, case):
    return any(motif.kind != "population" for motif in found.motifs)


def any_motif(found, case):
    return bool(found.motifs)


def middles(motif):
    """The time halfway between the first and the last member, in each activation."""
    lags = motif.member_lags
    return motif.times + motif.warps * (lags.min() + lags.max()) / 2


def held(motif, intervals):
    """Which intervals (start, stop) hold the middle of an activation."""
    times = middles(motif)[:, None]
    return ((times >= intervals[:, 0]) & (times <= intervals[:, 1])).any(axis=0)


def interval_f1(motifs, classes):
    """F1, class of intervals x motif. A second activation in an interval counts as false."""
    table = [
        [2 * held(motif, own).sum() / (motif.times.size + len(own)) for motif in motifs]
        for own in classes
    ]
    return np.reshape(table, (len(classes), len(motifs)))


def planted_scores(found, case):
    """`evaluation.score` of the ensembles, for a case whose truth is a `Simulation`."""
    trains = [
        neo.SpikeTrain(
            motif.times,
            units="s",
            t_start=motif.times.min(initial=0),
            t_stop=motif.times.max(initial=1),
            array_annotations={"warp": motif.warps},
            members=motif.members,
            population_event=False,
        )
        for motif in ensembles(found)
    ]
    return evaluation.score(SimpleNamespace(activations=trains), case.truth)


def activation_f1(found, case):
    return planted_scores(found, case).f1.mean()


def agreement(one, other):
    """Each member set's best Jaccard index among the other run's, averaged both ways."""
    if not one or not other:
        return float(len(one) == len(other))
    table = np.array([[jaccard(a, b) for b in other] for a in one])
    return (table.max(axis=0).mean() + table.max(axis=1).mean()) / 2


def agreement_with_the_rest(runs):
    """For each run's member sets, the mean agreement with those of every other run."""
    return [
        np.mean([agreement(run, other) for other in runs[:k] + runs[k + 1 :]])
        for k, run in enumerate(runs)
    ]
