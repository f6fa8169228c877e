"""Simulated recordings with planted motifs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import neo
import numpy as np
import quantities as pq

from .backgrounds import BACKGROUNDS, Background
from .settings import Workload, settings_of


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
    workload : str
        ``"standard"`` has 100 units for 10 min, with 4 motifs of 10 units spread over 150 ms.
        Each occurs at 0.3 Hz, and a member joins 70 % of occurrences with 3 ms of jitter. The
        manual's page on validation describes the others.
    background : str
        How the units fire outside the motifs: ``"poisson"``, ``"bursty"``, ``"regular"``,
        ``"gain"``, ``"drift"``, ``"updown"``, ``"areas"``, ``"latent"`` or ``"theta"``.
    seed : int, optional
    **overrides
        Any of `n_units`, `n_motifs` (0 for a background alone), `n_members`, `n_shared` (units
        that neighbouring motifs share), `participation`, `warp` (occurrences are stretched by
        exp(u), with u uniform within +-warp), `occurrences` (an exact number), and as Quantities
        `duration`, `span` and `jitter` (one, or one a motif), `occurrence_rate` and `median_rate`.

    Returns
    -------
    Simulation
    """
    if background not in BACKGROUNDS:
        raise ValueError(f"background must be one of {BACKGROUNDS}; got {background!r}.")
    settings = settings_of(workload, overrides)
    rng = np.random.default_rng(seed)
    rates = rng.lognormal(np.log(settings.median_rate), settings.rate_spread, settings.n_units)
    noise = Background(background, rates.clip(0.1, 40), settings.duration, rng)
    spikes = [[noise.spikes(unit, rng)] for unit in range(settings.n_units)]
    units = rng.permutation(settings.n_units)
    motifs = _draw_motifs(settings, units, rng)
    for index, motif in enumerate(motifs):
        for unit, times in zip(motif.members, _fire(settings, motif, index, rng), strict=True):
            spikes[unit].append(times)
    if settings.missorted:  # A motif, if there is one, holds the first two of the three clusters.
        for unit, times in _missort(np.roll(units, 21)[:23], settings.duration, rng):
            spikes[unit].append(times)
    trains = [_as_train(parts, unit, settings.duration) for unit, parts in enumerate(spikes)]
    return Simulation(trains, motifs, settings, noise)


def _draw_motifs(
    settings: Workload, units: np.ndarray, rng: np.random.Generator
) -> list[PlantedMotif]:
    motifs: list[PlantedMotif] = []
    first, sizes = 0, np.resize(settings.n_members, settings.n_motifs)
    for size, span in zip(sizes, np.broadcast_to(settings.span, settings.n_motifs), strict=True):
        pool = rng.permutation(units) if settings.layout == "random" else units[first:]
        first += size - settings.n_shared if settings.layout == "chain" else 0
        members = rng.permutation(pool[:size])
        lags = np.sort(np.r_[0, 1, rng.random(size - 2)]) * span
        if settings.layout == "halves":
            lags = np.sort(rng.permutation(lags) / 4 + 0.75 * span * (np.arange(size) % 2))
        elif settings.layout == "reversed" and motifs:
            members, lags = motifs[0].members[::-1], span - motifs[0].lags.magnitude[::-1]
        count = settings.occurrences or rng.poisson(settings.occurrence_rate * settings.duration)
        times = np.sort(rng.uniform(0, settings.duration - span * np.exp(settings.warp), count))
        warps = np.exp(rng.uniform(-settings.warp, settings.warp, count))
        motifs.append(PlantedMotif(members, (lags - lags[0]) * pq.s, times * pq.s, warps))
    return motifs


def _fire(
    settings: Workload, motif: PlantedMotif, index: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each member's spikes in the occurrences of a motif."""
    jitter, most = (np.resize(one, index + 1)[index] for one in (settings.jitter, settings.spikes))
    joining = np.full(motif.times.size, settings.participation)
    if settings.strength_spread:
        joining *= rng.lognormal(0, settings.strength_spread, joining.size)
    for lag in motif.lags.magnitude:
        centres = motif.times.magnitude + lag * motif.warps
        times = rng.normal(centres, jitter)
        joins = rng.random(times.size) < joining
        more = np.repeat(centres[joins], rng.integers(most, size=joins.sum()) if most > 1 else 0)
        yield np.r_[times[joins], rng.normal(more, jitter)]


def _missort(
    units: np.ndarray, duration: float, rng: np.random.Generator
) -> Iterator[tuple[int, np.ndarray]]:
    """Twenty units pick up 60 % of 60 pops, and three more 60 % of a 3 Hz cell's spikes."""
    pops, cell = rng.uniform(0, duration, 60), rng.uniform(0, duration, rng.poisson(3 * duration))
    for unit, source in zip(units, [pops] * 20 + [cell] * 3, strict=True):
        taken = source[rng.random(source.size) < 0.6]
        yield unit, taken + rng.uniform(-5e-5, 5e-5, taken.size)


def _as_train(parts: list[np.ndarray], unit: int, duration: float) -> neo.SpikeTrain:
    times = np.sort(np.concatenate(parts))
    inside = times[(times >= 0) & (times < duration)]
    return neo.SpikeTrain(inside, units="s", t_stop=duration, unit_id=unit)
