"""The objective ranks sets of motifs as it should, and the search finds the hard ones."""

from dataclasses import replace

import numpy as np
import pytest
import quantities as pq
from planted import chain, detect, members, plant

from elephant_scc.adapters import as_recording
from elephant_scc.evaluation import score, simulate
from elephant_scc.solver.events import make_events
from elephant_scc.solver.likelihood.fields import FINAL
from elephant_scc.solver.likelihood.moves import merge_all
from elephant_scc.solver.likelihood.objective import Mixture
from elephant_scc.solver.likelihood.scope import Scope
from elephant_scc.solver.likelihood.template import Template

pytestmark = pytest.mark.filterwarnings("ignore:Motifs? .* whole window")
ONES = np.ones(10)
TRUE = Template(np.arange(10), 2.0 * np.arange(-5, 5), ONES / 2, 0.8 * ONES, 0.005, 50 * ONES)


@pytest.fixture
def mixture():
    recording = as_recording(plant(chain(range(10)))[0], 10 * pq.ms)
    return Mixture(Scope(make_events(recording.counts, 25), recording.edges[None]), FINAL)


def test_a_motif_pays_once_and_a_wrong_one_never(mixture):
    assert mixture.offer(replace(TRUE, unit=TRUE.unit + 12)) is None
    assert mixture.offer(TRUE).worth > 500
    assert mixture.offer(replace(TRUE, lag=1.1 * TRUE.lag)) is None


def test_two_halves_merge_into_the_whole(mixture):
    halves = mixture.offer_all([TRUE.subset(np.arange(5)), TRUE.subset(np.arange(5, 10))])
    assert len(halves) == 2
    merge_all(mixture)
    (whole,) = mixture.parts
    assert whole.template.members.tolist() == list(range(10))
    assert whole.worth > sum(half.worth for half in halves)


@pytest.mark.parametrize(
    ("workload", "jaccard"), [("three_orders", 0.9), ("few", 0.6), ("sparse", 0.6)]
)
def test_hard_workloads(workload, jaccard):
    simulation = simulate(workload, seed=0)
    result = detect(simulation.spiketrains)
    scores = score(result, simulation)
    assert len(result.motifs) == len(simulation.motifs)
    assert scores.jaccard.min() >= jaccard
    assert scores.f1.min() >= 0.85


def test_both_halves_of_a_long_pattern_are_listed():
    simulation = simulate("long", seed=0)
    listed = np.concatenate(
        [m.annotations["members"] for m in detect(simulation.spiketrains).motifs]
    )
    assert np.isin(simulation.motifs[0].members, listed).sum() >= 28


def test_a_common_motif_of_three_units_holds_together_through_its_refits():
    trains, (starts,) = plant(chain([3, 4, 5], joining=0.7), n_units=12, duration=2400, every=6)
    result = detect(trains)
    assert members(result) == [[3, 4, 5]]
    assert 0.1 * starts.size < len(result.activations[0]) < starts.size
