"""Giving freed memory back to the system."""

import ctypes
import sys


def release_free_memory() -> None:
    """The GNU C library keeps what each thread has freed for that thread's small arrays, so large
    ones come on top of it. With any other library this does nothing."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
