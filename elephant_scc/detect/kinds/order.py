"""Whether a motif's members fire in a repeating order or merely together, and how plainly."""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.ranges import expand
from .trains import Train

MOST_WINDOWS = 1000


class Order(NamedTuple):
    p_value: float
    """Against the null that in each window any member is as likely to be early as late."""
    strength: float
    """The mean correlation of a window's ranks with those of the other windows; at least 0."""


def measure_order(
    trains: Sequence[Train],
    starts: np.ndarray,
    stops: np.ndarray,
    merit: np.ndarray,
    weight: np.ndarray,
) -> Order:
    """The members' order within some windows. Of two that overlap, that of most `merit` stays.

    Each window ranks the members by their mean time, weighted by the events' sizes. No fitted lag
    plays a part, since it would confirm itself. The strength counts each member by its `weight`.
    """
    kept = _apart(starts, stops, merit)
    lateness, present = _lateness(trains, starts[kept], stops[kept])
    return Order(_p_value(lateness), _strength(lateness, present, weight))


def _p_value(lateness: np.ndarray) -> float:
    """Each window is scored by how well the windows before it predict its ranks. Under the null
    these scores form a martingale."""
    forecast = np.cumsum(lateness, axis=0)[:-1]
    products = lateness[1:] * forecast / (np.linalg.norm(forecast, axis=1, keepdims=True) + 1e-9)
    if not products.any():
        return 1.0
    # The ranks of one window add up to 0, which ties them together and widens their sum. Where
    # whole windows lean one way or the other, the scatter between windows shows more still.
    present, scores = np.maximum(np.count_nonzero(lateness[1:], axis=1), 2), products.sum(1)
    variance = max((products**2).sum(1) @ (1 + 2 / present), scores.size * scores.var())
    return max(0.5 * math.erfc(scores.sum() / math.sqrt(2 * variance)), 1e-12)


def _strength(lateness: np.ndarray, present: np.ndarray, weight: np.ndarray) -> float:
    """A window counts by the number of members in it, less one."""
    others = (lateness.sum(0) - lateness) / np.maximum(present.sum(0) - present, 1)
    weights = present * weight / np.maximum(present @ weight, 1e-12)[:, None]
    one, other = (part - (weights * part).sum(1, keepdims=True) for part in (lateness, others))
    variances = (weights * one**2).sum(1) * (weights * other**2).sum(1)
    correlation = (weights * one * other).sum(1) / np.sqrt(np.maximum(variances, 1e-12))
    counts = np.maximum(present.sum(1) - 1, 0)
    return float(np.clip(correlation @ counts / max(counts.sum(), 1), 0, 1))


def _apart(starts: np.ndarray, stops: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """The best windows that do not overlap, in order of time."""
    kept: list[tuple[float, float, int]] = []
    for position in np.argsort(-merit, kind="stable").tolist():
        window = float(starts[position]), float(stops[position]), position
        slot = bisect(kept, window)
        if all(
            one[1] <= window[0] or window[1] <= one[0] for one in kept[max(slot - 1, 0) : slot + 1]
        ):
            kept.insert(slot, window)
        if len(kept) == MOST_WINDOWS:
            break
    return np.array([position for _, _, position in kept], np.int64)


def _lateness(
    trains: Sequence[Train], starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Windows x members: the rank among those present, from -1/2 to 1/2, or 0 for the absent; and
    who is present."""
    import pandas as pd  # It is loaded already; scipy.stats would take half a second.

    means = np.full((starts.size, len(trains)), np.inf)
    for member, train in enumerate(trains):
        first, end = train.time.searchsorted((starts, stops))
        sizes = end - first
        window, event = np.repeat(np.arange(sizes.size), sizes), expand(first, sizes)
        total = np.bincount(window, train.size[event], sizes.size)
        moment = np.bincount(
            window, train.size[event] * (train.time[event] - starts[window]), sizes.size
        )
        np.divide(moment, total, out=means[:, member], where=total > 0)
    present, ranks = np.isfinite(means), pd.DataFrame(means.round(6)).rank(axis=1).to_numpy()
    n_present = np.maximum(present.sum(1, keepdims=True), 1)
    return present * (ranks - (n_present + 1) / 2) / n_present, present
