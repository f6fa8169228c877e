"""Reading parts of a file from a web server, through remfile.

An address may hold a password or a signature, so no error of the libraries is passed on: they
quote it.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from http.client import responses
from typing import Any, NamedTuple

from ...core.messages import public_url

_TIMEOUT = (20, 60)  # Seconds to connect, and to wait for the next bytes.
_RETRIES = 4  # Of the first request. remfile repeats the later ones.
_BACKOFF = 0.25  # Seconds, doubled at each try.
_LONGEST_WAIT = 15  # Seconds between tries, however many the server asks for.
_TEMPORARY = (408, 429, *range(500, 600))  # The same request may succeed later.
_AS_STORED = {"Accept-Encoding": "identity"}  # Compressed, a file has another size and ETag.
_ZARR_NAME = re.compile(r"(\.zarr/*|/\.z(group|attrs|metadata)|/zarr\.json)$", re.IGNORECASE)
_ITSELF = "Check that the address is that of the file itself, not of a page or a Zarr store"
_ERRORS: dict[int, type[OSError]] = {
    401: PermissionError,
    403: PermissionError,
    404: FileNotFoundError,
    410: FileNotFoundError,
}


class Revision(NamedTuple):
    """What the server says of the file's content. What it does not say is empty."""

    size: str
    etag: str
    date: str

    @classmethod
    def of(cls, response: Any) -> "Revision":
        size, etag, date = (
            response.headers.get(name, "") for name in ("Content-Range", "ETag", "Last-Modified")
        )
        return cls(size.rpartition("/")[2], etag.removeprefix("W/"), date)

    @property
    def stamp(self) -> str:
        """Changes with the content."""
        return self.etag or self.date


class _Refusal(BaseException):
    """The kind of error and its reason. Not an Exception, after which remfile would try again."""


@contextmanager
def open_url(url: str) -> Iterator[Any]:
    """Yield a file object, with its `revision`. If a request fails, that is the error that comes
    out, and not the damage that a library sees in what it was reading."""
    import remfile

    class CheckedFile(remfile.File):
        # The error itself is not kept. Its frames hold HDF5 objects that in turn hold this file,
        # a cycle that Python cannot collect and on which HDF5 crashes at exit.
        failure: tuple[type[OSError], str] | None = None
        status = 0
        revision: Revision

        def check(self, response: Any, **_: Any) -> None:
            self.status = response.status_code
            if refusal := _refusal_midway(response, self.revision):
                response.close()
                raise _Refusal(*refusal)

        def read(self, size: int | None = -1) -> bytes:
            try:
                if self.failure is None:
                    self.status = 0
                    return super().read(size)
            except _Refusal as refusal:
                self.failure = refusal.args
            except Exception as error:  # remfile has tried again already, and raises any type.
                what = f"The connection broke while it was being read ({type(error).__name__})."
                if self.status >= 400:
                    what = f"{_answered(self.status)} while it was being read."
                self.failure = ConnectionError, f"{what} Try again, or download the file."
            raise OSError("A request has failed.")

    with _queries_kept_from_logs():
        revision = _first_request(url)
        with CheckedFile(url, size=int(revision.size), timeout=_TIMEOUT) as file:
            file.revision = revision
            file.session.headers.update(_AS_STORED)
            file.session.hooks["response"].append(file.check)
            try:
                yield file
            except Exception:
                if file.failure is None:
                    raise
            if file.failure is not None:
                kind, reason = file.failure
                raise kind(f"Cannot read {public_url(url)}: {reason}")


def _answered(status: int) -> str:
    return f"The server answered {status} {responses.get(status, '')}".rstrip()


def _refusal_midway(response: Any, first: Revision) -> tuple[type[OSError], str] | None:
    """Why reading must stop at this answer, if it must."""
    status, now = response.status_code, Revision.of(response)
    if response.is_redirect or status in _TEMPORARY:
        return None
    is_whole = response.request.headers.get("Range") == f"bytes=0-{int(first.size) - 1}"
    if status == 206 or (status == 200 and is_whole):
        same_stamp = now.stamp == first.stamp or not (now.stamp and first.stamp)
        if same_stamp and now.size in (first.size, "", "*"):
            return None
    elif status != 416:  # It means that the file has become shorter.
        what = _answered(status) if status >= 400 else "The server sent something else"
        gone = "the file has been removed" if status in (404, 410) else "access has been withdrawn"
        return _ERRORS.get(status, PermissionError), (
            f"{what} after it had sent a part of the file, so the link has expired or {gone}. Get "
            "a new link that lasts longer, or download the file."
        )
    return OSError, "It changed on the server while it was being read. Try again."


def _first_request(url: str) -> Revision:
    """Ask for one byte, which shows at once whether the file is there and comes in parts."""
    import requests
    from urllib3.util import Retry

    prefix = f"Cannot read {public_url(url)}:"
    if _ZARR_NAME.search(public_url(url)):
        raise ValueError(f"{prefix} It is a Zarr store. Download it, and give its folder.")
    retry = Retry(
        total=_RETRIES,
        status_forcelist=_TEMPORARY,
        backoff_factor=_BACKOFF,
        raise_on_status=False,
        retry_after_max=_LONGEST_WAIT,
    )
    with requests.Session() as session:
        session.mount("http://", adapter := requests.adapters.HTTPAdapter(max_retries=retry))
        session.mount("https://", adapter)
        session.headers.update({"Range": "bytes=0-0", **_AS_STORED})
        try:
            with session.get(url, stream=True, timeout=_TIMEOUT) as response:
                status, revision = response.status_code, Revision.of(response)
        except (requests.RequestException, ValueError) as error:
            failure = f"No connection could be made ({type(error).__name__})"
            raise ConnectionError(f"{prefix} {failure}. Check the address and network.") from None
    if status in _TEMPORARY:
        raise ConnectionError(f"{prefix} {_answered(status)}, again and again. Try again later.")
    if status >= 400:
        raise _ERRORS.get(status, ConnectionError)(
            f"{prefix} {_answered(status)}. {_ITSELF}, and that it is public or has not expired."
        )
    if status != 206 or not revision.size.isdecimal():
        raise OSError(f"{prefix} The server does not send parts of it. {_ITSELF}. Download it.")
    return revision


@contextmanager
def _queries_kept_from_logs() -> Iterator[None]:
    """urllib3 logs the address of each request, with its signature."""

    def drop_query(record: logging.LogRecord) -> bool:
        record.msg, record.args = re.sub(r"\?\S+", "", record.getMessage()), ()
        return True

    with ExitStack() as undo:
        for name in ("urllib3.connection", "urllib3.connectionpool", "urllib3.util.retry"):
            logging.getLogger(name).addFilter(drop_query)
            undo.callback(logging.getLogger(name).removeFilter, drop_query)
        yield
