"""Two simpler stories for a tie: it echoes a stronger one, or the motif is easier to detect there.

A motif's ties are taken from the strongest down. Those taken so far give a model of its rate: the
product of a factor for each one's latency, label or value. A tie is direct if enough of its
evidence is left against that model. A motif that only answers some events is lacking at all other
times, so a lack must show where those events do not drive it.

A state in which all units fire more hides a motif, which then seems to prefer the other state.
Occurrences that are planted in the recording show how well it can be detected at each moment.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr, xlogy

from ...core.recording import Recording
from ...preprocessing.binning import rebin
from ...results.records import Motif
from ...solver.events import make_events
from ...solver.likelihood.occurrences import find_occurrences
from ...solver.likelihood.scope import Scope
from ...solver.likelihood.template import Template, make_filter
from ...solver.thresholds import BURST_GAP
from .clock import Clock, MotifTimes
from .nulls import ObservedTime, Tie, binomial_evidence, block_of

ALIKE = 0.9  # Of events that explain this share of the most, the nearest counts as the strongest.
DRIVEN = 2.0  # Times the mean rate.
_MOST_PROBES = 300_000
_BLOCKS = 40
_ROUNDS = 3  # Of fitting each factor in turn.
_PLANTED = 1000  # The occurrences that are wanted,
_COPIES = (3, 8)  # in at least and at most so many copies of the recording.
_DETECTION_PROBES = 50_000
_PRIOR = 5.0  # Planted occurrences. A part of the time that holds fewer is taken to be as usual.


def against(
    tie: Tie,
    times: np.ndarray,
    probes: np.ndarray,
    rate: np.ndarray,
    told: np.ndarray | None = None,
) -> Tie:
    """The tie with only the evidence that is left against a simpler story.

    That story gives the motif's `rate`, in any unit, at evenly spread `probes`. Both these and
    the activations' `times` are of lag 0. `told` marks those that it covers, if not all.
    """
    cuts, tables = tie.observed.cuts(_BLOCKS), []
    for at, weights in (times, None), (probes, None), (times, told), (probes, rate):
        at = at + tie.lag
        cell = 2 * block_of(tie.observed.position(at), cuts) + (tie.inside(at) ^ tie.row.suppresses)
        weights = tie.observed.holds(at) * (1.0 if weights is None else weights)
        tables.append(np.bincount(cell, weights, 2 * _BLOCKS).reshape(-1, 2))
    counts, spent = tables[:2]
    before, after = (
        binomial_evidence(seen[1], seen.sum() * due[1] / max(due.sum(), 1e-12), seen.sum())
        for seen, due in np.sum(tables, 1).reshape(2, 2, 2)
    )
    if after >= before:
        return tie
    # Activations are not independent. The tie's own test shows how much less they are worth at
    # most, but it saturates; their scatter between blocks shows it too.
    fitted = spent * counts.sum(0) / np.maximum(spent.sum(0), 1)
    chance, size = fitted[:, 1] / np.maximum(fitted.sum(1), 1e-12), counts.sum(1)
    scatter = np.sum((counts[:, 1] - size * chance) ** 2) + 1
    scatter /= np.sum(size * chance * (1 - chance)) + 1
    worth = max(tie.evidence / before, 1 / max(scatter, 1))
    return replace(tie, evidence=min(tie.evidence, after * worth))


def direct_ties(
    ties: Sequence[Tie], own: MotifTimes, alpha: float, rng: np.random.Generator
) -> list[Tie]:
    """Those among one motif's significant ties that are direct, strongest first."""
    if len(ties) < 2:
        return list(ties)
    time, n = ObservedTime(own.possible), own.blurred.size
    # The activations are probes too, so that no stratum that holds one is without any.
    probes = time.probes(int(min(2 * time.total / own.step, _MOST_PROBES)) + 1, rng)
    moments = np.r_[own.blurred, probes]
    strata = {tie: tie.stratum_of(moments) for tie in ties}
    gains = {tie: _gain(strata[tie], n) for tie in ties}
    rate, direct = np.ones(moments.size), list[Tie]()
    while gains:
        ready = [tie for tie in gains if not (direct and tie.row.suppresses)] or list(gains)
        most = max(gains[tie] for tie in ready)
        leaders = [tie for tie in ready if most - gains[tie] <= (1 - ALIKE) * abs(most)]
        tie = min(leaders, key=lambda tie: (_distance(tie), -gains[tie]))
        del gains[tie]
        told = (rate <= DRIVEN * rate.mean()) | (not tie.row.suppresses)
        left = (
            against(tie, own.blurred, moments, rate * told, told[:n]).evidence if direct else np.inf
        )
        # Its choice is paid for already, so this is one test for each tie.
        if ndtr(-np.sqrt(2 * max(left, 0))) > alpha / len(ties):
            continue
        direct.append(tie)
        for one in [strata[one] for one in direct] * _ROUNDS:
            fitted = np.bincount(one, rate)
            rate *= (np.bincount(one[:n], minlength=fitted.size) / np.maximum(fitted, 1e-12))[one]
    return direct


def _gain(strata: np.ndarray, n_activations: int) -> float:
    """The log likelihood that a rate for each stratum adds, less one for each rate (Akaike)."""
    size = np.bincount(strata)
    count, size = np.bincount(strata[:n_activations], minlength=size.size)[1:], size[1:]
    expected = np.maximum(size * count.sum() / max(size.sum(), 1), 1e-12)
    return float(xlogy(count, count / expected).sum() - np.count_nonzero(count))


def _distance(tie: Tie) -> float:
    """Events at fixed delays explain a motif equally well. The nearest before it comes first."""
    if tie.row.window is None:
        return np.inf
    low, high = tie.row.window
    return abs(low + high) / 2 + tie.row.reach * (high < 0)


class Planted(NamedTuple):
    times: np.ndarray
    """Of lag 0, on the common clock."""
    found: np.ndarray


def plant_and_detect(
    motif: Motif, own: MotifTimes, recording: Recording, clock: Clock, rng: np.random.Generator
) -> Planted:
    """Each copy gets about as many as the motif has, clear of its own and of each other."""
    recording, fields, step = rebin(recording, motif.bin_size), motif.fields, motif.bin_size
    middle = (fields.lag.min() + fields.lag.max()) / 2
    lag, width, n = (fields.lag - middle) / step, fields.width / step, own.times.size
    template = Template(fields.unit, lag, width, fields.mass, n / recording.n_bins, 0 * lag)
    half = int(np.ceil(lag.max() + 2 * np.median(width))) + 1
    stretches = np.column_stack([recording.edges[:-1], recording.edges[1:]])
    length, burst_gap = round(motif.motif_length / step), int(BURST_GAP / step + 1e-6)
    parts = []
    for _ in range(int(np.clip(_PLANTED // n, *_COPIES))):
        bins = np.sort(rng.integers(0, recording.n_bins, n))
        times = clock.time_of(recording, bins) - middle
        kept = ObservedTime(own.possible).holds(times) & (np.diff(bins, prepend=-half) > 2 * half)
        kept &= ~_is_near(times, own.times, 2 * half * step)
        counts = recording.counts + _occurrences(motif, template, bins[kept], recording, rng)
        events = make_events(counts, length, burst_gap, recording.is_signal, recording.groups)
        filter_ = make_filter(events, template)
        found = find_occurrences(Scope(events, stretches), filter_, jackknife=False)
        parts.append((times[kept], _is_near(bins[kept], found.time[found.odds > 0], half)))
    return Planted(*map(np.concatenate, zip(*parts, strict=True)))


def _is_near(times: np.ndarray, others: np.ndarray, distance: float) -> np.ndarray:
    return others.searchsorted(times + distance) > others.searchsorted(times - distance)


def _occurrences(
    motif: Motif,
    template: Template,
    bins: np.ndarray,
    recording: Recording,
    rng: np.random.Generator,
) -> sparse.csr_matrix:
    """Units x bins: what occurrences add. Each member gets its `values`, split among its fields:
    as spikes or, in a signal, as about as many events as the fields' mass."""
    totals = np.bincount(motif.members.unit, motif.values.sum(0))
    size = totals[template.unit] / np.bincount(template.unit, template.mass)[template.unit]
    mean = template.mass
    if not recording.is_signal:
        mean, size = mean * size, np.ones(size.size)
    numbers = np.floor(mean + rng.random((bins.size, mean.size))).clip(0).astype(np.int64)
    occurrence, field = np.divmod(np.repeat(np.arange(numbers.size), numbers.ravel()), mean.size)
    columns = np.rint(rng.normal(bins[occurrence] + template.lag[field], template.width[field]))
    cells = template.unit[field], columns.astype(np.int64).clip(0, recording.n_bins - 1)
    return sparse.csr_matrix((size[field], cells), recording.counts.shape, np.float32)


def allow_for_detection(
    tie: Tie, own: MotifTimes, planted: Planted, rng: np.random.Generator
) -> Tie:
    """The tie against the story that the motif is steady, and only found as the planted are."""
    seen = tie.observed.holds(planted.times + tie.lag)
    found, inside = planted.found[seen], tie.inside(planted.times[seen] + tie.lag)
    if not found.any():
        return tie
    there, elsewhere = (
        (found[part].sum() + _PRIOR * found.mean()) / (part.sum() + _PRIOR)
        for part in (inside, ~inside)
    )
    probes = tie.observed.probes(_DETECTION_PROBES, rng)
    rate = np.where(tie.inside(probes), there, elsewhere)
    return against(tie, own.blurred, probes - tie.lag, rate)
