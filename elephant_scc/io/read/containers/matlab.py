"""Listing the variables of MATLAB files before version 7.3."""

import math
import struct
import zlib
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ....core import limits
from ..checks import MAX_UNPACKED_BYTES, foreign_errors
from .stored import Stored, as_cells, checked_sparse, in_memory, unreadable

_COMPRESSED = 15


def object_fault(name: str) -> str:
    return (
        f"{name!r} is a MATLAB object, such as a table or a string array, which only MATLAB reads. "
        "Save its columns as plain variables, or write it with writetable."
    )


def mat_arrays(path: Path) -> dict[str, Stored]:
    """The variables by name, and the fields of a struct as "struct/field"."""
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        with foreign_errors("a MATLAB file"):
            return _plain(loadmat(path, variable_names=[name])[name])

    with foreign_errors("a MATLAB file"):
        headers = _headers(path)
        # SciPy cannot list a file that holds an object, which has no dimensions.
        variables = whosmat(path) if headers is None else [one[:3] for one in headers]
    n_bytes = {one[0]: one[3] for one in headers or ()}
    arrays: dict[str, Stored] = {}
    for name, shape, kind in variables:
        is_nested, advice = kind in ("struct", "cell"), "Save a part of it."
        if kind in ("object", "opaque", "unknown"):
            arrays[name] = unreadable((2, 2), object_fault(name))
        elif is_nested and n_bytes.get(name, 0) > MAX_UNPACKED_BYTES:
            size = f"{n_bytes[name]:,} bytes, and the limit is {MAX_UNPACKED_BYTES:,}"
            arrays[name] = unreadable(shape, f"{name!r} has {size}. {advice}")
        elif is_nested and math.prod(shape) > limits.MAX_TRAINS:
            size = f"{math.prod(shape):,} units, and the limit is {limits.MAX_UNITS:,}"
            arrays[name] = unreadable(shape, f"{name!r} has {size}. {advice}")
        elif kind == "struct":
            arrays |= _fields(name, read(name))
        elif kind == "char":
            arrays[name] = Stored(shape[:1], partial(read, name), "text")
        elif kind == "cell":
            arrays[name] = Stored(shape, cache(partial(read, name)), "cells")
        elif kind != "function":
            arrays[name] = Stored(shape, partial(read, name))
    return arrays


def _headers(path: Path) -> list[tuple[str, tuple[int, ...], str, int]] | None:
    """The name, shape, class and unpacked size of each variable; None for a version 4 file."""
    kinds = {1: "cell", 2: "struct", 3: "object", 4: "char", 16: "function", 17: "opaque"}
    found: list[tuple[str, tuple[int, ...], str, int]] = []
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        if order is None:
            return None
        while tag := file.read(8):
            kind, length = struct.unpack(f"{order}2I", tag)
            stop, head = file.tell() + length, file.read(min(length, 4096))
            if stop > path.stat().st_size:
                raise EOFError("the file ends inside a variable")
            head = (
                zlib.decompressobj().decompress(head, 1024) if kind == _COMPRESSED else tag + head
            )
            _, n_bytes, _, _, flags = struct.unpack_from(f"{order}5I", head)
            kind_name, shape, offset = kinds.get(flags & 0xFF, "numbers"), (1, 1), 24
            if kind_name != "opaque":
                dimensions, offset = _element(head, offset, order)
                shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions)
            if name := _element(head, offset, order)[0].decode("latin1"):
                found.append((name, shape, kind_name, n_bytes))
            file.seek(stop)
    return found


def _element(data: bytes, offset: int, order: str) -> tuple[bytes, int]:
    """The bytes of a data element, and where the next starts. Small ones sit in their tag."""
    kind, length = struct.unpack_from(f"{order}2I", data, offset)
    if kind >> 16:
        return data[offset + 4 : offset + 4 + (kind >> 16)], offset + 8
    return data[offset + 8 : offset + 8 + length], offset + 8 + -(-length // 8) * 8


def _plain(value: Any) -> Any:
    """Structs as dicts: of cells, for an array of structs. What cannot be read becomes None."""
    if sparse.issparse(value):
        return checked_sparse(value)
    if type(value) is not np.ndarray:
        return np.empty(0) if type(value).__name__ == "MatlabFunction" else None
    if value.dtype.names and value.size == 1:
        return {name: _plain(value.flat[0][name]) for name in value.dtype.names}
    if value.dtype.names:
        return {name: _plain(value[name]) for name in value.dtype.names}
    if value.dtype == object:
        items = [np.empty(0) if item is None else _plain(item) for item in value.flat]
        return as_cells(items, value.shape)
    return value


def _fields(name: str, value: Any) -> dict[str, Stored]:
    if value is None:
        return {name: unreadable((2, 2), object_fault(name))}
    if not isinstance(value, dict):
        return {name: in_memory(value)}
    return {
        path: stored
        for field, item in value.items()
        for path, stored in _fields(f"{name}/{field}", item).items()
    }
