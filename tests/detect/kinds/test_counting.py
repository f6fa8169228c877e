import numpy as np
import pytest
from numpy.testing import assert_array_equal

from elephant_scc.detect.kinds.counting import count_before, count_within


@pytest.mark.parametrize("seed", range(10))
def test_counts_are_those_of_comparing_every_value(seed):
    rng = np.random.default_rng(seed)
    values, limits = np.sort(rng.integers(40, size=seed**2)) / 4, rng.integers(-2, 43, (2, 30)) / 4
    limits[0].sort()
    apart = values - limits[..., None]
    assert_array_equal(count_before(values, limits), (apart < 0).sum(-1))
    assert_array_equal(count_before(values, limits.T), (apart < 0).sum(-1).T)
    assert_array_equal(count_within(values, limits, 0.5), (np.abs(apart) <= 0.5).sum(-1))
