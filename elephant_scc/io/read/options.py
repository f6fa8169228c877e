"""The keywords that say how to read a source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any, Literal

from ...core.times import to_hertz
from . import notes

SECONDS_PER_UNIT = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPELLINGS = {
    "h": ("hr", "hour"),
    "min": ("minute",),
    "s": ("sec", "second"),
    "ms": ("msec", "millisec", "millisecond"),
    "us": ("\N{MICRO SIGN}s", "\N{GREEK SMALL LETTER MU}s", "usec", "microsecond"),
    "ns": ("nsec", "nanosecond"),
    "samples": ("sample", "frame", "tick"),
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words)}
_SIGNATURE_WORDS = (
    "bin_size motif_length alpha max_motifs min_members n_surrogates surrogate_method t_start "
    "t_stop intervals max_warp seed n_jobs progress groups conditions solver"
)


@dataclass(frozen=True)
class Purpose:
    """What the call that reads a source needs of it, beyond what its read options say."""

    want: Literal["spikes", "signal"] | None = None
    """With None, whichever the source holds is read, in order to be searched."""
    intervals: str | None = None
    """The name of a table of intervals."""
    groups: str | None = None
    """A column of the units that is wanted as an annotation, where columns are read on demand."""
    conditions: str | None = None
    """A column of the table of intervals."""
    one_clock: bool = False
    """Whether trials that share a clock are wanted as one continuous recording."""


@dataclass(frozen=True)
class ReadOptions:
    """Checked read options; `read_spiketrains` describes them."""

    sampling_rate: float | None = None
    """In hertz."""
    table: str | None = None
    select: Mapping[str, Any] | None = None
    time_unit: str | None = None
    columns: tuple[str | int, ...] | None = None
    unit_axis: int | None = None
    purpose: Purpose = field(default=Purpose(), compare=False)
    """Set by the package, and no keyword."""

    def given(self) -> list[str]:
        names = [one.name for one in fields(self) if one.compare]
        return [name for name in names if getattr(self, name) is not None]

    def allow(self, kind: str, *names: str) -> None:
        """Refuse options that mean nothing for this `kind` of file, rather than ignore them."""
        for name in self.given():
            if name not in (*names, "sampling_rate", "select"):
                raise ValueError(f"{name} does not apply to {kind}. Leave it out.")

    def unit(self, stated: str | None) -> str | None:
        """The unit of time that the file states or the user gives."""
        if stated and self.time_unit not in (None, stated):
            raise ValueError(
                f"It gives its times in {stated}, but time_unit is {self.time_unit}. Leave "
                "time_unit out, or correct the header."
            )
        return stated or self.time_unit

    def rate(self, stated: float | None, lack: str) -> float:
        """The sampling rate to use; `lack` says why the file gives none, if `stated` is None."""
        usable = stated if stated is not None and 0 < stated < float("inf") else None
        if self.sampling_rate is None:
            if usable is None:
                raise ValueError(
                    f"The sampling rate is unknown: {lack}. Give it as sampling_rate "
                    "(--sampling-rate in the command), with its unit."
                )
            return usable
        if usable is not None and abs(self.sampling_rate / usable - 1) > 1e-3:
            notes.warn(
                f"The file states a sampling rate of {usable:g} Hz; the {self.sampling_rate:g} Hz "
                "given as sampling_rate is used instead."
            )
        return self.sampling_rate


def time_unit_of(word: str) -> str | None:
    """The unit that a word such as "msec" or "Seconds" names, if any."""
    word = word.strip().lower()
    return _UNIT_OF.get(word) or (_UNIT_OF.get(word.removesuffix("s")) if len(word) > 3 else None)


def make_options(keywords: Mapping[str, Any]) -> ReadOptions:
    """Check read options as the user gave them."""
    known = [one.name for one in fields(ReadOptions) if one.compare]
    for name in (name for name in keywords if name not in known):
        close = get_close_matches(name, [*known, *_SIGNATURE_WORDS.split()], n=1)
        advice = f"Did you mean {close[0]!r}?" if close else "Check its spelling."
        raise TypeError(f"Got an unexpected keyword argument {name!r}. {advice}")
    rate, table, select, unit, columns, axis = map(keywords.get, known)
    if not isinstance(select, Mapping | None):
        raise TypeError(
            f"select must map columns to values, as in {{'quality': 'good'}}, but it is {select!r}."
        )
    time_unit = time_unit_of(str(getattr(unit, "symbol", unit)))
    if unit is not None and time_unit is None:
        raise ValueError(f"time_unit is {unit!r}; choose from {', '.join(_SPELLINGS)}.")
    named = tuple(columns) if isinstance(columns, Sequence) and not isinstance(columns, str) else ()
    fits = len(named) in (2, 3) and all(isinstance(one, str | int) for one in named)
    if columns is not None and not fits:
        raise ValueError(
            "columns must name the unit column, the time column and perhaps the trial column, by "
            f"header or by position from 0, as in ('cell', 't') or (1, 0), but it is {columns!r}."
        )
    if axis not in (None, 0, 1):
        raise ValueError(
            f"unit_axis must be 0 (a row for each unit) or 1 (a column), but it is {axis!r}."
        )
    rate = None if rate is None else to_hertz(rate, "sampling_rate")
    table, axis = None if table is None else str(table), None if axis is None else int(axis)
    return ReadOptions(rate, table, select or None, time_unit, named or None, axis)
