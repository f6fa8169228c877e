"""Finding how a text table is written: its encoding, separator, header and first row."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from ..text.cells import SEPARATORS, Dialect, split
from ..text.encoding import encoding_of, first_lines
from ..text.numbers import is_number
from .spike_columns import names_time, roles_by_name, stated_time_unit

_DECIMAL_COMMA = re.compile(r"-?(\d+,(\d{1,2}|\d{4,})|0,\d+)")
_DAMAGED_NUMBER = re.compile(r"\d[.,]\d|^([-+]?inf|nan|n/?a|null|#\S+[!?]|#n/a)$", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """How to read the rows of a table."""

    dialect: Dialect
    """Its decimal mark is a comma only if the first lines prove it."""
    n_skipped: int
    """The lines above the first row of data."""
    names: list[str]
    """The header of each column, empty where it has none."""
    filled: list[int]
    """The columns that hold something."""
    preamble: str
    """The title and the header, as written."""
    is_ragged: bool
    """Whether many of the first lines hold more numbers than is usual among them."""


def find_layout(path: Path) -> Layout:
    """Work out the layout from the first lines."""
    encoding = encoding_of(path)
    lines = first_lines(path, encoding)
    separator = max(SEPARATORS, key=lambda mark: _score(_split(lines, mark), mark))
    rows = _split(lines, separator)
    widths = Counter(_width(row) for row in rows if _is_data(row))
    if not widths:
        sample = next((line for line in lines if line.strip()), "")
        raise ValueError(
            f"No line has both a unit and a time (the first reads {sample[:60]!r}). Write one "
            "spike a line, in two columns."
        )
    width = widths.most_common(1)[0][0]
    header, first = _find_start(rows, width)
    body = [row for row in rows[first:] if _is_data(row)]
    names = _names(header, body, width, first)
    names += [""] * (max(map(len, body), default=0) - len(names))
    filled = [
        i for i in range(width) if 2 * sum(bool(row[i : i + 1] > [""]) for row in body) > len(body)
    ]
    has_comma = any(_DECIMAL_COMMA.fullmatch(cell) for row in body for cell in row)
    decimal = "," if has_comma and separator != "," else "."
    counts = Counter(sum(map(is_number, row)) for row in rows if _is_data(row))
    is_ragged = sum(n for count, n in counts.items() if count > len(filled)) > 0.1 * len(body) + 1
    preamble = "\n".join(lines[:first])
    return Layout(Dialect(encoding, separator, decimal), first, names, filled, preamble, is_ragged)


def _split(lines: list[str], separator: str) -> list[list[str]]:
    return [split(line[:100_000], separator) for line in lines]


def _is_comment(row: list[str]) -> bool:
    return re.match(r"(#|%|//)(\s|$)", next(filter(None, row), "")) is not None


def _is_data(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and any(map(is_number, row)) and not _is_comment(row)


def _width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _score(rows: list[list[str]], separator: str) -> tuple[int, bool, bool, float]:
    """The right separator splits most lines, gives a header if any, and leaves numbers whole."""
    data = [[cell for cell in row if cell] for row in rows if _is_data(row)]
    coverage = math.ceil(2 * len(data) / max(sum(map(any, rows)), 1))
    whole = sum(sum(map(is_number, row)) / len(row) for row in data) / max(len(data), 1)
    # Commas and spaces also occur inside cells, so the other separators come first.
    return coverage, separator not in ", ", any(map(_is_header, rows[:100])), round(whole, 1)


def _has_only_words(row: list[str]) -> bool:
    numeric = any(is_number(cell) or _DAMAGED_NUMBER.search(cell) for cell in row)
    return sum(map(bool, row)) > 1 and not numeric


def _is_header(row: list[str]) -> bool:
    """Whether the words leave no doubt that this is a header."""
    return _has_only_words(row) and any(map(names_time, row)) and bool(roles_by_name(_cleaned(row)))


def _find_start(rows: list[list[str]], width: int) -> tuple[list[str], int]:
    """The header, if any, and the first line of data. A damaged first spike counts as data."""
    first = next(i for i, row in enumerate(rows) if _is_data(row) and _width(row) >= width)
    headers = [i for i, row in enumerate(rows[: first + 100]) if _is_header(row)]
    above = [index for index in headers if index < first]
    if above or (headers and not _spikes_above(rows[: headers[0]], width)):
        named = [index for index in above if roles_by_name([*_cleaned(rows[index]), ""])]
        return _with_units_row(rows, (named or above or headers[:1])[-1])
    word_rows = [i for i in range(first) if _has_only_words(rows[i])]
    header = word_rows[-1] if word_rows else -1
    damaged = [i for i in range(header + 1, first) if _is_damaged_spike(rows[i], width)]
    start = min([first, *damaged])
    return (rows[header], start) if word_rows else ([], start + _is_numbered_header(rows[start:]))


def _is_damaged_spike(row: list[str], width: int) -> bool:
    cells = [cell for cell in row if cell]
    if len(cells) == 1:
        return is_number(cells[0])
    return bool(cells) and len(row) == width and not _is_comment(row)


def _with_units_row(rows: list[list[str]], header: int) -> tuple[list[str], int]:
    """Take a line of units, or a rule of dashes, below the header as part of it."""
    names, below = rows[header], rows[header + 1] if header + 1 < len(rows) else []
    units = [cell for name, cell in zip(names, below, strict=False) if names_time(name)]
    if any(stated_time_unit(cell) and not re.search(r"\d", cell) for cell in units):
        pairs = zip_longest(names, below[: len(names)], fillvalue="")
        return [f"{name} {unit}" if names_time(name) else name for name, unit in pairs], header + 2
    return names, header + 1 + bool(re.fullmatch(r"[-=:]{3,}", "".join(below)))


def _spikes_above(rows: list[list[str]], width: int) -> bool:
    """Whether these lines are spikes, and not a title with numbers such as "Session,3"."""
    return any(_width(row) == width and is_number(row[0]) and _is_data(row) for row in rows)


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """pandas heads columns without names "0,1", and writes its floats with a point."""
    return (
        rows[0] == ["0", "1"]
        and all("." in "".join(row) for row in rows[1:] if row)
        and len(rows) > 3
    )


def _cleaned(header: list[str]) -> list[str]:
    """Without a comment mark, and with a unit in brackets joined to the name before it."""
    names: list[str] = []
    for index, cell in enumerate(header):
        name = cell.lstrip("#%/ \N{ZERO WIDTH NO-BREAK SPACE}") if index == 0 else cell
        if names and name[:1] in ("(", "["):
            names[-1] += f" {name}"
        elif name or not cell:
            names.append(name)
    return names


def _names(header: list[str], body: list[list[str]], width: int, first: int) -> list[str]:
    names = _cleaned(header)
    names = names[: _width(names)]
    counted = [row[0] for row in body[:20]] == [str(n + 1) for n in range(len(body[:20]))]
    if len(names) == width - 1 and counted:
        return ["", *names]  # R writes row numbers under no header.
    if len(names) < width and any(map(names_time, names)) and roles_by_name(names):
        raise ValueError(
            f"Its header has {len(names)} columns and the rows from line {first + 1} have {width}. "
            "If commas serve both as separator and as decimal mark, save it with semicolons."
        )
    fits = len(names) == width or (len(names) > width and len(body[0]) >= len(names))
    return names if fits else [""] * width
