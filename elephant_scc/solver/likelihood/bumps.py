"""Gaussian bumps fitted to one unit's triggered histogram."""

import math

import numpy as np

from ...core.jit import inlined, kernel
from ..boxes import surprise
from ..thresholds import MAX_FIELDS, MIN_WIDTH, NEXT_FIELD, SHARPER, SUPPORT
from .template import BOX_WIDTHS


@kernel
def extract_fields(
    rows: np.ndarray,
    exposure: np.ndarray,
    scale: np.ndarray,
    widths: np.ndarray,
    length: int,
    widest: float,
    bar: float,
) -> np.ndarray:
    """Rows of (row, centre, width, excess weight, evidence): each histogram's best bump within
    `length` of the middle, and any more whose evidence reaches `bar`. It uses up `rows`."""
    fields, count, n_lags = np.empty((len(rows) * MAX_FIELDS, 5)), 0, exposure.size
    middle, sums = n_lags // 2, np.zeros((2, n_lags + 1))
    for k in range(len(rows)):
        row, shape, needed, tallest = rows[k], exposure.copy(), 0.0, 0.0
        for rank in range(MAX_FIELDS):
            for lag in range(n_lags):
                sums[0, lag + 1] = sums[0, lag] + row[lag]
                sums[1, lag + 1] = sums[1, lag] + shape[lag]
            whole, reach = (middle - middle, n_lags), (middle - length, middle + length + 1)
            evidence, start, stop = best_box(sums, widths, scale[k], whole, reach)
            if evidence <= needed:
                break
            inner, first, last = best_box(sums, widths, scale[k], (start, stop), (start, stop))
            level = (sums[0, stop] - sums[0, start]) / (stop - start) * (last - first)
            if 2 * inner > bar and sums[0, last] - sums[0, first] > SHARPER * level:
                start, stop = first, last  # Several sharp firings can pass for one broad one.
            centre, spread, excess = fit_bump(row, shape, sums, start, stop, widest)
            if not rank:  # Further bumps must be of the same order as the first.
                needed, tallest = bar, excess / spread
            elif excess / spread < NEXT_FIELD * tallest:
                break
            fields[count, 0], fields[count, 1], fields[count, 2] = k, centre, spread
            fields[count, 3], fields[count, 4] = excess, evidence
            count += excess > 0
            if evidence < bar:
                break
            low = max(0, min(start, math.ceil(centre - SUPPORT * spread)))
            for lag in range(low, min(max(stop, int(centre + SUPPORT * spread) + 1), n_lags)):
                row[lag], shape[lag] = 0, 1e-9
    return fields[:count]


@inlined
def best_box(
    sums: np.ndarray,
    widths: np.ndarray,
    scale: np.ndarray,
    within: tuple[int, int],
    centres: tuple[int, int],
) -> tuple[float, int, int]:
    """`best_boxes` for one histogram, from the running sums of it and of its profile: the
    evidence, start and stop of the best box `within` some lags."""
    low, high = within
    total, exposed = sums[0, high] - sums[0, low], sums[1, high] - sums[1, low]
    evidence, best_start, best_stop = 0.0, low, low + 1
    for k in range(widths.size):
        width, top, top_start = widths[k], 0.0, -1
        first = max(centres[0] - width // 2, low)
        for start in range(first, min(centres[1] - width // 2, high - width + 1), 1 + width // 6):
            begin, end = np.uint64(start), np.uint64(start + width)
            share = (sums[1, end] - sums[1, begin]) * (1 / exposed)
            excess, variance = sums[0, end] - sums[0, begin] - share * total, share * (1 - share)
            score = excess * abs(excess) / max(variance, 1e-6)
            top, top_start = max(top, score), start if score > top else top_start
        if top_start >= 0:
            inside = sums[0, top_start + width] - sums[0, top_start]
            share = (sums[1, top_start + width] - sums[1, top_start]) / exposed
            places = math.log(max((centres[1] - centres[0]) / width, 1.0))
            value = scale[k] * surprise(inside, total, share) - places
            if value > evidence:
                evidence, best_start, best_stop = value, top_start, top_start + width
    return evidence, best_start, best_stop


@inlined
def fit_bump(
    row: np.ndarray, profile: np.ndarray, sums: np.ndarray, start: int, stop: int, widest: float
) -> tuple[float, float, float]:
    """Centre, width and weight of a Gaussian bump above the profile, by EM from a box."""
    inside, share = sums[0, stop] - sums[0, start], sums[1, stop] - sums[1, start]
    base = (sums[0, row.size] - inside + 1e-3) / max(sums[1, row.size] - share, 1e-9)
    centre, spread = (start + stop - 1) / 2, math.hypot((stop - start) / 12**0.5, MIN_WIDTH)
    excess = max(inside - base * share, 1e-6)
    for _ in range(6):
        low = max(0, math.ceil(centre - SUPPORT * spread))
        total, first, second = 1e-12, 0.0, 0.0
        for lag in range(low, min(row.size, int(centre + SUPPORT * spread) + 1)):
            apart = lag - centre
            height = excess * math.exp(-0.5 * (apart / spread) ** 2) / (BOX_WIDTHS * spread)
            weight = row[lag] * height / (height + base * profile[lag])
            total += weight
            first += weight * apart
            second += weight * apart * apart
        first, second = first / total, second / total
        spread = math.sqrt(max(second - first * first, MIN_WIDTH * MIN_WIDTH))
        centre, spread, excess = centre + first, min(spread, widest), total
    return centre, spread, excess
