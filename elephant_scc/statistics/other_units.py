"""How much of the members' rise at a motif's occurrences the units outside it share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.recording import Recording
from .trains import Train

CLEAR = 3.0  # Standard errors that are added to the other units' rise.
FEWEST_OTHERS = 1 / 3  # Of a group. Fewer may be just the units that stay out of every burst.


class Windows(NamedTuple):
    """Where a member should fire, in columns of the recording: a row (first, end) an occurrence."""

    unit: int
    field: np.ndarray
    surround: np.ndarray  # each holds its field


def share_of_others(recording: Recording, windows: Sequence[Windows]) -> float:
    """The part of the members' extra firing that is left to expect if they rose by the same factor
    as the other units of their group. It errs on the high side, and is 1 if there are too few.

    Each member's windows must have been found without it, or it would rise by that choice alone.
    """
    groups = np.zeros(recording.n_units, int) if recording.groups is None else recording.groups
    outside = np.ones(recording.n_units, bool)
    outside[[own.unit for own in windows]] = False
    shared = extra = 0.0
    for label in np.unique(groups[~outside]):
        enough = outside[groups == label].mean() >= FEWEST_OTHERS
        others = _summed(recording, outside & (groups == label))
        for own in (one for one in windows if groups[one.unit] == label and len(one.field)):
            train = _summed(recording, np.arange(recording.n_units) == own.unit)
            inside, around = (train.sum_within(*spans.T).sum() for spans in own[1:])
            by_chance = np.diff(own.field).sum() / np.diff(own.surround).sum()
            extra += inside - around * by_chance
            shared += (
                around * _most_inside(others, own) if enough else inside
            ) - around * by_chance
    return float(np.clip(shared / extra, 0, 1)) if extra > 0 else 1.0


def _summed(recording: Recording, chosen: np.ndarray) -> Train:
    """The counts of some units in each column in which there is one."""
    counts = recording.counts[chosen]
    if counts.shape[0] == 1:
        return Train(counts.indices, counts.data.astype(np.float64))
    totals = np.bincount(counts.indices, counts.data)
    return Train(np.flatnonzero(totals), totals[totals > 0])


def _most_inside(others: Train, windows: Windows) -> float:
    """An upper bound on the part of the others' events in the surrounds that lie in the fields."""
    inside, around = (others.sum_within(*spans.T).sum() for spans in windows[1:])
    if not around:
        return 1.0
    clump = others.size @ others.size / others.size.sum()  # The variance of a sum, over its mean.
    return float(min((np.sqrt(inside) + CLEAR / 2 * np.sqrt(clump)) ** 2 / around, 1))
