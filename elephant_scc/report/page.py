"""The sections of the report, in the order of reading."""

import os
import platform
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib import metadata
from typing import Any

import numpy as np
import quantities as pq

from ..core.files import atomic_path
from ..core.messages import printable
from ..findings import tables
from ..findings.records import Findings, Motif
from ..findings.result_base import ResultBase
from ..plotting import style
from . import pictures
from .frame import whole_page
from .methods import methods_paragraph

MOST_PICTURED = 60  # Later motifs have tables alone, which keeps the page small.
_MOST_IN_RASTER = 12
_MOST_REJECTED_OPEN = 10
_LIBRARIES = ("elephant", "neo", "quantities", "numpy", "scipy", "numba", "matplotlib")
_CLOSING_SECTIONS = ("Rejected candidates", "Methods", "Parameters", "Versions")


def write_report(result: ResultBase, path: str | os.PathLike[str]) -> None:
    """Write the page under a temporary name, then rename it."""
    findings = result._findings
    with atomic_path(path) as scratch:
        parts = [
            _answer(findings),
            _overview(result),
            *(_motif_section(result, index) for index in range(len(findings.motifs))),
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


def _answer(findings: Findings) -> str:
    titles = [f"Motif {index}" for index in range(len(findings.motifs))] + list(_CLOSING_SECTIONS)
    links = " ".join(f'<a href="#{_anchor(title)}">{title}</a>' for title in titles)
    return "\n".join(
        [
            f"<h1>{escape(tables.headline(findings))}</h1>",
            *(_paragraph(f"Warning: {printable(text)}", "caution") for text in findings.warnings),
            _table(tables.SUMMARY_HEADER, tables.summary_rows(findings)) if findings.motifs else "",
            f"<p>{'<br>'.join(map(escape, tables.summary_notes(findings)))}</p>",
            f"<nav>{links}</nav>",
        ]
    )


def _overview(result: ResultBase) -> str:
    findings = result._findings
    every = list(range(len(findings.motifs)))
    if not every:
        if result._recording is None:
            return ""
        caption = "The start of the data, with units in the order of the input."
        return _section("Raster", _figure(pictures.raster_picture(result, []), caption))
    first = f"the first {_MOST_IN_RASTER}" if len(every) > _MOST_IN_RASTER else "the"
    what = "samples" if findings.is_signal else "spikes"
    raster = _figure(
        pictures.raster_picture(result, every[:_MOST_IN_RASTER]),
        f"Where {first} motifs are most active. Members are in firing order, and a unit in several "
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


def _motif_section(result: ResultBase, index: int) -> str:
    findings = result._findings
    motif = findings.motifs[index]
    swatch = f'<span class="swatch" style="background:{style.colour_of(findings, index)}"></span>'
    picture = (
        f"<figure>{pictures.motif_picture(result, index)}</figure>"
        if index < MOST_PICTURED
        else _paragraph(f"Only the first {MOST_PICTURED} motifs are pictured.", "note")
    )
    members = _table(
        ("unit", "lag", "jitter", "takes part, beyond chance"), _member_rows(findings, motif)
    )
    body = (
        f"{_paragraph(_describe(motif))}{_caution(motif)}{picture}"
        f"<details><summary>Members</summary>{members}</details>"
    )
    return _section(f"Motif {index}", body, swatch + style.name_of(findings, index).capitalize())


def _describe(motif: Motif) -> str:
    population = motif.population_p_value
    return (
        f"{tables.counted(len(motif.members.unit), 'member')} over "
        f"{tables.format_time(tables.span_of(motif))}; {style.evidence_of(motif)}."
        + (f" Against the population's rate, p = {population:.3g}." if population >= 0 else "")
    )


def _caution(motif: Motif) -> str:
    if not motif.significant:
        return _paragraph("Not significant in this data: any activations may be chance.", "caution")
    if motif.population_event:
        text = "The rate that all units share explains this: it is no evidence of an ensemble."
        return _paragraph(text, "caution")
    return ""


def _member_rows(findings: Findings, motif: Motif) -> list[tuple[str, ...]]:
    members = motif.members
    return [
        (
            printable(findings.unit_ids[unit]),
            tables.format_time(lag),
            tables.format_time(jitter) if np.isfinite(jitter) else "n/a",
            f"{100 * share:.0f} %" if np.isfinite(share) else "n/a",
        )
        for unit, lag, jitter, share in zip(
            members.unit, members.lag, members.jitter, members.participation, strict=True
        )
    ]


def _closing_sections(findings: Findings) -> str:
    parameters = [(name, _format_value(value)) for name, value in findings.parameters.items()]
    bodies = (
        _rejected(findings),
        _paragraph("What this run did, to adapt for a paper.", "note")
        + f'<p id="methods-text">{escape(methods_paragraph(findings))}</p>',
        _table(("keyword", "value"), [row for row in parameters if row[0] != "version"]),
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
            tables.format_time(tables.span_of(motif)),
            f"{motif.p_value:.3g}",
            motif.reason,
            tables.format_ids([findings.unit_ids[unit] for unit in motif.members.unit]),
        )
        for index, motif in enumerate(findings.rejected)
    ]
    table = _table(("candidate", "members", "span", "p-value", "reason", "units"), rows)
    if len(rows) <= _MOST_REJECTED_OPEN:
        return table
    reasons = Counter(motif.reason for motif in findings.rejected).most_common()
    counts = _table(("candidates", "reason"), [(count, reason) for reason, count in reasons])
    return f"{counts}<details><summary>Each candidate</summary>{table}</details>"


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
