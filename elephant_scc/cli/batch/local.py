"""Running jobs on this machine's cores."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import closing, suppress

from .job import Job, Outcome, failure, run_job
from .pool import Pool

_DIED = "Its process died, perhaps for want of memory. Try it alone, or with longer bins."


def _in_processes(queue: deque[Job], n_cores: int) -> Generator[Outcome, None, list[Job]]:
    """Work through a queue, until a process dies: then return the jobs that were under way."""
    n_processes = min(n_cores, len(queue))
    with closing(Pool(n_processes)) as pool, suppress(BrokenExecutor):
        while queue or pool.running:
            while queue and len(pool.running) < n_processes:
                pool.start(queue[0], n_cores // n_processes)
                queue.popleft()
            for future in wait(pool.running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del pool.running[future]
    return list(pool.running.values())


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
