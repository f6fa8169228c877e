import dense_paper
import numpy as np
import pytest
from scipy import sparse

from elephant_scc.solver.paper import coding, pursuit
from elephant_scc.solver.paper.alternation import crop
from elephant_scc.solver.paper.coding import Code, list_entries


def mixture(seed, n_bins=150, length=6):
    rng = np.random.default_rng(seed)
    motifs = rng.uniform(0.5, 1.5, (3, 8, length)) * (rng.random((3, 8, length)) < 0.15)
    motifs[:, 0, 0] = 1
    motifs[2, :, 3:] = 0
    trains = dense_paper.random_trains(rng, 3, n_bins, length, density=0.06)
    noise = rng.random((8, n_bins)) * (rng.random((8, n_bins)) < 0.1)
    return dense_paper.reconstruct(motifs, trains) + noise, motifs, trains


def pursued(matrix, motifs, alpha, edges=None):
    code = pursuit.pursue(list_entries(sparse.csr_matrix(matrix), edges), motifs, alpha)
    assert np.all(np.diff(code.time) >= 0)
    trains = np.zeros((len(motifs), matrix.shape[1]))
    np.add.at(trains, (code.motif, code.time), code.amplitude)
    return trains


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("edges", [None, [0, 40, 42, 47, 100, 150]])
def test_pursuit_is_the_literal_one(seed, edges):
    matrix, motifs, _ = mixture(seed)
    expected = dense_paper.pursue(matrix, motifs, 0.8, edges)
    assert np.count_nonzero(expected) > 10
    np.testing.assert_allclose(pursued(matrix, motifs, 0.8, edges), expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_blocks_and_short_calls_lose_nothing(seed, monkeypatch):
    matrix, motifs, _ = mixture(seed, n_bins=400)
    matrix[:, 180:260] = 0
    monkeypatch.setattr(pursuit, "_MIN_BLOCK", 8)
    monkeypatch.setattr(pursuit, "_WORK_PER_CALL", 1)
    found, expected = pursued(matrix, motifs, 0.8), dense_paper.pursue(matrix, motifs, 0.8)
    assert dense_paper.objective(matrix, motifs, found, 0.8, 0) == pytest.approx(
        dense_paper.objective(matrix, motifs, expected, 0.8, 0), rel=0.01
    )


def test_an_empty_motif_is_never_active():
    matrix, motifs, _ = mixture(0)
    motifs[0] = 0
    assert pursued(matrix, motifs, 0.0).any(axis=1).tolist() == [False, True, True]


def test_overlaps_are_inner_products_of_delayed_motifs():
    motifs = mixture(1)[1]
    expected = [
        [
            sum(np.correlate(a, b, "full") for a, b in zip(one, other, strict=True))
            for other in motifs
        ]
        for one in motifs
    ]
    np.testing.assert_allclose(coding.overlaps(motifs), expected, atol=1e-12)


def test_triggered_sums_stop_at_the_edges_of_a_stretch(monkeypatch):
    monkeypatch.setattr(coding, "_ENTRIES_AT_ONCE", 100)
    matrix, _, trains = mixture(2)
    lead, expected = np.array([0, 3, 8]), np.zeros((3, 8, 10))
    for motif, time in np.argwhere(trains):
        for lag in range(10):
            source = time - lead[motif] + lag
            if 0 <= source < 150 and source // 50 == time // 50:
                expected[motif, :, lag] += trains[motif, time] * matrix[:, source]
    entries = list_entries(sparse.csr_matrix(matrix), [0, 50, 100, 150])
    sums = coding.triggered_sums(entries, Code(*dense_paper.listed(trains)), lead, 10)
    np.testing.assert_allclose(sums, expected)


def test_unexplained_entries_are_those_that_the_model_misses():
    matrix, motifs, trains = mixture(3)
    entries = list_entries(sparse.csr_matrix(matrix))
    left = coding.unexplained(entries, motifs, Code(*dense_paper.listed(trains)))
    missed = matrix - dense_paper.reconstruct(motifs, trains) > matrix / 3
    assert missed.any()
    np.testing.assert_array_equal(np.c_[left.time, left.unit], np.argwhere(missed.T))


def test_crop_keeps_the_strongest_lags_that_fit():
    padded = np.array([[[1, 0, 0, 0, 2, 0, 2, 0]], [[0, 0, 3, 0, 0, 0, 0, 0]], [[0] * 8]], float)
    first, span = crop(padded, 4)
    assert (first[:2].tolist(), span.tolist()) == ([4, 2], [3, 1, 0])
