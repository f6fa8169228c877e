"""Plain numbers and text out of the pickle in a NumPy file.

The pickle is listed, as a disassembler would list it, and never loaded: nothing in it is built or
run.
"""

import pickletools
from collections.abc import Collection, Iterator
from typing import IO, Any

import numpy as np

_NUMBERS = ("BINFLOAT", "BININT", "BININT1", "BININT2", "LONG1")
_TEXTS = ("SHORT_BINUNICODE", "BINUNICODE")
_BOOKKEEPING = ("MEMOIZE", "BINPUT", "LONG_BINPUT", "FRAME")


def numbers_by_key(stream: IO[bytes], keys: Collection[str]) -> dict[str, float]:
    """The first plain number that follows each of these keys."""
    found: dict[str, float] = {}
    previous = None
    for code, value in _listing(stream):
        if previous is not None and code in _NUMBERS:
            found.setdefault(previous, value)
            if len(found) == len(keys):
                break
        previous = value if code in _TEXTS and value in keys else None
    return found


def plain_items(stream: IO[bytes]) -> list[Any] | None:
    """The items of an array of objects, if each is a text or a number."""
    listing = _listing(stream)
    if not any(code == "EMPTY_LIST" for code, _ in listing):
        return None
    items = []
    for code, value in listing:
        if code in _NUMBERS or code in _TEXTS:
            items.append(value)
        elif code not in ("MARK", "APPEND", "APPENDS"):
            return items if code == "TUPLE" else None
    return None


def _listing(stream: IO[bytes]) -> Iterator[tuple[str, Any]]:
    try:
        old = np.lib.format.read_magic(stream) == (1, 0)
        stream.read(int.from_bytes(stream.read(2 if old else 4), "little"))
        for code, value, _ in pickletools.genops(stream):
            if code.name not in _BOOKKEEPING:
                yield code.name, value
    except (ValueError, MemoryError, OverflowError):
        return
