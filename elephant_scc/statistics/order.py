"""Whether a motif's members fire in a repeating order, or merely together."""

import math
from bisect import bisect

import numpy as np

MOST_WINDOWS = 1000


def order_p_value(
    times: list[np.ndarray], starts: np.ndarray, stops: np.ndarray, merit: np.ndarray
) -> float:
    """Against the null that in each window any member is as likely to be early as late.

    `times` holds each member's sorted spikes. Of windows that overlap, that of most `merit` stays.
    No fitted lag plays a part, since it would confirm itself. Each window ranks the members by
    their mean time, and is scored by how well the windows before it predict that. Under the null
    these scores form a martingale.
    """
    kept = _apart(starts, stops, merit)
    lateness = _lateness(times, starts[kept], stops[kept])
    forecast = np.cumsum(lateness, axis=0)[:-1]
    products = lateness[1:] * forecast / (np.linalg.norm(forecast, axis=1, keepdims=True) + 1e-9)
    if not products.any():
        return 1.0
    # The ranks of one window add up to 0, which ties them together and widens their sum. Where
    # whole windows lean one way or the other, the scatter between windows shows more still.
    present, scores = np.maximum(np.count_nonzero(lateness[1:], axis=1), 2), products.sum(1)
    variance = max((products**2).sum(1) @ (1 + 2 / present), scores.size * scores.var())
    return max(0.5 * math.erfc(scores.sum() / math.sqrt(2 * variance)), 1e-12)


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


def _lateness(times: list[np.ndarray], starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Windows x members: the rank among those present, from -1/2 to 1/2; 0 for the absent."""
    from scipy.stats import rankdata

    means = np.full((starts.size, len(times)), np.inf)
    for member, own in enumerate(times):
        first, end, sums = (
            own.searchsorted(starts),
            own.searchsorted(stops),
            np.append(0, np.cumsum(own)),
        )
        held = end > first
        means[held, member] = (sums[end] - sums[first])[held] / (end - first)[held]
    present, ranks = np.isfinite(means), rankdata(np.round(means, 6), axis=1)
    n_present = np.maximum(present.sum(1, keepdims=True), 1)
    return present * (ranks - (n_present + 1) / 2) / n_present
