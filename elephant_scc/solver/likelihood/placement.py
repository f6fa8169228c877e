"""A template laid on a recording: its occurrences, and the events that they claim."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Arrays, filling_kernel
from ...core.lanes import skip_to
from ...core.workers import checkpoint
from .occurrences import Occurrences, find_occurrences
from .scope import Scope
from .template import Filter, Template, make_filter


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
    claims: Claims

    @property
    def likely(self) -> np.ndarray:
        return self.found.odds > 0

    def subset(self, keep: np.ndarray) -> "Placement":
        """Some of the occurrences, with their claims."""
        own = np.flatnonzero(keep[self.claims.occurrence])
        claims = Claims(*(column.take(own) for column in self.claims))
        claims = claims._replace(occurrence=(keep.cumsum(dtype=np.int32) - 1)[claims.occurrence])
        return self._replace(found=self.found.subset(keep), claims=claims)

    def expect_in(self, scope: Scope, sign: int = 1) -> None:
        """Make the motif part of what the scope expects; with a `sign` of -1, undo that."""
        chance = sign * self.found.probability[self.claims.occurrence]
        scope.expect(self.claims.event, chance * self.claims.height)


def place(scope: Scope, template: Template) -> Placement:
    checkpoint()
    filter_ = make_filter(scope.events, template)
    found = find_occurrences(scope, filter_)
    return Placement(template, filter_, found, claim(scope, filter_, found))


def share_out(scope: Scope, placements: list[Placement]) -> list[Placement]:
    """Each without the occurrences most of whose events a likelier one of another motif claims.
    An event at its unit's resting level has no weight, and no say."""
    if len(placements) < 2:
        return placements
    size = max(one.claims.event.max(initial=0) for one in placements) + 1
    best, owner = np.full(size, -np.inf, np.float32), np.zeros(size, np.int16)
    for k, (_, _, found, claims) in enumerate(placements):
        odds = found.odds[claims.occurrence] * claims.share
        better = odds > best[claims.event]
        best[claims.event[better]], owner[claims.event[better]] = odds[better], k
    kept = []
    for k, one in enumerate(placements):
        occurrence, _, event, _, share = one.claims
        balance = np.where(owner[event] == k, share, -share) * (scope.events.weight[event] > 0)
        kept.append(one.subset(np.bincount(occurrence, balance, one.found.time.size) > 0))
    return kept


def settle(scope: Scope, placements: list[Placement]) -> list[Placement]:
    """Place each motif again beside all the others. The scope expects them before and after."""
    settled = []
    for one in placements:
        others = (two.template.member_set for two in placements if two is not one)
        if not all(map(one.template.member_set.isdisjoint, others)):
            one.expect_in(scope, -1)
            one = place(scope, one.template)
            one.expect_in(scope)
        settled.append(one)
    return settled


def place_jointly(scope: Scope, templates: list[Template]) -> list[Placement]:
    """Place the motifs, and settle them. The scope is left expecting them."""
    placements = share_out(scope, [place(scope, template) for template in templates])
    for one in placements:
        one.expect_in(scope)
    return settle(scope, placements)


def claim(scope: Scope, filter_: Filter, found: Occurrences) -> Claims:
    limits, room = scope.stretches[found.stretch], 2 * found.time.size * filter_.units.size
    while True:
        index, values = np.empty((3, room), np.int32), np.empty((2, room), np.float32)
        count = list_claims((index, values), scope.rows(), filter_, limits, found)
        if count <= room:
            return Claims(*index[:, :count], *values[:, :count])
        room = count


@filling_kernel
def list_claims(
    filled: Arrays, rows: Arrays, filter_: Filter, limits: np.ndarray, found: Occurrences
) -> int:
    """Fill two tables with the whole and the real columns of `Claims`, as far as there is room;
    return how many there are. `limits` holds the stretch of each occurrence."""
    (row_start, bins, _, _, rates), (units, heights, first, last) = rows, filter_[:4]
    (index, values), count = filled, 0
    time, warp, amplitude = found.time, found.warp, found.amplitude
    for member in range(units.size):
        early = min(first[0, member], first[-1, member])
        cursor, end = row_start[units[member]], row_start[units[member] + 1]
        for k in range(time.size):
            event = cursor = skip_to(bins, cursor, end, max(time[k] + early, limits[k, 0]))
            stop, base = min(time[k] + last[warp[k], member], limits[k, 1]), filter_.reach + time[k]
            while event < end and bins[np.uint64(event)] < stop:
                column, at = np.uint64(base - bins[np.uint64(event)]), np.uint64(count)
                height = amplitude[k] * heights[np.uint64(warp[k]), member, column]
                if count < values.shape[1]:
                    index[0, at], index[1, at], index[2, at] = k, member, event
                    values[0, at], values[1, at] = height, height / (height + rates[event])
                count, event = count + (height > 0), event + 1
    return count
