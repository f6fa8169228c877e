"""Starts for new motifs: from seeds, with whoever fires around their coincidences; and from pairs
of time windows that resemble each other, since a large, rare motif shows in no pair of units."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.jit import Arrays, kernel
from ...core.ranges import expand
from ..seeds import Seed
from ..thresholds import (
    BEYOND_DOUBT,
    BUSIEST,
    ENOUGH,
    FAINT_JOINING,
    FEW_OCCURRENCES,
    JOINING,
    MATCH_SLACK,
    MIN_WIDTH,
    N_WINDOWS,
    SEED_SPACING,
)
from .fields import admit, fit_fields, judge_units, member_cost, trim
from .occurrences import Occurrences, find_occurrences, likelihood_gain
from .scope import Scope
from .template import Template, make_filter
from .triggered import trigger_at

MOST_UNITS = 600  # Beyond this, only the quietest are compared.


def seed_template(seed: Seed, n_bins: int) -> Template:
    """A field for each unit, at the rate that gives the seed's excess of coincidences."""
    excess, ones = max(seed.excess, 1), np.ones(seed.units.size)
    count = min(excess / JOINING**2, n_bins / (SEED_SPACING * seed.width))
    return Template(
        unit=seed.units,
        lag=ones * seed.lags - (seed.lags.min() + seed.lags.max()) // 2,
        width=ones * math.hypot(seed.width / 12**0.5, MIN_WIDTH),
        mass=ones * math.sqrt(excess / count),
        rate=count / n_bins,
        evidence=ones * seed.evidence,
    )


def recruit(scope: Scope, seed: Template) -> tuple[Template, bool]:
    """The seed with the units that fire around its occurrences, and whether many units rise there
    that do not stand out from their group."""
    events, (seed, found) = scope.events, _likeliest_strength(scope, seed)
    seed = replace(seed, sure_rate=found.n_sure / scope.n_bins)
    found = found.subset(np.arange(0, found.time.size, max(int(found.n_sure / ENOUGH), 1)))
    triggered = trigger_at(scope, found.time, found.stretch, found.mean_warp, found.probability)
    least = min(member_cost(found.n_sure), math.log(events.n_units))
    own, distinct = judge_units(events, triggered, seed, least)
    own[seed.unit] = distinct[seed.unit] = 0
    is_collective = np.maximum(own - math.log(events.n_units), 0).sum() > BEYOND_DOUBT
    units = admit(own if seed.collective else distinct, found.n_sure, seed.unit.size)
    recruits = fit_fields(events, triggered, units, seed)
    if not recruits.unit.size:
        return seed, is_collective
    # Many of a seed's coincidences are chance, which makes every recruit look too light.
    mass = recruits.mass * max(1, seed.mass[0] / np.median(recruits.mass))
    start = seed.joined(replace(recruits, mass=mass))
    return trim(start, events.n_units, events.length), is_collective


def _likeliest_strength(scope: Scope, seed: Template) -> tuple[Template, Occurrences]:
    """The seed, or a fainter and more frequent one with the same correlograms; and its occurrences.

    That is tried only for several units whose pairs do not stand out. Otherwise it could pass for
    two plain motifs at once.
    """
    is_plain, tried = seed.evidence[0] > BEYOND_DOUBT * math.comb(seed.unit.size, 2), []
    may_be_faint = not is_plain and seed.unit.size * FAINT_JOINING > 1 > seed.mass[0]
    for one in [seed, seed.dimmed(FAINT_JOINING / JOINING)] if may_be_faint else [seed]:
        filter_ = make_filter(scope.events, one)
        found = find_occurrences(scope, filter_, jackknife=False)
        tried.append((likelihood_gain(scope.n_bins, filter_, found), one, found))
    return max(tried, key=lambda one: one[0])[1:]


def window_starts(scope: Scope, most: int) -> Iterator[Template]:
    """Templates from the most alike pairs of the busiest windows, no window used twice."""
    events, slack = scope.events, max(1, round(MATCH_SLACK * scope.events.length))
    rate = events.mean_rate
    quiet = rate <= min(BUSIEST / events.window, np.sort(rate)[:MOST_UNITS][-1])
    precision = quiet / np.maximum(events.dispersion[0], 1)
    limits = _busiest_windows(scope, precision * np.log1p(FAINT_JOINING / (rate * events.window)))
    window, unit, offset, weight = list_window_events(scope, limits, quiet)
    if len(limits) < 2 or not unit.size:
        return
    chance = events.background_at(unit, limits[window, 0] + offset) * (2 * slack + 1)
    surprise = weight * np.sqrt(precision[unit] * np.log1p(FAINT_JOINING / chance))
    listed = window, unit, offset, surprise
    score, shift = compare_windows(listed, len(limits), events.window, slack)
    for _ in range(most):
        one, other = np.unravel_index(score.argmax(), score.shape)
        if score[one, other] <= 0:
            return
        mine, theirs = np.flatnonzero(window == one), np.flatnonzero(window == other)
        apart = offset[theirs] - offset[mine, None] - shift[one, other]
        a, b = np.nonzero((unit[mine, None] == unit[theirs]) & (np.abs(apart) <= slack))
        first = np.unique(unit[mine[a]], return_index=True)[1]
        a, b = a[first], b[first]
        score[[one, other]] = score[:, [one, other]] = 0
        if a.size > 2:
            lag = offset[mine[a]] + apart[a, b] / 2
            evidence = surprise[mine[a]] * surprise[theirs[b]]
            width, mass = np.full(a.size, float(slack)), np.full(a.size, FAINT_JOINING)
            start = Template(
                unit[mine[a]], lag, width, mass, FEW_OCCURRENCES / scope.n_bins, evidence + 1e-3
            )
            yield trim(start, events.n_units, events.length)


def _busiest_windows(scope: Scope, unit_weight: np.ndarray) -> np.ndarray:
    """The first and end bins of the windows in which the weighted count most exceeds the usual."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    events, length, step = scope.events, scope.events.window, max(scope.events.window // 10, 1)
    left = events.weight * events.background / scope.rate, events.bin // step, events.row_start
    shape = events.n_units, -(-events.n_bins // step)
    sizes = length, length + 2 * events.surround
    count = unit_weight.astype(np.float32) @ sparse.csr_matrix(left, shape)
    smooth, usual = (uniform_filter1d(count, round(size / step)) for size in sizes)
    excess = (smooth - usual) / np.sqrt(usual + count.mean() + 1e-9)
    peaks = np.flatnonzero(excess == maximum_filter1d(excess, 2 * length // step + 1).clip(1e-9))
    peaks = step * peaks[np.diff(peaks, prepend=-length - 1) > length // step]
    low, high = scope.stretches[scope.stretches[:-1, 1].searchsorted(peaks, side="right")].T
    inside = np.flatnonzero((low <= peaks) & (peaks < high))
    most = N_WINDOWS[scope.first_part() is not scope]
    best = np.sort(inside[np.argsort(-excess[peaks[inside] // step], kind="stable")[:most]])
    starts = peaks[best] - length // 2
    return np.column_stack((np.maximum(starts, low[best]), np.minimum(starts + length, high[best])))


def list_window_events(scope: Scope, limits: np.ndarray, wanted: np.ndarray) -> list[np.ndarray]:
    """The window, unit, bin within the window, and weight of the wanted units' events, by unit."""
    start, keys, weights = scope.events.column_start, scope.events.key, scope.column_weight
    sizes = start[limits[:, 1]] - start[limits[:, 0]]
    event, window = expand(start[limits[:, 0]], sizes), np.repeat(np.arange(len(limits)), sizes)
    base = (limits[window, 0] * wanted.size).astype(np.uint32)
    offset, unit = np.divmod((keys[event] - base).astype(np.int64), wanted.size)
    keep = np.flatnonzero(wanted[unit] & (weights[event] > 0))
    keep = keep[unit[keep].astype(np.min_scalar_type(wanted.size)).argsort(kind="stable")]
    return [window[keep], unit[keep], offset[keep], np.minimum(weights[event[keep]], 1)]


@kernel
def compare_windows(
    listed: Arrays, n_windows: int, length: int, slack: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each window and each later one: by how many standard errors their matches at the best
    shift exceed those at an average one, and that shift. Events are sorted by unit and window."""
    (window, unit, offset, surprise), n_shifts = listed, 2 * length - 1
    first, end = max((length - 1) // 2, slack + 1), min(length + length // 2, n_shifts - slack)
    score, shift = np.zeros((n_windows, n_windows)), np.zeros((n_windows, n_windows), np.int64)
    for one in range(n_windows):
        matches = np.zeros((n_windows, n_shifts), np.float32)
        for event in range(window.size):
            later = event + 1 if window[event] == one else unit.size
            while later < unit.size and unit[later] == unit[event]:
                lag = offset[later] - offset[event] + length - 1
                matches[window[later], lag] += surprise[event] * surprise[later]
                later += 1
        for other in range(one + 1, n_windows):
            sums, top = matches[other], 0.0
            for lag in range(1, n_shifts):
                sums[lag] += sums[lag - 1]
            for lag in range(first, end):
                expected = sums[-1] * (2 * slack + 1) * (length - abs(lag - length + 1)) / length**2
                excess = sums[lag + slack] - sums[lag - slack - 1] - expected
                if excess * abs(excess) > top * top * (expected + 1):
                    top = score[one, other] = excess / math.sqrt(expected + 1)
                    shift[one, other] = lag - length + 1
    return score, shift
