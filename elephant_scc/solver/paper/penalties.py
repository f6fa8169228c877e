"""The objective's two penalties, and their values when they are left to the noise."""

from typing import NamedTuple

import numpy as np

from .coding import Entries, unit_moments

_SPIKES = 1.35  # An activation must explain more than this many spikes: never one alone.
_ACTIVATION_ERRORS = 3.5
_WEIGHT_ERRORS = 3.0
_BINS_APART = 70  # A unit's mean rate earns no weight in a motif that recurs this seldom.


class Penalties(NamedTuple):
    """Alpha, and beta as one number or one a unit."""

    activation: float
    motif: float | np.ndarray


def noise_penalties(entries: Entries) -> Penalties:
    """Penalties at which one spike makes no activation, and chance few weights.

    The projection of a unit on n equal activations of unit norm is, by chance, its mean times
    sqrt(n), give or take its standard deviation. Beta is twice a high estimate of that.
    """
    if len(entries.value) == 0:
        return Penalties(0.0, np.zeros(entries.n_units))
    mean, variance = unit_moments(entries)
    spike = np.sum(entries.value**3) / np.sum(entries.value**2)
    activation = max(_SPIKES * spike**2, _ACTIVATION_ERRORS**2 * variance.mean())
    noise = _WEIGHT_ERRORS * np.sqrt(np.maximum(variance, variance.mean()))
    background = mean * np.sqrt(entries.edges[-1] / _BINS_APART)
    return Penalties(float(activation), 2 * (noise + background))
