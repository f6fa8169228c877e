"""Whether a motif is one cycle of an ongoing rhythm."""

import numpy as np

from ...solver.events import Events
from ...solver.likelihood.template import Template

MOST_BINS = 2**16  # Of the recording; more would only cost time.
LONGEST = 64  # Windows in a period.
RETURNS = 0.3, 0.08  # The rise of the correlogram at one and at two periods, over that at lag 0.
STRICT = 0.4  # That at two periods, for a period of over two windows: bouts can mimic a loose one.


def period_in_bins(events: Events, template: Template, longest: float) -> float:
    """The lag at which the members' correlogram, with their lags removed, swings back; or NaN.

    It is taken between two halves of the members, so that no unit's own regularity counts.
    """
    from scipy import fft

    size, halves = min(events.n_bins, MOST_BINS), np.zeros((2, min(events.n_bins, MOST_BINS)))
    reach = int(min(2.3 * LONGEST * events.window, 2.3 * longest, size / 4))
    for position, field in enumerate(template.main_fields):
        row = slice(*events.row_start[template.unit[field] :][:2])
        end = events.bin[row].searchsorted(np.int32(size))
        bins = (events.bin[row][:end] - round(template.lag[field])) % size
        halves[position % 2, bins] += events.weight[row][:end]
    length, width = fft.next_fast_len(size + reach, real=True), float(np.median(template.width))
    one, other = fft.rfft((halves - halves.mean(1, keepdims=True)).astype(np.float32), length)
    blur = np.exp(-0.5 * (np.pi * width * fft.rfftfreq(length)) ** 2).astype(np.float32)
    curve = fft.irfft((one * other.conj()).real * blur, length)[:reach]
    rise = curve - np.minimum.accumulate(curve)
    height = curve[0] - curve.min()
    if height <= 0 or not (high := np.flatnonzero(rise > RETURNS[0] * height)).size:
        return np.nan
    peak = high[0] + int(np.argmax(curve[high[0] : 3 * high[0] // 2 + 2]))
    again = curve[7 * peak // 4 : 9 * peak // 4 + 1]
    needed = RETURNS[1] if peak <= 2 * events.window else STRICT
    if 2 * peak >= reach or again.max() - curve[peak : 2 * peak].min() < needed * height:
        return np.nan
    # A slow rise and fall does not dip below chance between the peaks, nor stand out so clearly.
    noise = np.sqrt((halves.var(1) * size).prod() / size * np.mean(blur**2))
    if curve[:peak].min() > 0.2 * curve[0] or rise[peak] < 10 * noise:
        return np.nan
    before, top, after = curve[peak - 1 : peak + 2]
    return float(peak + np.clip((before - after) / (2 * (before - 2 * top + after) - 1e-30), -1, 1))
