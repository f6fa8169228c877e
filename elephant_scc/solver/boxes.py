"""Where a unit's triggered histogram rises above the rest of that histogram."""

import numpy as np

from ..core.jit import inlined, kernel
from ..core.lanes import LANES, above, first_set, larger, load, store, where_above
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


@inlined
def highest_boxes(tops: np.ndarray, histogram: np.ndarray, low: int, high: int, width: int) -> None:
    """Fill two rows of `tops` with each unit's highest sum of `width` lags within low:high, or 0,
    and its first lag. The rows of `tops`, and the histogram, must go on for `LANES` more."""
    n_units = histogram.shape[1]
    for unit in range(0, n_units, LANES):
        box = top = top_at = load(histogram, unit) * 0
        for lag in range(low, min(low + width - 1, high)):
            box = box + load(histogram, lag * n_units + unit)
        for lag in range(low, high - width + 1):
            box = box + load(histogram, (lag + width - 1) * n_units + unit)
            top, top_at = larger(box, top), where_above(box, top, lag, top_at)
            box = box - load(histogram, lag * n_units + unit)
        store(tops, unit, top)
        store(tops, tops.shape[1] + unit, top_at)


@kernel
def best_boxes(
    histogram: np.ndarray,
    units: np.ndarray,
    profile: np.ndarray,
    widths: np.ndarray,
    scale: np.ndarray,
    lags: tuple[int, int],
    floor: float,
) -> np.ndarray:
    """For some `units`, in order, the run of lags that most exceeds the profile: rows of evidence,
    start and width, with a column for every unit.

    Boxes are centred within `lags`. `scale` (widths x units) turns weight into independent
    events. Evidence is in nats, less the logarithm of the number of places where a box of that
    width could lie; or 0, unless it exceeds the `floor`.
    """
    (n_lags, n_units), (low, high) = histogram.shape, lags
    shares, best, places = np.zeros(n_lags + 1), np.zeros((3, n_units)), np.zeros(widths.size)
    by_box = np.zeros((widths.size, 2 * n_lags), np.float32)  # Share, and 1 over its deviation.
    # After 8 units' running sums come the evidence to beat, their scale and their best starts.
    sums = np.zeros((n_lags + 4, LANES), np.float32)
    for lag in range(n_lags):
        shares[lag + 1] = shares[lag] + profile[lag]
    for k in range(widths.size):
        places[k] = np.log(max((high - low) / widths[k], 1.0))
        for start in range(n_lags - widths[k] + 1):
            share = by_box[k, 2 * start] = (shares[start + widths[k]] - shares[start]) / shares[-1]
            by_box[k, 2 * start + 1] = 1 / np.sqrt(max(share * (1 - share), 1e-6))
    for first in range(0, units.size, LANES):
        n = min(LANES, units.size - first)
        if n == LANES and units[first + n - 1] - units[first] == n - 1:
            for lag in range(n_lags):
                store(sums, (lag + 1) * LANES, load(histogram, lag * n_units + units[first]))
        else:
            for lane in range(n):
                for lag in range(n_lags):
                    sums[lag + 1, lane] = histogram[lag, units[first + lane]]
        for at in range(0, n_lags * LANES, LANES):
            store(sums, at + LANES, load(sums, at) + load(sums, at + LANES))
        store(sums, (n_lags + 1) * LANES, floor)
        for k in range(widths.size):
            width, total = widths[k], load(sums, n_lags * LANES)
            top = top_at = load(sums, 0)
            end = min(high - width // 2, n_lags - width + 1)
            for start in range(max(low - width // 2, 0), end, 1 + width // 6):
                inside = load(sums, (start + width) * LANES) - load(sums, start * LANES)
                share, spread = by_box[k, np.uint64(2 * start)], by_box[k, np.uint64(2 * start + 1)]
                excess = (inside - total * share) * spread
                top, top_at = larger(excess, top), where_above(excess, top, start, top_at)
            for lane in range(n):
                sums[-2, lane] = scale[k, np.uint64(units[np.uint64(first + lane)])]
            # The squared z-score bounds the evidence, and spares most of the logarithms.
            bound = top * top * load(sums, (n_lags + 2) * LANES)
            bits = above(bound, (load(sums, (n_lags + 1) * LANES) + places[k]) * total) % (1 << n)
            store(sums, (n_lags + 3) * LANES, top_at)
            while bits:
                lane, bits = first_set(bits), bits & (bits - 1)
                unit, start = units[first + lane], int(sums[-1, lane])
                held, share = sums[start + width, lane] - sums[start, lane], by_box[k, 2 * start]
                value = scale[k, unit] * surprise(held, sums[n_lags, lane], share) - places[k]
                if value > sums[-3, lane]:
                    best[0, unit] = sums[-3, lane] = value
                    best[1, unit], best[2, unit] = start, width
    return best
