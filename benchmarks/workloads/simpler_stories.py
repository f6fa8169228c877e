"""Timing that is real, but has a simpler cause than an ensemble: pairs, rhythms and bursts."""

import numpy as np
from scipy.signal import lfilter

from .backgrounds import ONE_SCALE
from .generators import own_rng, poisson, simulated, spike_trains
from .kinds import MOSTLY, any_trusted, only_artefacts
from .public import arrays_of
from .recordings import ALWAYS, human
from .rows import Case, Row, at_most
from .scores import best, ensembles, held, interval_f1, jaccard, trusted

N_UNITS, DURATION = 80, 600


def background(rng, median=3.0, duration=DURATION):
    return poisson(rng, median * rng.lognormal(0, 0.8, N_UNITS), duration)


def pairs(seed):
    """20 disjoint pairs, each with events of its own."""
    rng, added = own_rng(seed), []
    for pair, events in enumerate(poisson(rng, [0.1] * 20, DURATION)):
        for unit in 2 * pair, 2 * pair + 1:
            spikes = np.repeat(events, rng.binomial(4, 0.75, events.size))
            added.append((unit, rng.normal(spikes, 0.01)))
    return Case(spike_trains(background(rng, 0.5), DURATION, added))


def hub(seed):
    """Eight independent cells that each drive a ninth."""
    rng = own_rng(seed)
    times = [*poisson(rng, [1] * 8 + [5], DURATION), *background(rng)[9:]]
    driving = np.concatenate(times[:8])
    driven = rng.normal(driving[rng.random(driving.size) < 0.4] + 0.003, 0.0012)
    return Case(spike_trains(times, DURATION, [(8, driven)]))


def rhythm(frequency, kappa, wander, memory):
    """40 units keep random phases of a rhythm whose log frequency wanders over `memory` seconds."""

    def generate(seed):
        rng, duration, step = own_rng(seed), 300, 0.001
        clock, factor = np.arange(0, duration, step), np.exp(-step / memory)
        drift = lfilter([np.sqrt(1 - factor**2)], [1, -factor], rng.standard_normal(clock.size))
        phase = 2 * np.pi * step * np.cumsum(frequency * np.exp(wander * drift))
        times = background(rng, 6.0, duration)
        for unit in range(40):
            size = times[unit].size
            cycles = np.interp(times[unit], clock, phase) // (2 * np.pi)
            within = rng.vonmises(rng.uniform(-np.pi, np.pi), kappa, size) % (2 * np.pi)
            times[unit] = np.interp(2 * np.pi * cycles + within, phase, clock, -1, -1)
        return Case(spike_trains(times, duration))

    return generate


def turnover(seed):
    """A sequence of 24 units. Half-way, eight are lost and eight others appear in their places."""
    rng = own_rng(seed)
    times, (events,) = background(rng), poisson(rng, [0.3], DURATION)
    places = np.append(np.arange(24), lost := rng.choice(24, 8, replace=False))
    for unit, place in enumerate(places):
        joined = events[rng.random(events.size) < 0.8]
        own = np.append(times[unit], rng.normal(joined + 0.15 * place / 23, 0.003))
        is_late = own > DURATION / 2
        times[unit] = own[is_late if unit >= 24 else ~is_late if unit in lost else slice(None)]
    return Case(spike_trains(times, DURATION))


def one_sequence(found, case):
    return [motif.kind for motif in ensembles(found)] == ["sequence"]


def t_maze(day):
    """Rest, maze and rest, on a clock that starts at 0."""

    def generate(seed):
        stored = arrays_of(f"t-maze/{day}.npz")
        start, times = stored["times"].min(), stored["times"]
        own = [times[stored["unit"] == unit] - start for unit in np.unique(stored["unit"])]
        truth = {name: stored[name] - start for name in ("left", "right", "ripples")}
        return Case(spike_trains(own, np.ptp(times) + 0.001), truth=truth)

    return generate


def runs_are_sequences(found, case):
    """Whether some slow motif marks the trials of an arm or of both, and all such are sequences."""
    slow = [motif for motif in found.motifs if np.ptp(motif.member_lags) >= 1]
    arms = [case.truth[side] + [-1, 3] for side in ("left", "right")]
    marking = best(interval_f1(slow, [*arms, np.concatenate(arms)]).T) >= 0.6
    return {motif.kind for motif, marks in zip(slow, marking, strict=True) if marks} == {"sequence"}


def no_ensemble_of_ripples(found, case):
    ripples = case.truth["ripples"] + [-0.05, 0.05]
    return all(held(motif, ripples).mean() <= 0.6 for motif in ensembles(found))


def no_sequence_of_theta(found, case):
    """Theta is a brief motif of mostly fast units that occurs hundreds of times."""
    rates = np.array([train.size / float(train.t_stop) for train in case.data])
    return not any(
        np.median(rates[motif.members]) > 2 and motif.times.size > 200 and motif.motif_length < 2
        for motif in ensembles(found, ["sequence"])
    )


def only_the_first_four(found, case):
    first = found.motifs[:1]
    return trusted(found) == first and any(jaccard(one.members, range(4)) >= 0.6 for one in first)


SELDOM, ANY = at_most(0.1), "any ensemble"
IN_THE_MAZE = {
    "runs": ("the runs are sequences", runs_are_sequences),
    "ripples": ("no ensemble marks over 60 % of the ripples", no_ensemble_of_ripples),
    "theta": ("theta is no sequence", no_sequence_of_theta),
}

ROWS = [
    Row("pairs", ANY, pairs, any_trusted, SELDOM, (2, 10)),
    Row("hub", ANY, hub, any_trusted, SELDOM, (2, 10)),
    Row("turnover", "one sequence, and no other", turnover, one_sequence, MOSTLY, (2, 10)),
    Row("gamma", ANY, rhythm(40, 1, 0.25, 0.03), any_trusted, SELDOM, (1, 10)),
    Row("breathing", ANY, rhythm(3, 2, 0.35, 2), any_trusted, SELDOM, (1, 10)),
    *[
        Row(f"kinds_{day}_{name}", measure, t_maze(day), score, ALWAYS, (1, 10))
        for day in ("day18", "day19")
        for name, (measure, score) in IN_THE_MAZE.items()
    ],
    Row("human_alone", "units 0 to 3 first; no other ensemble", human, only_the_first_four, ALWAYS),
    Row(
        "missorted_one_scale",
        "artefacts, and nothing else",
        simulated("missorted", options=ONE_SCALE),
        only_artefacts,
        MOSTLY,
    ),
]
