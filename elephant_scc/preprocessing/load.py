"""Reading the data of an analysis, and keeping the warnings for its result."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import quantities as pq

from ..core.recording import Recording
from ..core.workers import Workers
from .dispatch import read_request
from .request import Request


def read_recording(
    data: Any,
    request: Request,
    workers: Workers,
    bin_size: pq.Quantity | None = None,
    fallback_bin_size: float | None = None,
) -> tuple[Recording, list[str]]:
    """The binned recording, and the texts of the warnings that reading it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        texts = (str(one.message) for one in caught if one.category is UserWarning)
        with with_warnings(texts):
            recording = read_request(data, request, workers, bin_size, fallback_bin_size)
    for other in (one for one in caught if one.category is not UserWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return recording, list(dict.fromkeys(texts))


@contextmanager
def with_warnings(texts: Iterable[str]) -> Iterator[None]:
    """Follow a refusal with the warnings that came before it, which often name its cause."""
    try:
        yield
    except ValueError as error:
        if hints := " ".join(dict.fromkeys(texts)):
            raise ValueError(f"{error} Reading the data gave a warning: {hints}") from error
        raise
