"""The events that a test looks at: those of some units within some blocks."""

from typing import NamedTuple

import numpy as np

from ...core.ranges import expand
from ...solver.events import Events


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
    inside = np.zeros(blocks[-1, 1] + 1, bool)
    inside[expand(blocks[:, 0], blocks[:, 1] - blocks[:, 0])] = True
    kept = [inside.take(rows[unit][0], mode="clip").nonzero()[0] for unit in units]
    sizes[1:][units] = [own.size for own in kept]
    bins, weights = (
        np.concatenate(
            [rows[unit][k].take(own) for unit, own in zip(units, kept, strict=True)], dtype=kind
        )
        for k, kind in enumerate((np.int32, np.float32))
    )
    return Sample(np.cumsum(sizes), bins, weights)


def observed_sample(events: Events, units: np.ndarray, blocks: np.ndarray) -> Sample:
    rows = {unit: slice(*events.row_start[unit : unit + 2]) for unit in units}
    pairs = {unit: (events.bin[row], events.weight[row]) for unit, row in rows.items()}
    return make_sample(events.n_units, pairs, blocks)


def list_runs(
    row_start: np.ndarray, bins: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of one unit's events in one block starts (and the last ends); its block."""
    home = np.arange(len(blocks), dtype=np.int32).repeat(np.diff(blocks[:, 1], prepend=0))[bins]
    is_first = np.ones(bins.size + 1, bool)
    is_first[1:-1], is_first[row_start] = home[1:] != home[:-1], True
    starts = is_first.nonzero()[0]
    return starts, home[starts[:-1]].astype(np.int64)
