"""Slow, obvious twins of the search's kernels, on dense units x bins arrays."""

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from elephant_scc.solver.thresholds import JOINING, TRIPLE_COST, TRIPLE_STEPS


def burst_share(bins, gap):
    gaps = (bins[None] - bins[:, None])[np.triu_indices(bins.size, 1)]
    near, rest = np.sum(gaps <= gap), np.sum((gaps > 3 * gap) & (gaps <= 5 * gap)) / 2
    return (rest + 1) / (near + 1) if near - rest > 3 * np.sqrt(near) else 1.0


def dispersion(row, widths, window):
    products = np.array([row[: row.size - lag] @ row[lag:] for lag in range(2 * window)])
    covariance = (products - products[window:].mean()) / row.sum()
    lags = [np.abs(np.subtract.outer(range(width), range(width))) for width in widths]
    values = [covariance[apart].sum() / len(apart) for apart in lags]
    return np.maximum.accumulate(np.maximum(values, max(products[0] / row.sum() / 2, 0.05)))


def correlograms(weights, unit, blocks, n_lags):
    """Lags x units, and the unit's weight that has each lag inside its block."""
    histogram, exposure = np.zeros((n_lags, len(weights))), np.zeros(n_lags)
    for low, high in blocks:
        for lag in range(min(n_lags, high - low)):
            histogram[lag] += weights[:, low + lag : high] @ weights[unit, low : high - lag]
            exposure[lag] += weights[unit, low : high - lag].sum()
    return histogram, exposure


def profile(histogram, exposure, others):
    flat, pooled, n = exposure / exposure.sum(), histogram @ others, np.count_nonzero(others)
    misfit = np.mean((pooled - pooled.sum() * flat) ** 2 / (pooled.sum() * flat))
    theirs = histogram[:, others > 0].sum() / histogram.sum()
    weight = max(0, 1 - 1 / misfit) * n / (n + 5) * min(1, 2 * n / len(others), 2 * theirs)
    return (1 - weight) * flat + weight * pooled / pooled.sum()


def best_box(row, shape, widths, scale, low, high):
    """Evidence, start and width for one unit."""
    best, total, shape = (0.0, 0, 0), row.sum(), shape / shape.sum()
    for width, factor in zip(widths, scale, strict=True):
        end = min(high - width // 2, row.size - width + 1)
        boxes = [
            (row[start : start + width].sum(), shape[start : start + width].sum(), start)
            for start in range(max(low - width // 2, 0), end, 1 + width // 6)
        ]
        boxes = [box for box in boxes if box[0] > total * box[1] * (1 + 1e-6) and box[1] < 1]
        if boxes:
            inside, share, start = max(
                boxes, key=lambda box: (box[0] - total * box[1]) / np.sqrt(box[1] * (1 - box[1]))
            )
            rest = max(total - inside, 0)
            ratio = xlogy(inside, inside / total / share) + xlogy(rest, rest / total / (1 - share))
            value = factor * ratio - np.log(max((high - low) / width, 1))
            best = max(best, (value, start, width), key=lambda box: box[0])
    return best


def bump(row, shape, start, width, widest):
    """Centre, width and weight after six rounds of EM."""
    lags = np.arange(row.size)
    box = (lags >= start) & (lags < start + width)
    base = (row[~box].sum() + 1e-3) / shape[~box].sum() * shape
    centre, spread, excess = (
        lags[box].mean(),
        np.sqrt(width**2 / 12 + 0.4**2),
        (row - base)[box].sum(),
    )
    for _ in range(6):
        z = (lags - centre) / spread
        height = excess * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / spread * (np.abs(z) <= 2.7)
        own = row * height / (height + base)
        excess, centre = own.sum(), np.average(lags, weights=own)
        spread = np.clip(np.sqrt(np.average((lags - centre) ** 2, weights=own)), 0.4, widest)
    return centre, spread, excess


def heights(fields, n_units, warp, reach):
    """Units x lags from rows of (unit, lag, width, mass)."""
    table, lags = np.zeros((n_units, 2 * reach + 1)), np.arange(-reach, reach + 1)
    for unit, lag, width, mass in fields:
        z = (lags - lag * warp) / width
        shape = np.exp(-(z**2) / 2) * (np.abs(z) <= 2.7)
        table[unit] += mass * shape / shape.sum()
    return table


def evidence(weights, rates, height, weight, low, high):
    """Units x times: what each unit's events in low:high say for an occurrence at each time."""
    reach, table = height.shape[1] // 2, np.zeros(weights.shape)
    for unit, bin_ in zip(*np.nonzero(weights), strict=True):
        for time in range(max(bin_ - reach, 0), min(bin_ + reach + 1, weights.shape[1])):
            if low <= bin_ < high and (extra := height[unit, reach + bin_ - time]):
                table[unit, time] += weights[unit, bin_] * np.log1p(extra / rates[unit, bin_])
    return table * weight[:, None]


def peaks(score, radius):
    """Positions that hold the first of the highest values within the radius."""
    starts = np.maximum(np.arange(score.size) - radius, 0)
    return [t for t, s in enumerate(starts) if s + score[s : t + radius + 1].argmax() == t]


def odds(parts, explained, cost, threshold, shape, unseen):
    """Log odds of one peak, and without each member, from members x warps x shifts."""
    total, mass = parts.sum(0), cost.sum() - unseen
    amplitude = gammaln(shape + explained) - gammaln(shape) + shape * np.log(shape)
    amplitude -= (shape + explained) * np.log(shape + mass)
    whole = logsumexp(total) - np.log(len(total)) + amplitude - threshold
    kept = whole + cost * (shape + explained) / (shape + mass)
    exact = kept + logsumexp(total - parts, (1, 2)) - logsumexp(total)
    by_peak = kept + (total - parts).max((1, 2)) - total.max()  # Enough where they are certain.
    return whole, np.where(np.abs(by_peak) < 10, exact, by_peak)


def windows(weights, limits, times, warps, probabilities, reach):
    """Lags x units around the times, each bin shared between the two lags nearest to it."""
    histogram, lags = np.zeros((2 * reach + 1, len(weights))), np.arange(-reach, reach + 1)
    for (low, high), time, warp, probability in zip(
        limits, times, warps, probabilities, strict=True
    ):
        for bin_ in range(low, high):
            if abs(bin_ - time) <= reach * warp:
                nearness = np.maximum(1 - np.abs(lags - (bin_ - time) / warp), 0)
                histogram += probability * np.outer(nearness, weights[:, bin_])
    return histogram


def aligned(counts, times, warps, amplitudes, origin, length):
    """Units x lags: each bin goes to the lag nearest to it, once the warp is undone."""
    sums = np.zeros((len(counts), length))
    for time, warp, amplitude in zip(times, warps, amplitudes, strict=True):
        lags = np.rint((np.arange(counts.shape[1]) - time) / warp) - origin
        sums += amplitude * counts @ (lags[:, None] == np.arange(length))
    return sums


def grown_seed(excess, chance, lags, width, length, cost):
    """The units and lags of a seed that starts from `lags`, and the evidence that it gains."""
    lags, gain, n_units, zero = dict(lags), 0.0, len(excess), excess.shape[1] // 2
    while True:
        low, high = max(lags.values()) - length + 1, min(lags.values()) + length
        z, unit, start = max(
            (
                sum(
                    excess[member, zero + start - lag :][:width, unit].sum()
                    / np.sqrt(chance[member, unit] * width + 1)
                    for member, lag in lags.items()
                )
                / np.sqrt(len(lags)),
                unit,
                start,
            )
            for unit in set(range(n_units)) - set(lags)
            for start in range(low, high - width + 1)
        )
        evidence = z**2 / 2 - np.log(n_units / (len(lags) + 1) * (high - low) / width) - cost
        if evidence <= 0:
            return lags, gain
        lags[unit], gain = start + width // 2, gain + evidence


def resemblance(one, other, slack):
    """The z-score and shift of two windows (units x bins) at their best shift."""
    length, best = one.shape[1], (0.0, 0)
    matches = sum(np.correlate(b, a, "full") for a, b in zip(one, other, strict=True))
    for shift in range(-(length // 2), length // 2 + 1):
        inside = matches[length - 1 + shift - slack : length + shift + slack].sum()
        expected = matches.sum() * (2 * slack + 1) * (length - abs(shift)) / length**2
        best = max(best, ((inside - expected) / np.sqrt(expected + 1), shift), key=lambda z: z[0])
    return best


def dealt(counts, runs, windows, group, chance):
    """Units x bins: the counts once each run has drawn its spikes from its group's in a window."""
    pools, table, chance = {}, np.zeros_like(counts), iter(chance)
    for unit, window, n_spikes in runs:
        bins = np.arange(*windows[window])
        whole = np.repeat(bins, counts[group == group[unit]][:, bins].sum(0)).tolist()
        pool = pools.setdefault((group[unit], window), whole)
        for _ in range(n_spikes):
            slot = int(float(next(chance)) * len(pool))
            pool[0], pool[slot] = pool[slot], pool[0]
            table[unit, pool.pop(0)] += 1
    return table


def grown_pair(weights, blocks, pair, excess, reach, rate, dispersion):
    """The units, lags and gain of the best start of a chain of further units."""
    (first, second, lag, width), windows = pair, []
    for low, high in blocks:
        for time in low + np.flatnonzero(weights[first, low:high]):
            window = np.pad(weights[:, low:high], ((0, 0), (reach, reach)))[:, time - low :]
            start = reach + lag - width // 2
            if low <= time + start - reach and window[second, start : start + width].any():
                windows.append(window[:, : 2 * reach + 1])
    windows, width = np.array(windows), max(width, 2)
    odds = np.full(len(windows), excess / max(len(windows) - excess, 1))
    units, lags, gains = [first, second], [0, lag], [0.0]
    for left in range(TRIPLE_STEPS, 0, -1):
        if gains[-1] < -left * TRIPLE_COST:
            break
        chance, options = odds / (1 + odds), []
        histogram = np.tensordot(chance, windows, 1)
        for unit in sorted(set(range(len(weights))) - set(units)):
            row, starts = histogram[unit], range(1 + lag, 2 * reach - width + 1)
            start = max(starts, key=lambda at, row=row: round(row[at : at + width].sum(), 4))
            inside = row[start : start + width].sum()
            own = (row.sum() - inside) / (row.size - width)
            expected = width * max(own, histogram.sum() / row.size * rate[unit] / rate.sum())
            if inside > expected:
                value = inside * np.log(inside / expected) - inside + expected
                options.append((value / dispersion[unit], unit, start))
        value, unit, start = max(options)
        choices = len(weights) / (len(units) + 1) * len(range(1 + lag, 2 * reach)) / width
        value = value * chance.sum() / (chance @ chance) - np.log(choices) - TRIPLE_COST
        units, lags = [*units, unit], [*lags, start - reach + width // 2]
        gains.append(gains[-1] + value)
        fires = windows[:, unit, start : start + width].any(1)
        odds = odds * (1 - JOINING + JOINING * fires / (rate[unit] * width))
    size = 2 + np.argmax(gains)
    return units[:size], lags[:size], max(gains)
