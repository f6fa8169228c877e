"""The counts that lie under a placed motif: summed over its occurrences, and spike by spike."""

import numpy as np

from ...core.jit import kernel
from ..listing import skip_to


@kernel
def sum_aligned(
    counts: np.ndarray,
    row_start: np.ndarray,
    bins: np.ndarray,
    units: np.ndarray,
    times: np.ndarray,
    warps: np.ndarray,
    amplitude: np.ndarray,
    origin: int,
    length: int,
) -> np.ndarray:
    """Units x lags from `origin`: the events' counts, warp undone, summed with the amplitudes."""
    sums, margin = np.zeros((units.size, length)), 2 * (abs(origin) + 1)  # No warp exceeds 2.
    for row in range(units.size):
        cursor, end = row_start[units[row]], row_start[units[row] + 1]
        for k in range(times.size):
            time, warp = times[k], warps[k]
            cursor = skip_to(bins, cursor, end, time - margin)
            for event in range(cursor, end):
                if bins[event] >= time + warp * (origin + length - 0.5):
                    break
                if bins[event] >= time + warp * (origin - 0.5):
                    lag = int(np.rint((bins[event] - time) / warp)) - origin
                    sums[row, min(max(lag, 0), length - 1)] += counts[event] * amplitude[k]
    return sums
