"""Features of the members' correlograms that are finer than neurons make them.

Clusters that hold one cell, or that pick up the same noise, give narrow peaks and a hole at zero.
All of it is measured on spike times, which must not lie on a coarse grid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.ranges import expand, pairs_within
from .trains import EXACT, SHARPER, Train, count_before, count_within, evenly, pool

FINE = 0.00075  # Seconds either side of a peak's middle. A second, narrower look takes `EXACT`.
FLANK = 0.00225  # Out to here lies what a peak is compared with.
SHARP = 2.5
"""The factor by which a peak must be denser than its flanks. A Gaussian peak reaches it at a
standard deviation of 1 ms, which two cells give that each keep time to 0.7 ms."""
SAME_SPIKE = 0.0015  # An exact lag up to this is shorter than a spike and a synapse take.
HOLE = 0.0005  # Seconds either side of zero.
HOLE_FLANK = 0.001, 0.005
DEEP = 1 / 3  # Of the density that is expected in a hole.
LEVEL = 0.001  # The chance of a false peak or hole in a motif.
BURST = 0.02  # Seconds that one cell's burst lasts. No fault of sorting explains a longer lag.
MOST_SPIKES, MOST_PAIRS = 5000, 100_000  # Looked at in one motif.
MOST_IN_HOLE = 12  # Members. A hole is one of nearly all pairs, so a few show it.


class Locked(NamedTuple):
    """For each spike that was looked at, whether another member's lies at a fixed lag from it."""

    position: np.ndarray  # among the spikes that were given
    sharp: np.ndarray  # the lag is kept to better than 1 ms
    exact: np.ndarray  # it is kept to `EXACT`, and so short that the two may be one spike
    equal: np.ndarray  # it is exactly 0


def find_locked(
    trains: Sequence[Train], time: np.ndarray, member: np.ndarray, occurrence: np.ndarray
) -> Locked:
    """Which of a motif's spikes lie in a narrow peak of a correlogram with another member.

    The spikes are given by their `time`, `member` and `occurrence`. They are compared with all
    spikes in the `trains`, because the edges of the motif's fields would look like those of a
    peak. Peaks are sought for each pair at lags up to `BURST`, and at zero for all pairs together.
    """
    reach, given = BURST + FLANK, _thinned(occurrence, time.size / MOST_SPIKES)
    ordered = np.sort(time[given])
    breaks = np.flatnonzero(np.diff(ordered) > 2 * reach)
    near = ordered[np.append(0, breaks + 1)] - reach, ordered[np.append(breaks, -1)] + reach
    everyone, source = pool([train.within(*near) for train in trains])
    n_pairs = count_within(everyone.time, time[given], reach).sum()
    position = given[_thinned(occurrence[given], n_pairs / MOST_PAIRS)]
    first, end = count_before(everyone.time, time[position] + [[-reach], [reach]])
    spike, other = np.repeat(np.arange(position.size), end - first), expand(first, end - first)
    apart = member[position][spike] != source[other]
    spike, other = spike[apart], other[apart]
    lag = everyone.time[other] - time[position][spike]
    # The correlograms of all pairs are laid end to end, with room between them.
    place = (member[position][spike] * len(trains) + source[other]) * 4 * reach + lag
    order = np.argsort(place)
    spike, lag, place = spike[order], lag[order], place[order]
    middles = place[np.abs(lag) <= reach - FLANK]
    others = {one: count_within(place, middles, one) - 1 for one in (EXACT, FINE, FLANK)}

    def in_peak(radius: float, factor: float) -> np.ndarray:
        summits = middles[_are_summits(others[radius], others[FLANK], radius, factor)]
        found = count_within(summits, place, radius) > 0
        # Both spikes of a pair may be the motif's, and then it is listed twice.
        centre, all_near = (int(np.sum(np.abs(lag) <= one)) // 2 for one in (radius, FLANK))
        if _chance_of_peak(centre, all_near, radius, factor) < LEVEL:
            found |= np.abs(lag) <= radius
        return found

    sharp = in_peak(FINE, SHARP) | in_peak(EXACT, SHARP)
    exact = in_peak(EXACT, SHARPER) & (np.abs(lag) <= SAME_SPIKE) if sharp.any() else sharp
    marks = sharp, exact, sharp & (lag == 0)
    return Locked(
        position, *(np.bincount(spike[one], minlength=position.size) > 0 for one in marks)
    )


def _thinned(occurrence: np.ndarray, factor: float) -> np.ndarray:
    """The positions of the spikes of evenly spaced occurrences, fewer by at least this factor."""
    return np.flatnonzero(np.unique(occurrence, return_inverse=True)[1] % (int(factor) + 1) == 0)


def _are_summits(
    centre: np.ndarray, all_near: np.ndarray, radius: float, factor: float
) -> np.ndarray:
    """Whether each lag lies in a peak, given the others within the radius and within `FLANK`."""
    summit = centre > np.maximum(all_near * _centre_share(radius, factor), 3)
    chance = _chance_of_peak(centre[summit], all_near[summit], radius, factor)
    summit[summit] = chance < LEVEL / max(centre.size, 1)
    return summit


def _centre_share(radius: float, factor: float) -> float:
    return factor * radius / (factor * radius + FLANK - radius)


def _chance_of_peak(
    centre: np.ndarray | int, all_near: np.ndarray | int, radius: float, factor: float
) -> np.ndarray:
    """Of so many pairs in the centre, were it just `factor` times as dense as the flanks."""
    from scipy.special import bdtrc

    return bdtrc(centre - 1, all_near, _centre_share(radius, factor))


def has_hole(trains: Sequence[Train], duration: float) -> bool:
    """Whether the members all but never fire within `HOLE` of each other.

    A pair should do so as often as by chance, and as often as on the lower side of the hole.
    """
    from scipy.special import pdtr

    trains = [trains[k] for k in evenly(len(trains), MOST_IN_HOLE)]
    lag, one, other = close_pairs(trains, HOLE_FLANK[1])
    beside = np.zeros((len(trains), len(trains)))
    np.add.at(beside, (one, other), (lag > HOLE_FLANK[0]) / np.ptp(HOLE_FLANK))
    sizes = np.array([train.time.size for train in trains], float)
    density = np.maximum(np.minimum(beside, beside.T), np.outer(sizes, sizes) / duration)
    expected = 2 * HOLE * np.triu(density, 1).sum()
    return bool(pdtr(np.count_nonzero(lag <= HOLE), DEEP * expected) < LEVEL)


def close_pairs(trains: Sequence[Train], reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each pair of spikes of different trains within `reach`: its lag, and the earlier and the
    later train."""
    everyone, source = pool(trains)
    early, late = pairs_within(everyone.time, reach)
    apart = source[early] != source[late]
    early, late = early[apart], late[apart]
    return everyone.time[late] - everyone.time[early], source[early], source[late]
