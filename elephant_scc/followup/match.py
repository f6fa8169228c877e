"""Pairing the motifs of two results by their members and their order."""

from functools import reduce
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..core.identity import jaccard
from ..core.limits import as_amount
from ..results.records import UNKNOWN, Findings, Motif
from ..results.tables import format_ids

SAME_ORDER = 0.7  # The least agreement of two sequences that match.
SAME_MEMBERS = 0.5  # Of the geometric mean of two motifs' sizes: a match shares more.
FEWEST_UNITS = 3
_FEW, _ALIKE = 5, 0.95  # So few members have too few orders to test, but their lags can be alike.
_MOST_ENUMERATED = 8


class _Pair(NamedTuple):
    motif: int
    other_motif: int
    n_shared: int
    overlap: float
    order_agreement: float
    overlap_p_value: float
    order_p_value: float
    p_value: float
    significant: bool


def pair_motifs(first: Findings, second: Findings, alpha: float) -> pd.DataFrame:
    """See `MotifResult.match`."""
    if not 0 < as_amount(alpha, "alpha") < 1:
        raise ValueError(f"alpha is a probability between 0 and 1, such as 0.05; got {alpha}.")
    units = _shared_units(first, second)
    motifs = [(result, motif) for result in (first, second) for motif in result.motifs]
    lags = [_lags_by_id(motif, result, units) for result, motif in motifs]
    ordered = [_is_ordered(motif) for _, motif in motifs]
    holds = np.array([[unit in own for unit in sorted(units)] for own in lags])
    n_first, n_pairs, pairs = len(first.motifs), len(first.motifs) * len(second.motifs), []
    for one, two in product(range(n_first), range(n_first, len(motifs))):
        if (holds[one] & holds[two]).any():
            by_overlap, in_order = _overlap_p_value(holds, one, two), ordered[one] or ordered[two]
            pair = _compare(lags[one], lags[two], in_order, by_overlap, n_pairs, alpha)
            pairs.append(_Pair(one, two - n_first, *pair))
    frame = pd.DataFrame(sorted(_one_to_one(pairs)), columns=_Pair._fields)
    return frame.astype(_Pair.__annotations__)


def _shared_units(first: Findings, second: Findings) -> set[str]:
    ids = first.unit_ids, second.unit_ids
    if len(ids[0]) != len(ids[1]) and all(own == tuple(range(len(own))) for own in ids):
        raise ValueError(
            f"One result has {len(ids[0])} units and the other {len(ids[1])}. The units are known "
            "by position only, so they cannot be matched. Annotate each with its `unit_id`."
        )
    units = set(map(str, ids[0])) & set(map(str, ids[1]))
    if len(units) < FEWEST_UNITS:
        raise ValueError(
            f"The results share too few units: {len(units)}, and {FEWEST_UNITS} are needed. Units "
            f"are matched by id. One has {format_ids(ids[0])}, and the other {format_ids(ids[1])}. "
            "Give the same cell the same `unit_id`."
        )
    return units


def _lags_by_id(motif: Motif, findings: Findings, units: set[str]) -> dict[str, float]:
    ids = (str(findings.unit_ids[unit]) for unit in motif.members.unit)
    return {one: lag for one, lag in zip(ids, motif.members.lag, strict=True) if one in units}


def _is_ordered(motif: Motif) -> bool:
    """Without a kind, a motif has an order if its lags differ by more than its members jitter."""
    if motif.kind != UNKNOWN:
        return motif.kind == "sequence"
    jitter = np.median(np.nan_to_num(motif.members.jitter))
    return bool(motif.members.lag.std() > max(jitter, motif.bin_size / 2))


def _overlap_p_value(holds: np.ndarray, one: int, two: int) -> float:
    """The chance that a motif as large as `two` shares as many members with `one`, if it draws
    each unit as readily as the remaining motifs do. `holds` is motifs x units.

    A few motifs tell that poorly, so it is never below the chance with all units alike.
    """
    size, others = holds[two].sum(), np.delete(holds, [one, two], 0)
    n_shared = (holds[one] & holds[two]).sum()
    alike = stats.hypergeom.sf(n_shared - 1, holds.shape[1], holds[one].sum(), size)
    chance = (others.sum(0) + size / holds.shape[1]) / (len(others) + 1)
    inside, outside = (
        reduce(np.convolve, np.column_stack([1 - own, own]), np.ones(1))
        for own in (chance[holds[one]], chance[~holds[one]])
    )
    shared = np.arange(max(size - outside.size + 1, 0), min(size + 1, inside.size))
    weights = inside[shared] * outside[size - shared]
    return float(max(alike, weights[shared >= n_shared].sum() / weights.sum()))


def _compare(
    one: dict[str, float],
    two: dict[str, float],
    ordered: bool,
    by_overlap: float,
    n_pairs: int,
    alpha: float,
) -> tuple[int, float, float, float, float, float, bool]:
    lags = np.array([(lag, two[unit]) for unit, lag in one.items() if unit in two]).T
    n_shared = lags.shape[1]
    agreement, by_order = _order(lags)
    if n_shared <= SAME_MEMBERS * np.sqrt(len(one) * len(two)):
        p_value = 1.0
    elif not ordered:
        p_value = n_pairs * by_overlap
    elif np.isnan(agreement):
        p_value = 1.0
    else:
        # Fisher's combination: large motifs must overlap, and then only their order can tell.
        both = max(by_overlap * by_order, 1e-300)
        p_value = n_pairs * both * (1 - np.log(both))
        if n_shared > _FEW or np.corrcoef(lags)[0, 1] < _ALIKE:
            p_value = max(p_value, by_order) if agreement >= SAME_ORDER else 1.0
    overlap = jaccard(one, two)
    return n_shared, overlap, agreement, by_overlap, by_order, min(p_value, 1.0), p_value <= alpha


def _order(lags: np.ndarray) -> tuple[float, float]:
    """Spearman's correlation of two rows, and the chance of as much from a random order."""
    size = lags.shape[1]
    if size < FEWEST_UNITS or not np.ptp(lags, axis=1).all():
        return np.nan, np.nan
    test = stats.spearmanr(*lags, alternative="greater")
    if size > _MOST_ENUMERATED:
        least = np.exp(-np.log(np.arange(1, size + 1)).sum())  # One order of them all.
        return float(test.statistic), float(max(test.pvalue, least))
    one, two = stats.rankdata(lags, axis=1)
    return float(test.statistic), float(np.mean(list(permutations(one)) @ two >= one @ two))


def _one_to_one(pairs: list[_Pair]) -> list[_Pair]:
    """The best pairs first, each motif in one at most."""
    chosen: list[_Pair] = []
    for pair in sorted(pairs, key=lambda pair: (pair.p_value, -pair.overlap)):
        if all(pair.motif != old.motif and pair.other_motif != old.other_motif for old in chosen):
            chosen.append(pair)
    return chosen
