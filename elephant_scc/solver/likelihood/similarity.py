"""The three ways in which two motifs are compared: by members, by pattern and by time."""

import numpy as np

from .placement import Placement
from .template import Template


def member_overlap(one: Template, other: Template) -> float:
    """Members in both, over members in either."""
    return len(one.member_set & other.member_set) / len(one.member_set | other.member_set)


def agreement(one: Template, other: Template) -> float:
    """The share of the first one's members that have a field where the other has one of theirs,
    after the one shift that suits most."""
    if one.member_set.isdisjoint(other.member_set):
        return 0.0
    main = one.main_fields()
    mine, theirs = np.nonzero(one.unit[main, None] == other.unit)
    shift = one.lag[main[mine]] - other.lag[theirs]
    slack = 2 * np.maximum(one.width[main[mine]], other.width[theirs])
    return min(int((np.abs(shift - shift[:, None]) <= slack).sum(1).max()) / main.size, 1.0)


def co_occurrence(one: Placement, other: Placement, reach: int, n_bins: int) -> float:
    """The share of one motif's occurrences within `reach` bins of the other's, beyond chance."""
    times, others = one.found.time[one.likely], other.found.time[other.likely]
    near = others.searchsorted(times + reach, side="right") > others.searchsorted(times - reach)
    chance = 1 - np.exp(-others.size * (2 * reach + 1) / n_bins)
    return float((near.sum() / max(times.size, 1) - chance) / (1 - chance + 1e-9))
