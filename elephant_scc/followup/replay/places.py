"""The simpler story for an ordered event: it shows one place of the motif, or a few in no order.

Two places in turn always lie on some line, so shuffles cannot tell them from a replay. Here both
stories explain who fires, given when. A place is a lag, and the members near it fire more.
"""

import numpy as np
from scipy.special import logsumexp

from ...core.ranges import expand
from .line_fit import Firing

N_STEPS, N_PLACES = 10, 21  # Of an event, and of a motif.
WIDTHS = (0.06, 0.12, 0.2)  # Of a place, as shares of the motif. Both stories average over them.
ELSEWHERE = 0.3  # The share of spikes that have nothing to do with the place.
JUMP = 0.12  # The chance in each step that the place jumps, to any other.
OVERRUN = 0.3  # How far a line may run past the motif's ends, since a burst has margins.
LEAST_TRAVEL = 0.25  # Of the motif. A line that covers less shows one place.


def spike_weights(time: np.ndarray, first_spike: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """A spike counts in full if it comes a step or more after its member's last, so that a doublet
    is about one. `duration` is that of each spike's event."""
    weight = np.minimum(np.diff(time, prepend=0) * N_STEPS / duration, 1)
    weight[first_spike[:-1]] = 1
    return weight


def line_over_places(
    firing: Firing, lags: np.ndarray, shares: np.ndarray, events: np.ndarray
) -> np.ndarray:
    """For each of the events, the log Bayes factor of a line over places that hold and jump.

    `shares` is each member's part of all firing in events.
    """
    counts, (paths, prior) = _counts(firing, lags.size, events), _lines()
    apart = lags[:, None] / lags.max() - np.linspace(0, 1, N_PLACES)
    lines, places = [], []
    for width in WIDTHS:
        tuning = np.exp(-0.5 * (apart / width) ** 2)
        evidence = counts @ np.log(ELSEWHERE + (1 - ELSEWHERE) * tuning / (shares @ tuning + 1e-9))
        lines.append(logsumexp(evidence[:, np.arange(N_STEPS), paths].sum(2), 1, b=prior))
        top, chance = evidence.max(2, keepdims=True), np.full((1, N_PLACES), 1 / N_PLACES)
        for ratio in np.exp(evidence - top).swapaxes(0, 1):
            chance = ((1 - JUMP) * chance + JUMP * chance.mean(1, keepdims=True)) * ratio
        places.append(np.log(chance.sum(1)) + top.sum((1, 2)))
    return logsumexp(lines, 0) - logsumexp(places, 0)


def _counts(firing: Firing, n_members: int, events: np.ndarray) -> np.ndarray:
    """Events x steps x members."""
    n_groups = np.diff(firing.first_group)[events]
    groups = expand(firing.first_group[events], n_groups)
    sizes = firing.first_spike[groups + 1] - firing.first_spike[groups]
    spikes = expand(firing.first_spike[groups], sizes)
    row = np.repeat(np.repeat(np.arange(events.size), n_groups), sizes)
    step = (N_STEPS * firing.time[spikes] / firing.duration[events][row]).astype(np.int64)
    counts = np.zeros((events.size, N_STEPS, n_members))
    cells = row, np.minimum(step, N_STEPS - 1), np.repeat(firing.member[groups], sizes)
    np.add.at(counts, cells, firing.weight[spikes])
    return counts


def _lines() -> tuple[np.ndarray, np.ndarray]:
    """Lines x steps: the place; and each line's prior, which favours those that travel far."""
    ends = np.linspace(-OVERRUN, 1 + OVERRUN, 17)
    first, last = np.reshape(np.meshgrid(ends, ends), (2, -1, 1))
    kept = np.abs(last.clip(0, 1) - first.clip(0, 1))[:, 0] > LEAST_TRAVEL
    paths = (first + (last - first) * (np.arange(N_STEPS) + 0.5) / N_STEPS).clip(0, 1)
    prior = np.abs(last - first)[kept, 0].clip(0, 1) ** 2
    return np.rint((N_PLACES - 1) * paths[kept]).astype(np.int64), prior / prior.sum()
