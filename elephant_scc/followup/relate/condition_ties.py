"""Whether a motif occurs more under some labels than under the others."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from ...results.relations import Relation, TestedIntervals
from .nulls import (
    ObservedTime,
    Tie,
    binomial_evidence,
    block_of,
    serial_correlation,
    shift_evidence,
    tail_evidence,
)

FEW = 20  # Fewer intervals have few orders, so time is shifted as well.
TRIALS_A_BLOCK = 8  # Among which labels are shuffled; more if there are more labels.
RUNS = 2.0  # Standard errors by which neighbours share a label so often that time is shifted too.
EQUAL = 0.99  # Among labels with this share of the highest rate, amplitude decides.
_VERSIONS = (64, 2000)  # The fewest and the most shuffles of each block,
_MOVED = 100_000  # and between them as many as move this many labels.


def relate_to_conditions(
    row: Relation,
    times: np.ndarray,
    amplitudes: np.ndarray,
    variable: TestedIntervals,
    time: ObservedTime,
    rng: np.random.Generator,
) -> Tie | None:
    """None if none of the sorted `times` has a label, or only one label was observed.

    `time` holds the parts of the intervals in which an activation could have been found.
    """
    intervals, labels, n_labels = variable.spans, variable.codes, len(variable.labels)
    times, amplitudes = times[time.holds(times)], amplitudes[time.holds(times)]
    if not times.size:
        return None
    limits = time.position(intervals)
    seen = limits[:, 1] - limits[:, 0] > 1e-9 * time.total
    starts, limits, labels = intervals[seen, 0], limits[seen], labels[seen]
    if np.ptp(labels) == 0:
        return None
    interval = starts[1:].searchsorted(times, side="right")
    counts = np.bincount(interval, minlength=labels.size)
    durations = limits[:, 1] - limits[:, 0]
    run = labels.size / (np.count_nonzero(np.diff(labels)) + 1)
    can_mix = variable.in_trials and (labels.size < FEW or run < TRIALS_A_BLOCK / 2)
    exposures = _exposures(counts, durations) if can_mix else []
    tests = [_by_shuffles(counts, exposure, labels, rng) for exposure in exposures]
    if not tests or labels.size < FEW or _come_in_runs(labels):
        tests.append(_by_shifts(times, time, starts, limits, counts, labels, rng))
    evidence, penalty, chosen = max(tests, key=lambda test: test[0] - test[1])
    count, spent, size = (np.bincount(labels, one, n_labels) for one in (counts, durations, None))
    rates, mean = count / np.where(size > 0, spent, np.nan), times.size / time.total
    scatter = np.bincount(labels, (counts - rates[labels] * durations) ** 2, n_labels)
    errors = np.sqrt(scatter * size / np.where(size > 1, size - 1, np.nan)) / spent
    # One activation more on both sides keeps a label that was hardly seen from winning by luck.
    steady = ((count + 1) / (mean * spent + 1))[chosen]
    # A motif that answers every trial of several labels has one rate under all of them.
    leaders = chosen[steady >= EQUAL * steady.max()]
    strength = np.bincount(labels[interval], amplitudes, n_labels)[leaders] / spent[leaders]
    best = int(leaders[strength.argmax()])
    if rates[best] <= mean:  # Its trials hold more activations only by being longer.
        evidence = 0.0
    if not variable.in_trials:  # The user's intervals raise the rate, or they suppress it.
        best, chosen = 0, np.zeros(1, np.int64)

    def label_at(moments: np.ndarray) -> np.ndarray:
        return labels[starts[1:].searchsorted(moments, side="right")]

    row = replace(row, preferred=variable.labels[best], effect=float(rates[best] / mean))
    return Tie(
        replace(row, rates=rates, errors=errors),
        evidence,
        penalty + np.log(len(tests)),
        time,
        lambda moments: np.isin(label_at(moments), chosen),
        label_at,
    )


def _exposures(counts: np.ndarray, durations: np.ndarray) -> list[np.ndarray]:
    """What each trial's count may be in proportion to: its duration; and, if durations vary, as
    much of it as the counts bear out. A run's sequence comes once, however long the trial takes."""
    apart = durations / durations.mean() - 1
    if apart.std() < 0.1:
        return [durations]
    slope = np.clip(apart @ counts / (apart @ apart) / counts.mean(), 0, 1)
    return [durations, 1 + slope * apart]


def _come_in_runs(labels: np.ndarray) -> bool:
    sizes = np.bincount(labels)
    chance = np.sum(sizes * (sizes - 1)) / (labels.size * (labels.size - 1))
    error = np.sqrt(chance * (1 - chance) / labels.size)
    return bool(np.mean(labels[1:] == labels[:-1]) > chance + RUNS * error)


def _penalties(n_labels: int) -> np.ndarray:
    """The log of the number of choices, for sets of 1 to all but one of the labels."""
    size = np.arange(1, n_labels)
    sets = gammaln(n_labels + 1) - gammaln(size + 1) - gammaln(n_labels - size + 1)
    return sets + np.log(n_labels - 1)


def _by_shuffles(
    counts: np.ndarray, exposure: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> tuple[float, float, np.ndarray]:
    """The evidence, the penalty and the best set, with labels shuffled among nearby trials."""
    present, labels = np.unique(labels, return_inverse=True)
    n_blocks = max(labels.size // max(TRIALS_A_BLOCK, present.size), 1)
    block = np.arange(labels.size) * n_blocks // labels.size
    rate = np.bincount(block, counts) / np.bincount(block, exposure)
    excess = (counts - rate[block] * exposure) / np.sqrt(exposure)
    excess -= (np.bincount(block, excess) / np.bincount(block))[block]
    total, size = np.bincount(labels, excess), np.bincount(labels)
    order = np.argsort(-total / size, kind="stable")
    lead, n_in = np.cumsum(total[order])[:-1], np.cumsum(size[order])[:-1]
    variance = max(excess.var(), 1e-18) * n_in * (1 - n_in / labels.size)
    penalties = _penalties(present.size)
    promise = lead**2 / (2 * variance) - penalties
    best = int(promise.argmax())
    chosen = order[: best + 1]
    if promise[best] <= 0:
        return 0.0, 0.0, present[chosen]
    keys = block + rng.random((int(np.clip(_MOVED // labels.size, *_VERSIONS)), labels.size))
    keys[0] = np.arange(labels.size)
    inside = np.isin(labels, chosen)
    permuted = excess[keys.argsort(axis=1)] * inside
    table = np.add.reduceat(permuted, np.flatnonzero(np.diff(block, prepend=-1)), axis=1)
    # Trials are worth fewer independent ones if both labels and counts carry over to the next.
    apart = inside - (np.bincount(block, inside) / np.bincount(block))[block]
    rest = excess - apart * (apart @ excess) / max(apart @ apart, 1e-9)
    serial = serial_correlation(apart) * serial_correlation(rest)
    return tail_evidence(table) * (1 - serial) / (1 + serial), penalties[best], present[chosen]


def _by_shifts(
    times: np.ndarray,
    time: ObservedTime,
    starts: np.ndarray,
    limits: np.ndarray,
    counts: np.ndarray,
    labels: np.ndarray,
    rng: np.random.Generator,
) -> tuple[float, float, np.ndarray]:
    """The same with time shifted, which asks whether the rate steps where the label changes."""
    present, labels = np.unique(labels, return_inverse=True)
    cuts = _cuts_inside_runs(time, limits[np.flatnonzero(np.diff(labels, prepend=-1)), 0])
    in_block = np.bincount(block_of(time.position(times), cuts), minlength=cuts.size - 1)
    chance = np.diff(np.interp(limits, cuts, np.r_[0, np.cumsum(in_block)]))[:, 0]
    count, expected = np.bincount(labels, counts), np.bincount(labels, chance)
    order = np.argsort(-count / np.maximum(expected, 1e-9), kind="stable")
    lead, usual = np.cumsum(count[order])[:-1], np.cumsum(expected[order])[:-1]
    penalties = _penalties(present.size)
    promise = binomial_evidence(lead, usual, times.size) - penalties
    best = int(promise.argmax())
    chosen = order[: best + 1]
    if promise[best] <= 0:
        return 0.0, 0.0, present
    inside = np.isin(labels, chosen)

    def hits(moments: np.ndarray) -> np.ndarray:
        return inside[starts[1:].searchsorted(moments, side="right")]

    evidence = shift_evidence(times, time, cuts, hits, penalties[best], rng)
    return evidence, penalties[best], present[chosen]


def _cuts_inside_runs(time: ObservedTime, run_starts: np.ndarray) -> np.ndarray:
    """About equal blocks, cut in the middles of runs, each with at least two changes of label.

    A change at the edge of a block would go unseen, and one alone is too like a trend.
    """
    middles = (run_starts + np.r_[run_starts[1:], time.total]) / 2
    runs = [0]
    for run in run_starts[1:].searchsorted(time.cuts()[1:-1], side="right"):
        if runs[-1] + 2 <= run < middles.size - 2:
            runs.append(run)
    return np.r_[0, middles[runs[1:]], time.total]
