"""The part of a recording that a fit may look at, and what motifs already explain of it."""

from copy import copy

import numpy as np

from ...core.jit import Arrays, filling_kernel
from ...core.ranges import cut_up
from ..events import Events
from ..thresholds import ENOUGH, FEW_SURE, FIRST_EVENTS, FIRST_UNITS, MANY_SPIKES
from .template import Template


class Scope:
    """Events, and the stretches (n x 2, in bins) that count. Nothing crosses a stretch's edge."""

    def __init__(self, events: Events, stretches: np.ndarray) -> None:
        self.events, self.stretches = events, stretches
        self.n_bins = int(np.diff(stretches).sum())
        self.rate = events.background
        """At each event: the background, and what the motifs expect there."""
        self.column_weight = events.column_weight
        """In the order of time: the part of each event's weight that no motif explains."""

    def thinned(self, factor: float) -> "Scope":
        """A view of evenly spread blocks that make up one part in `factor` of this scope."""
        if factor < 1.5:
            return self
        blocks, part = cut_up(self.stretches, 16 * self.events.window)[0], copy(self)
        part.stretches = blocks[np.arange(0, len(blocks), factor).astype(np.int64)]
        part.n_bins = int(np.diff(part.stretches).sum())
        return part

    def first_part(self, sure_rate: float = np.inf) -> "Scope":
        """The part of a large scope that is searched first, all of a small one; or more, so that a
        motif of this `sure_rate` is common in it."""
        wanted = FIRST_EVENTS * max(self.events.n_units / FIRST_UNITS, 1)
        parts_a_bin = min(self.events.bin.size / self.events.n_bins / wanted, sure_rate / FEW_SURE)
        return self.thinned(parts_a_bin * self.n_bins)

    def enough_for(self, template: Template, n_sure: float = ENOUGH) -> "Scope":
        """A part that holds so many of a motif's occurrences; all of the scope for a rare one.
        One with very many spikes counts as up to two."""
        worth = min(max(template.mass.sum() / MANY_SPIKES, 1), 2)
        return self.thinned(worth * template.sure_rate * self.n_bins / n_sure)

    def is_common(self, template: Template) -> bool:
        """Whether a motif occurs often enough here to need no more data."""
        return template.sure_rate * self.n_bins >= FEW_SURE

    def rows(self) -> Arrays:
        """The events by unit, as kernels take them."""
        events = self.events
        return events.row_start, events.bin, events.weight, events.background, self.rate

    def expect(self, index: np.ndarray, height: np.ndarray) -> None:
        """Add to the rate at some events, or with negative heights take back what was added."""
        if self.rate is self.events.background:
            self.rate, self.column_weight = self.rate.copy(), self.column_weight.copy()
        raise_rates(self.rows(), (self.column_weight, self.events.place), index, height)


@filling_kernel
def raise_rates(rows: Arrays, by_time: Arrays, index: np.ndarray, height: np.ndarray) -> None:
    (_, _, weights, background, rates), (column_weight, place) = rows, by_time
    for k in range(index.size):
        event = index[k]
        rates[event] = max(rates[event] + height[k], background[event])
        column_weight[place[event]] = weights[event] * background[event] / rates[event]
