"""Rows run in worker processes, each of which imports the package from a given folder.

Nothing here imports the package or the workloads before a worker has been told that folder.
"""

import importlib
import multiprocessing
import queue
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from typing import Any

from .cache import kept, key_of
from .sources import cache_folder, source_hash


@dataclass(frozen=True)
class Outcome:
    """Of one row and seed."""

    score: Any = None
    peer: float | None = None
    seconds: float = 0.0
    """The processor time of the call, when it was computed."""
    details: str = ""
    """What was found, or the traceback."""
    error: str = ""


class Runner:
    """Runs `n_jobs` rows at a time, on any of the folders `sources`. A dead worker is replaced."""

    def __init__(self, sources, n_jobs):
        self._versions = {source: source_hash(source) for source in sources}
        self._threads, self._idle = ThreadPoolExecutor(n_jobs), queue.LifoQueue()
        for _ in range(n_jobs):
            self._idle.put({source: _new_worker() for source in sources})

    def submit(self, source, section, name, seed):
        """The future `Outcome` of the row `name` in the module `section` of the workloads."""
        return self._threads.submit(self._run, source, section, name, seed)

    def _run(self, source, *task):
        workers = self._idle.get()
        try:
            future = workers[source].submit(_outcome, str(source), self._versions[source], *task)
            return future.result()
        except BrokenProcessPool:
            workers[source] = _new_worker()
            return Outcome(error="its process died, perhaps for lack of memory")
        finally:
            self._idle.put(workers)

    def close(self):
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            for worker in self._idle.get().values():
                worker.shutdown()


def _new_worker():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _outcome(source, version, section, name, seed):
    if sys.path[0] != source:
        sys.path.insert(0, source)
    try:
        rows = importlib.import_module(f"workloads.{section}").ROWS
        return measure(next(row for row in rows if row.name == name), seed, source, version)
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}", details=traceback.format_exc())


def measure(row, seed, source, version):
    from workloads import describe, summarise

    def compute():
        _load_kernels()
        start = time.process_time()
        return row.call(case, seed), time.process_time() - start

    case = row.generate(seed)
    key = key_of(case.data, case.options, seed, row.call, summarise)
    path = cache_folder() / "runs" / version / f"{key}.pickle"
    # The package imports much of itself late, so an edit during the run may have changed it.
    found, seconds = kept(path, compute, lambda: source_hash(source) == version)
    peer = row.peer(case) if row.peer else None
    return Outcome(row.score(found, case), peer, seconds, describe(found))


@cache
def _load_kernels():
    """So that no row's time holds the compiling."""
    from workloads.detection import detect
    from workloads.generators import simulated

    detect(simulated("quiet", n_units=8, n_motifs=1)(0), 0)
