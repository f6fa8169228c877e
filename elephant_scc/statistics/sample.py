"""The events that a test looks at: those of some units within some blocks."""

from typing import NamedTuple

import numpy as np

from ..core.jit import kernel
from ..solver.events import Events
from ..solver.listing import skip_to


class Sample(NamedTuple):
    """Events of some units, listed by unit. Within a unit they are in order of block."""

    row_start: np.ndarray  # one entry for every unit of the recording, and one more
    bin: np.ndarray
    weight: np.ndarray

    @property
    def unit(self) -> np.ndarray:
        return np.repeat(np.arange(self.row_start.size - 1), np.diff(self.row_start))


def make_sample(
    n_units: int, rows: dict[int, tuple[np.ndarray, np.ndarray]], blocks: np.ndarray
) -> Sample:
    """The part of each unit's sorted (bins, weights) that lies in the blocks."""
    units, sizes = sorted(rows), np.zeros(n_units + 1, np.int64)
    bins, weights = zip(*(keep_inside(*rows[unit], blocks) for unit in units), strict=True)
    sizes[1:][units] = [own.size for own in bins]
    return Sample(np.cumsum(sizes), np.concatenate(bins), np.concatenate(weights))


@kernel
def keep_inside(
    bins: np.ndarray, weights: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    kept_bins, kept_weights = np.empty(bins.size, np.int32), np.empty(bins.size, np.float32)
    count, event = 0, 0
    for block in range(len(blocks)):
        event = skip_to(bins, event, bins.size, blocks[block, 0])
        while event < bins.size and bins[event] < blocks[block, 1]:
            kept_bins[count], kept_weights[count] = bins[event], weights[event]
            count, event = count + 1, event + 1
    return kept_bins[:count], kept_weights[:count]


def observed_sample(events: Events, units: np.ndarray, blocks: np.ndarray) -> Sample:
    rows = {unit: slice(*events.row_start[unit : unit + 2]) for unit in units}
    pairs = {unit: (events.bin[row], events.weight[row]) for unit, row in rows.items()}
    return make_sample(events.n_units, pairs, blocks)


@kernel
def list_runs(
    row_start: np.ndarray, bins: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of one unit's events in one block starts (and the last ends); its block."""
    starts, homes, count = np.empty(bins.size + 1, np.int64), np.empty(bins.size, np.int64), 0
    for unit in range(row_start.size - 1):
        event, end, block = row_start[unit], row_start[unit + 1], 0
        while event < end:
            while blocks[block, 1] <= bins[event]:
                block += 1
            starts[count], homes[count] = event, block
            count += 1
            while event < end and bins[event] < blocks[block, 1]:
                event += 1
    starts[count] = bins.size
    return starts[: count + 1], homes[:count]
