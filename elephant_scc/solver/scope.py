"""The part of a recording that a fit may look at, cut up for threads."""

from functools import cached_property

import numpy as np

from .._workers import Workers
from .events import Events
from .ranges import cut

TILE = 8192  # Bins scored at a time; the scores then stay in the cache.
EVENTS_A_TASK = 700_000  # With fewer, handing the work to a thread costs more than it saves.


class Scope:
    """Events, and the stretches (n x 2, in bins) that count. Nothing crosses a stretch's edge.

    The cut into tasks depends on the data alone, so sums do not depend on the threads.
    """

    def __init__(self, events: Events, stretches: np.ndarray, workers: Workers | None = None):
        self.events, self.stretches, self.workers = events, stretches, workers or Workers()
        self.n_bins = int(np.diff(stretches).sum())
        self.n_tasks = 2 * (events.bin.size // (2 * EVENTS_A_TASK)) or 1

    @cached_property
    def tiles(self) -> list[np.ndarray]:
        """For each task, rows of (first bin, end, stretch)."""
        return np.array_split(np.column_stack(cut(self.stretches, TILE)), self.n_tasks)

    def share(self, count: int) -> list[slice]:
        """A range of positions for each task."""
        n = self.n_tasks
        return [slice(count * task // n, count * (task + 1) // n) for task in range(n)]

    def copy(self) -> "Scope":
        """A scope whose weights can be changed without a trace here."""
        return Scope(self.events.copy(), self.stretches, self.workers)
