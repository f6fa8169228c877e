"""Trying several seeds at once comes to the same as trying them in turn."""

from types import SimpleNamespace

import numpy as np
import pytest

from elephant_scc.core.workers import Workers
from elephant_scc.solver.likelihood import search
from elephant_scc.solver.seeds import Seed

N_UNITS, ORDINARY, OUTSTANDING = 100, 5.0, 50.0


def in_turn(seeds, is_wanted, grow, collective):
    n_failed = 0
    for n_tried, seed in enumerate(filter(is_wanted, seeds), 1):
        template, promise = grow(None, seed, collective)
        yield seed, template, promise
        n_failed = 0 if template else n_failed + (seed.evidence == ORDINARY)
        if n_tried == search.COLLECTIVE_TRIES if collective else n_failed == search.PATIENCE:
            return


@pytest.mark.parametrize("collective", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_attempts_are_those_of_a_plain_loop(seed, collective, monkeypatch):
    rng, grown = np.random.default_rng(seed), []
    evidence = rng.choice([ORDINARY, OUTSTANDING], 400, p=[0.7, 0.3])
    seeds = [Seed(value, k, 0, 0, 1, 1.0) for k, value in enumerate(evidence)]
    # What grows, and what is wanted, changes with each motif that is kept.
    grows, wanted = rng.random((2, 400, 400)) < [[[0.3 if collective else 0.07]], [[0.8]]]

    def grow(scope, one, collective):
        return ("motif" if grows[len(grown), one.first] else None), float(len(grown))

    def is_wanted(one):
        return wanted[len(grown), one.first]

    def follow(attempts):
        grown.clear()
        for attempt in attempts:
            grown.extend(filter(None, attempt[1:2]))
            yield attempt

    monkeypatch.setattr(search, "grow", grow)
    expected = list(follow(in_turn(seeds, is_wanted, grow, collective)))
    assert len(expected) >= search.COLLECTIVE_TRIES
    with Workers(4) as workers:
        scope = SimpleNamespace(workers=workers, events=SimpleNamespace(n_units=N_UNITS))
        assert list(follow(search._attempts(scope, seeds, is_wanted, collective))) == expected
