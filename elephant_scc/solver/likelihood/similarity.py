"""The three ways in which two motifs are compared: by members, by pattern and by time."""

import numpy as np

from ..thresholds import SAME
from .placement import Placement
from .template import Template


def member_overlap(one: Template, other: Template) -> float:
    """Members in both, over members in either."""
    return len(one.member_set & other.member_set) / len(one.member_set | other.member_set)


def agrees(one: Template, other: Template, share: float = SAME) -> bool:
    """Whether over a share of the first one's members have a field where the other has one of
    theirs, after the one shift that suits most."""
    needed = share * len(one.member_set)
    if len(one.member_set & other.member_set) <= needed:
        return False
    mine, theirs = np.nonzero(one.unit[one.main_fields, None] == other.unit)
    shift = one.lag[one.main_fields[mine]] - other.lag[theirs]
    slack = 2 * np.maximum(one.width[one.main_fields[mine]], other.width[theirs])
    return bool((np.abs(shift - shift[:, None]) <= slack).sum(1).max() > needed)


def is_version(one: Template, other: Template, share: float = SAME) -> bool:
    return agrees(one, other, share) and agrees(other, one, share)


def co_occurrence(one: Placement, other: Placement, reach: int, n_bins: int) -> float:
    """The share of one motif's occurrences within `reach` bins of the other's, beyond chance."""
    times, others = one.found.time[one.likely], other.found.time[other.likely]
    near = others.searchsorted(times + reach, side="right") > others.searchsorted(times - reach)
    chance = 1 - np.exp(-others.size * (2 * reach + 1) / n_bins)
    return float((near.sum() / max(times.size, 1) - chance) / (1 - chance + 1e-9))
