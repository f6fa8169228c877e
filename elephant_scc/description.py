"""From a template to what a user reads: values, members, activations and explained spikes."""

from dataclasses import replace

import numpy as np

from .discovery import Candidate, Run
from .findings import Activations, ExplainedSpikes, Fields, Members, Motif
from .recording import Recording
from .solver.events import LEVELS_PER_NAT, Events, expand
from .solver.lasso import activation_gram, solve_lasso
from .solver.occurrences import Claims, Occurrences, find_claims, find_occurrences
from .solver.template import Filter, Template, make_filter

MIN_ODDS = -0.2  # An occurrence about as likely as not is reported: that is best for F1.


def describe(run: Run, recording: Recording, candidate: Candidate, events: Events) -> Motif:
    """A motif with its activations in `events`, which hold what other motifs leave."""
    template = candidate.template
    origin = first_lag(template, events.length)
    placed = Placement(run, template, origin, events)
    motif = outline(run, recording, candidate)
    order = np.searchsorted(placed.filter.units, motif.members.unit)
    return replace(
        with_activations(motif, recording, placed),
        values=_fit_values(run.events, recording, placed)[:, order],
    )


def outline(run: Run, recording: Recording, candidate: Candidate) -> Motif:
    """A motif as its template gives it, with no activation."""
    template, length, step = candidate.template, run.events.length, recording.bin_size
    origin = first_lag(template, length)
    lags = (template.lag - origin).clip(0, length - 1) * step
    main = template.main_fields()
    order = np.argsort(lags[main], kind="stable")
    main = main[order]
    filter_ = make_filter(run.events, template)
    none, no_index = np.empty(0), np.empty(0, np.int64)
    return Motif(
        values=_from_origin(filter_, origin, length).T[:, order].astype(np.float64),
        members=Members(
            template.unit[main], lags[main], np.full(main.size, np.nan), template.width[main] * step
        ),
        fields=Fields(template.unit, lags, template.width * step, template.mass),
        activations=Activations(none, none, none, no_index),
        spikes=ExplainedSpikes(no_index, no_index, none),
        **judgement(candidate, run.options.alpha),
    )


def judgement(candidate: Candidate, alpha: float) -> dict:
    """The entries of a `Motif` that its tests decide."""
    return {
        **candidate.verdict._asdict(),
        "population_p_value": candidate.population_p_value,
        "significant": not candidate.reason,
        "population_event": bool(candidate.population_p_value > alpha),
        "reason": candidate.reason,
    }


def first_lag(template: Template, length: int) -> int:
    """The template's lag that is reported as 0: where it starts, if the rest then fits."""
    low, high = template.lag.min(), template.lag.max()
    start = (template.lag - 1.5 * template.width).min()
    spare = length - 1 - (high - low)
    return int(
        min(max(np.rint(max(start, low - spare / 2)), np.ceil(high - length + 1)), np.rint(low))
    )


class Placement:
    """A template's activations: those of its occurrences that are likely and lie in one stretch."""

    def __init__(self, run: Run, template: Template, origin: int, events: Events) -> None:
        self.events, self.origin = events, origin
        self.filter = make_filter(events, template, run.options.max_warp)
        found = find_occurrences(events, self.filter, run.stretches)[0]
        low, high = run.stretches[found.stretch].T
        start = np.maximum(np.rint(found.time + found.mean_warp * origin).astype(np.int64), low)
        inside = (found.time + found.mean_warp * template.lag.min() >= low - 1) & (
            start + found.mean_warp * (template.lag.max() - origin) <= high - 0.5
        )
        keep = inside & (found.odds > MIN_ODDS)
        self.found: Occurrences = found.subset(keep)
        self.start: np.ndarray = start[keep]
        self.claims: Claims = find_claims(events, self.filter, run.stretches, self.found)
        explained = self.claims.share * events.weight[self.claims.event]
        self.amplitude = (
            np.bincount(self.claims.occurrence, explained, keep.sum()) / template.mass.sum()
        )

    def background(self) -> np.ndarray:
        """Activations x members: the background rate there, in weight a bin."""
        events, time = self.events, self.found.time
        level = events.rate_level[self.filter.units][:, time >> events.segment_shift]
        return np.exp((level + events.gain_level[time]).T / LEVELS_PER_NAT)


def with_activations(motif: Motif, recording: Recording, placed: Placement) -> Motif:
    order = np.argsort(placed.start, kind="stable")
    start = placed.start[order]
    trials = (
        np.zeros(recording.starts.size, np.int64) if recording.trials is None else recording.trials
    )
    activations = Activations(
        time=recording.time_of(start),
        amplitude=placed.amplitude[order],
        warp=placed.found.mean_warp[order],
        trial=trials[recording.stretch_of(start)],
    )
    participation = _participation(placed)[np.searchsorted(placed.filter.units, motif.members.unit)]
    return replace(
        motif,
        members=replace(motif.members, participation=participation),
        activations=activations,
        spikes=_explained_spikes(recording, placed, np.argsort(order)),
    )


def _participation(placed: Placement) -> np.ndarray:
    """The share of activations in which a member's fields hold a spike that chance would not."""
    if not placed.start.size:
        return np.full(placed.filter.units.size, np.nan)
    silent = np.ones((placed.start.size, placed.filter.units.size))
    silent[placed.claims.occurrence, placed.claims.member] = 0
    extent = np.count_nonzero(placed.filter.height, axis=2)[placed.found.warp]
    by_chance = np.exp(-placed.background() * extent)
    return (1 - silent.sum(0) / np.maximum(by_chance.sum(0), 1e-12)).clip(0, 1)


def _explained_spikes(recording: Recording, placed: Placement, rank: np.ndarray) -> ExplainedSpikes:
    """The spikes in the fields of each activation. One in two fields goes to the likelier."""
    claims, parts = placed.claims, []
    order = np.lexsort((-claims.share, claims.event))
    best = order[np.diff(claims.event[order], prepend=-1) > 0]
    for member, unit in enumerate(placed.filter.units):
        mine = best[claims.member[best] == member]
        columns, times = recording.spikes_of(unit)
        claimed = placed.events.bin[claims.event[mine]]
        first = np.searchsorted(columns, claimed)
        count = np.searchsorted(columns, claimed, side="right") - first
        activation = np.repeat(rank[claims.occurrence[mine]], count)
        parts.append((activation, np.full(activation.size, unit), times[expand(first, count)]))
    activation, units, times = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.lexsort((times, activation))
    return ExplainedSpikes(activation[order], units[order], times[order])


def _from_origin(filter_: Filter, origin: int, length: int) -> np.ndarray:
    """Members x lags: the unwarped heights, from lag 0 as it is reported."""
    padded = np.pad(filter_.height[filter_.warps.size // 2], ((0, 0), (length, length)))
    return padded[:, length + filter_.reach + origin :][:, :length]


def _fit_values(raw: Events, recording: Recording, placed: Placement) -> np.ndarray:
    """Lags x members: non-negative least squares of the counts above the background, in the fields."""
    events, filter_, claims, length = placed.events, placed.filter, placed.claims, raw.length
    amplitude, event = placed.amplitude, claims.event
    left_by_others = events.weight[event] / np.maximum(raw.weight[event], 1e-12)
    counts = recording.counts.data[event] * np.where(raw.weight[event] > 0, left_by_others, 1)
    warp = filter_.warps[placed.found.warp[claims.occurrence]]
    lag = np.rint((events.bin[event] - placed.found.time[claims.occurrence]) / warp) - placed.origin
    inside = (lag >= 0) & (lag < length)
    cell = (claims.member * length + lag.astype(np.int64))[inside]
    cross = np.bincount(
        cell, (counts * amplitude[claims.occurrence])[inside], filter_.units.size * length
    )
    rows = [slice(*raw.row_start[unit : unit + 2]) for unit in filter_.units]
    per_weight = [
        recording.counts.data[row].sum() / max(raw.weight[row].sum(), 1e-12) for row in rows
    ]
    cross = cross.reshape(-1, length) - (amplitude @ placed.background() * per_weight)[:, None]
    time = placed.found.time
    gram = activation_gram(np.zeros(time.size, np.int64), time, amplitude, 1, length)
    return solve_lasso(gram, cross, 0.0).T
