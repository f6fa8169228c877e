"""Text with a column or a line for each unit, of spike times or of bins."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import limits
from ..options import ReadOptions, time_unit_of
from ..text.cells import WHITESPACE, read_rows
from ..text.numbers import is_number, parse_numbers
from . import data_frames, matrix
from .spike_columns import NAME_COLUMNS, unit_in_title
from .table_cells import plain_label
from .text_header import Layout

_NAME = "table"
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null")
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
    header, values = _without_counters(header, values, labels)
    matrix.check_shape(values.shape, options)
    if header and header != list(range(len(header))):
        return data_frames.from_labelled(values, header, _NAME, options, unit)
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
        if not lines and (is_comment or not _opens_data(cells)):
            above.append(cells)
        elif not is_comment:
            is_named = not _is_value(cells[0])
            values = _numbers(cells[is_named:], number, layout, len(lines) > 2 or len(cells) > 4)
            if values is None:
                return above, []
            lines.append(_Line(number, cells[0] if is_named else None, values))
            width = max(width, len(values))
            limits.check_values(width * len(lines))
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


def _opens_data(cells: list[str]) -> bool:
    """Numbers, perhaps after a name. A name with one number is a title, such as "Session,3"."""
    rest = cells[not _is_value(cells[0]) :]
    n_numbers = sum(map(is_number, rest[:200]))
    return n_numbers > 1 and n_numbers > 2 * sum(not _is_value(cell) for cell in rest[:200])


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


def _without_counters(
    header: list[Any], grid: np.ndarray, labels: list[str]
) -> tuple[list[Any], np.ndarray]:
    """pandas and R number the lines in a column without a name, and pandas the columns too."""
    top = grid[0, int(np.isnan(grid[0, 0])) :]
    if not header and len(top) > 2 and _counts_up(top):
        header, grid = [""] * (grid.shape[1] - len(top)) + list(range(len(top))), grid[1:]
    if header and header[0] in ("", "index") and not labels and _counts_up(grid[:, 0]):
        return header[1:], grid[:, 1:]
    return header, grid


def _counts_up(values: np.ndarray) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
