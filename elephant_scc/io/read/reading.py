"""What comes back from reading a source."""

from dataclasses import dataclass
from typing import Any

import neo


@dataclass(frozen=True, eq=False)
class Reading:
    data: Any
    """Spike trains or a signal, or a list of these for trials. None if no reader knows the source,
    as for Neo's own objects."""
    intervals: neo.Epoch | None = None
    """The rows of the interval table that was asked for by name, each with its `trial_id`."""
    conditions: tuple[Any, ...] | None = None
    """The column of that table that was asked for as conditions."""
    what: str = ""
    """What was read, as in "a Phy folder"."""
    notes: tuple[str, ...] = ()
    """A sentence for each choice made on the way."""
