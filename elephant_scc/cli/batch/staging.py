"""The hidden folder in which a recording's files are written before they are moved into place.

One process holds it at a time: the tasks of a killed command may still run beside its rerun.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...core.files import write_error, writing
from .folder import digest

if sys.platform == "win32":
    import errno
    import msvcrt

    @contextmanager
    def _locked(path: Path) -> Iterator[None]:
        """Hold a lock that ends with the process. A file that is open cannot be removed here."""
        try:
            with path.open("ab") as file:
                while True:
                    try:
                        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
                        break
                    except OSError as error:
                        if error.errno != errno.EDEADLOCK:  # Which it raises after waiting 10 s.
                            break
                try:
                    yield
                finally:
                    with suppress(OSError):
                        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
        finally:
            with suppress(OSError):
                path.unlink()

else:
    import fcntl

    @contextmanager
    def _locked(path: Path) -> Iterator[None]:
        """Hold a lock that ends with the process, where the file system offers one."""
        while True:
            with path.open("ab") as file:
                with suppress(OSError):
                    fcntl.flock(file, fcntl.LOCK_EX)
                if not _is_still(path, file.fileno()):  # The last holder has removed it.
                    continue
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return


def _is_still(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError:
        return False


def _scratch_of(out: Path, folder: Path) -> Path:
    return out / f".partial-{digest(folder.name)[:16]}"


@contextmanager
def staging(out: Path, folder: Path) -> Iterator[Path]:
    """An empty folder in `out` to fill for `folder`. Waits for any other process that has it."""
    scratch = _scratch_of(out, folder)
    with ExitStack() as undo:
        with writing(folder):
            out.mkdir(parents=True, exist_ok=True)
            undo.enter_context(_locked(scratch.with_suffix(".lock")))
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
        undo.callback(shutil.rmtree, scratch, ignore_errors=True)
        try:
            yield scratch
        except OSError as error:  # The user knows the file by the name that it was to have.
            target = getattr(error, "target", None)
            if error.errno and isinstance(target, Path) and target.parent == scratch:
                raise write_error(folder / target.name, error.errno) from error
            raise


def clear_leftovers(out: Path, folder: Path) -> None:
    """Remove what a killed process left in `out` while it wrote for `folder`."""
    scratch = _scratch_of(out, folder)
    if scratch.exists() or scratch.with_suffix(".lock").exists():
        with staging(out, folder):
            pass
