"""Machine code on disk, used only if it was compiled from the code that is running.

Numba's own cache looks at a kernel's own file only, so it misses a change to a kernel or constant
in another file. It also writes its index before the code, so that a full disk can leave a new index
that points to old code. Here each kernel and signature has one file, which begins with a checksum
of its content and of what it was compiled from.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize, sigutils

from .._version import __version__

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.FunctionCache):
    """Numba chooses the folder and packs the code. What cannot be read or written is compiled."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._source = _digest(dispatcher.py_func.__code__.co_filename)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(self._source + code).digest():
            return None
        return self._impl.rebuild(target_context, pickle.loads(code))

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        code = serialize.dumps(self._impl.reduce(data))
        path = self._path(sig, data.codegen)
        scratch = path.with_name(f"{uuid.uuid4().hex}.partial")
        with suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                scratch.write_bytes(hashlib.sha256(self._source + code).digest() + code)
                os.replace(scratch, path)
            finally:
                scratch.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path:
        """One for each signature, processor and Python. New code replaces the old."""
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        target = repr((arguments, codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._py_func.__module__.rpartition('.')[2]}.{self._py_func.__name__}"
        return Path(
            self.cache_path, f"{name}-{hashlib.sha256(target.encode()).hexdigest()[:16]}.nbc"
        )


def _digest(filename: str) -> bytes:
    """Of the versions, and of all source that a file's kernels may reach: its own folder, the core
    and the solver. It is taken as the file is imported."""
    package = Path(__file__).parents[1]
    folders = Path(filename).parent, package / "core", package / "solver"
    source = b"".join(path.read_bytes() for one in folders for path in sorted(one.rglob("*.py")))
    return hashlib.sha256(
        f"{__version__} {numba.__version__} {np.__version__}".encode() + source
    ).digest()
