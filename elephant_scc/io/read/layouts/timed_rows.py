"""A table with a unit and a time in each row: those two, and what its further columns mean."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....core import limits
from .. import notes
from ..names import NAME_COLUMNS, further_roles, meaning_of, words_of
from ..options import ReadOptions
from ..tables import Table, are_exact_integers
from ..text import parse_numbers, plain_label, trimmed
from ..to_neo import natural_key
from ..units import column_named

_MISSING = {"", "na", "nan", "n/a", "#n/a", "null"}


class Labels(NamedTuple):
    """A column as its distinct values in order, and each row's position among them (or -1)."""

    values: Any
    codes: np.ndarray

    def some_rows(self) -> np.ndarray:
        """A row that has each value."""
        rows = np.zeros(len(self.values) + 1, dtype=np.int64)
        rows[self.codes] = np.arange(len(self.codes))
        return rows[:-1]


class TimedRows:
    """`units` has the ids. `by_unit` has the columns that describe units, `varying` the rest."""

    def __init__(self, table: Table, unit: int, time: int, times: np.ndarray, options: ReadOptions):
        self.table, self.unit, self.time, self.options = table, unit, time, options
        self.times = times
        self.stored = times.astype(np.float32) if table.rows[time].dtype == np.float32 else times
        sites, self.named_third = further_roles(options.columns, table.names)
        meanings = {i: meaning_of(table.names[i]) for i in table.rows if i not in (unit, time)}
        if options.columns is not None:
            meanings |= {index: None for index, meaning in meanings.items() if meaning == "block"}
        meanings |= dict.fromkeys(sites, "site")
        self.meanings = meanings | dict.fromkeys(self.named_third, "trial")
        self.units = self._units(sites)
        values = {index: value_for_each(table, index, self.units) for index in self.meanings}
        self.by_unit = {table.names[i]: own for i, own in values.items() if own and table.names[i]}
        self.varying = [index for index, own in values.items() if not own]

    def labelled(self, meaning: str) -> dict[int, Labels]:
        return {i: labels_of(self.table, i) for i, own in self.meanings.items() if own == meaning}

    def options_for_units(self) -> ReadOptions:
        """Without the conditions of `select` that have picked their rows already."""
        select, known = self.options.select or {}, ["unit_id", *self.by_unit]
        kept = {name: wanted for name, wanted in select.items() if column_named(name, known)}
        return replace(self.options, select=kept)

    def _units(self, named_sites: list[int]) -> Labels:
        """A site on which unit numbers recur is part of the id, as in "t2u1"."""
        table, names, parts = self.table, [], [units := units_of(self.table, self.unit)]
        for index, site in (self.labelled("site") | self.labelled("contact")).items():
            name = table.names[index]
            if index not in named_sites and value_for_each(table, index, combined(parts)):
                continue
            if self.options.columns is not None and index not in named_sites:
                notes.warn(
                    f"The same unit appears with more than one {name!r}, and is pooled as columns "
                    f"asks. For separate cells, give the unit as '{name}+{table.names[self.unit]}'."
                )
                continue
            names.append(name)
            parts.insert(-1, site)
            sentence = f"Unit numbers recur for each {name!r}, which is part of the id."
            # Where each site is sorted on its own, some unit's number is on most of them.
            n_sites = np.bincount(units.codes[combined([units, site]).some_rows()])
            if index in named_sites or 2 * n_sites.max() > len(site.values):
                notes.add(sentence)
            else:
                notes.warn(
                    f"{sentence} If it only tells where each spike was largest, pool them by "
                    "giving columns."
                )
        if not names:
            return units
        units = combined(parts)
        limits.check_units(len(units.values))
        letters = [(words_of(name) or ["s"])[-1 if "spike" in name else 0][0] for name in names]
        numbered = "".join(f"{letter}{{}}" for letter in [*letters, "u"])
        ids = ["_".join(map(str, own)) for own in units.values]
        for row, own in enumerate(units.values):
            ids[row] = numbered.format(*own) if {*map(type, own)} == {int} else ids[row]
        return units._replace(values=ids)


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


def combined(parts: Sequence[Labels]) -> Labels:
    """The distinct combinations of several columns, as tuples; None stands for an empty cell."""
    import pandas as pd

    codes = np.zeros(len(parts[0].codes), dtype=np.int64)
    for part in parts:
        codes, distinct = pd.factorize(codes * (len(part.values) + 1) + part.codes + 1, sort=True)
    rows = Labels(distinct, codes).some_rows()
    columns = [np.array([*part.values, None], object)[part.codes[rows]] for part in parts]
    return Labels(list(zip(*columns, strict=True)), codes)


def value_for_each(table: Table, column: int, within: Labels) -> list[Any] | None:
    """A column's one value for each of these labels; None if it has several for any."""
    cells = table.rows[column]
    for stop in (10_000, None):  # The first rows settle it for most columns.
        own, some = cells.iloc[:stop].factorize()[0], within._replace(codes=within.codes[:stop])
        if (own[some.some_rows()][some.codes] != own).any():
            return None
    cells = cells.iloc[within.some_rows()]

    def plain(cell: Any) -> Any:
        is_measure = isinstance(cell, float) and not (table.is_text and cell.is_integer())
        return cell if is_measure else plain_label(cell, table.is_text)

    pairs = zip(cells.tolist(), cells.isna(), strict=True)
    return [None if is_missing else plain(cell) for cell, is_missing in pairs]


def times_of(table: Table, column: int) -> tuple[np.ndarray, str | None]:
    """The times, and their unit if the cells themselves say it."""
    cells = table.rows[column]
    if cells.dtype.kind in "Mbc":
        raise ValueError(
            f"The times in {table.names[column]!r} are {cells.dtype} values. Give them as numbers "
            "counted from the start of the recording."
        )
    is_timed = cells.dtype.kind == "m"
    times, unit = parse_numbers(cells / np.timedelta64(1, "s") if is_timed else cells)
    for row in np.flatnonzero(~np.isfinite(times)):
        found = "nothing or NaN" if cells.isna().iloc[row] else repr(str(cells.iloc[row]))[:60]
        raise ValueError(
            f"{table.place(row)} has {found} for a time, where a finite number is expected. "
            "Correct or delete it."
        )
    return times, "s" if is_timed else unit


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
    if -1 in units.values:
        notes.warn(
            "Unit -1 is read as a cell, but sorters give that number to the spikes of no cell. "
            "If so, leave it out with select."
        )
    return units


def trial_ids(trials: Labels) -> list[Any]:
    """The source's own number for each trial. Where numbers recur, "left_3" names their block."""
    own = [values[-1] for values in trials.values]
    return own if len(set(own)) == len(own) else ["_".join(map(str, v)) for v in trials.values]
