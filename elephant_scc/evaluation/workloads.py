"""Simulated recordings with planted motifs."""

from dataclasses import dataclass, field, replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core.times import to_seconds
from .backgrounds import BACKGROUNDS, Background


@dataclass(frozen=True, eq=False)
class PlantedMotif:
    """The truth about one motif.

    Attributes
    ----------
    members : numpy.ndarray
        Positions of its units, in firing order.
    lags : quantities.Quantity
        The lag of each member; the first is 0.
    times : quantities.Quantity
        When each occurrence starts.
    warps : numpy.ndarray
        The factor by which each occurrence is stretched.
    """

    members: np.ndarray
    lags: pq.Quantity
    times: pq.Quantity
    warps: np.ndarray


@dataclass(frozen=True)
class Workload:
    """The settings of a simulation, in seconds and hertz; the defaults are the standard ones."""

    n_units: int = 100
    duration: float = 600.0
    n_motifs: int = 4
    n_members: int = 10
    n_shared: int = 1
    span: Any = 0.15
    occurrence_rate: float = 0.3
    participation: float = 0.7
    jitter: float = 0.003
    warp: float = 0.0


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated recording and its ground truth.

    Attributes
    ----------
    spiketrains : list of neo.SpikeTrain
    motifs : list of PlantedMotif
    """

    spiketrains: list[neo.SpikeTrain] = field(repr=False)
    motifs: list[PlantedMotif]
    _workload: Workload
    _background: Background = field(repr=False)


WORKLOADS = {
    "standard": Workload(),
    "jittered": Workload(jitter=0.01),
    "warped": Workload(warp=0.3),
    "weak": Workload(participation=0.5, occurrence_rate=0.1),
    "probe": Workload(n_units=400, duration=3600.0, n_motifs=10, n_members=15),
}
MAX_UNIT_SECONDS = 5e7  # About 200 million spikes.


def simulate(
    workload: str = "standard",
    background: str = "poisson",
    seed: int | None = None,
    **overrides: Any,
) -> Simulation:
    """Simulate a recording with known motifs.

    Rates are lognormal (median 2.5 Hz, sigma 1, kept within 0.1 to 40 Hz).

    Parameters
    ----------
    workload : {"standard", "jittered", "warped", "weak", "probe"}
        The standard one has 100 units for 10 min, with 4 motifs of 10 units spread over 150 ms.
        Each occurs at 0.3 Hz, and a member joins 70 % of occurrences with 3 ms of jitter.
    background : {"poisson", "bursty", "regular", "gain", "drift", "updown"}
        How the units fire outside the motifs.
    seed : int, optional
    **overrides
        Any of `n_units`, `n_motifs` (0 for a background alone), `n_members`, `n_shared` (units
        that neighbouring motifs share), `participation`, `warp` (occurrences are stretched by
        exp(u), with u uniform within +-warp), and as Quantities `duration`, `span` (one, or one
        a motif), `jitter` and `occurrence_rate`.

    Returns
    -------
    Simulation
    """
    if background not in BACKGROUNDS:
        raise ValueError(f"background must be one of {BACKGROUNDS}; got {background!r}.")
    settings = _settings(workload, overrides)
    rng = np.random.default_rng(seed)
    rates = np.clip(rng.lognormal(np.log(2.5), 1, settings.n_units), 0.1, 40)
    noise = Background(background, rates, settings.duration, rng)
    spikes = [[noise.spikes(unit, rng)] for unit in range(settings.n_units)]
    motifs = _draw_motifs(settings, rng)
    for motif in motifs:
        for unit, lag in zip(motif.members, motif.lags.magnitude, strict=True):
            times = rng.normal(motif.times.magnitude + lag * motif.warps, settings.jitter)
            spikes[unit].append(times[rng.random(times.size) < settings.participation])
    trains = [_as_train(parts, unit, settings.duration) for unit, parts in enumerate(spikes)]
    return Simulation(trains, motifs, settings, noise)


def _settings(workload: str, overrides: dict[str, Any]) -> Workload:
    if workload not in WORKLOADS:
        raise ValueError(f"workload must be one of {tuple(WORKLOADS)}; got {workload!r}.")
    for name, value in overrides.items():
        if name == "span" and np.ndim(value):
            overrides[name] = [to_seconds(one, name) for one in value]
        elif name in ("span", "duration", "jitter"):
            overrides[name] = to_seconds(value, name)
        elif name == "occurrence_rate":
            if not isinstance(value, pq.Quantity):
                raise TypeError(f"{name} needs a unit, as in 0.3 * pq.Hz; got {value!r}.")
            overrides[name] = float(value.rescale("Hz"))
    settings = replace(WORKLOADS[workload], **overrides)
    needed = settings.n_motifs * (settings.n_members - settings.n_shared) + settings.n_shared
    if settings.n_motifs and needed > settings.n_units:
        raise ValueError(f"These motifs need {needed} units; got n_units={settings.n_units}.")
    if not 0 < settings.n_units * settings.duration <= MAX_UNIT_SECONDS:
        raise ValueError(
            f"n_units x duration must be above 0 and at most {MAX_UNIT_SECONDS:g} s; "
            f"got {settings.n_units} x {settings.duration:g} s."
        )
    return settings


def _draw_motifs(settings: Workload, rng: np.random.Generator) -> list[PlantedMotif]:
    units = rng.permutation(settings.n_units)
    motifs = []
    for index, span in enumerate(np.broadcast_to(settings.span, settings.n_motifs)):
        first = index * (settings.n_members - settings.n_shared)
        members = rng.permutation(units[first : first + settings.n_members])
        lags = np.sort(np.r_[0, 1, rng.random(settings.n_members - 2)]) * span
        count = rng.poisson(settings.occurrence_rate * settings.duration)
        times = np.sort(rng.uniform(0, settings.duration - span * np.exp(settings.warp), count))
        warps = np.exp(rng.uniform(-settings.warp, settings.warp, count))
        motifs.append(PlantedMotif(members, lags * pq.s, times * pq.s, warps))
    return motifs


def _as_train(parts: list[np.ndarray], unit: int, duration: float) -> neo.SpikeTrain:
    times = np.sort(np.concatenate(parts))
    inside = times[(times >= 0) & (times < duration)]
    return neo.SpikeTrain(inside, units="s", t_stop=duration, unit_id=unit)
