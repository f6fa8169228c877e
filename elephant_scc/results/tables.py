"""The summary of a result for people to read, as text and as HTML."""

import html
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.messages import one_line, printable
from . import claims
from .phrases import (
    counted,
    format_estimate,
    format_number,
    format_p,
    format_range,
    format_share,
    format_time,
    joined,
)
from .records import ENSEMBLE_KINDS, UNKNOWN, Findings, Motif

_MOST_IDS_SHOWN = 12
_AFTER_A_SCAN = (
    "What to try: check that the units and the duration above are right; search only the time in "
    "which you expect a pattern (t_start, t_stop or intervals); give bin_size and motif_length, "
    "since one scale finds weaker motifs than a scan; or pass min_members=2 to report pairs."
)
_AFTER_ONE_SCALE = (
    "Patterns at another time scale need another bin size and motif length; leave both out to scan."
)


class Summary(NamedTuple):
    """What printing any result shows. Nothing in it is escaped for HTML."""

    headline: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: list[str]
    warnings: Sequence[str] = ()
    n_left: int = 2

    def _closing(self) -> list[str]:
        return [*self.notes, *(f"Warning: {printable(text)}" for text in self.warnings)]

    def text(self) -> str:
        table = ["", text_table(self.header, self.rows, self.n_left), ""] if self.rows else []
        return "\n".join([self.headline, *table, *self._closing()])

    def html(self) -> str:
        """A fragment of a page, for a notebook."""

        def line(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        head, body = line("th", self.header), "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>" if self.rows else ""
        notes = "<br>".join(map(html.escape, self._closing()))
        return f"<div><p><b>{html.escape(self.headline)}</b></p>{table}<p>{notes}</p></div>"


def summarise(findings: Findings) -> Summary:
    """A row for each motif. A column that is empty in every row is left out."""
    rows = [_summary_row(findings, index) for index in range(len(findings.motifs))]
    header = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    cells = [[row[name] for name in header] for row in rows]
    return Summary(headline(findings), header, cells, _notes(findings), findings.warnings)


def count_motifs(motifs: Sequence[Motif]) -> str:
    """The ensembles among some significant motifs, and then the others by kind."""
    ensembles = [motif for motif in motifs if motif.is_ensemble]
    rest = [motif for motif in motifs if not motif.is_ensemble]
    doubted = [one for one in rest if one.kind in ENSEMBLE_KINDS and not one.is_population]
    others = claims.count_kinds(one for one in rest if one not in doubted)
    parts = [claims.describe_kinds({kind: n}) for kind, n in others.items()]
    if doubted:
        parts.insert(0, f"{counted(len(doubted), 'motif')} with a caution")
    if ensembles:
        kinds = claims.describe_kinds(claims.count_kinds(ensembles))
        return joined([f"{counted(len(ensembles), 'ensemble')} ({kinds})", *parts])
    if UNKNOWN in others:  # An old file does not say whether they are ensembles.
        return joined(parts)
    return f"no ensemble, only {joined(parts)}" if parts else "no significant motif"


def describe_outcome(findings: Findings) -> str:
    """What passed, for the middle of a sentence."""
    passed = [motif for motif in findings.motifs if motif.significant]
    if findings.n_left_out and not findings.motifs:
        return "no motif selected"
    if not findings.applied:
        return count_motifs(passed)
    n_own = sum(not motif.is_population for motif in passed)
    tally = f"{n_own} of {counted(len(findings.motifs), 'applied motif')} significant"
    beyond = " beyond the shared rate" if n_own < len(passed) else ""
    return f"{tally}{beyond}: {count_motifs(passed)}" if passed else tally


def headline(findings: Findings) -> str:
    """The answer in one sentence, with the units, spikes and time that were analysed."""
    parts = [counted(len(findings.unit_ids), "unit")]
    if not findings.is_signal:
        parts.append(counted(findings.n_spikes, "spike"))
    if findings.trials is not None:
        parts.append(counted(len(np.unique(findings.trials)), "trial"))
    parts.append(format_time(findings.duration))
    return f"{describe_outcome(findings).capitalize()} in {', '.join(parts)}."


def describe_search(findings: Findings) -> str:
    """What was tried."""
    given, scales = findings.parameters, ""
    if findings.time_scales:
        steps, lengths = map(format_range, zip(*findings.time_scales, strict=True))
        scales = f"Bins of {steps}, motifs of up to {lengths} with "
        if len(findings.scales) > 1:
            n_scales = len(findings.scales)
            scales = f"Scanned {n_scales} time scales: bins of {steps}, windows of {lengths}; "
    n_surrogates = f"{given['n_surrogates']:,} " if given.get("n_surrogates") else ""
    solver = " The paper's solver ran." if given.get("solver") == "paper" else ""
    return (
        f"{scales}{given['min_members']} or more members; {n_surrogates}"
        f"{given['surrogate_method']} surrogates, alpha {given['alpha']:g}, "
        f"seed {given['seed']}.{solver}"
    )


def _summary_row(findings: Findings, index: int) -> dict[str, str]:
    motif = findings.motifs[index]
    step, marks = motif.bin_size, claims.marks_of(motif)
    chosen = bool(findings.scales) or len(findings.time_scales) > 1
    return {
        "motif": f"{index} ({marks})" if marks else str(index),
        "kind": motif.kind,
        "members": str(len(motif.members.unit)),
        "span": format_estimate(motif.span, step),
        "activations": f"{len(motif.activations.time):,}",
        "p-value": format_p(motif.p_value),
        "reliability": format_share(motif.reliability) + "?" * bool(claims.doubt_of(motif)),
        "order": format_number(motif.order_strength, "{:.2f}", ""),
        "shared": format_number(motif.population_share, "{:.2f}", ""),
        "caution": "!" if claims.has_caution(motif) else motif.caution,
        "bin": format_time(step) if chosen else "",
        "period": format_estimate(motif.period, step) if np.isfinite(motif.period) else "",
        "units by lag": format_ids(member_names(findings, motif)),
    }


def member_names(findings: Findings, motif: Motif) -> list[str]:
    """The members' ids, with a question mark on those that seldom come back."""
    return [
        f"{findings.unit_ids[unit]}{'?' if unsure else ''}"
        for unit, unsure in zip(motif.members.unit, claims.unsure_members(motif), strict=True)
    ]


def format_ids(ids: Sequence[object]) -> str:
    """The first few of some ids."""
    shown = ", ".join(printable(one) for one in ids[:_MOST_IDS_SHOWN])
    return f"{shown}, ..." if len(ids) > _MOST_IDS_SHOWN else shown


def _notes(findings: Findings) -> list[str]:
    """The sentences that follow the table, warnings apart."""
    motifs = findings.motifs
    reading = one_line(findings.parameters.get("reading") or "")
    notes = [reading, describe_search(findings), *claims.kind_notes(motifs)]
    if any(np.isfinite(motif.order_strength) for motif in motifs):
        notes.append(
            "order: how well single occurrences keep the motif's order; shared: the part that the "
            "shared rate explains."
        )
    notes += claims.caution_notes(motifs)
    if any(np.isfinite(motif.period) for motif in motifs):
        notes.append("A motif with a period is one cycle of a rhythm, which may be its only cause.")
    if any(claims.unsure_members(motif)[:_MOST_IDS_SHOWN].any() for motif in motifs):
        notes.append("A unit marked ? came back in half of the searches or fewer.")
    if any(map(claims.doubt_of, motifs)):
        notes.append("A reliability marked ? is low: other data may well give other members.")
    if findings.rejected:
        notes.append(f"{counted(len(findings.rejected), 'candidate')} rejected.")
    if findings.n_left_out:
        n_all = len(motifs) + findings.n_left_out
        notes.append(f"This is a selection: {len(motifs)} of {n_all} motifs, numbered anew.")
    elif not motifs and not findings.applied:
        if not findings.rejected:
            notes.append("No group of units stood out enough to be tested.")
        notes.append(_AFTER_A_SCAN if findings.scales else _AFTER_ONE_SCALE)
    return list(filter(None, notes))


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], n_left: int = 1) -> str:
    """Aligned columns: the first `n_left` and the last to the left, the others to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    *widths, _ = [max(map(len, column)) for column in zip(*lines, strict=True)]
    formats = [f"{'<' if place < n_left else '>'}{width}" for place, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, line, [*formats, ""])).rstrip() for line in lines)
