"""Checks on plain numbers."""

import numbers
from typing import Any

import numpy as np


def as_count(value: Any, name: str, least: int = 1) -> int:
    """A whole number that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, without a unit; got {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be {least} or more; got {value}.")
    return int(value)


def as_amount(value: Any, name: str, most: float = np.inf) -> float:
    """A finite number from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be one plain number; got {value!r}.")
    if not (np.isfinite(float(value)) and 0 <= float(value) <= most):
        allowed = "finite and not negative" if most == np.inf else f"from 0 to {most:g}"
        raise ValueError(f"{name} must be {allowed}; got {value}.")
    return float(value)


def as_seed(seed: Any) -> int:
    """The seed as given, or 0 for None: the same data then gives the same result."""
    return 0 if seed is None else as_count(seed, "seed", least=0)
