"""Long work: its threads, its progress bar and its memory."""

import ctypes
import functools
import gc
import numbers
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")
_SERVED: "ContextVar[Workers | None]" = ContextVar("workers", default=None)
"""The workers whose task the present thread is doing."""
_LOCK, _LIMIT = threading.Lock(), ExitStack()
_n_users = 0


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


def _shows_bars() -> bool:
    return bool(sys.stderr) and (sys.stderr.isatty() or "ipykernel" in sys.modules)


def with_progress(
    values: Iterable[Value], total: int, label: str, progress: bool
) -> Iterable[Value]:
    """Show a bar once the work has taken a second, on a terminal or in a notebook only."""
    if not (progress and label and _shows_bars()):
        return values
    from tqdm.auto import tqdm

    return tqdm(values, total=total, desc=label, delay=1, leave=False)


def checkpoint() -> None:
    """For a loop in a long task: move the bar's clock on, or end the task if the call is over."""
    if (workers := _SERVED.get()) is not None:
        workers.check()


def shared_map(task: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """For code within a task: `map` of the workers that run it, if any do."""
    workers = _SERVED.get()
    return workers.map(task, items) if workers and len(items) > 1 else list(map(task, items))


class Workers:
    """An ordered `map` over threads, the caller's among them, for use in a `with` block.

    A task may call `map` too, and is then helped by whichever threads have nothing to do.
    Leaving the block, as Ctrl-C does, ends such a task at its next `map` or `checkpoint`.
    Within it, matrix products start no threads of their own.
    One bar serves the whole block. It names the latest outer `map` that has a label.
    """

    def __init__(self, n_jobs: int | None = 1, progress: bool = False) -> None:
        self.progress, self._idle = progress, count_jobs(n_jobs) - 1
        self._pool = ThreadPoolExecutor(self._idle + 1)  # Starts no thread until it is given work.
        self._lock, self._closed = threading.Lock(), False
        self._bar: Any = None
        self._exits = ExitStack()

    def check(self) -> None:
        if self._closed:
            raise CancelledError
        if self._bar is not None:
            self._bar.update(0)

    def _show(self, label: str, n_done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.set_description_str(f"{label}, {n_done} of {total}", refresh=False)
            self._bar.n = n_done / max(total, 1)

    def limit(self, n_threads: int) -> None:
        """Use no more than this many threads from here on."""
        self._idle = min(self._idle, max(n_threads, 1) - 1)

    def map(
        self,
        task: Callable[[Item], Value],
        items: Sequence[Item],
        label: str = "",
        until: Callable[[Value], bool] = lambda _: False,
    ) -> list[Value]:
        """The task's value for each item, up to and including the first that satisfies `until`.

        Other threads may have begun items beyond that one; their values are dropped.
        """
        positions, is_shown = iter(range(len(items))), label and _SERVED.get() is not self
        values: dict[int, Value] = {}
        lock, end = threading.Lock(), len(items)
        helpers: list[Future[None]] = []

        def drain(helpers_work: Callable[[], None] | None = None) -> None:
            nonlocal end
            _SERVED.set(self)
            while True:
                with lock:
                    position = next(positions, end)
                    if is_shown:
                        self._show(label, len(values), len(items))
                self.check()
                if position >= end:
                    return
                if helpers_work:  # Before each item, since a thread may have become idle by now.
                    helpers.extend(self._start_helpers(helpers_work, end - position - 1))
                is_last = True  # Stays so if the task raises.
                try:
                    values[position] = task(items[position])
                    is_last = until(values[position])
                finally:
                    with lock:
                        end = min(end, position + 1) if is_last else end

        copy_context().run(drain, drain)  # If it named itself, a cycle would keep the values.
        for helper in helpers:
            self._count_idle(1)  # The helper's core if it never began, or else this thread's.
            if not helper.cancel():
                helper.result()
                self._count_idle(-1)
        return [values[position] for position in range(end)]

    def _start_helpers(self, work: Callable[[], None], most: int) -> list[Future[None]]:
        """Start the work on up to `most` idle threads."""

        def help_out() -> None:
            try:
                copy_context().run(work)
            finally:
                self._count_idle(1)

        with self._lock:
            n_helpers = max(min(most, self._idle), 0)
            self._idle -= n_helpers
        return [self._pool.submit(help_out) for _ in range(n_helpers)]

    def _count_idle(self, change: int) -> None:
        with self._lock:
            self._idle += change

    def __enter__(self) -> "Workers":
        self._exits.enter_context(single_threaded_blas())
        if self.progress and _shows_bars():
            from tqdm.auto import tqdm

            form = "{desc} |{bar}| {elapsed}"
            self._bar = tqdm(
                desc="Reading", total=1.0, bar_format=form, delay=1, leave=False, miniters=0
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        with self._exits:
            self._pool.shutdown(cancel_futures=True)
        if self._bar is not None:
            self._bar.close()


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """After each small matrix product, the library's own threads would wait busily and take the
    cores. The limit holds for the whole process, so the last of several calls at once lifts it."""
    global _n_users
    with _LOCK:
        if not _n_users:
            _LIMIT.enter_context(_libraries().limit(limits=1))
        _n_users += 1
    try:
        yield
    finally:
        with _LOCK:
            _n_users -= 1
            if not _n_users:
                _LIMIT.close()


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def release_free_memory() -> None:
    """The GNU C library keeps what each thread has freed for that thread's small arrays, so large
    ones come on top of it. With any other library this does nothing."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
