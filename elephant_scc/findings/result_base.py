"""What the plots and the report know of a result."""

from ..core.recording import Recording
from ..core.variables import Source
from .records import Findings
from .relation_records import RelationFindings


class ResultBase:
    """The findings, and the recording where it is at hand. Its one subclass is `MotifResult`."""

    def __init__(
        self, findings: Findings, recording: Recording | None = None, source: Source | None = None
    ) -> None:
        self._findings = findings
        self._recording = recording
        self._source = source
        self._relations: RelationFindings | None = None
