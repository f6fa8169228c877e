"""The paper's solver behind `detect_motifs`."""

import numpy as np
import pytest
from planted import detect

import elephant_scc as scc
from elephant_scc.evaluation import score, simulate


@pytest.fixture(scope="module")
def simulation():
    return simulate("quiet", seed=0)


def test_it_finds_tests_saves_and_applies(simulation, tmp_path):
    result = detect(simulation.spiketrains, solver="paper")
    scores = score(result, simulation)
    assert len(result.motifs) == 3
    assert min(scores.jaccard) == 1
    assert min(scores.f1) > 0.9
    assert result.activations[0].array_annotations["amplitude"].mean() == pytest.approx(1, abs=0.02)
    assert (
        0.6
        < np.median(result.motifs[0].magnitude.sum(0)[result.motifs[0].annotations["members"]])
        < 1
    )
    result.save(tmp_path / "paper.nix")
    loaded = scc.load(tmp_path / "paper.nix")
    assert loaded.parameters["solver"] == "paper"
    absent = loaded.apply(simulate("quiet", seed=1, n_motifs=0).spiketrains)
    assert not any(motif.annotations["significant"] for motif in absent.motifs)


def test_its_penalties_take_effect(simulation):
    assert not detect(simulation.spiketrains, solver="paper", motif_penalty=100).motifs
    strict = detect(simulation.spiketrains, solver="paper", activation_penalty=4.5)
    assert strict.parameters["activation_penalty"] == 4.5
    assert max(map(len, strict.activations), default=0) < 80


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"solver": "fast"}, "solver must be one of"),
        ({"motif_penalty": 1.0}, "belongs to solver='paper'"),
        ({"solver": "paper", "max_warp": 0.2}, "cannot stretch"),
        ({"solver": "paper", "motif_penalty": [1, 2]}, "one for each of the 50 units"),
    ],
)
def test_keywords_that_do_not_fit_are_refused(simulation, keywords, message):
    with pytest.raises(ValueError, match=message):
        detect(simulation.spiketrains, **keywords)
