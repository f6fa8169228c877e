"""Whether events raise or suppress a motif at some latency."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.ranges import expand
from ...results.relations import Relation
from .clock import MotifTimes
from .nulls import (
    N_BLOCKS,
    ObservedTime,
    Tie,
    block_of,
    independent_share,
    is_rhythm,
    poisson_evidence,
    shift_evidence,
    tail_evidence,
)

ALIAS = 0.8
"""Periodic events repeat a peak. Of those with this share of the best one's excess, the nearest
to the event is reported."""
LEAD = 0.7
"""A lack after events leaves an excess before the next, and the reverse. In choosing between the
two, a window that starts before the event counts with this share of its fit."""
FLANK = 1.5  # On each side of a window, in its widths.
FIXED = 0.1  # Events that vary between trials by less than this share of a window are fixed.
MIN_TRIALS = 10  # With fewer, exchanging trials could confirm nothing.
_SHARES = {1: 0.75, -1: 0.25}  # Of alpha, for an excess and for a lack.
_NEIGHBOURS = 21  # Trials among which activations are exchanged.
_WINDOWS_A_BLOCK = 8
_MOST_BINS = 4096  # On each side of the event.
_MOST_PAIRS = 2_000_000
_TRIED = 3
_GRID, _SAMPLED = 129, 256  # Latencies and events from which chance is estimated, to guide.


class _Window(NamedTuple):
    promise: float
    """Its evidence if activations were independent, less the penalty."""
    penalty: float
    low: float
    high: float
    sign: int
    """1 for an excess of activations, and -1 for a lack."""


def relate_to_events(
    row: Relation,
    own: MotifTimes,
    events: np.ndarray,
    reach: float,
    time: ObservedTime,
    trials: np.ndarray | None,
    rng: np.random.Generator,
) -> Tie | None:
    """None if no activation is near one of the sorted events.

    `time` holds the spans near them in which an activation could have been found, and `trials` the
    start and stop of each trial, in order.
    """
    times, blurred = own.times[time.holds(own.times)], own.blurred[time.holds(own.blurred)]
    if not blurred.size:
        return None
    while count_near(blurred, events, -reach, reach).sum() > _MOST_PAIRS and reach > 4 * own.step:
        reach /= 2
    scan = _Scan(blurred, events, time, own.step, reach)
    windows = scan.best_windows()
    tried = {
        one: _evidence(scan, one, trials, rng) - one.penalty
        for one in windows[:_TRIED]
        if one.promise > 0
    } or {windows[0]: -windows[0].penalty}
    best = max(tried, key=tried.__getitem__)
    # The test saturates for a clear tie, so the window that describes it is the scan's own best.
    shown = windows[0] if tried[windows[0]] > 0.5 * tried[best] else best
    low, high = scan.nearest_alias(shown)
    effect = count_near(blurred, events, low, high).sum() / max(scan.expected(low, high), 1e-9)
    lags = pair_up(times, events, 2 * low - high, 2 * high - low)[2]
    latency = _centre(lags, low, high) if shown.sign > 0 else (low + high) / 2
    # Bins of latency that are fine at the peak, and double away from it.
    steps = (high - low) * 2.0 ** np.arange(-2, np.log2(2 * reach / (high - low)))
    edges, middles = np.r_[-steps[::-1], 0, steps], (events[1:] + events[:-1]) / 2 + latency
    return Tie(
        replace(row, preferred=latency, effect=float(effect), window=(low, high), reach=reach),
        tried[best] + best.penalty,
        best.penalty,
        time,
        lambda at: count_near(at, events, low, high) > 0,
        lambda at: edges.searchsorted(at - latency - events[middles.searchsorted(at)]),
    )


def count_near(times: np.ndarray, events: np.ndarray, low: float, high: float) -> np.ndarray:
    """For each time, the events that it follows by `low` or more and by less than `high`."""
    return events.searchsorted(times - low, "right") - events.searchsorted(times - high, "right")


def pair_up(
    times: np.ndarray, events: np.ndarray, low: float, high: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The activation, the event and the latency of each such pair."""
    sizes = count_near(times, events, low, high)
    own = np.repeat(np.arange(times.size), sizes)
    event = expand(events.searchsorted(times - high, "right"), sizes)
    return own, event, times[own] - events[event]


class _Scan:
    """The pairs of an activation and an event, by latency, beside what chance would give."""

    def __init__(
        self, times: np.ndarray, events: np.ndarray, time: ObservedTime, step: float, reach: float
    ) -> None:
        self.times, self.events, self.time, self.reach = times, events, time, reach
        self._own, _, self._lags = pair_up(times, events, -reach, reach)
        half = int(np.clip(np.ceil(2 * reach / step), 4, _MOST_BINS))
        self._edges = np.linspace(-reach, reach, 2 * half + 1)
        self._counts = np.r_[0, np.cumsum(np.histogram(self._lags, 2 * half, (-reach, reach))[0])]
        cuts, self._grid = time.cuts(), np.linspace(-reach, reach, _GRID)
        self._block = block_of(time.position(times), cuts)
        so_far = np.r_[0, np.cumsum(np.bincount(self._block, minlength=N_BLOCKS))]
        some = events[:: -(-events.size // _SAMPLED)]
        chance = np.interp(time.position(some[:, None] + self._grid), cuts, so_far).sum(0)
        self._chance = (chance - chance[0]) * events.size / some.size
        self._expected = np.interp(self._edges, self._grid, self._chance)

    def expected(self, low: float, high: float) -> float:
        return float(np.diff(np.interp([low, high], self._grid, self._chance))[0])

    def _windows(self, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first bin, the count and the expected count of the windows of `width` bins."""
        first = np.arange(0, self._edges.size - width, max(width // 4, 1))
        count, expected = (
            one[first + width] - one[first] for one in (self._counts, self._expected)
        )
        return first, count, expected

    def best_windows(self) -> list[_Window]:
        """The best of each width, best first. They are all of one sign."""
        widths = 2 ** np.arange(1, max(int(np.log2(self._edges.size / 2)), 1) + 1)
        found: dict[int, list[_Window]] = {1: [], -1: []}
        fits = {1: 0.0, -1: 0.0}
        for width in widths.tolist():
            first, count, expected = self._windows(width)
            evidence = poisson_evidence(count, expected)
            low, high = self._edges[first], self._edges[first + width]
            rest = self._counts[-1] - count, self._expected[-1] - expected
            level = poisson_evidence(self._counts[-1], self._expected[-1])
            fit = (evidence + poisson_evidence(*rest) - level) * np.where(
                3 * low + high < 0, LEAD, 1
            )
            is_above = count * rest[1] > expected * rest[0]
            for sign, own in found.items():
                penalty = float(np.log(widths.size * first.size / _SHARES[sign]))
                promise = evidence * (sign * (count - expected) > 0) - penalty
                best = promise.argmax()
                own.append(_Window(promise[best], penalty, low[best], high[best], sign))
                fits[sign] = max(fits[sign], (fit - penalty)[is_above == (sign > 0)].max(initial=0))
        sign = -1 if fits[-1] > fits[1] else 1
        return sorted(found[sign], reverse=True)

    def nearest_alias(self, window: _Window) -> tuple[float, float]:
        """The window of like height that is nearest to the event; a lead counts double."""
        low, high = float(window.low), float(window.high)
        width = round((high - low) / (self._edges[1] - self._edges[0]))
        first, count, expected = self._windows(width)
        excess, middle = window.sign * (count - expected), self._edges[first] + (high - low) / 2
        own = excess[np.abs(self._edges[first] - low).argmin()]
        if own <= 0:
            return low, high
        alike = np.flatnonzero(excess >= ALIAS * own)
        runs = np.split(alike, np.flatnonzero(np.diff(first[alike]) > width) + 1)
        peaks = np.array([run[excess[run].argmax()] for run in runs])
        best = first[peaks[np.maximum(middle[peaks], -2 * middle[peaks]).argmin()]]
        return float(self._edges[best]), float(self._edges[best + width])

    def independent_share(self, width: float) -> float:
        """The least over bins of `width` and wider, since a phase may wander by more than that."""
        half = np.median(np.diff(self.events)) / 2 if self.events.size > 1 else 0.0
        if not is_rhythm(lambda times: count_near(times, self.events, 0, half), self.time):
            return 1.0
        shares = []
        n_bins = int(np.clip(2 * self.reach / width, 8, 512))
        while n_bins >= 8:
            edges = np.linspace(-self.reach, self.reach, n_bins + 1)
            cell = self._block[self._own] * n_bins + block_of(self._lags, edges)
            counts = np.bincount(cell, minlength=N_BLOCKS * n_bins).reshape(N_BLOCKS, n_bins)
            shape = np.diff(np.interp(edges, self._grid, self._chance))
            excess = counts - np.outer(counts.sum(1), shape / max(shape.sum(), 1e-9))
            shares.append(independent_share(excess))
            n_bins //= 2
        return min(shares)


def _evidence(
    scan: _Scan, window: _Window, trials: np.ndarray | None, rng: np.random.Generator
) -> float:
    _, needed, low, high, sign = window

    def hits(times: np.ndarray) -> np.ndarray:
        return sign * count_near(times, scan.events, low, high)

    def contrast(times: np.ndarray) -> np.ndarray:
        """Above the flanks, which a slow course that both sides share raises just as much."""
        flank = FLANK * (high - low)
        around = count_near(times, scan.events, low - flank, high + flank)
        return hits(times) - sign * around / (1 + 2 * FLANK)

    n_blocks = int(np.clip(scan.time.total / (_WINDOWS_A_BLOCK * (high - low)), 1, N_BLOCKS))
    evidence = shift_evidence(
        scan.times, scan.time, scan.time.cuts(n_blocks), contrast, needed, rng
    )
    if evidence <= needed:
        return 0.0
    evidence *= scan.independent_share(high - low)
    if trials is None or len(trials) < MIN_TRIALS:
        return evidence
    if _variation(scan.events, trials) <= FIXED * (high - low):
        return evidence
    return min(evidence, _trial_evidence(scan.times, trials, hits))


def _trial_of(times: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """The nearest trial."""
    return ((trials[1:, 0] + trials[:-1, 1]) / 2).searchsorted(times, side="right")


def _variation(events: np.ndarray, trials: np.ndarray) -> float:
    """The median distance from an event to the nearest in the next trial that has any, with each
    timed from its trial's start."""
    used, own = np.unique(_trial_of(events, trials), return_inverse=True)
    moved = events + (trials[np.roll(used, -1), 0] - trials[used, 0])[own]
    after = events.searchsorted(moved)
    nearest = events[np.clip([after - 1, after], 0, events.size - 1)]
    return float(np.median(np.abs(nearest - moved).min(0)))


def _trial_evidence(
    times: np.ndarray, trials: np.ndarray, hits: Callable[[np.ndarray], np.ndarray]
) -> float:
    """Against the null that both sides only keep time with the trial: each trial's activations
    are moved to the same moment of the trials around it."""
    own, size = _trial_of(times, trials), min(_NEIGHBOURS, len(trials))
    first = np.clip(own - size // 2, 0, len(trials) - size)
    other = first + (own - first + np.arange(size)[:, None]) % size
    counts = hits(times + (trials[other, 0] - trials[own, 0])).astype(np.float64)
    return tail_evidence(np.add.reduceat(counts, np.flatnonzero(np.diff(own, prepend=-1)), axis=1))


def _centre(lags: np.ndarray, low: float, high: float) -> float:
    """The median of the latencies in a window that follows its own median."""
    middle = (low + high) / 2
    for _ in range(5):
        inside = lags[np.abs(lags - middle) <= 0.75 * (high - low)]
        middle = float(np.median(inside)) if inside.size else middle
    return middle
