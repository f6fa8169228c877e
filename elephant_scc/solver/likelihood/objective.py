"""The one number that ranks sets of motifs: their likelihood, less two penalties.

With L the log likelihood ratio against the background alone, a set S of motifs scores

    F(S) = L(S) - sum over its motifs k of (description(k) + redundancy(k))

L(S) is built up a motif at a time, each placed on what those before it expect. F is then a sum of
each motif's `worth`, and a move is judged by the terms that it changes. A motif's redundancy is
half of what it would gain alone beyond its part of L: it pays its way only if a third of what it
explains is its own.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .fields import Bar
from .occurrences import find_occurrences, likelihood_gain
from .placement import Placement, place
from .refinement import refine
from .scope import Scope
from .template import Template

ENTANGLED = 0.25  # Of the members.


class Part(NamedTuple):
    """A motif as placed on the others, and what it adds to the objective."""

    placement: Placement
    worth: float
    beside: frozenset[Template]
    """The motifs that shared units with it then."""

    @property
    def template(self) -> Template:
        return self.placement.template


class Mixture:
    """A set of motifs on a scope, which always expects exactly what they do."""

    def __init__(self, scope: Scope, bar: Bar, max_warp: float = 0.0) -> None:
        self.scope, self.bar, self.max_warp = scope, bar, max_warp
        self.parts: list[Part] = []
        self.refused: list[Template] = []
        """Births that did not pay. Many seeds lead to the same one."""
        self._bare = Scope(scope.events, scope.stretches)
        self._alone: dict[Template, float] = {}

    def weigh(self, template: Template, rivals: Sequence[Placement] = ()) -> Part:
        """The motif as it would join the set, leaving to its `rivals` what they fit better."""
        placement = place(self.scope, template, self.max_warp)
        beside, cost = self.neighbours(template), description(template, self.scope)
        if template.members.size == 2:  # Never fitted, so only its correlogram speaks for it.
            known = any(np.isin(template.unit, one.unit).all() for one in beside)
            return Part(placement, 0 if known else template.evidence[0] - cost, beside)
        gain = likelihood_gain(self.scope, placement.filter, placement.found)
        if not is_entangled(template, beside):
            self._alone.setdefault(template, gain)
        elif template not in self._alone:
            alone = find_occurrences(self._bare, placement.filter)[0]
            self._alone[template] = likelihood_gain(self._bare, placement.filter, alone)
        redundancy = max(self._alone[template] - gain, 0) / 2
        if rivals:
            placement = placement.subset(~_ceded(placement, rivals))
            gain = likelihood_gain(self.scope, placement.filter, placement.found)
        return Part(placement, gain - redundancy - cost, beside)

    def refine(self, template: Template, failed: Sequence[Template] = ()) -> Template | None:
        """The motif fitted to what the set leaves unexplained."""
        return refine(self.scope, template, self.bar, self.max_warp, failed)

    def add(self, part: Part) -> None:
        part.placement.expect_in(self.scope)
        self.parts.append(part)

    def remove(self, part: Part) -> None:
        part.placement.expect_in(self.scope, -1)
        self.parts = [other for other in self.parts if other is not part]

    def offer(self, template: Template | None, rivals: Sequence[Placement] = ()) -> Part | None:
        """Add the motif if that raises the objective."""
        if template is None or (part := self.weigh(template, rivals)).worth <= 0:
            return None
        self.add(part)
        return part

    def offer_all(self, templates: Iterable[Template | None]) -> list[Part]:
        """Offer them in turn, each making room for those to come that match much of it."""
        queue, parts = [one for one in templates if one is not None], []
        placed = cache(lambda template: place(self.scope, template, self.max_warp))
        for position, template in enumerate(queue):
            rivals = [placed(one) for one in queue[position + 1 :] if are_rivals(one, template)]
            parts.append(self.offer(template, rivals))
        return [part for part in parts if part is not None]

    def neighbours(self, template: Template) -> frozenset[Template]:
        """The other motifs that share a unit with this one."""
        others = (part.template for part in self.parts if part.template is not template)
        return frozenset(
            one for one in others if not one.member_set.isdisjoint(template.member_set)
        )

    def is_current(self, part: Part) -> bool:
        """Whether it was weighed beside the same motifs as now, or beside as good as the same."""
        return not is_entangled(part.template, part.beside ^ self.neighbours(part.template))


def is_entangled(template: Template, others: Iterable[Template]) -> bool:
    """Whether other motifs hold enough of its members to change where it occurs."""
    shared = set().union(*(template.member_set & one.member_set for one in others))
    return len(shared) > ENTANGLED * template.members.size


def are_rivals(one: Template, other: Template) -> bool:
    """Whether two motifs share enough units for one to match the other's occurrences, and yet
    differ. Copies of one pattern would only share its occurrences out between them."""
    smaller = min(one.members.size, other.members.size)
    return one.overlap(other) > 0.2 and one.count_agreeing(other) < 0.8 * smaller


def is_same(one: Template, other: Template) -> bool:
    """Whether two motifs are so alike that a refit would make one of them."""
    if one.collective != other.collective or one.overlap(other) < 0.8:
        return False
    return one.count_agreeing(other) >= 0.8 * min(one.members.size, other.members.size)


def _ceded(placement: Placement, rivals: Sequence[Placement]) -> np.ndarray:
    """A mask of the occurrences most of whose events a likelier occurrence of a rival claims."""
    claims, odds = placement.claims, placement.found.odds
    events, position = np.unique(claims.event, return_inverse=True)
    best = np.full(events.size + 1, -np.inf)
    for rival in rivals:
        theirs = rival.claims
        slot = events.searchsorted(theirs.event)
        held = (np.append(events, -1)[slot] == theirs.event) & (theirs.share > 0.3)
        np.maximum.at(best, slot[held], rival.found.odds[theirs.occurrence[held]])
    balance = claims.share * np.where(best[position] > odds[claims.occurrence], 1, -1)
    return np.bincount(claims.occurrence, balance, odds.size) > 0


def description(template: Template, scope: Scope) -> float:
    """The nats that it takes to name the members, and one for each field."""
    return template.choice_cost(scope.events.n_units) + template.unit.size
