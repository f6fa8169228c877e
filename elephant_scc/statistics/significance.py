"""Surrogate p-values of fixed templates, on blocks that played no part in making them."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.jit import kernel
from ..core.workers import Workers
from ..solver.events import Events
from ..solver.likelihood.evidence import add_evidence
from ..solver.likelihood.peaks import list_peaks
from ..solver.likelihood.template import Filter, Template, make_filter
from ..solver.listing import skip_to
from .sample import observed_sample
from .surrogates import Null

MAX_GROUPS = 64  # Blocks are pooled into at most this many groups.
VERSIONS = 20  # Of each group, the observed one included.
MAX_VERSIONS = 2000
HINGE = 1.0  # Nats below the threshold from which a peak counts in full.
AMPLE = 8.0  # Spikes an occurrence. A template with more is also met at down to half strength.
RARE = (
    5.0  # Blocks expected to hold an occurrence. With fewer, one group may hold all the evidence.
)
HOPELESS = 0.2  # A p-value that more redraws are not spent on.


class Verdict(NamedTuple):
    p_value: float
    statistic: float
    surrogate_statistics: np.ndarray

    @property
    def excess(self) -> float:
        return float(self.statistic - self.surrogate_statistics.mean())


class Test(NamedTuple):
    """What the tests of one run share."""

    events: Events
    n_surrogates: int
    level: float
    """The p-value that a template must reach here, before any correction for other tests."""
    workers: Workers


def judge(
    test: Test, templates: list[Template], blocks: np.ndarray, null: Null, rng: np.random.Generator
) -> list[Verdict]:
    """Each template's p-value, corrected for the others.

    Every group of blocks is redrawn a few times, and a surrogate takes one version of each
    group at random, the observed one among them. Under the null a group's versions are
    exchangeable, so the test stays exact while thousands of surrogates cost little. A template
    that is rare by its own rate gets enough versions for one group alone to reach the level.
    """
    if not templates:
        return []
    filters = [_sensitive_filter(test.events, template) for template in templates]
    totals = _surrogate_totals(test, filters, blocks, null, VERSIONS, rng)
    rate, p_value = np.array([one.rate for one in templates]), (totals >= totals[0]).mean(0)
    rare = np.minimum(rate * np.diff(blocks).sum(), len(blocks)) < RARE
    if (unsure := np.flatnonzero(rare & (test.level / 10 < p_value) & (p_value <= HOPELESS))).size:
        chosen, n_versions = [filters[k] for k in unsure], min(5 / test.level, MAX_VERSIONS)
        totals[:, unsure] = _surrogate_totals(test, chosen, blocks, null, int(n_versions), rng)
    return [
        Verdict(p_value, float(column[0]), column[1:])
        for p_value, column in zip(corrected_p_values(totals).tolist(), totals.T, strict=True)
    ]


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

    table = np.array(test.workers.map(measure, [None, *rng.spawn(max(n_versions, VERSIONS) - 1)]))
    totals = np.zeros((1 + test.n_surrogates, len(filters)))
    for group in range(n_groups):
        picks = rng.integers(len(table), size=len(totals))
        picks[0] = 0
        totals += table[:, group].take(picks, axis=0)
    return totals


def _sensitive_filter(events: Events, template: Template) -> Filter:
    """A filter whose threshold is the hinge, and which a faint occurrence can reach."""
    filter_ = make_filter(events, template)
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
    height, reach, longest = filter_.height, filter_.reach, 0
    for block in range(len(blocks)):
        longest = max(longest, blocks[block, 1] - blocks[block, 0])
    scores, peaks = np.empty(longest + 2 * reach, np.float32), np.empty(longest, np.int64)
    statistics, cursor = np.zeros(len(blocks)), np.zeros(filter_.units.size, np.int64)
    for block in range(len(blocks)):
        low, high = blocks[block, 0], blocks[block, 1]
        for t in range(high - low + 2 * reach):
            scores[t] = 0
        for member in range(cursor.size):
            unit, trust, latest = (
                filter_.units[member],
                filter_.trust[member],
                filter_.last[0, member] - 1,
            )
            n, column = (
                latest + 1 - filter_.first[0, member],
                member * height.shape[2] + reach - latest,
            )
            first = max(cursor[member], row_start[unit])
            cursor[member] = skip_to(bins, first, row_start[unit + 1], high)
            for event in range(np.uint64(first), np.uint64(cursor[member])):
                time = np.uint64(bins[event])
                rate = slow_rate[unit, time >> np.uint64(shift)] * gain[group[unit], time]
                at = reach + bins[event] - low - latest
                add_evidence(scores, at, height, column, n, trust * weights[event], rate)
        own, floor = scores[reach : reach + high - low], np.float32(filter_.threshold / 2)
        for k in range(list_peaks(peaks, own, floor, filter_.radius)):
            excess = own[peaks[k]] - filter_.threshold
            statistics[block] += max(excess, 0) + math.log1p(math.exp(-abs(excess)))
    return statistics
