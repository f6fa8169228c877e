"""Running jobs on this machine's cores.

Processes, since reading, saving and drawing hold the GIL; from loky, since it needs no
`__main__` guard in the caller's script.
"""

import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, as_completed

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


def _in_processes(jobs: Sequence[Job], n_cores: int) -> Generator[Outcome, None, list[Job]]:
    """Yield outcomes as they come. Return the jobs that a dying process left without one."""
    from joblib.externals.loky import ProcessPoolExecutor

    n_processes = min(n_cores, len(jobs))
    pool = ProcessPoolExecutor(n_processes, initializer=_start_worker, initargs=(os.getpid(),))
    waiting = list(jobs)
    try:
        futures = {pool.submit(run_job, job, n_cores // n_processes): job for job in jobs}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenExecutor):
                yield future.result()
                waiting.remove(futures[future])
    except BrokenExecutor:  # It broke while jobs were still being handed in.
        pass
    finally:
        pool.shutdown(kill_workers=bool(waiting))
    return waiting


def run_locally(
    jobs: Sequence[Job], n_cores: int, progress: bool
) -> Generator[Outcome, None, None]:
    """The outcome of every job, in the order in which they end."""
    if n_cores == 1 or len(jobs) == 1:
        yield from (run_job(job, n_cores, progress) for job in jobs)
        return
    waiting = list(jobs)
    while waiting and (waiting := (yield from _in_processes(waiting, n_cores))):
        # One of the earliest killed its process, or together they ran out of memory.
        for job in waiting[:n_cores]:
            if (yield from _in_processes([job], n_cores)):
                yield failure(job, ChildProcessError(_DIED))
        waiting = waiting[n_cores:]
