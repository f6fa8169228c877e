"""New HDF5 files that can be closed after a write has failed.

HDF5 cannot close a file or a dataset whose last bytes it cannot write, and the process then
crashes. So it writes through a Python object. After a failure, that object keeps the writes in
memory, and the error is raised once the file is closed.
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

# Past this many bytes in memory, one write fails, to end the copying of a large array. It is more
# than HDF5's cache of metadata (32 MB), which is all that is left to write when a file is closed.
_MAX_HELD = 64 << 20


class _Output(io.RawIOBase):
    """A file that notes its first failure, and from then on only pretends to change."""

    def __init__(self, file: io.FileIO) -> None:
        self.failure: BaseException | None = None
        self.is_closing = False
        self._file, self._position, self._size = file, 0, 0
        self._held: list[tuple[int, bytes]] = []
        self._n_held = 0

    def __repr__(self) -> str:
        """h5py takes this for the file's name, from which links to other files are resolved."""
        return os.path.abspath(str(self._file.name))

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        self._file.seek(start)
        view[:] = self._file.read(len(view)).ljust(len(view), b"\0")
        for offset, data in self._held:
            low, high = max(offset, start), min(offset + len(data), start + len(view))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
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
        if self.failure is not None:
            self._hold(view)
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def _hold(self, view: memoryview) -> None:
        self._n_held += len(view)
        if self._n_held > _MAX_HELD and not self.is_closing:
            self._n_held = 0
            raise OSError("An earlier write has failed.")
        self._held.append((self._position, bytes(view)))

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


@contextmanager
def new_hdf5(path: Path, **options: Any) -> Iterator[h5py.File]:
    """Yield an empty file. A failed write comes out as the system's own OSError."""
    with io.FileIO(path, "w+") as raw:
        output = _Output(raw)
        try:
            # With no cache of chunks, closing a dataset writes nothing.
            with (
                _ctrl_c_as_failure(output),
                h5py.File(output, "w", rdcc_nbytes=0, **options) as file,
            ):
                try:
                    yield file
                finally:
                    output.is_closing = True
        except Exception:
            if output.failure is None:
                raise
        if output.failure is not None:
            raise output.failure
