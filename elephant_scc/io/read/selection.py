"""Keeping the units whose columns have the values that `select` asks for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.identity import as_unit_id
from .checks import listed

Columns = Mapping[str, Sequence[Any] | np.ndarray | Callable[[], Any]]
"""A value a unit for each name; a callable stands for a column that is read only if needed."""


def selected_rows(
    ids: Sequence[Any] | np.ndarray, columns: Columns, select: Mapping[str, Any] | None
) -> np.ndarray:
    """The positions of the units that meet every condition."""
    available = {"unit_id": ids, **columns}
    kept = np.ones(len(ids), dtype=bool)
    for name, wanted in (select or {}).items():
        found = column_named(name, available)
        if found is None:
            raise ValueError(
                f"select names the column {name!r}, which it lacks. Choose from: "
                f"{listed(available, 60)}."
            )
        cells = cells_of(available[found])
        kept &= matches(cells, wanted)
        if not kept.any():
            present = dict.fromkeys(as_unit_id(value) for cell in cells for value in _values(cell))
            raise ValueError(
                f"No unit is left by select={dict(select or {})!r}. The column {name!r} holds: "
                f"{listed(present)}."
            )
    return np.flatnonzero(kept)


def column_named(name: Any, names: Iterable[Any]) -> Any | None:
    """The name itself, else the only one that differs from it in case alone."""
    names = list(names)
    alike = [other for other in names if str(other).lower() == str(name).lower()]
    return name if name in names else alike[0] if len(alike) == 1 else None


def cells_of(column: Any) -> Any:
    """The values of one of the `Columns`."""
    return column() if callable(column) else column


def matches(cells: Iterable[Any], wanted: Any) -> np.ndarray:
    """Whether each cell has a wanted value; a cell with several values needs only one."""
    accepted = {_comparable(value) for value in _values(wanted)}
    hits = [any(_comparable(value) in accepted for value in _values(cell)) for cell in cells]
    return np.array(hits, dtype=bool)


def _values(cell: Any) -> list[Any]:
    if isinstance(cell, np.ndarray):
        return list(cell.ravel())
    return list(cell) if isinstance(cell, list | tuple | set | frozenset | range) else [cell]


def _comparable(value: Any) -> Any:
    """One form for 1, 1.0, True and their spellings, which is how the command passes them."""
    text = " ".join(str(as_unit_id(value)).split())
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        try:
            return number(text) if "_" not in text and text.lower() != "nan" else text
        except ValueError:
            continue
    return text
