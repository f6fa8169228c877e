"""The one place where text is cut into cells.

A cell ends at the separator, unless that is within double quotes, and loses the spaces around it.
`split` does this for a line. `read_columns` does it for millions, through pandas.
"""

import csv
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from .encoding import open_text

WHITESPACE = " "
"""As a separator, any run of spaces and tabs."""
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)


@dataclass(frozen=True)
class Dialect:
    """How a text file writes its cells."""

    encoding: str
    separator: str
    decimal: str = "."


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    line = line.rstrip("\r\n\x1a")
    if separator == WHITESPACE:
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)] if line else []
    return next(_quoted_rows([line], separator))


def read_rows(
    path: Path, dialect: Dialect, *, multiline: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Each row's number from 1 and its cells, without the empty ones at its end.

    With `multiline`, a quoted cell may hold line breaks.
    """
    with open_text(path, dialect.encoding) as file:
        rows = (
            _quoted_rows(file, dialect.separator)
            if multiline
            else (split(line, dialect.separator) for line in file)
        )
        for number, cells in enumerate(rows, 1):
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells


def read_columns(
    path: Path,
    dialect: Dialect,
    n_columns: int,
    *,
    n_skipped: int = 0,
    as_text: Sequence[int] = (),
    n_rows: int | None = None,
) -> Any:
    """A DataFrame of the lines after the first `n_skipped`, indexed by line number.

    A column of numbers is converted unless it is among `as_text`. An empty cell is NaN.
    """
    import pandas as pd

    # Before 3.1, pandas may get the last digit wrong unless asked; since then it warns if asked.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)

    with open_text(path, dialect.encoding) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        for _ in range(n_skipped):
            file.readline()
        try:
            rows = pd.read_csv(
                file,
                sep=r"\s+" if dialect.separator == WHITESPACE else dialect.separator,
                names=range(n_columns),
                dtype=dict.fromkeys(as_text, object),
                decimal=dialect.decimal,
                index_col=False,
                nrows=n_rows,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
                **({} if is_exact else {"float_precision": "round_trip"}),
            )
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            raise ValueError(_uneven_lines(path, dialect, n_columns, n_skipped)) from error
    rows.index += n_skipped + 1
    return rows


def _quoted_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield [cell.strip() for cell in row]
    except csv.Error as error:
        raise ValueError("A quote is left open in it. Close it, or export it again.") from error


def _uneven_lines(path: Path, dialect: Dialect, n_columns: int, n_skipped: int) -> str:
    for number, cells in islice(read_rows(path, dialect), n_skipped, None):
        if len(cells) > n_columns:
            return (
                f"Line {number} has {len(cells)} cells where {n_columns} are expected. Correct or "
                "delete it."
            )
    return "Its lines differ in their number of cells, or a quote is left open. Correct them."
