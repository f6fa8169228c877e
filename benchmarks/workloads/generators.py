"""The parts from which recordings are simulated. Times are in seconds, and rates in hertz."""

import neo
import numpy as np
import quantities as pq

from elephant_scc.evaluation import simulate

from .rows import Case


def simulated(workload="standard", background="poisson", options=None, **overrides):
    """The generator of one of the package's own workloads. Its truth is the `Simulation`."""

    def generate(seed):
        simulation = simulate(workload, background, seed, **overrides)
        members = [motif.members for motif in simulation.motifs]
        return Case(simulation.spiketrains, members, simulation, options or {})

    return generate


def own_rng(seed):
    """A stream that is independent of the one that `simulate` draws from the same seed."""
    return np.random.default_rng([seed, 1])


def lognormal_rates(rng, n_units, median):
    """Spread as in the standard workload: sigma 1, from 1/25 to 16 times the median."""
    return median * rng.lognormal(0, 1, n_units).clip(1 / 25, 16)


def poisson(rng, rates, duration):
    return [rng.uniform(0, duration, rng.poisson(rate * duration)) for rate in rates]


def spike_trains(times, duration, added=()):
    """Trains from each unit's times, and from (unit, more times) pairs."""
    times = list(times)
    for unit, more in added:
        times[unit] = np.r_[times[unit], more]
    inside = [np.sort(own[(own >= 0) & (own < duration)]) for own in times]
    return [
        neo.SpikeTrain(own, units="s", t_stop=duration, unit_id=unit)
        for unit, own in enumerate(inside)
    ]


def with_spikes(trains, added):
    return spike_trains([train.magnitude for train in trains], float(trains[0].t_stop), added)


def free_units(rng, case, count):
    """Units that belong to no motif of the case."""
    taken = [unit for members in case.members for unit in members]
    return rng.choice(np.setdiff1d(np.arange(len(case.data)), taken), count, replace=False)


def sequence_spikes(rng, members, onsets, span, jitter, joining):
    """(unit, times) for a sequence whose members give one spike or none to an occurrence."""
    lags = span * np.sort(np.r_[0, 1, rng.random(len(members) - 2)])
    return [
        (unit, rng.normal(onsets[rng.random(onsets.size) < joining] + lag, jitter))
        for unit, lag in zip(members, lags, strict=True)
    ]


def signal(values, rate):
    """From an array of frames x cells."""
    return neo.AnalogSignal(values, units="dimensionless", sampling_rate=rate * pq.Hz)


def honeycomb_counts(seed, overlapping_pair=False):
    """An hour of counts at 2 Hz (frames x cells) from 469 cells on a hexagonal grid; the groups."""
    rng, n_frames, steps = own_rng(seed), 7200, np.arange(-12, 13)
    places = np.array(
        [a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps if abs(a + b) <= 12]
    )

    def patch(size):
        distance = np.abs(places - rng.choice(places))
        return np.argsort(distance + 1e-6 * rng.random(places.size))[:size]

    if overlapping_pair:
        cells = patch(24)
        cells = cells[np.argsort(places[cells].real, kind="stable")]
        groups = [cells[:16], cells[8:]]
    else:
        groups = [patch(size) for size in rng.integers(10, 21, 10)]
    raised = rng.random((n_frames, places.size)) < 0.005
    raised[:, np.concatenate(groups)] = False
    for cells in groups:
        raised[np.ix_(rng.random(n_frames) < 0.005, cells)] = True
    return rng.poisson(rng.uniform(1, 6, places.size) / 2 * np.where(raised, 6, 1)), groups
