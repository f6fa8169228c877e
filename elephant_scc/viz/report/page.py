"""The sections of the report, in the order of reading."""

from __future__ import annotations

import os
import platform
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np
import quantities as pq

from ...core.files import atomic_path
from ...core.messages import printable
from ...results import claims, tables
from ...results.phrases import counted, format_estimate, format_p, format_share, format_time
from ...results.records import UNKNOWN, Findings, Motif
from ..plots import style
from . import pictures
from .cautions import caution_part
from .frame import whole_page
from .methods import methods_paragraph
from .relations_section import relations_body
from .traces import traces_body

if TYPE_CHECKING:
    from ...result import MotifResult

MOST_PICTURED = 60  # Later motifs have tables alone, which keeps the page small.
_MOST_IN_RASTER = 12
_MOST_REJECTED_OPEN = 10
_LIBRARIES = ("elephant", "neo", "quantities", "numpy", "scipy", "numba", "matplotlib")
_RELATIONS = "Relations"
_SCALES = "Time scales"
_CLOSING_SECTIONS = ("Rejected candidates", "Methods", "Parameters", "Versions")


def write_report(result: MotifResult, path: str | os.PathLike[str]) -> None:
    """Write the page under a temporary name, then rename it."""
    findings = result.findings
    with atomic_path(path) as scratch:
        relations = relations_body(result)
        parts = [
            _answer(findings, bool(relations)),
            _overview(result),
            (traces := traces_body(result)) and _section("Traces and events", traces),
            relations and _section(_RELATIONS, relations),
            *(_motif_section(result, index) for index in range(len(findings.motifs))),
            _scales(findings),
            _closing_sections(findings),
        ]
        page = whole_page(tables.headline(findings), "\n".join(parts))
        scratch.write_text(page, encoding="utf-8", errors="backslashreplace")


def _anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def _section(title: str, body: str, heading: str = "") -> str:
    return f'<section id="{_anchor(title)}"><h2>{heading or title}</h2>\n{body}</section>'


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if kind else f"<p>{escape(text)}</p>"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return f'<div class="table">{tables.html_table(header, rows)}</div>'


def _figure(image: str, caption: str) -> str:
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _answer(findings: Findings, has_relations: bool) -> str:
    titles = [_RELATIONS] * has_relations
    titles += [f"Motif {index}" for index in range(len(findings.motifs))]
    titles += [_SCALES] * bool(findings.scales) + list(_CLOSING_SECTIONS)
    links = " ".join(f'<a href="#{_anchor(title)}">{title}</a>' for title in titles)
    return "\n".join(
        [
            f"<h1>{escape(tables.headline(findings))}</h1>",
            *(_paragraph(f"Warning: {printable(text)}", "caution") for text in findings.warnings),
            _table(*tables.summary_table(findings)) if findings.motifs else "",
            f"<p>{'<br>'.join(map(escape, tables.summary_notes(findings)))}</p>",
            f"<nav>{links}</nav>",
        ]
    )


def _overview(result: MotifResult) -> str:
    findings = result.findings
    every = list(range(len(findings.motifs)))
    if not every:
        if result.recording is None:
            return ""
        caption = "The start of the data, with units in the order of the input."
        return _section("Raster", _figure(pictures.raster_picture(result, []), caption))
    first = f"the first {_MOST_IN_RASTER}" if len(every) > _MOST_IN_RASTER else "the"
    what = "samples" if findings.is_signal else "spikes"
    raster = _figure(
        pictures.raster_picture(result, every[:_MOST_IN_RASTER]),
        f"Where {first} motifs are most active. Members are sorted by lag, and a unit in several "
        f"motifs has a row in each. The {what} that an activation explains have its colour.",
    )
    activations = _figure(
        pictures.activations_picture(result, every[:MOST_PICTURED]),
        "Activations over the whole recording; height is amplitude."
        if findings.trials is None
        else "Activations in each trial.",
    )
    guide = _paragraph(
        "Each motif below is shown three ways: its members against lag; their activity around "
        "the activations, with a row for each activation in every member's band; and its test. "
        "Aligning on activations makes even chance look orderly, so the evidence is the test.",
        "note",
    )
    return _section("Overview", raster + activations + guide)


def _motif_section(result: MotifResult, index: int) -> str:
    findings = result.findings
    motif = findings.motifs[index]
    swatch = f'<span class="swatch" style="background:{style.colour_of(findings, index)}"></span>'
    picture = (
        f"<figure>{pictures.motif_picture(result, index)}</figure>"
        if index < MOST_PICTURED
        else _paragraph(f"Only the first {MOST_PICTURED} motifs are pictured.", "note")
    )
    members = _table(
        ("unit", "lag", "jitter", "takes part, beyond chance", "reliability"),
        _member_rows(findings, motif),
    )
    body = (
        f"{_claim(motif)}{caution_part(result, index, index < MOST_PICTURED)}"
        f"{_paragraph(_evidence(motif))}{picture}"
        f"<details><summary>Members</summary>{members}</details>"
    )
    return _section(f"Motif {index}", body, swatch + style.name_of(findings, index).capitalize())


def _claim(motif: Motif) -> str:
    claim = _paragraph(claims.claim_of(motif), "claim" if claims.is_ensemble(motif) else "caution")
    return claim + (_paragraph(doubt, "caution") if (doubt := claims.doubt_of(motif)) else "")


def _evidence(motif: Motif) -> str:
    span = format_estimate(tables.span_of(motif), motif.bin_size)
    sentences = [
        f"{counted(len(motif.members.unit), 'member')} over {span}; {style.evidence_of(motif)}."
    ]
    nulls = {"the shared rate": motif.population_p_value, "no fixed order": motif.order_p_value}
    sentences += [f"Against {null}, p = {format_p(p)}." for null, p in nulls.items() if p >= 0]
    measures = {"Order strength": motif.order_strength, "Population share": motif.population_share}
    sentences += [f"{name} {value:.2f}." for name, value in measures.items() if value >= 0]
    sentences += [
        f"Reliability {format_share(motif.reliability)}.",
        f"Bins of {format_time(motif.bin_size)}, window of {format_time(motif.motif_length)}.",
    ]
    return " ".join(sentences)


def _member_rows(findings: Findings, motif: Motif) -> list[tuple[str, ...]]:
    members = motif.members
    return [
        (
            printable(findings.unit_ids[unit]),
            format_estimate(members.lag[row], motif.bin_size),
            format_estimate(members.jitter[row], motif.bin_size),
            f"{100 * share:.0f} %" if np.isfinite(share := members.participation[row]) else UNKNOWN,
            format_share(members.reliability[row]),
        )
        for row, unit in enumerate(members.unit)
    ]


def _scales(findings: Findings) -> str:
    if not findings.scales:
        return ""
    own = np.array([(one.bin_size, one.motif_length) for one in findings.motifs]).reshape(-1, 2)
    rows = []
    for scale in findings.scales:
        # A motif's length may be that of its scale, rounded up to whole bins.
        here = np.isclose(own[:, 0], scale.bin_size)
        here &= np.abs(own[:, 1] - scale.motif_length) < 0.999 * scale.bin_size
        rows.append(
            (
                format_time(scale.bin_size),
                format_time(scale.motif_length),
                scale.n_candidates,
                format_p(scale.p_value),
                f"{float(f'{scale.gain:.2g}'):,.0f}",
                ", ".join(map(str, np.flatnonzero(here))) or "none",
            )
        )
    header = ("bin", "window", "candidates that passed", "least p-value", "gain (nats)", "motifs")
    guide = _paragraph(
        "P-values are corrected for the whole scan. The gain is the log likelihood that a scale's "
        "motifs add to the background. A pattern can pass at several scales, and is reported at "
        "the one that describes it best.",
        "note",
    )
    return _section(_SCALES, _table(header, rows) + guide)


def _closing_sections(findings: Findings) -> str:
    bodies = (
        _rejected(findings),
        _paragraph("What this run did, to adapt for a paper.", "note")
        + f'<p id="methods-text">{escape(methods_paragraph(findings))}</p>',
        _table(("keyword", "value"), _parameter_rows(findings)),
        _versions(findings),
    )
    return "\n".join(map(_section, _CLOSING_SECTIONS, bodies))


def _rejected(findings: Findings) -> str:
    if not findings.rejected:
        return _paragraph("None.")
    rows = [
        (
            index,
            len(motif.members.unit),
            format_estimate(tables.span_of(motif), motif.bin_size),
            format_time(motif.bin_size),
            format_p(motif.p_value),
            motif.reason,
            tables.format_ids([findings.unit_ids[unit] for unit in motif.members.unit]),
        )
        for index, motif in enumerate(findings.rejected)
    ]
    table = _table(("candidate", "members", "span", "bin", "p-value", "reason", "units"), rows)
    if len(rows) <= _MOST_REJECTED_OPEN:
        return table
    reasons = Counter(motif.reason for motif in findings.rejected).most_common()
    counts = _table(("candidates", "reason"), [(count, reason) for reason, count in reasons])
    return f"{counts}<details><summary>Each candidate</summary>{table}</details>"


def _parameter_rows(findings: Findings) -> list[tuple[str, str]]:
    """The keywords. What else the parameters hold has a place of its own on the page."""
    scanned = ("bin_size", "motif_length") if findings.scales else ()
    return [
        (name, "chosen by the scan" if name in scanned and value is None else _format_value(value))
        for name, value in findings.parameters.items()
        if name not in ("version", "reading", "decays")
    ]


def _format_value(value: Any) -> str:
    if isinstance(value, pq.Quantity) and value.ndim:
        numbers = np.array2string(value.magnitude, threshold=200, separator=", ")
        return f"{' '.join(numbers.split())} {value.dimensionality.string}"
    return printable(value)


def _versions(findings: Findings) -> str:
    rows = [("Python", platform.python_version())]
    rows += [(name, metadata.version(name)) for name in _LIBRARIES]
    ran = f"The analysis ran on elephant_scc {findings.parameters['version']}."
    return _paragraph(f"{ran} This page was written with:") + _table(("software", "version"), rows)
