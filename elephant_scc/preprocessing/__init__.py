"""From whatever the user has to one binned recording. All checks of the data end here."""

from .load import as_recording, name_of

__all__ = ["as_recording", "name_of"]
