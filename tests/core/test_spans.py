import numpy as np
import pytest

from elephant_scc.core import spans


def random_spans(rng):
    starts = rng.integers(0, 60, rng.integers(0, 8))
    return np.column_stack([starts, starts + rng.integers(0, 20, len(starts))]).astype(float)


def ticks(table):
    """The whole seconds that each span holds, with repeats."""
    return sorted(tick for start, stop in table for tick in range(80) if start <= tick < stop)


@pytest.mark.parametrize("seed", range(4))
def test_spans_behave_as_sets(seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        first, second = random_spans(rng), random_spans(rng)
        a, b = set(ticks(first)), set(ticks(second))
        assert ticks(spans.merge(first)) == sorted(a)
        assert ticks(spans.disjoint(first)) == sorted(a)
        assert np.array_equal(spans.disjoint(first)[:, 0], first[:, 0])
        assert ticks(spans.complement(first)) == sorted(set(range(80)) - a)
        assert ticks(spans.intersect([spans.merge(first), spans.merge(second)])) == sorted(a & b)
