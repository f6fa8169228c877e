"""All that the page shows, ready for JSON. Times are positions on the `Timeline`, in seconds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import spans
from ...core.messages import printable
from ...results import claims, tables
from ...results.phrases import counted, format_estimate, format_p, format_share, format_time
from ...results.records import UNKNOWN, Motif
from ..plots import style
from ..plots.spikes import Spikes
from ..plots.window import choose_window
from .arrays import pack
from .ties import add_ties, find_ties
from .trains import pack_trains, time_step

if TYPE_CHECKING:
    from ...result import MotifResult

_GREY = "#808080"  # Darker than in print, since a spike is one pixel wide.
_PRECISION = 0.01  # Of amplitudes and of a motif's picture.


def page_content(result: MotifResult, data: Any) -> dict[str, Any]:
    """Users' text is left as it is: the scripts never treat it as markup."""
    spikes = Spikes(result, data, compact=True)
    findings, step = spikes.findings, time_step(spikes)
    trains, notices = pack_trains(spikes)
    relations, failure = find_ties(result, data)
    every = range(len(findings.motifs))
    ensembles = [index for index in every if claims.is_ensemble(findings.motifs[index])]
    together = ensembles or list(every)
    content = {
        "headline": tables.headline(findings),
        "notices": notices + failure,
        "warnings": [printable(text) for text in findings.warnings],
        "notes": tables.summary_notes(findings),
        "unitNames": [printable(one) for one in findings.unit_ids],
        "binSize": findings.bin_size,
        "colours": {"ink": style.INK, "grey": _GREY},
        "motifs": [_motif(spikes, index, step) for index in every],
        "together": together,
        "window": _first_window(spikes, together),
        "variables": [],
        **_time_axis(spikes, step),
        **trains,
    }
    if relations is not None:
        add_ties(content, relations, spikes.timeline, step)
    return content


def _first_window(spikes: Spikes, shown: list[int]) -> list[float]:
    """Where the motifs are most active. If that is within one trial, a few trials around it."""
    window, timeline = choose_window(spikes.findings, shown, None, None, None), spikes.timeline
    if window.trial is None:
        return [window.start, window.stop]
    start, width = window.start + timeline.offsets[window.trial], window.stop - window.start
    return [start - 2 * width, start + 3 * width]


def _time_axis(spikes: Spikes, step: float) -> dict[str, Any]:
    timeline = spikes.timeline
    analysed = spans.merge(np.column_stack((timeline.starts, timeline.stops)))
    gaps = spans.complement(analysed)[1:-1]
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > step]
    trials = np.unique(timeline.trials) if spikes.findings.trials is not None else np.empty(0, int)
    trials = trials[np.argsort(timeline.position(trials, timeline.trial_starts[trials]))]
    return {
        "extent": [analysed[0, 0], analysed[-1, 1]],
        "gaps": {"start": pack(gaps[:, 0], step), "stop": pack(gaps[:, 1], step)},
        "ownClocks": timeline.own_clocks,
        "trials": {
            "number": trials.tolist(),
            "offset": timeline.offsets[trials].tolist(),
            "start": timeline.position(trials, timeline.trial_starts[trials]).tolist(),
            "stop": timeline.position(trials, timeline.trial_stops[trials]).tolist(),
        },
    }


def _motif(spikes: Spikes, index: int, step: float) -> dict[str, Any]:
    findings, timeline = spikes.findings, spikes.timeline
    motif = findings.motifs[index]
    found, fields = motif.activations, motif.fields
    position = timeline.of_activations(motif)
    # An occurrence lasts from the first member's firing to the last one's.
    first, last = (fields.lag - fields.width).min(), (fields.lag + fields.width).max()
    start, stop = position + found.warp * first, position + found.warp * last
    if timeline.own_clocks:  # The next trial on the axis is not what came next.
        limits = timeline.trial_starts[found.trial], timeline.trial_stops[found.trial]
        start, stop = np.clip((start, stop), *(timeline.position(found.trial, x) for x in limits))
    order = np.argsort(start, kind="stable")
    return {
        "name": f"motif {index}",
        "kind": claims.label_of(motif),
        "colour": style.colour_of(findings, index),
        "size": f"{counted(len(motif.members.unit), 'unit')}, {len(found.time):,}\u00d7",
        "facts": _facts(motif),
        "claim": claims.claim_of(motif),
        "cautions": _cautions(motif),
        "ties": [],
        "members": motif.members.unit.tolist(),
        "memberNotes": [_member_note(motif, row) for row in range(len(motif.members.unit))],
        "duration": max(float(last - first), motif.bin_size),
        "picture": _picture(motif),
        "length": format_time(len(motif.values) * motif.bin_size),
        "occurrences": {
            "time": pack(position[order], step),
            "start": pack(start[order], step),
            "stop": pack(stop[order], step),
            "amplitude": pack(found.amplitude[order], _PRECISION),
        },
    }


def _facts(motif: Motif) -> list[tuple[str, str]]:
    facts = [
        ("kind", claims.label_of(motif) or motif.kind),
        ("p-value", format_p(motif.p_value)),
        ("reliability", format_share(motif.reliability)),
        ("span", format_estimate(tables.span_of(motif), motif.bin_size)),
    ]
    shares = {"order strength": motif.order_strength, "population share": motif.population_share}
    facts += [(name, f"{share:.2f}") for name, share in shares.items() if np.isfinite(share)]
    if np.isfinite(motif.period):
        facts.append(("period", format_estimate(motif.period, motif.bin_size)))
    if motif.caution == UNKNOWN:
        facts.append(("caution", "not checked"))
    elif not _cautions(motif):
        facts.append(("caution", "none"))
    return facts


def _cautions(motif: Motif) -> list[str]:
    caution = printable(motif.caution) if claims.has_caution(motif) else ""
    return list(filter(None, (caution, claims.doubt_of(motif))))


def _member_note(motif: Motif, row: int) -> str:
    members = motif.members
    parts = [f"lag {format_estimate(members.lag[row], motif.bin_size)}"]
    if np.isfinite(share := members.participation[row]):
        parts.append(f"takes part in {100 * share:.0f} %")
    if np.isfinite(members.reliability[row]):
        parts.append(f"reliability {format_share(members.reliability[row])}")
    return ", ".join(parts)


def _picture(motif: Motif) -> dict[str, Any]:
    """Members x lags, from 0 to 1 on a square-root scale."""
    values = np.nan_to_num(motif.values.T).clip(0)
    return pack(np.sqrt(values / (values.max(initial=0) or 1)).ravel(), _PRECISION)
