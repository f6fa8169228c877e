"""A template laid on a recording: its occurrences, and the events that they claim."""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ..listing import skip_to
from .occurrences import Jackknife, Occurrences, find_occurrences
from .scope import Scope
from .template import Filter, Template, make_filter

MIN_ODDS = -0.2  # An occurrence about as likely as not is reported: that is best for F1.


class Claims(NamedTuple):
    """One entry for each event that lies in a field of an occurrence, ordered by member."""

    occurrence: np.ndarray
    member: np.ndarray
    event: np.ndarray
    height: np.ndarray  # the rate that the motif expects there, if the occurrence is real
    share: np.ndarray  # the motif's part of the whole rate there


class Placement(NamedTuple):
    template: Template
    filter: Filter
    found: Occurrences
    without: Jackknife
    claims: Claims

    @property
    def likely(self) -> np.ndarray:
        return self.found.odds > MIN_ODDS

    def subset(self, keep: np.ndarray) -> "Placement":
        """Some of the occurrences, with their claims."""
        claims = Claims(*(column[keep[self.claims.occurrence]] for column in self.claims))
        claims = claims._replace(occurrence=(np.cumsum(keep) - 1)[claims.occurrence])
        found, without = self.found.subset(keep), self.without.subset(keep)
        return self._replace(found=found, without=without, claims=claims)

    def expect_in(self, scope: Scope, sign: int = 1) -> None:
        """Make the motif part of what the scope expects; with a `sign` of -1, undo that."""
        chance = sign * self.found.probability[self.claims.occurrence]
        scope.expect(self.claims.event, chance * self.claims.height)


def place(scope: Scope, template: Template, max_warp: float = 0.0) -> Placement:
    filter_ = make_filter(scope.events, template, max_warp)
    found, without = find_occurrences(scope, filter_)
    return Placement(template, filter_, found, without, claim(scope, filter_, found))


def claim(scope: Scope, filter_: Filter, found: Occurrences) -> Claims:
    limits = scope.stretches[found.stretch]
    index, height = list_claims(scope.rows(), filter_, limits, found.time, found.warp)
    height *= found.amplitude[index[0]]
    return Claims(index[0], index[1], index[2], height, height / (height + scope.rate[index[2]]))


@kernel
def list_claims(
    rows: tuple[np.ndarray, ...],
    filter_: Filter,
    limits: np.ndarray,
    time: np.ndarray,
    warp: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The occurrences, members and events of the claims (3 x n), and the filter's height at each.

    `limits` holds the stretch of each occurrence. A first pass only counts.
    """
    row_start, bins = rows[0], rows[1]
    count = 0
    for filling in range(2):
        index, heights, count = np.empty((3, count), np.int64), np.empty(count), 0
        for member in range(filter_.units.size):
            early = min(filter_.first[0, member], filter_.first[-1, member])
            cursor, end = row_start[filter_.units[member]], row_start[filter_.units[member] + 1]
            for k in range(time.size):
                event = cursor = skip_to(bins, cursor, end, max(time[k] + early, limits[k, 0]))
                stop = min(time[k] + filter_.last[warp[k], member], limits[k, 1])
                while event < end and bins[event] < stop:
                    height = filter_.height[warp[k], member, filter_.reach - bins[event] + time[k]]
                    if height > 0 and filling:
                        index[0, count], index[1, count], index[2, count] = k, member, event
                        heights[count] = height
                    count, event = count + (height > 0), event + 1
    return index, heights
