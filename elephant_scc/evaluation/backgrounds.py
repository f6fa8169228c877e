"""Spike trains of independent units, with the features that fool ensemble detectors."""

import numpy as np

BACKGROUNDS = (
    "poisson",
    "bursty",
    "regular",
    "gain",
    "drift",
    "updown",
    "areas",
    "latent",
    "theta",
)
N_AREAS = 3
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
            self._shared = np.exp(0.7 * _smooth_noise(n_steps, 1.0, rng) - 0.7**2 / 2)
        elif kind == "updown":
            self._shared = _switching_gain(n_steps, rng)
        elif kind == "areas":
            self._factors = np.array([_switching_gain(n_steps, rng) for _ in range(N_AREAS)])
        elif kind == "latent":  # Five factors, which each unit mixes to a sigma of 0.7.
            self._factors = np.array([_smooth_noise(n_steps, 0.1, rng) for _ in range(5)])
            mix = rng.standard_normal((rates.size, 5))
            self._mix = 0.7 * mix / np.linalg.norm(mix, axis=1, keepdims=True)
        elif kind == "theta":
            phase = 2 * np.pi * STEP * np.cumsum(8 + 0.7 * _smooth_noise(n_steps, 0.5, rng))
            self._factors = np.array([np.cos(phase), np.sin(phase)])
            own, depth = rng.uniform(0, 2 * np.pi, rates.size), rng.uniform(0.3, 1, rates.size)
            self._mix = depth[:, None] * np.column_stack((np.cos(own), np.sin(own)))
        self._fade_time = rng.uniform(0.1, 0.9, rates.size) * duration
        self._fade_sign = rng.choice([-1.0, 1.0], rates.size)

    def rate(self, unit: int, times: np.ndarray) -> np.ndarray:
        """A unit's rate at the given times."""
        if self.kind == "drift":  # From a tenth to nine tenths of the change in about a minute.
            progress = self._fade_sign[unit] * (times - self._fade_time[unit]) / 30
            return self.rates[unit] * (1 + 0.95 * np.tanh(progress))
        return self.rates[unit] * self._gain(unit)[(times / STEP).astype(np.int64)]

    def _gain(self, unit: int) -> np.ndarray:
        """A unit's rate over its mean, at each step."""
        if self.kind == "areas":  # Each holds a third of the units, in their order.
            return self._factors[unit * N_AREAS // self.rates.size]
        if self.kind == "latent":
            return np.exp(self._mix[unit] @ self._factors - 0.7**2 / 2)
        return 1 + self._mix[unit] @ self._factors if self.kind == "theta" else self._shared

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
        ceiling = rate * (2 if self.kind == "drift" else self._gain(unit).max())
        times = self._poisson(ceiling, rng)
        return times[rng.uniform(0, ceiling, times.size) < self.rate(unit, times)]

    def _poisson(self, rate: float, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(0, self.duration, rng.poisson(rate * self.duration))


def _smooth_noise(n_steps: int, scale: float, rng: np.random.Generator) -> np.ndarray:
    """White noise under a Gaussian of `scale` seconds, of variance 1."""
    from scipy.signal import fftconvolve

    bump = np.exp(-0.5 * np.arange(-4, 4, STEP / scale) ** 2)
    noise = rng.standard_normal(n_steps + bump.size - 1)
    return fftconvolve(noise, bump / np.linalg.norm(bump), "valid")


def _switching_gain(n_steps: int, rng: np.random.Generator) -> np.ndarray:
    """Two levels a factor of ten apart, of mean 1, each held for a second on average."""
    state = (np.cumsum(rng.random(n_steps) < STEP) + rng.integers(2)) % 2
    return np.where(state, 10.0, 1.0) / 5.5
