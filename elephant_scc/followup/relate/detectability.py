"""How well a motif can be detected at each moment, from occurrences planted in the recording.

A state in which all units fire more hides a motif, which then seems to prefer the other state.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.recording import Recording
from ...preprocessing.rebinning import rebin
from ...results.records import Motif
from ...solver.events import make_events
from ...solver.likelihood.occurrences import find_occurrences
from ...solver.likelihood.scope import Scope
from ...solver.likelihood.template import Template, make_filter
from ...solver.thresholds import BURST_GAP
from .clock import Clock, MotifTimes
from .echoes import against
from .nulls import ObservedTime, Tie

_PLANTED = 1000  # The occurrences that are wanted,
_COPIES = (3, 8)  # in at least and at most so many copies of the recording.
_PROBES = 50_000
_PRIOR = 5.0  # Planted occurrences. A part of the time that holds fewer is taken to be as usual.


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
    probes = tie.observed.probes(_PROBES, rng)
    rate = np.where(tie.inside(probes), there, elsewhere)
    return against(tie, own.blurred, probes - tie.lag, rate)
