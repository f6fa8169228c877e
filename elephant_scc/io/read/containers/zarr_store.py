"""Groups and arrays of Zarr stores on disk, in the formats 2 and 3.

The package zarr is not used. SpikeInterface needs its version 3, which cannot open the text and
references of NWB stores in format 2, and version 2 cannot open format 3. Chunks are decoded by
numcodecs, with no codec that could run code.
"""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core import limits
from ..checks import check_text_size, foreign_errors, read_array
from ..registry import is_zarr
from .stored import HEAD, Stored, single_values, unreadable
from .zarr_chunks import Chunks, chunks_of


def read_json(file: Path) -> dict[str, Any]:
    """The object in a file; an empty one if there is no such file."""
    if not file.is_file():
        return {}
    check_text_size(file.stat().st_size)
    with foreign_errors(f"JSON in {file.name}"):
        return dict(json.loads(file.read_text(encoding="utf-8")))


class Node:
    """A group or an array."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.format = 3 if (path / "zarr.json").is_file() else 2
        self.metadata = read_json(path / ("zarr.json" if self.format == 3 else ".zarray"))
        self.is_array = "shape" in self.metadata

    @cached_property
    def attributes(self) -> dict[str, Any]:
        if self.format == 2:
            return read_json(self.path / ".zattrs")
        return dict(self.metadata.get("attributes", {}))

    def children(self) -> dict[str, "Node"]:
        folders = sorted(self.path.iterdir()) if self.path.is_dir() and not self.is_array else []
        return {folder.name: Node(folder) for folder in folders if is_zarr(folder)}


class Array:
    """An array that reads only the chunks that an index along its first axis needs."""

    def __init__(self, node: Node) -> None:
        self.path = node.path
        with foreign_errors("a Zarr array"):
            self.shape = tuple(map(int, node.metadata["shape"]))
            self._chunks: Chunks = chunks_of(node.metadata, node.format)
        self.dtype, self.ndim, self.size = (
            self._chunks.dtype,
            len(self.shape),
            math.prod(self.shape),
        )
        self.is_pickled, self.chunk_rows = self._chunks.is_pickled, (*self._chunks.shape, 1)[0]

    @property
    def nchunks_initialized(self) -> int:
        names = (".zarray", ".zattrs", "zarr.json")
        return sum(one.name not in names for one in self.path.iterdir())

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype=dtype)

    def __getitem__(self, key: Any) -> Any:
        first, *rest = (key or (...,)) if isinstance(key, tuple) else (key,)
        if not self.shape or first is ...:
            return self._rows(0, (*self.shape, 1)[0])[key]
        if isinstance(first, slice) and (span := range(len(self))[first]).step == 1:
            return self._rows(span.start, max(span.start, span.stop))[(slice(None), *rest)]
        rows = np.arange(len(self))[first]
        start, stop = (int(rows.min()), int(rows.max()) + 1) if rows.size else (0, 0)
        return self._rows(start, stop)[(rows - start, *rest)]

    def _rows(self, start: int, stop: int) -> np.ndarray:
        if not self.shape:
            return self._chunks.read(self.path, ())
        shape, sizes = (stop - start, *self.shape[1:]), self._chunks.shape
        limits.check_values(math.prod(shape))
        values = np.empty(shape, self.dtype)
        lows, highs = (start, *[0] * (self.ndim - 1)), (stop, *self.shape[1:])
        spans = [range(a // n, -(-b // n)) for a, b, n in zip(lows, highs, sizes, strict=True)]
        for index in itertools.product(*spans) if values.size else ():
            source, target = [], []
            for position, size, low, high in zip(index, sizes, lows, highs, strict=True):
                a, b = max(position * size, low), min((position + 1) * size, high)
                source.append(slice(a - position * size, b - position * size))
                target.append(slice(a - low, b - low))
            values[tuple(target)] = self._chunks.read(self.path, index)[tuple(source)]
        return values


def zarr_arrays(root: Path) -> dict[str, Stored]:
    """The arrays below a folder, by their paths."""
    return dict(_walk(Node(root), "", ()))


def _walk(
    node: Node, name: str, around: tuple[dict[str, Any], ...]
) -> Iterator[tuple[str, Stored]]:
    attributes = (single_values(node.attributes), *around)
    if node.is_array:
        name = name or node.path.stem
        yield name, replace(_stored(Array(node), name), attributes=attributes)
    for key, child in node.children().items():
        yield from _walk(child, f"{name}/{key.removesuffix('.zarr')}".lstrip("/"), attributes)


def _stored(array: Array, name: str) -> Stored:
    if array.is_pickled:
        return unreadable(
            array.shape, f"{name} is pickled, which could run code and is never loaded."
        )
    kind = "text" if array.dtype.kind in "OSU" else "numbers"
    if not array.shape:
        return Stored((), partial(np.asarray, array), kind)
    read = partial(read_array, array, limits.check_values)
    return Stored(array.shape, read, kind, read_head=lambda: array[:HEAD])
