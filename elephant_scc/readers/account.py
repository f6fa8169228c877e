"""What a reading yields beside the data: its notes, and the labels of units and trials."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Account:
    """Filled in by the reader as it goes."""

    groups: str | None = None
    """A column of the units that is wanted as an annotation, where columns are read on demand."""
    conditions: str | None = None
    """The same for a column of the trials."""
    trial_columns: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was read, then each guess, as sentences."""

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
