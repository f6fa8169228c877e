import dense_paper
import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import roc_auc_score

from elephant_scc.evaluation import (
    association_matrix,
    association_roc,
    ica_motifs,
    motif_similarity,
    nmf_motifs,
    pairwise_correlation,
    paper,
    pca_motifs,
    simulate_paper,
)


@pytest.mark.parametrize("length", [1, 7, 21])
def test_the_matrix_is_the_planted_motifs_and_the_noise(length):
    truth = simulate_paper(length, seed=length)
    clean = dense_paper.reconstruct(truth.motifs, truth.activations) > 0
    assert set(np.unique(truth.matrix)) == {0, 1}
    assert truth.matrix[clean].all()
    assert 0.01 <= truth.noise <= 0.06
    assert np.all(truth.matrix[21:].sum(axis=1) == round(1000 * truth.noise))
    assert set(truth.motifs.any(axis=2).sum(axis=1)) <= {7, 8, 9}
    assert truth.motifs[:, :, [0, -1]].any(axis=1).all()
    np.testing.assert_array_equal(simulate_paper(length, seed=length).matrix, truth.matrix)


def test_gaps_are_a_refractory_period_and_an_exponential():
    truth = simulate_paper(5, n_units=7, n_bins=100_000, n_motifs=1, mean_gap=20, seed=0)
    waits = np.diff(np.flatnonzero(truth.activations[0])) - 5
    assert waits.min() == 0
    assert [waits.mean(), waits.std()] == pytest.approx([20, 20], rel=0.06)


def test_patterns_and_sharing_are_as_asked():
    chain = simulate_paper(13, pattern="chain", shared_fraction=0, seed=0).motifs
    assert sorted(np.nonzero(chain[0])[1]) == [0, 2, 4, 6, 8, 10, 12]
    assert chain.sum(axis=(0, 2)).max() == 1
    assert not simulate_paper(5, pattern="synchronous", seed=0).motifs[:, :, 1:].any()
    general = simulate_paper(spikes_per_member=3, n_members=(4, 6, 6), shared_fraction=0.5).motifs
    assert general.sum(axis=(1, 2)).tolist() == [18, 27, 27]


def test_association_is_the_threshold_at_which_a_pair_parts():
    motifs = np.random.default_rng(0).random((3, 6, 4)) ** 4
    for threshold in (0.1, 0.3, 0.6):
        members = (motifs > threshold).any(axis=2).astype(int)
        expected = (members.T @ members > 0) & ~np.eye(6, dtype=bool)
        np.testing.assert_array_equal(association_matrix(motifs) > threshold, expected)


def test_opposite_signs_of_a_component_are_separate_motifs():
    association = association_matrix([[4, 2, -1, -3], [0, 0, 0, 0]], normalize=True)
    assert association[np.triu_indices(4, 1)].tolist() == [0.5, 0, 0, 0, 0, 0.25]


@pytest.mark.parametrize("levels", [1, 3, 1000])
def test_auc_matches_scikit_learn_with_ties(levels):
    rng = np.random.default_rng(levels)
    truth = rng.random((20, 20)) < 0.3
    scores, pairs = rng.integers(levels, size=(20, 20)) * (1 + truth), np.triu_indices(20, 1)
    curve = association_roc(scores, truth)
    assert curve.auc == pytest.approx(roc_auc_score(truth[pairs], scores[pairs]))
    assert curve.true_positive_rate[[0, -1]].tolist() == [0, 1]


def test_similarity_is_the_cosine_at_the_best_shift():
    found = np.zeros((2, 2, 5))
    found[0, [0, 1], [3, 4]] = 2
    truth = [np.eye(2), np.ones((2, 2)), np.eye(2)[::-1]]
    np.testing.assert_allclose(motif_similarity(found, truth), [[1, 0], [0.5**0.5, 0], [0.5, 0]])


def test_correlation_is_pearsons_at_the_best_lag():
    matrix = np.random.default_rng(0).poisson(0.5, (5, 200))
    np.testing.assert_allclose(
        pairwise_correlation(matrix), np.corrcoef(matrix) - np.eye(5), atol=1e-12
    )
    scores = (matrix - matrix.mean(axis=1, keepdims=True)) / matrix.std(axis=1, keepdims=True)
    expected = np.correlate(scores[1], scores[3], "full")[199 - 4 : 199 + 5].max() / 200
    assert pairwise_correlation(sparse.csr_matrix(matrix), 4)[3, 1] == pytest.approx(expected)


def test_the_count_of_components_is_marchenko_pasturs():
    truth = simulate_paper(1, shared_fraction=0.3, seed=0)
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(truth.matrix))[::-1]
    expected = eigenvalues[eigenvalues > (1 + np.sqrt(50 / 1000)) ** 2]
    np.testing.assert_allclose(np.sum(pca_motifs(truth.matrix) ** 2, axis=(1, 2)), expected)
    assert motif_similarity(ica_motifs(truth.matrix, seed=0), truth.motifs).max(axis=1).min() > 0.95


def test_constant_units_get_no_weight():
    matrix = np.vstack([simulate_paper(1, seed=0).matrix, np.zeros(1000), np.full(1000, 0.1)])
    assert not pairwise_correlation(matrix, 2)[50:].any()
    assert np.abs(ica_motifs(matrix, seed=0)[:, 50:]).max() < 1e-9
    assert association_matrix(pca_motifs(np.ones((3, 9)))).shape == (3, 3)
    assert np.isfinite(nmf_motifs(np.zeros((3, 9)), 2, 2, seed=0)).all()


@pytest.mark.parametrize("loss", ["kl", "squared"])
def test_nmf_lowers_its_objective_and_finds_the_motifs(loss):
    truth, rng = simulate_paper(7, noise=0.02, seed=0), np.random.default_rng(0)
    found = nmf_motifs(truth.matrix, 5, 7, loss=loss, seed=0)
    assert np.median(motif_similarity(found, truth.motifs).max(axis=1)) > 0.9
    data, values = truth.matrix[:, :200], []
    motifs, trains = paper._unit_norm(rng.random((50, 3, 7))), rng.random((3, 200))
    for _ in range(15):
        trains = paper._update_trains(data, motifs, trains, 0.3, loss)
        motifs = paper._update_motifs(data, motifs, trains, loss)
        model = dense_paper.reconstruct(motifs.transpose(1, 0, 2), trains)
        error = model - data * np.log(model) if loss == "kl" else (model - data) ** 2 / 2
        values.append(error.sum() + 0.3 * trains.sum())
    assert np.all(np.diff(values) < 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate_paper(n_units=20), "need 21 units"),
        (lambda: simulate_paper(n_members=(3, 3)), "one number or 3"),
        (lambda: simulate_paper(pattern="wave"), "'wave'"),
        (lambda: simulate_paper(noise=5), "from 0 to 1"),
        (lambda: simulate_paper(spikes_per_member=8), "at most 7"),
        (lambda: simulate_paper(n_bins=10**10), "fewer units or bins"),
        (lambda: association_matrix(np.ones(4)), "motifs x units"),
        (lambda: association_roc(np.eye(3), np.eye(4)), "units x units"),
        (lambda: association_roc(np.eye(3), np.eye(3)), "some pairs"),
        (lambda: motif_similarity(np.eye(3), np.eye(4)), "must agree"),
        (lambda: pairwise_correlation(np.eye(3), 3), "max_lag"),
        (lambda: pca_motifs(sparse.csr_matrix((100, 10**7))), "dense array"),
        (lambda: nmf_motifs(sparse.csr_matrix((100, 10**7)), 2, 2), "dense array"),
        (lambda: nmf_motifs(np.eye(3), 1, 1, loss="l1"), "'l1'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
