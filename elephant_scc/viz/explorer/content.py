"""All that the page shows, ready for JSON. Times are positions on the `Timeline`, in seconds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.messages import printable
from ...core.spans import complement, merge, ranges
from ...results import claims, relations, tables
from ...results.phrases import counted, format_time
from ...results.records import UNKNOWN, Motif
from ...results.relations import (
    Relation,
    RelationFindings,
    Tested,
    TestedEvents,
    TestedIntervals,
    TestedSignal,
)
from .. import pages
from ..plots import style
from ..plots.raster import choose_window
from ..plots.spikes import Spikes, Timeline
from .trains import pack, pack_trains

if TYPE_CHECKING:
    from ...result import MotifResult

MOST_TIES = 5  # For each motif, those with the least p-values.
_GREY = "#808080"  # Darker than in print, since a spike is one pixel wide.
_PRECISION = 0.01  # Of amplitudes and of a motif's picture.
_MOST_SAMPLES = 500_000  # Of all signals together, which keeps them within about 2 MB.
_LEVELS = 1000  # To which a signal's range is rounded.
_WIDTH_IN_DURATIONS = 7  # Of the window in which a motif opens.


def page_content(result: MotifResult, data: Any) -> dict[str, Any]:
    """Users' text is left as it is: the scripts never treat it as markup."""
    spikes = Spikes(result, data, compact=True)
    findings, every = spikes.findings, range(len(spikes.findings.motifs))
    trains, notices = pack_trains(spikes)
    found, failure = pages.relations_of(result, data)
    ties = [row for index in every for row in pages.ties_of(found, index)[:MOST_TIES]]
    variables = list(dict.fromkeys(row.variable for row in ties))
    together, notes = pages.ensembles_of(findings) or list(every), tables.summarise(findings).notes
    if found:
        notes += [relations.headline(found), *relations.summary_notes(found)]
    return {
        "name": printable(findings.name),
        "headline": tables.headline(findings),
        "notices": [*notices, *filter(None, [failure])],
        "warnings": [printable(text) for text in findings.warnings],
        "notes": notes,
        "unitNames": [printable(one) for one in findings.unit_ids],
        "noun": spikes.noun,
        "binSize": findings.bin_size,
        "colours": {"ink": style.INK, "grey": _GREY},
        "motifs": [_motif(spikes, index, found, variables) for index in every],
        "together": together,
        "window": _first_window(spikes, together),
        "variables": _variables(variables, spikes.timeline, found.stride) if found else [],
        **_time_axis(spikes),
        **trains,
    }


def _first_window(spikes: Spikes, shown: list[int]) -> list[float]:
    """Where the motifs show best. Where trials lie end to end, a few around that one."""
    window = choose_window(spikes.findings, shown, None, None, None)
    if window.trial is None or not spikes.timeline.own_clocks:
        return [window.start, window.stop]
    start, width = window.start + spikes.timeline.offsets[window.trial], window.stop - window.start
    return [start - 2 * width, start + 3 * width]


def _time_axis(spikes: Spikes) -> dict[str, Any]:
    timeline = spikes.timeline
    analysed = merge(np.column_stack((timeline.starts, timeline.stops)))
    gaps = complement(analysed)[1:-1]
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > spikes.findings.bin_size / 16]
    trials = np.unique(timeline.trials) if spikes.findings.trials is not None else np.empty(0, int)
    trials = trials[np.argsort(timeline.position(trials, timeline.trial_starts[trials]))]
    names = style.trial_names(spikes.findings)
    return {
        "extent": [analysed[0, 0], analysed[-1, 1]],
        "gaps": _pack_spans(gaps),
        "ownClocks": timeline.own_clocks,
        "trials": {
            "name": [names[trial] for trial in trials],
            "offset": timeline.offsets[trials].tolist(),
            "start": timeline.position(trials, timeline.trial_starts[trials]).tolist(),
            "stop": timeline.position(trials, timeline.trial_stops[trials]).tolist(),
        },
    }


def _motif(
    spikes: Spikes, index: int, found: RelationFindings | None, variables: list[Tested]
) -> dict[str, Any]:
    findings, timeline = spikes.findings, spikes.timeline
    motif, ties = findings.motifs[index], pages.ties_of(found, index)
    activations, fields = motif.activations, motif.fields
    position = timeline.of_activations(motif)
    # An occurrence lasts from the first member's firing to the last one's.
    first, last = (fields.lag - fields.width).min(), (fields.lag + fields.width).max()
    start, stop = position + activations.warp * first, position + activations.warp * last
    if timeline.own_clocks:  # The next trial on the axis is not what came next.
        limits = np.array([timeline.trial_starts, timeline.trial_stops]) + timeline.offsets
        start, stop = np.clip((start, stop), *limits[:, activations.trial])
    order, is_shared = np.argsort(start, kind="stable"), found and found.shared_response(index)
    return {
        "name": f"motif {index}",
        "kind": "shared response" if is_shared else claims.label_of(motif),
        "colour": style.colour_of(findings, index),
        "size": f"{counted(len(motif.members.unit), 'unit')}, {len(position):,}\u00d7",
        "facts": [("kind", claims.label_of(motif) or motif.kind), *pages.evidence_of(motif)],
        "claim": f"{pages.claim_of(findings, index, found)} {claims.doubt_of(motif)}".strip(),
        "caution": printable(motif.caution) if claims.has_caution(motif) else "",
        "followsCourse": spikes.follows_course(index),
        "ties": [
            {
                "variable": variables.index(row.variable),
                "preferred": None if row.suppresses else printable(row.preferred),
            }
            for row in ties[:MOST_TIES]
        ],
        "tieNotes": _tie_notes(found, ties) if found else [],
        "members": motif.members.unit.tolist(),
        "memberNotes": [
            ", ".join(f"{name} {value}" for name, value in member.items() if value != UNKNOWN)
            for member in pages.members_of(motif)
        ],
        "width": _opening_width(motif, float(first), float(last), ties[:MOST_TIES]),
        "picture": _picture(motif),
        "length": format_time(len(motif.values) * motif.bin_size),
        "occurrences": {
            "number": pack(order, 1),
            "time": pack(position[order]),
            "amplitude": pack(activations.amplitude[order], _PRECISION),
            **_pack_spans(np.column_stack((start, stop))[order]),
        },
    }


def _opening_width(motif: Motif, first: float, last: float, ties: list[Relation]) -> float:
    """A window around an occurrence that also holds the events which it goes with."""
    latencies = [lag for row in ties if row.window and not row.suppresses for lag in row.window]
    reach = max((abs(latency + (first + last) / 2) for latency in latencies), default=0)
    return max(_WIDTH_IN_DURATIONS * max(last - first, motif.bin_size), 2.5 * float(reach))


def _tie_notes(found: RelationFindings, ties: list[Relation]) -> list[str]:
    clauses = [*map(pages.describe_tie, ties[:MOST_TIES])] or [pages.describe_no_tie(found)]
    more = [f"And {len(ties) - MOST_TIES} more: see result.relate()."] * (len(ties) > MOST_TIES)
    return [f"It {clause}." for clause in clauses] + more


def _picture(motif: Motif) -> dict[str, Any]:
    """Members x lags, from 0 to 1 on a square-root scale."""
    values = np.nan_to_num(motif.values.T).clip(0)
    return pack(np.sqrt(values / (values.max(initial=0) or 1)).ravel(), _PRECISION)


def _variables(variables: list[Tested], timeline: Timeline, stride: float) -> list[dict[str, Any]]:
    most = _MOST_SAMPLES // max(sum(isinstance(one, TestedSignal) for one in variables), 1)
    return [
        {"name": printable(one.name), "type": one.type, **_course(one, timeline, stride, most)}
        for one in variables
    ]


def _course(variable: Tested, timeline: Timeline, stride: float, most: int) -> dict[str, Any]:
    if isinstance(variable, TestedEvents):
        times = _on_axis(np.column_stack([variable.times] * 2), timeline, stride)[0]
        return {"spans": _pack_spans(times)}
    if isinstance(variable, TestedIntervals):
        given = variable.in_trials | (variable.codes == 0)  # The others are the time outside.
        times, rows = _on_axis(variable.spans[given], timeline, stride)
        labels = [printable(variable.labels[code]) for code in variable.codes[given][rows]]
        return {"spans": _pack_spans(times), "labels": labels}
    signal = variable.course
    times, rows = _on_axis(signal.samples, timeline, stride)
    every = max(-(-len(rows) // most), 1)
    values = signal.values[rows[::every]]
    # A line is not drawn across missing samples.
    pauses = np.cumsum(np.r_[0, times[1:, 0] - times[:-1, 1] > np.diff(times)[1:, 0]])
    return {
        "trace": {
            "time": pack(times[::every].mean(axis=1)),
            "part": pack(pauses[::every], 1),
            "columns": [pack(one, (np.ptp(signal.values) or 1) / _LEVELS) for one in values.T],
            "low": float(signal.values.min()),
            "high": float(signal.values.max()),
            "period": signal.period,
            "unit": printable(signal.unit),
        }
    }


def _pack_spans(times: np.ndarray) -> dict[str, Any]:
    return {"start": pack(times[:, 0]), "stop": pack(times[:, 1])}


def _on_axis(spans: np.ndarray, timeline: Timeline, stride: float) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, disjoint spans of the relations' clock as positions, and the row that each is from.

    Where trials lie end to end, spans are cut to the trials.
    """
    if not timeline.own_clocks:
        return spans, np.arange(len(spans))
    trials = np.unique(timeline.trials)
    limits = np.column_stack((timeline.trial_starts, timeline.trial_stops))[trials]
    limits = limits + stride * trials[:, None]
    first = np.searchsorted(spans[:, 1], limits[:, 0])
    last = np.maximum(np.searchsorted(spans[:, 0], limits[:, 1]), first)
    rows, place = ranges(first, last), np.repeat(np.arange(len(trials)), last - first)
    pieces = np.clip(spans[rows], limits[place, :1], limits[place, 1:])
    return pieces + (timeline.offsets[trials] - stride * trials)[place, None], rows
