"""What the rest of the population does at a motif's occurrences. No fast unit decides it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.recording import Recording
from .rules import HARDLY_SHARED
from .trains import count_before

CLEAR = 3.0  # Standard errors: added to the other units' rise, and taken from the members'.
FEWEST_OTHERS = 1 / 3  # Of a group. Fewer may be just the units that stay out of every burst.
CROWDED = 5.0  # Times the usual count in a field: another pattern happens to overlap it.
MOST_COUNTS = 500_000  # Of the other units, that are looked at.
JOINING = 2.0  # Times its rate around them: a unit joins the occurrences.
MOST_UNITS = 0.75  # Of the active ones. Around a large true ensemble, two thirds may seem to join.
MOST_IF_SHARED = 0.6  # The same where the shared rate explains a fair part of the motif.


class Windows(NamedTuple):
    """Where a member should fire, in columns of the recording: a row (first, end) an occurrence."""

    unit: int
    field: np.ndarray
    surround: np.ndarray  # each holds its field


def share_of_others(recording: Recording, members: np.ndarray, windows: Sequence[Windows]) -> float:
    """The part of the members' extra firing that is left to expect if they rose by the same factor
    as the other units of their group. It errs on the high side, and is 1 if there are too few.

    `windows` are those of some members. Each one's must have been found without it, or it would
    rise by that choice alone.
    """
    groups = np.zeros(recording.n_units, int) if recording.groups is None else recording.groups
    outside = np.ones(recording.n_units, bool)
    outside[members] = False
    sums = np.zeros(3)
    for label in np.unique(groups[~outside]):
        enough = outside[groups == label].mean() >= FEWEST_OTHERS
        units = np.flatnonzero(outside & (groups == label))
        step = np.diff(recording.counts.indptr)[units].sum() // MOST_COUNTS + 1
        others = _summed(_with_equal_votes(recording.counts[units[::step]]))
        for own in (one for one in windows if groups[one.unit] == label and len(one.field)):
            member = _summed(recording.counts[own.unit])
            shared, extra, variance = _extra_firing(member, others, own)
            vote = 1 / np.sqrt(member.running[-1] + 1)
            sums += vote * (shared if enough else extra), vote * extra, vote**2 * variance
    least = sums[1] - CLEAR * np.sqrt(sums[2])
    return float(np.clip(sums[0] / least, 0, 1)) if least > 0 else 1.0


def is_general_burst(
    recording: Recording, middles: np.ndarray, reach: float, surround: float, share: float
) -> bool:
    """Whether most units join the occurrences, and these come whenever the population bursts.

    The occurrences lie within `reach` of their `middles`. All three are in columns. `share` is the
    motif's `population_share`.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    def near(radius: float) -> np.ndarray:
        ends = np.rint(middles + 0.5 + [[-radius], [radius]]).clip(0, recording.n_bins).astype(int)
        opened, closed = (np.bincount(one, minlength=recording.n_bins + 1) for one in ends)
        return np.cumsum(opened - closed)[:-1] > 0

    inside = near(reach)
    around = near(reach + surround) & ~inside
    if not (inside.any() and around.any()):
        return False
    during, beside = (recording.counts @ one.view(np.int8) / one.sum() for one in (inside, around))
    most = MOST_IF_SHARED if share > HARDLY_SHARED else MOST_UNITS
    if np.sum(during > JOINING * beside) <= most * np.count_nonzero(during + beside):
        return False
    width = 2 * int(reach) + 1
    rate = uniform_filter1d(np.asarray(_with_equal_votes(recording.counts).sum(0))[0], width)
    peaks = np.flatnonzero(rate == maximum_filter1d(rate, 2 * width + 1))
    largest = peaks[np.argsort(-rate[peaks])[: -(-middles.size // 2)]]
    return bool(near(2 * reach + 1)[largest].mean() > 0.5)


def _with_equal_votes(counts: sparse.csr_matrix) -> sparse.csr_matrix:
    """With each unit that fires more than the median one scaled down to that."""
    totals = np.asarray(counts.sum(1), float).ravel()
    usual = np.median(totals[totals > 0]) if totals.any() else 1.0
    scale = np.repeat(usual / np.maximum(totals, usual), np.diff(counts.indptr))
    return sparse.csr_matrix((counts.data * scale, counts.indices, counts.indptr), counts.shape)


class _Summed(NamedTuple):
    columns: np.ndarray  # those in which some units have a count
    running: np.ndarray  # the sum of their counts before each of those, and after the last
    clump: float  # the variance of a sum of such counts, over its mean


def _summed(counts: sparse.csr_matrix) -> _Summed:
    columns, sizes = counts.indices, counts.data.astype(np.float64)
    clump = float(sizes @ sizes / max(sizes.sum(), 1e-30))
    if counts.shape[0] != 1:
        totals = np.bincount(columns, sizes)
        columns, sizes = np.flatnonzero(totals), totals[totals > 0]
    return _Summed(columns.astype(np.float64), np.append(0, np.cumsum(sizes)), clump)


def _extra_firing(member: _Summed, others: _Summed, windows: Windows) -> tuple[float, float, float]:
    """What a member would fire in its fields beyond chance, at most, if it rose as the others do;
    what it does fire; and the variance of that."""
    inside, around = (
        np.array(
            [
                np.diff(part.running[count_before(part.columns, spans.T)], axis=0)[0]
                for part in (member, others)
            ]
        )
        for spans in (windows.field, windows.surround)
    )
    # Leaving occurrences out by the sum of both favours neither, if all follow one rate.
    kept = inside.sum(0) <= CROWDED * (np.median(inside.sum(0)) + member.clump)
    kept |= inside[0] @ kept < inside[0].sum() / 2  # Then those moments are the motif itself.
    inside, around = inside[:, kept].sum(1), around[:, kept].sum(1)
    by_chance = np.diff(windows.field[kept]).sum() / np.diff(windows.surround[kept]).sum()
    most = (np.sqrt(inside[1]) + CLEAR / 2 * np.sqrt(others.clump)) ** 2
    by_others = most / around[1] if most < around[1] else 1.0
    usual = around[0] * by_chance
    return around[0] * by_others - usual, inside[0] - usual, inside[0] * member.clump
