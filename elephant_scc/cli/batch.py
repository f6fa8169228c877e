"""Many recordings, each into its own folder and with one table for all: here or on a Dask cluster.

Here they run in processes, since reading, saving and drawing hold the GIL; and in loky's, since
those need no `__main__` guard in the caller's script.
"""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import quantities as pq

from ..core.messages import refuse_address
from ..core.workers import count_jobs, with_progress
from ..io.read.registry import format_of, is_url
from ..io.read.source import existing
from ..results.frames import write_csv
from . import start_quickly
from .folder import SUMMARY, check_free
from .inventory import Address, choose_folders, find_recordings
from .job import Extras, Job, Outcome, failure, run_job, summary_frame

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

PathName = str | os.PathLike[str]
_DIED = "Its process died, perhaps for want of memory. Try it alone, or with longer bins."


def detect_many(
    paths: PathName | Iterable[PathName],
    bin_size: pq.Quantity | None = None,
    motif_length: pq.Quantity | None = None,
    *,
    out: PathName,
    client: "Client | str | None" = None,
    report: bool = True,
    nwb: bool = False,
    n_jobs: int | None = None,
    progress: bool = True,
    **keywords: Any,
) -> "pd.DataFrame":
    """Find the motifs of many recordings and write them to files, as ``elephant-scc detect`` does.

    A recording that fails is reported and the rest go on. One that is already finished, with the
    same input and parameters, is skipped.

    Parameters
    ----------
    paths : path-like, or several
        Recordings, folders to search for recordings, or URLs of NWB files.
    bin_size, motif_length : pq.Quantity, optional
        As in :func:`~elephant_scc.detect_motifs`.
    out : path-like
        The folder for the results. Each recording gets a folder in it, beside ``summary.csv``.
        If `paths` names just one recording, its files go straight into `out`.
    client : distributed.Client or str, optional
        A Dask client or a scheduler's address. The workers must see the recordings and `out` at
        the same paths. By default the work runs on this machine.
    report : bool
        Whether to write each recording's HTML report.
    nwb : bool
        Whether to write a copy of each NWB recording with its result added.
    n_jobs : int, optional
        The cores to use in all, by default every one. With `client`, the threads for each
        recording, by default those of its worker.
    progress : bool
        Whether to show a bar on a terminal or in a notebook.
    **keywords
        Passed to :func:`~elephant_scc.detect_motifs`, the same for every recording.

    Returns
    -------
    pandas.DataFrame
        One row a recording: ``recording``, ``folder``, ``status`` ("done", "skipped" or
        "failed"), ``n_units``, ``n_motifs``, ``n_population_events``, ``seed``, ``warnings``,
        ``error``, and the kinds that make up ``n_motifs``: ``n_sequences``, ``n_synchronous``,
        ``n_comodulated``, ``n_artefacts`` and ``n_rhythms``. The sequences and synchronous groups
        are split into ``n_ensembles`` and, if they have a caution, ``n_cautioned``.

    Raises
    ------
    ValueError
        If several recordings all fail with the same message, as they do for a wrong parameter.

    Warns
    -----
    UserWarning
        If any recording failed.
    """
    keywords = {"bin_size": bin_size, "motif_length": motif_length, **keywords}
    jobs = plan_jobs(paths, out, keywords, Extras(report, nwb))
    outcomes = run_jobs(jobs, client, n_jobs, progress)
    if failed := [outcome for outcome in outcomes if outcome["status"] == "failed"]:
        warnings.warn(
            f"{len(failed)} of {len(outcomes)} recordings failed; see the column 'error'. "
            f"The first is {failed[0]['recording']}: {failed[0]['error']}",
            stacklevel=2,
        )
    return summary_frame(outcomes)


def _absolute(path: PathName) -> Path:
    """Workers have another working folder. A link keeps its own name, which tells the format."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"Expected a path; got {type(path).__name__}. For data in memory, call detect_motifs."
        )
    refuse_address(path, is_recording=True)
    given = Path(os.path.expanduser(path))
    if given.name in ("", ".."):
        return Path(os.path.realpath(given))
    return Path(os.path.realpath(given.parent), given.name)


def _check_out(out: Path, sources: Sequence[Path]) -> None:
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"Cannot write to {out}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK):
        raise PermissionError(f"Cannot write to {nearest}. Choose another output folder.")
    for source in sources:
        if out.is_relative_to(source) and format_of(source) == "nwb":
            raise ValueError(f"The output folder lies inside {source}. Choose one outside it.")


def _check_copy(source: Path | Address) -> None:
    if isinstance(source, Address):
        raise ValueError(f"An NWB copy needs the whole file. Download {source} first.")
    if source.exists() and format_of(source) != "nwb":
        raise ValueError(f"An NWB copy needs an NWB recording, and {source} is none.")


def plan_jobs(
    paths: PathName | Iterable[PathName], out: PathName, keywords: dict[str, Any], extras: Extras
) -> list[Job]:
    """A job for each recording. Nothing is written yet."""
    if extras.relate:
        extras = replace(extras, relate=existing(_absolute(extras.relate)))
    if extras.explore:
        from ..viz.explorer import require_bokeh

        require_bokeh()
    if isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable):
        paths = [paths]
    named = [Address(str(path)) if is_url(path) else _absolute(path) for path in paths]
    sources, root = find_recordings(named), _absolute(out)
    sources = [source for source in sources if source != extras.relate] or sources
    _check_out(root, [source for source in sources if isinstance(source, Path)])
    alone = len(named) == 1 and sources == named
    if alone and extras.nwb:
        _check_copy(sources[0])
    folders = [root] if alone else choose_folders(sources, root)
    places = zip(sources, folders, strict=True)
    return [Job(source, root, folder, keywords, extras) for source, folder in places]


def run_jobs(
    jobs: Sequence[Job], client: "Client | str | None", n_jobs: int | None, progress: bool
) -> list[Outcome]:
    """The outcome of each job, in their order. Writes the summary table, where there is one."""
    n_cores, out, alone = count_jobs(n_jobs), jobs[0].out, jobs[0].alone
    if not alone:
        check_free(out, [SUMMARY])
    if client is None:
        running = run_locally(jobs, n_cores, progress)
    else:
        running = run_on_cluster(jobs, client, None if n_jobs in (None, -1) else n_cores)
    with closing(running):
        ended = with_progress(running, len(jobs), "recordings", progress and not alone)
        by_source = {outcome["recording"]: outcome for outcome in ended}
    outcomes = [by_source[job.recording] for job in jobs]
    if alone:
        return outcomes
    error, *other_errors = {outcome.get("error") for outcome in outcomes}
    if error and not other_errors and len(outcomes) > 1:  # The fault is the caller's, not a file's.
        raise ValueError(f"All {len(outcomes)} recordings failed alike: {error}")
    out.mkdir(parents=True, exist_ok=True)
    write_csv(summary_frame(outcomes), out / SUMMARY)
    return outcomes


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


def _run_on_worker(job: Job, n_jobs: int | None) -> Outcome:
    from distributed import get_worker

    return run_job(job, n_jobs or get_worker().state.nthreads)


def run_on_cluster(
    jobs: Sequence[Job], client: Any, n_jobs: int | None
) -> Generator[Outcome, None, None]:
    """The outcome of every job, in the order in which they end. A caller's client stays open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "A cluster needs Dask, which is not installed: pip install 'dask[distributed]'."
        ) from error
    if not (isinstance(client, Client | str) and client):
        raise TypeError(f"client must be a Dask Client or a scheduler's address; got {client!r}.")
    try:
        own = Client(client, set_as_default=False) if isinstance(client, str) else None
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {client} ({error}). Check the address, and that the "
            "scheduler is running."
        ) from error
    with own or nullcontext(client) as cluster:
        # Dask blames every task that a worker held when it died, even those that only waited.
        for job, _ in (yield from _run_together(jobs, cluster, n_jobs)):
            for _, death in (yield from _run_together([job], cluster, n_jobs)):
                yield failure(job, death)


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
