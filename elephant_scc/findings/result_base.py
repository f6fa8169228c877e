"""What the plots and the report know of a result."""

from ..core.recording import Recording
from .records import Findings


class ResultBase:
    """The findings, and the recording where it is at hand. Its one subclass is `MotifResult`."""

    def __init__(self, findings: Findings, recording: Recording | None = None) -> None:
        self._findings = findings
        self._recording = recording
