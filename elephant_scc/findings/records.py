"""What a run found, as plain arrays: the form that is saved, tabulated and drawn.

Times are in seconds, on the recording's own clock. Units are positions in the input.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.recording import UnitId


@dataclass(frozen=True, eq=False)
class Members:
    """One entry a member, in firing order."""

    unit: np.ndarray
    lag: np.ndarray
    """From the activation to the first of the member's main peaks."""
    participation: np.ndarray
    """The share of activations to which it gives a spike; NaN with no activation."""
    jitter: np.ndarray
    """The standard deviation of its firing about that lag."""


@dataclass(frozen=True, eq=False)
class Fields:
    """The bumps by which a motif is recognised; a member that fires twice has two."""

    unit: np.ndarray
    lag: np.ndarray
    width: np.ndarray
    mass: np.ndarray
    """The extra spikes that one activation brings, a burst counting as about one."""


@dataclass(frozen=True, eq=False)
class Activations:
    """One entry an activation, ordered by trial and then by time."""

    time: np.ndarray
    amplitude: np.ndarray
    warp: np.ndarray
    """Its duration over the motif's own: above 1 is slower. All 1 without `max_warp`."""
    trial: np.ndarray
    """All 0 without trials."""


@dataclass(frozen=True, eq=False)
class ExplainedSpikes:
    """One entry for each spike that an activation explains, ordered by activation."""

    activation: np.ndarray
    unit: np.ndarray
    time: np.ndarray


@dataclass(frozen=True, eq=False)
class Motif:
    """A motif or a rejected candidate, with the evidence on it. A rejected one never occurs."""

    values: np.ndarray
    """Lags x members: the extra spikes from one activation of amplitude 1. Other units have 0."""
    members: Members
    fields: Fields
    activations: Activations
    spikes: ExplainedSpikes
    p_value: float
    """Corrected for every candidate tested."""
    population_p_value: float
    """The same under the second null, which keeps the population's shared rate."""
    statistic: float
    surrogate_statistics: np.ndarray
    significant: bool
    population_event: bool
    reason: str = ""
    """Why it was rejected; empty for a motif."""


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a result holds."""

    motifs: tuple[Motif, ...]
    """Strongest first, population events last. After `apply`, some may not be significant."""
    rejected: tuple[Motif, ...]
    parameters: dict[str, Any]
    """The keywords of `detect_motifs` as used (times as Quantities), and `version`."""
    unit_ids: tuple[UnitId, ...]
    bin_size: float
    starts: np.ndarray
    stops: np.ndarray
    """The limits of each stretch that was analysed."""
    trials: np.ndarray | None
    """The trial of each stretch, or None without trials."""
    n_spikes: int
    """For a signal, the number of positive samples."""
    is_signal: bool
    n_folds: int
    """Parts held out in turn for the test; 1 after `apply`, where all of the data is new."""
    warnings: tuple[str, ...]

    @property
    def applied(self) -> bool:
        """Whether the motifs were learned elsewhere and only looked for here."""
        return self.n_folds == 1
