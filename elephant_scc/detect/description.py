"""From templates to what a user reads: values, members, activations, explained spikes, findings."""

import copy
import warnings
from dataclasses import replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from .._version import __version__
from ..core.ranges import expand
from ..core.recording import Recording
from ..preprocessing.fluorescence.decision import treatment_parameters
from ..results.records import Activations, ExplainedSpikes, Fields, Findings, Members, Motif
from ..solver.events import Events
from ..solver.lasso import activation_gram, solve_lasso
from ..solver.likelihood.occurrences import Occurrences
from ..solver.likelihood.placement import Placement
from ..solver.likelihood.template import Filter, Template, make_filter
from ..solver.thresholds import STANDARD_ERRORS, SUPPORT
from .run import Candidate, Run

EQUAL = 0.8  # Of a member's peaks that reach this share of its highest, the first gives its lag.
STANDS_OUT = 5.0  # Standard errors.


def describe(run: Run, candidate: Candidate) -> Motif:
    """A motif with its activations and its values fitted to the counts.

    A rejected candidate has no activation, and the values of its template.
    """
    template, length, recording = candidate.template, run.events.length, run.recording
    origin = _first_lag(template, length)
    if candidate.reason or candidate.placement is None:
        values = _from_origin(make_filter(run.events, template), origin, length)
        return _as_motif(run, recording, candidate, values)
    placement, start = activations_of(run, template, candidate.placement, origin)
    if candidate.weights is not None:
        motif = _as_motif(
            run, recording, candidate, candidate.weights[:, length + origin :][:, :length]
        )
        return with_activations(motif, run, placement, start, placement.found.amplitude)
    if start.size:  # So that the mean amplitude is 1.
        scale = _amplitudes(run.events.weight, placement, template.mass.sum()).mean()
        template = replace(template, mass=scale * template.mass)
    values = _fit_values(run.events, recording, placement, origin, template.mass.sum())
    motif = _as_motif(run, recording, replace(candidate, template=template), values)
    return with_activations(motif, run, placement, start)


def judgement(candidate: Candidate) -> dict[str, Any]:
    """The entries of a `Motif` that its tests decide."""
    return {
        "p_value": candidate.verdict.p_value,
        "statistic": candidate.verdict.statistic,
        "surrogate_statistics": candidate.verdict.surrogate_statistics,
        "population_p_value": candidate.population_p_value,
        "population_share": candidate.population_share,
        "significant": not candidate.reason,
        "population_event": candidate.population_event,
    }


def _as_motif(run: Run, recording: Recording, candidate: Candidate, values: np.ndarray) -> Motif:
    """`values` is members x lags, in the order of the template's members."""
    template, step = candidate.template, recording.bin_size
    lags = template.lag - _first_lag(template, run.events.length)
    peaks, widths = _peaks(template, lags, values)
    order = np.argsort(peaks, kind="stable")
    none, no_index = np.empty(0), np.empty(0, np.int64)
    return Motif(
        values=values[order].T,
        members=Members(
            template.members[order],
            peaks[order] * step,
            np.full(order.size, np.nan),
            widths[order] * step,
            np.broadcast_to(candidate.member_reliability, order.shape)[order],
        ),
        fields=Fields(template.unit, lags * step, template.width * step, template.mass),
        activations=Activations(none, none, none, no_index),
        spikes=ExplainedSpikes(no_index, no_index, none),
        bin_size=step,
        motif_length=len(values.T) * step,
        reliability=candidate.reliability,
        reason=candidate.reason,
        **judgement(candidate),
    )


def _peaks(
    template: Template, lags: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lag at which each member's smoothed values peak within its fields, and the width of its
    field there. One large event outside them must not move it."""
    main, bins = template.main_fields, np.arange(values.shape[1])
    peaks, widths = lags[main].clip(0, bins[-1]), template.width[main]
    blur = max(0.7 * float(np.median(widths)), 0.7)
    inside = np.zeros(values.shape, bool)
    near = np.abs(bins - lags[:, None]) <= SUPPORT * template.width[:, None]
    np.logical_or.at(inside, template.members.searchsorted(template.unit), near)
    values = values * inside
    for member in np.flatnonzero(values.any(1)):
        row = values[member]
        grid = np.arange(4 * bins[-1] + 1) / 4
        occupied = np.flatnonzero(row)
        smooth = np.exp(-0.5 * ((grid[:, None] - occupied) / blur) ** 2) @ row[occupied]
        summits = (smooth >= EQUAL * smooth.max()) & (np.diff(smooth, append=0) <= 0)
        pull = row * np.exp(-0.5 * ((bins - grid[summits.argmax()]) / blur) ** 2)
        peaks[member] = pull @ bins / pull.sum()
        own = np.flatnonzero(template.unit == template.unit[main[member]])
        widths[member] = template.width[own[np.abs(lags[own] - peaks[member]).argmin()]]
    return peaks, widths


def _first_lag(template: Template, length: int) -> int:
    """The template's lag that is reported as 0: where it starts, if the rest then fits."""
    low, high = template.lag.min(), template.lag.max()
    spare = length - 1 - (high - low)
    start = np.rint(max((template.lag - 1.5 * template.width).min(), low - spare / 2))
    return int(min(max(start, np.ceil(high - length + 1)), np.rint(low)))


def activations_of(
    run: Run, template: Template, placement: Placement, origin: int
) -> tuple[Placement, np.ndarray]:
    """The likely occurrences, and the bin of each one's lag 0. One that began before its stretch
    is timed at the stretch's first bin."""
    placement = join_resumed(placement.subset(placement.likely), run.events.bin, run.events.length)
    found = placement.found
    low, high = run.stretches[found.stretch].T
    start = np.rint(found.time + found.mean_warp * origin).astype(np.int64)
    return placement, start.clip(low, high - 1)


def join_resumed(placement: Placement, bins: np.ndarray, length: int) -> Placement:
    """With each occurrence that halts and then goes on counted once.

    It shows as two within one motif `length`: first the motif's early fields, then its late ones.
    The likelier of the two takes over the other's claims.
    """
    template, _, found, claims = placement
    lag, n = bins[claims.event] - found.time[claims.occurrence], found.time.size
    shares = np.bincount(claims.occurrence, claims.share, n)
    centre = np.bincount(claims.occurrence, claims.share * lag, n) / np.maximum(shares, 1e-9)
    resumes = (np.diff(found.time) < length) & (np.diff(found.stretch) == 0)
    error = np.sqrt(1 / np.maximum(shares[1:], 1) + 1 / np.maximum(shares[:-1], 1))
    resumes &= np.diff(centre) > template.spread * STANDARD_ERRORS * error
    whole = np.cumsum(np.append(True, ~resumes))[:n] - 1
    order = np.lexsort((-found.odds, whole))
    likeliest = order[np.diff(whole[order], prepend=-1) > 0]
    claims = claims._replace(occurrence=likeliest[whole[claims.occurrence]])
    return placement._replace(claims=claims).subset(np.isin(np.arange(n), likeliest))


def with_activations(
    motif: Motif,
    run: Run,
    placement: Placement,
    start: np.ndarray,
    amplitude: np.ndarray | None = None,
) -> Motif:
    """The motif with these activations, the spikes they explain and how often members join."""
    events, recording = run.events, run.recording
    stretch = recording.stretch_of(start)
    trial = np.zeros_like(stretch) if recording.trials is None else recording.trials[stretch]
    order = np.lexsort((start, trial))
    if amplitude is None:
        amplitude = _amplitudes(events.weight, placement, motif.fields.mass.sum())
    activations = Activations(
        time=recording.time_of(start)[order],
        amplitude=amplitude[order],
        warp=placement.found.mean_warp[order],
        trial=trial[order],
    )
    member = np.searchsorted(placement.filter.units, motif.members.unit)
    return replace(
        motif,
        members=replace(motif.members, participation=_participation(placement)[member]),
        activations=activations,
        spikes=_explained_spikes(run, placement, np.argsort(order)),
    )


def _amplitudes(weight: np.ndarray, placement: Placement, mass: float) -> np.ndarray:
    """The weight that each occurrence explains, over that of a typical one."""
    claims = placement.claims
    return (
        np.bincount(
            claims.occurrence, claims.share * weight[claims.event], placement.found.time.size
        )
        / mass
    )


def _participation(placement: Placement) -> np.ndarray:
    """For each member, the mean chance that an occurrence holds a spike of the motif's making."""
    filter_, found, claims = placement.filter, placement.found, placement.claims
    if not found.time.size:
        return np.full(filter_.units.size, np.nan)
    cell = claims.occurrence.astype(np.int64) * filter_.units.size + claims.member
    logs = np.log1p(-np.minimum(claims.share, 1 - 1e-7))
    absent = np.exp(np.bincount(cell, logs, found.time.size * filter_.units.size))
    return 1 - absent.reshape(found.time.size, -1).mean(0)


def _explained_spikes(run: Run, placement: Placement, rank: np.ndarray) -> ExplainedSpikes:
    """The spikes in the fields of each occurrence. One in two fields goes to the likelier."""
    claims, units = placement.claims, placement.filter.units
    events, recording = run.events, run.recording
    claim = np.argsort(claims.event - claims.share.astype(np.float64) / 2, kind="stable")
    claim = claim[np.diff(claims.event[claim], prepend=-1) > 0]
    limits = claims.member[claim].searchsorted(np.arange(units.size + 1))
    all_times, all_claims = [], []
    for member, position in enumerate(units):
        own = claim[limits[member] : limits[member + 1]]
        if recording.is_signal:
            all_times.append(recording.time_of(events.bin[claims.event[own]]))
            all_claims.append(own)
            continue
        spikes, sizes = run.spikes_of(claims.event[own])
        first = run.first_spike[events.row_start[position]]
        all_times.append(recording.times_of(position)[spikes - first])
        all_claims.append(np.repeat(own.astype(np.int32), sizes))
    times, claim = np.concatenate(all_times), np.concatenate(all_claims)
    del all_times, all_claims
    order = np.argsort(times, kind="stable")
    order = order[np.argsort(rank[claims.occurrence[claim[order]]], kind="stable")]
    times, claim = times[order], claim[order]
    return ExplainedSpikes(rank[claims.occurrence[claim]], units[claims.member[claim]], times)


def _fit_values(
    events: Events, recording: Recording, placement: Placement, origin: int, mass: float
) -> np.ndarray:
    """Members x lags: the paper's motif step, on the counts above the background.

    A lag is free if it lies in one of the member's fields or stands out by itself. The free
    lags carry no penalty, so that a value is the number of spikes that it claims to be.
    """
    filter_, found = placement.filter, placement.found
    length, amplitude = events.length, _amplitudes(events.weight, placement, mass)
    if not amplitude.size:
        return np.zeros((filter_.units.size, length))
    counts, background = (
        recording.counts.data,
        events.background_at(filter_.units, found.time[:, None]),
    )
    rows = [slice(*events.row_start[unit : unit + 2]) for unit in filter_.units]
    weight, total, squares = np.transpose(
        [(events.weight[row].sum(), *_moments(counts[row].astype(np.float64))) for row in rows]
    )
    rate = background * total / weight
    sums = [
        sum_aligned(events.bin[row], counts[row], found, amplitude, origin, length) for row in rows
    ]
    excess = np.array(sums) - (amplitude @ rate)[:, None]
    noise = np.sqrt(amplitude**2 @ rate * squares / total)[:, None]
    cross = excess * ((_from_origin(filter_, origin, length) > 0) | (excess > STANDS_OUT * noise))
    gram = activation_gram(np.zeros_like(found.time), found.time, amplitude, 1, length)
    return solve_lasso(gram, cross, 0.0)


def sum_aligned(
    bins: np.ndarray,
    counts: np.ndarray,
    found: Occurrences,
    amplitude: np.ndarray,
    origin: int,
    length: int,
) -> np.ndarray:
    """One unit's counts at the lags from `origin`, warp undone, summed with the amplitudes."""
    edges = found.time + found.mean_warp * np.array([[origin - 0.5], [origin + length - 0.5]])
    first, end = bins.searchsorted(np.ceil(edges).astype(bins.dtype))
    event, own = expand(first, end - first), np.repeat(np.arange(first.size), end - first)
    lag = np.rint((bins[event] - found.time[own]) / found.mean_warp[own]).astype(int) - origin
    return np.bincount(lag.clip(0, length - 1), counts[event] * amplitude[own], length)


def _moments(counts: np.ndarray) -> tuple[float, float]:
    return counts.sum(), (counts * counts).sum()


def _from_origin(filter_: Filter, origin: int, length: int) -> np.ndarray:
    """Members x lags: a filter's unwarped heights, from the lag that is reported as 0."""
    padded = np.pad(filter_.height[filter_.warps.size // 2, :, ::-1], ((0, 0), (length, length)))
    return padded[:, length + filter_.reach + origin :][:, :length].astype(np.float64)


def conclude(
    recording: Recording,
    motifs: list[Motif],
    rejected: list[Motif],
    parameters: dict[str, Any],
    n_folds: int,
    notes: list[str],
) -> Findings:
    """Give the warnings to the caller of the public function, and collect the findings."""
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=5)
    counts = recording.counts
    return Findings(
        motifs=tuple(motifs),
        rejected=tuple(rejected),
        parameters=_as_used(parameters, recording),
        unit_ids=recording.unit_ids,
        bin_size=recording.bin_size,
        starts=recording.starts,
        stops=recording.stops,
        trials=recording.trials,
        conditions=recording.condition_labels,
        trial_ids=recording.trial_ids,
        groups=recording.group_labels,
        positions=recording.positions,
        n_spikes=int(counts.nnz if recording.is_signal else counts.data.sum(dtype=np.int64)),
        is_signal=recording.is_signal,
        n_folds=n_folds,
        warnings=tuple(notes),
    )


def _as_used(parameters: dict[str, Any], recording: Recording) -> dict[str, Any]:
    """A copy that the caller cannot change."""
    used = {**parameters, **treatment_parameters(recording), "version": __version__}
    if recording.reading:
        used["reading"] = recording.reading
    epoch = used["intervals"]
    if isinstance(epoch, neo.Epoch):
        starts, durations = (part.rescale("s").magnitude for part in (epoch.times, epoch.durations))
        used["intervals"] = np.column_stack((starts, starts + durations)) * pq.s
    return copy.deepcopy(used)
