"""Which units belong to a motif, and where their fields lie, given its triggered histograms."""

import math
from dataclasses import replace

import numpy as np

from .. import thresholds as tuned
from ..boxes import best_boxes, expected_profile
from ..events import Events
from .bumps import extract_fields
from .template import BOX_WIDTHS, Template
from .triggered import Triggered


def judge_units(
    events: Events, triggered: Triggered, template: Template, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's evidence of rising above its own surround, and above its group too.

    A rise among the template's own lags has fewer places to be, and counts for that much more.
    Evidence below `least` may be given as less.
    """
    histogram, gain = triggered.histogram, triggered.gain.astype(np.float32)
    scale, others, flat = gain / events.dispersion, gain.copy(), triggered.exposure + 1e-9
    others[template.unit] = 0
    say = template.evidence / template.evidence.sum()
    mean = say @ template.lag
    reach = 2 * (say @ (template.lag - mean) ** 2) ** 0.5
    near = events.surround + round(mean - reach), events.surround + round(mean + reach) + 1
    anywhere = events.surround - events.length, events.surround + events.length + 1
    floor = max(least - math.log((2 * events.length + 1) / (near[1] - near[0])), 0.0)
    everyone, widths = np.arange(events.n_units), events.widths
    own = best_boxes(histogram, everyone, flat, widths, scale, anywhere, floor)[0]
    nearby = best_boxes(histogram, own.nonzero()[0], flat, widths, scale, near, 0.0)[0]
    distinct, bonus = own.copy(), np.maximum(nearby - own, -tuned.OUTSIDE)
    for label in range(len(events.gain)):
        group = slice(None) if len(events.gain) == 1 else events.group == label
        shared = expected_profile(histogram[:, group], triggered.exposure, others[group])
        if np.abs(shared * triggered.exposure.sum() - triggered.exposure).max() > 1e-3:
            units = np.flatnonzero((own + bonus > least) & (events.group == label))
            left = best_boxes(histogram, units, shared, widths, scale, anywhere, 0.0)[0]
            distinct[units] = np.minimum(own, left)[units]
    return own + bonus, distinct + bonus * (distinct > 0)


def beyond_doubt(n_units: int) -> float:
    """The evidence from which a field is clear."""
    return math.log(n_units) + tuned.BEYOND_DOUBT


def member_cost(n_sure: float) -> float:
    """The least evidence that a member needs."""
    return tuned.MEMBER_COST * math.log1p(n_sure / tuned.FEW_OCCURRENCES)


def admit(evidence: np.ndarray, n_sure: float, n_known: int = 0) -> np.ndarray:
    """The units whose evidence pays for naming them beside `n_known` others, strongest first.

    The k-th member of n units must outweigh odds of (n - k) to k.
    """
    order = np.argsort(-evidence, kind="stable")
    rank = np.arange(1, order.size + 1) + n_known
    odds = np.maximum((order.size - rank) / rank, 1)
    worth = np.cumsum(evidence[order] - np.log(odds) - member_cost(n_sure))
    return order[: np.append(0, worth).argmax()]


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = values.argsort()
    votes = weights[order].cumsum()
    return values[order[votes.searchsorted(votes[-1] / 2)]]


def fit_fields(
    events: Events, triggered: Triggered, units: np.ndarray, previous: Template
) -> Template:
    """A template of the given units' fields. Its lags count from the same point as before."""
    rows = np.ascontiguousarray(triggered.histogram[:, units].T, np.float64)
    scale = np.ascontiguousarray((triggered.gain[units] / events.dispersion[:, units]).T)
    bar, shape = beyond_doubt(events.n_units), triggered.exposure + 1e-9
    widest = tuned.WIDEST_BOX * events.window / BOX_WIDTHS
    fields = extract_fields(rows, shape, scale, events.widths, events.length, widest, bar)
    row, lag, width, excess, evidence = fields.T
    unit = units[row.astype(np.int64)]
    support = excess * triggered.gain[unit]
    typical = np.sort(width)[width.size // 2] if width.size else 0
    width = np.sqrt(typical**2 + (width**2 - typical**2) * support / (support + tuned.WIDTH_PRIOR))
    # A doubtful occurrence is weighted by its probability, and holds the field with no more.
    mass = excess / triggered.total[unit] * np.minimum(triggered.gain[unit], tuned.MAX_CORRECTION)
    lag = lag - events.surround
    return replace(previous, unit=unit, lag=lag, width=width, mass=mass, evidence=evidence)


def trim(template: Template, n_units: int, length: float) -> Template:
    """Drop bystanders and what lies past a pause of uncertain length, keep the best run of
    `length` bins, and count lags from its middle."""
    if not template.unit.size:
        return template
    mass, evidence = template.mass, template.evidence
    is_clear = evidence > beyond_doubt(n_units)
    typical = weighted_median(mass, evidence)
    least = np.where(is_clear, tuned.MIN_MASS * min(typical, 1), tuned.DOUBTFUL_MASS * typical)
    # A weak rise that spans the whole of a sharper motif has no lag to speak of.
    diffuse = template.width > tuned.DIFFUSE * max(weighted_median(template.width, evidence), 1)
    diffuse &= evidence < weighted_median(evidence, evidence)
    kept = np.flatnonzero((mass >= least) & ~diffuse)
    template = _predictable(template.subset(kept[template.lag[kept].argsort()]), n_units, length)
    lag, sums = template.lag, np.concatenate(([0], np.sqrt(template.evidence).cumsum()))
    ends = lag.searchsorted(lag + length - 0.5)
    first = (sums[ends] - sums[:-1]).argmax()
    run, lag = slice(first, ends[first]), lag[first : ends[first]]
    clipped = sums[ends[first]] - sums[first] < (1 - tuned.CUT_OFF) * sums[-1]
    return template.subset(run, lag=lag - round((lag[0] + lag[-1]) / 2), clipped=clipped)


def phases(template: Template) -> np.ndarray:
    """Number the fields, which are in order of lag, by the pauses before them.

    A pause is where the fields' density, weighted by their evidence, falls far below its usual
    level. It is smoothed, so that evenly scattered lags leave no pause.
    """
    lag, weight = template.lag, np.sqrt(template.evidence)
    if lag.size < 4:
        return np.zeros(lag.size, np.int64)
    width = np.maximum(template.width, tuned.SMOOTH * np.ptp(lag) / lag.size)
    points = np.concatenate((lag, (lag[1:] + lag[:-1]) / 2))
    density = np.exp(-0.5 * ((points[:, None] - lag) / width) ** 2) @ (weight / width)
    is_pause = density[lag.size :] < tuned.PAUSE * weighted_median(density[: lag.size], weight)
    return np.append(0, is_pause.cumsum())


def _predictable(template: Template, n_units: int, length: float) -> Template:
    """The phase with most evidence, and those beside it that are clear, about as sharp, and fit
    whole within `length` bins. Where a pause varies in length, it blurs what lies beyond it."""
    phase, evidence, lag = phases(template), template.evidence, template.lag
    if not phase[-1]:
        return template
    totals = np.bincount(phase, evidence)
    main, clear = totals.argmax(), np.flatnonzero(totals > beyond_doubt(n_units))
    kept = phase == main
    widest = tuned.BLURRED * weighted_median(template.width[kept], evidence[kept])
    sides = clear[clear > main], clear[clear < main][::-1]
    for side in sorted(sides, key=lambda one: -totals[one].sum()):
        for own in (phase == k for k in side):
            is_blurred = weighted_median(template.width[own], evidence[own]) > widest
            if is_blurred or np.ptp(lag[kept | own]) >= length - 0.5:
                break
            kept |= own
    return template.subset(kept)
