"""Tests on many events at once: more replay than chance, and more in one epoch than another."""

import numpy as np
import pandas as pd
from scipy import stats

from ...core.jit import kernel
from ...results.records import Findings
from ...results.replay import ReplayFindings, shares
from ..other_data import holm, warn_of
from .line_fit import Firing, firing_in

_EVENTS_A_BLOCK = 512  # The members' rows of a block stay in the cache.
_SETTINGS = ("alpha", "speeds", "min_members", "n_surrogates")


def excess_p_value(
    firing: Firing,
    lags: np.ndarray,
    events: np.ndarray,
    n_passed: int,
    alpha: float,
    orders: np.ndarray,
) -> float:
    """The larger p-value of two tests, each of which must find more order than chance gives.

    One counts the events that passed. That takes events for independent, which they are not if
    some cells lead every burst. So the other pools the events' correlations of time with order,
    and compares the motif's order with `orders` (shuffles x members), each used for all events.
    """
    pooled = np.zeros(1 + len(orders))
    every = np.vstack([np.argsort(lags, kind="stable"), orders])
    for first in range(0, events.size, _EVENTS_A_BLOCK):
        block = events[first : first + _EVENTS_A_BLOCK]
        pooled += pooled_correlation(*standard_times(firing, block, lags.size), every)
    by_order = np.mean(pooled >= pooled[0] * (1 - 1e-6))
    return float(max(by_order, stats.binom.sf(n_passed - 1, events.size, alpha)))


def places_p_value(line_over_places: np.ndarray) -> float:
    """Vuong's test that lines fit the ordered events better than places do, from each one's log
    Bayes factor. Single events often leave that open."""
    spread = np.sqrt(line_over_places @ line_over_places)
    return float(stats.norm.sf(line_over_places.sum() / spread)) if spread else 1.0


def standard_times(
    firing: Firing, events: np.ndarray, n_members: int
) -> tuple[np.ndarray, np.ndarray]:
    """Members x events: who fired, and when on average.

    The times are centred, and scaled so that their product with a random order has variance 1.
    """
    fired, times = np.zeros((2, n_members, events.size))
    groups, row, sizes, spikes = firing_in(firing, events)
    cells, count = (firing.member[groups], row), np.diff(firing.first_group)[events]
    fired[cells] = 1
    times[cells] = np.add.reduceat(firing.time[spikes], np.cumsum(sizes) - sizes) / sizes
    times -= fired * times.sum(0) / count
    spread = np.sqrt((times**2).sum(0) * count * (count + 1) / 12)
    times = np.divide(times, spread, out=np.zeros_like(times), where=spread > 1e-9)
    return fired.astype(np.float32), times.astype(np.float32)


@kernel
def pooled_correlation(fired: np.ndarray, times: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """For each order, the sum over events of (time . rank among those that fired) squared."""
    pooled = np.zeros(len(orders))
    rank, product = np.empty_like(fired[0]), np.empty_like(fired[0])
    for row in range(len(orders)):
        rank[:], product[:] = 0, 0
        for member in orders[row]:
            for event in range(rank.size):
                rank[event] += fired[member, event]
                product[event] += rank[event] * times[member, event]
        for value in product:
            pooled[row] += value * value
    return pooled


def compare_shares(
    passed: tuple[np.ndarray, np.ndarray], sizes: tuple[np.ndarray, np.ndarray]
) -> tuple[float, float, int]:
    """The second epoch's share less the first's, its two-sided p-value, and the events compared.

    An event is compared only with those in which as many members fired (`sizes`), since it is
    through that number that firing rates move the chance to pass. The test is the exact form of
    Cochran, Mantel and Haenszel's, and the difference has their weights.
    """
    null, observed, weights, differences, n_compared = np.ones(1), 0, [], [], 0
    for size in np.intersect1d(*sizes):
        one, two = (own[counts == size] for own, counts in zip(passed, sizes, strict=True))
        total, hits = one.size + two.size, int(one.sum() + two.sum())
        null = np.convolve(null, stats.hypergeom.pmf(np.arange(hits + 1), total, hits, two.size))
        observed += int(two.sum())
        weights.append(one.size * two.size / total)
        differences.append(two.mean() - one.mean())
        n_compared += total
    if not n_compared:
        return np.nan, np.nan, 0
    tail = min(null[: observed + 1].sum(), null[observed:].sum())
    return float(np.average(differences, weights=weights)), min(2 * float(tail), 1.0), n_compared


def compare_epochs(first: ReplayFindings, second: ReplayFindings) -> pd.DataFrame:
    """See `Replay.compare`."""
    _check_alike(first, second)
    rows = []
    for k, (one, two) in enumerate(zip(first.tested.T, second.tested.T, strict=True)):
        sizes = first.fits.n_fired[one, k], second.fits.n_fired[two, k]
        rows.append(compare_shares((first.passed[one, k], second.passed[two, k]), sizes))
    difference, p_value, n_compared = map(np.array, zip(*rows, strict=True))
    # Cells that always lead a burst can move a share too; the epoch's own test allows for that.
    own = np.where(difference > 0, second.verdicts.p_value, first.verdicts.p_value)
    p_value = np.maximum(holm(p_value), own)
    n_tested = first.tested.sum(0), second.tested.sum(0)
    warn_of(
        [
            f"Only {n_compared[index]:,} of the {np.add(*n_tested)[index]:,} tested events of "
            f"motif {index} have a counterpart in the other epoch with as many members firing, "
            "so a difference can hardly show."
            for index in np.flatnonzero(n_compared < 0.25 * np.minimum(*n_tested))
        ]
    )
    return pd.DataFrame(
        {
            "motif": np.arange(len(rows)),
            "n_tested": n_tested[0],
            "other_n_tested": n_tested[1],
            "share": shares(first),
            "other_share": shares(second),
            "n_compared": n_compared,
            "difference": difference,
            "p_value": p_value,
            "significant": p_value <= first.parameters["alpha"],
        }
    )


def _check_alike(first: ReplayFindings, second: ReplayFindings) -> None:
    if _outline(first.findings) != _outline(second.findings):
        raise ValueError(
            "The two searches are for different motifs. Call replay of one result on both epochs."
        )
    for name in _SETTINGS:
        if first.parameters[name] != second.parameters[name]:
            raise ValueError(
                f"The two searches differ in {name}: {first.parameters[name]} and "
                f"{second.parameters[name]}. Use the same for both epochs."
            )


def _outline(findings: Findings) -> list[tuple[list[str], list[float]]]:
    return [
        ([str(findings.unit_ids[unit]) for unit in motif.members.unit], motif.members.lag.tolist())
        for motif in findings.motifs
    ]
