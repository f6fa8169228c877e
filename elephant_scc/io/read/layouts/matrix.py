"""A matrix, or a table with a column or a line for each unit: of spike times, bins or frames."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core import limits
from .. import notes
from ..checks import listed
from ..clock import Clock, all_whole, rises
from ..names import (
    NAME_COLUMNS,
    labels_spikes,
    names_time,
    names_unit,
    roles_by_value,
    roles_given,
    stated_time_unit,
    unit_in_name,
    unit_in_title,
    unit_of_headers,
    words_of,
)
from ..options import ReadOptions
from ..tables import VERDICTS, Table, counts_up, table_of
from ..text import is_number, parse_numbers, plain_label
from ..to_neo import Grid, make_signal
from ..units import Described, rows_of
from .frames import are_frame_times, timed_frames
from .spike_table import from_table
from .vectors import from_named

_WIDEST_TABLE = 4  # So few columns without names are more likely a table of spikes than cells.
_FEWEST_FRAMES = 30  # A shorter column may rise evenly by chance, unless it is named as time.
_FEWEST_BARE_UNITS = 5  # Fewer columns without names are more likely a table of spikes.
_MOST_LETTERS = 8  # Columns named by one letter that may each mean something.
_AXIS = re.compile(r"_[xyz]\d?$", re.IGNORECASE)
_BEHAVIOUR = re.compile(
    r"([xyz]|[xyz]?pos(ition)?|speed|vel(ocity)?|accel(eration)?|distance|heading|angle|direction|"
    r"lick|reward|pupil|wheel|running|motion|freezing|whisk(ing)?|stim(ulus)?|ttl)s?\d*"
)
_HEADER = 1e-3  # A line that data would give more rarely than this is a header.
_DATA = 0.03  # A line that data would give more often than this is data.


class Matrix(NamedTuple):
    """Numbers, and what their source says of them."""

    values: np.ndarray
    name: str = "table"
    time_unit: str | None = None
    rate: float | None = None
    ids: Any = None
    id_axis: int | None = None
    """The axis that `ids` name."""


def check_shape(shape: tuple[int, ...], options: ReadOptions, unit_axis: int | None = None) -> None:
    """Refuse a matrix with too many units before it is read. Its layout may fix `unit_axis`."""
    limits.check_values(int(np.prod(shape, dtype=object)))
    axis = options.unit_axis if unit_axis is None else unit_axis
    if len(shape) == 2 and not options.select and min(shape):
        limits.check_units(min(shape) if axis is None else shape[axis])


def from_matrix(matrix: Matrix, options: ReadOptions) -> Any:
    """Spike trains or a signal."""
    values, name, is_given = matrix.values, matrix.name, options.unit_axis is not None
    axis = options.unit_axis if is_given else matrix.id_axis
    ids = matrix.ids if axis == matrix.id_axis else None
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name!r} holds {values.dtype} values. Save it as plain real numbers.")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"{name!r} has the shape {values.shape}, and a matrix of units and time is needed. "
            "Pass trials from Python, as a list of AnalogSignals."
        )
    clock, roles = Clock(matrix.time_unit or unit_in_name(name)), None
    columns = values if len(values) == 2 or 2 < len(values) < values.shape[1] else values.T
    if options.columns is not None:
        if len(columns) > 100:
            raise ValueError(f"columns needs a table of spikes, not the shape {columns.shape}.")
        roles = roles_given(options.columns, [""] * len(columns))
    elif len(columns) == 2 and axis is None and not np.isnan(columns).any():
        roles = roles_by_value(*columns)
    if roles is not None:
        notes.describe(f"columns {roles[0]} (unit) and {roles[1]} (time) of {name!r}")
        table = table_of({str(index): column for index, column in enumerate(columns)})
        return from_table(table, *roles, options, clock)
    for side in np.argsort(values.shape) if axis is None else [axis]:
        if (times := padded_times(values.T if side else values, options)) is not None:
            options.allow("a matrix of spike times", "table", "unit_axis", "time_unit")
            notes.describe(f"{name!r} as a {('row', 'column')[side]} of times for each unit")
            return from_named(range(len(times)) if ids is None else ids, times, options, clock)
    by_frame = values.T if axis == 0 or (axis is None and len(values) < values.shape[1]) else values
    if (is_given or min(values.shape) > _WIDEST_TABLE) and (clocks := clock_columns(by_frame, ids)):
        if not is_given:
            _refuse_table(np.delete(by_frame.T, clocks, axis=0), name)
        notes.warn(
            f"Series {clocks[0]} of {name!r} rises evenly, so it is taken to time the frames."
        )
        return from_frames(Matrix(by_frame, name, ids=ids), clocks, options, {})
    options.allow("a matrix of bins", "table", "unit_axis")
    if not is_given:
        _refuse_table(columns if ids is None else by_frame.T, name)
    rate, shape = options.rate(matrix.rate, f"the matrix {name!r} does not carry one"), values.shape
    if axis is None:
        axis = int(np.argmin(shape))
        advice = "Give unit_axis (--unit-axis in the command): 0 if each row is a unit, else 1."
        if max(shape) < 2 * min(shape):
            raise ValueError(f"Either axis of {name!r}, of shape {shape}, could be time. {advice}")
        if max(shape) < 5 * min(shape):
            notes.warn(f"{name!r}, of shape {shape}, is read as {min(shape)} units. {advice}")
        else:
            notes.add("The shorter axis is taken for the units.")
    notes.describe(f"{name!r} as bins at {rate:g} Hz, a {('row', 'column')[axis]} a unit")
    return make_signal(Grid(by_frame, rate), ids, name, options, {})


def from_frames(matrix: Matrix, clocks: list[int], options: ReadOptions, columns: Described) -> Any:
    """The columns beside the clocks as a signal. `columns` describes the clocks too."""
    options.allow("a table of frames", "table", "time_unit", "unit_axis")
    values, labels = matrix.values, matrix.ids
    shown = [f"column {i}" if labels is None else str(labels[i]) for i in clocks]
    cells = np.delete(np.arange(values.shape[1]), clocks).tolist()
    unit = stated_time_unit(shown[0]) or matrix.time_unit
    grid = timed_frames(values[:, cells], values[:, clocks[0]], shown[0], unit, options)
    notes.describe(f"{matrix.name!r} as frames at {grid.rate:g} Hz, timed by {shown[0]!r}")
    if len(clocks) > 1:
        notes.add(f"Not read as cells, since they rise evenly as well: {listed(shown[1:])}.")
    ids = None if labels is None else [labels[index] for index in cells]
    return make_signal(grid, ids, matrix.name, options, rows_of(columns, cells))


def padded_times(by_unit: np.ndarray, options: ReadOptions) -> list[np.ndarray] | None:
    """Each row without its padding of NaN or zero, if the rows rise as spike times do."""
    unit = options.time_unit
    known_as_times = unit == "samples" or (unit and not options.sampling_rate)
    times, n_steps, n_rises, longest, falls = [], 0, 0, 0, False
    for row in by_unit[: limits.MAX_UNITS + 1]:
        times.append(own := np.trim_zeros(row[~np.isnan(row)], "b"))
        own = own[own != own[-1]] if len(own) and own[-1] < 0 and own[-1] % 1 == 0 else own
        if not known_as_times and (own[1:] < own[:-1]).any():
            # A clock that restarts is for the checks on times to report, if the rows are ragged.
            is_disordered = len(own) > 20 and np.mean(own[1:] > own[:-1]) < 0.6
            if is_disordered or not (falls or _is_ragged(np.isnan(by_unit))):
                return None
            falls = True
        n_steps, longest = n_steps + max(len(own) - 1, 0), max(longest, len(own))
        n_rises += max(len(np.unique(own)) - 1, 0)
    if falls and np.concatenate([own[1:] > own[:-1] for own in times]).mean() <= 0.7:
        return None
    long_enough = longest >= (3 if options.sampling_rate is None else 10)
    if n_rises <= 0.9 * n_steps or not (long_enough or known_as_times):
        return None
    limits.check_units(len(by_unit))
    return times


def _is_ragged(missing: np.ndarray) -> bool:
    return bool((missing[:, 1:] >= missing[:, :-1]).all()) and len(np.unique(missing.sum(1))) > 2


def _refuse_table(columns: np.ndarray, name: str) -> None:
    """No unit's activity only ever rises, but the times, units or trials of a sorted table do."""
    for index in {0, 1, 2, 3, len(columns) - 1} & set(range(len(columns))):
        own = columns[index]
        if len(own) >= 30 and rises(own) and len(np.unique(own)) > 2:
            raise ValueError(
                f"It is unclear which kind of matrix {name!r} is: number {index} of its "
                f"{len(columns)} series only rises, as times or labels do. For one spike a row, "
                "give columns, as in columns=(0, 1). For bins, remove it if it is no unit; else "
                "give unit_axis."
            )


def clock_columns(values: np.ndarray, labels: Sequence[Any] | None = None) -> list[int]:
    """The columns that rise evenly, as no cell's activity does, with the best clock first.

    There are none if most columns rise, as those of spike times do.
    """
    head = values[:1000].astype(np.float64)
    names = [""] * head.shape[1] if labels is None else list(map(str, labels))
    rising = np.flatnonzero((head[1:] > head[:-1]).sum(axis=0) > 0.8 * (len(head) - 1))
    named = [index for index in rising if names_time(names[index])]
    if len(head) < _FEWEST_FRAMES or 2 * (len(rising) - len(named)) > len(names):
        rising = np.array(named, dtype=np.int64)
    clocks = [int(index) for index in rising if are_frame_times(values[:, index])]

    def rank(index: int) -> tuple[bool, bool, bool]:
        unit = stated_time_unit(names[index])
        is_time = unit != "samples" and (index in named or not all_whole(head[:, index]))
        return is_time, index in named, unit is not None

    return sorted(clocks, key=rank, reverse=True) if len(names) - len(clocks) > 1 else []


def from_wide(table: Table, options: ReadOptions) -> Any | None:
    """Spike trains or a signal; None if it may be a table with one spike a row."""
    check_shape(table.rows.shape, options)
    # A sheet may start in any column, and a line may end in a separator.
    used = np.flatnonzero(table.rows.notna().any().to_numpy() | (np.array(table.names) != ""))
    if len(used) < 2 or len(table.rows) < 2:
        return None
    span = range(used[0], used[-1] + 1)
    values, texts, unit = _numbers(table, span)
    kept = [index for index in span if index not in texts]
    if len(kept) < 2:
        return None
    under = {table.unit_below(index) for index in kept} - {None}
    unit = unit or (under.pop() if len(under) == 1 else unit_in_title(table.title))
    header = [plain_label(table.names[index], is_text=True) for index in kept]
    has_header = any(name != "" for name in header)
    axis, matrix = options.unit_axis, Matrix(values, time_unit=unit)
    # A first column of text names units, or frames.
    is_by_line = not has_header or axis == 0 or (axis is None and len(values) < len(header))
    if texts == [span[0]] and (is_by_line or (axis is None and padded_times(values, options))):
        return _from_lines(table.rows[span[0]], matrix, options)
    is_bare = len(kept) < _FEWEST_BARE_UNITS
    if texts and (not has_header or (is_bare and not clock_columns(values, header))):
        return None
    if texts:
        notes.add(f"Columns of text, which are no cells: {listed(table.names[i] for i in texts)}.")
    if not has_header:
        header, labels, values = _numbered(values, options)
        if labels:
            return from_matrix(Matrix(values, time_unit=unit, ids=labels, id_axis=0), options)
    verdicts = [table.below[index].lower() for index in kept if index < len(table.below)]
    columns = {"status": verdicts} if VERDICTS & {*verdicts} and len(verdicts) == len(kept) else {}
    if header and header[0] in ("", "index", "Unnamed: 0") and counts_up(values[:, 0]):
        header, values = header[1:], values[:, 1:]  # pandas and R number the lines.
        columns = {key: own[1:] for key, own in columns.items()}
    if header and header != list(range(len(header))):
        matrix = matrix._replace(values=values, ids=header, id_axis=1)
        return _from_columns(matrix, columns, options)
    sides = (values, values.T) if np.isnan(values).any() else ()
    is_ragged = any(padded_times(side, options) for side in sides)
    is_wide = min(values.shape) >= _FEWEST_BARE_UNITS or values.shape[1] > 20
    if table.is_text and not (is_ragged or is_wide or options.unit_axis is not None):
        return None
    return from_matrix(Matrix(values, time_unit=unit), options)


def _numbers(table: Table, span: range) -> tuple[np.ndarray, list[int], str | None]:
    """The columns of numbers as a matrix, the other columns, and a unit written in the cells."""
    import pandas as pd

    rows = table.rows.iloc[:, span.start : span.stop]
    is_plain = np.array([dtype.kind in "biuf" for dtype in rows.dtypes])
    dtype = np.float32 if (rows.dtypes == "f4").all() else np.float64
    values = np.full(rows.shape, np.nan, dtype)
    values[:, is_plain] = rows.loc[:, is_plain].to_numpy(dtype, na_value=np.nan)
    others = rows.loc[:, ~is_plain].to_numpy(dtype=object)

    def parsed(cells: np.ndarray, strict: bool) -> tuple[np.ndarray, str | None]:
        flat = pd.Series(cells.ravel(), np.repeat(rows.index, cells.shape[1]), dtype=object)
        numbers, unit = parse_numbers(flat, strict) if cells.size else (np.empty(0), None)
        return numbers.reshape(cells.shape), unit

    is_text = np.zeros(len(span), dtype=bool)
    is_text[~is_plain] = 2 * (~np.isnan(parsed(others, False)[0])).sum(0) < pd.notna(others).sum(0)
    cells = others[:, ~is_text[~is_plain]]
    values[:, ~is_plain & ~is_text], unit = numbers, _ = parsed(cells, True)
    for row, column in np.argwhere(np.isnan(numbers) & pd.notna(cells)):
        if str(cells[row, column]).strip():
            raise ValueError(
                f"{table.place(row)} has {cells[row, column]!r:.60} where a plain number is "
                f"expected. Correct or delete it. If each line is one spike: {NAME_COLUMNS}"
            )
    return values[:, ~is_text], rows.columns[is_text].tolist(), unit


def _from_lines(names: Any, matrix: Matrix, options: ReadOptions) -> Any:
    names, values = names.mask([is_number(str(name)) for name in names]), matrix.values
    if names.isna().iloc[0] or (values.shape[1] > 2 and counts_up(values[0])):
        names, values = names.iloc[1:], values[1:]  # The numbers or times of the columns.
    if names.isna().any():
        line = names.isna().idxmax()
        raise ValueError(
            f"Line {line} opens with no name, unlike the others. Correct or delete it."
        )
    labels = list(map(plain_label, names))
    matrix = matrix._replace(values=values, ids=labels, id_axis=0)
    return from_matrix(matrix, options) if len(set(labels)) == len(labels) else None


def _from_columns(matrix: Matrix, columns: Described, options: ReadOptions) -> Any | None:
    """A matrix with a column for each label, of which some may time the frames or be behaviour.

    None if the labels speak of a table with one spike a row. `columns` describes each column.
    """
    values, labels = matrix.values, matrix.ids
    clocks = clock_columns(values, labels) if options.unit_axis != 0 else []
    cells = [index for index in range(len(labels)) if index not in clocks]
    # Among cells that are named by the alphabet, t is no time and x no position.
    is_lettered = sum(len(str(label)) == 1 for label in labels) > _MOST_LETTERS
    said = {i: "0" if is_lettered and len(str(labels[i])) == 1 else str(labels[i]) for i in cells}
    timed = [index for index in cells if names_time(said[index])]
    is_frames = bool(clocks) and len(timed) < len(cells) and (not timed or len(cells) > 4)
    if len(timed) == 1 and not is_frames and len(cells) > _FEWEST_BARE_UNITS:
        raise ValueError(
            f"It could be frames of {len(cells) - 1} cells, but {said[timed[0]]!r} does not rise "
            "at a steady rate as their times would; correct it, or delete it and give "
            f"sampling_rate. If each row is a spike: {NAME_COLUMNS}"
        )
    if (len(timed) == 1 and not is_frames) or any(map(names_unit, said.values())):
        return None
    is_chosen, others = "unit_id" in (options.select or {}), timed if is_frames else []
    if not is_chosen and (is_frames or padded_times(values.T, options) is None):
        # Behaviour is known by its name, or by having no number among numbered cells.
        rest = [i for i in cells if i not in others and not _is_behaviour(said[i])]
        numbered = [index for index in rest if re.search(r"\d", said[index])]
        rest = numbered if 2 * len(numbered) > len(rest) else rest
        others = sorted({*cells} - {*rest}) if 2 * len(rest) > len(cells) or numbered else others
    cells = sorted(set(cells) - set(others))
    names = [labels[index] for index in cells]
    if len(names) < 2 or (not is_chosen and any(labels_spikes(said[i]) for i in cells)):
        return None
    if len({*names}) < len(names):
        raise ValueError(f"Some of its columns share a name: {listed(names)}. Rename them.")
    if others:
        notes.warn(
            f"By their names these columns are no cells, and are left out: "
            f"{listed(labels[index] for index in others)}. To choose yourself, give "
            "select={'unit_id': [...]}."
        )
    kept = sorted(cells + clocks)
    values = values if len(kept) == len(labels) else values[:, kept]
    matrix = matrix._replace(values=values, ids=[labels[index] for index in kept])
    if not is_frames:
        unit = unit_of_headers(names) or matrix.time_unit
        return from_matrix(matrix._replace(time_unit=unit), options)
    return from_frames(matrix, list(map(kept.index, clocks)), options, rows_of(columns, kept))


def _is_behaviour(name: str) -> bool:
    return bool(_AXIS.search(name) or _BEHAVIOUR.fullmatch((words_of(name) or [""])[0]))


def _numbered(grid: np.ndarray, options: ReadOptions) -> tuple[list[Any], list[Any], np.ndarray]:
    """The numbers of the units, if the first line or the first column holds them, and the rest."""
    n_rows, n_columns = grid.shape
    corner = int(np.isnan(grid[0, 0]))
    top = grid[0, corner:]
    if (len(top) > 2 and counts_up(top)) or (corner and len(set(top[top % 1 == 0])) == len(top)):
        return [""] * corner + top.astype(np.int64).tolist(), [], grid[1:]
    missing = np.isnan(grid)
    if options.unit_axis is not None:
        by_line = options.unit_axis == 0
    elif missing.any() and missing[0].any() != missing[:, 0].any() and not corner:
        by_line = bool(missing[0].any())
    else:
        by_line = n_rows < n_columns
    side, lines = ("column", grid.T) if by_line else ("line", grid)
    if not is_header(lines, side):
        return [], [], grid
    notes.add(f"Its first {side} holds the numbers of the units.")
    ids = lines[0].astype(np.int64).tolist()
    return ([], ids, grid[:, 1:]) if by_line else (ids, [], grid[1:])


def is_header(grid: np.ndarray, side: str = "line") -> bool:
    """Weigh both readings of the first row, and refuse if neither is clearly better.

    `side` is what the row is in the file: a "line", or a "column" of a transposed grid.
    """
    first, body = grid[0], grid[1:1001]
    is_whole = np.isfinite(first).all() and (first == np.floor(first)).all() and first.min() >= 0
    if not (is_whole and len(body) >= 3 and 1 < len(np.unique(first)) == len(first)):
        return False
    # The chance that all its values are whole, among values of which few are. Zeros say nothing.
    values = body[np.isfinite(body) & (body != 0)]
    by_form = ((np.sum(values % 1 == 0) + 1) / (len(values) + 1)) ** np.count_nonzero(first)
    if (np.diff(first) > 0).all():  # That it rises from unit to unit, unless later rows do so too.
        others = np.mean((np.diff(body, axis=1) > 0).all(axis=1))
        by_form *= max(1 / math.factorial(min(len(first), 20)), others)
    chance = by_form * _chance_of_size(first, body)
    if chance > _DATA:
        return False
    if chance < _HEADER and by_form < 1:  # Size alone may be a first frame in the dark.
        return True
    shown = ", ".join(f"{value:.0f}" for value in first[:4]) + ", ..." * (len(first) > 4)
    raise ValueError(
        f"Its first {side} ({shown}) could hold the numbers of the units, or their first values. "
        f"If it names the units, write a letter before each number, as in u{first[0]:.0f}. If it "
        f"is data, add a {side} of such names before it."
    )


def _chance_of_size(first: np.ndarray, body: np.ndarray) -> float:
    """That its values lie as far from those below them as they do, by Fisher's method."""
    from scipy.special import gammaincc

    surprise = 0.0
    for value, column in zip(first, body.T, strict=True):
        column = column[np.isfinite(column)]
        steps = np.diff(np.trim_zeros(column, "b"))
        if len(steps) > 1 and (steps > 0).all():  # Spike times: the first is seldom very early.
            as_rare = 0 if value > column[0] else np.count_nonzero(steps <= value)
        else:
            steps = np.abs(np.diff(column))
            as_rare = np.count_nonzero(steps >= abs(value - column[:1].sum()))
        surprise -= math.log((as_rare + 1) / (len(steps) + 1))
    return float(gammaincc(len(first), surprise))
