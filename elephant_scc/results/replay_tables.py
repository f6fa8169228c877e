"""A search for replay as tables: for programs, and for people to read."""

import html
from typing import TYPE_CHECKING

import numpy as np

from ..core.messages import one_line, printable
from .phrases import counted, format_p
from .replay_records import ReplayFindings, can_be_replayed
from .tables import html_table, text_table

if TYPE_CHECKING:
    import pandas as pd

HEADER = (
    "motif",
    "kind",
    "tested",
    "pass",
    "forward",
    "reverse",
    "median speed",
    "pass, shuffled",
    "p-value",
)


def event_frame(replay: ReplayFindings) -> "pd.DataFrame":
    """A row for each event and motif."""
    import pandas as pd

    events, fits = replay.events, replay.fits
    event, motif = np.indices(fits.p_value.shape).reshape(2, -1)
    trial = {"trial": events.trial[event]} if (events.trial >= 0).any() else {}
    return pd.DataFrame(
        {
            "event": events.number[event],
            "motif": motif,
            **trial,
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


def headline(replay: ReplayFindings) -> str:
    """The answer in one sentence."""
    p_values = replay.verdicts.p_value[list(map(can_be_replayed, replay.findings.motifs))]
    above = int(np.sum(p_values <= replay.parameters["alpha"]))
    noun = "population burst" if replay.parameters["events"] is None else "event"
    return (
        f"More replay than chance for {above} of {counted(p_values.size, 'sequence')} "
        f"in {counted(replay.events.start.size, noun)}."
    )


def format_number(value: float, form: str) -> str:
    """A dash stands for what was not measured."""
    return form.format(value) if np.isfinite(value) else "-"


def summary_rows(replay: ReplayFindings) -> list[tuple[str, ...]]:
    """The cells under `HEADER`. They are not escaped for HTML."""
    return [
        (
            str(row.motif),
            row.kind,
            f"{row.n_tested:,}",
            format_number(100 * row.share, "{:.1f} %"),
            f"{row.n_forward:,}",
            f"{row.n_reverse:,}",
            format_number(row.median_speed, "{:.2g}x" if row.median_speed < 10 else "{:.0f}x"),
            format_number(100 * row.false_rate, "{:.1f} %"),
            format_p(row.p_value) if row.n_tested else "-",
        )
        for row in motif_frame(replay).itertuples()
    ]


def summary_notes(replay: ReplayFindings) -> list[str]:
    """The sentences that follow the table, warnings apart."""
    given = replay.parameters
    reading = [one_line(given["reading"])] if given.get("reading") else []
    return [
        *reading,
        f"An event is tested if {given['min_members']} or more members fire, and passes at "
        f"p <= {given['alpha']:g} for that motif alone, so some pass by chance.",
        "The last column is for more replay than chance, corrected for the number of motifs.",
        f"Speeds from {given['speeds'][0]:g} to {given['speeds'][1]:g} times the motif's own, both "
        f"ways; up to {given['n_surrogates']:,} shuffles an event, seed {given['seed']}.",
    ]


def _closing_lines(replay: ReplayFindings, with_warnings: bool = True) -> list[str]:
    warnings = [f"Warning: {printable(text)}" for text in replay.warnings]
    return summary_notes(replay) + (warnings if with_warnings else [])


def summary_text(replay: ReplayFindings, with_warnings: bool = True) -> str:
    """The answer, the table and the notes."""
    table = text_table(HEADER, summary_rows(replay), n_left=2)
    return "\n".join([headline(replay), "", table, "", *_closing_lines(replay, with_warnings)])


def summary_html(replay: ReplayFindings) -> str:
    """The same as `summary_text`, as a fragment of a page."""
    table = html_table(HEADER, summary_rows(replay))
    notes = "<br>".join(map(html.escape, _closing_lines(replay)))
    return f"<div><p><b>{html.escape(headline(replay))}</b></p>{table}<p>{notes}</p></div>"
