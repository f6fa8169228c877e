"""The three ways in which two motifs are compared: by members, by pattern and by time."""

import numpy as np

from ...core.identity import jaccard
from ..thresholds import ALIKE, IN_TURN, SAME, STANDARD_ERRORS
from .placement import Placement
from .template import Template


def member_overlap(one: Template, other: Template) -> float:
    return jaccard(one.member_set, other.member_set)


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


def in_same_order(one: Template, other: Template) -> bool:
    """Whether they share most members, and one is the other at another speed."""
    if member_overlap(one, other) <= SAME:
        return False
    shared = np.intersect1d(one.members, other.members, return_indices=True)[1:]
    lags = [own.lag[own.main_fields[k]] for own, k in zip((one, other), shared, strict=True)]
    # Fisher's z of the correlation, in standard errors.
    correlation = np.corrcoef(lags)[0, 1] if min(map(np.ptp, lags)) else 0.0
    return correlation > max(ALIKE, np.tanh(STANDARD_ERRORS / max(lags[0].size - 3, 1) ** 0.5))


def is_near(one: Placement, other: Placement, reach: int) -> np.ndarray:
    """Which of one motif's likely occurrences lie within `reach` bins of one of the other's."""
    times, others = one.found.time[one.likely], other.found.time[other.likely]
    return others.searchsorted(times + reach, side="right") > others.searchsorted(times - reach)


def co_occurrence(one: Placement, other: Placement, reach: int, n_bins: int) -> float:
    """The share of one motif's occurrences within `reach` bins of the other's, beyond chance."""
    near = is_near(one, other, reach)
    chance = 1 - np.exp(-other.likely.sum() * (2 * reach + 1) / n_bins)
    return float((near.sum() / max(near.size, 1) - chance) / (1 - chance + 1e-9))


def is_successor(one: Placement, other: Placement) -> bool:
    """Whether nearly all of one motif's occurrences come before the other's, or after."""
    times, others = one.found.time[one.likely], other.found.time[other.likely]
    later = others.searchsorted(times).sum() / max(times.size * others.size, 1)
    return bool(max(later, 1 - later) > IN_TURN)
