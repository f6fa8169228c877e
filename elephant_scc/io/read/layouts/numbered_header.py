"""Whether the first line of a grid of numbers is data, or holds the numbers of the units."""

import math

import numpy as np

_HEADER = 1e-3  # A line that data would give more rarely than this is a header.
_DATA = 0.03  # A line that data would give more often than this is data.


def is_header(grid: np.ndarray, side: str = "line") -> bool:
    """Weigh both readings of the first row, and refuse if neither is clearly better.

    `side` is what the row is in the file: a "line", or a "column" of a transposed grid.
    """
    first, body = grid[0], grid[1:1001]
    is_whole = np.isfinite(first).all() and (first == np.floor(first)).all() and first.min() >= 0
    if not (is_whole and len(body) >= 3 and 1 < len(np.unique(first)) == len(first)):
        return False
    by_form = _chance_of_whole(first, body) * _chance_of_order(first, body)
    chance = by_form * _chance_of_size(first, body)
    if chance > _DATA:
        return False
    if chance < _HEADER and by_form < 1:  # Size alone may be a first frame in the dark.
        return True
    shown = ", ".join(f"{value:.0f}" for value in first[:4]) + ", ..." * (len(first) > 4)
    raise ValueError(
        f"Its first {side} ({shown}) could hold the numbers of the units, or their first values. "
        f"If it names the units, write a letter before each number, as in u{first[0]:.0f}. If it "
        f"is data, add a {side} of such names before it."
    )


def _chance_of_whole(first: np.ndarray, body: np.ndarray) -> float:
    """That all its values are whole, among values of which few are. Zeros say nothing."""
    values = body[np.isfinite(body) & (body != 0)]
    share = (np.count_nonzero(values == np.floor(values)) + 1) / (len(values) + 1)
    return float(share ** np.count_nonzero(first))


def _chance_of_order(first: np.ndarray, body: np.ndarray) -> float:
    """That it rises from unit to unit, unless later rows do so too."""
    others = np.mean((np.diff(body, axis=1) > 0).all(axis=1))
    rises = (np.diff(first) > 0).all()
    return max(1 / math.factorial(min(len(first), 20)), float(others)) if rises else 1.0


def _chance_of_size(first: np.ndarray, body: np.ndarray) -> float:
    """That its values lie as far from those below them as they do, by Fisher's method."""
    from scipy.special import gammaincc

    surprise = 0.0
    for value, column in zip(first, body.T, strict=True):
        column = column[np.isfinite(column)]
        steps = np.diff(np.trim_zeros(column, "b"))
        if len(steps) > 1 and (steps > 0).all():  # Spike times: the first is seldom very early.
            as_rare = 0 if value > column[0] else np.count_nonzero(steps <= value)
        else:
            steps = np.abs(np.diff(column))
            as_rare = np.count_nonzero(steps >= abs(value - column[:1].sum()))
        surprise -= math.log((as_rare + 1) / (len(steps) + 1))
    return float(gammaincc(len(first), surprise))
