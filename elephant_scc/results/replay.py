"""What a search for replay found: as plain arrays, as tables and in words.

Times are in seconds, on the recording's clock.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.messages import one_line
from .phrases import counted, format_number, format_p
from .records import UNKNOWN, Findings, Motif
from .tables import Summary

if TYPE_CHECKING:
    import pandas as pd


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


def event_frame(replay: ReplayFindings) -> "pd.DataFrame":
    """A row for each event and motif."""
    import pandas as pd

    events, fits = replay.events, replay.fits
    event, motif = np.indices(fits.p_value.shape).reshape(2, -1)
    ids, trials = replay.parameters.get("trial_ids", {}), events.trial[event]
    trial = {"trial": trials, "trial_id": [ids.get(str(one), one) for one in trials.tolist()]}
    return pd.DataFrame(
        {
            "event": events.number[event],
            "motif": motif,
            **(trial if (trials >= 0).any() else {}),
            "start_s": events.start[event],
            "stop_s": events.stop[event],
            "direction": fits.direction.ravel(),
            "speed": fits.speed.ravel(),
            "score": fits.score.ravel(),
            "p_value": fits.p_value.ravel(),
            "significant": replay.passed.ravel(),
            "n_fired": fits.n_fired.ravel(),
        },
        copy=True,
    )


def motif_frame(replay: ReplayFindings) -> "pd.DataFrame":
    """A row for each motif."""
    import pandas as pd

    passed, fits = replay.passed, replay.fits
    speeds = [own[chosen] for own, chosen in zip(fits.speed.T, passed.T, strict=True)]
    return pd.DataFrame(
        {
            "motif": np.arange(passed.shape[1]),
            "kind": [motif.kind for motif in replay.findings.motifs],
            "n_tested": replay.tested.sum(0),
            "n_significant": passed.sum(0),
            "share": shares(replay),
            "n_forward": (passed & (fits.direction > 0)).sum(0),
            "n_reverse": (passed & (fits.direction < 0)).sum(0),
            "median_speed": [np.median(own) if own.size else np.nan for own in speeds],
            "false_rate": replay.verdicts.false_rate,
            "p_value": replay.verdicts.p_value,
            "significant": replay.verdicts.p_value <= replay.parameters["alpha"],
        },
        copy=True,
    )


def shares(replay: ReplayFindings) -> np.ndarray:
    """For each motif, the share of the tested events that pass; NaN if none was tested."""
    n_tested = replay.tested.sum(0)
    return replay.passed.sum(0) / np.where(n_tested, n_tested, np.nan)


def summarise(replay: ReplayFindings) -> Summary:
    given = replay.parameters
    p_values = replay.verdicts.p_value[list(map(can_be_replayed, replay.findings.motifs))]
    noun = "population burst" if given["events"] is None else "event"
    headline = (
        f"More replay than chance for {np.sum(p_values <= given['alpha'])} of "
        f"{counted(p_values.size, 'sequence')} in {counted(replay.events.start.size, noun)}."
    )
    rows = list(map(_summary_row, motif_frame(replay).itertuples()))
    notes = [
        *([one_line(given["reading"])] if given.get("reading") else []),
        f"An event is tested if {given['min_members']} or more members fire, and passes at "
        f"p <= {given['alpha']:g} for that motif alone, so some pass by chance.",
        "The last column is for more replay than chance, corrected for the number of motifs.",
        f"Speeds from {given['speeds'][0]:g} to {given['speeds'][1]:g} times the motif's own, both "
        f"ways; up to {given['n_surrogates']:,} shuffles an event, seed {given['seed']}.",
    ]
    cells = [list(row.values()) for row in rows]
    return Summary(headline, list(rows[0]), cells, notes, replay.warnings)


def _summary_row(row: Any) -> dict[str, str]:
    speed = row.median_speed
    return {
        "motif": str(row.motif),
        "kind": row.kind,
        "tested": f"{row.n_tested:,}",
        "pass": format_number(100 * row.share, "{:.1f} %"),
        "forward": f"{row.n_forward:,}",
        "reverse": f"{row.n_reverse:,}",
        "median speed": format_number(speed, "{:.2g}x" if speed < 10 else "{:.0f}x"),
        "pass, shuffled": format_number(100 * row.false_rate, "{:.1f} %"),
        "p-value": format_p(row.p_value) if row.n_tested else "-",
    }
