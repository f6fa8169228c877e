"""What a file of arrays says of an array's time, in its name, its attributes or beside it."""

import re

from .. import notes
from ..containers.stored import Stored, leaf_of, number_in
from . import spike_columns
from .plausibility import Clock

_RATE = re.compile(r"sampl(e|ing)(rate|freq|frequency)(hz)?|fs|sr|rate")
_FRAME_RATE = re.compile(r"(frame|imaging)rate(hz)?|fps")
_TIME_UNIT = re.compile(r"(time|times|t|timestamps?|spiketimes?)units?")
_FASTEST_BINS = 1000  # Hertz.
_LIMITS = (("tmin", "tmax"), ("t_min", "t_max"), ("t_start", "t_stop"))


def stated_clock(arrays: dict[str, Stored], time: str) -> Clock:
    """The unit, sampling rate and limits of the times in an array."""
    group = time[: time.rfind("/") + 1]
    pairs = ([number_in(arrays, group + name) for name in names] for names in _LIMITS)
    spans = [(a, b) for a, b in pairs if a is not None and b is not None and a < b]
    rate = _attribute(arrays[time], _RATE) or _beside(arrays, group, _RATE)
    return Clock(_unit(arrays, time, group), rate=rate, span=spans[0] if spans else None)


def stated_frame_rate(arrays: dict[str, Stored], name: str) -> float | None:
    """The rate of a matrix. A sampling rate beside it may be that of the raw recording."""
    own = _attribute(arrays[name], _FRAME_RATE) or _attribute(arrays[name], _RATE, own_only=True)
    return own or _beside(arrays, name[: name.rfind("/") + 1], _FRAME_RATE)


def possible_frame_rate(arrays: dict[str, Stored], name: str) -> tuple[str, float] | None:
    """A variable beside a matrix that is called a rate, if it is too low for a raw recording's."""
    group = name[: name.rfind("/") + 1]
    for other in arrays:
        if other.startswith(group) and _RATE.fullmatch(_key(other.removeprefix(group))):
            rate = number_in(arrays, other)
            if rate is not None and 0 < rate <= _FASTEST_BINS:
                return other, rate
    return None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _attribute(stored: Stored, pattern: re.Pattern[str], own_only: bool = False) -> float | None:
    for attributes in stored.attributes[: 1 if own_only else None]:
        for name, value in attributes.items():
            if pattern.fullmatch(_key(name)) and isinstance(value, int | float) and value > 0:
                return float(value)
    return None


def _beside(arrays: dict[str, Stored], group: str, pattern: re.Pattern[str]) -> float | None:
    keys = {name: _key(name.removeprefix(group)) for name in arrays if name.startswith(group)}
    names = [name for name, key in keys.items() if pattern.fullmatch(key) and key != "rate"]
    return number_in(arrays, *names)


def _unit(arrays: dict[str, Stored], time: str, group: str) -> str | None:
    in_name, said = spike_columns.unit_in_name(time), _unit_as_written(arrays, time, group)
    unit = spike_columns.stated_time_unit(said)
    if unit and in_name not in (None, unit):
        raise ValueError(
            f"The name {time!r} says {in_name}, but the file states the unit {said!r}. Correct "
            "one of them."
        )
    if said and not unit and spike_columns.names_time(leaf_of(time)):
        notes.warn(f"{time!r} has the unknown unit {said[:40]!r}. Give time_unit, unless it is s.")
    return unit or in_name


def _unit_as_written(arrays: dict[str, Stored], time: str, group: str) -> str:
    """The nearest statement. Only on the array itself is a bare "units" sure to concern time."""
    texts = [
        {name: value for name, value in attributes.items() if isinstance(value, str)}
        for attributes in arrays[time].attributes or ({},)
    ]
    beside = {
        name.removeprefix(group): str(one.load().ravel().astype(str)[0])
        for name, one in arrays.items()
        if name.startswith(group) and one.kind == "text" and one.size == 1 and not one.fault
    }
    for level, named in enumerate([texts[0], beside, *texts[1:]]):
        for name, text in named.items():
            is_bare = _key(name) in ("unit", "units")
            if _TIME_UNIT.fullmatch(_key(name)) or (
                is_bare and (not level or spike_columns.stated_time_unit(text))
            ):
                return text
    return ""
