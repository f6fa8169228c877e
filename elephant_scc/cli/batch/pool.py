"""Worker processes that Ctrl-C stops at once and quietly.

Processes, since reading, saving and drawing hold the GIL; from loky, since it needs no
`__main__` guard in the caller's script.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager

from .job import Job, Outcome, run_job

_THREAD_TIMEOUT = 1.0  # Seconds. Each of loky's threads needs about a millisecond.


class Pool:
    """Runs at most one job a process. `running` has the jobs that the caller has not removed."""

    def __init__(self, n_processes: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.running: dict[Future[Outcome], Job] = {}
        self._earlier_threads = set(threading.enumerate())
        self._executor = ProcessPoolExecutor(
            n_processes, initializer=_start_worker, initargs=(os.getpid(),)
        )

    def start(self, job: Job, n_threads: int) -> None:
        """Hand a job over. Ctrl-C waits, as loky fails if stopped with a job it has yet to send."""
        with _ctrl_c_deferred():
            future = self._executor.submit(run_job, job, n_threads)
            self.running[future] = job
            deadline = time.monotonic() + _THREAD_TIMEOUT
            while not (future.running() or future.done()) and time.monotonic() < deadline:
                wait([future], timeout=0.001)

    def close(self) -> None:
        """End the processes, by force if jobs are running."""
        self._executor.shutdown(kill_workers=bool(self.running))
        # This thread frees loky's semaphores. An exit that cuts it short warns of a leak.
        for thread in set(threading.enumerate()) - self._earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(_THREAD_TIMEOUT)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and stop writing to its folders if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Put Ctrl-C off until the block ends, and keep it from processes that start within."""
    held: list[int] = []

    def release() -> None:
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)

    with ExitStack() as undo:
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
            undo.callback(release)
        if os.name == "posix":  # A new process inherits the mask, but not the handler.
            from multiprocessing import resource_tracker

            resource_tracker.ensure_running()  # Left to loky, its start would lift the mask.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
