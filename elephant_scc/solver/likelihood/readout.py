"""The counts that lie under a placed motif: summed over its occurrences, and spike by spike."""

import numpy as np

from ...core.jit import kernel
from ..events import Events
from ..listing import skip_to
from .occurrences import Occurrences
from .placement import Claims


@kernel
def sum_aligned(
    events: Events,
    counts: np.ndarray,
    units: np.ndarray,
    found: Occurrences,
    amplitude: np.ndarray,
    origin: int,
    length: int,
) -> np.ndarray:
    """Units x lags from `origin`: the events' counts, warp undone, summed with the amplitudes."""
    sums, bins = np.zeros((units.size, length)), events.bin
    margin = found.mean_warp.max() * (abs(origin) + 1)
    for row, unit in enumerate(units):
        cursor, end = events.row_start[unit], events.row_start[unit + 1]
        for k, time in enumerate(found.time):
            warp, cursor = found.mean_warp[k], skip_to(bins, cursor, end, int(time - margin))
            for event in range(cursor, end):
                if bins[event] >= time + warp * (origin + length - 0.5):
                    break
                if bins[event] >= time + warp * (origin - 0.5):
                    lag = int(np.rint((bins[event] - time) / warp)) - origin
                    sums[row, min(max(lag, 0), length - 1)] += counts[event] * amplitude[k]
    return sums


@kernel
def list_claimed_spikes(
    events: Events, sizes: np.ndarray, units: np.ndarray, claims: Claims
) -> tuple[np.ndarray, np.ndarray]:
    """For each claimed spike, in order of member: its claim, and its position in its unit's train.

    `sizes` holds each event's number of spikes. An event with two claims goes to the likelier.
    """
    chosen, positions, claim = [0][:0], [0][:0], 0
    for member, unit in enumerate(units):
        start = events.row_start[unit]
        best = np.full(events.row_start[unit + 1] - start, -1)
        while claim < claims.member.size and claims.member[claim] == member:
            event = claims.event[claim] - start
            if best[event] < 0 or claims.share[claim] > claims.share[best[event]]:
                best[event] = claim
            claim += 1
        position = 0
        for event in range(best.size):
            for spike in range(sizes[start + event] if best[event] >= 0 else 0):
                chosen.append(best[event])
                positions.append(position + spike)
            position += sizes[start + event]
    return np.array(chosen), np.array(positions)
