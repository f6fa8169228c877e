"""From whatever the user has to one binned recording. All checks of the data end here."""

from .dispatch import as_recording
from .times import to_seconds

__all__ = ["as_recording", "to_seconds"]
