"""The events, conditions and signals that motifs are tied to, on the page's time axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.messages import one_line, printable
from ...core.spans import ranges
from ...followup.relate.known import known_relations
from ...io.read.variables.given import source_of
from ...results import relation_tables
from ...results.phrases import format_p
from ...results.relation_records import (
    Relation,
    RelationFindings,
    Tested,
    TestedEvents,
    TestedIntervals,
    TestedSignal,
)
from ..plots.timeline import Timeline
from .arrays import pack

if TYPE_CHECKING:
    from ...result import MotifResult

MOST_TIES = 5  # For each motif, those with the least p-values.
_MOST_SAMPLES = 500_000  # Of all signals together, which keeps them within about 2 MB.
_LEVELS = 1000  # To which a signal's range is rounded.


def find_ties(result: MotifResult, data: Any) -> tuple[RelationFindings | None, list[str]]:
    """The relations, if there are any, or else a notice if they could not be tested."""
    if not result.findings.motifs:
        return None, []
    try:
        if data is not None and result.source is None and result.last_relations is None:
            result = type(result)(result.findings, source=source_of(data))
        return known_relations(result), []
    except Exception as error:  # The source may have moved, say; the page is still wanted.
        return None, [f"Ties to events and behaviour were not tested: {one_line(error)}"]


def add_ties(
    content: dict[str, Any], found: RelationFindings, timeline: Timeline, step: float
) -> None:
    """Give each motif of the page its ties, and the page the variables that these name."""
    ties, shown = sorted(found.ties, key=lambda row: row.p_value), []
    for index, motif in enumerate(content["motifs"]):
        own = [row for row in ties if row.motif == index]
        shown += own[:MOST_TIES]
        motif["tiesNote"] = _note(len(own))
    variables = list(dict.fromkeys(row.variable for row in shown))
    for row in shown:
        content["motifs"][row.motif]["ties"].append(
            {
                "variable": variables.index(row.variable),
                "preferred": printable(row.preferred),
                "text": _describe(row),
            }
        )
    n_signals = sum(isinstance(variable, TestedSignal) for variable in variables)
    content["variables"] = [
        {
            "name": printable(variable.name),
            "type": variable.type,
            **_course(variable, timeline, found.stride, step, _MOST_SAMPLES // max(n_signals, 1)),
        }
        for variable in variables
    ]
    content["notes"] += [relation_tables.headline(found), *relation_tables.summary_notes(found)]


def _note(n_ties: int) -> str:
    if n_ties > MOST_TIES:
        return f"And {n_ties - MOST_TIES} more: see result.relate()."
    return "" if n_ties else "Nothing that was tested."


def _describe(row: Relation) -> str:
    return (
        f"{printable(row.variable.name)}: {relation_tables.describe_preferred(row)}\n"
        f"{relation_tables.describe_effect(row)} the usual rate, p = {format_p(row.p_value)}"
    )


def _course(
    variable: Tested, timeline: Timeline, stride: float, step: float, most: int
) -> dict[str, Any]:
    if isinstance(variable, TestedEvents):
        times = _on_axis(np.column_stack([variable.times] * 2), timeline, stride)[0]
        return {"spans": _pack_spans(times, step)}
    if isinstance(variable, TestedIntervals):
        given = variable.in_trials | (variable.codes == 0)  # The others are the time outside.
        times, rows = _on_axis(variable.spans[given], timeline, stride)
        labels = [printable(variable.labels[code]) for code in variable.codes[given][rows]]
        return {"spans": _pack_spans(times, step), "labels": labels}
    signal = variable.course
    times, rows = _on_axis(signal.samples, timeline, stride)
    every = max(-(-len(rows) // most), 1)
    values = signal.values[rows[::every]]
    # A line is not drawn across missing samples.
    pauses = np.cumsum(np.r_[0, times[1:, 0] - times[:-1, 1] > np.diff(times)[1:, 0]])
    return {
        "trace": {
            "time": pack(times[::every].mean(axis=1), step),
            "part": pack(pauses[::every], 1),
            "columns": [pack(one, (np.ptp(signal.values) or 1) / _LEVELS) for one in values.T],
            "low": float(signal.values.min()),
            "high": float(signal.values.max()),
            "period": signal.period,
            "unit": printable(signal.unit),
        }
    }


def _pack_spans(times: np.ndarray, step: float) -> dict[str, Any]:
    return {"start": pack(times[:, 0], step), "stop": pack(times[:, 1], step)}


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
