"""Surrogate p-values of fixed templates, on blocks that played no part in making them."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.jit import kernel
from ..core.workers import Workers
from ..solver.events import Events
from ..solver.likelihood.lanes import add_evidence
from ..solver.likelihood.peaks import list_peaks
from ..solver.likelihood.template import Filter, Template, make_filter
from ..solver.listing import skip_to
from .sample import observed_sample
from .surrogates import Null

MAX_GROUPS = 64  # Blocks are pooled into at most this many groups.
FIRST_VERSIONS, VERSIONS, MAX_VERSIONS = 4, 20, 2000  # Of each group, the observed one included.
HINGE = 1.0  # Nats below the threshold from which a peak counts in full.
AMPLE = 8.0  # Spikes an occurrence. A template with more is also met at down to half strength.
RARE = 5.0  # Blocks expected to hold an occurrence. With fewer, one may hold all the evidence.
PLAIN = 6.0  # Standard deviations above the first surrogates, from which no more are drawn.


class Verdict(NamedTuple):
    p_value: float
    statistic: float
    surrogate_statistics: np.ndarray
    excess: float
    """Of the statistic, over the mean of the redrawn versions alone."""


class Test(NamedTuple):
    """What the tests of one run share."""

    events: Events
    n_surrogates: int
    level: float
    """The p-value that a template must reach here, before any correction for other tests."""
    workers: Workers


def judge(
    test: Test,
    templates: list[Template],
    blocks: np.ndarray,
    null: Null,
    rng: np.random.Generator,
    matters: np.ndarray | bool = True,
) -> list[Verdict]:
    """Each template's p-value, corrected for the others.

    Every group of blocks is redrawn a few times, and a surrogate takes one version of each
    group at random, the observed one among them. Under the null a group's versions are
    exchangeable, so the test stays exact while thousands of surrogates cost little. Only a
    template that is still in doubt gets more versions; one that is rare by its own rate, enough
    for one group alone to reach the level, unless its own p-value no longer `matters`.
    """
    if not templates:
        return []
    filters = [_sensitive_filter(test.events, template) for template in templates]
    rate, n = np.array([one.rate for one in templates]), len(templates)
    rare = np.minimum(rate * np.diff(blocks).sum(), len(blocks)) < RARE
    many = int(np.clip(5 / test.level, 16 * VERSIONS, MAX_VERSIONS))
    totals, excess, unsure = np.empty((1 + test.n_surrogates, n)), np.empty(n), np.ones(n, bool)
    quick = ~rare & (len(blocks) >= PLAIN**2 / 2)  # So few versions allow z up to sqrt(3 * blocks).
    rare &= matters
    alone = rare & (many * test.level >= n)  # Among more templates, one group is never enough.
    stages = [(FIRST_VERSIONS, quick), (VERSIONS, True), (many // 8, rare), (many, alone)]
    for n_versions, wanted in stages:
        if (chosen := np.flatnonzero(unsure & wanted)).size:
            own = _surrogate_totals(
                test, [filters[k] for k in chosen], blocks, null, n_versions, rng
            )
            totals[:, chosen], p_value = own, (own >= own[0]).mean(0)
            excess[chosen] = (own[0] - own[1:].mean(0)) * n_versions / (n_versions - 1)
            hopeless = max(4 / max(n_versions, VERSIONS), 4 * test.level)
            clear = p_value <= test.level / 10
            if n_versions == FIRST_VERSIONS:
                clear &= own[0] - own.mean(0) > PLAIN * own.std(0)
            unsure[chosen] = ~clear & (p_value <= hopeless)
    columns = corrected_p_values(totals).tolist(), totals[0].tolist(), totals[1:].T, excess.tolist()
    return list(map(Verdict._make, zip(*columns, strict=True)))


def _surrogate_totals(
    test: Test,
    filters: list[Filter],
    blocks: np.ndarray,
    null: Null,
    n_versions: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each filter's statistic (columns) on the data (row 0) and on each surrogate."""
    events, n_groups = test.events, min(len(blocks), MAX_GROUPS)
    sample = observed_sample(events, np.unique(np.concatenate([f.units for f in filters])), blocks)
    draw, groups = null(events, sample, blocks, rng), np.arange(n_groups) * len(blocks) // n_groups
    background = events.slow_rate, events.gain, events.group, events.segment_shift

    def measure(source: np.random.Generator | None) -> np.ndarray:
        version = tuple(sample if source is None else draw(source))
        values = [block_statistics(version, background, one, blocks) for one in filters]
        return np.add.reduceat(np.transpose(values), groups)

    table = np.array(test.workers.map(measure, [None, *rng.spawn(n_versions - 1)]))
    totals = np.zeros((1 + test.n_surrogates, len(filters)))
    for group in range(n_groups):
        picks = rng.integers(len(table), size=len(totals))
        picks[0] = 0
        totals += table[:, group].take(picks, axis=0)
    return totals


def _sensitive_filter(events: Events, template: Template) -> Filter:
    """A filter whose threshold is the hinge, and which a faint occurrence can reach."""
    filter_ = make_filter(events, replace(template, max_warp=0.0))
    dim = min(max(AMPLE / filter_.cost.sum(), 0.5), 1.0)
    hinge = float(dim * filter_.cost.sum() + filter_.threshold - HINGE)
    return filter_._replace(height=filter_.height * np.float32(dim), threshold=hinge)


def corrected_p_values(totals: np.ndarray) -> np.ndarray:
    """Single-step Westfall-Young p-values; row 0 is observed, the others are surrogates.

    Columns are compared by rank, and equal ranks by z-score. Both treat all rows alike.
    """
    ranks = np.column_stack([np.searchsorted(np.sort(column), column) for column in totals.T])
    z = (totals - totals.mean(0)) / np.maximum(totals.std(0), 1e-12)
    extremity = ranks + np.arctan(z / 10) / 4
    return (extremity.max(1)[:, None] >= extremity[0]).mean(0)


@kernel
def block_statistics(
    sample: tuple[np.ndarray, ...], background: tuple[Any, ...], filter_: Filter, blocks: np.ndarray
) -> np.ndarray:
    """For each block, the sum over the peaks of the score of their soft excess over the filter's
    threshold. `background` holds the `slow_rate`, `gain`, `group` and `segment_shift` of events."""
    (row_start, bins, weights), (slow_rate, gain, group, shift) = sample, background
    (units, height, first_lag, last_lag, precisions), reach, longest = filter_[:5], filter_.reach, 0
    for block in range(len(blocks)):
        longest = max(longest, blocks[block, 1] - blocks[block, 0])
    scores, peaks = np.empty(longest + 2 * reach, np.float32), np.empty(longest, np.int64)
    statistics, cursor = np.zeros(len(blocks)), np.zeros(units.size, np.int64)
    for block in range(len(blocks)):
        low, high = blocks[block, 0], blocks[block, 1]
        for t in range(high - low + 2 * reach):
            scores[t] = 0
        for member in range(cursor.size):
            unit, precision, latest = (
                units[member],
                np.float32(precisions[member]),
                last_lag[0, member] - 1,
            )
            n, column = latest + 1 - first_lag[0, member], member * height.shape[2] + reach - latest
            label, row = np.uint64(group[unit]), np.uint64(unit)
            first = max(cursor[member], row_start[unit])
            cursor[member] = skip_to(bins, first, row_start[unit + 1], high)
            for event in range(np.uint64(first), np.uint64(cursor[member])):
                time = np.uint64(bins[event])
                rate = slow_rate[row, time >> np.uint64(shift)] * gain[label, time]
                at = reach + bins[event] - low - latest
                add_evidence(scores, at, height, column, n, precision * weights[event], rate)
        own, floor = scores[reach : reach + high - low], np.float32(filter_.threshold / 2)
        for k in range(list_peaks(peaks, own, floor, filter_.radius)):
            excess = own[peaks[k]] - filter_.threshold
            statistics[block] += max(excess, 0) + math.log1p(math.exp(-abs(excess)))
    return statistics
