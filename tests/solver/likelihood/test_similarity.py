"""The three comparisons of motifs, on cases worked by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from elephant_scc.solver.likelihood.similarity import agrees, co_occurrence, member_overlap
from elephant_scc.solver.likelihood.template import Template


def template(lags):
    ones = np.ones(len(lags))
    return Template(np.array([*lags]), np.array([*lags.values()], float), ones / 2, ones, 1, ones)


def placed(times):
    found = SimpleNamespace(time=np.array(times))
    return SimpleNamespace(found=found, likely=np.ones(len(times), bool))


FOUR = template({0: 0, 1: 4, 2: 8, 3: 12})


def test_overlap_counts_members_alone():
    assert member_overlap(FOUR, template({2: 9, 3: 0, 4: 1})) == 2 / 5


@pytest.mark.parametrize(
    ("lags", "share"),
    [
        ({0: 7, 1: 11, 2: 15, 3: 19, 4: 0}, 1),
        ({0: 12, 1: 8, 2: 4, 3: 0}, 1 / 4),
        ({0: 0, 1: 4, 3: 2}, 2 / 4),
        ({7: 0, 8: 4}, 0),
    ],
)
def test_agreement_is_the_share_of_members_in_the_same_pattern(lags, share):
    for bar in 0, 0.24, 0.25, 0.49, 0.5, 0.99:
        assert agrees(FOUR, template(lags), bar) == (share > bar)


def test_co_occurrence_leaves_out_chance():
    one, other = placed([100, 200, 300, 400]), placed([102, 198, 700])
    assert co_occurrence(one, other, 5, 10**9) == pytest.approx(0.5)
    chance = 1 - np.exp(-3 * 11 / 1000)
    assert co_occurrence(one, other, 5, 1000) == pytest.approx((0.5 - chance) / (1 - chance))
