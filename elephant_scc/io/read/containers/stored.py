"""An array in a file, known by its shape before it is read."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ....core import limits

HEAD = 500_000


@dataclass(frozen=True)
class Stored:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    read: Callable[[], Any]
    kind: str = "numbers"
    """Or "text", or "cells" for an array of arrays, texts, further cells and dicts (structs)."""
    fault: str | None = None
    """Why it cannot be read, if it cannot."""
    read_head: Callable[[], np.ndarray] | None = None
    """Reads the first HEAD values alone."""
    read_rows: Callable[[np.ndarray], np.ndarray] | None = None
    """Reads some rows alone."""
    read_plain: Callable[[], list[Any] | None] | None = None
    """For an array of pickled objects, finds the plain values among its items."""
    attributes: tuple[Mapping[str, Any], ...] = ()
    """The single numbers and texts attached to it, and then those of each group around it."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return self.size in (0, max(self.shape, default=1))

    @property
    def is_numeric(self) -> bool:
        return self.kind == "numbers" and self.fault is None

    def load(self) -> np.ndarray:
        if self.fault:
            raise ValueError(self.fault)
        limits.check_values(self.size)
        values = self.read()
        return values.toarray() if sparse.issparse(values) else values

    def rows(self, index: np.ndarray) -> np.ndarray:
        """Some rows. Where they can be read alone, only they count towards the limit."""
        if self.read_rows is None or self.fault:
            return self.load()[index]
        limits.check_values(len(index) * math.prod(self.shape[1:]))
        return self.read_rows(index)

    def head(self) -> np.ndarray:
        """The first values of a vector."""
        if self.read_head is None or self.size <= HEAD or self.fault:
            return self.load().ravel()[:HEAD]
        return self.read_head().ravel()


def leaf_of(name: str) -> str:
    """The name of an array without its groups."""
    return name.rpartition("/")[2]


def unreadable(shape: tuple[int, ...], fault: str) -> Stored:
    return Stored(shape, lambda: None, fault=fault)


def in_memory(values: Any) -> Stored:
    kind = {"O": "cells", "U": "text", "S": "text"}.get(values.dtype.kind, "numbers")
    return Stored(values.shape, lambda: values, kind)


def single_values(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that are one number or text, as plain Python values."""
    found = {}
    for name in attributes:
        with suppress(OSError, TypeError, ValueError):  # h5py cannot read every type.
            value = np.asarray(attributes[name]).item()
            value = value.decode(errors="replace") if isinstance(value, bytes) else value
            if isinstance(value, str | int | float):
                found[name] = value
    return found


def as_cells(items: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    cells = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        cells[index] = item
    return cells.reshape(shape)


def checked_sparse(matrix: Any) -> Any:
    """SciPy trusts stored indices, and would write outside the matrix for a damaged file."""
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return matrix


def number_in(arrays: dict[str, Stored], *names: str) -> float | None:
    """The first of these variables that is a single finite number."""
    for name in names:
        if name in arrays and arrays[name].size == 1 and arrays[name].is_numeric:
            value = np.ravel(arrays[name].load())[0]
            if np.isrealobj(value) and np.isfinite(value):
                return float(value)
    return None


def check_labels(labels: Stored) -> None:
    """Refuse a vector of units whose first values already hold too many."""
    limits.check_spikes(labels.size)
    if labels.size > HEAD and labels.read_head is not None:
        limits.check_units(len(np.unique(labels.head())))
