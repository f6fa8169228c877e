"""Threads and progress bars for long work."""

import numbers
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


def count_jobs(n_jobs: int | None) -> int:
    """The number of workers that `n_jobs` asks for; None and -1 mean every core we may use."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral | None):
        raise TypeError(f"n_jobs must be a whole number or None; got {n_jobs!r}.")
    if n_jobs is None or n_jobs == -1:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if n_jobs < 1:
        raise ValueError(f"n_jobs must be 1 or more, or -1 for every core; got {n_jobs}.")
    return int(n_jobs)


def with_progress(
    values: Iterable[Value], total: int, label: str, progress: bool
) -> Iterable[Value]:
    """Show a bar once the work has taken a second, on a terminal or in a notebook only."""
    if not (progress and label and sys.stderr):
        return values
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        return values
    from tqdm.auto import tqdm

    return tqdm(values, total=total, desc=label, delay=1, leave=False)


class Workers:
    """An ordered `map` over threads, for use in a `with` block.

    Tasks should be short kernels: Ctrl-C drops those that wait and ends with those that run.
    """

    def __init__(self, n_jobs: int | None = 1, progress: bool = False) -> None:
        n_threads = count_jobs(n_jobs)
        self._pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
        self.progress = progress

    def map(
        self, task: Callable[[Item], Value], items: Sequence[Item], label: str = ""
    ) -> list[Value]:
        values = self._pool.map(task, items) if self._pool and len(items) > 1 else map(task, items)
        return list(with_progress(values, len(items), label, self.progress))

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
