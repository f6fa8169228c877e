"""What a motif can be related to, as arrays. Times are in seconds, and NaN is missing data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Label = int | float | str | bool


@dataclass(frozen=True, eq=False)
class EventTimes:
    name: str
    times: np.ndarray
    trial: np.ndarray | None = None
    """The trial of each, where the source says so. It matters if trials have their own clocks."""


@dataclass(frozen=True, eq=False)
class LabelledIntervals:
    name: str
    spans: np.ndarray | None
    """n x 2, or None for the trials of the recording itself. A NaN stop is the next start."""
    labels: tuple[Label | None, ...]
    """None is missing. If all are the same, the intervals are compared with the time outside."""
    trial: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    samples: np.ndarray
    """n x 2: the sorted span for which each row of `values` holds."""
    values: np.ndarray
    """n x 1, or n x 2 for a position."""
    unit: str = ""
    period: float = 0.0
    """A full turn, for an angle; else 0."""


@dataclass(frozen=True)
class Skipped:
    name: str
    reason: str
    """Follows the name and a colon."""


@dataclass(frozen=True)
class Remark:
    """What was assumed in reading a variable, or a whole table."""

    name: str
    text: str


Variable = EventTimes | LabelledIntervals | Signal
Entry = Variable | Skipped | Remark


@dataclass(frozen=True, eq=False, repr=False)  # A URL may hold a token.
class Source:
    """Where the variables are that came with a recording. A file is read when they are wanted."""

    location: Path | str | None = None
    entries: tuple[Entry, ...] = ()
    nwbfile: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        """An open file can be neither pickled nor copied."""
        return Source, (self.location, self.entries)
