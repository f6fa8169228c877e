"""Surrogate p-values of fixed templates, on blocks that played no part in making them."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.jit import Arrays, filling_kernel
from ...core.lanes import fill, skip_to
from ...core.workers import Workers
from ...solver.events import Events
from ...solver.likelihood.peaks import add_evidence, list_peaks
from ...solver.likelihood.template import Filter, Template, make_filter
from ...solver.thresholds import FEW_SURE
from .sample import observed_sample
from .surrogates import Null

MAX_GROUPS = 64  # Blocks are pooled into at most this many groups.
FIRST_VERSIONS, VERSIONS, MAX_VERSIONS = 4, 20, 2000  # Of each group, the observed one included.
HINGE = 1.0  # Nats below the threshold from which a peak counts in full.
AMPLE = 8.0  # Spikes an occurrence. A template with more is also met at down to half strength.
RARE = 10  # Occurrences, or blocks. With fewer, one or two blocks may hold all the evidence.
HOPELESS = 0.2  # The p-value on the first versions from which no more are drawn.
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
    negligible: np.ndarray | float = -np.inf,
) -> list[Verdict]:
    """Each template's p-value, corrected for the others.

    Every group of blocks is redrawn a few times, and a surrogate takes one version of each
    group at random, the observed one among them. Under the null a group's versions are
    exchangeable, so the test stays exact while thousands of surrogates cost little. Only a
    template that is still in doubt, and whose own p-value `matters`, gets more versions; not so
    one whose excess is `negligible`. Whether it may get a hundred or more depends on
    its own rate, and never on what the blocks that test it hold.
    """
    if not templates:
        return []
    filters, n = [_sensitive_filter(test.events, one) for one in templates], len(templates)
    many = int(np.clip(5 / test.level, 16 * VERSIONS, MAX_VERSIONS))
    totals, excess, unsure = np.empty((1 + test.n_surrogates, n)), np.empty(n), np.ones(n, bool)
    quick = len(blocks) >= PLAIN**2 / 2  # So few versions allow z up to sqrt(3 * blocks).
    expected = np.array([one.rate for one in templates]) * np.diff(blocks).sum()
    rare, may_be_negligible = expected < RARE, np.isfinite(negligible) & (expected > FEW_SURE)
    stages = {
        FIRST_VERSIONS: np.logical_not(matters) | quick | may_be_negligible,
        VERSIONS: matters,
        max(many // 16, 2 * VERSIONS): matters & (rare | (len(blocks) < RARE)),
        many: matters & rare & (many * test.level >= n),  # Among more, one group is never enough.
    }
    for n_versions, wanted in stages.items():
        if (chosen := np.flatnonzero(unsure & wanted)).size:
            own = [filters[k] for k in chosen]
            table = _group_statistics(test, own, blocks, null, n_versions, rng)
            totals[:, chosen] = _surrogate_totals(table, test.n_surrogates, rng)
            excess[chosen] = table[0].sum(0) - table[1:].mean(0).sum(0)
            unsure[chosen] = _in_doubt(table, totals[:, chosen], test.level, rng)
            unsure[chosen] &= (excess > negligible)[chosen]
    columns = corrected_p_values(totals).tolist(), totals[0].tolist(), totals[1:].T, excess.tolist()
    return list(map(Verdict._make, zip(*columns, strict=True)))


def _in_doubt(
    table: np.ndarray, totals: np.ndarray, level: float, rng: np.random.Generator
) -> np.ndarray:
    """Whether more versions could change each template's verdict: not if it passes by a wide
    margin, or fails even against redrawn versions alone."""
    is_open, hopeless = (totals >= totals[0]).mean(0) > level / 10, 4 * level
    if len(table) == FIRST_VERSIONS:
        is_open |= totals[0] - totals.mean(0) <= PLAIN * totals.std(0)
        hopeless = HOPELESS
    if is_open.any():
        redrawn = _surrogate_totals(table[1:], len(totals) // 4, rng)[1:]
        is_open &= (redrawn >= totals[0]).mean(0) <= hopeless
    return is_open


def _group_statistics(
    test: Test,
    filters: list[Filter],
    blocks: np.ndarray,
    null: Null,
    n_versions: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Versions x groups x filters: the statistics. Version 0 is the observed one."""
    events, n_groups = test.events, min(len(blocks), MAX_GROUPS)
    sample = observed_sample(events, np.unique(np.concatenate([f.units for f in filters])), blocks)
    draw, groups = null(events, sample, blocks, rng), np.arange(n_groups) * len(blocks) // n_groups
    background = events.slow_rate, events.gain, events.group, events.segment_shift

    def measure(source: np.random.Generator | None) -> np.ndarray:
        version = tuple(sample if source is None else draw(source))
        return np.add.reduceat(block_statistics(version, background, filters, blocks).T, groups)

    return np.array(test.workers.map(measure, [None, *rng.spawn(n_versions - 1)]))


def _surrogate_totals(table: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The sums over the groups: in row 0 of their first versions, and then of random ones."""
    totals = np.zeros((1 + count, table.shape[2]))
    for group in range(table.shape[1]):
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
    ranks = np.empty(totals.shape)
    for column, own in zip(totals.T, ranks.T, strict=True):
        order = column.argsort()
        own[order] = column[order].searchsorted(column[order])
    z = (totals - totals.mean(0)) / np.maximum(totals.std(0), 1e-12)
    extremity = ranks + np.arctan(z / 10) / 4
    return (extremity.max(1)[:, None] >= extremity[0]).mean(0)


def block_statistics(
    sample: Arrays, background: tuple[Any, ...], filters: list[Filter], blocks: np.ndarray
) -> np.ndarray:
    """Filters x blocks: the sum over the peaks of the score of their soft excess over the filter's
    threshold. `background` holds the `slow_rate`, `gain`, `group` and `segment_shift` of events."""
    size = (blocks[:, 1] - blocks[:, 0]).max() + 3 * max(one.reach for one in filters)
    statistics = np.zeros((len(filters), len(blocks)))
    work = np.empty(size, np.float32), np.empty(size, np.int64)
    for row, filter_ in zip(statistics, filters, strict=True):
        cursor = sample[0].take(filter_.units)
        _score_blocks((row, cursor, *work), sample, background, filter_, blocks)
    return statistics


@filling_kernel
def _score_blocks(
    work: Arrays, sample: Arrays, background: tuple[Any, ...], filter_: Filter, blocks: np.ndarray
) -> None:
    (statistics, cursor, scores, peaks), (row_start, bins, weights) = work, sample
    (slow_rate, gain, group, shift), height, reach = background, filter_.height, filter_.reach
    for block in range(len(blocks)):
        low, high = blocks[block, 0], blocks[block, 1]
        fill(scores, 0, high - low + 2 * reach, 0.0)
        for member in range(cursor.size):
            unit, latest = filter_.units[member], filter_.last[0, member] - 1
            n, precision = latest + 1 - filter_.first[0, member], filter_.precision[member]
            column, first = member * height.shape[2] + reach - latest, cursor[member]
            label, row = np.uint64(group[unit]), np.uint64(unit)
            cursor[member] = skip_to(bins, first, row_start[unit + 1], high)
            for event in range(np.uint64(first), np.uint64(cursor[member])):
                time, weight = np.uint64(bins[event]), np.float32(precision) * weights[event]
                rate = slow_rate[row, time >> np.uint64(shift)] * gain[label, time]
                at = reach + bins[event] - low - latest
                add_evidence(scores, at, height, column, n, weight, rate)
        floor = filter_.threshold / 2
        for k in range(list_peaks(peaks, scores, reach, high - low, floor, filter_.radius)):
            excess = scores[reach + peaks[k]] - filter_.threshold
            statistics[block] += max(excess, 0) + math.log1p(math.exp(-abs(excess)))
