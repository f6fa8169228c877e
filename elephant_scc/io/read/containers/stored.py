"""An array in a file, known by its shape before it is read, and what the file says of its time."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ....core import limits
from .. import notes
from ..clock import Clock
from ..names import names_time, stated_time_unit, unit_in_name

HEAD = 500_000
_RATE = re.compile(r"sampl(e|ing)(rate|freq|frequency)(hz)?|fs|sr|rate")
_FRAME_RATE = re.compile(r"(frame|imaging)rate(hz)?|fps")
_TIME_UNIT = re.compile(r"(time|times|t|timestamps?|spiketimes?)units?")
_FASTEST_BINS = 1000  # Hertz.
_LIMITS = (("tmin", "tmax"), ("t_min", "t_max"), ("t_start", "t_stop"))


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


def check_labels(labels: Stored, check: Callable[[int], None] = limits.check_units) -> None:
    """Refuse a vector of units whose first values already hold too many."""
    limits.check_spikes(labels.size)
    if labels.size > HEAD and labels.read_head is not None:
        check(len(np.unique(labels.head())))


def stated_clock(arrays: dict[str, Stored], time: str) -> Clock:
    """The unit, sampling rate and limits of the times in an array."""
    group = time[: time.rfind("/") + 1]
    pairs = ([number_in(arrays, group + name) for name in names] for names in _LIMITS)
    spans = [(a, b) for a, b in pairs if a is not None and b is not None and a < b]
    rate = _attribute(arrays[time], _RATE) or _beside(arrays, group, _RATE)
    return Clock(_unit(arrays, time, group), rate=rate, span=spans[0] if spans else None)


def stated_frame_rate(arrays: dict[str, Stored], name: str) -> float | None:
    """The rate of a matrix. A sampling rate beside it may be that of the raw recording."""
    own = _attribute(arrays[name], _FRAME_RATE) or _attribute(arrays[name], _RATE, own_only=True)
    return own or _beside(arrays, name[: name.rfind("/") + 1], _FRAME_RATE)


def possible_frame_rate(arrays: dict[str, Stored], name: str) -> tuple[str, float] | None:
    """A variable beside a matrix that is called a rate, if it is too low for a raw recording's."""
    group = name[: name.rfind("/") + 1]
    for other in arrays:
        if other.startswith(group) and _RATE.fullmatch(_key(other.removeprefix(group))):
            rate = number_in(arrays, other)
            if rate is not None and 0 < rate <= _FASTEST_BINS:
                return other, rate
    return None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _attribute(stored: Stored, pattern: re.Pattern[str], own_only: bool = False) -> float | None:
    for attributes in stored.attributes[: 1 if own_only else None]:
        for name, value in attributes.items():
            if pattern.fullmatch(_key(name)) and isinstance(value, int | float) and value > 0:
                return float(value)
    return None


def _beside(arrays: dict[str, Stored], group: str, pattern: re.Pattern[str]) -> float | None:
    keys = {name: _key(name.removeprefix(group)) for name in arrays if name.startswith(group)}
    names = [name for name, key in keys.items() if pattern.fullmatch(key) and key != "rate"]
    return number_in(arrays, *names)


def _unit(arrays: dict[str, Stored], time: str, group: str) -> str | None:
    in_name, said = unit_in_name(time), _unit_as_written(arrays, time, group)
    unit = stated_time_unit(said)
    if unit and in_name not in (None, unit):
        raise ValueError(
            f"The name {time!r} says {in_name}, but the file states the unit {said!r}. Correct "
            "one of them."
        )
    if said and not unit and names_time(leaf_of(time)):
        notes.warn(f"{time!r} has the unknown unit {said[:40]!r}. Give time_unit, unless it is s.")
    return unit or in_name


def _unit_as_written(arrays: dict[str, Stored], time: str, group: str) -> str:
    """The nearest statement. Only on the array itself is a bare "units" sure to concern time."""
    texts = [
        {name: value for name, value in attributes.items() if isinstance(value, str)}
        for attributes in arrays[time].attributes or ({},)
    ]
    beside = {
        name.removeprefix(group): str(one.load().ravel().astype(str)[0])
        for name, one in arrays.items()
        if name.startswith(group) and one.kind == "text" and one.size == 1 and not one.fault
    }
    for level, named in enumerate([texts[0], beside, *texts[1:]]):
        for name, text in named.items():
            is_bare = _key(name) in ("unit", "units")
            if _TIME_UNIT.fullmatch(_key(name)) or (
                is_bare and (not level or stated_time_unit(text))
            ):
                return text
    return ""
