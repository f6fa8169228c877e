"""Motifs planted by the package's own simulator."""

from dataclasses import replace

import numpy as np
import quantities as pq

from elephant_scc.evaluation import oracle_f1

from .generators import free_units, own_rng, sequence_spikes, simulated, with_spikes
from .rows import NO_WORSE, Row, at_least
from .scores import (
    SAME,
    activation_f1,
    agreement_with_the_rest,
    best,
    each_found,
    ensembles,
    exactly,
    mean_jaccard,
    overlaps,
    planted_scores,
)

F1, EXACT, EACH = "activation F1", "exactly its motifs, as ensembles", "every motif at Jaccard 0.8"
MOSTLY = at_least(0.9)


def share_of_oracle(found, case):
    return activation_f1(found, case) / oracle_f1(case.truth).mean()


def warp_correlation(found, case):
    return np.nan_to_num(planted_scores(found, case).warp_correlation).mean()


def one_for_each_order(found, case):
    right_count = len(ensembles(found)) == len(case.members)
    return right_count and planted_scores(found, case).f1.min() >= 0.9


def roughly_found(found, case):
    scores = planted_scores(found, case)
    return scores.jaccard.min() >= 0.6 and scores.f1.min() >= 0.6


def many_motifs(seed):
    """1 to 20 motifs among 200 units, with spans of 1 to 200 ms."""
    n_motifs = 1 + (7 * seed + 9) % 20  # Any 20 seeds in a row give each number once.
    spans = 200 ** own_rng(seed).random(n_motifs) * pq.ms
    return simulated(n_units=200, n_motifs=n_motifs, span=spans)(seed)


def member_sets(found, case):
    return [motif.members.tolist() for motif in found.motifs]


def hour_with_one_more(n_members, n_occurrences, start):
    """An hour of the standard workload, and a fifth motif that occurs only after `start`."""

    def generate(seed):
        rng, case = own_rng(seed), simulated(duration=3600 * pq.s)(seed)
        members, onsets = free_units(rng, case, n_members), rng.uniform(start, 3599, n_occurrences)
        added = sequence_spikes(rng, members, onsets, span=0.15, jitter=0.003, joining=0.7)
        return replace(case, data=with_spikes(case.data, added), members=[*case.members, members])

    return generate


def last_is_found(found, case):
    return best(overlaps(ensembles(found), case.members))[-1] >= SAME


warps_allowed = simulated("warped", options={"max_warp": 0.3})
rich = simulated("rich", "gain", n_units=200, duration=900 * pq.s)
rich_hour = simulated("rich", "gain", duration=3600 * pq.s)

ROWS = [
    Row("standard", EXACT, simulated(), exactly, MOSTLY),
    Row("standard_f1", F1, simulated(), activation_f1, MOSTLY),
    *[
        Row(f"standard_{name}", F1, simulated(background=name), activation_f1, MOSTLY)
        for name in ("bursty", "gain", "drift", "updown")
    ],
    Row(
        "standard_reseeded",
        "agreement between seeds on one recording",
        lambda seed: simulated()(1000),
        member_sets,
        at_least(0.99),
        (2, 10),
        compare=agreement_with_the_rest,
    ),
    Row("jittered", F1, simulated("jittered"), activation_f1, at_least(0.85)),
    Row("warped", F1, simulated("warped"), activation_f1, NO_WORSE),
    Row("warped_max_warp", F1, warps_allowed, activation_f1, MOSTLY, (1, 20)),
    Row("warped_warps", "correlation of warps", warps_allowed, warp_correlation, MOSTLY, (1, 20)),
    Row(
        "weak", "F1 over the oracle's", simulated("weak"), share_of_oracle, at_least(0.75), (4, 20)
    ),
    Row("quiet", EXACT, simulated("quiet"), exactly, MOSTLY),
    *[
        Row(name, "one motif an order, at F1 0.9", simulated(name), one_for_each_order, MOSTLY)
        for name in ("two_orders", "three_orders", "reversed")
    ],
    *[
        Row(name, "Jaccard and F1 of 0.6", simulated(name), roughly_found, MOSTLY, (3, 20))
        for name in ("few", "half", "sparse")
    ],
    Row("long", "Jaccard", simulated("long"), mean_jaccard, MOSTLY),
    Row("three_scales", EXACT, simulated("three_scales"), exactly, MOSTLY),
    Row("many_motifs", EXACT, many_motifs, exactly, MOSTLY, (1, 20)),
    Row("trio", EACH, simulated("trio"), each_found, MOSTLY, (0, 20)),
    Row("probe", EXACT, simulated("probe"), exactly, MOSTLY, (0, 5)),
    Row("wide", EXACT, simulated("wide"), exactly, MOSTLY, (0, 5)),
    Row("rich", EXACT, rich, exactly, MOSTLY),
    Row("rich_hour", EXACT, rich_hour, exactly, MOSTLY, (0, 5)),
    Row(
        "last_five_minutes",
        "the late motif at Jaccard 0.8",
        hour_with_one_more(10, 90, start=3300),
        last_is_found,
        MOSTLY,
        (1, 5),
    ),
    Row(
        "rare_in_an_hour",
        "the rare motif at Jaccard 0.8",
        hour_with_one_more(20, 25, start=0),
        last_is_found,
        MOSTLY,
        (1, 5),
    ),
]
