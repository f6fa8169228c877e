"""All that the page shows, ready for JSON. Times are positions on the `Timeline`, in seconds.

It holds all spikes or samples, unless they are too many for one file.
"""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.messages import printable
from ...core.ranges import expand
from ...core.spans import complement, merge
from ...results import relations, tables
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
from ..plots.spikes import Spikes, Timeline, Train, relative_strength

if TYPE_CHECKING:
    from ...result import MotifResult

MOST_TIES = 5  # For each motif, those with the least p-values.
_GREY = "#808080"  # Darker than in print, since a spike is one pixel wide.
_PRECISION = 0.01  # Of amplitudes and of a motif's picture.
_MOST_SAMPLES = 500_000  # Of all signals together, which keeps them within about 2 MB.
_LEVELS = 1000  # To which a signal's range is rounded.
_WIDTH_IN_DURATIONS = 7  # Of the window in which a motif opens.
# A spike takes up to 4 bytes, so these keep the page under 50 MB.
MOST_SPIKES = 10_000_000
MOST_EXPLAINED = 2_000_000
TIME_STEP = 1e-5  # Seconds: finer than the samples of any probe.
_SHADES = 63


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
    trials = timeline.used if spikes.findings.trials is not None else np.empty(0, int)
    trials = trials[np.argsort(timeline.limits(trials)[0])]
    names = style.trial_names(spikes.findings)
    return {
        "extent": [analysed[0, 0], analysed[-1, 1]],
        "gaps": _pack_spans(gaps),
        "ownClocks": timeline.own_clocks,
        "trials": {
            "name": [names[trial] for trial in trials],
            "offset": timeline.offsets[trials].tolist(),
            "start": timeline.limits(trials)[0].tolist(),
            "stop": timeline.limits(trials)[1].tolist(),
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
        start, stop = np.clip((start, stop), *timeline.limits(activations.trial))
    order = np.argsort(start, kind="stable")
    return {
        **pages.facts_of(findings, index, found),
        "name": f"motif {index}",
        "size": f"{counted(len(motif.members.unit), 'unit')}, {len(position):,}\u00d7",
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
    trials = timeline.used
    limits = np.column_stack((timeline.trial_starts, timeline.trial_stops))[trials]
    limits = limits + stride * trials[:, None]
    first = np.searchsorted(spans[:, 1], limits[:, 0])
    last = np.maximum(np.searchsorted(spans[:, 0], limits[:, 1]), first)
    rows, place = expand(first, last - first), np.repeat(np.arange(len(trials)), last - first)
    pieces = np.clip(spans[rows], limits[place, :1], limits[place, 1:])
    return pieces + (timeline.offsets[trials] - stride * trials)[place, None], rows


def pack(values: np.ndarray, step: float = TIME_STEP) -> dict[str, Any]:
    """Finite values as compact text, which `static/data.js` reads back.

    They are rounded to multiples of `step`, so a value is the same in every array that holds it.
    Differences between neighbours are stored, modulo the range so that none is negative. Their
    lowest bytes come first, then their second bytes, and so on, which compresses well.
    """
    levels = np.rint(np.asarray(values, dtype=np.float64) / step).astype("<i8")
    origin = int(levels.min()) if len(levels) else 0
    levels -= origin
    modulus = int(levels.max(initial=0)) + 1
    differences = (np.diff(levels, prepend=0) % modulus).astype("<i8", copy=False)
    n_bytes = -(-modulus.bit_length() // 8)
    planes = differences.view(np.uint8).reshape(-1, 8)[:, :n_bytes].T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    compressed = compressor.compress(planes.tobytes()) + compressor.flush()
    return {
        "packed": base64.b64encode(compressed).decode(),
        "length": len(values),
        "origin": origin,
        "step": float(step),
        "modulus": modulus,
    }


def pack_trains(spikes: Spikes) -> tuple[dict[str, Any], list[str]]:
    """The trains of the units and of each motif's members, and notes on what they leave out."""
    findings, sampled = spikes.findings, spikes.is_sampled
    units = [spikes.of_unit(unit) for unit in range(len(findings.unit_ids))]
    if sampled and not findings.is_signal:
        units = [_as_counts(train) for train in units]
    explained = [train for k in range(len(findings.motifs)) for train in spikes.coloured(k)]
    if sampled:
        members = [unit for motif in findings.motifs for unit in motif.members.unit]
        explained = list(map(_shaded_like, explained, (units[unit] for unit in members)))
    rng = np.random.default_rng(findings.parameters.get("seed") or 0)
    shown_units = thin(units, MOST_SPIKES, rng)
    shown_explained = thin(explained, MOST_EXPLAINED, rng)
    content: dict[str, Any] = {
        "sampled": sampled,
        "units": _pack_all(shown_units, units, sampled),
        "explained": _pack_all(shown_explained, explained, sampled),
    }
    return content, _notes(spikes, content["units"]["shares"], content["explained"]["shares"])


def thin(trains: Sequence[Train], most: int, rng: np.random.Generator) -> list[Train]:
    """At most `most` entries in all, by cutting the longest trains to one length.

    The strongest entries stay, and among equals (as all spikes are) a random choice.
    """
    lengths = np.sort([len(train.position) for train in trains])
    if lengths.sum() <= most:
        return list(trains)
    # The length that each of the remaining trains may have if all shorter ones stay whole.
    allowed = (most - (np.cumsum(lengths) - lengths)) // np.arange(len(lengths), 0, -1)
    limit = allowed[np.argmax(lengths > allowed)]

    def cut(train: Train) -> Train:
        priority = train.strength + 1e-6 * rng.random(len(train.strength))
        kept = np.sort(np.argpartition(-priority, limit)[:limit])
        return Train(train.position[kept], train.strength[kept])

    return [cut(train) if len(train.position) > limit else train for train in trains]


def _as_counts(train: Train) -> Train:
    """One entry an occupied bin, scaled as the samples of a signal are."""
    position, counts = np.unique(train.position, return_counts=True)
    return Train(position, relative_strength(counts))


def _shaded_like(explained: Train, unit: Train) -> Train:
    position = np.unique(explained.position)
    known = len(unit.position) > 0
    return Train(position, np.interp(position, *unit) if known else np.ones(len(position)))


def _pack_all(shown: Sequence[Train], whole: Sequence[Train], sampled: bool) -> dict[str, Any]:
    lengths = [len(train.position) for train in shown]
    content = {
        "lengths": lengths,
        "shares": [
            length / len(train.position) if len(train.position) else 1
            for length, train in zip(lengths, whole, strict=True)
        ],
        "time": pack(np.concatenate([[], *(train.position for train in shown)])),
    }
    if sampled:
        strength = np.concatenate([[], *(train.strength for train in shown)])
        content["strength"] = pack(strength, 1 / _SHADES)
    return content


def _notes(spikes: Spikes, units: list[float], explained: list[float]) -> list[str]:
    what, which, notes = spikes.noun, "the largest" if spikes.is_sampled else "a random", []
    if spikes.recording is None:
        notes.append(
            f"Only explained {what} are shown, since a saved result holds no recording. To see "
            "all, pass the analysed data: result.explore(path, data=...)."
        )
    if thinned := [share for share in units if share < 1]:
        shares = dict.fromkeys(f"{int(100 * share)}" for share in (min(thinned), max(thinned)))
        notes.append(
            f"The {what} of {counted(len(thinned), 'unit')} are thinned to keep this page small: "
            f"it shows {which} {' to '.join(shares)} % of them. The analysis used all."
        )
    if min(explained, default=1) < 1:
        notes.append(f"Explained {what} are thinned, so some are grey or missing.")
    elif thinned and explained:
        notes[-1] += f" Explained {what} are all shown."
    return notes
