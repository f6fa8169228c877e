"""Which units are kept: those that `select` asks for, unless the file rejects them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.identity import as_unit_id
from . import notes
from .checks import listed

Columns = Mapping[str, Sequence[Any] | np.ndarray | Callable[[], Any]]
"""A value a unit for each name; a callable stands for a column that is read only if needed."""
Marks = Mapping[str, np.ndarray]
"""For each column that judges units, whether it rejects each."""

_BAD_LABELS = {"noise", "noisy", "rejected", "reject", "artifact", "artefact"}
_LABEL_COLUMN = re.compile(
    r"(?!.*(stim|trial|cond|sound|event))"
    r"(.*(quality|label|status|curation|verdict)s?|(cluster|phy)?group|.*(unit|cluster)(type|class))"
)
_TRUE_IS_GOOD = re.compile(r"(is)?(accepted|valid|validroi|validunit|keep)|iscell")
_TRUE_IS_BAD = re.compile(r"(is)?(rejected|noise|artifact|artefact)")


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
            present = dict.fromkeys(
                as_unit_id(value) for cell in cells for value in values_in(cell)
            )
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
    accepted = {_comparable(value) for value in values_in(wanted)}
    hits = [any(_comparable(value) in accepted for value in values_in(cell)) for cell in cells]
    return np.array(hits, dtype=bool)


def values_in(cell: Any) -> list[Any]:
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


def marks_in(columns: Columns, names: Iterable[str] | None = None) -> dict[str, np.ndarray]:
    """The marks in the columns, or in those of these names. Other columns are not read."""
    marks = {}
    for name in columns if names is None else names:
        key = re.sub(r"[\W_]", "", name).lower()
        if _LABEL_COLUMN.fullmatch(key):
            cells = cells_of(columns[name])
            marks[name] = np.array([_is_bad(cell) for cell in cells], dtype=bool)
        elif _TRUE_IS_GOOD.fullmatch(key) or _TRUE_IS_BAD.fullmatch(key):
            cells = cells_of(columns[name])
            if matches(cells, [0, 1, None, "nan"]).all():
                marks[name] = matches(cells, bool(_TRUE_IS_BAD.fullmatch(key)))
    return marks


def kept_rows(
    ids: Sequence[Any] | np.ndarray,
    columns: Columns,
    select: Mapping[str, Any] | None,
    marks: Marks | None = None,
    what: str = "units",
) -> np.ndarray:
    """The positions of the units that `select` keeps and the file does not reject.

    A rejected unit stays if `select` names its id or a column that rejects it.
    """
    rows = selected_rows(ids, columns, select)
    marks = marks_in(columns) if marks is None else marks
    marks = {name: marked for name, marked in marks.items() if marked[rows].any()}
    if not marks:
        return rows
    left_out = np.any([marked[rows] for marked in marks.values()], axis=0)
    if column_named("unit_id", select or {}):
        notes.add(f"{left_out.sum()} of the {what} named by id are marked as noise or rejected.")
        return rows
    for name, marked in marks.items():
        if column_named(name, select or {}):
            left_out &= ~marked[rows]
    if not left_out.any():
        return rows
    needed, remaining = {}, left_out.copy()
    for name, marked in marks.items():
        if (remaining & marked[rows]).any():
            needed[name] = _distinct(cells_of(columns[name]))
            remaining &= ~marked[rows]
    remedy = f"select={ {**(select or {}), **needed}!r} keeps them"
    if left_out.all():
        raise ValueError(
            f"None of its {len(rows)} {what} is accepted: all are marked as noise or rejected; "
            f"{remedy}."
        )
    notes.add(f"Left out as noise or rejected: {left_out.sum()} of {len(rows)} {what}; {remedy}.")
    return rows[~left_out]


def _is_bad(cell: Any) -> bool:
    return isinstance(cell, str | bytes) and str(as_unit_id(cell)).strip().lower() in _BAD_LABELS


def _distinct(cells: Iterable[Any]) -> list[Any]:
    plain = (int(cell) if isinstance(cell, np.bool_) else as_unit_id(cell) for cell in cells)
    return sorted(set(plain), key=str)
