"""Reading parts of a file from a web server, through remfile."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .registry import public_url

_TIMEOUT = (20, 60)  # Seconds to connect, and to wait for the next bytes.


@contextmanager
def open_url(url: str) -> Iterator[Any]:
    """Yield a file object. If the connection breaks, that is the error that comes out, and not
    the damage that a library sees in what it was reading."""
    import remfile

    class Watched(remfile.File):
        # Only the name is kept. The error's frames hold HDF5 objects that in turn hold this file,
        # a ring that Python cannot collect and on which HDF5 crashes at exit.
        failure: str | None = None

        def read(self, size: int | None = -1) -> bytes:
            try:
                if self.failure is None:
                    return super().read(size)
            except Exception as error:  # remfile has tried again already, and raises any type.
                self.failure = type(error).__name__
            raise OSError("The connection broke.")

    with Watched(url, size=_size(url), timeout=_TIMEOUT) as file:
        try:
            yield file
        except Exception:
            if file.failure is None:
                raise
        if file.failure is not None:
            raise ConnectionError(
                f"Cannot read {public_url(url)}: The connection broke while it was being read "
                f"({file.failure}). Try again, or download the file."
            )


def _size(url: str) -> int:
    """Ask for one byte, which shows at once whether the file is there and comes in parts."""
    import requests

    prefix = f"Cannot read {public_url(url)}:"
    try:
        headers = {"Range": "bytes=0-0"}
        with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT) as response:
            status, size = response.status_code, response.headers.get("Content-Range", "")
    except (requests.RequestException, ValueError) as error:
        raise ConnectionError(
            f"{prefix} No connection could be made ({type(error).__name__}). Check the address "
            "and the network."
        ) from None
    if status >= 400:
        kinds = {404: FileNotFoundError, 401: PermissionError, 403: PermissionError}
        raise kinds.get(status, ConnectionError)(
            f"{prefix} The server answered {status} {response.reason}. Check that the address is "
            "that of the file itself, and that it is public or still valid."
        )
    if status != 206 or not size.rpartition("/")[2].isdecimal():
        raise OSError(
            f"{prefix} The server does not send parts of it. Check that the address is that of "
            "the file itself and not of a page about it, or download the file."
        )
    return int(size.rpartition("/")[2])
