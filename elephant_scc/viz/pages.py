"""What the report and the explorer share: their sentences, and the filling of templates."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..core.messages import one_line, printable
from ..results import claims, relations
from ..results.phrases import counted, format_estimate, format_p, format_share, format_time, joined
from ..results.records import UNKNOWN, Findings, Motif
from ..results.relations import Relation, RelationFindings
from .plots.style import colour_of, preferred_of

if TYPE_CHECKING:
    from ..result import MotifResult

_TIES_IN_SENTENCE = 2
_ONE_LINE = re.compile(r"\bp = [\d.]*\d(?:e-\d+)?|\d[\d.,]* (?:m?s|x)\b")


def ensembles_of(findings: Findings) -> list[int]:
    """The positions of the ensembles, the best first."""
    return [index for index, motif in enumerate(findings.motifs) if motif.is_ensemble]


def relations_of(result: MotifResult, data: Any = None) -> tuple[RelationFindings | None, str]:
    """The relations, if there is anything to relate the motifs to; and why they failed, if so."""
    has_variables = any(
        one is not None for one in (result.source, data, result.findings.conditions)
    )
    if not (result.findings.motifs and (has_variables or result.last_relations)):
        return None, ""
    from ..followup.relate.pipeline import known_relations

    try:
        return known_relations(result, data=data), ""
    except Exception as error:  # The source may have moved, say; the page is still wanted.
        return None, f"Ties to events and behaviour were not tested: {one_line(error)}"


def ties_of(found: RelationFindings | None, index: int) -> list[Relation]:
    """A motif's direct ties, the surest first. Its other ties only follow from these."""
    ties = [row for row in found.ties if row.motif == index and row.direct] if found else []
    return sorted(ties, key=lambda row: row.p_value)


def describe_tie(row: Relation) -> str:
    """'goes with arm (left: 5 x the usual rate, p = 0.001)'."""
    return (
        f"{'is suppressed by' if row.suppresses else 'goes with'} {printable(row.variable.name)} "
        f"({preferred_of(row)}: {relations.describe_effect(row)} the "
        f"usual rate, p = {format_p(row.p_value)})"
    )


def describe_no_tie(found: RelationFindings) -> str:
    """What a motif without a tie was tested against."""
    if len(found.variables) == 1:
        return f"has no significant tie to {printable(found.variables[0].name)}"
    return f"has no significant tie to any of the {len(found.variables):,} variables tested"


def sentence_of(findings: Findings, index: int, found: RelationFindings | None) -> str:
    """What a motif is, how sure that is, and what it goes with."""
    motif, ties = findings.motifs[index], ties_of(found, index)
    noun = claims.describe_kinds(claims.count_kinds([motif])).removeprefix("1 ") or "pattern"
    sure = f"p = {format_p(motif.p_value)}"
    if np.isfinite(motif.reliability):
        low = "only " if claims.doubt_of(motif) else ""
        sure += f", reliability {low}{format_share(motif.reliability)}"
    clauses = [f"occurs {counted(len(motif.activations.time), 'time')}"]
    clauses += map(describe_tie, ties[:_TIES_IN_SENTENCE])
    if found and not ties:
        clauses.append(describe_no_tie(found))
    span = format_estimate(motif.span, motif.bin_size)
    shared = found and found.shared_response(index)
    if shared:
        noun = "shared response"
        clauses.append(f"is explained by the drive of {printable(shared.variable.name)} alone")
    return (
        f"This {noun} of {counted(len(motif.members.unit), 'unit')} over {span} ({sure}) "
        f"{joined(clauses)}."
    )


def facts_of(findings: Findings, index: int, found: RelationFindings | None) -> dict[str, Any]:
    """What both pages say of a motif."""
    motif, shared = findings.motifs[index], found and found.shared_response(index)
    claim = relations.describe_shared_response(shared) if shared else claims.claim_of(motif)
    return {
        "label": claims.label_of(motif),
        "colour": colour_of(findings, index),
        "is_shared_response": bool(shared),
        "claim": f"{claim} {claims.doubt_of(motif)}".strip(),
        "caution": printable(motif.caution) if claims.has_caution(motif) else "",
        "evidence": _evidence(motif),
    }


def _evidence(motif: Motif) -> list[tuple[str, str]]:
    """The name and value of each measure that is known."""
    facts = [("p-value", format_p(motif.p_value)), ("reliability", format_share(motif.reliability))]
    facts.append(("span", format_estimate(motif.span, motif.bin_size)))
    nulls = {"the shared rate": motif.population_p_value, "no fixed order": motif.order_p_value}
    facts += [(f"against {null}", f"p = {format_p(p)}") for null, p in nulls.items() if p >= 0]
    shares = {"order strength": motif.order_strength, "population share": motif.population_share}
    facts += [(name, f"{share:.2f}") for name, share in shares.items() if share >= 0]
    if np.isfinite(motif.period):
        facts.append(("period", format_estimate(motif.period, motif.bin_size)))
    facts += [("bin", format_time(motif.bin_size)), ("window", format_time(motif.motif_length))]
    if not claims.has_caution(motif):
        facts.append(("caution", "not checked" if motif.caution == UNKNOWN else "none"))
    return facts


def members_of(motif: Motif) -> list[dict[str, str]]:
    """For each member, its measures by name."""
    members = motif.members
    return [
        {
            "lag": format_estimate(lag, motif.bin_size),
            "jitter": format_estimate(jitter, motif.bin_size),
            "participation": f"{100 * share:.0f} %" if np.isfinite(share) else UNKNOWN,
            "reliability": format_share(reliability),
        }
        for lag, jitter, share, reliability in zip(
            members.lag, members.jitter, members.participation, members.reliability, strict=True
        )
    ]


def _unbroken(text: str) -> Markup:
    """Text in which no line ends within a p-value, or between a number and its unit."""
    return Markup(_ONE_LINE.sub(r'<span class="one-line">\g<0></span>', str(escape(text))))


_ENVIRONMENT = Environment(
    loader=PackageLoader("elephant_scc", "viz"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters["unbroken"] = _unbroken
_ENVIRONMENT.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def render(template: str, **values: Any) -> str:
    """`template` is a path within this package."""
    return _ENVIRONMENT.get_template(template).render(values).lstrip()
