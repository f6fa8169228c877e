"""Text, sheets and Parquet files as DataFrames.

pandas cuts the cells and reads the numbers. What it has to be told is found from the first lines:
the separator, the decimal mark, the header and the first row.
"""

import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core import limits
from . import notes
from .checks import check_unpacked_size, choose, foreign_errors
from .containers.stored import HEAD
from .names import names_time, roles_by_name
from .options import time_unit_of
from .text import is_number, parse_numbers, read_text, trimmed

Row = list[str]

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
PARQUET_SUFFIXES = (".parquet", ".pqt")
VERDICTS = {"accepted", "rejected", "undecided"}
_ENGINES = {".xls": "xlrd", ".ods": "odfpy", **dict.fromkeys(PARQUET_SUFFIXES, "pyarrow")}
_SEPARATORS = "\t;|, "  # A space stands for any run of spaces and tabs.
_MISSING = ["", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL"]
_DAMAGED = re.compile(r"-+|[-+]?inf|nan|n/?a|null|#\S+[!?]|#n/a|.*\d[.,]\d.*", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"-?(\d+,(\d{1,2}|\d{4,})|0,\d+)")
# Comments, code fences, and the block on wells that ends Axion's spike lists.
_NO_ROW = re.compile(rb'\n(?:(?:#|%|//)(?:[ \t].*)?(?![^\n])|```.*|"?Well Information(?s:.*))')
_JUDGED = 200  # Cells of a line that are enough to tell what it is.


@dataclass(frozen=True)
class Table:
    """A table, whatever it came from."""

    rows: Any
    """A DataFrame whose columns are numbered from 0, and whose index messages quote."""
    names: list[str]
    """The header of each column, empty where it has none."""
    title: str = ""
    """All that is written above the rows."""
    below: tuple[str, ...] = ()
    """A second line of the header, such as one of units."""
    as_typed: Callable[[int], Any] | None = None
    """For text, gives a column as it is written, where 1.1 and 1.10 differ."""

    @property
    def is_text(self) -> bool:
        return self.as_typed is not None

    def place(self, position: Any) -> str:
        return f"{'Line' if self.is_text else 'Row'} {self.rows.index[position]}"

    def unit_below(self, column: int) -> str | None:
        return _bare_unit(self.below[column]) if column < len(self.below) else None


def read_table(path: str | Path) -> Any:
    """A text table, a sheet or a Parquet file as a DataFrame.

    The header gives the names of the columns, with any unit of time that stands below it or in
    the cells, as in "onset (ms)". A column of numbers holds numbers, any other holds text, and an
    empty cell is NaN. Titles, comments, empty rows and a count of the rows are dropped.
    """
    import pandas as pd

    columns = typed_columns(load_table(Path(path)))
    if not columns:
        raise ValueError("It has no rows below a header. Check that it is the right file.")
    return pd.concat(columns, axis=1).reset_index(drop=True)


def typed_columns(table: Table) -> list[Any]:
    """The columns of `read_table`, each a pandas Series."""
    import pandas as pd

    columns = []
    for index, name in enumerate(table.names if len(table.rows) else ()):
        cells, unit = table.rows[index], table.unit_below(index)
        if table.is_text and cells.dtype.kind not in "iufb":
            text = trimmed(cells.dropna().astype(str)).str.normalize("NFC")
            cells = text[text != ""].reindex(cells.index)
            if (np.isnan(parse_numbers(cells, strict=False)[0]) == cells.isna()).all():
                numbers, written = parse_numbers(cells)
                cells, unit = pd.Series(numbers, cells.index), written or unit
        if table.is_text and cells.dtype.kind == "f" and are_exact_integers(cells.to_numpy()):
            cells = cells.astype(np.int64)
        is_spare = cells.isna().all() or (index == 0 and counts_up(cells.to_numpy()))
        if name or not is_spare:
            columns.append(cells.rename(f"{name} ({unit})" if unit else name or index))
    return columns


def load_table(
    path: Path, sheet: str | None = None, check: Callable[[Table], None] = lambda _: None
) -> Table:
    """The table in a file. `check` sees the first rows of a long one before the rest is read."""
    suffix = path.suffix.lower()
    if suffix not in PARQUET_SUFFIXES + SHEET_SUFFIXES:
        return _text_table(read_text(path).encode(), _SEPARATORS, check)
    try:
        if suffix in PARQUET_SUFFIXES:
            return _parquet_table(path, check)
        return _text_table(_sheet_as_text(path, sheet).encode(), "\t", check)
    except (ImportError, ValueError) as error:
        if not isinstance(error.__cause__ or error, ImportError):
            raise
        package = _ENGINES.get(suffix, "openpyxl")
        raise OSError(f"Reading {path} needs {package}. Run: pip install {package}") from None


def frame_table(frame: Any) -> Table:
    """A DataFrame, with an index that has a name as its first columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names = [str(name).strip() for name in frame.columns]
    return Table(frame.set_axis(range(len(names)), axis=1), names)


def are_exact_integers(values: np.ndarray) -> bool:
    return bool(((values == np.floor(values)) & (np.abs(values) < 2**53)).all())


def counts_up(values: np.ndarray) -> bool:
    is_numeric = values.dtype.kind in "iuf"
    return bool(is_numeric and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _parquet_table(path: Path, check: Callable[[Table], None]) -> Table:
    from pyarrow.parquet import ParquetFile

    with foreign_errors("a Parquet file"):
        file = ParquetFile(path)
    with file:
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        limits.check_spikes(file.metadata.num_rows)
        columns = [group.column(index) for group in groups for index in range(group.num_columns)]
        limits.check_values(sum(column.num_values for column in columns))
        check_unpacked_size(sum(group.total_byte_size for group in groups))
        if file.metadata.num_rows > HEAD:
            with foreign_errors("a Parquet file"):
                head = next(file.iter_batches(HEAD)).to_pandas()
            check(frame_table(head))
        with foreign_errors("a Parquet file"):
            return frame_table(file.read().to_pandas())


def _sheet_as_text(path: Path, sheet: str | None) -> str:
    """A sheet has titles, notes and gaps as a text table does, so it is read as one."""
    import pandas as pd

    if zipfile.is_zipfile(path):
        with foreign_errors("a spreadsheet"), zipfile.ZipFile(path) as archive:
            n_bytes = sum(entry.file_size for entry in archive.infolist())
        check_unpacked_size(n_bytes)
    with foreign_errors("a spreadsheet"):
        heads = pd.read_excel(path, None, header=None, nrows=50)
    if not (sheets := {str(name): name for name, head in heads.items() if len(head)}):
        raise ValueError("All of its sheets are empty. Check that it is the right file.")
    name = choose(sheets, sheet, "sheet")
    with foreign_errors("a spreadsheet"):
        cells = pd.read_excel(path, name, header=None, dtype=object, keep_default_na=False)
    notes.add(f"The table is the sheet {name!r}.")
    cells = cells.replace(r"[\r\n\t]+", " ", regex=True)
    return str(cells.to_csv(sep="\t", header=False, index=False, lineterminator="\n"))


def _text_table(data: bytes, separators: str, check: Callable[[Table], None]) -> Table:
    import pandas as pd

    lines = [line.decode() for line in islice(io.BytesIO(data), 1000)]
    separator = max(separators, key=lambda mark: _score(lines, mark))
    head = [_cells(line, separator, _JUDGED) for line in lines]
    header, second, start = _find_start(head)
    body = [row for row in head[start:] if any(row) and not _is_comment(row)]
    names, below = ([] if k is None else _cells(lines[k], separator) for k in (header, second))
    data = _NO_ROW.sub(b"\n", b"\n" + data[len("".join(lines[:start]).encode()) :])
    # A table with a line for each unit may have its longest line anywhere.
    widths = [
        len(line.split()) if separator == " " else line.count(separator.encode()) + 1
        for line in islice(io.BytesIO(data), limits.MAX_UNITS + 1)
    ]
    names = _fitted(names, below, body, start)
    if separator == " " and body and len(names) > max(widths):
        names = []  # Spaces within its names have cut the header up.
    width = max(len(names), *widths, 1)
    limits.check_values(width * len(widths))
    if separator == " " and names and not any(map(names_time, names)):
        last = data[-100 * len(names) :].rstrip().rpartition(b"\n")[2]
        if 0 < len(last.split()) < len(names):
            raise ValueError(
                "Its columns differ in length and only spaces part them, so the later values "
                "could belong to any column. Save it with tabs or commas."
            )
    has_comma = any(_DECIMAL_COMMA.fullmatch(cell) for row in body for cell in row)
    settings = {
        "sep": r"\s+" if separator == " " else separator,
        "decimal": "," if has_comma and separator != "," else ".",
        "names": range(width),
    }

    @cache
    def as_typed(column: int) -> Any:
        return _parse(data, start, dtype={column: str}, **settings)[column]

    def table(rows: Any) -> Table:
        padded = names + [""] * (width - len(names))
        return Table(rows, padded, "".join(lines[:start]), tuple(below), as_typed)

    if len(data) > 40 * HEAD and width < _JUDGED:
        check(table(_parse(data, start, nrows=HEAD, **settings)))
    rows = _parse(data, start, **settings)
    # pandas converts a column in chunks, which can leave it half numbers and half text.
    objects = rows.columns[rows.dtypes == "O"]
    if mixed := [index for index in objects if "mixed" in pd.api.types.infer_dtype(rows[index])]:
        rows = _parse(data, start, dtype=dict.fromkeys(mixed, str), **settings)
    # An empty line turns whole numbers into floats, which `as_typed` makes up for.
    return table(rows.dropna(how="all"))


def _parse(data: bytes, n_above: int, **settings: Any) -> Any:
    """The rows after the first line break, indexed by their lines in the file."""
    import pandas as pd

    # Before 3.1, pandas may get the last digit wrong unless asked; since then it warns if asked.
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        settings["float_precision"] = "round_trip"
    stream = io.BytesIO(data)
    stream.seek(1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            rows = pd.read_csv(
                stream,
                index_col=False,
                keep_default_na=False,
                na_values=_MISSING,
                skip_blank_lines=False,
                skipinitialspace=True,
                **settings,
            )
    except pd.errors.ParserError as error:
        place = re.search(r"line (\d+), saw (\d+)", str(error))
        raise ValueError(
            f"Line {int(place[1]) + n_above} has {place[2]} cells, more than those above it. "
            "Correct or delete it."
            if place
            else "A quote is left open in it. Close it, or export it again."
        ) from error
    return rows.set_axis(pd.RangeIndex(len(rows)) + n_above + 1)


def _cells(line: str, separator: str, most: int | None = None) -> Row:
    """The cells of one line, or its first ones."""
    line = line[: most and 100 * most].strip("\n\N{ZERO WIDTH NO-BREAK SPACE}")
    line = " ".join(line.split()) if separator == " " else line
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        row = [line]
    return [cell.strip() for cell in row[:most]]


def _score(lines: list[str], separator: str) -> tuple[Any, ...]:
    """The right separator splits most lines, gives a header if any, and leaves numbers whole."""
    rows = [_cells(line, separator, 20) for line in lines[:300] if line.strip()]
    split = [list(filter(None, row)) for row in rows if len(row) > 1 and not _is_comment(row)]
    shares = [sum(map(is_number, row)) / len(row) for row in split if len(row) > 1]
    shares = list(filter(None, shares))
    if not shares:
        return 0, separator != " " and 2 * len(split) > len(rows)
    return (
        math.ceil(2 * len(shares) / len(rows)),
        separator not in ", ",  # These two also occur inside cells.
        any(_names_spikes(row) for row in split if not any(map(is_number, row))),
        round(sum(shares) / len(shares), 1),
    )


def _is_comment(row: Row) -> bool:
    return re.match(r"(#|%|//)(\s|$)|```", next(filter(None, row), "")) is not None


def _width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(_width, rows)).most_common(1)[0][0] if rows else 0


def _names_spikes(row: Row) -> bool:
    return roles_by_name([*_cleaned(row), ""]) is not None


def _bare_unit(cell: str) -> str | None:
    return time_unit_of(cell.strip("()[] "))


def _find_start(rows: list[Row]) -> tuple[int | None, int | None, int]:
    """The positions of the header and of its second line, if any, and of the first row of data.

    A header has words where the rows have numbers. Every line below it is data, so that a damaged
    row is refused and not skipped.
    """
    filled = {i: row for i, row in enumerate(rows) if any(row) and not _is_comment(row)}
    counted = [row for row in filled.values() if any(map(is_number, row))]
    later = counted[len(counted) // 2 :][:100]
    width = _usual_width(later or list(filled.values()))
    tally = Counter((i, is_number(cell)) for row in later for i, cell in enumerate(row) if cell)
    numeric = [i for i in range(_JUDGED) if tally[i, True] > tally[i, False]]
    if not numeric or len(counted) * 4 < len(filled) - 30:
        header = next((i for i, row in filled.items() if _width(row) >= width), None)
        return header, None, 0 if header is None else header + 1
    labels = Counter(next(filter(None, row)) for row in counted)

    def words(row: Row) -> int:
        cells = [row[i] for i in numeric if i < len(row) and row[i]]
        return sum(not (is_number(cell) or _DAMAGED.fullmatch(cell)) for cell in cells)

    def is_data(row: Row) -> bool:
        """A name with one number is a title, such as "Session,3", unless the name recurs."""
        n_numbers, label = sum(map(is_number, row)), next(filter(None, row))
        is_known = n_numbers > 1 or labels[label] > 1 or (is_number(label) and _width(row) >= width)
        return n_numbers > 0 and is_known and not words(row)

    def is_header(row: Row) -> bool:
        """Numbers may name units, as in "time,3,7,12", and notes may stand beside names."""
        numbers = list(filter(is_number, row))
        are_ids = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
        is_worded = words(row) > (len(numbers) == 1 and len(numeric) > 1) or not numbers
        return are_ids and is_worded and words(row) > 0 and sum(map(bool, row)) >= min(width, 2)

    first = next((i for i, row in filled.items() if is_data(row)), len(rows))
    headers = [i for i in range(first) if is_header(rows[i])]
    seconds = {i: i + 1 for i in headers if i + 1 < first and _is_second(rows[i], rows[i + 1])}
    cells = {pair for row in rows[first:][:100] for pair in enumerate(row) if pair[1]}

    def rank(i: int) -> tuple[Any, ...]:
        """A row with a word for a missing number looks like a header, but its labels recur."""
        is_new, has_number = cells.isdisjoint(enumerate(rows[i])), any(map(is_number, rows[i]))
        return _names_spikes(rows[i]), min(_width(rows[i]), width), is_new, not has_number, i

    header = max(set(headers) - set(seconds.values()), key=rank, default=None)
    if header is not None and (_names_spikes(rows[header]) or _width(rows[header]) >= width - 1):
        return header, seconds.get(header), seconds.get(header, header) + 1
    above = -1 if header is None else header
    between = {i: list(filter(None, row)) for i, row in filled.items() if above < i < first}
    fits = (i for i, c in between.items() if (len(rows[i]) == width if c[1:] else is_number(c[0])))
    start = next(fits, first)
    # pandas heads columns without names "0,1", and writes its floats with a point.
    rest = [row for i, row in filled.items() if i > start]
    is_numbered = rows[start : start + 1] == [["0", "1"]] and len(rest) > 2
    return header, None, start + (is_numbered and all("." in "".join(row) for row in rest))


def _is_second(header: Row, row: Row) -> bool:
    """A rule of dashes, a line of units, or Inscopix's verdict on each cell."""
    cells = list(filter(None, row))
    if not cells or any(map(is_number, cells)) or len(row) < _width(header):
        return False
    pairs = zip(header, row, strict=False)
    return (
        all(not cell.strip("-=:") or _bare_unit(cell) for cell in cells)
        or any(names_time(name) and _bare_unit(cell) for name, cell in pairs)
        or 3 * sum(cell.lower() in VERDICTS for cell in cells) >= 2 * len(row)
    )


def _cleaned(header: Row) -> Row:
    """Without a comment mark, and with a unit in brackets joined to the name before it."""
    names: Row = []
    for index, cell in enumerate(header):
        name = cell.lstrip("#%/ ") if index == 0 else cell
        if names and name[:1] in ("(", "["):
            names[-1] += f" {name}"
        elif name or not cell:
            names.append(name)
    return names


def _fitted(header: Row, below: Row, body: list[Row], start: int) -> Row:
    """A name for each column; none if the header does not fit the rows."""
    names, width = _cleaned(header), _usual_width(body)
    if below and names and not names[0] and "/" in below[0]:  # Inscopix's "Time(s)/Cell Status".
        names[0] = below[0].partition("/")[0]
    names = names[: _width(names)]
    is_counted = all(row[0] == str(number) for number, row in enumerate(body[:20], 1))
    if len(names) == width - 1 and is_counted and names:
        return ["", *names]  # R writes row numbers under no header.
    if len(names) < width and any(map(names_time, names)) and roles_by_name(names):
        raise ValueError(
            f"Its header has {len(names)} columns and the rows from line {start + 1} have {width}. "
            "If commas serve both as separator and as decimal mark, save it with semicolons."
        )
    return [] if len(names) < width else names


def table_of(columns: dict[str, np.ndarray]) -> Table:
    """Vectors of one length as a table."""
    import pandas as pd

    def native(values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "S" or values.dtype == np.float16:
            return values.ravel().astype(object if values.dtype.kind == "S" else np.float32)
        return values.ravel().astype(values.dtype.newbyteorder("="), copy=False)

    rows = pd.DataFrame(dict(enumerate(map(native, columns.values()))), copy=False)
    return Table(rows, list(columns))
