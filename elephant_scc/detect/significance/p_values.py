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
from .surrogates import Null, Sample, observed_sample

MAX_GROUPS = 64  # Blocks are pooled into at most this many groups.
FIRST_VERSIONS, MAX_VERSIONS = 4, 2500  # Of each group, the observed one included.
MORE = 5  # Times as many versions, while a verdict is in doubt.
SCATTER = 8.0  # Over the root of the versions: two standard errors of a small p-value's logarithm.
SETTLED = 100  # Versions. More are drawn only if their number alone may hold a p-value up.
TASKS = 50  # Among which the versions are shared out, at most.
HINGE = 1.0  # Nats below the threshold from which a peak counts in full.
AMPLE = 8.0  # Spikes an occurrence. A template with more is also met at down to half strength.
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
    exchangeable, so the test stays exact while thousands of surrogates cost little. A template
    gets five times as many versions until more could not turn its verdict; unless that does not
    matter, or its excess is `negligible`.
    """
    if not templates:
        return []
    filters = [_sensitive_filter(test.events, one) for one in templates]
    tables: dict[int, np.ndarray] = {}
    unsure, n_versions = np.ones(len(templates), bool), FIRST_VERSIONS
    totals, excess = np.empty((1 + test.n_surrogates, unsure.size)), np.empty(unsure.size)
    while unsure.any() and n_versions <= MAX_VERSIONS:
        chosen = np.flatnonzero(unsure)
        table = _group_statistics(test, [filters[k] for k in chosen], blocks, null, n_versions, rng)
        tables.update({k: table[..., [position]] for position, k in enumerate(chosen.tolist())})
        totals[:, chosen] = _surrogate_totals(table, test.n_surrogates, rng)
        excess[chosen] = table[0].sum(0) - table[1:].mean(0).sum(0)
        p_values = corrected_p_values(totals)
        unsure[chosen] = _in_doubt(table, totals[:, chosen], p_values[chosen], test.level, rng)
        unsure &= matters & (excess > negligible)
        n_versions *= MORE
    if np.any(matters & (p_values > test.level / 2) & (p_values < 2 * test.level)):
        more = [_surrogate_totals(one, MORE * test.n_surrogates, rng) for one in tables.values()]
        p_values = corrected_p_values(np.hstack(more)).clip(1 / len(totals))
    columns = p_values.tolist(), totals[0].tolist(), totals[1:].T, excess.tolist()
    return list(map(Verdict._make, zip(*columns, strict=True)))


def _in_doubt(
    table: np.ndarray,
    totals: np.ndarray,
    p_values: np.ndarray,
    level: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Whether more versions could change each template's verdict: not if it passes by a margin, or
    fails by one even against redrawn versions alone. The margin narrows as the versions grow."""
    margin = np.exp(SCATTER / np.sqrt(len(table)))
    passes, fails = (
        (level / margin, level * margin) if len(table) <= SETTLED else (level, level / 2)
    )
    is_open = p_values > max(passes, 1 / len(totals))
    if len(table) == FIRST_VERSIONS:
        is_open |= totals[0] - totals.mean(0) <= PLAIN * totals.std(0)
    if is_open.any():
        redrawn = _surrogate_totals(table[1:], len(totals), rng)[1:]
        correction = p_values / (totals >= totals[0]).mean(0)
        is_open &= correction * (redrawn >= totals[0]).mean(0) <= fails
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

    def measure(version: Sample) -> np.ndarray:
        return np.add.reduceat(
            block_statistics(tuple(version), background, filters, blocks).T, groups
        )

    def task(share: tuple[np.ndarray, np.random.Generator]) -> list[np.ndarray]:
        return [measure(draw(share[1]) if version else sample) for version in share[0]]

    shares = np.array_split(np.arange(n_versions), min(n_versions, TASKS))
    return np.concatenate(
        test.workers.map(task, list(zip(shares, rng.spawn(len(shares)), strict=True)))
    )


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
