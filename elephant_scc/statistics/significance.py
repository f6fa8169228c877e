"""Surrogate p-values of fixed templates, on blocks that played no part in making them."""

from typing import NamedTuple

import numpy as np

from ..core.jit import kernel
from ..core.workers import Workers
from ..solver.events import LEVELS_PER_NAT, Events, to_level
from ..solver.likelihood.peaks import list_peaks
from ..solver.likelihood.template import Filter, Template, add_evidence, make_filter
from ..solver.listing import skip_to
from .sample import Sample, observed_sample
from .surrogates import Null

MAX_GROUPS = 64  # Blocks are pooled into at most this many groups.
HINGE = 1.0  # Nats below the threshold from which a peak counts in full.


class Verdict(NamedTuple):
    p_value: float
    statistic: float
    surrogate_statistics: np.ndarray

    @property
    def excess(self) -> float:
        return float(self.statistic - self.surrogate_statistics.mean())


def judge(
    events: Events,
    templates: list[Template],
    blocks: np.ndarray,
    null: Null,
    n_surrogates: int,
    rng: np.random.Generator,
    workers: Workers,
) -> list[Verdict]:
    """Each template's p-value, corrected for the others.

    Every group of blocks is redrawn a few times, and a surrogate takes one version of each
    group at random, the observed one among them. Under the null a group's versions are
    exchangeable, so the test stays exact while thousands of surrogates cost little.
    """
    if not templates:
        return []
    filters = [_sensitive_filter(events, template) for template in templates]
    sample = observed_sample(events, np.unique(np.concatenate([f.units for f in filters])), blocks)
    draw = null(events, sample, blocks, rng)
    n_groups = min(len(blocks), MAX_GROUPS)
    groups = np.arange(n_groups) * len(blocks) // n_groups

    def measure(source: np.random.Generator | None) -> np.ndarray:
        version = sample if source is None else draw(source)
        values = [block_statistics(events, filter_, version, blocks) for filter_ in filters]
        return np.add.reduceat(np.transpose(values), groups)

    n_redraws = max(19, 600 // n_groups - 1)
    table = np.array(workers.map(measure, [None, *rng.spawn(n_redraws)], "Surrogates"))
    totals = np.zeros((1 + n_surrogates, len(templates)))
    for group in range(n_groups):
        totals += table[np.r_[0, rng.integers(len(table), size=n_surrogates)], group]
    return [
        Verdict(p_value, float(column[0]), column[1:])
        for p_value, column in zip(corrected_p_values(totals).tolist(), totals.T, strict=True)
    ]


def _sensitive_filter(events: Events, template: Template) -> Filter:
    """A filter that weighs spikes against the rate that is left without the motif's own."""
    filter_ = make_filter(events, template, partial=True)
    rate = np.exp(events.rate_level[filter_.units] / LEVELS_PER_NAT).mean(1)
    left = np.maximum(1 - template.rate * filter_.height[0].sum(1) / rate, 0.4)
    return filter_._replace(level=filter_.level - to_level(left)[:, None])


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
    events: Events, filter_: Filter, sample: Sample, blocks: np.ndarray
) -> np.ndarray:
    """For each block, the sum over the peaks of the score of their soft excess over the hinge."""
    statistics, cursor = np.zeros(len(blocks)), sample.row_start[filter_.units]
    hinge = np.float32(filter_.cost.sum() + filter_.threshold - HINGE)
    bins, weights = sample.bin, sample.weight
    for block, (low, high) in enumerate(blocks):
        scores = np.zeros((1, high - low), np.float32)
        for member, unit in enumerate(filter_.units):
            first = cursor[member]
            last = skip_to(bins, first, sample.row_start[unit + 1], high)
            add_evidence(
                scores, low, events, filter_, member, bins[first:last], weights[first:last]
            )
            cursor[member] = last
        peaks = np.empty(high - low, np.int64)
        for t in peaks[: list_peaks(peaks, scores[0], hinge / np.float32(2), filter_.radius)]:
            statistics[block] += np.logaddexp(0, scores[0, t] - hinge)
    return statistics
