"""Clusters of occurrences, and the motifs that they become."""

import numpy as np
import pytest
import quantities as pq
from planted import chain, plant

from elephant_scc.preprocessing import as_recording
from elephant_scc.solver.events import make_events
from elephant_scc.solver.likelihood.clusters import find_clusters, k_means
from elephant_scc.solver.likelihood.moves import divide
from elephant_scc.solver.likelihood.objective import Model
from elephant_scc.solver.likelihood.refinement import refine
from elephant_scc.solver.likelihood.scope import Scope
from elephant_scc.solver.likelihood.template import Template

N_UNITS = 36


def one_motif_for(*patterns, seed):
    """A model whose one motif holds all units, and each pattern's start times."""
    trains, starts = plant(*patterns, n_units=100, duration=400, rate=1, every=12, seed=seed)
    recording, ones = as_recording(trains, 10 * pq.ms), np.ones(N_UNITS)
    model = Model(Scope(make_events(recording.counts, 25), recording.edges[None]))
    start = Template(np.arange(N_UNITS), 0 * ones, ones / 2, ones / 3, 0.005, 50 * ones)
    model.offer([refine(model.scope, start)])
    return model, starts


def ring():
    """Six groups of twelve, each of which shares half of its units with the next."""
    return [np.arange(first, first + 12) % N_UNITS for first in range(0, N_UNITS, 6)]


@pytest.mark.parametrize("seed", range(3))
def test_groups_on_a_ring_each_get_a_motif(seed):
    model, _ = one_motif_for(*(chain(group, 0, 0.9) for group in ring()), seed=seed)
    (whole,) = model.parts
    assert whole.template.members.size > 24
    divide(model, whole, many=True)
    found = [part.template.member_set for part in model.parts]
    assert all(any(len(one ^ set(group)) <= 2 for one in found) for group in ring())


@pytest.mark.parametrize("seed", range(3))
def test_occurrences_that_differ_by_chance_alone_form_no_clusters(seed):
    model, _ = one_motif_for(*[chain(range(N_UNITS), 0, 0.4)] * 6, seed=seed)
    placement = model.parts[0].placement
    assert placement.likely.sum() > 150
    assert not find_clusters(model.scope.events, placement.subset(placement.likely), True)


def test_k_means_gives_the_heaps_and_their_scatter():
    rng, centres = np.random.default_rng(0), np.array([[0, 0], [9, 0], [0, 9]])
    truth = rng.integers(3, size=900)
    points = centres[truth] + rng.normal(size=(900, 2))
    label, scatter = k_means(points, 3)
    assert len(set(zip(label, truth, strict=True))) == 3
    heaps = [points[truth == one] for one in range(3)]
    assert scatter == pytest.approx(sum(((one - one.mean(0)) ** 2).sum() for one in heaps))
