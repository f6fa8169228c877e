"""The null that all units of a group follow one shared rate.

Under it, which unit fired a spike says nothing of the spike's time within a short window. So the
spikes of each window are dealt out anew, each unit keeping its number, and only then counted and
weighed. That is exact however many spikes a bin holds.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ...core.jit import Arrays, filling_kernel
from ...core.lanes import first_set
from ...core.ranges import cut_up, expand
from ...core.recording import Recording
from ...solver.events import Events, resting_level
from .surrogates import Draw, Sample, list_runs, make_sample


class PopulationShuffle:
    """A `Null`, for the `events` that it holds. Those of a signal are weighed as whole quanta."""

    def __init__(self, recording: Recording, events: Events) -> None:
        self.counts, self.events = recording.counts.data, events
        rows = [slice(*events.row_start[unit : unit + 2]) for unit in range(events.n_units)]
        self.resting, self.scale = np.zeros(events.n_units), np.ones(events.n_units)
        if recording.is_signal:
            quanta = [_as_quanta(self.counts[row], events.weight[row]) for row in rows]
            self.counts = np.concatenate(quanta)
        for unit in np.flatnonzero(2 * np.diff(events.row_start) > events.n_bins).tolist():
            self.resting[unit] = resting_level(np.sqrt(self.counts[rows[unit]]), events.n_bins)
        self.counts = self.counts.astype(np.int32, copy=False)
        if recording.is_signal:
            weight = np.empty_like(events.weight)
            for unit, row in enumerate(rows):
                own = np.maximum(np.sqrt(self.counts[row]) - self.resting[unit], 0)
                own[1:][np.diff(events.bin[row]) <= events.burst_gap] *= events.burst_share[unit]
                self.scale[unit] = events.weight[row].sum() / max(own.sum(), 1e-9)
                weight[row] = own * self.scale[unit]
            self.events = events._replace(weight=weight)
        counts = sparse.csr_matrix(
            (self.counts, events.bin, events.row_start), recording.counts.shape
        )
        groups = np.arange(len(events.gain))[:, None] == events.group
        self.totals = np.array([own.astype(np.int32) @ counts for own in groups])
        """Groups x bins: the spikes."""

    def __call__(
        self, events: Events, sample: Sample, blocks: np.ndarray, rng: np.random.Generator
    ) -> Draw:
        windows = cut_up(blocks, events.window)[0]
        units = np.flatnonzero(np.diff(sample.row_start))
        rows = {unit: slice(*events.row_start[unit : unit + 2]) for unit in units.tolist()}
        if not rows:
            return lambda _: sample
        own = {u: (events.bin[row], self.counts[row].astype(np.float32)) for u, row in rows.items()}
        counted = make_sample(events.n_units, own, blocks)
        starts, homes = list_runs(*counted[:2], windows)
        hands = np.add.reduceat(counted.weight.astype(np.int64), starts[:-1])
        runs = np.column_stack((counted.unit[starts[:-1]], homes, hands))
        totals = self.totals * np.isin(np.arange(len(self.totals)), events.group[units])[:, None]
        pool, pool_start = lay_out_pool(totals, windows)
        weighing = self.resting, self.scale, events.burst_share, events.burst_gap

        def draw(source: np.random.Generator) -> Sample:
            chance = source.random(hands.sum(), np.float32)
            return deal(runs, pool.copy(), pool_start, windows, events.group, chance, weighing)

        return draw


def _as_quanta(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Whole numbers that stand for a unit's signal: its counts, if it is a multiple of some."""
    steps = values / values.min() if values.size else values
    if np.all(np.abs(steps - np.rint(steps)) < 1e-3) and steps.max(initial=0) < 1000:
        return np.rint(steps).astype(np.int32)
    return np.ceil(np.minimum(weight**2, 30) - 0.5 * (weight > 1)).astype(np.int32)


def lay_out_pool(totals: np.ndarray, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each spike's bin within its window, by group and window; and where each of those starts."""
    sizes = windows[:, 1] - windows[:, 0]
    totals, offset = totals[:, expand(windows[:, 0], sizes)], expand(0 * sizes, sizes)
    hands = np.add.reduceat(totals, np.cumsum(sizes) - sizes, axis=1)
    pool = np.tile(offset.astype(np.int16), len(totals)).repeat(totals.ravel())
    return pool, np.append(0, np.cumsum(hands, dtype=np.int64))


def deal(
    runs: np.ndarray,
    pool: np.ndarray,
    pool_start: np.ndarray,
    windows: np.ndarray,
    group: np.ndarray,
    chance: np.ndarray,
    weighing: tuple[np.ndarray, np.ndarray, np.ndarray, int],
) -> Sample:
    """Each run (unit, window, number of spikes) draws from its window's pool, without replacement.
    It uses up the pool."""
    sizes = np.zeros(group.size + 1, np.int64)
    bins, weights = np.empty(chance.size, np.int32), np.empty(chance.size, np.float32)
    cells = np.zeros(2**13, np.int32), np.zeros(2**13 // 64, np.int64)
    work = sizes, bins, weights, pool, pool_start.copy(), *cells
    count = _deal(work, (runs, pool_start, windows, group, chance), weighing)
    return Sample(sizes.cumsum(), bins[:count], weights[:count])


@filling_kernel
def _deal(work: Arrays, given: Arrays, weighing: tuple[Any, ...]) -> int:
    sizes, bins, weights, pool, taken, held, marks = work  # A bit of `marks` for each bin held.
    runs, pool_start, windows, group, chance = given
    (resting, scale, burst_share, burst_gap), count, used = weighing, 0, 0
    for run in range(len(runs)):
        unit, window = runs[run, 0], runs[run, 1]
        part, first = group[unit] * len(windows) + window, count - sizes[unit + 1]
        top, end = taken[part], pool_start[part + 1]
        for _ in range(runs[run, 2]):
            slot = np.uint64(top + min(int(chance[used] * (end - top)), end - top - 1))
            cell, pool[slot] = np.int64(pool[slot]), pool[np.uint64(top)]
            held[np.uint64(cell)] += 1
            marks[np.uint64(cell >> 6)] |= np.int64(1) << (cell & 63)
            top, used = top + 1, used + 1
        for word in range((windows[window, 1] - windows[window, 0] + 63) >> 6):
            bits, marks[word] = marks[word], 0
            while bits:
                cell, at = 64 * word + first_set(bits), np.uint64(count)
                bins[at] = windows[window, 0] + cell
                weights[at] = scale[unit] * max(np.sqrt(held[np.uint64(cell)]) - resting[unit], 0)
                if count > first and bins[at] - bins[count - 1] <= burst_gap:
                    weights[at] *= burst_share[unit]
                held[np.uint64(cell)], count, bits = 0, count + 1, bits & (bits - 1)
        taken[part], sizes[unit + 1] = top, count - first
    return count
