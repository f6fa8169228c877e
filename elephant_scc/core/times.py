"""Quantities to plain seconds and hertz."""

import warnings
from typing import Any

import numpy as np
import quantities as pq

FLOAT32_STEP = "float32_step"
"""The annotation of a train whose times were stored as float32: their unit, in seconds."""

_SECONDS_PER_UNIT: dict[tuple[Any, ...], float] = {}


def to_seconds(value: Any, name: str) -> float:
    """A scalar time in seconds; `name` is what an error calls it."""
    return _to_scalar(value, name, pq.s, "a time", "10 * pq.ms")


def to_hertz(value: Any, name: str) -> float:
    """A positive scalar rate in hertz; `name` is what an error calls it."""
    rate = _to_scalar(value, name, pq.Hz, "a frequency", "30 * pq.kHz")
    if rate <= 0:
        raise ValueError(f"{name} must be positive, but it is {value}.")
    return rate


def in_seconds(times: pq.Quantity) -> np.ndarray:
    """Times as float64 seconds, without a copy if they already are."""
    # Rescaling costs a fraction of a millisecond, too much for each train of each trial.
    key = tuple((unit.name, power) for unit, power in times.dimensionality.items())
    if key not in _SECONDS_PER_UNIT:
        _SECONDS_PER_UNIT[key] = float(pq.Quantity(1.0, times.units).rescale(pq.s))
    values = np.asarray(times, dtype=np.float64)
    return values if _SECONDS_PER_UNIT[key] == 1 else values * _SECONDS_PER_UNIT[key]


def warn_of_coarse_times(dtype: np.dtype, furthest: float, needed: float) -> None:
    """Warn if floats of this type cannot resolve `needed` seconds as far out as `furthest`."""
    if dtype.kind != "f" or dtype.itemsize >= 8:
        return
    step = float(np.finfo(dtype).eps) * furthest
    if step > needed:
        warnings.warn(
            f"Spike times are stored as {dtype}, which resolves only about {step:.2g} s in this "
            "recording, so some may fall in the wrong bin. Keep them as float64 from the start.",
            stacklevel=2,
        )


def _to_scalar(value: Any, name: str, unit: pq.Quantity, kind: str, example: str) -> float:
    advice = f"Write it with its unit, as in {example} (import quantities as pq)."
    if not isinstance(value, pq.Quantity):
        raise TypeError(f"{name} must be {kind} Quantity, but it is {value!r:.60}. {advice}")
    if value.size != 1:
        raise ValueError(f"{name} must be one value, but it holds {value.size}. {advice}")
    try:
        number = float(value.astype(np.float64).rescale(unit).item())
    except ValueError:
        raise ValueError(f"{name} must be {kind}, but it is {value}. {advice}") from None
    if not np.isfinite(number):
        raise ValueError(f"{name} must be finite, but it is {value}. {advice}")
    return number
