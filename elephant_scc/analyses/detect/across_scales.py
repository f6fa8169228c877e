"""Which time scale describes each pattern best.

The motifs of all scales are taken strongest first. One that is kept explains a share of each
spike, and at every other scale that share is no longer evidence.
"""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ...core.ranges import expand
from ...solver.likelihood.occurrences import find_occurrences, likelihood_gain
from ...solver.likelihood.placement import Placement, place
from ...solver.likelihood.scope import Scope
from ...solver.likelihood.template import Template, make_filter
from ...solver.thresholds import FINER, OWN_SHARE
from .run import Run


def best_across(
    runs: list[Run], sets: list[list[Template]], last: Container[Template] = ()
) -> list[list[Template]]:
    """Of each scale's motifs, those that pay beside the other scales' stronger ones.

    Strength is what a motif gains alone, over the square root of its number of occurrences. By
    gain alone, a blurred view of several motifs would come before each of them. Motifs of the
    whole population come after the rest, and the `last` after those.
    """
    if sum(map(bool, sets)) < 2:
        return sets
    entries = [(run, one) for run, own in zip(runs, sets, strict=True) for one in own]
    alone = runs[0].workers.map(lambda entry: _gain(entry[0].new_scope(), entry[1]), entries)
    ranks = [
        (
            one in last,
            one.collective,
            -gain.real / np.sqrt(max(gain.n_occurrences, 1)) / run.recording.bin_size**FINER,
        )
        for (run, one), gain in zip(entries, alone, strict=True)
    ]
    order = sorted(range(len(entries)), key=ranks.__getitem__)
    leftovers, winners = {run: _Leftover(run) for run in dict(entries)}, []
    for turn, position in enumerate(order):
        (run, template), whole = entries[position], alone[position]
        if leftovers[run].touches(template):
            left = _gain(leftovers[run].scope, template)
            # Its rate still expects the occurrences that are gone, at a nat each.
            lost = whole.nats - left.nats + whole.n_occurrences - left.n_occurrences
            spare = (1 - OWN_SHARE) * whole.real - template.description(run.events.n_units)
            if lost > max(spare, 0):
                continue
        winners.append(template)
        if waiting := {entries[later][0] for later in order[turn + 1 :]} - {run}:
            spikes, shares = leftovers[run].explained_by(place(run.new_scope(), template))
            for other in waiting:
                leftovers[other].take(template, spikes, shares)
    return [[one for one in own if one in winners] for own in sets]


class _Gain(NamedTuple):
    nats: float
    """A motif's log likelihood ratio."""
    real: float
    """No more of it than its members' evidence bears out. The likelihood counts overlapping
    occurrences twice, which flatters a faint and very frequent motif."""
    n_occurrences: float


def _gain(scope: Scope, template: Template) -> _Gain:
    """For a common motif, as a part of the scope suggests it."""
    filter_, part = make_filter(scope.events, template), scope.enough_for(template)
    found, factor = find_occurrences(part, filter_)[0], scope.n_bins / part.n_bins
    nats = likelihood_gain(part, filter_, found)
    real = min(nats, 2 * float(template.evidence.sum()))
    return _Gain(factor * nats, factor * real, factor * found.probability.sum())


class _Leftover:
    """What the motifs of other scales leave of one scale's events."""

    def __init__(self, run: Run) -> None:
        self.run, self.scope, self.units = run, run.new_scope(), set[int]()
        self.scope.rate = self.scope.rate.copy()
        self.n_spikes = np.bincount(run.event_of_spike).astype(np.int32)
        self.ends = np.cumsum(self.n_spikes, dtype=np.int32)

    def touches(self, template: Template) -> bool:
        return not self.units.isdisjoint(template.member_set)

    def explained_by(self, placement: Placement) -> tuple[np.ndarray, np.ndarray]:
        """The spikes that a motif of this scale claims, and its share of each."""
        claims, sizes = placement.claims, self.n_spikes[placement.claims.event]
        shares = placement.found.probability[claims.occurrence] * claims.share
        return expand(self.ends[claims.event] - sizes, sizes), np.repeat(shares, sizes)

    def take(self, template: Template, spikes: np.ndarray, shares: np.ndarray) -> None:
        """Raise the rate at each event so far that only its unexplained part is evidence."""
        events, rate = self.run.event_of_spike[spikes], self.scope.rate
        order = np.argsort(events, kind="stable")
        first = np.flatnonzero(np.diff(events[order], prepend=-1))
        events = events[order[first]]
        left = 1 - np.add.reduceat(shares[order], first) / self.n_spikes[events]
        rate[events] = np.minimum(rate[events] / np.maximum(left, 1e-3), 1e6)
        self.units |= template.member_set
