"""From whatever the user has to one binned recording. All checks of the data end here."""

from .dispatch import as_recording

__all__ = ["as_recording"]
