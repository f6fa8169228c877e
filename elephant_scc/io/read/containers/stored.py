"""An array in a file, known by its shape before it is read, and what the file says of its time."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ....core import limits
from .. import notes
from ..checks import read_array
from ..clock import Clock
from ..names import key_of, leaf_of, names_time, stated_time_unit, unit_in_name

HEAD = 500_000
_RATE = "sampl(e|ing)(rate|freq|frequency)(hz)?|fs|sr"
_FRAME_RATE = "(frame|imaging)rate(hz)?|fps"
_TIME_UNIT = "(time|times|t|timestamps?|spiketimes?)units?"
_LIMITS = (("tmin", "tmax"), ("t_min", "t_max"), ("t_start", "t_stop"))
Arrays = dict[str, "Stored"]
"""The arrays of a file, by their paths."""
_FASTEST_BINS = 1000  # Hertz.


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


def unreadable(shape: tuple[int, ...], fault: str) -> Stored:
    return Stored(shape, lambda: None, fault=fault)


def in_memory(values: Any) -> Stored:
    kind = {"O": "cells", "U": "text", "S": "text"}.get(values.dtype.kind, "numbers")
    return Stored(values.shape, lambda: values, kind)


def of_dataset(item: Any, kind: str) -> Stored:
    """An array of HDF5 or Zarr."""
    read = partial(read_array, item, limits.check_values) if item.shape else lambda: np.array(item)
    return Stored(item.shape, read, kind, read_head=lambda: item[:HEAD])


def by_field(name: str, stored: Stored, dtype: np.dtype) -> Arrays:
    """Each field of an array of records as an array of its own; any other array as it is."""
    records = cache(stored.load)
    fields = {}
    for key in dtype.names or ():
        read, own = partial(lambda key: records()[key], key), dtype[key]
        kind = "text" if own.kind in "OSU" else "numbers"
        fields[f"{name}/{key}"] = Stored(stored.shape + own.shape, read, kind)
    return fields or {name: stored}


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


def number_in(arrays: Arrays, *names: str) -> float | None:
    """The first of these variables that is a single finite number."""
    for name in names:
        if name in arrays and arrays[name].size == 1 and arrays[name].is_numeric:
            value = np.ravel(arrays[name].load())[0]
            if np.isrealobj(value) and np.isfinite(value):
                return float(value)
    return None


def check_labels(labels: Stored, check: Callable[[int], None] = limits.check_units) -> None:
    """Refuse a vector of units whose first values already hold too many."""
    limits.check_spikes(labels.size)
    if labels.size > HEAD and labels.read_head is not None:
        check(len(np.unique(labels.head())))


def stated_clock(arrays: Arrays, time: str) -> Clock:
    """The unit, sampling rate and limits of the times in an array."""
    group = time[: time.rfind("/") + 1]
    pairs = ([number_in(arrays, group + name) for name in names] for names in _LIMITS)
    spans = [(a, b) for a, b in pairs if a is not None and b is not None and a < b]
    rates = _rates(arrays, time, f"{_RATE}|rate", "own", "around")
    rate = next(iter(rates + _rates(arrays, time, _RATE, "beside")), None)
    # Only on the array itself is a bare "units" sure to concern time.
    texts = _statements(arrays, time, f"{_TIME_UNIT}|units?", str)
    said = (v for k, v, at in texts if at == "own" or key_of(k)[0] != "u" or stated_time_unit(v))
    return Clock(_unit(time, next(said, "")), rate=rate, span=next(iter(spans), None))


def stated_frame_rate(arrays: Arrays, name: str) -> float | None:
    """The rate of a matrix. A sampling rate beside it may be that of the raw recording."""
    rates = _rates(arrays, name, _FRAME_RATE, "own", "around")
    rates += _rates(arrays, name, f"{_RATE}|rate", "own")
    return next(iter(rates + _rates(arrays, name, _FRAME_RATE, "beside")), None)


def possible_frame_rate(arrays: Arrays, name: str) -> tuple[str, float] | None:
    """A variable beside a matrix that is called a rate, if it is too low for a raw recording's."""
    stated = _statements(arrays, name, f"{_RATE}|rate", int | float)
    rates = [(key, rate) for key, rate, place in stated if place == "beside"]
    return next(((key, float(rate)) for key, rate in rates if 0 < rate <= _FASTEST_BINS), None)


def _statements(arrays: Arrays, name: str, pattern: str, kind: Any) -> list[tuple[str, Any, str]]:
    """The single values with such names that concern an array, and their places, nearest first."""
    group = name[: name.rfind("/") + 1]

    def is_named(key: str) -> bool:
        return re.fullmatch(pattern, key_of(key)) is not None

    near = {key.removeprefix(group): one for key, one in arrays.items() if key.startswith(group)}
    named = {key: one for key, one in near.items() if is_named(key)}
    beside = {key: one.load() for key, one in named.items() if one.size == 1 and not one.fault}
    own, *around = arrays[name].attributes or ({},)
    places = [("own", own), ("beside", single_values(beside)), *(("around", one) for one in around)]
    found = [(*pair, place) for place, values in places for pair in values.items()]
    return [(k, v, at) for k, v, at in found if isinstance(v, kind) and is_named(k)]


def _rates(arrays: Arrays, name: str, pattern: str, *places: str) -> list[float]:
    stated = _statements(arrays, name, pattern, int | float)
    return [float(rate) for _, rate, place in stated if place in places and 0 < rate < math.inf]


def _unit(time: str, said: str) -> str | None:
    in_name, unit = unit_in_name(time), stated_time_unit(said)
    if unit and in_name not in (None, unit):
        raise ValueError(
            f"The name {time!r} says {in_name}, but the file states the unit {said!r}. Correct "
            "one of them."
        )
    if said and not unit and names_time(leaf_of(time)):
        notes.warn(f"{time!r} has the unknown unit {said[:40]!r}. Give time_unit, unless it is s.")
    return unit or in_name
