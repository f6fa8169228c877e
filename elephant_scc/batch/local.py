"""Running jobs on this machine's cores.

Processes, since reading, saving and drawing hold the GIL; from loky, since it needs no
`__main__` guard in the caller's script.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress

from .job import Job, Outcome, failure, run_job

_DIED = "Its process died, perhaps for want of memory. Try it alone, or with longer bins."


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and stop writing to its folders if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _in_processes(queue: deque[Job], n_cores: int) -> Generator[Outcome, None, list[Job]]:
    """Work through a queue, until a process dies: then return the jobs that were under way."""
    from joblib.externals.loky import ProcessPoolExecutor

    n_processes = min(n_cores, len(queue))
    pool = ProcessPoolExecutor(n_processes, initializer=_start_worker, initargs=(os.getpid(),))
    running: dict[Future[Outcome], Job] = {}
    try:
        with suppress(BrokenExecutor):
            while queue or running:
                while queue and len(running) < n_processes:
                    future = pool.submit(run_job, queue[0], n_cores // n_processes)
                    running[future] = queue.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
    finally:
        pool.shutdown(kill_workers=bool(running))
    return list(running.values())


def run_locally(
    jobs: Sequence[Job], n_cores: int, progress: bool
) -> Generator[Outcome, None, None]:
    """The outcome of every job, in the order in which they end."""
    if n_cores == 1 or len(jobs) == 1:
        yield from (run_job(job, n_cores, progress) for job in jobs)
        return
    queue = deque(jobs)
    while queue:
        suspects = yield from _in_processes(queue, n_cores)
        for job in suspects:  # One killed its process, or together they ran out of memory.
            if (yield from _in_processes(deque([job]), n_cores)):
                yield failure(job, ChildProcessError(_DIED))
