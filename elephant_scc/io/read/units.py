"""What a source says of its units: which are kept, and where they lie.

Those are kept that `select` asks for, unless the file rejects them. Programs name the columns of
sites in many ways, and the checks for sorting artefacts know only `channel`, `shank`
and `position`.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...core import limits
from ...core.identity import as_unit_id
from . import notes
from .checks import listed
from .names import key_of
from .options import ReadOptions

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
Described = Mapping[str, Sequence[Any]]
_PEAK = "(peak|max|main|best|extremum|maxwaveform)"
_CHANNEL = (f"{_PEAK}(ch|chan|channel|electrode)(id|index)?", "(ch|chan|channels?|electrode)(id)?")
_SHANK = ("(sh|shank)(id)?", "(tetrode|tet|tt|ntrode|electrodegroup)(id)?")
_PROBE = ("probe(id|name)?",)
_COORDINATES = (("relx", "rely"), ("x", "y", "z"), ("x", "y"), ("xpos", "ypos"), ("depths?",))
_ON_A_CHANNEL = re.compile(r"(?:ch|chan|sig|spkc?)_?(\d{1,9})_?(?:[a-z]|unit_?\d+)", re.IGNORECASE)
_WELL = re.compile(r"wells?[\W_]*(id|label|name|no|number)?", re.IGNORECASE)
_ON_A_PLATE = re.compile(r"([A-P]\d{1,2})_\d{2}")
Ids = Sequence[Any] | np.ndarray


def selected_rows(ids: Ids, columns: Columns, select: Mapping[str, Any] | None) -> np.ndarray:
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
            present = dict.fromkeys(map(as_unit_id, chain(*map(values_in, cells))))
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


def rows_of(columns: Mapping[str, Any], rows: Any) -> dict[str, list[Any]]:
    return {name: [cells[row] for row in rows] for name, cells in columns.items()}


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
        if _LABEL_COLUMN.fullmatch(key := key_of(name)):
            labels = (str(as_unit_id(cell)).strip().lower() for cell in cells_of(columns[name]))
            marks[name] = np.array([label in _BAD_LABELS for label in labels], dtype=bool)
        elif _TRUE_IS_GOOD.fullmatch(key) or _TRUE_IS_BAD.fullmatch(key):
            cells = cells_of(columns[name])
            if matches(cells, [0, 1, None, "nan"]).all():
                marks[name] = matches(cells, bool(_TRUE_IS_BAD.fullmatch(key)))
    return marks


def kept_rows(
    ids: Ids,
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
    left_out = np.any([marked[rows] for marked in marks.values()], axis=0)
    if marks and column_named("unit_id", select or {}):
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
            cells = cells_of(columns[name])
            plain = {int(one) if isinstance(one, np.bool_) else as_unit_id(one) for one in cells}
            needed[name] = sorted(plain, key=str)
            remaining &= ~marked[rows]
    remedy = f"select={ {**(select or {}), **needed}!r} keeps them"
    if left_out.all():
        raise ValueError(
            f"None of its {len(rows)} {what} is accepted: all are marked as noise or rejected; "
            f"{remedy}."
        )
    notes.add(f"Left out as noise or rejected: {left_out.sum()} of {len(rows)} {what}; {remedy}.")
    return rows[~left_out]


def with_sites(columns: Described, ids: Ids = ()) -> dict[str, Sequence[Any]]:
    """The columns, and those of the three that can be derived from them and are not there yet."""
    probe, shank = _first(columns, _PROBE), _first(columns, _SHANK)
    named = [_ON_A_CHANNEL.fullmatch(str(unit)) for unit in ids]  # As "sig001a" or "ch_16_unit_0".
    in_ids = [int(match[1]) for match in named if match] if named and all(named) else None
    found = {
        "channel": nested_labels(probe, _first(columns, _CHANNEL)) or in_ids,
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


def _named(columns: Described, pattern: str) -> Sequence[Any] | None:
    return next((columns[name] for name in columns if re.fullmatch(pattern, key_of(name))), None)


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


def kept_units(
    ids: Ids, columns: Described, options: ReadOptions, marks: Marks | None = None
) -> tuple[np.ndarray, dict[str, list[Any]]]:
    """The positions of the units that are kept, and their annotations."""
    wells = [well_of(unit) for unit in ids]
    if all(wells) and not column_named("well", columns):
        columns = {**columns, "well": wells}
    columns = with_sites(columns, ids)
    rows = kept_rows(ids, columns, options.select, marks)
    limits.check_units(len(rows))
    kept = rows_of(columns, rows)
    for name in filter(_WELL.fullmatch, kept):
        if len(present := dict.fromkeys(kept[name])) > 1:
            notes.warn(
                f"The units come from {len(present)} wells ({listed(present, 6)}), which are "
                "separate cultures. Analyse one at a time, as in "
                f"select={{{name!r}: {kept[name][0]!r}}}."
            )
    return rows, kept


def well_of(electrode: Any) -> str | None:
    """The well in a name such as "B3_24", which is how multiwell plates name electrodes."""
    match = _ON_A_PLATE.fullmatch(electrode.strip()) if isinstance(electrode, str) else None
    return match[1] if match else None


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}
