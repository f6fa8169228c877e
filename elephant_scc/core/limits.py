"""What is accepted: the range of a plain argument, and the largest input."""

import numbers
from typing import Any

import numpy as np

MAX_BINS = 200_000_000
MAX_UNITS = 20_000
MAX_SPIKES = 200_000_000
MAX_TRAINS = 2_000_000
"""Units times trials."""
MAX_VALUES = 500_000_000
"""In one dense array: a signal or a matrix."""


def check_size(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse `count` of `what` if that is more than `limit`."""
    if not count <= limit:
        shown = f"{count:,.0f}" if count < 1e18 else f"{count:.3g}"
        raise ValueError(f"The input has {shown} {what}, and the limit is {limit:,}. {remedy}")


def check_units(count: int) -> None:
    if count == 0:
        raise ValueError("The input has no units. Give at least one spike train or channel.")
    check_size(count, MAX_UNITS, "units", "Analyse a selection of them, such as one brain area.")


def check_spikes(count: float) -> None:
    check_size(count, MAX_SPIKES, "spikes", "Split the recording, or keep fewer units.")


def check_trains(count: int) -> None:
    check_size(count, MAX_TRAINS, "spike trains (units x trials)", "Keep fewer units or trials.")


def check_values(count: int) -> None:
    check_size(count, MAX_VALUES, "values in one array", "Split the recording into parts.")


def check_bins(count: float, bin_size: float) -> None:
    remedy = "Check the unit of the times, then choose a larger bin_size or a shorter span."
    check_size(count, MAX_BINS, f"bins of {bin_size:g} s", remedy)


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
