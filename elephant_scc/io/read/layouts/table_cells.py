"""The columns of a table of spikes as times and labels."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core import limits
from ....core.identity import as_unit_id
from ....core.recording import UnitId
from ..names import NAME_COLUMNS
from ..tables import Table, are_exact_integers
from ..text import parse_numbers, trimmed
from ..to_neo import natural_key

_MISSING = {"", "na", "nan", "n/a", "#n/a", "null"}
_INVISIBLE = dict.fromkeys((0x200B, 0x2060, 0xFEFF))


@dataclass(frozen=True)
class Labels:
    """A column as its distinct values in order, and each row's position among them (or -1)."""

    values: list[Any]
    codes: np.ndarray

    def first_rows(self) -> np.ndarray:
        return first_rows(self.codes, len(self.values))


def first_rows(codes: np.ndarray, n_codes: int) -> np.ndarray:
    """A row that has each code."""
    rows = np.zeros(n_codes + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return rows[:-1]


def plain_label(value: Any, is_text: bool = False) -> UnitId:
    """An id in which all kinds of space are alike, and typed whole numbers are numbers."""
    label = as_unit_id(value)
    if isinstance(label, int):
        return label
    label = " ".join(unicodedata.normalize("NFC", label).translate(_INVISIBLE).split())
    if is_text and re.fullmatch(r"[-+]?\d{1,18}([.,]0*)?", label):
        return int(re.split("[.,]", label)[0])
    if is_text and re.fullmatch(r"[-+]?\d([.,]\d+)?[eE][-+]\d\d", label):
        number = float(label.replace(",", "."))
        return int(number) if number.is_integer() else label
    return label


def labels_of(table: Table, column: int) -> Labels:
    codes, distinct = table.rows[column].factorize()
    is_float = distinct.dtype.kind == "f"
    if table.as_typed and is_float and not are_exact_integers(distinct.to_numpy()):
        codes, distinct = table.as_typed(column).loc[table.rows.index].factorize()
    distinct = trimmed(distinct.astype(str)) if table.is_text else distinct
    labels = [plain_label(value, table.is_text) for value in distinct]
    values = sorted(set(labels), key=natural_key)
    position = {value: index for index, value in enumerate(values)}
    return Labels(values, np.array([*(position[label] for label in labels), -1])[codes])


def combined(parts: list[Labels]) -> Labels:
    """The distinct combinations of several columns, as tuples; None stands for an empty cell."""
    import pandas as pd

    codes = np.zeros(len(parts[0].codes), dtype=np.int64)
    for part in parts:
        codes = pd.factorize(codes * (len(part.values) + 1) + part.codes + 1, sort=True)[0]
    rows = first_rows(codes, int(codes.max()) + 1)
    columns = [np.array([*part.values, None], object)[part.codes[rows]] for part in parts]
    return Labels(list(zip(*columns, strict=True)), codes)


def is_constant(table: Table, column: int, within: Labels) -> bool:
    """Whether a column has one value for each of these labels."""
    for stop in (10_000, None):  # The first rows settle it for most columns.
        own, codes = table.rows[column].iloc[:stop].factorize()[0], within.codes[:stop]
        if (own[first_rows(codes, len(within.values))][codes] != own).any():
            return False
    return True


def value_for_each(table: Table, column: int, within: Labels) -> list[Any]:
    """The values of a column that is constant within these labels."""
    cells = table.rows[column].iloc[within.first_rows()]

    def is_measure(cell: Any) -> bool:
        return isinstance(cell, float) and not (table.is_text and cell.is_integer())

    return [
        None if missing else cell if is_measure(cell) else plain_label(cell, table.is_text)
        for cell, missing in zip(cells.tolist(), cells.isna(), strict=True)
    ]


def times_of(table: Table, column: int) -> tuple[np.ndarray, str | None]:
    """The times, and their unit if the cells themselves say it."""
    cells = table.rows[column]
    unit: str | None
    if cells.dtype.kind == "m":
        times, unit = (cells / np.timedelta64(1, "s")).to_numpy(dtype=np.float64), "s"
    elif cells.dtype.kind in "Mbc":
        raise ValueError(
            f"The times in {table.names[column]!r} are {cells.dtype} values. Give them as numbers "
            "counted from the start of the recording."
        )
    else:
        times, unit = parse_numbers(cells)
    bad = np.flatnonzero(~np.isfinite(times))
    if bad.size:
        found = repr(str(cells.iloc[bad[0]]))[:60]
        if cells.isna().iloc[bad[0]]:
            found = "nothing or NaN"
        raise ValueError(
            f"{table.place(bad[0])} has {found} for a time, where a finite number is expected. "
            "Correct or delete it."
        )
    return times, unit


def units_of(table: Table, column: int) -> Labels:
    """The unit of each row. A row that has none, or one unlike all others, is refused."""
    cells = table.rows[column]
    missing = cells.isna().to_numpy()
    if missing.any():
        raise ValueError(f"{table.place(missing.argmax())} has no unit. Give every spike its unit.")
    n_distinct = cells.nunique()
    if n_distinct > 0.9 * len(cells) > 50 and not re.fullmatch(r"[^.]*(\.0)?", str(cells.iloc[-1])):
        raise ValueError(f"The column taken for units looks like times. {NAME_COLUMNS}")
    limits.check_units(n_distinct)
    if n_distinct == len(cells) > 50:
        raise ValueError(
            f"Each row has a unit of its own under {table.names[column]!r}, so that seems to "
            f"count the rows. Delete it, or: {NAME_COLUMNS}"
        )
    units = labels_of(table, column)
    names = [unit for unit in units.values if isinstance(unit, str)]
    for index, count in enumerate(np.bincount(units.codes)):
        unit = units.values[index]
        stray = names == [unit] and count == 1 and len(units.values) > 1
        if stray or str(unit).lower() in _MISSING:
            raise ValueError(
                f"{table.place(np.argmax(units.codes == index))} has {unit!r} for a unit, unlike "
                "the others. Correct or delete it."
            )
    return units


def trial_ids(trials: Labels) -> list[Any]:
    """The source's own number for each trial. Where numbers recur, "left_3" names their block."""
    own = [values[-1] for values in trials.values]
    return own if len(set(own)) == len(own) else ["_".join(map(str, v)) for v in trials.values]
