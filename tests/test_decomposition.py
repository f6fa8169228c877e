import doctest
import tracemalloc

import dense_paper
import neo
import numpy as np
import pytest
import quantities as pq
from scipy import sparse
from sklearn.linear_model import Lasso

import elephant_scc as scc
from elephant_scc import decomposition
from elephant_scc.evaluation import motif_similarity, simulate, simulate_paper
from elephant_scc.solver.paper.alternation import update
from elephant_scc.solver.paper.coding import list_entries

both_starts = pytest.mark.parametrize("init", ["auto", "random"])


@pytest.fixture(scope="module")
def planted():
    return simulate_paper(7, seed=1)


def recovery(fit, truth):
    return motif_similarity(fit.motifs, truth).max(axis=1).min()


@both_starts
@pytest.mark.parametrize("penalties", [(None, None), (2.0, 1.0), (0.3, 0.1), (0, 0)])
@pytest.mark.parametrize("real", [False, True])
def test_the_objective_is_the_papers_and_never_rises(init, penalties, real):
    matrix = simulate_paper(5, n_units=16, n_bins=300, n_motifs=2, n_members=5, seed=2).matrix
    if real:
        matrix = matrix * np.random.default_rng(0).uniform(0.7, 2, matrix.shape)
    alpha, beta = penalties
    fit = scc.decompose(
        matrix,
        3,
        6,
        n_iterations=5,
        activation_penalty=alpha,
        motif_penalty=beta,
        init=init,
        seed=0,
    )
    used, trains = (fit.activation_penalty, fit.motif_penalty), fit.activations.toarray()
    assert alpha is None or used == penalties
    assert (fit.motifs.shape, trains.shape, fit.objective.shape) == ((3, 16, 6), (3, 300), (5,))
    assert fit.motifs.min() >= 0
    assert fit.activations.data.min() > 0
    assert np.all(np.diff(fit.objective) <= 0)
    assert fit.objective[-1] < np.sum(matrix**2)
    expected = dense_paper.objective(matrix, fit.motifs, trains, *used)
    assert fit.objective[-1] == pytest.approx(expected, rel=1e-9)
    np.testing.assert_allclose(fit.reconstruct(), dense_paper.reconstruct(fit.motifs, trains))


def test_the_motifs_solve_the_lasso_for_their_activations(planted):
    fit = scc.decompose(planted.matrix, 3, 7, motif_penalty=2.0, seed=0)
    design = dense_paper.toeplitz(fit.activations.toarray(), 7)
    peer = Lasso(2.0 / (2 * 1000), positive=True, fit_intercept=False, tol=1e-12)
    expected = peer.fit(design, planted.matrix.T).coef_.reshape(50, 3, 7).transpose(1, 0, 2)
    np.testing.assert_allclose(fit.motifs, expected, atol=1e-6)


@both_starts
@pytest.mark.parametrize(
    "settings",
    [
        {"motif_length": 1},
        {"motif_length": 9, "pattern": "synchronous"},
        {"motif_length": 13, "pattern": "chain"},
        {"motif_length": 9, "spikes_per_member": 3, "n_members": 3},
        {"motif_length": 21, "shared_fraction": 0.5, "mean_gap": 5},
    ],
)
def test_planted_motifs_and_their_times_are_found(init, settings):
    truth = simulate_paper(**settings, seed=3)
    fit = scc.decompose(truth.matrix, 5, settings["motif_length"], init=init, seed=0)
    assert recovery(fit, truth.motifs) > 0.9
    matches = motif_similarity(fit.motifs, truth.motifs).argmax(axis=1)
    for match, train in zip(matches, truth.activations, strict=True):
        found = fit.activations[match].toarray().ravel()
        assert np.correlate(found, train, "full").max() / np.linalg.norm(train) > 0.9


def test_a_motif_seen_in_part_grows_on_both_sides():
    truth = simulate_paper(9, n_motifs=1, n_members=9, pattern="chain", seed=4)
    entries = list_entries(sparse.csr_matrix(truth.matrix))
    middle = np.zeros((1, 50, 9))
    middle[:, :, :4] = truth.motifs[:, :, 3:7]
    grown = update(decomposition.pose_problem(entries, 1, 9, None, None), middle).motifs
    np.testing.assert_array_equal(grown > grown.max() / 2, truth.motifs > 0)


def test_a_copy_gives_way_to_a_motif_that_is_missing(planted):
    start = scc.Decomposition(
        planted.motifs[[0, 0, 1]], sparse.csr_matrix((3, 1000)), np.zeros(1), 0, 0, 0
    )
    assert recovery(scc.decompose(planted.matrix, 3, 7, init=start, seed=0), planted.motifs) > 0.9


def test_two_fused_motifs_are_parted():
    truth = simulate_paper(
        8,
        n_units=20,
        n_bins=500,
        n_members=(4, 3, 3),
        shared_fraction=0.5,
        mean_gap=12,
        noise=0.1,
        seed=1000,
    )
    fused = np.zeros((5, 20, 15))
    fused[0, :, :8] = truth.motifs[0]
    fused[1, :, :8] = truth.motifs[1]
    fused[1, :, 3:11] += truth.motifs[2]
    assert fused.max() == 2  # The two share spikes at this delay.
    start = scc.Decomposition(fused, sparse.csr_matrix((5, 500)), np.zeros(1), 0, 0, 0)
    assert recovery(scc.decompose(truth.matrix, 5, 15, init=start, seed=0), truth.motifs) > 0.95


@both_starts
def test_no_activation_crosses_an_edge(planted, init):
    edges = np.arange(0, 1001, 20)
    entries = list_entries(sparse.csr_matrix(planted.matrix), edges)
    problem = decomposition.pose_problem(entries, 4, 7, None, None)
    fit = decomposition.solve_problem(problem, init, 10, 0)
    assert recovery(fit, planted.motifs) > 0.9
    for motif, train in zip(fit.motifs, fit.activations, strict=True):
        assert np.all(train.indices % 20 + np.nonzero(motif)[1].max(initial=0) < 20)


def test_the_standard_workload_gives_its_members():
    truth = simulate(seed=0)
    counts = [np.histogram(train.magnitude, 60_000, (0, 600))[0] for train in truth.spiketrains]
    peaks = scc.decompose(sparse.csr_matrix(np.array(counts)), 4, 25, seed=0).motifs.max(axis=2)
    found = [set(np.flatnonzero(row > 0.2 * row.max())) for row in peaks]
    for members in (set(motif.members) for motif in truth.motifs):
        assert max(len(members & one) / len(members | one) for one in found) >= 0.8


def test_an_earlier_result_is_continued(planted):
    first = scc.decompose(planted.matrix, 4, 7, n_iterations=1, init="random", seed=0)
    before = first.motifs.copy()
    second = scc.decompose(planted.matrix, 4, 7, init=first, seed=1)
    assert second.objective[0] <= first.objective[-1] * (1 + 1e-12)
    np.testing.assert_array_equal(first.motifs, before)
    later = scc.decompose(planted.matrix[:, 403:], 4, 7, n_iterations=1, init=second, seed=0)
    assert recovery(later, planted.motifs) > 0.9
    with pytest.raises(ValueError, match=r"\(4, 50, 7\).*\(4, 50, 8\)"):
        scc.decompose(planted.matrix, 4, 8, init=first)


@pytest.mark.parametrize(
    "convert",
    [sparse.csc_matrix, sparse.coo_array, np.ndarray.tolist, np.float16, np.uint8, np.bool_],
)
def test_every_form_of_a_matrix_gives_the_same_fit(planted, convert):
    expected = scc.decompose(planted.matrix, 4, 7, init="random")
    fit = scc.decompose(convert(planted.matrix), 4, 7, init="random", seed=expected.seed)
    np.testing.assert_array_equal(fit.motifs, expected.motifs)
    assert (fit.activations != expected.activations).nnz == 0


def test_the_callers_matrix_is_left_as_it_was():
    matrix = sparse.csr_matrix(([1.0, 0.0, 2.0, 1.0], [5, 1, 5, 2], [0, 3, 4]), shape=(2, 9))
    assert scc.decompose(matrix, 1, 2, activation_penalty=99).objective[-1] == 10
    assert (matrix.indices.tolist(), matrix.data.tolist()) == ([5, 1, 5, 2], [1, 0, 2, 1])


@pytest.mark.parametrize("factor", [2.0**-20, 2.0**20])
def test_default_penalties_follow_the_scale_of_the_data(planted, factor):
    expected = scc.decompose(planted.matrix, 4, 7, init="random", seed=0)
    fit = scc.decompose(planted.matrix * factor, 4, 7, init="random", seed=0)
    np.testing.assert_allclose(fit.motifs / factor, expected.motifs)


@both_starts
def test_cost_follows_the_spikes_and_not_the_bins(planted, init):
    scc.decompose(planted.matrix, 3, 7, init=init, seed=0)  # Compiling takes memory of its own.
    unit, time = np.nonzero(planted.matrix)
    vast = sparse.coo_matrix((np.ones(len(unit)), (unit, time + time // 250 * 10**10)))
    tracemalloc.start()
    fit = scc.decompose(vast, 5, 7, motif_penalty=3.0, init=init, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    assert recovery(fit, planted.motifs) > 0.9
    with pytest.raises(ValueError, match="dense array"):
        fit.reconstruct()


@both_starts
@pytest.mark.parametrize("matrix", [np.zeros((4, 30)), np.eye(1), np.ones((3, 5)), np.eye(1, 40)])
def test_degenerate_matrices_give_a_consistent_answer(init, matrix):
    fit = scc.decompose(matrix, 2, min(5, matrix.shape[1]), init=init, seed=0)
    penalties = fit.activation_penalty, fit.motif_penalty
    expected = dense_paper.objective(matrix, fit.motifs, fit.activations.toarray(), *penalties)
    assert fit.objective[-1] == pytest.approx(expected)
    assert "of 2 motifs in use" in repr(fit)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"matrix": np.ones(9)}, ValueError, "units x bins"),
        ({"matrix": np.ones((0, 9))}, ValueError, "at least one"),
        ({"matrix": [[1, 2], [1]]}, ValueError, "differ in length"),
        ({"matrix": -np.ones((2, 9))}, ValueError, "negative"),
        ({"matrix": np.full((2, 9), np.nan)}, ValueError, "NaN"),
        ({"matrix": np.full((2, 9), 1e200)}, ValueError, "Rescale"),
        ({"matrix": np.ma.masked_equal(np.eye(9), 1)}, ValueError, "masked"),
        ({"matrix": np.ones((2, 9), complex)}, TypeError, "real numbers"),
        ({"matrix": [neo.SpikeTrain([1, 2, 3], 4, "s")] * 2}, TypeError, "detect_motifs"),
        ({"matrix": "spikes.npy"}, TypeError, "got str"),
        ({"matrix": sparse.coo_matrix((10**9, 9))}, ValueError, "units x bins"),
        ({"matrix": sparse.coo_matrix((20_000, 9)), "n_motifs": 900}, ValueError, "fewer units"),
        ({"n_motifs": 0}, ValueError, "n_motifs must be 1 or more"),
        ({"n_motifs": 10**9}, ValueError, "fewer motifs"),
        ({"motif_length": 10}, ValueError, "only 9"),
        ({"motif_length": 3 * pq.ms}, TypeError, "without a unit"),
        ({"n_iterations": 2.5}, TypeError, "n_iterations"),
        ({"activation_penalty": -1}, ValueError, "activation_penalty"),
        ({"motif_penalty": np.nan}, ValueError, "motif_penalty"),
        ({"motif_penalty": [1, 2, 3]}, ValueError, "each of the 2 units"),
        ({"init": "best"}, ValueError, "'best'"),
        ({"init": np.ones((1, 2, 3))}, TypeError, "ndarray"),
        ({"seed": -1}, ValueError, "seed"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, error, message):
    with pytest.raises(error, match=message):
        scc.decompose(**{"matrix": np.ones((2, 9)), "n_motifs": 1, "motif_length": 3} | changes)


def test_the_docstring_example_holds():
    outcome = doctest.testmod(decomposition)
    assert outcome.attempted > 0
    assert outcome.failed == 0
