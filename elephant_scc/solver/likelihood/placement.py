"""A finished template laid on a recording: its occurrences, and the events that they claim."""

from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ..events import LEVELS_PER_NAT, Events
from ..listing import skip_to
from .kinds import own_occurrences
from .occurrences import Occurrences
from .scope import Scope
from .template import Filter, Template, make_filter

MIN_ODDS = -0.2  # An occurrence about as likely as not is reported: that is best for F1.


class Claims(NamedTuple):
    """One entry for each event that lies in a field of an occurrence, ordered by member."""

    occurrence: np.ndarray
    member: np.ndarray
    event: np.ndarray
    share: np.ndarray  # the motif's part of the rate there
    weight: np.ndarray  # the event's weight when it was claimed


class Placement(NamedTuple):
    filter: Filter
    found: Occurrences
    claims: Claims

    @property
    def likely(self) -> np.ndarray:
        return self.found.odds > MIN_ODDS

    def subset(self, keep: np.ndarray) -> "Placement":
        """Some of the occurrences, with their claims."""
        claims = Claims(*(column[keep[self.claims.occurrence]] for column in self.claims))
        renumbered = (np.cumsum(keep) - 1)[claims.occurrence]
        return Placement(
            self.filter, self.found.subset(keep), claims._replace(occurrence=renumbered)
        )

    def remove_from(self, events: Events) -> None:
        """Scale the events down, in place, to what the motif leaves unexplained."""
        explained = self.found.probability[self.claims.occurrence] * self.claims.share
        events.scale(self.claims.event, 1 - explained)

    def restore_to(self, events: Events) -> None:
        """Undo `remove_from`. Motifs that share events must be restored in reverse order."""
        events.assign(self.claims.event, self.claims.weight)


def place(scope: Scope, template: Template, max_warp: float = 0.0) -> Placement:
    events = scope.events
    filter_ = make_filter(events, template, max_warp, partial=True)
    found = own_occurrences(scope, template, filter_)[0]
    limits = scope.stretches[found.stretch]
    parts = scope.share(
        lambda members: list_claims(events, filter_, limits, found.time, found.warp, *members),
        filter_.units.size,
    )
    return Placement(filter_, found, Claims(*map(np.concatenate, zip(*parts, strict=True))))


@kernel
def list_claims(
    events: Events,
    filter_: Filter,
    limits: np.ndarray,
    time: np.ndarray,
    warp: np.ndarray,
    first: int,
    last: int,
) -> tuple[np.ndarray, ...]:
    """The `Claims` of the members first:last; `limits` holds the stretch of each occurrence."""
    occurrences, members, indices, shares = [0][:0], [0][:0], [0][:0], [0.0][:0]
    bins, reach = events.bin, filter_.reach
    rate_level, gain_level, shift = events.rate_level, events.gain_level, events.segment_shift
    for member in range(first, last):
        unit, early = filter_.units[member], filter_.first[:, member].min()
        cursor, end = events.row_start[unit], events.row_start[unit + 1]
        for k in range(time.size):
            cursor = skip_to(bins, cursor, end, max(time[k] + early, limits[k, 0]))
            for event in range(cursor, end):
                if bins[event] >= min(time[k] + filter_.last[warp[k], member], limits[k, 1]):
                    break
                height = filter_.height[warp[k], member, reach + bins[event] - time[k]]
                if height > 0:
                    level = rate_level[unit, bins[event] >> shift] + gain_level[bins[event]]
                    rate = np.exp(level / LEVELS_PER_NAT)
                    occurrences.append(k)
                    members.append(member)
                    indices.append(event)
                    shares.append(height / (height + rate))
    index = np.array(indices)
    return np.array(occurrences), np.array(members), index, np.array(shares), events.weight[index]
