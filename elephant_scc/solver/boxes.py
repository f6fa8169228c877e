"""Where a unit's triggered histogram rises above the rest of that histogram."""

import numpy as np

from ..core.jit import inlined, kernel
from .thresholds import FEW_UNITS


def expected_profile(histogram: np.ndarray, exposure: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The share of a unit's weight that chance puts at each lag. Leading axes are kept.

    It follows the summed histogram (lags x units) of the units, weighted by `others`, as far as
    they are many and their sum differs from `exposure` by more than its noise.
    """
    (n_lags, n_units), sums, is_other = histogram.shape[-2:], histogram.sum(-2), others > 0
    pooled, n_others = np.einsum("...lu,...u->...l", histogram, others), is_other.sum(-1)
    total = pooled.sum(-1, np.float64, keepdims=True) + 1e-12
    flat = exposure / (exposure.sum(-1, keepdims=True) + 1e-12) + 1e-9
    misfit = np.maximum(((pooled - total * flat) ** 2 / (total * flat)).sum(-1), n_lags)
    # A minority, of the units or of their events, does not speak for the population.
    share = np.minimum(n_others / n_units, (sums * is_other).sum(-1) / (sums.sum(-1) + 1e-12))
    weight = (1 - n_lags / misfit) * np.minimum(2 * share, 1) * n_others / (n_others + FEW_UNITS)
    return flat + weight[..., None] * (pooled / total - flat)


@inlined
def surprise(inside: float, total: float, share: float) -> float:
    """The binomial log likelihood ratio that a box holds more than its share of the total."""
    if inside <= total * share or share <= 0:
        return 0.0
    value = inside * np.log(inside / (total * share))
    if total > inside:
        value += (total - inside) * np.log((total - inside) / (total * (1 - share)))
    return value


@kernel
def best_boxes(
    histogram: np.ndarray,
    profile: np.ndarray,
    widths: np.ndarray,
    scale: np.ndarray,
    low: int,
    high: int,
    floor: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each unit, the run of lags that most exceeds the profile: evidence, start and width.

    Boxes are centred on the lags low:high. `scale` (widths x units) turns weight into independent
    events. Evidence is in nats, less the logarithm of the number of places where a box of that
    width could lie; or 0, unless it exceeds the `floor`.
    """
    n_lags, n_units = histogram.shape
    sums, shares = np.zeros((n_lags + 1, n_units), np.float32), np.zeros(n_lags + 1)
    for lag in range(n_lags):
        shares[lag + 1] = shares[lag] + profile[lag]
        before, after, row = sums[lag], sums[lag + 1], histogram[lag]
        for unit in range(n_units):
            after[unit] = before[unit] + row[unit]
    for lag in range(n_lags + 1):
        shares[lag] /= shares[n_lags]
    total = sums[n_lags]
    evidence = np.zeros(n_units)
    best_start, best_width = np.zeros(n_units, np.int64), np.zeros(n_units, np.int64)
    top, top_start = np.empty(n_units, np.float32), np.zeros(n_units, np.int32)
    for k, width in enumerate(widths):
        for unit in range(n_units):
            top[unit] = 0
        first, end = max(low - width // 2, 0), min(high - width // 2, n_lags - width + 1)
        for start in range(first, end, 1 + width // 6):
            share = np.float32(shares[start + width] - shares[start])
            spread = np.float32(1 / np.sqrt(np.maximum(share * (1 - share), 1e-6)))
            before, after, mark = sums[start], sums[start + width], np.int32(start)
            for unit in range(n_units):
                excess = (after[unit] - before[unit] - share * total[unit]) * spread
                top_start[unit] = mark if excess > top[unit] else top_start[unit]
                top[unit] = max(excess, top[unit])
        places = np.log(max((high - low) / width, 1.0))
        for unit in range(n_units):
            # The squared z-score bounds the evidence, and spares most of the logarithms.
            needed = max(evidence[unit], floor)
            if top[unit] ** 2 * scale[k, unit] > (places + needed) * total[unit]:
                start = top_start[unit]
                inside = sums[start + width, unit] - sums[start, unit]
                share = shares[start + width] - shares[start]
                value = scale[k, unit] * surprise(inside, total[unit], share) - places
                if value > needed:
                    evidence[unit], best_start[unit], best_width[unit] = value, start, width
    return evidence, best_start, best_width
