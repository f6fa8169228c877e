"""A column of units beside a column of times: which is which, and in what unit of time."""

import re
import warnings
from collections.abc import Sequence

import neo
import numpy as np

from .checks import listed
from .read_options import SECONDS_PER_UNIT, ReadOptions, time_unit_of

_TIME_WORDS = {"time", "timestamp", "t", "ts", "spiketime", "zeit", "temps", "tiempo"}
_UNIT_WORDS = {"unit", "neuron", "neurone", "cell", "cluster", "clu", "roi", "sender", "gid"}
_FILLERS = {"id", "name", "label", "index", "idx", "number", "no", "nr", "spike", "event", "in"}
NAME_COLUMNS = (
    "Name the unit column and the time column with columns (--columns in the command), as in "
    "columns=(0, 1)."
)


def words_of(name: str) -> list[str]:
    """The words of a header such as "SpikeTime_ms" or "time (ms)", in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def stated_time_unit(name: str) -> str | None:
    """The unit of time in a header, if it has one."""
    units = [unit for unit in map(time_unit_of, words_of(name)) if unit]
    return units[-1] if units else None


def names_time(name: str) -> bool:
    return _time_rank(name) > 0


def roles_by_name(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the unit and the time column, if the names leave no doubt."""
    unit = _only_best([_unit_rank(name) for name in names])
    time = _only_best([_time_rank(name) for name in names])
    if len(names) == 2 and (unit is None) != (time is None):
        unit, time = (unit, 1 - unit) if unit is not None else (1 - (time or 0), time)
    return None if unit is None or time is None or unit == time else (unit, time)


def roles_by_value(first: np.ndarray, second: np.ndarray) -> tuple[int, int] | None:
    """The same for two columns of numbers, in which a name is NaN."""
    pair = first, second
    named = [bool(np.isnan(column).mean() > 0.5) for column in pair]
    whole = [_all_whole(column) for column in pair]
    for is_unit in (named, whole):
        if is_unit[0] != is_unit[1]:
            unit = is_unit.index(True)
            crowded = is_unit is named or _could_be_units(pair[unit], pair[1 - unit])
            return (unit, 1 - unit) if crowded else None
    return _roles_of_whole_numbers(pair) if all(whole) and not any(named) else None


def roles_given(columns: tuple[str | int, str | int], names: Sequence[str]) -> tuple[int, int]:
    """The positions of the columns that the user named."""
    unit, time = (_position(column, names) for column in columns)
    if unit == time:
        raise ValueError(f"columns={columns!r} names one column twice. {NAME_COLUMNS}")
    return unit, time


def seconds_per_step(
    times: Sequence[np.ndarray], stated: str | None, options: ReadOptions
) -> float:
    """The length of one unit of these times; `stated` is the unit that the file names."""
    if stated and options.time_unit not in (None, stated):
        raise ValueError(
            f"It gives its times in {stated}, but time_unit is {options.time_unit}. Leave "
            "time_unit out, or correct the header."
        )
    unit = stated or options.time_unit
    if unit is None and any(own.size for own in times) and all(map(_all_whole, times)):
        if options.sampling_rate is None:
            raise ValueError(
                "All of its times are whole numbers, so they may be seconds, milliseconds or "
                "samples. Give time_unit or sampling_rate (--time-unit, --sampling-rate)."
            )
        unit = "samples"
    if unit == "samples":
        return 1 / options.rate(None, "its times count samples")
    return SECONDS_PER_UNIT[unit or "s"]


def warn_if_not_seconds(
    trains: list[neo.SpikeTrain], stated: str | None, options: ReadOptions
) -> None:
    """Milliseconds taken for seconds show as a very long recording of nearly silent units."""
    span = float(trains[0].t_stop - trains[0].t_start)
    rate = sum(map(len, trains)) / len(trains) / max(span, 1)
    if not (stated or options.time_unit) and span > 3600 and rate < 0.05:
        warnings.warn(
            f"The file states no unit of time, and as read it lasts {span / 3600:,.1f} hours at "
            f"{rate:.2g} spikes a second for each unit. If that is wrong, give time_unit.",
            stacklevel=2,
        )


def _all_whole(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == np.floor(finite)).all())


def _roles_of_whole_numbers(pair: tuple[np.ndarray, np.ndarray]) -> tuple[int, int] | None:
    """Units take far fewer values than times do, or fewer and far smaller ones."""
    unit, time = sorted((0, 1), key=lambda index: (len(np.unique(pair[index])), pair[index].max()))
    few = 5 * len(np.unique(pair[unit])) <= len(np.unique(pair[time]))
    return (unit, time) if few or 100 * max(pair[unit].max(), 1) <= pair[time].max() else None


def _could_be_units(labels: np.ndarray, times: np.ndarray) -> bool:
    """Not for a row counter, nor for whole times beside labels such as 3.1 (tetrode.cell)."""
    n_labels = len(np.unique(labels))
    return len(labels) < 50 or (n_labels < len(labels) and n_labels < 5 * len(np.unique(times)))


def _singular_words(name: str) -> set[str]:
    return {word.removesuffix("s") if len(word) > 2 else word for word in words_of(name)}


def _time_rank(name: str) -> int:
    """2 for a name that says time and no more, 1 for one that only hints at it, else 0."""
    words = {word for word in _singular_words(name) if not time_unit_of(word)} - _FILLERS
    if words & _TIME_WORDS:
        return 2 if words <= _TIME_WORDS else 1
    return int(not words and stated_time_unit(name) is not None)


def _unit_rank(name: str) -> int:
    words = {re.sub(r"(?<=\w{3})id$", "", word) for word in _singular_words(name)}
    if words & _UNIT_WORDS and words - _FILLERS <= _UNIT_WORDS:
        return 3 if "id" in words else 2
    return int(words == {"id"})


def _only_best(ranks: list[int]) -> int | None:
    best = max(ranks, default=0)
    return ranks.index(best) if best and ranks.count(best) == 1 else None


def _position(column: str | int, names: Sequence[str]) -> int:
    lowered = [name.lower() for name in names]
    if isinstance(column, str) and lowered.count(column.strip().lower()) == 1:
        return lowered.index(column.strip().lower())
    if str(column).strip().isdecimal() and int(column) < len(names):
        return int(column)
    raise ValueError(
        f"columns names {column!r}, which is not one of its {len(names)} columns "
        f"({listed(filter(None, names))} by name). Give a header or a position from 0."
    )
