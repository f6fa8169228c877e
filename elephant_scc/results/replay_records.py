"""What a search for replay found, as plain arrays. Times are seconds on the recording's clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .records import UNKNOWN, Findings, Motif


def can_be_replayed(motif: Motif) -> bool:
    """Only a sequence can be, but the motif of an old file may not say what it is."""
    return motif.kind in ("sequence", UNKNOWN)


@dataclass(frozen=True, eq=False)
class Events:
    """One entry an event."""

    number: np.ndarray
    """Its position among the events that were given, or among the bursts that were found."""
    start: np.ndarray
    stop: np.ndarray
    trial: np.ndarray
    """-1 where the data has no trials."""


@dataclass(frozen=True, eq=False)
class EventSpikes:
    """The spikes that members of any motif fire in the events, by event, then unit, then time."""

    event: np.ndarray
    """A position in `Events`."""
    unit: np.ndarray
    time: np.ndarray


@dataclass(frozen=True, eq=False)
class Fits:
    """Events x motifs. An event that was not tested has NaN, and the direction 0."""

    n_fired: np.ndarray
    p_value: np.ndarray
    score: np.ndarray
    direction: np.ndarray
    speed: np.ndarray
    middle: np.ndarray
    """When the fitted line is halfway from the motif's first lag to its last."""


@dataclass(frozen=True, eq=False)
class Verdicts:
    """One entry a motif; NaN if no event was tested."""

    p_value: np.ndarray
    """For more replay than chance, corrected for the motifs."""
    false_rate: np.ndarray
    """The share of events that pass when each is drawn from its null."""


@dataclass(frozen=True, eq=False)
class ReplayFindings:
    """Everything that a `Replay` holds."""

    findings: Findings
    """The motifs that were looked for."""
    events: Events
    spikes: EventSpikes
    fits: Fits
    verdicts: Verdicts
    parameters: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def tested(self) -> np.ndarray:
        """Events x motifs."""
        return np.isfinite(self.fits.p_value)

    @property
    def passed(self) -> np.ndarray:
        """Events x motifs."""
        return self.fits.p_value <= self.parameters["alpha"]
