"""Whether a motif occurs more under some labels than under the others."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .evidence import binomial_evidence, tail_evidence
from .shifts import ObservedTime, block_of, shift_evidence

MIN_SHUFFLED = 20  # Fewer intervals have too few orders, and time is shifted instead.
TRIALS_A_BLOCK = 8  # Among which labels are shuffled; more if there are more labels.
RUNS = 2.0  # Standard errors by which neighbours share a label too often for it to be shuffled.
EQUAL = 0.99  # Among labels with this share of the highest rate, amplitude decides.
_VERSIONS = (64, 2000)  # The fewest and the most shuffles of each block,
_MOVED = 100_000  # and between them as many as move this many labels.


@dataclass(frozen=True, eq=False)
class ConditionTie:
    evidence: float
    """Minus the log of the p-value, which allows for every set of labels."""
    label: int
    effect: float
    """The rate under that label over the rate under all."""
    rates: np.ndarray
    """In hertz, for each label; NaN for one with no observed time."""
    errors: np.ndarray
    """The standard error of each rate, from its intervals; NaN if it has only one."""


def relate_to_conditions(
    times: np.ndarray,
    amplitudes: np.ndarray,
    intervals: np.ndarray,
    labels: np.ndarray,
    observed: np.ndarray,
    rng: np.random.Generator,
    in_trials: bool = True,
) -> ConditionTie | None:
    """None if no activation has a label, or only one label was observed.

    `times` and the disjoint `intervals` are sorted, and `labels` numbers the intervals from 0.
    `observed` holds their parts in which an activation could have been found. `in_trials` is False
    for intervals that could not have been given each other's labels.
    """
    time, n_labels = ObservedTime(observed), labels.max() + 1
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
    if in_trials and labels.size >= MIN_SHUFFLED and not _come_in_runs(labels):
        evidence, chosen = _by_shuffles(counts, durations, labels, rng)
    else:
        evidence, chosen = _by_shifts(times, time, starts, limits, counts, labels, rng)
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
    return ConditionTie(max(evidence, 0.0), best, float(rates[best] / mean), rates, errors)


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
    counts: np.ndarray, durations: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The evidence and the best set, with labels shuffled among neighbouring trials."""
    present, labels = np.unique(labels, return_inverse=True)
    n_blocks = max(labels.size // max(TRIALS_A_BLOCK, present.size), 1)
    block = np.arange(labels.size) * n_blocks // labels.size
    rate = np.bincount(block, counts) / np.bincount(block, durations)
    excess = (counts - rate[block] * durations) / np.sqrt(durations)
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
        return 0.0, present[chosen]
    keys = block + rng.random((int(np.clip(_MOVED // labels.size, *_VERSIONS)), labels.size))
    keys[0] = np.arange(labels.size)
    dealt = excess[keys.argsort(axis=1)] * np.isin(labels, chosen)
    table = np.add.reduceat(dealt, np.flatnonzero(np.diff(block, prepend=-1)), axis=1)
    return tail_evidence(table) - penalties[best], present[chosen]


def _by_shifts(
    times: np.ndarray,
    time: ObservedTime,
    starts: np.ndarray,
    limits: np.ndarray,
    counts: np.ndarray,
    labels: np.ndarray,
    rng: np.random.Generator,
) -> tuple[float, np.ndarray]:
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
        return 0.0, present
    inside = np.isin(labels, chosen)

    def hits(moments: np.ndarray) -> np.ndarray:
        return inside[starts[1:].searchsorted(moments, side="right")]

    evidence = shift_evidence(times, time, cuts, hits, penalties[best], rng)
    return evidence - penalties[best], present[chosen]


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
