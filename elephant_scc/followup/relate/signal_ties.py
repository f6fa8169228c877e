"""Whether a motif occurs more at some values of a signal, for the time spent at them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage

from ...results.relations import Relation
from .nulls import (
    N_BLOCKS,
    ObservedTime,
    Tie,
    binomial_evidence,
    block_of,
    independent_share,
    is_rhythm,
    shift_evidence,
)

N_BINS = 32  # Of each column's values.
WIDTHS = (2, 4, 8, 16)  # Of the windows, in bins.
SMOOTHING = 0.2  # Of the best window, and at least a bin: the Gaussian of the tuning curve.
TOP = 0.6  # Of the tuning curve's peak. The preferred value is the middle of the part above it.
_OUTLIERS = 0.005  # The share of the samples at each end that join the outermost bin.
_FOR_LIMITS = 20_000  # Samples from which those ends are found.
_PROBES = 400  # Moments in each block at which the signal is read, to learn where it dwells.
_TRIED = 2


@dataclass(frozen=True, eq=False)
class BinnedSignal:
    """A signal of one or two columns, as the bin of values that it is in at each moment."""

    changes: np.ndarray
    cells: np.ndarray
    """The flat index of the bin from each change to the next."""
    edges: np.ndarray
    """Columns x the edges of their bins."""
    values: np.ndarray
    """Columns x the mean value in each of their bins."""
    period: float
    """A full turn, for an angle; else 0."""

    @property
    def shape(self) -> tuple[int, ...]:
        return (N_BINS,) * len(self.edges)

    def cell_at(self, times: np.ndarray) -> np.ndarray:
        return self.cells[self.changes[1:].searchsorted(times, side="right")]


def bin_signal(starts: np.ndarray, values: np.ndarray, period: float = 0.0) -> BinnedSignal:
    """Each row of `values`, which are finite and vary, holds from its start. These are sorted."""
    if period and np.ptp(values) < period / 2:  # Too narrow to wrap, and worth finer bins.
        period = 0.0
    if period:
        low = np.array([-period / 2 if values.min() < 0 else 0.0])
        values, high = (values - low) % period + low, low + period
    else:
        low, high = np.quantile(
            values[:: 1 + len(values) // _FOR_LIMITS], [_OUTLIERS, 1 - _OUTLIERS], axis=0
        )
        if (high <= low).any():
            low, high = values.min(0), values.max(0)
        high = np.where(high > low, high, low + 1)
        values = np.clip(values, low, high)
    bins = np.minimum(((values - low) / (high - low) * N_BINS).astype(np.int64), N_BINS - 1)
    edges = np.linspace(low, high, N_BINS + 1, axis=1)
    means = (edges[:, 1:] + edges[:, :-1]) / 2
    for mean, own, column in zip(means, bins.T, values.T, strict=True):
        size = np.bincount(own, minlength=N_BINS)
        np.divide(np.bincount(own, column, N_BINS), size, out=mean, where=size > 0)
    cells = np.ravel_multi_index(tuple(bins.T), (N_BINS,) * len(edges))
    first = np.flatnonzero(np.diff(cells, prepend=-1))
    return BinnedSignal(starts[first], cells[first].astype(np.int16), edges, means, period)


def relate_to_signal(
    row: Relation,
    times: np.ndarray,
    signal: BinnedSignal,
    time: ObservedTime,
    rng: np.random.Generator,
) -> Tie | None:
    """None if none of the sorted `times` is in `time`, throughout which the signal is known."""
    times = times[time.holds(times)]
    if not times.size:
        return None
    cuts, probes = time.cuts(), time.probes(N_BLOCKS * _PROBES, rng)
    dwell = _by_block(signal, probes, np.arange(probes.size) // _PROBES) / _PROBES
    counts = _by_block(signal, times, block_of(time.position(times), cuts))
    expected = dwell * counts.sum(1, keepdims=True)
    found = _best_windows(signal, counts.sum(0), expected.sum(0))

    def test(inside: np.ndarray, penalty: float) -> float:
        def hits(moments: np.ndarray) -> np.ndarray:
            return inside.ravel()[signal.cell_at(moments)]

        evidence = shift_evidence(times, time, cuts, hits, penalty, rng)
        if evidence > penalty and is_rhythm(hits, time):
            evidence *= _independent_share(signal, counts - expected)
        return evidence - penalty

    tried = [test(inside, penalty) for promise, penalty, inside in found if promise > 0]
    evidence = max(tried, default=0.0)
    _, penalty, inside = found[int(np.argmax(tried)) if tried and tried[0] < 0.5 * evidence else 0]
    usual = dwell.mean(0).reshape(signal.shape) * times.size
    value, effect, gain = _peak(signal, counts.sum(0).reshape(signal.shape), usual, inside)
    preferred = tuple(value.tolist()) if value.size > 1 else value.item()
    row = replace(row, preferred=preferred, effect=effect, rates=gain * times.size / time.total)
    return Tie(
        row,
        evidence + penalty,
        penalty,
        time,
        lambda at: inside.ravel()[signal.cell_at(at)],
        signal.cell_at,
    )


def _by_block(signal: BinnedSignal, times: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Blocks x bins: how many of the times fall in each."""
    size = N_BINS ** len(signal.shape)
    flat = np.bincount(block * size + signal.cell_at(times), minlength=N_BLOCKS * size)
    return flat.reshape(N_BLOCKS, size).astype(np.float64)


def _independent_share(signal: BinnedSignal, excess: np.ndarray) -> float:
    """In eight bins a column, which noise dilutes less than the finest."""
    coarse = excess.reshape(N_BLOCKS, *[8, N_BINS // 8] * len(signal.shape))
    summed = coarse.sum(axis=tuple(range(2, coarse.ndim, 2)))
    return independent_share(summed.reshape(N_BLOCKS, -1))


@cache
def _windows(wraps: bool, with_whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """Windows x bins, 1 inside; and for each window the log of the number of choices."""
    widths, rows, penalties = WIDTHS + (N_BINS,) * with_whole, [], []
    for width in widths:
        first = np.arange(0, N_BINS if wraps else N_BINS - width + 1, max(width // 4, 1))
        rows.append((np.arange(N_BINS) - first[:, None]) % N_BINS < width)
        penalties.append(np.full(first.size, np.log(len(widths) * first.size)))
    return np.vstack(rows).astype(np.float64), np.concatenate(penalties)


def _best_windows(
    signal: BinnedSignal, counts: np.ndarray, expected: np.ndarray
) -> list[tuple[float, float, np.ndarray]]:
    """The best few of different sizes: the promise, the penalty, and the bins inside."""
    is_plane = len(signal.shape) == 2
    windows, penalties = _windows(signal.period > 0, is_plane)
    count, usual = (windows @ one.reshape(signal.shape) for one in (counts, expected))
    size = windows.sum(1)
    if is_plane:
        count, usual = count @ windows.T, usual @ windows.T
        penalties, size = np.add.outer(penalties, penalties), np.outer(size, size)
    promise, found = binomial_evidence(count, usual, counts.sum()) - penalties, []
    for _ in range(_TRIED):
        best = np.unravel_index(promise.argmax(), promise.shape)
        inside = np.outer(*windows[list(best)]) if is_plane else windows[best]
        found.append((float(promise[best]), float(penalties[best]), inside > 0))
        promise[size == size[best]] = -np.inf
    return found


def _peak(
    signal: BinnedSignal, counts: np.ndarray, usual: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """The middle of the tuning curve's top in a window, its height, and the whole curve.

    The curve is the activations over those that the mean rate would give, both smoothed.
    """
    mode = "wrap" if signal.period else "constant"
    blur = [max(SMOOTHING * np.unique(own).size, 1.0) for own in np.nonzero(inside)]
    count, chance = (ndimage.gaussian_filter(one, blur, mode=mode) for one in (counts, usual))
    seen = (usual > 0) | (counts > 0)
    if counts.ndim == 2:  # A path leaves holes between the bins that it crossed.
        seen |= chance > 0.25 * np.median(chance[seen])
    gain = np.where(seen, count / np.maximum(chance, 1e-9), np.nan)
    # Up to one activation more on both sides keeps a rare value from winning by luck.
    prior = min(0.25 * counts.sum() / seen.sum(), 1)
    steady = np.where(seen, (count + prior) / (chance + prior), 0)
    best = np.unravel_index(np.where(inside, steady, -1).argmax(), steady.shape)
    top = TOP * steady[best]
    turn = N_BINS // 2 - int(best[0]) if signal.period else 0
    parts = np.roll(ndimage.label(np.roll(steady >= top, turn))[0], -turn)
    weights = np.where(parts == parts[best], steady - top, 0)
    value = np.zeros(len(signal.shape))
    for axis, values in enumerate(signal.values):
        offsets = values - values[best[axis]]
        if signal.period:
            offsets = (offsets + signal.period / 2) % signal.period - signal.period / 2
        along = np.moveaxis(weights, axis, 0).reshape(N_BINS, -1).sum(1)
        value[axis] = values[best[axis]] + along @ offsets / max(along.sum(), 1e-18)
    if signal.period:
        value = (value - signal.edges[0, 0]) % signal.period + signal.edges[0, 0]
    return value, float(gain[best]), gain
