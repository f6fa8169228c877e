"""Text with a column or a line for each unit, of spike times or of bins."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from . import data_frames, matrix
from .read_options import ReadOptions
from .table_cells import plain_label
from .text_layout import WHITESPACE, Layout, is_number
from .text_numbers import parse_numbers

_NAME = "the table"
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "null")
_FEWEST_BARE_UNITS = 5  # Fewer columns without names are more likely a table of spikes.


def read_grid(path: Path, layout: Layout, options: ReadOptions) -> Any | None:
    """Spike trains or a signal, or None if the text is no such grid."""
    header, labels, values = _parse(path, layout, options)
    if values is None:
        return None
    if header and header != list(range(len(header))):
        return data_frames.from_labelled(values, header, _NAME, options)
    if labels and len(set(labels)) == len(labels):
        return matrix.from_matrix(values, _NAME, matrix.with_axis(options, 0), labels)
    is_ragged = bool(np.isnan(values).any()) and any(
        matrix.padded_times(side, options) for side in (values, values.T)
    )
    is_wide = min(values.shape) >= _FEWEST_BARE_UNITS or values.shape[1] > 20
    if labels or not (is_ragged or is_wide or options.unit_axis is not None):
        return None
    return matrix.from_matrix(values, _NAME, options)


def _rows(path: Path, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    with path.open(encoding=layout.encoding, errors="replace") as file:
        for number, line in enumerate(file, 1):
            line = line.rstrip("\n\x1a")
            if layout.separator == WHITESPACE:
                cells = line.replace('"', "").split()
            elif '"' in line:
                cells = next(csv.reader([line], delimiter=layout.separator, skipinitialspace=True))
            else:
                cells = line.split(layout.separator)
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells


def _is_value(cell: str) -> bool:
    return cell.lower() in _EMPTY or is_number(cell)


def _parse(
    path: Path, layout: Layout, options: ReadOptions
) -> tuple[list[Any], list[Any], np.ndarray | None]:
    """The header, the names that open the lines, and the numbers, padded with NaN."""
    above: list[list[str]] = []
    labels: list[str] = []
    lines: list[np.ndarray] = []
    numbers: list[int] = []
    width = 0
    for number, cells in _rows(path, layout):
        is_comment = re.match(r"(#|%|//)(\s|$)", cells[0]) is not None
        if not lines and (is_comment or not _opens_data(cells)):
            above.append(cells)
            continue
        if is_comment:
            continue
        is_named = not _is_value(cells[0])
        if lines and is_named != bool(labels):
            raise ValueError(
                f"Line {number} opens with {cells[0][:60]!r}, unlike those above. Correct or "
                "delete it."
            )
        labels += cells[:is_named]
        values = _numbers(cells[is_named:], number, layout, strict=len(lines) > 2)
        if values is None:
            return [], [], None
        lines.append(values)
        numbers.append(number)
        width = max(width, len(values))
        limits.check_values(width * len(lines))
    if labels and len(lines) > 2 and 2 * len(lines[0]) < 4 < min(map(len, lines[1:])):
        labels, lines = labels[1:], lines[1:]  # A title such as "Session,3".
    if len(lines) < 2 or width < 2:
        return [], [], None
    grid = np.full((len(lines), width), np.nan)
    for row, values in zip(grid, lines, strict=True):
        row[: len(values)] = values
    header = _header(above, width, bool(labels))
    header, grid = _without_counters(header, grid, labels)
    if header and layout.separator == WHITESPACE and _has_shifted(grid):
        raise ValueError(
            "Its columns differ in length and only spaces part them, so the later times could "
            "belong to any unit. Save it with tabs or commas."
        )
    matrix.check_shape(grid.shape, options)
    return header, [plain_label(label) for label in labels[len(labels) - len(grid) :]], grid


def _opens_data(cells: list[str]) -> bool:
    """Numbers, perhaps after a name. A name with one number is a title, such as "Session,3"."""
    rest = cells[not _is_value(cells[0]) :]
    return sum(map(is_number, rest)) > 1 and all(map(_is_value, rest[:200]))


def _numbers(cells: list[str], line: int, layout: Layout, strict: bool) -> np.ndarray | None:
    import pandas as pd

    cells = ["nan" if cell.lower() in _EMPTY else cell for cell in cells]
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        pass
    if layout.decimal == "," and not any("." in cell for cell in cells):
        cells = [cell.replace(",", ".") for cell in cells]
    values, unit = parse_numbers(pd.Series(cells, index=[line] * len(cells), dtype=object))
    bad = [
        cell for cell, value in zip(cells, values, strict=True) if value != value and cell != "nan"
    ]
    if (bad or unit not in (None, "s")) and strict:
        raise ValueError(
            f"Line {line} has {(bad or cells)[0][:60]!r} where a plain number is expected. Correct "
            "or delete it."
        )
    return None if bad or unit not in (None, "s") else values


def _header(above: list[list[str]], width: int, has_labels: bool) -> list[Any]:
    """The last line above the numbers that has a cell for each of their columns."""
    for cells in reversed(above):
        cells = [cells[0].lstrip("#% "), *cells[1:]]
        cells = cells[1:] if has_labels or (not cells[0] and len(cells) == width + 1) else cells
        if len(cells) >= width and not has_labels:
            return [plain_label(cell, is_text=True) for cell in cells[:width]]
    return []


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


def _has_shifted(grid: np.ndarray) -> bool:
    return bool(np.isnan(grid[:, -1]).any())
