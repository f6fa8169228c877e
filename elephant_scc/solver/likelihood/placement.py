"""A template laid on a recording: its occurrences, and the events that they claim."""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ..listing import skip_to
from ..thresholds import STANDARD_ERRORS
from .occurrences import Jackknife, Occurrences, find_occurrences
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
    without: Jackknife
    claims: Claims

    @property
    def likely(self) -> np.ndarray:
        return self.found.odds > 0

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


def place(scope: Scope, template: Template) -> Placement:
    filter_ = make_filter(scope.events, template)
    found, without = find_occurrences(scope, filter_)
    return Placement(template, filter_, found, without, claim(scope, filter_, found))


def share_out(placements: list[Placement]) -> list[Placement]:
    """Each without the occurrences most of whose events a likelier one of another motif claims."""
    if len(placements) < 2:
        return placements
    size = max(one.claims.event.max(initial=0) for one in placements) + 1
    best, owner = np.full(size, -np.inf, np.float32), np.zeros(size, np.int16)
    for k, (_, _, found, _, claims) in enumerate(placements):
        odds = found.odds[claims.occurrence] * claims.share
        better = odds > best[claims.event]
        best[claims.event[better]], owner[claims.event[better]] = odds[better], k
    kept = []
    for k, one in enumerate(placements):
        balance = np.where(owner[one.claims.event] == k, one.claims.share, -one.claims.share)
        kept.append(
            one.subset(np.bincount(one.claims.occurrence, balance, one.found.time.size) > 0)
        )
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
    placements = share_out([place(scope, template) for template in templates])
    for one in placements:
        one.expect_in(scope)
    return settle(scope, placements)


def join_resumed(placement: Placement, bins: np.ndarray, length: int) -> Placement:
    """With each occurrence that halts and then goes on counted once.

    It shows as two within one motif `length`: first the motif's early fields, then its late ones.
    The likelier of the two takes over the other's claims.
    """
    template, _, found, _, claims = placement
    lag, n = bins[claims.event] - found.time[claims.occurrence], found.time.size
    shares = np.bincount(claims.occurrence, claims.share, n)
    centre = np.bincount(claims.occurrence, claims.share * lag, n) / np.maximum(shares, 1e-9)
    resumes = (np.diff(found.time) < length) & (np.diff(found.stretch) == 0)
    error = np.sqrt(1 / np.maximum(shares[1:], 1) + 1 / np.maximum(shares[:-1], 1))
    resumes &= np.diff(centre) > template.spread * STANDARD_ERRORS * error
    whole = np.cumsum(np.append(True, ~resumes))[:n] - 1
    order = np.lexsort((-found.odds, whole))
    likeliest = order[np.diff(whole[order], prepend=-1) > 0]
    claims = claims._replace(occurrence=likeliest[whole[claims.occurrence]])
    return placement._replace(claims=claims).subset(np.isin(np.arange(n), likeliest))


def claim(scope: Scope, filter_: Filter, found: Occurrences) -> Claims:
    limits, room = scope.stretches[found.stretch], 2 * found.time.size * filter_.units.size
    while True:
        index, values = np.empty((3, room), np.int32), np.empty((2, room), np.float32)
        count = list_claims(index, values, scope.rows(), filter_, limits, found)
        if count <= room:
            return Claims(*index[:, :count], *values[:, :count])
        room = count


@kernel
def list_claims(
    index: np.ndarray,
    values: np.ndarray,
    rows: tuple[np.ndarray, ...],
    filter_: Filter,
    limits: np.ndarray,
    found: Occurrences,
) -> int:
    """Fill `index` and `values` with the columns of `Claims`, as far as there is room; return how
    many there are. `limits` holds the stretch of each occurrence."""
    (row_start, bins, _, _, rates), (units, heights, first, last) = rows, filter_[:4]
    time, warp, amplitude, count = found.time, found.warp, found.amplitude, 0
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
