"""Spike trains of independent units, with the features that fool ensemble detectors."""

import numpy as np

BACKGROUNDS = ("poisson", "bursty", "regular", "gain", "drift", "updown")
STEP = 0.005  # Seconds for which a modulated rate stays constant.


class Background:
    """Rates over time, and spikes drawn from them. Times are in seconds."""

    def __init__(
        self, kind: str, rates: np.ndarray, duration: float, rng: np.random.Generator
    ) -> None:
        self.kind, self.rates, self.duration = kind, rates, duration
        n_steps = int(duration / STEP) + 1
        self._shared = np.ones(n_steps)
        if kind == "gain":
            self._shared = _smooth_gain(n_steps, rng)
        elif kind == "updown":
            self._shared = _switching_gain(n_steps, rng)
        self._fade_time = rng.uniform(0.1, 0.9, rates.size) * duration
        self._fade_sign = rng.choice([-1.0, 1.0], rates.size)

    def rate(self, unit: int, times: np.ndarray) -> np.ndarray:
        """A unit's rate at the given times."""
        if self.kind == "drift":  # From a tenth to nine tenths of the change in about a minute.
            progress = self._fade_sign[unit] * (times - self._fade_time[unit]) / 30
            return self.rates[unit] * (1 + 0.95 * np.tanh(progress))
        return self.rates[unit] * self._shared[(times / STEP).astype(np.int64)]

    def spikes(self, unit: int, rng: np.random.Generator) -> np.ndarray:
        """Unsorted spike times of a unit; a few may fall outside the recording."""
        rate = self.rates[unit]
        if self.kind == "bursty":
            onsets = self._poisson(rate / 2.5, rng)
            sizes = rng.geometric(1 / 2.5, onsets.size)
            place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            return np.repeat(onsets, sizes) + 0.006 * place
        if self.kind == "regular":  # Starts early, so that the units are out of step at time 0.
            intervals = rng.gamma(8, 1 / (8 * rate), int(1.2 * rate * self.duration) + 50)
            return np.cumsum(intervals) - 10 / rate
        if self.kind == "poisson":
            return self._poisson(rate, rng)
        ceiling = rate * (2 if self.kind == "drift" else self._shared.max())
        times = self._poisson(ceiling, rng)
        return times[rng.uniform(0, ceiling, times.size) < self.rate(unit, times)]

    def _poisson(self, rate: float, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(0, self.duration, rng.poisson(rate * self.duration))


def _smooth_gain(n_steps: int, rng: np.random.Generator) -> np.ndarray:
    """A lognormal signal of mean 1 and sigma 0.7: white noise under a Gaussian of 1 s."""
    from scipy.signal import fftconvolve

    bump = np.exp(-0.5 * np.arange(-4, 4, STEP) ** 2)
    noise = rng.standard_normal(n_steps + bump.size - 1)
    return np.exp(0.7 * fftconvolve(noise, bump / np.linalg.norm(bump), "valid") - 0.7**2 / 2)


def _switching_gain(n_steps: int, rng: np.random.Generator) -> np.ndarray:
    """Two levels a factor of ten apart, of mean 1, each held for a second on average."""
    state = (np.cumsum(rng.random(n_steps) < STEP) + rng.integers(2)) % 2
    return np.where(state, 10.0, 1.0) / 5.5
