"""The summary of a result for people to read, as text and as HTML."""

import html
from collections.abc import Sequence

import numpy as np

from ..core.messages import printable
from .records import Findings, Motif

SUMMARY_HEADER = ("motif", "members", "span", "activations", "p-value", "units in firing order")
_MOST_IDS_SHOWN = 12
_POPULATION_NOTE = (
    "A population event is explained by the rate that all units share: it is no evidence of "
    "an ensemble."
)


def counted(number: int, noun: str) -> str:
    """'1 motif', '2 motifs'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_time(seconds: float) -> str:
    """A duration in the unit that suits it."""
    if abs(seconds) < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if abs(seconds) < 100 else f"{seconds:,.0f} s"


def span_of(motif: Motif) -> float:
    """The seconds from the first member's firing to the last one's."""
    return float(np.ptp(motif.members.lag)) if len(motif.members.lag) else 0.0


def marks_of(motif: Motif) -> str:
    """What a reader must know before taking a motif for an ensemble; empty if nothing."""
    marks = {"not significant": not motif.significant, "population event": motif.population_event}
    return ", ".join(mark for mark, applies in marks.items() if applies)


def headline(findings: Findings) -> str:
    """The answer in one sentence."""
    passed = [motif for motif in findings.motifs if motif.significant]
    n_events = sum(bool(motif.population_event) for motif in passed)
    n_motifs = len(passed) - n_events
    if findings.applied:
        answer = f"{n_motifs} of {counted(len(findings.motifs), 'applied motif')} significant"
    else:
        answer = counted(n_motifs, "significant motif") if n_motifs else "No significant motif"
    events = f" and {counted(n_events, 'population event')}" if n_events else ""
    return f"{answer}{events} in {describe_data(findings)}."


def describe_data(findings: Findings) -> str:
    """The units, spikes and time that were analysed."""
    parts = [counted(len(findings.unit_ids), "unit")]
    if not findings.is_signal:
        parts.append(counted(findings.n_spikes, "spike"))
    if findings.trials is not None:
        parts.append(counted(len(np.unique(findings.trials)), "trial"))
    parts.append(format_time(float(np.sum(findings.stops - findings.starts))))
    return ", ".join(parts)


def describe_search(findings: Findings) -> str:
    """What was tried."""
    given = findings.parameters
    length = format_time(float(given["motif_length"].rescale("s")))
    n_surrogates = f"{given['n_surrogates']:,} " if given.get("n_surrogates") else ""
    return (
        f"Bins of {format_time(findings.bin_size)}, motifs of up to {length} with "
        f"{given['min_members']} or more members; {n_surrogates}{given['surrogate_method']} "
        f"surrogates, alpha {given['alpha']:g}, seed {given['seed']}."
    )


def summary_rows(findings: Findings) -> list[tuple[str, ...]]:
    """The cells under `SUMMARY_HEADER`, one row a motif. They are not escaped for HTML."""
    return [
        (
            f"{index} ({marks_of(motif)})" if marks_of(motif) else str(index),
            str(len(motif.members.unit)),
            format_time(span_of(motif)),
            f"{len(motif.activations.time):,}",
            f"{motif.p_value:.3g}",
            format_ids([findings.unit_ids[unit] for unit in motif.members.unit]),
        )
        for index, motif in enumerate(findings.motifs)
    ]


def format_ids(ids: Sequence[object]) -> str:
    """The first few of some ids."""
    shown = ", ".join(printable(one) for one in ids[:_MOST_IDS_SHOWN])
    return f"{shown}, ..." if len(ids) > _MOST_IDS_SHOWN else shown


def summary_notes(findings: Findings) -> list[str]:
    """The sentences that follow the table, warnings apart."""
    notes = [describe_search(findings)]
    if any(motif.population_event for motif in findings.motifs):
        notes.append(_POPULATION_NOTE)
    if findings.rejected:
        notes.append(f"{counted(len(findings.rejected), 'candidate')} rejected.")
    if not findings.motifs and not findings.applied:
        if not findings.rejected:
            notes.append("No group of units stood out enough to be tested.")
        notes.append("Patterns at another time scale need another bin size and motif length.")
    return notes


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns: the first and the last to the left, the others to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    first, *widths, _ = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([start.ljust(first), *map(str.rjust, middle, widths), end]).rstrip()
        for start, *middle, end in lines
    )


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A table in which every cell is escaped."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def _closing_lines(findings: Findings, with_warnings: bool = True) -> list[str]:
    warnings = [f"Warning: {printable(text)}" for text in findings.warnings]
    return summary_notes(findings) + (warnings if with_warnings else [])


def summary_text(findings: Findings, with_warnings: bool = True) -> str:
    """The answer, the table and the notes."""
    table = ["", text_table(SUMMARY_HEADER, summary_rows(findings)), ""] if findings.motifs else []
    return "\n".join([headline(findings), *table, *_closing_lines(findings, with_warnings)])


def summary_html(findings: Findings) -> str:
    """The same as `summary_text`, as a fragment of a page."""
    table = html_table(SUMMARY_HEADER, summary_rows(findings)) if findings.motifs else ""
    notes = "<br>".join(html.escape(line) for line in _closing_lines(findings))
    return f"<div><p><b>{html.escape(headline(findings))}</b></p>{table}<p>{notes}</p></div>"
