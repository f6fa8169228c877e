"""Place cells on a track, the same cells at rest, and the rank-order test to compare with."""

from dataclasses import dataclass, field

import neo
import numpy as np
import quantities as pq

from ..core.limits import as_amount, as_count

_LAP = 4.0  # Seconds, one way.
_PAUSE = (2.0, 6.0)
_BURST = (0.15, 0.35)
_BETWEEN_BURSTS = (1.0, 3.0)
_DOUBLET_GAP = 0.006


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
        own = np.r_[times[unit == index], rng.uniform(0, duration, rng.poisson(rate * duration))]
        inside = np.sort(own[(own >= 0) & (own < duration)])
        trains.append(neo.SpikeTrain(inside, units="s", t_stop=duration, unit_id=index))
    return trains
