"""The part of a recording that a fit may look at, and how work on it is shared out."""

from collections.abc import Callable

import numpy as np

from ...core.workers import Value, Workers
from ..events import Events

LEAST_A_TASK = 300_000  # Events. With fewer, waking a thread costs more than it saves.
MOST_A_TASK = 20_000_000  # With more, Ctrl-C would have to wait.


class Scope:
    """Events, and the stretches (n x 2, in bins) that count. Nothing crosses a stretch's edge."""

    def __init__(self, events: Events, stretches: np.ndarray, workers: Workers | None = None):
        self.events, self.stretches, self.workers = events, stretches, workers or Workers()
        self.n_bins = int(np.diff(stretches).sum())

    def share(self, task: Callable[..., Value], *counts: int) -> list[Value]:
        """Call the task on consecutive parts (first, end) of each range(count), one a free thread.

        The number of parts varies from call to call, so no sum may run across two of them.
        """
        size = self.events.bin.size
        n = max(min(self.workers.n_free, size // LEAST_A_TASK), 1 + size // MOST_A_TASK)
        parts = [[(count * k // n, count * (k + 1) // n) for count in counts] for k in range(n)]
        return self.workers.map(lambda part: task(*part), parts)

    def copy(self) -> "Scope":
        """A scope whose weights can be changed without a trace here."""
        return Scope(self.events.copy(), self.stretches, self.workers)
