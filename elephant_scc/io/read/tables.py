"""Files of tables as DataFrames."""

import io
from collections import Counter
from pathlib import Path
from typing import Any

import charset_normalizer

from .checks import check_text_size, foreign_errors
from .text.cells import SEPARATORS, split
from .text.numbers import is_number, parse_numbers

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
PARQUET_SUFFIXES = (".parquet", ".pqt")
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null")


def read_table(path: str | Path) -> Any:
    """A text table, a sheet or a Parquet file as a DataFrame.

    The header gives the names of the columns. A column of numbers holds numbers, any other holds
    text, and an empty cell is NaN. Titles and empty rows are dropped.
    """
    import pandas as pd

    path = Path(path)
    check_text_size(path.stat().st_size)
    if path.suffix.lower() in PARQUET_SUFFIXES:
        with foreign_errors("a Parquet file"):
            return pd.read_parquet(path)
    if path.suffix.lower() in SHEET_SUFFIXES:
        with foreign_errors("a spreadsheet"):
            cells = pd.read_excel(path, header=None, dtype=str, keep_default_na=False)
    else:
        text = str(charset_normalizer.from_path(path).best() or "")
        lines = text.splitlines()[:1000]
        mark = max(SEPARATORS, key=lambda mark: sum(len(split(one, mark)) > 1 for one in lines))
        cells = pd.read_csv(
            io.StringIO(text),
            sep=r"\s+" if mark == " " else mark,
            names=range(max((len(split(line, mark)) for line in lines), default=1)),
            dtype=str,
            keep_default_na=False,
        )
    cells = cells.fillna("").map(str.strip)
    cells = cells.loc[(cells != "").any(axis=1), (cells != "").any(axis=0)]
    if len(cells) < 2:
        raise ValueError(f"{path} has no rows below a header. Check that it is the right file.")
    widths = (cells != "").sum(axis=1).tolist()
    usual = Counter(widths).most_common(1)[0][0]
    top = next(
        row for row, width in enumerate(widths) if (width >= usual - 1 and width > 1) or usual == 1
    )
    names = cells.iloc[top].tolist()
    if all(map(is_number, filter(None, names))):
        names, top = list(range(len(names))), top - 1
    body = cells.iloc[top + 1 :]
    columns = [_typed(body[key]) for key in body]
    return pd.concat(columns, axis=1).set_axis(names, axis=1).reset_index(drop=True)


def _typed(cells: Any) -> Any:
    import pandas as pd

    cells = cells.mask(cells.str.lower().isin(_EMPTY))
    numbers, unit = parse_numbers(cells)
    if unit or (pd.isna(numbers) != cells.isna()).any():
        return cells
    column = pd.Series(numbers, index=cells.index)
    return column.astype("int64") if (column % 1 == 0).all() else column
