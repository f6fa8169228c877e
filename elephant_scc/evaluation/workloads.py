"""Simulated recordings: named workloads of motifs planted on a background of independent units;
and place cells on a track and at rest, with the rank-order test to compare replay with.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core.limits import as_amount, as_count
from ..core.times import to_seconds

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
MAX_UNIT_SECONDS = 5e7  # About 200 million spikes.
_LAP = 4.0  # Seconds, one way.
_PAUSE = (2.0, 6.0)
_BURST = (0.15, 0.35)
_BETWEEN_BURSTS = (1.0, 3.0)
_DOUBLET_GAP = 0.006


@dataclass(frozen=True)
class Workload:
    """The settings of a simulation, in seconds and hertz; the defaults are the standard ones.

    `n_members`, `span`, `jitter` and `spikes` may also hold one value a motif.
    """

    n_units: int = 100
    duration: float = 600.0
    n_motifs: int = 4
    n_members: Any = 10
    n_shared: int = 1
    span: Any = 0.15
    occurrence_rate: float = 0.3
    participation: float = 0.7
    jitter: Any = 0.003
    warp: float = 0.0
    median_rate: float = 2.5
    rate_spread: float = 1.0
    occurrences: int | None = None
    """An exact number, in place of the rate."""
    layout: str = "chain"
    """How members and lags are drawn. "chain": neighbours share `n_shared` units. "orders": all
    have the same units. "reversed": the second is the first backwards. "random": any units.
    "halves": half of the members fire in the first quarter of the span, and half in the last."""
    spikes: Any = 1
    """A member that joins fires from one to this many."""
    strength_spread: float = 0.0
    """The standard deviation of the logarithm of an occurrence's `participation`."""
    missorted: bool = False
    """Whether three clusters share a cell's spikes, and twenty pick up electrical pops."""


_ONE = Workload(n_motifs=1, span=0.2, jitter=0.005)
_ORDERS = Workload(n_motifs=2, n_members=15, occurrences=120, layout="orders")
WORKLOADS = {
    "standard": Workload(),
    "jittered": Workload(jitter=0.01),
    "warped": Workload(warp=0.3),
    "weak": Workload(participation=0.5, occurrence_rate=0.1),
    "probe": Workload(n_units=400, duration=3600.0, n_motifs=10, n_members=15),
    "trio": Workload(n_units=400, duration=3600.0, n_motifs=1, n_members=3, occurrences=600),
    "wide": Workload(n_units=4000, n_motifs=10, n_members=15),
    "two_orders": _ORDERS,
    "three_orders": replace(_ORDERS, n_motifs=3),
    "reversed": replace(_ORDERS, layout="reversed"),
    "few": replace(_ONE, n_members=40, occurrences=5, participation=0.8),
    "half": replace(_ONE, n_members=60, occurrences=10, participation=0.5),
    "sparse": replace(
        _ONE, n_members=50, occurrences=25, participation=0.25, jitter=0.008, median_rate=0.7
    ),
    "missorted": Workload(n_motifs=0, missorted=True),
    "beside_artefact": Workload(n_motifs=1, occurrences=150, missorted=True),
    "long": Workload(n_motifs=1, n_members=30, span=0.32, occurrences=150, layout="halves"),
    "rich": Workload(
        n_units=400,
        duration=1200.0,
        n_motifs=12,
        n_members=np.linspace(40, 120, 12).astype(int).tolist(),
        span=0.18,
        jitter=np.linspace(0.008, 0.02, 12).reshape(3, 4).T.ravel().tolist(),
        layout="random",
        strength_spread=0.3,
    ),
    "three_scales": Workload(
        duration=1200.0,
        median_rate=1.5,
        n_motifs=3,
        n_members=12,
        n_shared=0,
        occurrences=120,
        span=[0.02, 0.2, 3.0],
        jitter=[0.001, 0.005, 0.12],
        spikes=[1, 1, 4],
    ),
    "quiet": Workload(
        n_units=50,
        duration=300.0,
        median_rate=1.0,
        rate_spread=0.0,
        n_motifs=3,
        n_members=8,
        n_shared=0,
        occurrences=100,
        participation=0.9,
        jitter=0.002,
    ),
}


def _settings_of(workload: str, overrides: dict[str, Any]) -> Workload:
    """A named workload with some settings changed; times and rates come as Quantities."""
    if workload not in WORKLOADS:
        raise ValueError(f"workload must be one of {tuple(WORKLOADS)}; got {workload!r}.")
    for name, value in overrides.items():
        if name in ("span", "jitter") and np.ndim(value):
            overrides[name] = [to_seconds(one, name) for one in value]
        elif name in ("span", "duration", "jitter"):
            overrides[name] = to_seconds(value, name)
        elif name in ("occurrence_rate", "median_rate"):
            if not isinstance(value, pq.Quantity):
                raise TypeError(f"{name} needs a unit, as in 0.3 * pq.Hz; got {value!r}.")
            overrides[name] = float(value.rescale("Hz"))
    settings = replace(WORKLOADS[workload], **overrides)
    sizes = np.resize(settings.n_members, settings.n_motifs)
    needed = sizes.max(initial=0)
    if settings.layout == "chain" and sizes.size:
        needed = (sizes - settings.n_shared).sum() + settings.n_shared
    if (needed := needed + 23 * settings.missorted) > settings.n_units:
        raise ValueError(f"These motifs need {needed} units; got n_units={settings.n_units}.")
    if not 0 < settings.n_units * settings.duration <= MAX_UNIT_SECONDS:
        raise ValueError(
            f"n_units x duration must be above 0 and at most {MAX_UNIT_SECONDS:g} s; "
            f"got {settings.n_units} x {settings.duration:g} s."
        )
    return settings


class Background:
    """Independent units with the features that fool ensemble detectors. Times are in seconds."""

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
    settings = _settings_of(workload, overrides)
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


@dataclass(frozen=True, eq=False)
class Track:
    """A simulated session on a linear track.

    Attributes
    ----------
    spiketrains : list of neo.SpikeTrain
    places : numpy.ndarray
        Maps x units, with a map for each way along the track: the share of the lap, from 0 to 1,
        at which a unit fires. NaN where it has no field.
    rates : quantities.Quantity
        Each unit's background rate.
    """

    spiketrains: list[neo.SpikeTrain] = field(repr=False)
    places: np.ndarray
    rates: pq.Quantity


@dataclass(frozen=True, eq=False)
class Rest:
    """A simulated rest after a :class:`Track`, with the truth about each burst.

    Attributes
    ----------
    spiketrains : list of neo.SpikeTrain
    events : quantities.Quantity
        The start and stop of each burst.
    replayed : numpy.ndarray
        The row of ``track.places`` that each burst replays, or -1.
    direction : numpy.ndarray
        +1 forwards, -1 backwards, 0 without replay.
    """

    spiketrains: list[neo.SpikeTrain] = field(repr=False)
    events: pq.Quantity
    replayed: np.ndarray
    direction: np.ndarray


def simulate_track(
    seed: int | None = None, *, n_units: int = 80, n_maps: int = 2, n_laps: int = 30
) -> Track:
    """Simulate laps of about 4 s, there and back, with a pause of 2 to 6 s after each.

    Background rates are lognormal (median 0.3 Hz, sigma 1). In each map, 60 % of the units have
    a field of 5 spikes whose standard deviation is 5 % of the lap.

    Parameters
    ----------
    seed : int, optional
    n_units : int
    n_maps : int
        The kinds of lap, which are run in turn.
    n_laps : int
        Of each kind.

    Returns
    -------
    Track
    """
    n_units, n_maps = as_count(n_units, "n_units"), as_count(n_maps, "n_maps")
    total = n_maps * as_count(n_laps, "n_laps")
    rng = np.random.default_rng(seed)
    rates = rng.lognormal(np.log(0.3), 1, n_units)
    places = rng.random((n_maps, n_units))
    for row in places:
        row[rng.permutation(n_units)[round(0.6 * n_units) :]] = np.nan
    lengths = _LAP * np.exp(rng.uniform(-0.15, 0.15, total))
    starts = np.cumsum(lengths + rng.uniform(*_PAUSE, total)) - lengths
    place = places[np.arange(total) % n_maps]
    counts = rng.poisson(5, place.shape) * np.isfinite(place)
    lap, unit = np.divmod(np.repeat(np.arange(place.size), counts.ravel()), n_units)
    times = starts[lap] + lengths[lap] * rng.normal(place[lap, unit], 0.05)
    duration = starts[-1] + lengths[-1] + _PAUSE[0]
    return Track(_with_background(unit, times, rates, duration, rng), places, rates * pq.Hz)


def simulate_rest(
    track: Track,
    seed: int | None = None,
    *,
    n_events: int = 400,
    replay_share: float = 0.5,
    joining: float = 0.3,
) -> Rest:
    """Simulate population bursts of 150 to 350 ms, some of which replay a lap.

    A unit's chance to join is in proportion to its excitability, which is lognormal (sigma 0.7).
    It then fires one spike and on average 0.7 more, 6 ms apart; excitable units fire more. In a
    replay, 80 % of the joiners with a field fire at their place, with a scatter of 12 % of the
    burst. All others fire at random, and the background goes on.

    Parameters
    ----------
    track : Track
    seed : int, optional
    n_events : int
    replay_share : float
        The share of bursts that replay a lap, forwards or backwards alike.
    joining : float
        About the share of units that join a burst.

    Returns
    -------
    Rest
    """
    n_events, (n_maps, n_units) = as_count(n_events, "n_events"), track.places.shape
    rng = np.random.default_rng(None if seed is None else [seed, 1])  # Apart from the track's.
    lengths = rng.uniform(*_BURST, n_events)
    starts = np.cumsum(lengths + rng.uniform(*_BETWEEN_BURSTS, n_events)) - lengths
    replays = rng.permutation(n_events) < as_amount(replay_share, "replay_share", 1) * n_events
    replayed = np.where(replays, rng.integers(n_maps, size=n_events), -1)
    direction = replays * rng.choice([-1, 1], n_events)
    excitability = np.exp(rng.normal(0, 0.7, n_units))
    excitability /= excitability.mean()
    chance = as_amount(joining, "joining", 1) * excitability
    event, unit = np.nonzero(rng.random((n_events, n_units)) < chance)
    place = 0.5 + direction[event] * (track.places[replayed[event], unit] - 0.5)
    in_place = replays[event] & np.isfinite(place) & (rng.random(event.size) < 0.8)
    scattered = (place + rng.normal(0, 0.12, event.size)).clip(0, 1)
    first = starts[event] + lengths[event] * np.where(in_place, scattered, rng.random(event.size))
    more = rng.poisson(0.7 * excitability[unit] / np.mean(excitability**2))
    joiner = np.repeat(np.arange(event.size), 1 + more)
    times = first[joiner] + _DOUBLET_GAP * (np.arange(joiner.size) - joiner.searchsorted(joiner))
    duration = starts[-1] + lengths[-1] + _BETWEEN_BURSTS[0]
    trains = _with_background(unit[joiner], times, track.rates.magnitude, duration, rng)
    return Rest(trains, np.column_stack([starts, starts + lengths]) * pq.s, replayed, direction)


def rank_order_test(rest: Rest, places: np.ndarray, seed: int | None = None) -> np.ndarray:
    """The usual test of replay: the order of first spikes against the order of place fields.

    Parameters
    ----------
    rest : Rest
    places : numpy.ndarray
        One row of ``track.places``.
    seed : int, optional

    Returns
    -------
    numpy.ndarray
        For each burst, the two-sided p-value of Spearman's correlation against 999 shuffled
        orders. NaN if fewer than five units with a field fired.
    """
    rng, (starts, stops) = np.random.default_rng(seed), rest.events.magnitude.T
    cells = np.argsort(places)[: np.isfinite(places).sum()]
    trains = [np.append(rest.spiketrains[cell].magnitude, np.inf) for cell in cells]
    firsts = np.transpose([times[times.searchsorted(starts)] for times in trains])
    p_values = np.full(starts.size, np.nan)
    for event, first in enumerate(firsts):
        order = np.argsort(first[first < stops[event]])
        if order.size >= 5:
            centred = np.arange(order.size) - (order.size - 1) / 2
            shuffled = rng.permuted(np.tile(order, (999, 1)), axis=1)
            p_values[event] = (1 + np.sum(abs(shuffled @ centred) >= abs(order @ centred))) / 1000
    return p_values


def _with_background(
    unit: np.ndarray,
    times: np.ndarray,
    rates: np.ndarray,
    duration: float,
    rng: np.random.Generator,
) -> list[neo.SpikeTrain]:
    trains = []
    for index, rate in enumerate(rates):
        noise = rng.uniform(0, duration, rng.poisson(rate * duration))
        trains.append(_as_train([times[unit == index], noise], index, duration))
    return trains
