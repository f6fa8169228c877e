"""What `relate` found, as plain arrays. Times are in seconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.variables import Label, Signal, Skipped
from .records import Findings


@dataclass(frozen=True, eq=False)
class TestedEvents:
    name: str
    times: np.ndarray
    """Sorted, on the common clock: see `RelationFindings.stride`."""
    reach: float
    """The latency up to which activations are paired with them."""
    type = "event"


@dataclass(frozen=True, eq=False)
class TestedIntervals:
    name: str
    spans: np.ndarray
    """n x 2, sorted and disjoint, on the common clock."""
    codes: np.ndarray
    """The position of each one's label in `labels`."""
    labels: tuple[Label, ...]
    in_trials: bool = True
    """False where the time outside the user's intervals was added as a label."""
    type = "condition"


@dataclass(frozen=True, eq=False)
class TestedSignal:
    name: str
    edges: np.ndarray
    """Columns x the edges of the bins of its values."""
    unit: str
    course: Signal
    """Its samples within the time analysed, on the common clock."""
    type = "signal"


Tested = TestedEvents | TestedIntervals | TestedSignal


@dataclass(frozen=True, eq=False)
class Relation:
    """One motif against one variable. With nothing to compare, the p-value is 1."""

    motif: int
    variable: Tested
    p_value: float = 1.0
    """Corrected for all rows."""
    preferred: Label | tuple[float, ...] = np.nan
    effect: float = np.nan
    """The rate at `preferred` over the usual rate. Below 1, the variable suppresses the motif."""
    rates: np.ndarray | None = None
    """In hertz, for each label, or for each bin of a signal."""
    errors: np.ndarray | None = None
    """The standard error of each label's rate."""
    window: tuple[float, float] | None = None
    """The latencies over which an event's effect is measured."""
    reach: float = np.nan
    """The longest latency that was tried."""
    direct: bool = False
    """Whether it is a tie that remains once the motif's stronger ties are allowed for."""
    beyond_p_value: float = np.nan
    """Against the null that each member answers the event on its own. NaN if that was not tested:
    it takes the recording, and a tie to an event that raises the motif's rate."""
    is_shared_response: bool = False
    """Whether that null stands, so that the event's drive explains the motif."""

    @property
    def suppresses(self) -> bool:
        return bool(self.effect < 1)


@dataclass(frozen=True, eq=False)
class RelationFindings:
    findings: Findings
    variables: tuple[Tested, ...]
    rows: tuple[Relation, ...]
    """By motif, and then by variable."""
    skipped: tuple[Skipped, ...]
    parameters: dict[str, Any]
    stride: float = 0.0
    """Trials with their own clocks share a common one, on which trial k is later by k times this.
    It is 0 if the recording has one clock."""
    partial: tuple[str, ...] = ()
    """The variables that lie mostly before or after the recording."""
    notes: tuple[str, ...] = ()
    """Sentences on how the variables were read, and on what could not be tested."""

    @property
    def ties(self) -> list[Relation]:
        """The significant rows."""
        return [row for row in self.rows if row.p_value <= self.parameters["alpha"]]

    def shared_response(self, motif: int) -> Relation | None:
        """The tie to an event whose drive explains this motif, if there is one."""
        own = [row for row in self.rows if row.motif == motif and row.is_shared_response]
        return max(own, key=lambda row: (row.direct, row.beyond_p_value), default=None)

    def activations(self, motif: int) -> np.ndarray:
        """A motif's sorted activations, on the common clock."""
        found = self.findings.motifs[motif].activations
        return np.sort(found.time + self.stride * found.trial)

    def observed(self) -> np.ndarray:
        """The sorted stretches that were analysed, on the common clock."""
        findings = self.findings
        later = self.stride * (0 if findings.trials is None else findings.trials)
        spans = np.column_stack([findings.starts + later, findings.stops + later])
        return spans[np.argsort(spans[:, 0])]
