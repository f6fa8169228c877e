"""Where units lie, as the annotations `channel`, `shank` and `position`.

Programs name these columns in many ways. The checks for sorting artefacts know only these three.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.identity import as_unit_id

Described = Mapping[str, Sequence[Any]]

_PEAK = "(peak|max|main|best|extremum|maxwaveform)"
_CHANNEL = (f"{_PEAK}(ch|chan|channel|electrode)(id|index)?", "(ch|chan|channels?|electrode)(id)?")
_SHANK = ("(sh|shank)(id)?", "(tetrode|tet|tt|ntrode|electrodegroup)(id)?")
_PROBE = ("probe(id|name)?",)
_COORDINATES = (("relx", "rely"), ("x", "y", "z"), ("x", "y"), ("xpos", "ypos"), ("depths?",))
_ON_A_CHANNEL = re.compile(r"(?:ch|chan|sig|spkc?)_?(\d{1,9})_?(?:[a-z]|unit_?\d+)", re.IGNORECASE)


def with_sites(
    columns: Described, ids: Sequence[Any] | np.ndarray = ()
) -> dict[str, Sequence[Any]]:
    """The columns, and those of the three that can be derived from them and are not there yet."""
    probe, shank = _first(columns, _PROBE), _first(columns, _SHANK)
    found = {
        "channel": nested_labels(probe, _first(columns, _CHANNEL)) or _channels_in(ids),
        "shank": probe if shank is None else nested_labels(probe, shank),
        "position": _positions(columns),
    }
    return {name: cells for name, cells in found.items() if cells is not None} | dict(columns)


def nested_labels(outer: Sequence[Any] | None, inner: Sequence[Any] | None) -> Sequence[Any] | None:
    """Labels that start again within each `outer` label, made distinct."""
    if inner is None or outer is None or len(set(outer)) < 2:
        return inner
    return [None if b is None else f"{a}_{b}" for a, b in zip(outer, inner, strict=True)]


def as_positions(coordinates: Any) -> list[np.ndarray | None]:
    """A row of coordinates for each unit; None where one of them is unknown."""
    rows = np.array(coordinates, dtype=np.float64)
    return [row if np.isfinite(row).all() else None for row in rows]


def _channels_in(ids: Sequence[Any] | np.ndarray) -> list[int] | None:
    """The numbers in names such as "sig001a" or "ch_16_unit_0"."""
    matches = [_ON_A_CHANNEL.fullmatch(str(unit)) for unit in ids]
    return [int(match[1]) for match in matches if match] if matches and all(matches) else None


def _named(columns: Described, pattern: str) -> Sequence[Any] | None:
    for name, cells in columns.items():
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", name).lower()):
            return cells
    return None


def _first(columns: Described, patterns: Sequence[str]) -> list[Any] | None:
    for pattern in patterns:
        cells = _named(columns, pattern)
        if cells is not None and all(np.ndim(cell) == 0 for cell in cells):
            return [None if cell is None or cell != cell else as_unit_id(cell) for cell in cells]
    return None


def _positions(columns: Described) -> list[np.ndarray | None] | None:
    for patterns in _COORDINATES:
        axes = [cells for one in patterns if (cells := _named(columns, one)) is not None]
        cells = [cell for axis in axes for cell in axis if cell is not None]
        is_numeric = all(isinstance(cell, int | float | np.number) for cell in cells)
        if len(axes) == len(patterns) and is_numeric:
            positions = as_positions(list(zip(*axes, strict=True)))
            if any(one is not None for one in positions):
                return positions
    return None
