"""Telling a new motif from a copy or a fragment of a known one."""

import numpy as np

from ..solver.likelihood.placement import Placement
from ..solver.likelihood.template import Template

SHARED = 0.6  # Of members, or of occurrences.
_WARPS = np.geomspace(0.5, 2, 15)


def is_copy(one: Template, other: Template) -> bool:
    """Whether most of the smaller one's members fire in the other too, in the same pattern.

    The pattern may be shifted, and up to twice as fast or slow.
    """
    needed = max(SHARED * min(one.members.size, other.members.size), 2)
    in_both = one.fields_of.keys() & other.fields_of.keys()
    return len(in_both) >= needed and count_shared(one, other, _WARPS) >= needed


def count_shared(one: Template, other: Template, warps: np.ndarray) -> int:
    """The most members whose main fields agree, after a shift and one of the warps."""
    one, other = one.subset(one.main_fields()), other.subset(other.main_fields())
    mine, theirs = np.nonzero(one.unit[:, None] == other.unit)
    if mine.size < 2:
        return mine.size
    slack = 1.5 * np.hypot(one.width[mine], other.width[theirs])
    shifts = (one.lag[mine] - warp * other.lag[theirs] for warp in warps)
    return max(int((np.abs(shift - shift[:, None]) <= slack).sum(1).max()) for shift in shifts)


def is_fragment(one: Placement, other: Placement, length: int) -> bool:
    """Whether two motifs mostly occur together, at one offset of at most `length` bins."""
    times, other_times = one.found.time[one.likely], other.found.time[other.likely]
    radius, most = max(one.filter.radius, other.filter.radius), max(times.size, other_times.size)

    def count_near(centres: np.ndarray, reach: int) -> np.ndarray:
        low = np.searchsorted(other_times, centres - reach)
        return (np.searchsorted(other_times, centres + reach, side="right") > low).sum(-1)

    if count_near(times, length + radius) < SHARED * most:
        return False
    offsets = np.arange(-length, length + 1, max(1, radius // 2))
    together = count_near(times + offsets[:, None], radius)
    # Motifs that occur all the time meet at any offset, so only the surplus counts.
    chance = np.median(together)
    return bool(together.max() - chance >= SHARED * (most - chance) > 0)
