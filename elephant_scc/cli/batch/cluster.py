"""Running jobs on a Dask cluster, which reruns those of a worker that dies."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .job import Job, Outcome, failure, run_job


@contextmanager
def connected(client: Any) -> Iterator[Any]:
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
    with connected(client) as cluster:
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
