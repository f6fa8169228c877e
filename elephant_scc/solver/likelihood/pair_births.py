"""Starts for new motifs from pairs of units: a seed, and whoever fires around its coincidences."""

import math
from dataclasses import replace

import numpy as np

from ...core.jit import kernel
from ..listing import skip_to
from ..seeds import Seed
from .fields import fit_fields, judge_units, trim
from .scope import Scope
from .template import MIN_WIDTH, Template
from .triggered import Triggered, trigger_at

ENOUGH = 80  # Coincidences beyond chance. Of a seed with more, only a part is looked at.


def holds(template: Template, seed: Seed) -> bool:
    """Whether both of a seed's units are members, at about the seed's lag."""
    if seed.first not in template.member_set or seed.second not in template.member_set:
        return False
    first, second = (template.lag[template.unit == unit] for unit in (seed.first, seed.second))
    return bool(np.abs(second[:, None] - first - seed.lag).min() <= seed.width / 2 + 0.5)


def trigger_on(scope: Scope, seed: Seed) -> Triggered | None:
    """All units around a seed's coincidences; None if motifs explain most of its excess."""
    units, lags = (seed.first, seed.second), (seed.start, seed.start + seed.width)
    where, values = list_coincidences(scope.rows(), scope.stretches, *units, *lags)
    whole, left, by_chance = values.T
    excess = seed.excess - (whole.sum() - left.sum())
    if excess < seed.excess / 2 or not whole.size:
        return None
    some = slice(None, None, max(int(excess / ENOUGH), 1))
    odds = excess / scope.n_bins / by_chance[some]
    probability = (left / whole)[some] * odds / (1 + odds)
    time, stretch = where[some].T
    return trigger_at(scope, time + int(seed.lag // 2), stretch, np.ones(time.size), probability)


def start_from(
    scope: Scope, seed: Seed, triggered: Triggered, collective: bool
) -> tuple[Template | None, float]:
    """The pair with its recruits, if it has any; and how much a collective motif promises."""
    events, pair = scope.events, pair_template(seed, scope.n_bins, collective)
    own, distinct = judge_units(events, triggered, pair.unit)
    own[pair.unit] = distinct[pair.unit] = 0
    promise = float(np.maximum(own - math.log(events.n_units), 0).sum() - 8)
    units = _recruit(own if collective else distinct, 1 if is_outstanding(seed, own.size) else 3)
    if not units.size or not (recruits := fit_fields(events, triggered, units, pair)).unit.size:
        return None, promise
    # Many of a pair's coincidences are chance, which makes every recruit look too light.
    mass = recruits.mass * max(1, pair.mass[0] / np.median(recruits.mass))
    start = trim(pair.joined(replace(recruits, mass=mass)), events.length)
    return (start if start.members.size > 2 else None), promise


def _recruit(evidence: np.ndarray, bar: float) -> np.ndarray:
    """The units that may join a pair. The bar is low: the next round judges them anew."""
    order = np.argsort(-evidence, kind="stable")
    ranked = evidence[order]
    needed = np.maximum(np.log(evidence.size / np.arange(3, order.size + 3)), 0) + bar
    passing = np.flatnonzero((ranked >= needed) & (ranked > 0.3 * ranked[:1]))
    return order[: passing[-1] + 1 if passing.size else 0]


def is_outstanding(seed: Seed, n_units: int) -> bool:
    """Whether chance is unlikely to give so good a seed among all pairs."""
    return seed.evidence >= 2 * math.log(n_units) + 3


def pair_template(seed: Seed, n_bins: int, collective: bool = False) -> Template:
    """Two fields that give the seed's excess, each unit joining 60 % of occurrences if it can."""
    excess = max(seed.excess, 1)
    count = min(excess / 0.6**2, n_bins / (8 * seed.width))
    return Template(
        unit=np.array([seed.first, seed.second]),
        lag=np.array([0, seed.lag]) - seed.lag // 2,
        width=np.full(2, max(0.27 * seed.width, MIN_WIDTH + 0.1)),
        mass=np.full(2, math.sqrt(excess / count)),
        rate=count / n_bins,
        evidence=np.full(2, seed.evidence),
        collective=collective,
    )


@kernel
def list_coincidences(
    rows: tuple[np.ndarray, ...], stretches: np.ndarray, one: int, other: int, low: int, high: int
) -> tuple[np.ndarray, np.ndarray]:
    """The events of one unit that the other follows by low:high bins within a stretch.

    Gives rows of (bin, stretch), and rows of: the product of the weights, the part of it that
    motifs leave, and how many such coincidences a bin the background makes there.
    """
    row_start, bins, weights, background, rates = rows
    room, count, stretch = row_start[one + 1] - row_start[one], 0, 0
    where, values = np.empty((room, 2), np.int64), np.empty((room, 3))
    cursor, end = row_start[other], row_start[other + 1]
    for event in range(row_start[one], row_start[one + 1]):
        while stretch < len(stretches) and stretches[stretch, 1] <= bins[event]:
            stretch += 1
        if stretch == len(stretches) or bins[event] < stretches[stretch, 0]:
            continue
        later = cursor = skip_to(bins, cursor, end, bins[event] + low)
        whole, left = 0.0, 0.0
        while later < end and bins[later] < min(bins[event] + high, stretches[stretch, 1]):
            whole += weights[later]
            left += weights[later] * background[later] / rates[later]
            later += 1
        if whole * weights[event] > 0:
            where[count, 0], where[count, 1] = bins[event], stretch
            values[count, 0] = whole * weights[event]
            values[count, 1] = left * weights[event] * background[event] / rates[event]
            values[count, 2] = background[event] * background[cursor] * (high - low)
            count += 1
    return where[:count], values[:count]
