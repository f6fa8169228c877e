"""New HDF5 files that can be closed after a write has failed.

HDF5 crashes the process if a write fails while it closes a file or a dataset, and some versions
also while it copies one. So it writes through a Python object that never fails: after a failure,
that object discards the writes, and the error is raised outside HDF5.
"""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class _Output(io.RawIOBase):
    """A file that notes its first failure, and from then on only pretends to change."""

    def __init__(self, file: io.FileIO) -> None:
        self.failure: BaseException | None = None
        self._file, self._position, self._size = file, 0, 0

    def __repr__(self) -> str:
        """h5py takes this for the file's name, from which links to other files are resolved."""
        return os.path.abspath(str(self._file.name))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        self._file.seek(self._position)
        view[:] = self._file.read(len(view)).ljust(len(view), b"\0")
        self._position += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view, n_written = memoryview(buffer).cast("B"), 0
        try:
            self._file.seek(self._position)
            while self.failure is None and n_written < len(view):
                n_written += self._file.write(view[n_written:])
        except OSError as error:
            self.failure = error.with_traceback(None)
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            if self.failure is None:
                self._file.truncate(self._size)
        except OSError as error:
            self.failure = error.with_traceback(None)
        return self._size


@contextmanager
def _ctrl_c_as_failure(output: _Output) -> Iterator[None]:
    """Raised in the middle of a write, a KeyboardInterrupt would be a failure that HDF5 sees."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(output, "failure", KeyboardInterrupt()))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class NewFile(h5py.File):
    """An HDF5 file that never needs to read back what was discarded."""

    def __init__(self, output: _Output, **options: Any) -> None:
        super().__init__(output, "w", **options)
        self._output = output
        cache = self.id.get_mdc_config()  # Of the file's structure, which all stays in memory.
        cache.evictions_enabled = cache.incr_mode = cache.flash_incr_mode = cache.decr_mode = 0
        self.id.set_mdc_config(cache)

    def raise_failure(self) -> None:
        """Stop a long task early, between two steps, if a write has failed."""
        if self._output.failure is not None:
            raise self._output.failure


@contextmanager
def new_hdf5(path: Path, **options: Any) -> Iterator[NewFile]:
    """Yield an empty file. A failed write comes out as the system's own OSError."""
    with io.FileIO(path, "w+") as raw:
        output = _Output(raw)
        try:
            with _ctrl_c_as_failure(output), NewFile(output, **options) as file:
                yield file
        except Exception:
            if output.failure is None:
                raise
        if output.failure is not None:
            raise output.failure
