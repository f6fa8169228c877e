"""Which units belong to a motif, and where their fields lie, given its triggered histograms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..boxes import best_boxes, expected_profile
from ..events import Events
from .bumps import extract_fields
from .template import Template
from .triggered import Triggered

MIN_MASS = 0.2  # Of the typical member's. A unit below this is a bystander, however clear.
HIGHEST = 7.0  # Nats beyond the logarithm of the number of units that count as beyond doubt.
MOST_CORRECTION = 3.0  # For doubtful or unseen occurrences. With more, masses and rate run away.


class Bar(NamedTuple):
    """How much evidence admits a unit."""

    lowest: float
    """The nats by which it must outweigh the odds against being a member."""
    share: float
    """The part of the typical member's evidence that it needs if it is not beyond doubt."""


GROWING = Bar(lowest=0.3, share=0.3)
FINAL = Bar(lowest=1.0, share=0.4)


def judge_units(
    events: Events, triggered: Triggered, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's evidence of rising above its own surround, and above its group too."""
    histogram, gain = triggered.histogram, triggered.gain.astype(np.float32)
    scale, others = gain / events.dispersion, gain.copy()
    others[members] = 0
    reachable = events.surround - events.length, events.surround + events.length + 1, 0.0
    own = best_boxes(histogram, triggered.exposure + 1e-9, events.widths, scale, *reachable)[0]
    distinct = own.copy()
    for label in range(len(events.gain)):
        units = slice(None) if len(events.gain) == 1 else np.flatnonzero(events.group == label)
        part, part_scale = (np.ascontiguousarray(table[:, units]) for table in (histogram, scale))
        shared = expected_profile(part, triggered.exposure, others[units])
        if np.abs(shared * triggered.exposure.sum() - triggered.exposure).max() > 1e-3:
            relative = best_boxes(part, shared, events.widths, part_scale, *reachable)[0]
            distinct[units] = np.minimum(own[units], relative)
    return own, distinct


def admit(evidence: np.ndarray, dispersion: np.ndarray, bar: Bar) -> np.ndarray:
    """The units whose evidence clears the bar, strongest first.

    The k-th of n must outweigh odds of (n - k) to k, which is what it adds to the cost of naming
    the members. Where the typical member is clear, a unit must also be of its order, or else
    beyond all doubt. That takes more of a unit that fires in bouts, since a few bouts can make
    its evidence.
    """
    order = np.argsort(-evidence, kind="stable")
    ranked, rank = evidence[order], np.arange(1, order.size + 1)
    odds = np.maximum((order.size - rank) / rank, 1)
    worth = np.cumsum(ranked - np.log(odds) - bar.lowest)
    if worth.max() <= 0:
        return order[:0]
    order, ranked = order[: worth.argmax() + 1], ranked[: worth.argmax() + 1]
    # However many units pass by chance, they have no more than chance gives at their rank.
    # Beside a very clear member, a trifle more is no vote: a hundred must not outvote three.
    by_chance = np.log(evidence.size / rank[: order.size]) + min(ranked[0] / 50, 1.5)
    surplus = np.maximum(ranked - by_chance, 0)
    typical, clear = _typical(ranked, surplus), np.log(evidence.size) + HIGHEST
    needed = bar.share * typical * min(typical / clear, 1)
    return order[ranked >= np.minimum(clear * np.maximum(dispersion[order], 1), needed)]


def _typical(values: np.ndarray, evidence: np.ndarray) -> float:
    """A median in which doubtful units have little say."""
    order = np.argsort(values)
    votes = np.cumsum(np.sqrt(evidence[order]))
    return values[order[np.searchsorted(votes, votes[-1] / 2)]]


def fit_fields(
    events: Events,
    triggered: Triggered,
    units: np.ndarray,
    previous: Template,
) -> Template:
    """A template of the given units' fields. Its lags count from the same point as before."""
    rows = np.ascontiguousarray(triggered.histogram[:, units].T, np.float64)
    scale = np.ascontiguousarray((triggered.gain[units] / events.dispersion[:, units]).T)
    bar, shape = np.log(events.n_units) + HIGHEST, triggered.exposure + 1e-9
    row, lag, width, excess, evidence = extract_fields(
        rows, shape, scale, events.widths, events.length, events.window / 4, bar
    ).T
    unit = units[row.astype(np.int64)]
    support = excess * triggered.gain[unit]
    typical = np.sort(width)[width.size // 2] if width.size else 0
    width = np.sqrt((support * width**2 + 3 * typical**2) / (support + 3))
    # A doubtful occurrence is weighted by its probability, and holds the field with no more.
    mass = excess / triggered.total[unit] * np.minimum(triggered.gain[unit], MOST_CORRECTION)
    lag = lag - events.surround
    return replace(previous, unit=unit, lag=lag, width=width, mass=mass, evidence=evidence)


def trim(template: Template, length: int) -> Template:
    """Drop bystanders, keep the best run of `length` bins, and count lags from its middle."""
    if not template.unit.size:
        return template
    mass, width, evidence = template.mass, template.width, template.evidence
    faint = mass < MIN_MASS * min(_typical(mass, evidence), 1)
    # A weak rise that spans the whole of a sharper motif has no lag to speak of.
    diffuse = width > max(2 * _typical(width, evidence), length / 6)
    template = template.subset(
        ~faint & ~(diffuse & (evidence < 0.75 * _typical(evidence, evidence)))
    )
    template = template.subset(np.argsort(template.lag, kind="stable"))
    ends = np.searchsorted(template.lag, template.lag + length - 0.5)
    sums = np.concatenate((np.zeros(1), np.cumsum(np.sqrt(template.evidence))))
    if ends[0] < ends.size:  # A pattern that must be cut is cut at its pauses, if it has any.
        pauses = np.append(np.flatnonzero(np.diff(template.lag) > length / 3) + 1, ends.size)
        ends = np.minimum(ends, pauses[pauses.searchsorted(np.arange(ends.size), side="right")])
    first = np.argmax(sums[ends] - sums[:-1])
    kept = template.subset(np.arange(first, ends[first]))
    middle = np.rint((kept.lag[0] + kept.lag[-1]) / 2)
    return replace(
        kept, lag=kept.lag - middle, clipped=sums[ends[first]] - sums[first] < 0.92 * sums[-1]
    )
