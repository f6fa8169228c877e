"""What a reading yields beside the data: what was read, each guess, and labels of trials."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Account:
    """Filled in by the reader as it goes."""

    groups: str | None = None
    """A column of the units that is wanted as an annotation, where columns are read on demand."""
    conditions: str | None = None
    """The same for a column of the trials."""
    one_clock: bool = False
    """Whether trials that share a clock are wanted as one continuous recording."""
    trial_columns: dict[str, Any] = field(default_factory=dict)
    what: str = ""
    """What was read, as in "a Phy folder"."""
    notes: list[str] = field(default_factory=list)
