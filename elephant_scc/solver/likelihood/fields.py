"""Which units belong to a motif, and where their fields lie, given its triggered histograms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ..boxes import best_boxes, expected_profile
from ..events import Events
from .template import MIN_WIDTH, SUPPORT, Template
from .triggered import Triggered

MAX_FIELDS = 6  # For one unit.
MIN_MASS = 0.2  # Of the typical member's. A unit below this is a bystander, however clear.


class Bar(NamedTuple):
    """How much evidence, in nats beyond the logarithm of the number of units, admits a unit."""

    lowest: float
    """For the first member; the k-th needs log(k) less, as in false discovery control."""
    highest: float
    """What counts as beyond doubt."""
    share: float
    """The part of the typical member's evidence that a unit needs if it is not beyond doubt."""


GROWING = Bar(lowest=0.5, highest=5.0, share=0.3)
FINAL = Bar(lowest=1.0, highest=7.0, share=0.4)


def judge_units(
    events: Events, triggered: Triggered, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's evidence of rising above its own surround, and above the population too."""
    histogram, gain = triggered.histogram, triggered.gain.astype(np.float32)
    others = gain.copy()
    others[members] = 0
    population = expected_profile(histogram, triggered.exposure, others)
    own, relative = (
        best_boxes(
            histogram, profile, events.widths, gain / events.dispersion, *_reachable(events)
        )[0]
        for profile in (triggered.exposure + 1e-9, population)
    )
    return own, np.minimum(own, relative)


@kernel
def _reachable(events: Events) -> tuple[int, int]:
    """The rows of a triggered histogram at which a field may lie."""
    return events.surround - events.length, events.surround + events.length + 1


def admit(evidence: np.ndarray, dispersion: np.ndarray, bar: Bar) -> np.ndarray:
    """The units whose evidence clears the bar, strongest first.

    Where the typical member is clear, a unit must be of its order, or else beyond all doubt.
    That takes more of a unit that fires in bouts, since a few bouts can make its evidence.
    """
    order = np.argsort(-evidence, kind="stable")
    ranked, cost = evidence[order], np.log(evidence.size)
    passing = np.flatnonzero(ranked >= cost + bar.lowest - np.log(np.arange(1, order.size + 1)))
    if not passing.size:
        return order[:0]
    order, ranked = order[: passing[-1] + 1], ranked[: passing[-1] + 1]
    beyond_doubt = (cost + bar.highest) * np.maximum(dispersion[order], 1)
    return order[ranked >= np.minimum(beyond_doubt, bar.share * _typical(ranked, ranked))]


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
    bar = np.log(events.n_units) + FINAL.highest
    unit, lag, width, excess, evidence = extract_fields(events, triggered, units, bar).T
    unit = unit.astype(np.int64)
    support = excess * triggered.gain[unit]
    typical = np.sort(width)[width.size // 2] if width.size else 0
    width = np.sqrt((support * width**2 + 3 * typical**2) / (support + 3))
    mass = excess / triggered.total[unit]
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
    template = template.subset(~faint & ~(diffuse & (evidence < _typical(evidence, evidence) / 2)))
    template = template.subset(np.argsort(template.lag, kind="stable"))
    ends = np.searchsorted(template.lag, template.lag + length - 0.5)
    sums = np.concatenate((np.zeros(1), np.cumsum(np.sqrt(template.evidence))))
    first = np.argmax(sums[ends] - sums[:-1])
    kept = template.subset(np.arange(first, ends[first]))
    middle = np.rint((kept.lag[0] + kept.lag[-1]) / 2)
    return replace(kept, lag=kept.lag - middle, clipped=kept.unit.size < template.unit.size)


@kernel
def extract_fields(
    events: Events, triggered: Triggered, units: np.ndarray, bar: float
) -> np.ndarray:
    """Rows of (unit, centre, width, excess weight, evidence): a unit's best bump, and any more
    whose evidence reaches `bar`."""
    fields, count = np.empty((units.size * MAX_FIELDS, 5)), 0
    for unit in units:
        row, shape = triggered.histogram[:, unit : unit + 1].copy(), triggered.exposure + 1e-9
        scale = (triggered.gain[unit] / events.dispersion[:, unit : unit + 1]).astype(np.float32)
        needed, tallest = 0.0, 0.0
        for rank in range(MAX_FIELDS):
            evidence, start, width = best_boxes(
                row, shape, events.widths, scale, *_reachable(events)
            )
            if evidence[0] <= needed:
                break
            start, width = _sharpest(events, row, shape, scale, start, width, bar)
            centre, spread, excess = fit_bump(
                row[:, 0], shape, start[0], width[0], events.window / 4
            )
            if not rank:  # Further bumps must be of the same order as the first.
                needed, tallest = max(bar, 0.2 * evidence[0]), excess / spread
            elif excess / spread < 0.3 * tallest:
                break
            field = fields[count]
            field[0], field[1], field[2] = unit, centre, spread
            field[3], field[4] = excess, evidence[0]
            count += excess > 0
            low = max(0, min(start[0], int(np.ceil(centre - SUPPORT * spread))))
            high = max(start[0] + width[0], int(centre + SUPPORT * spread) + 1)
            row[low:high], shape[low:high] = 0, 1e-9
    return fields[:count]


@kernel
def _sharpest(
    events: Events,
    row: np.ndarray,
    shape: np.ndarray,
    scale: np.ndarray,
    start: np.ndarray,
    width: np.ndarray,
    bar: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The box, or a clear peak inside it: several sharp firings can pass for one broad one."""
    if width[0] < 3:
        return start, width
    box = slice(start[0], start[0] + width[0])
    inside, chance = row[box], shape[box]
    evidence, first, size = best_boxes(inside, chance, events.widths, scale, np.int64(0), width[0])
    peak = inside[first[0] : first[0] + size[0]].sum() / size[0]
    if evidence[0] > bar / 2 and peak > 1.8 * inside.sum() / width[0]:
        return start + first, size
    return start, width


@kernel
def fit_bump(
    row: np.ndarray, profile: np.ndarray, start: int, width: int, widest: float
) -> tuple[float, float, float]:
    """Centre, width and weight of a Gaussian bump above the profile, by EM from a box."""
    inside, share = row[start : start + width].sum(), profile[start : start + width].sum()
    base = (row.sum() - inside + 1e-3) / max(profile.sum() - share, 1e-9)
    centre, spread = start + (width - 1) / 2, max(0.35 * width, 0.5)
    excess = max(inside - base * share, 1e-6)
    for _ in range(6):
        low = max(0, int(np.ceil(centre - SUPPORT * spread)))
        high = min(row.size, int(centre + SUPPORT * spread) + 1)
        total, first, second = 1e-12, 0.0, 0.0
        for lag in range(low, high):
            height = excess * np.exp(-0.5 * ((lag - centre) / spread) ** 2) / (2.5066 * spread)
            weight = row[lag] * height / (height + base * profile[lag])
            total += weight
            first += weight * (lag - centre)
            second += weight * (lag - centre) ** 2
        centre += first / total
        spread = np.sqrt(max(second / total - (first / total) ** 2, MIN_WIDTH**2))
        spread, excess = min(spread, widest), total
    return centre, spread, excess
