"""Altered copies of the public recordings, whose right answer needs no ground truth."""

from itertools import permutations

import altered
import quantities as pq

from .backgrounds import FALSE, LEVEL
from .planted import member_sets
from .public import SPIKES, trains_of
from .rows import Case, Row, at_least
from .scores import agreement_with_the_rest, any_but_population, any_motif, jaccard

COARSEST_BIN = 200 * pq.ms


def copy_of(name, alter, *arguments):
    return lambda seed: Case(alter(trains_of(name), *arguments, seed))


def members_and_reliability(found, case):
    return [(motif.members.tolist(), motif.reliability) for motif in found.motifs]


def reliable_come_back(runs):
    """For each motif of reliability 0.8 and each other run, whether that has it at Jaccard 0.6."""
    return [
        any(jaccard(members, theirs) >= 0.6 for theirs, _ in other)
        for run, other in permutations(runs, 2)
        for members, reliability in run
        if reliability >= 0.8
    ]


DISTURBED = {"songbird": 3, "place_cells": 2, "linear_track": 2, "culture": 2, "neuropixels": 2}

ROWS = [
    *[
        Row(
            f"shifted_{name}",
            "any motif",
            copy_of(name, altered.shifted),
            any_motif,
            LEVEL,
            (1, 20),
        )
        for name in SPIKES
    ],
    *[
        Row(
            f"relabelled_{name}",
            FALSE,
            copy_of(name, altered.relabelled),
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
            copy_of(name, altered.disturbed, COARSEST_BIN),
            member_sets,
            at_least(0.85),
            (quick, 5),
            compare=agreement_with_the_rest,
        )
        for name, quick in DISTURBED.items()
    ],
    *[
        Row(
            f"reliable_{name}",
            "motifs of reliability 0.8 that another copy has too",
            copy_of(name, altered.disturbed, COARSEST_BIN),
            members_and_reliability,
            at_least(0.9),
            (DISTURBED[name], 5),
            compare=reliable_come_back,
        )
        for name in ("place_cells", "neuropixels")
    ],
]
