"""Whether the parts of a motif in different groups of units come together, and which leads."""

import math
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd

from ..core.recording import Recording
from ..preprocessing.binning import rebin
from ..preprocessing.request import make_request
from ..results.records import Findings, Motif
from .other_data import as_analysed, check_test, need_motifs, own_recording, seed_or_own, warn_of
from .traces import Matcher

NEIGHBOURS = 5  # Trials of one condition, or pieces of time, that the null permutes.
FEWEST_TRIALS = 10  # With fewer, the stretches are cut into pieces.
N_POOLS = 256  # Sets of neighbours. Further ones share their permutation with an earlier one.


def find_coupling(
    findings: Findings,
    own: Recording | None,
    data: Any,
    keywords: dict[str, Any],
    alpha: Any,
    n_surrogates: Any,
    seed: Any,
) -> pd.DataFrame:
    """See `MotifResult.coupling`."""
    need_motifs(findings, "coupling")
    alpha, n_surrogates = check_test(alpha, n_surrogates, 1999)
    rng, notes = np.random.default_rng(seed_or_own(findings, seed)), list[str]()
    if data is None:
        recording = own_recording(own, make_request(**keywords), "coupling")
    else:
        recording = as_analysed(findings, data, notes, **keywords)
    labels = recording.group_labels or findings.groups
    if labels is None:
        raise ValueError(
            "coupling needs each unit's group, such as its area, and none was given. Pass groups "
            "to detect_motifs, or here with the data: result.coupling(data=data, groups=areas)."
        )
    rows, scores = [], [np.empty((0, 1 + n_surrogates))]
    for index, motif in enumerate(findings.motifs):
        lags = _lag_of_each_group(motif, labels)
        if pairs := list(combinations(lags, 2)):
            rows += [(index, one, other, lags[other] - lags[one]) for one, other in pairs]
            scores.append(_scores(motif, recording, labels, list(lags), n_surrogates, rng))
    table = pd.DataFrame(rows, columns=["motif", "group", "other_group", "lag_s"])
    standard = np.vstack(scores)
    highest = np.sort(standard.max(0, initial=-np.inf))  # Westfall and Young's correction.
    table["p_value"] = 1 - highest.searchsorted(standard[:, 0] - 1e-9) / highest.size
    table["significant"] = table["p_value"] <= alpha
    warn_of(notes)
    return table.astype({"motif": int, "lag_s": float})


def _lag_of_each_group(motif: Motif, labels: tuple[Any, ...]) -> dict[Any, float]:
    """The mean lag of the motif's spikes in each group that has a member, in the groups' order."""
    own, lags = motif.fields, {}
    for label in dict.fromkeys(labels):
        inside = np.array([labels[unit] == label for unit in own.unit])
        if label is not None and inside.any():
            lags[label] = float(np.average(own.lag[inside], weights=own.mass[inside]))
    return lags


def _scores(
    motif: Motif,
    recording: Recording,
    labels: tuple[Any, ...],
    groups: list[Any],
    n_surrogates: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pairs of groups x (the data, then surrogates): the product of the two groups' evidence for
    the motif, summed over time, in standard deviations of the surrogates."""
    factor = max(round(motif.bin_size / recording.bin_size), 1)
    recording, own = rebin(recording, factor * recording.bin_size), motif.fields
    # About its middle, an occurrence lies inside its trial even if its lag 0 does not.
    centred = replace(own, lag=own.lag - np.average(own.lag, weights=own.mass))
    traces = np.zeros((len(groups), recording.n_bins))
    for unit, evidence in Matcher(recording, centred).evidence():
        if labels[unit] is not None:
            traces[groups.index(labels[unit])] += evidence - evidence.mean()
    one, other = np.triu_indices(len(groups), 1)
    orders = [np.array(list(permutations(range(size)))) for size in range(NEIGHBOURS + 1)]
    table = np.zeros((N_POOLS, one.size, len(orders[-1])))
    length = math.ceil(motif.motif_length / recording.bin_size)
    for number, columns in enumerate(_neighbours(recording, length)):
        parts, order = traces[:, columns], orders[len(columns)]
        products = parts[one] @ parts[other].swapaxes(1, 2)
        sums = products[:, order[0], order].sum(2)
        table[number % N_POOLS] += np.tile(sums, table.shape[2] // len(order))
    totals = np.zeros((one.size, 1 + n_surrogates))
    for pool in table[table.any((1, 2))]:
        totals += pool[:, np.append(0, rng.integers(pool.shape[1], size=n_surrogates))]
    totals -= totals.mean(1, keepdims=True)
    return totals / np.maximum(totals.std(1, keepdims=True), 1e-6)


def _neighbours(recording: Recording, length: int) -> list[np.ndarray]:
    """Sets of runs of columns that the null may exchange, each as runs x columns.

    They are successive trials of one condition, cut to the shortest; without enough trials,
    successive pieces of `length` columns. Being close in time, they share any slow drift.
    """
    firsts, sizes = recording.edges[:-1], np.diff(recording.edges)
    if recording.trials is None or np.unique(recording.trials).size < FEWEST_TRIALS:
        starts = [
            first + length * np.arange(size // length)
            for first, size in zip(firsts, sizes, strict=True)
        ]
        return [own[:, None] + np.arange(length) for some in starts for own in _in_sets(some)]
    whole = np.unique(recording.trials, return_index=True)[1]  # What follows a gap is left out.
    conditions = np.zeros(sizes.size) if recording.conditions is None else recording.conditions
    return [
        firsts[own, None] + np.arange(sizes[own].min())
        for condition in np.unique(conditions)
        for own in _in_sets(whole[conditions[whole] == condition])
    ]


def _in_sets(items: np.ndarray) -> list[np.ndarray]:
    return np.array_split(items, -(-items.size // NEIGHBOURS)) if items.size > 1 else []
