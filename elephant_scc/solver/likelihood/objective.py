"""The one number that ranks sets of motifs, and the only way in which a set is changed.

    F = explained - REDUNDANCY * overlap - sum over the motifs of (activations + description)

`explained` is the sum over all events of their weight times log(rate / background), where the
rate holds what every motif's occurrences expect. `overlap` is by how much the motifs explain more
one by one than together. A motif's `activations` cost the spikes that they expect and the nats
that it takes to say when they occur; its `description` names its members and fields.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.workers import shared_map
from ..thresholds import REDUNDANCY
from .occurrences import motif_gain
from .placement import Placement, place, share_out
from .scope import Scope
from .template import Template


@dataclass(frozen=True, eq=False)
class Part:
    """A placed motif of a set."""

    placement: Placement
    event: np.ndarray
    """The events at which it raises the rate, each once."""
    height: np.ndarray
    weight: np.ndarray
    """Of each of these events, over its unit's dispersion."""
    constant: float
    """Its terms of F that do not depend on the other motifs."""

    @property
    def template(self) -> Template:
        return self.placement.template


class Model:
    """A set of placed motifs. The scope expects exactly these, and `value` is their F."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.value = scope, 0.0
        self.parts: list[Part] = []

    def attempt(self, old: Sequence[Part], propose: Callable[[], object], tie: float = 0) -> bool:
        """Take some motifs out and let `propose` add others. If F has not risen, undo it all;
        unless it fell by less than the share `tie` of what the old motifs gained."""
        parts, value = list(self.parts), self.value
        for part in old:
            self.remove(part)
        needed = value - tie * max(value - self.value, 0)
        propose()
        if self.value > needed:
            return True
        for part in [one for one in self.parts if one not in parts]:
            self.remove(part)
        for part in [one for one in parts if one not in self.parts]:
            self.add(part)
        self.parts, self.value = parts, value
        return False

    def offer(self, templates: Iterable[Template | None]) -> list[Part]:
        """Place motifs, each spike going to the likeliest of them, and add those that raise F."""
        placements, added = shared_map(partial(place, self.scope), [*filter(None, templates)]), []
        for part in shared_map(self.part_of, share_out(self.scope, placements)):
            if self.worth(part) > 0:
                self.add(part)
                added.append(part)
        return added

    def part_of(self, placement: Placement) -> Part:
        """A placement that was made on the present set, with its terms of F."""
        (template, filter_, found, claims), n_bins = placement, self.scope.n_bins
        events, order = self.scope.events, np.argsort(claims.event, kind="stable")
        first = np.flatnonzero(np.diff(claims.event[order], prepend=-1))
        event, unit = claims.event[order[first]], filter_.units[claims.member[order[first]]]
        expected = found.probability[claims.occurrence] * claims.height
        height = np.add.reduceat(expected[order], first).astype(np.float32)
        weight = events.weight[event] / events.dispersion[events.widths.size // 2][unit]
        gain = motif_gain(n_bins, template, filter_, found)
        activations = _explained(weight, height, self.scope.rate[event]) - gain
        alone = _explained(weight, height, events.background[event])
        cost = activations + REDUNDANCY * alone + template.description(events.n_units)
        return Part(placement, event, height, weight, -cost)

    def worth(self, part: Part) -> float:
        """By how much F rises if a motif joins the set."""
        explained = _explained(part.weight, part.height, self.scope.rate[part.event])
        return (1 + REDUNDANCY) * explained + part.constant

    def add(self, part: Part) -> None:
        self.value += self.worth(part)
        self.scope.expect(part.event, part.height.astype(np.float64))
        self.parts.append(part)

    def remove(self, part: Part) -> None:
        self.parts.remove(part)
        self.scope.expect(part.event, -part.height.astype(np.float64))
        self.value -= self.worth(part)


def _explained(weight: np.ndarray, height: np.ndarray, rate: np.ndarray) -> float:
    return float((weight * np.log(1 + height / rate)).sum(dtype=np.float64))
