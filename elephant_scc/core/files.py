"""Writing files so that a failure leaves nothing half-written, and names its cause."""

import errno
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_NO_ROOM = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EFBIG: "Raise the limit on the size of files (ulimit -f), or choose another disk.",
}
_ADVICE = {
    **_NO_ROOM,
    errno.EACCES: "Check that you may write there, and that no other program has the file open.",
}


def write_error(target: Path | str, number: int) -> OSError:
    """The error for a failed write, with the system's `errno` and the file as `target`."""
    advice = _ADVICE.get(number, "Check the disk, or choose another place.")
    error = type(OSError(number, ""))(f"Cannot write {target}: {os.strerror(number)}. {advice}")
    error.errno = number
    vars(error)["target"] = target
    return error


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """For a block that only writes: any error of the system is reported as one about `target`."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise write_error(target, error.errno) from error


@contextmanager
def lack_of_room_reported(target: Path | str) -> Iterator[None]:
    """For a block that also reads: report a full disk, whatever error a library wraps it in."""
    earlier = sys.exc_info()[1]
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause is not None and cause is not earlier:
            if isinstance(cause, OSError) and cause.errno in _NO_ROOM:
                raise write_error(target, cause.errno) from cause
            cause = cause.__cause__ or cause.__context__
        raise


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that is renamed to `path` if the block ends without an error."""
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write {target}: the folder {target.parent} does not exist. Create it first."
        )
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {target}: it is a folder. Choose another name.")
    # Not tempfile's folder: on Windows, a file that is made in it stays private to its owner.
    folder = target.parent / f".partial-{uuid.uuid4().hex[:12]}"
    try:
        with writing(target):
            folder.mkdir()
        with lack_of_room_reported(target):
            yield folder / target.name
        with writing(target):
            os.replace(folder / target.name, target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
