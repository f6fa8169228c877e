"""Counts as weighted events, with the background that each one is judged against."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.jit import Arrays, kernel
from ..core.lanes import skip_to
from ..core.ranges import bins_holding
from ..core.workers import shared_map
from .thresholds import DRIFT_WINDOWS, GAIN_PRIOR, MIN_WINDOW, STANDARD_ERRORS, SURROUND, WIDEST_BOX

MIN_RATE = 1e-7  # Events a bin; keeps likelihood ratios finite.
EVENTS_A_SLAB = 200_000  # Few enough that the scattered writes stay in the cache.


class Events(NamedTuple):
    """The occupied bins of a recording, listed by unit and again by time.

    The background rate of unit u in bin b, in weight a bin, is
    ``slow_rate[u, b >> segment_shift] * gain[group[u], b]``.
    """

    row_start: np.ndarray  # (units + 1,) into `bin` and `weight`
    bin: np.ndarray
    weight: np.ndarray
    background: np.ndarray  # the background rate at each event
    place: np.ndarray  # each event's position in the listing by time
    column_start: np.ndarray  # (bins + 1,) into `key` and `column_weight`
    key: np.ndarray  # bin * units + unit, modulo 2**32
    column_weight: np.ndarray
    mean_rate: np.ndarray  # (units,)
    slow_rate: np.ndarray  # (units, segments): each unit's own drift
    gain: np.ndarray  # (groups, bins): the rise and fall that a group's units share
    group: np.ndarray  # (units,)
    segment_shift: int
    dispersion: np.ndarray  # (widths, units): variance over mean of the weight in a box
    widths: np.ndarray  # the box widths that are tried, in bins
    burst_share: np.ndarray  # (units,): the weight of an event that closely follows another
    burst_gap: int
    length: int  # the longest motif, in bins
    window: int  # the scale that counts as local, in bins
    surround: int  # the lags on either side of a motif that show what its units do otherwise

    @property
    def n_units(self) -> int:
        return self.row_start.size - 1

    @property
    def n_bins(self) -> int:
        return self.column_start.size - 1

    def background_at(self, units: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """The background rate of units in bins; the two are broadcast against each other."""
        slow = self.slow_rate[units, bins >> self.segment_shift]
        return slow * self.gain[self.group[units], bins]


def make_events(
    counts: sparse.csr_matrix,
    length: int,
    burst_gap: int = 0,
    is_signal: bool = False,
    groups: np.ndarray | None = None,
) -> Events:
    """Weigh the entries of a canonical units x bins matrix, and measure their background."""
    n_units, n_bins = counts.shape
    window = max(length, MIN_WINDOW)
    widths = np.unique(np.rint(1.5 ** np.arange(60)).astype(np.int64))
    widths = widths[widths <= max(1, min(length, WIDEST_BOX * window))]
    row_start, bins = counts.indptr.astype(np.int64), counts.indices.astype(np.int32, copy=False)
    weight = np.empty(bins.size, np.float32)
    burst_share, products = np.empty(n_units), np.empty((n_units, 2 * window))
    shift = int(np.ceil(np.log2(DRIFT_WINDOWS * window)))
    sums = np.empty((n_units, ((n_bins - 1) >> shift) + 1))
    rows = [slice(*row_start[unit : unit + 2]) for unit in range(n_units)]

    def describe(unit: int) -> None:
        row, own = rows[unit], bins[rows[unit]]
        share = burst_share[unit] = measure_burst_share(own, burst_gap) if burst_gap else 1.0
        weight[row] = weigh(own, counts.data[row], n_bins, burst_gap, share, is_signal)
        products[unit] = autocorrelogram(own, weight[row], 2 * window)
        sums[unit] = np.bincount(own >> shift, weight[row], sums.shape[1])

    shared_map(describe, range(n_units))
    listing = list_by_time(row_start, bins, weight, n_bins)
    group = np.zeros(n_units, np.int64) if groups is None else groups
    gain = np.empty((group.max() + 1, n_bins), np.float32)
    slow_rate = np.empty(sums.shape, np.float32)
    weights = sparse.csr_matrix((weight, bins, counts.indptr), counts.shape)
    for label in range(len(gain)):
        own = group == label
        gain[label] = _shared_gain(own.astype(np.float32) @ weights, window)
        slow_rate[own] = np.maximum(_slow_rates(sums[own], gain[label], shift), MIN_RATE)
    background = np.empty(bins.size, np.float32)
    for row, slow, label in zip(rows, slow_rate, group, strict=True):
        background[row] = slow.take(bins[row] >> shift) * gain[label].take(bins[row])
    return Events(
        row_start=row_start,
        bin=bins,
        weight=weight,
        **listing._asdict(),
        background=background,
        mean_rate=np.maximum(sums.sum(1), 1) / n_bins,
        slow_rate=slow_rate,
        gain=gain,
        group=group,
        segment_shift=shift,
        dispersion=measure_dispersion(products, sums.sum(1) + 1e-9, widths),
        widths=widths,
        burst_share=burst_share,
        burst_gap=burst_gap,
        length=length,
        window=window,
        surround=SURROUND * window,
    )


def weigh(
    bins: np.ndarray,
    counts: np.ndarray,
    n_bins: int,
    burst_gap: int,
    burst_share: float,
    is_signal: bool = False,
) -> np.ndarray:
    """One unit's weights: a burst counts as little more than a spike, at any bin size."""
    weight = np.sqrt(counts, dtype=np.float32)
    if resting := resting_level(weight, n_bins):
        weight = np.maximum(weight - np.float32(resting), 0)
    if is_signal and weight.any():
        weight /= weight[weight > 0].mean()
    if burst_share < 1:
        weight[1:][np.diff(bins) <= burst_gap] *= burst_share
    return weight


def resting_level(values: np.ndarray, n_bins: int) -> float:
    """A unit's median over all bins. Only what rises above it is an event."""
    rank = values.size - n_bins // 2 - 1
    return float(np.partition(values, rank)[rank]) if rank >= 0 else 0.0


@kernel
def autocorrelogram(bins: np.ndarray, weight: np.ndarray, n_lags: int) -> np.ndarray:
    """The summed products of one unit's weights at each lag from 0."""
    products = np.zeros(n_lags)
    for i in range(np.uint64(bins.size)):
        for j in range(i, np.uint64(bins.size)):
            if bins[j] - bins[i] >= n_lags:
                break
            products[np.uint64(bins[j] - bins[i])] += weight[i] * weight[j]
    return products


def measure_burst_share(bins: np.ndarray, gap: int) -> float:
    """The share of a unit's close pairs of events that its rate alone accounts for."""
    pairs = autocorrelogram(bins, np.ones(bins.size, np.float32), 5 * gap + 1).tolist()
    near, rest = sum(pairs[1 : gap + 1]), sum(pairs[3 * gap + 1 :]) / 2  # At 3 to 5 gaps apart.
    return (rest + 1) / (near + 1) if near - rest > STANDARD_ERRORS * near**0.5 else 1.0


def measure_dispersion(products: np.ndarray, total: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Widths x units: variance over mean of the weight in a box, about its local mean, which the
    second half of each unit's autocorrelogram gives.

    It is 1 for Poisson spikes. Evidence is divided by it, so that a unit that fires in long
    bouts is not taken to repeat itself.
    """
    near, far = np.split(products.T / total, 2)
    pairs = np.maximum(1 - np.arange(len(near)) / widths[:, None], 0)
    pairs[:, 1:] *= 2
    dispersion = np.maximum(pairs @ (near - far.mean(0)), np.maximum(near[0] / 2, 0.05))
    return np.maximum.accumulate(dispersion).astype(np.float32)


def _shared_gain(total: np.ndarray, window: int) -> np.ndarray:
    """The population's rate over its mean, smoothed twice over two windows."""
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(uniform_filter1d(total, 2 * window + 1), 2 * window + 1)
    prior = np.float32(GAIN_PRIOR / window)  # Pulls it to 1 where a window holds few spikes.
    return (smooth + prior) / (total.mean() + prior)


def _slow_rates(sums: np.ndarray, gain: np.ndarray, shift: int) -> np.ndarray:
    """Each unit's rate in each segment, pulled to its mean unless it varies beyond chance."""
    exposure = np.add.reduceat(gain, np.arange(0, gain.size, 1 << shift)).astype(np.float64)
    mean = np.maximum(sums.sum(1, keepdims=True), 1) / exposure.sum()
    expected = mean * exposure
    surplus = ((sums - expected) ** 2 - expected).sum(1, keepdims=True)
    prior = 1 / np.clip(surplus / (expected**2).sum(1, keepdims=True), 1e-4, 0.5)
    return mean * (sums + prior) / (expected + prior)


class Listing(NamedTuple):
    """The entries of `Events` that follow time; they are described there."""

    place: np.ndarray
    column_start: np.ndarray
    key: np.ndarray
    column_weight: np.ndarray


def list_by_time(
    row_start: np.ndarray, bins: np.ndarray, weight: np.ndarray, n_bins: int
) -> Listing:
    place, key, weights = (np.empty(bins.size, kind) for kind in (np.int32, np.uint32, np.float32))
    listing = Listing(place, np.zeros(n_bins + 1, np.int32), key, weights)
    step, rows = bins_holding(EVENTS_A_SLAB, bins.size, n_bins), (row_start, bins, weight)
    slabs = [(low, min(low + step, n_bins)) for low in range(0, n_bins, step)]
    shared_map(lambda slab: list_slab(listing, rows, *slab), slabs)
    return listing


@kernel
def list_slab(listing: Listing, rows: Arrays, low: int, high: int) -> None:
    """Fill in the part of a listing that concerns the bins low:high, by a counting sort."""
    (place, column_start, key, column_weight), (row_start, bins, weight) = listing, rows
    n_units = row_start.size - 1
    first, last = np.empty(n_units, np.int64), np.empty(n_units, np.int64)
    cursor = np.zeros(high - low + 1, np.int32)
    for unit in range(n_units):
        first[unit] = skip_to(bins, row_start[unit], row_start[unit + 1], low)
        last[unit] = skip_to(bins, first[unit], row_start[unit + 1], high)
        cursor[0] += first[unit] - row_start[unit]
        for event in range(first[unit], last[unit]):
            cursor[bins[event] - low + 1] += 1
    for column in range(high - low):
        cursor[column + 1] += cursor[column]
        column_start[low + column + 1] = cursor[column + 1]
    for unit in range(n_units):
        for event in range(first[unit], last[unit]):
            slot = place[event] = cursor[bins[event] - low]
            cursor[bins[event] - low] += 1
            key[slot], column_weight[slot] = bins[event] * n_units + unit, weight[event]
