"""The binned recording and the sites of its units: all that the package knows of the input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from .variables import Label

ONE_SPOT = 50.0  # Micrometres from a middle, within which contacts see the same cells.
UnitId = int | str
SignalKind = Literal["fluorescence", "activity", "unclear"]
"""What data looks like. Activity is spikes, counts, rates or deconvolved traces."""


class Site(NamedTuple):
    """Of one unit. What is not known is None."""

    shank: object = None
    channel: object = None
    position: tuple[float, ...] | None = None
    """In micrometres."""


class SharedSite(NamedTuple):
    name: str
    is_small: bool
    """Whether one cell could reach all of it. A shank may be millimetres long."""


def shared_site(own: Sequence[Site], others: Sequence[Site]) -> SharedSite | None:
    """The narrowest site that holds all of some units, if most of the `others` lie elsewhere.

    Files often give every unit the same channel or position, for want of the real one.
    """
    first = own[0]
    if any(site.shank != first.shank for site in own):
        return None

    def holds_them(is_here: Sequence[bool]) -> bool:
        return all(is_here[: len(own)]) and 2 * sum(is_here[len(own) :]) < len(others)

    everyone = [*own, *others]
    shank = "" if first.shank is None else f"shank {first.shank}"
    of_shank = shank and f" of {shank}"
    if first.channel is not None and holds_them([site[:2] == first[:2] for site in everyone]):
        return SharedSite(f"channel {first.channel}{of_shank}", True)
    if all(site.position for site in own):
        middle = np.mean([site.position or () for site in own], axis=0)
        near = [
            site.shank == first.shank
            and site.position is not None
            and bool(np.linalg.norm(site.position - middle) <= ONE_SPOT)
            for site in everyone
        ]
        return SharedSite(f"one spot{of_shank}", True) if holds_them(near) else None
    if shank and holds_them([site.shank == first.shank for site in everyone]):
        return SharedSite(shank, False)
    return None


@dataclass(frozen=True, eq=False)
class Deconvolution:
    """How fluorescence became the events of a recording. One entry or row a cell of the input."""

    unit_ids: tuple[UnitId, ...]
    decays: np.ndarray
    """Time constants in seconds; NaN for a cell with no event."""
    examples: np.ndarray
    """Cells x frames: the fluorescence at the start of the stretch `example_stretch`."""
    example_stretch: int
    period: float
    """Of the frames."""
    traces: np.ndarray
    """Cells x samples: all of the fluorescence, standardised, by which motifs are judged."""
    frames_a_sample: int
    """Over 1 where the traces would take much memory."""
    edges: np.ndarray
    """Stretch i holds the frames edges[i]:edges[i + 1]."""
    lost_shared_transients: bool
    """Whether transients that most cells share were removed as neuropil."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Sparse counts over the stretches of time that count as observed.

    Trials and the parts between gaps are all stretches. They lie back to back along the columns
    of `counts`, and unobserved time has no column. Times are in seconds.
    """

    counts: sparse.csr_matrix
    """Units x bins, canonical (sorted, no stored zero): spike counts, or positive real values."""
    bin_size: float
    edges: np.ndarray
    """int64, one more than the stretches: stretch i holds the columns edges[i]:edges[i + 1]."""
    starts: np.ndarray
    """The time at which each stretch's first bin opens. Trials may each have their own clock."""
    stops: np.ndarray
    """The time at which each stretch ends, which may be inside its last bin."""
    unit_ids: tuple[UnitId, ...]
    """One distinct id a row."""
    trials: np.ndarray | None = None
    """The trial of each stretch (its position in the input), or None without trials."""
    spike_times: tuple[np.ndarray, ...] | None = None
    """For each unit, the time of every spike counted, in column order; None if it came binned."""
    is_signal: bool = False
    """Whether the values are real (calcium, rates) and not counts of spikes."""
    groups: np.ndarray | None = None
    """int64, the group of each unit, numbered from 0; None if no groups were given."""
    sites: Mapping[UnitId, Site] = field(default_factory=dict)
    """Where each unit was recorded, by its id, for those of which the input says so."""
    conditions: np.ndarray | None = None
    """int64, the condition of each stretch's trial, numbered from 0; None if none were given."""
    condition_labels: tuple[Label | None, ...] | None = None
    """The label that the user gave to each stretch's trial."""
    trial_ids: tuple[Label, ...] | None = None
    """The source's own number or label of each stretch's trial; None if it has none."""
    group_labels: tuple[Label | None, ...] | None = None
    """The label that the user gave to each unit's group."""
    reading: str = ""
    """What was read from a file or a foreign object, and every guess made; else empty."""
    signal_kind: SignalKind = "activity"
    """What the input looked like, whether or not it was then deconvolved."""
    deconvolution: Deconvolution | None = None

    @property
    def n_units(self) -> int:
        return int(self.counts.shape[0])

    @property
    def n_bins(self) -> int:
        return int(self.counts.shape[1])

    @property
    def positions(self) -> np.ndarray | None:
        """Units x 2, from the `sites`: NaN where unknown, and None if none is known."""
        points = np.full((self.n_units, 2), np.nan)
        for row, unit in enumerate(self.unit_ids):
            if point := self.sites.get(unit, Site()).position:
                points[row] = (0.0, point[0]) if len(point) == 1 else point[:2]
        return points if np.isfinite(points).any() else None

    def stretch_of(self, bins: np.ndarray) -> np.ndarray:
        """The stretch that holds each column."""
        return np.searchsorted(self.edges, bins, side="right") - 1

    def time_of(self, bins: np.ndarray) -> np.ndarray:
        """The middle of each column on the recording's clock, never past its stretch's end."""
        stretch = self.stretch_of(bins)
        middle = self.starts[stretch] + (bins - self.edges[stretch] + 0.5) * self.bin_size
        return np.minimum(middle, self.stops[stretch])

    def times_of(self, unit: int) -> np.ndarray:
        """The times of `spikes_of`, without the work of listing their columns."""
        return self.spikes_of(unit)[1] if self.spike_times is None else self.spike_times[unit]

    def spikes_of(self, unit: int) -> tuple[np.ndarray, np.ndarray]:
        """The column and time of each spike of a unit (of each positive sample, for a signal)."""
        row = slice(*self.counts.indptr[unit : unit + 2])
        bins = self.counts.indices[row]
        if not self.is_signal:
            bins = np.repeat(bins, self.counts.data[row].astype(np.int64))
        return bins, self.time_of(bins) if self.spike_times is None else self.spike_times[unit]
