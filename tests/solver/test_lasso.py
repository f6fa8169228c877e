import dense_paper
import numpy as np
import pytest
from sklearn.linear_model import Lasso

from elephant_scc.solver import lasso
from elephant_scc.solver.lasso import activation_gram, solve_lasso


def problem(seed, length=5):
    rng = np.random.default_rng(seed)
    trains = dense_paper.random_trains(rng, 3, 200, length)
    design = dense_paper.toeplitz(trains, length)
    truth = rng.random((6, 3 * length)) * (rng.random((6, 3 * length)) < 0.3)
    return trains, design, truth @ design.T + rng.poisson(0.1, (6, 200))


@pytest.mark.parametrize("length", [1, 2, 9])
def test_gram_is_that_of_the_toeplitz_matrix(length):
    trains, design, _ = problem(length, length)
    gram = activation_gram(*dense_paper.listed(trains), 3, length)
    np.testing.assert_allclose(gram, design.T @ design)


def test_no_activations_give_no_weights():
    gram = activation_gram(*dense_paper.listed(np.zeros((2, 9))), 2, 3)
    assert gram.shape == (6, 6)
    assert not solve_lasso(gram, np.ones((4, 6)), 0.0).any()


@pytest.mark.parametrize("seed", range(4))
def test_weights_match_scikit_learn(seed):
    _, design, matrix = problem(seed)
    penalties = np.linspace(0.5, 20, len(matrix))
    weights = solve_lasso(design.T @ design, matrix @ design, penalties)
    for row, penalty, found in zip(matrix, penalties, weights, strict=True):
        peer = Lasso(penalty / (2 * len(row)), positive=True, fit_intercept=False, tol=1e-12)
        np.testing.assert_allclose(found, peer.fit(design, row).coef_, atol=1e-6)


def test_short_kernel_calls_give_the_same_answer(monkeypatch):
    trains, design, matrix = problem(7)
    expected = solve_lasso(design.T @ design, matrix @ design, 2.0)
    monkeypatch.setattr(lasso, "_WORK_PER_CALL", 20)
    gram = activation_gram(*dense_paper.listed(trains), 3, 5)
    np.testing.assert_allclose(solve_lasso(gram, matrix @ design, 2.0), expected, atol=1e-7)
