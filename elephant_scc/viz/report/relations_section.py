"""The section of the report on what the motifs go with."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from ...core.messages import one_line
from ...followup.relate.known import known_relations
from ...results import relation_tables
from ...results.relation_records import RelationFindings
from ...results.tables import html_table
from ..plots.relation_panels import choose_rows, plot_relations, size_for
from . import pictures

if TYPE_CHECKING:
    from ...result import MotifResult

_METHOD = (
    "Each motif's activations were counted in windows of latency around each event, under sets of "
    "each condition's labels, and in windows of each signal's values. The best count was compared "
    "with surrogates that keep the slow course and the bursts of both sides: activations were "
    "shifted circularly within up to 20 blocks of the time analysed, with each block's linear "
    "trend removed, or labels were shuffled among neighbouring trials. A p-value is Chernoff's "
    "bound over all combinations of the blocks' surrogates, corrected for the windows or sets "
    "(Bonferroni) and for all motifs and variables (Holm)."
)


def relations_body(result: MotifResult) -> str:
    """Empty if there is nothing to relate the motifs to."""
    try:
        found = known_relations(result) if result.findings.motifs else None
    except Exception as error:  # The source may have moved, say; the page is still wanted.
        return f'<p class="caution">Not tested: {escape(one_line(error))}</p>'
    if found is None:
        return ""
    rows = [row[:-1] for row in relation_tables.summary_rows(found, found.ties)]
    table = f'<div class="table">{html_table(relation_tables.HEADER[:-1], rows)}</div>'
    return "\n".join(
        [
            f"<p><b>{escape(relation_tables.headline(found))}</b></p>",
            table + _picture(found) if rows else "",
            f"<p>{'<br>'.join(map(escape, relation_tables.summary_notes(found)))}</p>",
            f'<p class="note">{escape(_METHOD)}</p>',
        ]
    )


def _picture(found: RelationFindings) -> str:
    rows = choose_rows(found)
    width, height = size_for(len(rows))
    figure = pictures.blank_figure(height)
    figure.set_figwidth(width)
    plot_relations(found, rows, figure)
    image = pictures.embed(figure, "The strongest ties")
    return (
        f'<figure><div style="max-width:{10 * width:.0f}%">{image}</div><figcaption>The strongest '
        "ties, each motif's best first. Grey marks the latencies at which an event's effect is "
        "measured, and a bar's line is one standard error.</figcaption></figure>"
    )
