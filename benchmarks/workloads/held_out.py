"""How well the motifs of a public recording predict spikes that played no part in finding them.

Motifs are learned on six tenths of the time. In the rest, `apply` places them with three quarters
of the spikes, and the other quarter is scored. So no fitted number can raise the figure by
following noise, and the likelihood here owes nothing to the search's own.
"""

import warnings

import numpy as np
import quantities as pq

from .detection import run, summarise
from .public import trains_of
from .rows import NO_WORSE, Case, Row

SCORED = 0.25  # The share of the held-out spikes that is scored.


def learn_and_predict(case, seed):
    """The summary of the motifs in the held-out time, with their `gain` in nats."""
    trains, rng = case.data, np.random.default_rng(seed)
    edges = np.linspace(float(trains[0].t_start), float(trains[0].t_stop), 11)
    tenths, is_held_out = np.column_stack((edges[:-1], edges[1:])), np.arange(10) % 5 % 2 == 1
    learned, rest = run(trains, seed, intervals=tenths[~is_held_out] * pq.s), tenths[is_held_out]
    is_scored = [rng.random(train.size) < SCORED for train in trains]
    shown = [train[~own] for train, own in zip(trains, is_scored, strict=True)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        placed = learned.apply(shown, intervals=rest * pq.s, n_jobs=1, progress=False)
    found = summarise(placed)
    units = np.repeat(np.arange(len(trains)), [train.size for train in trains])
    times = np.concatenate([train.magnitude for train in trains])
    inside = np.flatnonzero(np.searchsorted(rest.ravel(), times) % 2)
    inside = inside[np.argsort(times[inside])]
    units, times = units[inside], times[inside]
    pairs = zip(placed.motifs, found.motifs, strict=True)
    parts = [motif_rate(values.magnitude, motif, units, times) for values, motif in pairs]
    found.gain = gain(parts, units, np.concatenate(is_scored)[inside], np.diff(rest).sum())
    return found


def motif_rate(values, motif, units, times):
    """The rate that a motif (lag x unit) adds at each of the sorted spikes, and its integral."""
    rate = np.zeros(times.size)
    for start, amplitude, warp in zip(motif.times, motif.amplitudes, motif.warps, strict=True):
        step = warp * motif.bin_size
        near = slice(*np.searchsorted(times, [start, start + len(values) * step]))
        lags = np.minimum((times[near] - start) / step, len(values) - 1).astype(int)
        rate[near] += amplitude * values[lags, units[near]] / step
    return rate, motif.amplitudes.sum() * values.sum()


def gain(parts, units, is_scored, duration):
    """The Poisson log likelihood that the motifs add to constant rates, on the scored spikes.

    Each unit's constant rate and each motif's weight are fitted to the other spikes, by EM.
    """
    parts = [(rate, total) for rate, total in parts if total > 0]
    if not parts:
        return 0.0
    rates, totals = map(np.array, zip(*parts, strict=True))
    shown, n_units = ~is_scored, units.max() + 1

    def constant(shares):  # Half a spike more keeps the rate of a silent unit above 0.
        return (np.bincount(units[shown], shares[shown], n_units) + 0.5) / duration

    plain = constant(np.ones(units.size))
    background, weights = plain, np.ones(totals.size)
    for _ in range(30):
        rate = background[units] + weights @ rates
        background = constant(background[units] / rate)
        weights = weights * (rates[:, shown] / rate[shown]).sum(axis=1) / totals
    ratios = (background[units] + weights @ rates) / plain[units]
    more_expected = (background - plain).sum() * duration + weights @ totals
    return np.log(ratios[is_scored]).sum() - more_expected * SCORED / (1 - SCORED)


ROWS = [
    Row(
        f"held_out_{name}",
        "log likelihood gained, in nats",
        lambda seed, name=name: Case(trains_of(name)),
        lambda found, case: found.gain,
        NO_WORSE,
        (2, 5),
        call=learn_and_predict,
    )
    for name in ("songbird", "place_cells", "linear_track", "culture", "neuropixels")
]
