"""Leaving out the units that a file itself marks as noise or rejected."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.identity import as_unit_id
from . import notes
from .selection import Columns, cells_of, column_named, matches, selected_rows

Marks = Mapping[str, np.ndarray]
"""For each column that judges units, whether it rejects each."""

_BAD_LABELS = {"noise", "noisy", "rejected", "reject", "artifact", "artefact"}
_LABEL_COLUMN = re.compile(
    r"(?!.*(stim|trial|cond|sound|event))"
    r"(.*(quality|label|status|curation|verdict)s?|(cluster|phy)?group|.*(unit|cluster)(type|class))"
)
_TRUE_IS_GOOD = re.compile(r"(is)?(accepted|valid|validroi|validunit|keep)|iscell")
_TRUE_IS_BAD = re.compile(r"(is)?(rejected|noise|artifact|artefact)")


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
