"""Ranges of bins or of positions, as rows of (first, end)."""

import numpy as np


def cut_up(ranges: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Equal pieces of each range, about `size` long, and the range that each came from."""
    lengths = ranges[:, 1] - ranges[:, 0]
    n_pieces = np.maximum(np.rint(lengths / size), 1).astype(np.int64)
    home = np.repeat(np.arange(len(ranges)), n_pieces)
    place = np.arange(home.size) - (np.cumsum(n_pieces) - n_pieces)[home]
    limits = (place[:, None] + [0, 1]) * lengths[home, None] // n_pieces[home, None]
    return ranges[home, :1] + limits, home


def expand(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges of the given starts and sizes, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)


def bins_holding(count: int, n_events: int, n_bins: int) -> int:
    """The length of a range that holds about `count` of the events: from 1 bin to all of them."""
    return max(n_bins * count // max(n_events, count), 1)


def pairs_within(times: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later position of each pair of sorted times at most `reach` apart."""
    after = np.arange(1, times.size + 1)
    sizes = times.searchsorted(times + reach, side="right") - after
    return np.repeat(after - 1, sizes), expand(after, sizes)
