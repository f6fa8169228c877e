"""From paths to folders of results: for one recording or thousands, here or on a cluster."""

from .run import detect_many

__all__ = ["detect_many"]
