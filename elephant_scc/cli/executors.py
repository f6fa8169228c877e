"""Running jobs on this machine's cores, or on a Dask cluster.

Here they run in processes, since reading, saving and drawing hold the GIL; and in loky's, since
those need no `__main__` guard in the caller's script.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from . import start_quickly
from .job import Job, Outcome, failure, run_job

_DIED = "Its process died, perhaps for want of memory. Try it alone, or with longer bins."


def run_locally(
    jobs: Sequence[Job], n_cores: int, progress: bool
) -> Generator[Outcome, None, None]:
    """The outcome of every job, in the order in which they end."""
    if n_cores == 1 or len(jobs) == 1:
        yield from (run_job(job, n_cores, progress) for job in jobs)
        return
    queue = deque(jobs)
    while queue:
        interrupted = yield from _in_processes(queue, n_cores)
        for job in interrupted:  # One killed its process, or together they ran out of memory.
            if (yield from _in_processes(deque([job]), n_cores)):
                yield failure(job, ChildProcessError(_DIED))


def _in_processes(queue: deque[Job], n_cores: int) -> Generator[Outcome, None, list[Job]]:
    """Work through a queue, until a process dies: then return the jobs that were under way."""
    from joblib.externals.loky import ProcessPoolExecutor

    n_processes, earlier_threads = min(n_cores, len(queue)), set(threading.enumerate())
    executor = ProcessPoolExecutor(n_processes, initializer=_start_worker, initargs=(os.getpid(),))
    running: dict[Future[Outcome], Job] = {}
    try:
        with suppress(BrokenExecutor):
            while queue or running:
                while queue and len(running) < n_processes:
                    with _ctrl_c_blocked():
                        future = executor.submit(run_job, queue[0], n_cores // n_processes)
                        running[future] = queue.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
    finally:
        executor.shutdown(kill_workers=bool(queue or running))
        # This thread frees loky's semaphores. An exit that cuts it short warns of a leak.
        for thread in set(threading.enumerate()) - earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(1.0)
    return list(running.values())


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A process that starts within inherits the block, and so prints no traceback at Ctrl-C."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Left to loky, its start would lift the block.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and stop writing to its folders if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    start_quickly()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _connected(client: Any) -> Iterator[Any]:
    """The caller's client, left open, or one of our own for a scheduler's address."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "A cluster needs Dask, which is not installed: pip install 'dask[distributed]'."
        ) from error

    if isinstance(client, Client):
        yield client
        return
    if not (isinstance(client, str) and client):
        raise TypeError(f"client must be a Dask Client or a scheduler's address; got {client!r}.")
    try:
        own = Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {client} ({error}). Check the address, and that the "
            "scheduler is running."
        ) from error
    with own:
        yield own


def _run_on_worker(job: Job, n_jobs: int | None) -> Outcome:
    from distributed import get_worker

    return run_job(job, n_jobs or get_worker().state.nthreads)


def run_on_cluster(
    jobs: Sequence[Job], client: Any, n_jobs: int | None
) -> Generator[Outcome, None, None]:
    """The outcome of every job, in the order in which they end."""
    with _connected(client) as cluster:
        interrupted = yield from _run_together(jobs, cluster, n_jobs)
        # Dask blames every task that a worker held when it died, even those that only waited.
        for job, _ in interrupted:
            for _, error in (yield from _run_together([job], cluster, n_jobs)):
                yield failure(job, error)


def _run_together(
    jobs: Sequence[Job], cluster: Any, n_jobs: int | None
) -> Generator[Outcome, None, list[tuple[Job, Exception]]]:
    """Yield the outcomes, and return the jobs that Dask gave up for their workers' deaths."""
    from distributed import KilledWorker, as_completed

    futures = {cluster.submit(_run_on_worker, job, n_jobs, pure=False): job for job in jobs}
    interrupted: list[tuple[Job, Exception]] = []
    try:
        for future in as_completed(futures, loop=cluster.loop):
            try:
                yield future.result()
            except KilledWorker as error:
                interrupted.append((futures[future], error))
            except Exception as error:  # Such as a scheduler that is gone.
                yield failure(futures[future], error)
    finally:
        for future in futures:
            future.release()
    return interrupted
