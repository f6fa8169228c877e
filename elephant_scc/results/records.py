"""What a run found, as plain arrays: the form that is saved, tabulated and drawn.

Times are in seconds, on the recording's own clock. Units are positions in the input.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..core.recording import UnitId
from ..core.variables import Label

ENSEMBLE_KINDS = ("sequence", "synchrony")
KINDS = (*ENSEMBLE_KINDS, "comodulation", "rhythm", "population", "artefact")
UNKNOWN = "unknown"
FORMAT_VERSION = 4
"""Of saved results. A change to these records needs a new one: see `io.write.packing`."""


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
    reliability: np.ndarray
    """The share of disturbed runs whose version of the motif holds it; NaN if unknown."""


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
    """Its duration over the motif's own: above 1 is slower. All 1 if its speed is fixed."""
    trial: np.ndarray
    """All 0 without trials."""

    @property
    def vary_in_speed(self) -> bool:
        return bool(np.any(self.warp != 1))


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
    bin_size: float
    """Of `values`. Motifs of one result may differ in it, and in `motif_length`."""
    motif_length: float
    kind: str = UNKNOWN
    """One of `KINDS`; unknown for a rejected candidate, and where an old file does not say."""
    order_p_value: float = np.nan
    """Against the null that the members fire together in no fixed order."""
    period: float = np.nan
    """Of the ongoing rhythm of which the motif is one cycle; NaN if there is none."""
    reliability: float = np.nan
    """The mean overlap of its members with those of its best match in disturbed runs."""
    reason: str = ""
    """Why it was rejected; empty for a motif."""
    order_strength: float = np.nan
    """From 0 to 1: how well one occurrence's order agrees with that of the other occurrences."""
    population_share: float = np.nan
    """From 0 to 1: the part of the motif that the shared rate explains."""
    caution: str = UNKNOWN
    """Why it may come from the recording or the sorting, and what to check. Empty if nothing
    points that way; unknown if nobody looked, as for a rejected candidate or an old file."""
    population_event: bool = False
    """The mark of files before format 4, which may have no kind. Read `is_population` instead."""

    @property
    def span(self) -> float:
        """From the first member's firing to the last one's."""
        return float(np.ptp(self.members.lag)) if len(self.members.lag) else 0.0

    @property
    def is_population(self) -> bool:
        """Whether the shared rate explains it: what tables and files call `population_event`."""
        return self.kind == "population" or self.population_event

    @property
    def is_ensemble(self) -> bool:
        """A significant sequence or synchronous group against which no caution is known."""
        return self.significant and self.kind in ENSEMBLE_KINDS and self.caution in ("", UNKNOWN)


MEASURES: dict[str, Any] = {
    one.name: one.type for one in fields(Motif) if one.type in (float, bool)
}
PARTS: dict[str, Any] = {
    "members": Members,
    "fields": Fields,
    "activations": Activations,
    "spikes": ExplainedSpikes,
}


def measures_of(motif: Motif) -> dict[str, Any]:
    """A motif's single numbers and marks, as annotations, tables and files give them."""
    own = {name: kind(getattr(motif, name)) for name, kind in MEASURES.items()}
    return own | {"population_event": bool(motif.is_population)}


def stack_measures(motifs: Sequence[Motif]) -> dict[str, np.ndarray]:
    """An array for each measure."""
    rows = list(map(measures_of, motifs))
    return {name: np.array([row[name] for row in rows], kind) for name, kind in MEASURES.items()}


def stack_part(motifs: Sequence[Motif], part: str) -> dict[str, np.ndarray]:
    """The arrays of one of the `PARTS` of every motif, end to end; "count" says how many each."""
    columns = {}
    for name in (one.name for one in fields(PARTS[part])):
        arrays = [getattr(getattr(motif, part), name) for motif in motifs]
        dtype = np.int64 if name in ("unit", "trial", "activation") else np.float64
        columns[name] = np.concatenate([np.empty(0, dtype), *arrays]).astype(dtype)
    return columns | {"count": np.array(list(map(len, arrays)), np.int64)}


@dataclass(frozen=True)
class Scale:
    """One of the time scales that were scanned, and the evidence there."""

    bin_size: float
    motif_length: float
    n_candidates: int
    """Those that passed the test here, whichever scale then described them best."""
    p_value: float
    """The least at this scale, corrected for the whole scan; 1 with no candidate."""
    gain: float
    """The log likelihood, in nats, that this scale's motifs add to the background alone."""


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a result holds."""

    motifs: tuple[Motif, ...]
    """In the order of `KINDS`, then strongest first. After `apply`, some may not be significant."""
    rejected: tuple[Motif, ...]
    parameters: dict[str, Any]
    """The keywords of `detect_motifs` as used (times as Quantities), and `version`."""
    unit_ids: tuple[UnitId, ...]
    bin_size: float
    """At which the recording was binned: the finest, where several scales were scanned."""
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
    scales: tuple[Scale, ...] = ()
    """Finest first; empty where both time scales were given."""
    conditions: tuple[Label | None, ...] | None = None
    """The label of each stretch's trial; None if none were given, or an old file lacks them."""
    trial_ids: tuple[Label, ...] | None = None
    """The source's own number or label of each stretch's trial; None if it has none."""
    groups: tuple[Label | None, ...] | None = None
    """The label of each unit's group; None if none were given, or an old file lacks them."""
    positions: np.ndarray | None = None
    """Units x 2: where each lies in the field of view or on the probe. NaN or None if unknown."""
    name: str = ""
    """The name of the recording's file or the like, without folders; empty if it has none."""
    n_left_out: int = 0
    """The motifs of the whole result that a selection from it lacks."""
    first_format: int = FORMAT_VERSION
    """The format of its time, which saving again keeps. 1 had another search and no kinds; 2
    named the kinds by rules that depended on the window, and had no cautions."""

    @property
    def applied(self) -> bool:
        """Whether the motifs were learned elsewhere and only looked for here."""
        return self.n_folds == 1

    @property
    def duration(self) -> float:
        return float(np.sum(self.stops - self.starts))

    def ids_of_trials(self, trials: np.ndarray) -> list[Label]:
        """The source's own number or label of each of some trials, or else its position."""
        if self.trials is None or self.trial_ids is None:
            return list(trials.tolist())
        id_of = dict(zip(self.trials.tolist(), self.trial_ids, strict=True))
        return [id_of[trial] for trial in trials.tolist()]

    @property
    def time_scales(self) -> list[tuple[float, float]]:
        """Each bin size and motif length at which motifs were sought, finest first."""
        length = self.parameters.get("motif_length")
        if not self.scales and length is not None and not (self.applied and self.motifs):
            return [(self.bin_size, float(length.rescale("s")))]
        return sorted({(one.bin_size, one.motif_length) for one in self.scales or self.motifs})


def trial_conditions(findings: Findings) -> dict[int, Any] | None:
    """The label of each trial that was analysed; None if there are none, or they are not known."""
    if findings.trials is None or findings.conditions is None:
        return None
    return dict(zip(findings.trials.tolist(), findings.conditions, strict=True))


def select_motifs(findings: Findings, selection: Any) -> Findings:
    """`selection` is a position, a list of them, a slice or a mask."""
    n_motifs = len(findings.motifs)
    positions = np.arange(n_motifs)
    chosen = positions[selection] if isinstance(selection, slice) else np.atleast_1d(selection)
    if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "biu"):
        raise TypeError(
            f"Choose motifs by a position, a list of positions or a mask; got {selection!r:.60}."
        )
    if chosen.dtype.kind == "b":
        if chosen.size != n_motifs:
            raise ValueError(f"The mask has {chosen.size} entries. Give {n_motifs}, one a motif.")
        chosen = positions[chosen]
    if np.any((chosen >= n_motifs) | (chosen < -n_motifs)):
        raise ValueError(
            f"The result has {n_motifs} motifs, numbered from 0; got {selection!r:.60}. Print it "
            "to see their numbers."
        )
    chosen = positions[chosen.astype(int)]
    if np.unique(chosen).size < chosen.size:
        raise ValueError(f"{selection!r:.60} names a motif twice. Name each once.")
    return replace(
        findings,
        motifs=tuple(findings.motifs[k] for k in chosen),
        n_left_out=findings.n_left_out + n_motifs - chosen.size,
    )


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """What fits from different random starts agree on.

    Attributes
    ----------
    association, shuffled_association : numpy.ndarray
        Units x units: the mean over the starts of
        :func:`~elephant_scc.evaluation.association_matrix`, for the data and for its shuffle.
    threshold : float
        The shuffled value just after the bend of their sorted curve; 0 if no start found a motif
        in the shuffle.
    associated : numpy.ndarray
        Units x units: whether a pair is above the threshold, both in `association` and in one of
        the `motifs` that at least half of the starts found. Weights under a tenth of their
        motif's largest do not count.
    motifs : numpy.ndarray
        Motifs x units x lags: those of the start that reached the lowest objective.
    recurrence : numpy.ndarray
        For each of them, the share of all starts that found it, at a cosine of 0.9 or more.
    unit_ids : tuple
        The id of each unit; for a matrix, its row.
    seed : int
        The seed that was used.
    """

    association: np.ndarray
    shuffled_association: np.ndarray
    threshold: float
    associated: np.ndarray
    motifs: np.ndarray
    recurrence: np.ndarray
    unit_ids: tuple[UnitId, ...]
    seed: int

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.0%}" for share in self.recurrence)
        return (
            f"<Stability: {self.associated.sum() // 2} associated pairs at a threshold of "
            f"{self.threshold:.3g}; recurrence of the motifs: {shares or 'none found'}>"
        )
