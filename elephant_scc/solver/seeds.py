"""Seeds: small sets of units whose correlograms agree on one set of lags.

No single pair of a faint motif stands out, but all of its pairs do together. So a seed starts
from a peak of one correlogram, and takes in the units whose correlograms with its members add up.
A motif that is also rare shows only in its triples: see `triples`.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.jit import Arrays, kernel
from ..core.lanes import LANES
from ..core.workers import shared_map
from .boxes import best_boxes, expected_profile, highest_boxes
from .correlograms import UNITS_A_TASK, count_pairs, unit_sets
from .events import Events
from .thresholds import GROWN_SEEDS, PARTNERS, SEED_COST, SEED_MEMBERS, TRIPLE_WIDTH
from .triples import grow_pair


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
    events: Events, parts: list[np.ndarray], size: int = SEED_MEMBERS, effort: float = 1
) -> list[list[Seed]]:
    """Seeds of up to `size` units, best first: for each of the `parts` but the last, a list from
    all the other parts. From a single part comes one list. A part (n x 2) holds sorted ranges of
    bins that no pair crosses."""
    seeds: list[list[Seed]] = [[] for _ in parts[1:] or parts]
    for units in unit_sets(events, effort):
        counted = units, *count_pairs(events, units, parts)
        task = partial(_seeds_of_fold, events, parts, counted, size)
        for listed, found in zip(seeds, shared_map(task, range(len(seeds))), strict=True):
            listed += found
    # Of equal evidence, a sharp peak comes first: it grows more often, and at less cost.
    return [sorted(own, key=lambda seed: math.log(seed.width) - seed.evidence) for own in seeds]


def _seeds_of_fold(
    events: Events, parts: list[np.ndarray], counted: Arrays, size: int, fold: int
) -> list[Seed]:
    (some, histograms, exposures), n_lags, seeds = counted, events.window, list[Seed]()
    blocks = np.sort(np.concatenate(parts[:fold] + parts[fold + 1 :] or parts), axis=0)
    peaks, excess, chance = rank_pairs(events, some, histograms, exposures, fold)
    for evidence, first, second, start, width, whole in peaks:
        if excess[first, n_lags - 1 + start :][:width, second].sum() < whole / 2:
            continue  # An earlier seed holds this peak.
        lag, length = start + width // 2, events.length
        if start == 0:  # The peak goes on to negative lags, and others are sought near 0 alone.
            lag, width, length = 0, 2 * width - 1, min(width + 1, length)
        own, pair = events.widths[:-1].searchsorted(width), (first, second, lag, width)
        grown = grow_seed(excess, chance, events.dispersion[own].take(some), pair, length, size)
        units, lags, gain, mean = some[grown[0]], *grown[1:]
        if units.size == 2 < size and width <= TRIPLE_WIDTH * n_lags:
            units, lags, gain = grow_pair(events, blocks, (*units, lag, width), whole, length)
            width = max(width, 1 + (gain > 0))
        seeds.append(Seed(evidence + gain, units, lags, width, mean, whole))
        if size > 2 and len(seeds) == GROWN_SEEDS:
            break
    return seeds


def rank_pairs(
    events: Events, units: np.ndarray, histograms: np.ndarray, exposures: np.ndarray, fold: int
) -> tuple[list[tuple[float, int, int, int, int, float]], np.ndarray, np.ndarray]:
    """Each unit's best peaks outside a fold, best first: evidence, unit, partner, start, width and
    excess. Also the correlograms less what chance gives (units x lags of both signs x units), and
    each pair's mean count a lag."""
    (n_units, n_parts, n_lags, _), peaks = histograms.shape, []
    excess = np.empty((n_units, 2 * n_lags - 1, n_units), np.float32)
    chance, others = np.empty((n_units, n_units), np.float32), 1 - np.eye(n_units, dtype=np.float32)
    used = np.array([part != fold or n_parts == 1 for part in range(n_parts)], np.float32)
    everyone, precision = np.arange(n_units), 1 / events.dispersion.take(units, 1)
    widths, lags = events.widths, (0, events.length)
    floor = max(np.log(n_units / PARTNERS) - 1, 0.0)
    for some in np.array_split(everyone, -(-n_units // UNITS_A_TASK)):
        rows = slice(some[0], some[-1] + 1)
        counts = np.einsum("p,uplv->ulv", used, histograms[rows])
        profiles = expected_profile(counts, used @ exposures[rows], others[rows])
        chance[rows] = counts.mean(1)
        later, shape = excess[rows, n_lags - 1 :], (n_lags * profiles).astype(np.float32)
        np.subtract(counts, shape[..., None] * chance[rows, None], out=later)
        for unit, own, profile, more in zip(some.tolist(), counts, profiles, later, strict=True):
            scale = precision * others[unit] * precision[:, unit, None]
            evidence, start, width = best_boxes(own, everyone, profile, widths, scale, lags, floor)
            found = evidence.nonzero()[0]
            for other in found[(np.log(width[found]) - evidence[found]).argsort()[:PARTNERS]]:
                first, n = int(start[other]), int(width[other])
                whole = float(more[first : first + n, other].sum())
                peaks.append((float(evidence[other]), unit, int(other), first, n, whole))
    for lag in range(1, n_lags):
        excess[:, n_lags - 1 - lag] = excess[:, n_lags - 1 + lag].T
    return sorted(peaks, key=lambda one: math.log(one[4]) - one[0]), excess, chance


@kernel
def grow_seed(
    excess: np.ndarray,
    chance: np.ndarray,
    dispersion: np.ndarray,
    pair: tuple[int, ...],
    length: int,
    size: int,
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Add to a pair, one at a time, the unit and lag whose summed z-scores against the members are
    highest, while their evidence pays for naming them. Gives the units, their lags, the evidence
    gained and the mean excess of a pair, and takes that excess out of `excess`."""
    (n_units, n_lags, _), (first, second, lag, width) = excess.shape, pair
    zero, half, count, gain = n_lags // 2, width // 2, 2, 0.0
    units, lags = np.zeros(size, np.int64), np.zeros(size, np.int64)
    units[0], units[1], lags[1] = first, second, lag
    sums = np.zeros((n_lags + LANES, n_units), np.float32)
    work = np.zeros((3, n_units + LANES), np.float32)
    top, top_at, scale = work[0], work[1], work[2]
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
        highest_boxes(work, sums, low, high, width)
        for known in range(count):
            top[units[known]] = 0
        best = 0
        for other in range(n_units):
            best = other if top[other] > top[best] else best
        choices = max(n_units / (count + 1), 1) * max((high - low) / width, 1)
        evidence = top[best] ** 2 / (2 * count) - np.log(choices)
        if evidence <= SEED_COST:
            break
        units[count], lags[count] = best, int(top_at[best]) + half - zero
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
