"""Which units belong to a motif, and where their fields lie, given its triggered histograms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .boxes import best_boxes, expected_profile
from .events import Events
from .template import MIN_WIDTH, SUPPORT, Template
from .triggered import Triggered

MAX_FIELDS = 6  # For one unit.
MIN_MASS = 0.2  # Of the typical member's. A unit below this is a bystander, however clear.


class Bar(NamedTuple):
    """How much evidence, in nats beyond the logarithm of the number of units, admits a unit."""

    lowest: float
    """For the first member; the k-th needs log(k) less, as in false discovery control."""
    highest: float
    """The bar rises to this where the typical member is far above it."""


GROWING = Bar(lowest=1.0, highest=3.0)
FINAL = Bar(lowest=2.5, highest=7.0)


def judge_units(
    events: Events, triggered: Triggered, members: np.ndarray, collective: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The profile that chance gives, and the evidence of every unit's best box against it."""
    others = np.full(events.n_units, not collective, np.float32)
    others[members] = 0
    histogram = triggered.histogram
    profile = expected_profile(
        histogram * triggered.gain.astype(np.float32), triggered.exposure, others
    )
    scale = (triggered.gain / events.dispersion).astype(np.float32)
    return profile, best_boxes(histogram, profile, events.widths, scale, len(histogram))[0]


def admit(evidence: np.ndarray, bar: Bar) -> np.ndarray:
    """The units whose evidence clears the bar, strongest first."""
    order = np.argsort(-evidence, kind="stable")
    ranked, cost = evidence[order], np.log(evidence.size)
    passing = np.flatnonzero(ranked >= cost + bar.lowest - np.log(np.arange(1, order.size + 1)))
    ranked = ranked[: passing[-1] + 1 if passing.size else 0]
    if not ranked.size:
        return order[:0]
    typical = ranked[np.searchsorted(np.cumsum(np.sqrt(ranked)), np.sqrt(ranked).sum() / 2)]
    return order[: np.count_nonzero(ranked >= min(cost + bar.highest, 0.3 * typical))]


def fit_fields(
    events: Events,
    triggered: Triggered,
    profile: np.ndarray,
    units: np.ndarray,
    previous: Template,
) -> Template:
    """A template of the given units' fields. Its lags count from the same point as before."""
    bar = np.log(events.n_units) + FINAL.highest
    unit, lag, width, excess, evidence = extract_fields(events, triggered, profile, units, bar).T
    unit = unit.astype(np.int64)
    support = excess * triggered.gain[unit]
    typical = np.sort(width)[width.size // 2] if width.size else 0
    width = np.sqrt((support * width**2 + 3 * typical**2) / (support + 3))
    mass = excess / triggered.count[unit]
    return Template(
        unit, lag - events.window, width, mass, previous.rate, evidence, previous.collective
    )


def trim(template: Template, length: int) -> Template:
    """Drop bystanders, keep the best run of `length` bins, and count lags from its middle."""
    if not template.unit.size:
        return template
    order = np.argsort(template.mass)
    votes = np.cumsum(np.sqrt(template.evidence[order]))
    typical = template.mass[order[np.searchsorted(votes, votes[-1] / 2)]]
    template = template.subset(template.mass >= MIN_MASS * min(typical, 1))
    template = template.subset(np.argsort(template.lag, kind="stable"))
    ends = np.searchsorted(template.lag, template.lag + length - 0.5)
    sums = np.concatenate((np.zeros(1), np.cumsum(template.evidence)))
    first = np.argmax(sums[ends] - sums[:-1])
    kept = template.subset(np.arange(first, ends[first]))
    middle = np.rint((kept.lag[0] + kept.lag[-1]) / 2)
    return replace(kept, lag=kept.lag - middle, clipped=kept.unit.size < template.unit.size)


@kernel
def extract_fields(
    events: Events, triggered: Triggered, profile: np.ndarray, units: np.ndarray, bar: float
) -> np.ndarray:
    """Rows of (unit, centre, width, excess weight, evidence): a unit's best bump, and any more
    whose evidence reaches `bar`."""
    fields, count = np.empty((units.size * MAX_FIELDS, 5)), 0
    for unit in units:
        row, shape = triggered.histogram[:, unit : unit + 1].copy(), profile.copy()
        scale = (triggered.gain[unit] / events.dispersion[:, unit : unit + 1]).astype(np.float32)
        for rank in range(MAX_FIELDS):
            evidence, start, width = best_boxes(row, shape, events.widths, scale, shape.size)
            if evidence[0] <= (bar if rank else 0):
                break
            centre, spread, excess = fit_bump(row[:, 0], shape, start[0], width[0])
            field = fields[count]
            field[0], field[1], field[2] = unit, centre, spread
            field[3], field[4] = excess, evidence[0]
            count += excess > 0
            low = max(0, min(start[0], int(np.ceil(centre - SUPPORT * spread))))
            high = max(start[0] + width[0], int(centre + SUPPORT * spread) + 1)
            row[low:high], shape[low:high] = 0, 1e-9
    return fields[:count]


@kernel
def fit_bump(
    row: np.ndarray, profile: np.ndarray, start: int, width: int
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
        spread, excess = min(spread, row.size / 8), total
    return centre, spread, excess
