"""Altered copies of the public recordings, whose right answer needs no ground truth."""

import quantities as pq

from elephant_scc.evaluation import copies

from .backgrounds import FALSE, LEVEL
from .planted import member_sets
from .public import SPIKES, trains_of
from .rows import Case, Row, at_least
from .scores import agreement_with_the_rest, any_but_population, any_motif

COARSEST_BIN = 200 * pq.ms


def copy_of(name, alter, *arguments):
    return lambda seed: Case(alter(trains_of(name), *arguments, seed))


DISTURBED = {"songbird": 3, "place_cells": 2, "linear_track": 2, "culture": 2, "neuropixels": 0}

ROWS = [
    *[
        Row(
            f"shifted_{name}", "any motif", copy_of(name, copies.shifted), any_motif, LEVEL, (1, 20)
        )
        for name in SPIKES
    ],
    *[
        Row(
            f"relabelled_{name}",
            FALSE,
            copy_of(name, copies.relabelled),
            any_but_population,
            LEVEL,
            (1, 20),
        )
        for name in SPIKES
    ],
    *[
        Row(
            f"disturbed_{name}",
            "agreement between copies",
            copy_of(name, copies.disturbed, COARSEST_BIN),
            member_sets,
            at_least(0.85),
            (quick, 5),
            compare=agreement_with_the_rest,
        )
        for name, quick in DISTURBED.items()
    ],
]
