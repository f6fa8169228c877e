"""Text with a column or a line for each unit, of spike times or of bins."""

import re
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core import limits
from .. import notes
from ..options import ReadOptions, time_unit_of
from ..text.cells import WHITESPACE, read_rows
from ..text.numbers import is_number, parse_numbers
from . import data_frames, matrix
from .numbered_header import is_header
from .spike_columns import NAME_COLUMNS, names_time, unit_in_title
from .table_cells import plain_label
from .text_header import Layout

_NAME = "table"
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null")
_STATUS = {"accepted", "rejected", "undecided"}
_FEWEST_BARE_UNITS = 5  # Fewer columns without names are more likely a table of spikes.


class _Line(NamedTuple):
    number: int
    label: str | None
    values: np.ndarray


def read_grid(path: Path, layout: Layout, options: ReadOptions) -> Any | None:
    """Spike trains or a signal, or None if the text is no such grid."""
    above, lines = _parse(path, layout)
    if len(lines) < 2 or (width := max(len(line.values) for line in lines)) < 2:
        return None
    labels = _labels(lines)
    status = _take_status(above)
    header, unit = _header(above, width, bool(labels))
    if (
        header
        and layout.dialect.separator == WHITESPACE
        and len({len(one.values) for one in lines}) > 1
    ):
        raise ValueError(
            "Its columns differ in length and only spaces part them, so the later times could "
            "belong to any unit. Save it with tabs or commas."
        )
    values = np.full((len(lines), max(width, len(header))), np.nan)
    for row, line in zip(values, lines, strict=True):
        row[: len(line.values)] = line.values
    if not header and not labels:
        header, labels, values = _numbered(values, options)
    n_columns = len(header)
    header, values = _without_counter(header, values, labels)
    matrix.check_shape(values.shape, options)
    if header and header != list(range(len(header))):
        fits = len(status) == n_columns
        columns = {"status": status[-len(header) :]} if fits else None
        return data_frames.from_labelled(values, header, _NAME, options, unit, columns)
    if labels and len(set(labels)) == len(labels):
        return matrix.from_matrix(values, _NAME, options, (0, labels), unit)
    is_ragged = bool(np.isnan(values).any()) and any(
        matrix.padded_times(side, options) for side in (values, values.T)
    )
    is_wide = min(values.shape) >= _FEWEST_BARE_UNITS or values.shape[1] > 20
    if labels or not (is_ragged or is_wide or options.unit_axis is not None):
        return None
    return matrix.from_matrix(values, _NAME, options, unit=unit)


def _is_value(cell: str) -> bool:
    return cell.lower() in _EMPTY or is_number(cell)


def _parse(path: Path, layout: Layout) -> tuple[list[list[str]], list[_Line]]:
    """The cells of the lines above the numbers, and the lines of numbers, if there are such."""
    above: list[list[str]] = []
    lines: list[_Line] = []
    width = 0
    for number, cells in read_rows(path, layout.dialect):
        if not cells:
            continue
        is_comment = re.match(r"(#|%|//)(\s|$)|```", cells[0]) is not None
        if not lines and (is_comment or not _starts_data(cells)):
            above.append(cells)
        elif not is_comment:
            is_named = not _is_value(cells[0])
            values = _numbers(cells[is_named:], number, layout, len(lines) > 2 or len(cells) > 4)
            if values is None:
                return above, []
            lines.append(_Line(number, cells[0] if is_named else None, values))
            width = max(width, len(values))
            limits.check_values(width * len(lines))
    if lines and lines[0].label is not None and all(line.label is None for line in lines[1:]):
        words = [str(lines[0].label), *(f"{value:.17g}" for value in lines[0].values)]
        if len(lines) > 2 and len(words) == len(lines[1].values) and _are_ids(words[1:]):
            above.append(words)  # A header of numbers after any word, such as "cell,1,2,3".
            del lines[0]
    has_names = len(lines) > 1 and lines[0].label is None and lines[1].label is not None
    if has_names and np.isnan(lines[0].values[0]):
        del lines[0]  # Numbers or times of the columns, above lines with names.
    return above, lines


def _labels(lines: list[_Line]) -> list[Any]:
    """The names that open the lines, if they all have one."""
    named = [line for line in lines if line.label is not None]
    if 0 < len(named) < len(lines):
        is_rare = 2 * len(named) <= len(lines)
        odd = next(line for line in lines if (line.label is not None) == is_rare)
        found = "no name" if odd.label is None else repr(odd.label[:60])
        raise ValueError(
            f"Line {odd.number} opens with {found}, unlike the others. Correct or delete it."
        )
    return [plain_label(line.label) for line in named]


def _starts_data(cells: list[str]) -> bool:
    """Numbers, perhaps after a name. A name with one number is a title, such as "Session,3"."""
    if _is_numbered_header(cells):
        return False
    rest = cells[not _is_value(cells[0]) :]
    n_numbers = sum(map(is_number, rest[:200]))
    return n_numbers > 1 and n_numbers > 2 * sum(not _is_value(cell) for cell in rest[:200])


def _is_numbered_header(cells: list[str]) -> bool:
    """Words for time, and then distinct whole numbers, as in "frame,time,1,2,3"."""
    words = list(takewhile(lambda cell: not is_number(cell), cells))
    return any(map(names_time, words)) and _are_ids(list(filter(is_number, cells)))


def _are_ids(cells: list[str]) -> bool:
    numbers = [plain_label(cell, is_text=True) for cell in cells]
    return all(isinstance(one, int) for one in numbers) and len(set(numbers)) == len(numbers)


def _numbers(cells: list[str], line: int, layout: Layout, strict: bool) -> np.ndarray | None:
    import pandas as pd

    cells = ["nan" if cell.lower() in _EMPTY else cell for cell in cells]
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        pass
    if layout.dialect.decimal == "," and not any("." in cell for cell in cells):
        cells = [cell.replace(",", ".") for cell in cells]
    values, unit = parse_numbers(pd.Series(cells, index=[line] * len(cells), dtype=object))
    bad = [
        cell for cell, value in zip(cells, values, strict=True) if value != value and cell != "nan"
    ]
    if (bad or unit not in (None, "s")) and strict:
        raise ValueError(
            f"Line {line} has {(bad or cells)[0][:60]!r} where a plain number is expected. Correct "
            f"or delete it. If each line is one spike: {NAME_COLUMNS}"
        )
    return None if bad or unit not in (None, "s") else values


def _header(above: list[list[str]], width: int, has_labels: bool) -> tuple[list[Any], str | None]:
    """The last line with a name for each column, and the unit of time stated above the numbers."""
    unit = unit_in_title("\n".join(map(" ".join, above)))
    for cells in reversed(above):
        cells = [cells[0].lstrip("#% "), *cells[1:]]
        marks = {cell.strip("-=:()[] ") for cell in cells} - {""}
        if all(map(time_unit_of, marks)) and len(marks) < 2:  # A rule, or a line of units.
            unit = time_unit_of(marks.pop()) if marks else unit
        elif len(cells) >= width and not has_labels:
            return [plain_label(cell, is_text=True) for cell in cells], unit
    return [], unit


def _take_status(above: list[list[str]]) -> list[str]:
    """Remove Inscopix's second header, and return it. It also names the column of times."""
    for row, cells in enumerate(above):
        if row and 2 * sum(cell.lower() in _STATUS for cell in cells) > len(cells):
            pairs = list(zip_longest(above[row - 1], above.pop(row), fillvalue=""))
            above[row - 1] = [name or status.partition("/")[0] for name, status in pairs]
            return [status.lower() for _, status in pairs]
    return []


def _numbered(grid: np.ndarray, options: ReadOptions) -> tuple[list[Any], list[Any], np.ndarray]:
    """The numbers of the units, if the first line or the first column holds them, and the rest."""
    n_rows, n_columns = grid.shape
    corner = int(np.isnan(grid[0, 0]))
    top = grid[0, corner:]
    if (len(top) > 2 and _counts_up(top)) or (corner and len(set(top[top % 1 == 0])) == len(top)):
        return [""] * corner + top.astype(np.int64).tolist(), [], grid[1:]
    missing = np.isnan(grid)
    if options.unit_axis is not None:
        by_line = options.unit_axis == 0
    elif missing.any() and missing[0].any() != missing[:, 0].any() and not corner:
        by_line = bool(missing[0].any())
    else:
        by_line = n_rows < n_columns
    if by_line and is_header(grid.T, "column"):
        notes.add("Its first column holds the numbers of the units.")
        return [], grid[:, 0].astype(np.int64).tolist(), grid[:, 1:]
    if not by_line and is_header(grid):
        notes.add("Its first line holds the numbers of the units.")
        return grid[0].astype(np.int64).tolist(), [], grid[1:]
    return [], [], grid


def _without_counter(
    header: list[Any], grid: np.ndarray, labels: list[Any]
) -> tuple[list[Any], np.ndarray]:
    """pandas and R number the lines in a column without a name."""
    if (
        header
        and header[0] in ("", "index", "Unnamed: 0")
        and not labels
        and _counts_up(grid[:, 0])
    ):
        return header[1:], grid[:, 1:]
    return header, grid


def _counts_up(values: np.ndarray) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
