import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from elephant_scc.solver.likelihood import lanes


@pytest.fixture(params=range(5))
def table(request):
    rng = np.random.default_rng(request.param)
    return rng.integers(0, 9, (3, lanes.LANES * (1 + request.param))).astype(np.float32)


def test_evidence_is_a_weighted_logarithm(table):
    scores, n = np.ones(table.size, np.float32), table.shape[1]
    lanes.add_evidence(scores, 3, table.ravel(), n, n, np.float32(0.7), 0.02)
    expected = np.ones(table.size)
    expected[3 : 3 + n] += 0.7 * np.log1p(table[1] / 0.02)
    assert_allclose(scores, expected, atol=2e-4)


def test_rows_are_added(table):
    expected = np.array([table[1] + table[2], table[1], table[2]])
    lanes.add_rows(table, 0, 1, 2)
    assert_array_equal(table, expected)


def test_the_first_highest_difference_is_found(table):
    rest = table[2] - table[0]
    assert lanes.highest_without(table, 2, 0) == (rest.argmax(), rest.max())
