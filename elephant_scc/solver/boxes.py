"""Where a unit's triggered histogram rises above the rest of that histogram."""

import numpy as np

from ..core.jit import inlined, kernel
from .thresholds import FEW_UNITS


@kernel
def expected_profile(histogram: np.ndarray, exposure: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The share of a unit's weight that chance puts at each lag.

    It follows the summed histogram (lags x units) of the units, weighted by `others`, as far as
    they are many and their sum differs from `exposure` by more than its noise.
    """
    n_lags, n_units = histogram.shape
    pooled, sums = np.zeros(n_lags), np.zeros(n_units, np.float32)
    total, exposed = 0.0, 1e-12
    for lag in range(n_lags):
        row = histogram[lag]
        for unit in range(n_units):
            sums[unit] += row[unit]
        pooled[lag] = dot(row, others)
        total, exposed = total + pooled[lag], exposed + exposure[lag]
    n_others, theirs, everything = 0, 0.0, 1e-12
    for unit in range(n_units):
        n_others += others[unit] > 0
        theirs, everything = theirs + sums[unit] * (others[unit] > 0), everything + sums[unit]
    profile, misfit = np.zeros(n_lags), 1e-9
    for lag in range(n_lags):
        profile[lag] = exposure[lag] / exposed + 1e-9
        misfit += (pooled[lag] - total * profile[lag]) ** 2 / (total * profile[lag] + 1e-12)
    # A minority, of the units or of their events, does not speak for the population.
    weight = max(0.0, 1 - n_lags / misfit) * min(
        1.0, 2 * n_others / n_units, 2 * theirs / everything
    )
    weight *= n_others / (n_others + FEW_UNITS)
    for lag in range(n_lags if weight else 0):
        profile[lag] += weight * (pooled[lag] / total - profile[lag])
    return profile


@inlined
def dot(one: np.ndarray, other: np.ndarray) -> float:
    """In four strands, so that no addition waits for the one before."""
    a = b = c = d = np.float32(0)
    for k in range(0, one.size - 3, 4):
        a, b = a + one[k] * other[k], b + one[k + 1] * other[k + 1]
        c, d = c + one[k + 2] * other[k + 2], d + one[k + 3] * other[k + 3]
    for k in range(one.size - one.size % 4, one.size):
        a += one[k] * other[k]
    return float(a + b + c + d)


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
    low: int | np.int64,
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
        for start in range(
            max(low - width // 2, 0), min(high - width // 2, n_lags - width + 1), 1 + width // 6
        ):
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
            if (
                top[unit] ** 2 * scale[k, unit]
                > (places + max(evidence[unit], floor)) * total[unit]
            ):
                start = top_start[unit]
                inside = sums[start + width, unit] - sums[start, unit]
                share = shares[start + width] - shares[start]
                value = scale[k, unit] * surprise(inside, total[unit], share) - places
                if value > max(evidence[unit], floor):
                    evidence[unit], best_start[unit], best_width[unit] = value, start, width
    return evidence, best_start, best_width
