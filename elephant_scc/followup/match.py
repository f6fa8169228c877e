"""Pairing the motifs of two results by their members and their order."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..core.numbers import as_amount
from ..results.records import UNKNOWN, Findings, Motif
from ..results.tables import format_ids

SAME_ORDER = 0.7  # The least agreement of two sequences that match.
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
    n_pairs = len(first.motifs) * len(second.motifs)
    others = [(_lags_by_id(two, second, units), _is_ordered(two)) for two in second.motifs]
    pairs = []
    for index, one in enumerate(first.motifs):
        lags = _lags_by_id(one, first, units)
        for other, (other_lags, ordered) in enumerate(others):
            if lags.keys() & other_lags.keys():
                ordered = ordered or _is_ordered(one)
                pair = _compare(lags, other_lags, ordered, len(units), n_pairs, alpha)
                pairs.append(_Pair(index, other, *pair))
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


def _compare(
    one: dict[str, float],
    two: dict[str, float],
    ordered: bool,
    n_units: int,
    n_pairs: int,
    alpha: float,
) -> tuple[int, float, float, float, float, float, bool]:
    lags = np.array([(lag, two[unit]) for unit, lag in one.items() if unit in two]).T
    n_shared = lags.shape[1]
    by_overlap = float(stats.hypergeom.sf(n_shared - 1, n_units, len(one), len(two)))
    agreement, by_order = _order(lags)
    if not ordered:
        p_value = n_pairs * by_overlap
    elif np.isnan(agreement):
        p_value = 1.0
    else:
        # Fisher's combination: large motifs must overlap, and then only their order can tell.
        product = max(by_overlap * by_order, 1e-300)
        p_value = n_pairs * product * (1 - np.log(product))
        if n_shared > _FEW or np.corrcoef(lags)[0, 1] < _ALIKE:
            p_value = max(p_value, by_order) if agreement >= SAME_ORDER else 1.0
    overlap = n_shared / (len(one) + len(two) - n_shared)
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
