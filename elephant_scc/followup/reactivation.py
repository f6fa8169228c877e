"""Whether a motif's members fire together more in the rest after a task than in that before."""

from dataclasses import replace
from typing import Any, NamedTuple

import neo
import numpy as np
import pandas as pd
import quantities as pq
from scipy import sparse, stats

from ..core import limits
from ..core.recording import ONE_SPOT, Recording, Site
from ..core.times import to_seconds
from ..preprocessing.binning import rebin
from ..preprocessing.request import Request
from ..results.phrases import format_time
from ..results.records import Findings, Motif
from .other_data import check_test, holm, read_other, request_for, seed_or_own, warn_of

SHARP = 5  # Spike times are also compared in bins that are so many times as fine.
N_BLOCKS, LEAST_BLOCK = 20, 10  # Of each rest, and the fewest bins in one.
ALIKE = 10  # Units of neighbouring rates, which the null permutes.
NEAR = 0.25  # Of a sequence's span: members whose lags differ by this are expected together.
FEWEST_MEMBERS = 3


class _Rest(NamedTuple):
    blocks: np.ndarray
    """Blocks x units x units: the covariances of the counts' square roots."""
    n_bins: int
    rates: np.ndarray
    sharpness: np.ndarray
    """Units x units, in standard errors: the covariance in fine bins, beyond its part of that in
    whole bins. 0 where the data has no finer bins."""


def find_reactivation(
    findings: Findings,
    rests: tuple[Any, Any],
    data: Any,
    keywords: dict[str, Any],
    bin_size: pq.Quantity,
    alpha: Any,
    n_surrogates: Any,
    seed: Any,
) -> pd.DataFrame:
    """See `MotifResult.reactivation`."""
    request = request_for("reactivation", findings, keywords)
    alpha, n_surrogates = check_test(alpha, n_surrogates, 1999)
    seed, step, notes = seed_or_own(findings, seed), to_seconds(bin_size, "bin_size"), list[str]()
    if not step > 0:
        raise ValueError(f"bin_size must be above 0, such as 50 * pq.ms; got {bin_size}.")
    n_values = N_BLOCKS * len(findings.unit_ids) ** 2
    limits.check_size(n_values, limits.MAX_VALUES, "covariances", "Analyse fewer units.")
    before, after = (_read(findings, one, data, request, step / SHARP, notes) for one in rests)
    active = np.flatnonzero((before.counts.getnnz(1) > 0) & (after.counts.getnnz(1) > 0))
    pre, post = _measure(before, active, step, "pre"), _measure(after, active, step, "post")
    # A correlation rises when rates merely fall, and a covariance when they rise. Both must rise.
    deviations = [np.sqrt(rest.blocks.mean(0).diagonal().clip(1e-12)) for rest in (pre, post)]
    for rest, scale in (pre, deviations[0]), (post, np.maximum(*deviations)):
        rest.blocks[:] *= (1 - np.eye(active.size)) / np.outer(scale, scale)
    sites = {**before.sites, **after.sites}
    apart = _apart([sites.get(findings.unit_ids[unit], Site()) for unit in active])
    rows = []
    for index, motif in enumerate(findings.motifs):
        rng = np.random.default_rng([seed, index])
        rows.append(_test(motif, active, pre, post, apart, n_surrogates, rng))
        if np.isnan(rows[-1][2]):
            notes.append(
                f"Motif {index} was not tested: under {FEWEST_MEMBERS} of its members fire in both "
                "rests, or all were recorded at one site."
            )
    table = pd.DataFrame(rows, columns=["pre", "post", "p_value"]).reset_index(names="motif")
    table["p_value"] = holm(table["p_value"].to_numpy())
    table["significant"] = table["p_value"] <= alpha
    warn_of(notes)
    return table


def _read(
    findings: Findings, rest: Any, data: Any, request: Request, step: float, notes: list[str]
) -> Recording:
    """A rest is data of its own, or intervals of `data`."""
    is_times = type(rest) is pq.Quantity and rest.dimensionality.simplified == pq.s.dimensionality
    if data is not None:
        intervals = rest.reshape(1, 2) if is_times and rest.shape == (2,) else rest
        request = replace(request, intervals=intervals)
    elif isinstance(rest, neo.Epoch) or (is_times and rest.shape[-1:] == (2,)):
        raise TypeError(
            "pre and post are intervals here, so pass the recording that holds them too, as in "
            "result.reactivation(pre, post, data=recording)."
        )
    return read_other(findings, rest if data is None else data, request, step, notes)


def _measure(recording: Recording, units: np.ndarray, step: float, name: str) -> _Rest:
    factor = max(round(step / recording.bin_size), 1)
    coarse = rebin(recording, factor * recording.bin_size)
    if coarse.n_bins < N_BLOCKS * LEAST_BLOCK:
        raise ValueError(
            f"{name} lasts {format_time(coarse.n_bins * coarse.bin_size)}, too short to test: "
            f"{format_time(N_BLOCKS * LEAST_BLOCK * coarse.bin_size)} are needed. Give more of it."
        )
    blocks = _covariances(coarse.counts[units].sqrt(), N_BLOCKS)
    sharpness = np.zeros(blocks.shape[1:])
    if factor > 2:
        fine, whole = (_covariances(one.counts[units], 1)[0] for one in (recording, coarse))
        broad = whole / factor**2
        variance = (np.outer(fine.diagonal(), fine.diagonal()) + broad.clip(0)) / recording.n_bins
        sharpness = (fine - broad) / np.sqrt(variance.clip(1e-24))
    return _Rest(blocks, coarse.n_bins, coarse.counts[units].getnnz(1) / coarse.n_bins, sharpness)


def _covariances(values: sparse.csr_matrix, n_blocks: int) -> np.ndarray:
    """About each block's own means, so that a drift of the rates adds little."""
    by_bin = values.T.tocsr().astype(np.float64)
    edges = np.linspace(0, by_bin.shape[0], n_blocks + 1).astype(np.int64)
    found = np.empty((n_blocks, values.shape[0], values.shape[0]), np.float32)
    for block in range(n_blocks):
        own = by_bin[edges[block] : edges[block + 1]]
        mean = np.asarray(own.mean(0)).ravel()
        found[block] = (own.T @ own).toarray() / own.shape[0] - np.outer(mean, mean)
    return found


def _apart(sites: list[Site]) -> np.ndarray:
    """Units x units: whether two are not known to share a tetrode, a channel or a spot."""
    together = np.eye(len(sites), dtype=bool)
    points = [one.position for one in sites]
    shanks: list[Any] = [one.shank for one in sites]
    if all(points) and len(set(points)) > 1:
        place = np.array(points)
        distance = np.linalg.norm(place - place[:, None], axis=2)
        return (distance > ONE_SPOT) | ~_same(shanks)
    for labels in shanks, [one[:2] for one in sites]:
        known = np.array([label not in (None, (None, None)) for label in labels], bool)
        same = _same(labels) & known
        # A label that most units share is a whole probe, or stands for an unknown one.
        together |= same & (2 * same.sum(1) <= len(sites))
    return ~together


def _same(labels: list[Any]) -> np.ndarray:
    codes = np.unique([repr(label) for label in labels], return_inverse=True)[1]
    return codes == codes[:, None]


def _test(
    motif: Motif,
    active: np.ndarray,
    pre: _Rest,
    post: _Rest,
    apart: np.ndarray,
    n_surrogates: int,
    rng: np.random.Generator,
) -> tuple[float, float, float]:
    """The co-firing beyond that of like units in each rest, and the larger of two p-values: against
    other units of like rates, and against the scatter between blocks of time."""
    kept = np.isin(motif.members.unit, active)
    members = active.searchsorted(motif.members.unit[kept])
    if members.size < FEWEST_MEMBERS or not apart[np.ix_(members, members)].any():
        return np.nan, np.nan, np.nan
    weights = _nearness(motif, kept)
    if apart.sum() == apart.size - len(apart):  # The data does not say which units share a site.
        weights *= ~_may_share_a_cell(members, pre, post)
    sets = np.vstack([members, _like_units(pre.rates, n_surrogates, rng)[:, members]])
    values, errors = [], []
    for rest in pre, post:
        whole = rest.blocks.mean(0)
        values.append(_cofiring(whole, sets, weights, apart, rest.n_bins))
        without = [
            _cofiring(whole + (whole - one) / (N_BLOCKS - 1), sets[:1], weights, apart, rest.n_bins)
            for one in rest.blocks
        ]
        errors.append(np.std(without) * np.sqrt(N_BLOCKS - 1))  # The jackknife's.
    rise = values[1] - values[0]
    by_time = stats.t.sf(rise[0] / max(np.hypot(*errors), 1e-12), N_BLOCKS - 1)
    beyond = [float(own[0] - own[1:].mean()) for own in values]
    p_value = max(float(np.mean(rise >= rise[0] - 1e-9)), float(by_time))
    # Members that merely avoid each other less than before are not reactivated.
    return beyond[0], beyond[1], p_value if beyond[1] > 0 else 1.0


def _nearness(motif: Motif, kept: np.ndarray) -> np.ndarray:
    """Members x members: the weight of each pair. In a sequence, neighbours count most."""
    lags = motif.members.lag[kept]
    if motif.kind != "sequence" or not np.ptp(lags):
        return np.ones((lags.size, lags.size))
    return np.exp(-0.5 * ((lags - lags[:, None]) / (NEAR * np.ptp(lags))) ** 2)


def _may_share_a_cell(members: np.ndarray, pre: _Rest, post: _Rest) -> np.ndarray:
    """Members x members: the pairs that coincide sharply, or far more than the other pairs do, as
    when one cell is sorted into both. They are half at most: an ensemble shows in the rest too."""
    pairs, distinct = np.ix_(members, members), ~np.eye(members.size, dtype=bool)
    both = pre.blocks.mean(0)[pairs] + post.blocks.mean(0)[pairs]
    deviation = stats.median_abs_deviation(both[distinct], scale="normal")
    outlying = (both - np.median(both[distinct])) / max(deviation, 1e-12)
    doubt = np.maximum.reduce([pre.sharpness[pairs], post.sharpness[pairs], outlying])
    return doubt > max(3, np.median(doubt[distinct]))


def _like_units(rates: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Permutations x units: for each unit, one of like rate."""
    drawn = np.tile(np.arange(rates.size), (count, 1))
    for alike in np.array_split(np.argsort(rates, kind="stable"), max(rates.size // ALIKE, 1)):
        drawn[:, alike] = rng.permuted(drawn[:, alike], axis=1)
    return drawn


def _cofiring(
    correlation: np.ndarray, sets: np.ndarray, weights: np.ndarray, apart: np.ndarray, n_bins: int
) -> np.ndarray:
    """For each set of units, the weighted mean over its pairs of the correlation that remains
    once the bursts that they share with all other units are allowed for.

    If correlations are products of each unit's part in the bursts, a pair's is that of each with
    the other units, multiplied, over that among the others.
    """
    found, correlation = [], correlation * apart
    for own in np.array_split(sets, -(-sets.size * len(correlation) // 2**22)):
        others = np.ones((len(own), len(correlation)), np.float32)
        np.put_along_axis(others, own, 0, 1)
        with_others = others @ correlation
        # Without bursts the sum among the others is noise, so three standard errors are added.
        among = (with_others * others).sum(1).clip(0) + 3 * others.sum(1) * np.sqrt(2 / n_bins)
        part = np.take_along_axis(with_others, own, 1) / np.sqrt(np.maximum(among, 1e-12))[:, None]
        pairs = own[:, :, None], own[:, None, :]
        left, counted = (
            correlation[pairs] - part[:, :, None] * part[:, None],
            weights * apart[pairs],
        )
        found.append((left * counted).sum((1, 2)) / np.maximum(counted.sum((1, 2)), 1e-12))
    return np.concatenate(found)
