"""Seeds: small sets of units whose correlograms agree on one set of lags.

No single pair of a faint motif stands out, but all of its pairs do together. So a seed starts
from a peak of one correlogram, and takes in the units whose correlograms with its members add up.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.jit import kernel
from ..core.workers import Workers
from .boxes import best_boxes, expected_profile
from .correlograms import count_pairs, unit_sets
from .events import Events
from .thresholds import GROWN_SEEDS, PARTNERS, SEED_COST, SEED_MEMBERS


class Seed(NamedTuple):
    """Units that fire at these lags, each within `width` bins, more often than by chance."""

    evidence: float
    """In nats, less the cost of naming the lags and the units after the first two."""
    units: np.ndarray
    lags: np.ndarray
    width: int
    excess: float
    """The coincidences beyond chance of an average pair."""
    first_excess: float
    """The same for the first two units."""

    def first_pair(self) -> "Seed":
        return self._replace(units=self.units[:2], lags=self.lags[:2], excess=self.first_excess)


def find_seeds(
    events: Events,
    blocks: np.ndarray,
    fold: np.ndarray | None = None,
    workers: Workers | None = None,
    size: int = SEED_MEMBERS,
) -> list[list[Seed]]:
    """Seeds, best first: one list for each fold, from the blocks outside that fold.

    `blocks` (n x 2) holds sorted ranges of bins that no pair crosses. Without `fold`, there is
    one list, from all of them. A seed has up to `size` units.
    """
    workers = workers or Workers()
    parts = [blocks] if fold is None else [blocks[fold == k] for k in range(fold.max() + 1)]
    seeds: list[list[Seed]] = [[] for _ in parts]
    for units in unit_sets(events):
        own = events if units.size == events.n_units else events.of_units(units, workers)
        task = partial(_seeds_of_fold, own, *count_pairs(own, parts, workers), size)
        for listed, found in zip(seeds, workers.map(task, range(len(parts))), strict=True):
            listed += [seed._replace(units=units[seed.units]) for seed in found]
    # Of equal evidence, a sharp peak comes first: it grows more often, and at less cost.
    return [sorted(own, key=lambda seed: np.log(seed.width) - seed.evidence) for own in seeds]


def _seeds_of_fold(
    events: Events, histograms: np.ndarray, exposures: np.ndarray, size: int, fold: int
) -> list[Seed]:
    n_units, n_lags, seeds = events.n_units, events.window, list[Seed]()
    excess = np.empty((n_units, 2 * n_lags - 1, n_units), np.float32)
    chance = np.empty((n_units, n_units), np.float32)
    boxes = events.widths, events.dispersion, events.length
    pairs = rank_pairs(excess, chance, histograms, exposures, fold, *boxes)
    for lag in range(1, n_lags):
        excess[:, n_lags - 1 - lag] = excess[:, n_lags - 1 + lag].T
    for evidence, *peak, whole in pairs[np.argsort(-pairs[:, 0], kind="stable")].tolist():
        first, second, start, width = map(int, peak)
        if evidence <= 0 or excess[first, n_lags - 1 + start :][:width, second].sum() < whole / 2:
            continue  # An earlier seed holds this peak.
        lag, length = start + width // 2, events.length
        if start == 0:  # The peak goes on to negative lags, and others are sought near 0 alone.
            lag, width, length = 0, 2 * width - 1, min(width + 1, length)
        dispersion = events.dispersion[events.widths[:-1].searchsorted(width)]
        units, lags, gain, mean = grow_seed(
            excess, chance, dispersion, first, second, lag, width, length, size
        )
        seeds.append(Seed(evidence + gain, units, lags, width, mean, whole))
        if size > 2 and len(seeds) == GROWN_SEEDS:
            break
    return seeds


@kernel
def rank_pairs(
    excess: np.ndarray,
    chance: np.ndarray,
    histograms: np.ndarray,
    exposures: np.ndarray,
    fold: int,
    widths: np.ndarray,
    dispersion: np.ndarray,
    length: int,
) -> np.ndarray:
    """Each unit's best peaks outside a fold: rows of evidence, unit, partner, start, width, excess.

    It also fills in `chance`, each pair's mean count a lag, and the lags from 0 up of `excess`
    (units x lags of both signs x units), the correlograms less what chance gives.
    """
    n_units, n_parts, n_lags, _ = histograms.shape
    pairs, floor = np.zeros((n_units * PARTNERS, 6)), max(np.log(n_units / PARTNERS) - 1, 0.0)
    scale = np.empty(dispersion.shape, np.float32)
    for unit in range(n_units):
        histogram, exposure = np.zeros((n_lags, n_units), np.float32), np.zeros(n_lags)
        total, others = np.zeros(n_units, np.float32), np.ones(n_units, np.float32)
        others[unit] = 0
        for part in range(n_parts):
            for lag in range(n_lags if part != fold or n_parts == 1 else 0):
                exposure[lag] += exposures[unit, part, lag]
                row, own = histogram[lag], histograms[unit, part, lag]
                for other in range(n_units):
                    row[other] += own[other]
                    total[other] += own[other]
        profile = expected_profile(histogram, exposure, others)
        for lag in range(n_lags):
            row, own, share = (
                excess[unit, n_lags - 1 + lag],
                histogram[lag],
                np.float32(profile[lag]),
            )
            for other in range(n_units):
                row[other] = own[other] - share * total[other]
        for other in range(n_units):
            chance[unit, other] = total[other] / n_lags
            for k in range(widths.size):
                scale[k, other] = others[other] / (dispersion[k, other] * dispersion[k, unit])
        evidence, starts, sizes = best_boxes(
            histogram, profile, widths, scale, np.int64(0), length, floor
        )
        for rank in range(PARTNERS):
            pair, other = pairs[unit * PARTNERS + rank], 0
            for one in range(n_units):
                other = one if evidence[one] > evidence[other] else other
            pair[0], pair[1], pair[2] = evidence[other], unit, other
            pair[3], pair[4], evidence[other] = starts[other], sizes[other], 0
            for lag in range(starts[other], starts[other] + sizes[other]):
                pair[5] += excess[unit, n_lags - 1 + lag, other]
    return pairs


@kernel
def grow_seed(
    excess: np.ndarray,
    chance: np.ndarray,
    dispersion: np.ndarray,
    first: int,
    second: int,
    lag: int,
    width: int,
    length: int,
    size: int,
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Add to a pair, one at a time, the unit and lag whose summed z-scores against the members are
    highest, while their evidence pays for naming them. Gives the units, their lags, the evidence
    gained and the mean excess of a pair, and takes that excess out of `excess`."""
    n_units, n_lags, _ = excess.shape
    zero, half, count, gain = n_lags // 2, width // 2, 2, 0.0
    units, lags = np.full(size, first), np.zeros(size, np.int64)
    units[1], lags[1] = second, lag
    sums, scale = np.zeros((n_lags, n_units), np.float32), np.empty(n_units, np.float32)
    low, high = zero - length + 1, zero + length
    for member in range(size - 1 if size > 2 else 0):
        unit = units[member]
        for other in range(n_units):
            variance = (chance[unit, other] * width + 1) * dispersion[unit] * dispersion[other]
            scale[other] = 1 / np.sqrt(variance)
        low = max(low, zero + lags[member] - length + 1)
        high = min(high, zero + lags[member] + length)
        for at in range(low, high):
            row, own = sums[at], excess[unit, at - lags[member]]
            for other in range(n_units):
                row[other] += scale[other] * own[other]
        if not member:
            continue
        box, top = np.zeros(n_units, np.float32), np.zeros(n_units, np.float32)
        top_at, best = np.zeros(n_units, np.int32), 0
        for at in range(low, high):
            row, left, full = sums[at], sums[max(at - width, 0)], at - low >= width - 1
            leaves, mark = np.float32(at - low >= width), np.int32(at - width + 1 + half)
            for other in range(n_units):
                box[other] += row[other] - leaves * left[other]
            for other in range(n_units if full else 0):
                top_at[other] = mark if box[other] > top[other] else top_at[other]
                top[other] = max(box[other], top[other])
        for known in range(count):
            top[units[known]] = 0
        for other in range(n_units):
            best = other if top[other] > top[best] else best
        choices = max(n_units / (count + 1), 1) * max((high - low) / width, 1)
        evidence = top[best] ** 2 / (2 * count) - np.log(choices)
        if evidence <= SEED_COST:
            break
        units[count], lags[count] = best, top_at[best] - zero
        count, gain = count + 1, gain + evidence - SEED_COST
    total = 0.0
    for one in range(count):
        for other in range(count):
            start = zero + lags[other] - lags[one] - half
            for at in range(max(start - half, 0), min(start + width + half, n_lags)):
                if one < other and start <= at < start + width:
                    total += excess[units[one], at, units[other]]
                excess[units[one], at, units[other]] = 0
    return units[:count], lags[:count], gain, 2 * total / (count * (count - 1))
