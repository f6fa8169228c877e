"""Each operation on lanes against NumPy."""

import numba
import numpy as np
import pytest
from compiled import callable_from_python
from numpy.testing import assert_allclose, assert_array_equal

from elephant_scc.core.lanes import (
    LANES,
    STRIDE,
    above,
    count_below,
    exp,
    first_set,
    highest,
    larger,
    load,
    log1p,
    store,
    total,
    where_above,
)
from elephant_scc.solver.likelihood.peaks import add_evidence


@numba.njit
def everything(table, rows):
    one, other = load(table, 0), load(table, LANES)
    store(rows, 0, (one + other) * 2 - other)
    store(rows, LANES, larger(one, other))
    store(rows, 2 * LANES, where_above(one, other, one, -1))
    store(rows, 3 * LANES, one * other)
    store(rows, 4 * LANES, log1p(one))
    store(rows, 5 * LANES, exp(one * -1))
    store(rows, 6 * LANES, 7)
    bits = above(one, other)
    return highest(one), total(one), bits, first_set(bits | 256)


@pytest.mark.parametrize("seed", range(20))
def test_lanes_give_what_numpy_gives(seed):
    one, other = table = np.random.default_rng(seed).lognormal(0, 3, (2, LANES)).astype(np.float32)
    one[seed % LANES] = 0
    rows = np.empty((7, LANES), np.float32)
    top, summed, bits, first = everything(table, rows)
    exact = (one + other) * 2 - other, np.maximum(one, other)
    assert_allclose(rows[:4], [*exact, np.where(one > other, one, -1), one * other], rtol=1e-5)
    assert_allclose(rows[4:], [np.log1p(one), np.exp(-one), np.full(LANES, 7)], atol=1e-4)
    assert rows[4, seed % LANES] == 0
    assert (top, summed) == (one.max(), pytest.approx(one.sum(), rel=1e-5))
    assert_array_equal(bits >> np.arange(LANES) & 1, one > other)
    assert first == np.append(one > other, True).argmax()


def test_numbers_below_a_limit_are_counted():
    values = np.random.default_rng(0).integers(-50, 50, 2 * STRIDE, dtype=np.int32)
    count = numba.njit(lambda array, at, limit: count_below(array, at, limit))
    for at, limit in enumerate(range(-64, 64, 4)):
        assert count(values, at, limit) == np.sum(values[at : at + STRIDE] < limit)


@pytest.mark.parametrize("seed", range(5))
def test_evidence_is_a_weighted_logarithm(seed):
    table = np.random.default_rng(seed).integers(0, 9, (3, LANES * (1 + seed))).astype(np.float32)
    scores, n = np.ones(table.size, np.float32), table.shape[1]
    callable_from_python(add_evidence)(scores, 3, table.ravel(), n, n, np.float32(0.7), 0.02)
    expected = np.ones(table.size)
    expected[3 : 3 + n] += 0.7 * np.log1p(table[1] / 0.02)
    assert_allclose(scores, expected, atol=2e-4)
