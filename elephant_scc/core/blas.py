"""Keeping the linear algebra library (BLAS) on one thread.

The matrix products of a search are small. After each, the library's own threads wait busily for
the next, and take the cores from the threads that have work to do.
"""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_LOCK, _LIMIT = threading.Lock(), ExitStack()
_n_users = 0


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit holds for the whole process, so the last of several calls at once lifts it."""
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
