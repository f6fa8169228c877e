"""Checks that all readers share."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...core import limits

Item = TypeVar("Item")

MAX_TABLE_ROWS = 5_000_000
MAX_TEXT_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000


class UnreadableError(ValueError):
    """A refusal that names its file."""


class PickledError(ValueError):
    def __str__(self) -> str:
        return (
            "A part that is needed is pickled, which could run code and is never loaded. If "
            "select or groups names it, use another column, such as group_name or location."
        )


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Raise a refusal from within as one that names the file, and quotes the cause whole."""
    try:
        yield
    except UnreadableError:
        raise
    except MemoryError:
        cause = "It does not fit in the free memory. Split it up."
        raise UnreadableError(f"Cannot read {path}: {cause}") from None
    except ValueError as error:
        raise UnreadableError(f"Cannot read {path}: {error}") from error


@contextmanager
def foreign_errors(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into a ValueError of one line."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = error
        while isinstance(cause.__cause__, Exception):
            cause = cause.__cause__
        if isinstance(cause, PickledError) or type(cause).__name__ == "UnsafeDecodeError":
            raise PickledError from error
        detail = " ".join(str(cause).split())[:200]
        raise ValueError(
            f"It is damaged, in use, or not {kind} ({type(cause).__name__}: {detail}). Check "
            "that it was copied whole and that no program is writing it."
        ) from error


def check_rows(count: int) -> None:
    limits.check_size(count, MAX_TABLE_ROWS, "rows in one table", "Split the recording.")


def check_text_size(count: int) -> None:
    limits.check_size(count, MAX_TEXT_BYTES, "bytes of text", "Save it as NWB or .npz instead.")


def check_unpacked_size(count: int) -> None:
    remedy = "Split the recording, or save it as NWB."
    limits.check_size(count, MAX_UNPACKED_BYTES, "bytes or more once unpacked", remedy)


def read_array(stored: Any, check: Callable[[int], None]) -> np.ndarray:
    """Read an array from a file or from memory, once `check` has accepted its declared size."""
    shape = stored.shape if hasattr(stored, "shape") else (len(stored),)
    size = math.prod(shape)
    check(size)
    if size > 100_000 and _stores_nothing(stored):
        raise ValueError(f"It declares {size:,} values and stores none. Write the file again.")
    with foreign_errors("readable to the end"):
        return np.asarray(stored[:])


def _stores_nothing(stored: Any) -> bool:
    if hasattr(stored, "is_virtual"):
        return not stored.is_virtual and stored.id.get_storage_size() == 0
    return getattr(stored, "nchunks_initialized", None) == 0


def listed(values: Iterable[Any], most: int = 20) -> str:
    """Values for a message, cut short if they are many."""
    shown = [repr(value)[:60] for value in islice(values, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most)) or "none"


def choose(items: Mapping[str, Item], name: str | None, what: str) -> Item:
    """The item that `table` names, by its whole path or the end of it; else the only one."""
    matches = [path for path in items if name is None or ends_in(path, name)]
    if name is not None and name.strip("/") in items:
        return items[name.strip("/")]
    if not matches:
        raise ValueError(f"It has no {what} named {name!r}. Choose from: {listed(items)}.")
    if len(matches) > 1:
        raise ValueError(
            f"It holds more than one {what}: {listed(matches)}. Name one with table "
            "(--table in the command)."
        )
    return items[matches[0]]


def ends_in(path: str, name: str) -> bool:
    return f"/{path}".endswith(f"/{name.strip('/')}")
