import numpy as np
import pytest
from compiled import callable_from_python
from numpy.testing import assert_allclose

from elephant_scc.solver.likelihood import lanes


@pytest.fixture(params=range(5))
def table(request):
    rng = np.random.default_rng(request.param)
    return rng.integers(0, 9, (3, lanes.LANES * (1 + request.param))).astype(np.float32)


def test_evidence_is_a_weighted_logarithm(table):
    scores, n = np.ones(table.size, np.float32), table.shape[1]
    callable_from_python(lanes.add_evidence)(scores, 3, table.ravel(), n, n, np.float32(0.7), 0.02)
    expected = np.ones(table.size)
    expected[3 : 3 + n] += 0.7 * np.log1p(table[1] / 0.02)
    assert_allclose(scores, expected, atol=2e-4)
