"""A table with a row for each trial, event or sample.

Its columns of times are events, and those of labels conditions. In a table of tracking they are
signals. Each guess is reported as a `Remark`.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....core.variables import Entry, EventTimes, LabelledIntervals, Remark, Skipped
from ..checks import listed
from ..names import words_of
from ..options import SECONDS_PER_UNIT, time_unit_of
from ..text import is_number, parse_numbers
from . import arrays
from .arrays import as_labels

_FIRST, _LAST = "start|begin|onset|on|from", "stop|end|offset|off|to|finish"
_OF_TRIAL = "(t|time|trial|interval|epoch|bout|event)s?"
_LIMIT = rf"({_OF_TRIAL}_?)*({{}})s?(_?{_OF_TRIAL})*|{_OF_TRIAL}_?{{}}"
_START, _STOP = re.compile(_LIMIT.format(_FIRST, 0)), re.compile(_LIMIT.format(_LAST, 1))
_DURATION = re.compile(rf"({_OF_TRIAL}_)?(duration|dur|length)s?")
_CLOCK = re.compile(r"((event|frame|sample)_?)?(t|time|time_?stamp|ts|second)s?")
_TIME = re.compile(
    rf"(.*_)?(\w*time|timestamp|ts|{_FIRST}|{_LAST})s?(_?\d+)?|(t|time|onset)_.+|intervals?_[01]|t"
)
_RELATIVE = re.compile(r"(?<=time)_(rel|relative|in_trial|(from|since|after)_\w+)(_to_\w+)?$")
_LASTING = re.compile(
    r"react|delay|hold|wait|laten|durat|elapsed|total|dwell|(^|_)(rt|iti|isi)(_|$)"
)
_HEADER_UNIT = re.compile(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$|_(deg|degrees|rad|radians|cm|mm|px)$")
_DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", ".", "n/a", "#n/a", "nan", "null")
_MISSING = "Cells that hold {} were taken as missing."
_CODES = (0, -1, -9, -99, -999, -9999, 999, 9999, 99999)  # That may stand for no time.
_NO_NUMBERS: Any = None, None, [], None
_MOST = 0.9  # The share of a column's values that decides what it is.
_MOST_WORDS = 3  # That may stand among a column's numbers, such as "miss".
_SLOWEST = 1.0  # Seconds between the samples of a table of tracking.


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    cells: Any
    word: str
    """The name without its unit of time: 'goCue time (ms)' as 'go_cue_time'."""
    unit: str | None
    numbers: np.ndarray | None
    """All its numbers, as they are written."""
    times: np.ndarray
    """Were they times: in seconds, and NaN for a placeholder. Empty without numbers."""
    rows: np.ndarray | None
    """The row of each number, where a cell may hold several."""
    missing: tuple[str, ...]
    """The placeholders among those times."""

    @property
    def is_named_time(self) -> bool:
        return bool(_TIME.fullmatch(self.word))

    @property
    def known(self) -> np.ndarray:
        return self.times[np.isfinite(self.times)]

    @property
    def rises(self) -> bool:
        steps = np.diff(self.known)
        return bool(steps.size and _mostly_differ(self.known) and np.mean(steps >= 0) >= _MOST)


def table_variables(prefix: str, cells: Mapping[str, Any]) -> list[Entry]:
    """`cells` holds a cell a row: an array, or a list of arrays for a ragged column."""
    columns = [_column(name, own) for name, own in cells.items()]
    found = _limits_and_columns(columns)
    return [replace(one, name="/".join(filter(None, [prefix, one.name]))) for one in found]


def _limits_and_columns(columns: list[_Column]) -> list[Entry]:
    found: list[Entry] = []
    for one in [one for one in columns if one.unit == "samples" and one.is_named_time]:
        found.append(Skipped(one.name, "it counts samples; divide it by their rate, for seconds"))
        columns.remove(one)
    start, stop = _limits(columns)
    if start and stop and _are_unset(start, stop, columns):
        reason = "all rows have the same limits, which therefore were not used"
        found += [Skipped(one.name, reason) for one in (start, stop)]
        columns = [one for one in columns if one not in (start, stop)]
        start, stop = _limits(columns)
    if start is None:
        return found + [entry for one in columns for entry in _entries(one, None, None)]
    is_list = stop is None and bool(_CLOCK.fullmatch(start.word))
    if is_list and (tracked := _of_tracking(start, columns)):
        return found + tracked
    spans = np.column_stack([start.times, np.full(start.times.size, np.nan)])
    if stop is not None and _DURATION.fullmatch(stop.word):
        spans[:, 1] = start.times + stop.times * (1 if stop.unit else _seconds(start.unit))
        columns = [one for one in columns if one is not stop]
    elif stop is not None:
        spans[:, 1] = (_event_times(stop, spans, start) or (stop.times,))[0]
    for one in columns:
        found += _entries(one, spans, start, one in (start, stop))
    conditions = [one for one in found if isinstance(one, LabelledIntervals)]
    if conditions:
        end = "the next row" if stop is None else repr(stop.name)
        found.append(Remark("", f"Labels hold from {start.name!r} to {end}."))
    for kinds in conditions if is_list else ():  # A list of events, each with its kind.
        found += arrays.marked_events(kinds.name, start.times, kinds.labels)[1:]
    return found


def _column(name: str, cells: Any) -> _Column:
    words = words_of(name)
    unit = time_unit_of(words[-1]) if words else None
    if unit and len(words) > 1:
        words = words[: -2 if len(words) > 2 and words[-2] == "in" else -1]
    numbers, rows, texts, written = _numbers(cells)
    unit, times, codes = written or unit, np.empty(0), []
    if numbers is not None:
        codes = _placeholders(numbers)
        times = np.where(np.isin(numbers, codes), np.nan, numbers) * _seconds(unit)
    word, missing = _RELATIVE.sub("", "_".join(words)), (*texts, *map(str, codes))
    return _Column(name, cells, word, unit, numbers, times, rows, missing)


def _seconds(unit: str | None) -> float:
    return SECONDS_PER_UNIT.get(unit or "s", 1.0)


def _numbers(cells: Any) -> tuple[np.ndarray | None, np.ndarray | None, list[str], str | None]:
    """A column's numbers; their rows, if it is ragged; the words among them; and their unit."""
    import pandas as pd

    if isinstance(cells, np.ndarray) and (cells.ndim > 1 or cells.dtype.kind not in "OUS"):
        is_numeric = cells.ndim == 1 and cells.dtype.kind in "iuf"
        return cells.astype(np.float64) if is_numeric else None, None, [], None
    if any(isinstance(cell, np.ndarray | list | tuple) for cell in cells):
        parts = [np.ravel(np.nan if cell is None else cell) for cell in cells]
        if any(part.dtype.kind != "f" for part in parts if part.size):
            return _NO_NUMBERS
        rows = np.repeat(np.arange(len(parts)), [part.size for part in parts])
        return np.concatenate(parts).astype(np.float64), rows, [], None
    text = pd.Series(["" if one is None else str(one) for one in as_labels(cells)], dtype=str)
    is_word = ~text.str.contains(r"\d") | text.str.startswith("#")  # A spreadsheet's #DIV/0!
    words = sorted(set(text[is_word]) - {""})
    if is_word.all() or len(words) > _MOST_WORDS:
        return _NO_NUMBERS
    if text[~is_word].str.fullmatch(r"(\d+:)?\d+:\d\d([.,]\d+)?").all():
        fields = (cell.replace(",", ".").split(":") for cell in text.mask(is_word, "nan"))
        return np.array([np.polyval(np.array(one, float), 60) for one in fields]), None, words, "s"
    numbers, unit = parse_numbers(text.mask(is_word, ""))
    return _NO_NUMBERS if np.isnan(numbers[~is_word]).any() else (numbers, None, words, unit)


def _mostly_differ(values: np.ndarray) -> bool:
    return np.unique(values).size > values.size / 2


def _placeholders(numbers: np.ndarray) -> list[int]:
    """Codes that recur among times that do not, or that break the order of rising times."""
    known = numbers[np.isfinite(numbers)]
    rest, codes = known[~np.isin(known, _CODES)], []
    for code in _CODES if rest.size > 1 and _mostly_differ(rest) else ():
        at = np.flatnonzero(known == code)
        place = np.flatnonzero(~np.isin(known, _CODES)).searchsorted(at)
        breaks_order = (np.diff(rest) >= 0).all() and (place != rest.searchsorted(code)).any()
        if at.size > 1 or (at.size and (breaks_order or code < 0 <= rest.min())):
            codes.append(code)
    return codes


def _limits(columns: list[_Column]) -> tuple[_Column | None, _Column | None]:
    """The start of the rows, and their stop or duration: by name, or else the earliest times."""
    plain = [one for one in columns if one.rows is None and one.known.size]
    plain.sort(key=lambda one: one.name not in ("start_time", "stop_time"))
    starts, stops, durations = (
        [one for one in plain if pattern.fullmatch(one.word)]
        for pattern in (_START, _STOP, _DURATION)
    )
    others = [one for one in plain if one not in stops and not _LASTING.search(one.word)]
    named = [one for one in others if one.is_named_time]
    timed = (
        [one for one in named if one.rises]
        # Rows may be in any order. Times on each trial's own clock lie close together.
        or [
            one for one in named if _mostly_differ(one.known) and np.ptp(one.known) > len(one.cells)
        ]
        or [one for one in others if one.rises and (one.known % 1).any() and one.known.size > 12]
    )
    if not starts and timed:
        full = [one for one in timed if one.known.size >= _MOST * max(t.known.size for t in timed)]
        starts = [one for one in full if not any(_precedes(other, one) for other in full)] or full
    if not starts:
        return None, None
    # The stop of stimulus_onset is stimulus_offset, unless more follows in the row.
    stem = re.sub(rf"({_FIRST})(?=s?(_|$))", "", starts[0].word)
    partners = [one for one in timed if re.sub(rf"({_LAST})(?=s?(_|$))", "", one.word) == stem]
    partners = [one for one in partners if not any(_precedes(one, other) for other in timed)]
    ends = [one for one in stops + durations + partners if one is not starts[0]]
    return starts[0], next(iter(ends), None)


def _precedes(one: _Column, other: _Column) -> bool:
    return bool(np.sum(one.times < other.times) > np.sum(one.times > other.times))


def _are_unset(start: _Column, stop: _Column, columns: list[_Column]) -> bool:
    """Trials on their own clocks have the same limits too, but hold their other times."""
    if start.known.size < 2 or np.ptp(start.known) or np.ptp(stop.known):
        return False
    is_empty = stop.known[0] <= (0 if _DURATION.fullmatch(stop.word) else start.known[0])
    return is_empty or any(one.is_named_time and one.rises for one in columns)


def _entries(
    column: _Column, spans: np.ndarray | None, start: _Column | None, is_limit: bool = False
) -> list[Entry]:
    read = _event_times(column, spans, start) or ((column.times, "") if is_limit else None)
    if read is None:
        return _condition(column, spans)
    remarks = [read[1], _MISSING.format(listed(column.missing)) * bool(column.missing)]
    events = EventTimes(column.name, read[0], column.rows)
    return [events, *(Remark(column.name, text) for text in remarks if text)]


def _event_times(
    column: _Column, spans: np.ndarray | None, start: _Column | None
) -> tuple[np.ndarray, str] | None:
    """The times on the recording's clock, and what was assumed; None if it holds no times.

    The name decides, unless the values are durations; or else where the values lie.
    """
    if column.numbers is None:
        return None
    is_named = column.is_named_time or bool(start and _STOP.fullmatch(column.word))
    as_named = (column.times, "") if is_named else None
    if spans is None or start is None or (starts := np.unique(start.known)).size < 2:
        return as_named
    begin, end = (spans if column.rows is None else spans[column.rows]).T
    known = np.isfinite(column.times) & np.isfinite(begin)
    if not known.any():
        return as_named
    spacing = np.median(np.diff(starts))
    length = np.fmax(end - begin, spacing)

    def fits(delays: np.ndarray) -> bool:
        return bool(((delays >= -spacing) & (delays <= length + spacing))[known].mean() >= _MOST)

    readings = [(column.times, "")]
    if column.unit is None and _seconds(start.unit) != 1:
        like_start = f"Its times were taken to be in {start.unit}, as those of {start.name!r} are."
        readings.append((column.times * _seconds(start.unit), like_start))
    for times, remark in readings:
        is_fine = column.unit or (times[known] % 1).any()
        is_telling = is_fine and np.ptp(begin[known]) > 5 * spacing
        if fits(times - begin) and (is_named or is_telling):
            return times, remark
    if not is_named or np.median(np.abs(column.times - begin)[known]) <= 3 * spacing:
        return as_named
    for times, remark in readings:
        if fits(times) and not _LASTING.search(column.word):
            return begin + times, f"Its times were taken to count from {start.name!r}. {remark}"
    # A reaction_time stays small, and a delay_time recurs, while the trials move on.
    return as_named if _mostly_differ(column.known) and not fits(column.times) else None


def _condition(column: _Column, spans: np.ndarray | None) -> list[Entry]:
    name, cells = column.name, column.cells
    if isinstance(cells, np.ndarray) and cells.ndim > 1 and cells[0].size > 1:
        return [Skipped(name, "each of its cells holds an array")]
    labels, remarks = _labels(cells)
    kinds, n_known = arrays.distinct(labels), sum(label is not None for label in labels)
    if len(kinds) < 2:
        return [Skipped(name, "it is the same in every row" if kinds else "it is empty")]
    if arrays.are_names(labels) or (len(kinds) == n_known and not isinstance(kinds[0], str)):
        reason = "too few of its values recur; group them into labels"
        if column.is_named_time and column.numbers is None:
            odd = next((one for one in kinds if not is_number(str(one))), kinds[0])
            reason = f"its times are no numbers, such as {odd!r}; give them in seconds"
        elif column.is_named_time:
            reason = "it holds durations; group them into labels, or add each to its start"
        elif spans is None and not column.rises and arrays.is_smooth(column.times):
            reason = "it looks like a signal, but no column gives the time of each row; add one"
        elif column.numbers is not None:
            reason += " or, if they are times, end its name in _time"
        return [Skipped(name, reason)]
    return [LabelledIntervals(name, spans, labels), *(Remark(name, text) for text in remarks)]


def _labels(cells: Any) -> tuple[tuple[Any, ...], list[str]]:
    """Without placeholders, and with one spelling of each word. A dash beside a plus is a sign."""
    labels = arrays.as_labels(cells)
    texts = [one for one, _ in Counter(labels).most_common() if isinstance(one, str)]
    dashes = [text for text in texts if text.lower() in _DASHES and "+" not in texts]
    if len(set(labels) - {None, *dashes}) < 2:  # It marks the rows that lack the one label.
        dashes = []
    words = {t: t.casefold().rstrip(".") for t in texts if re.fullmatch(r"[^\W\d_]{3,}\.?", t)}
    usual = {word: text for text, word in reversed(words.items())}
    same = {text: usual[word] for text, word in words.items() if text != usual[word]}
    remarks = [f"{text!r} was taken as {other!r}." for text, other in same.items()]
    labels = tuple(None if one in dashes else same.get(one, one) for one in labels)  # type: ignore[arg-type]
    return labels, remarks + [_MISSING.format(listed(dashes))] * bool(dashes)


def _of_tracking(clock: _Column, columns: list[_Column]) -> list[Entry]:
    """Empty unless the rows are samples: close in time, and of something that changes smoothly."""
    others = [one for one in columns if one is not clock]
    rising = [one for one in others if one.rises]
    counts = [one for one in rising if one.is_named_time or np.ptp(np.diff(one.known)) < 1e-9]
    plain = [one for one in others if one.rows is None and one not in counts]
    measures = {one.name: one.numbers for one in plain if one.numbers is not None}
    if not 0 < np.median(np.diff(np.sort(clock.known))) <= _SLOWEST:
        return []
    if not any(map(arrays.is_smooth, measures.values())):
        return []
    found: list[Entry] = [Remark("", f"The rows were taken as samples at {clock.name!r}.")]
    pairs = {x: y for x in measures if (y := _y_of(x)) != x and y in measures}
    for one in others:
        stated = _HEADER_UNIT.search(one.name)
        unit = (stated[1] or stated[2]) if stated else ""
        if one.name in pairs:
            values = np.column_stack([measures[one.name], measures[pairs[one.name]]])
            name = f"{one.name}, {pairs[one.name]}"
            found += arrays.signal(name, clock.times, values, unit)
        elif one.numbers is None:
            labels = np.array(_labels(one.cells)[0], object)
            found += arrays.held_values(one.name, clock.times, labels)
        elif one.name not in measures:
            found.append(Skipped(one.name, "it only counts the rows, or holds several numbers"))
        elif one.name not in pairs.values():
            found += arrays.series(one.name, clock.times, measures[one.name], unit)
    return found


def _y_of(name: str) -> str:
    """'nose_y' for 'nose_x', and 'Ypos' for 'Xpos'."""
    axis = r"(?<![a-zA-Z])[xX](?![a-z])|^[xX](?=pos|coord|loc)|(?<=pos)x|(?<=[a-z])X(?![a-z])"
    return re.sub(axis, lambda match: "y" if match[0] == "x" else "Y", name, count=1)
