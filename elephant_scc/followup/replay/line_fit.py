"""The test of one event for one motif: do its spikes lie on a line through the motif's order?

A line is a speed, a direction and a time. Its score is the log likelihood ratio of the members'
spike times on that line against times spread evenly over the event, plus a prior that favours
lines on which the motif and the event cover each other. An event's statistic sums over all lines.
The null permutes the lags among the members that fired about as often, whose trains stay whole.

For each speed, time is cut into steps that are equally long in the motif's own time, and the
speeds lie end to end on one axis. A member's evidence is then one row over that axis, and giving
it a lag shifts the row, so a shuffle costs only additions. Scores are integers, so ties are exact.

The simpler story for an ordered event is that it shows one place of the motif, or a few in no
order. Two places in turn always lie on some line, so shuffles cannot tell them from a replay. In
`line_over_places`, both stories explain who fires, given when. A place is a lag, and the members
near it fire more.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ...core.jit import inlined, kernel
from ...core.ranges import expand

ON_LINE = 0.75  # The share of the members that fire which do so near the line.
SCATTER = 0.12  # Their standard deviation about it, as a share of the span that the event covers,
LEAST_SCATTER = 0.07  # but at least this share of the whole span.
OUTSIDE = 0.6  # The likelihood ratio of a member that fires though it is due outside the event.
MOTIF_COVER, EVENT_COVER = 2.0, 4.0  # The prior's powers of the share of each that a line covers.
LEAST_COVER = 0.25  # Of the shorter of the two.
SHORTEST = 0.005  # Seconds. A motif that runs faster than this has no order left to see.
ENOUGH = 30  # Shuffles that match the event, after which its p-value is known well enough.
LEVELS = 32  # To a nat.
_STEP = 0.7  # Of the scatter.
_SPEED_RATIO = 1.35
_REACH = 4.0  # Standard deviations.
_LANES = 32  # Lines come in multiples of this, which leaves vectorised loops no slow remainder.
_ROWS_A_PASS = 4  # Over the scores. Rows of zeros fill up the last pass.
_NEVER = -(2**30)
_DEPTH = 12 * LEVELS  # Lines this far below the event's best add nothing to a sum.
_ONE = 2.0**16
N_STEPS, N_PLACES = 10, 21  # Of an event, and of a motif.
WIDTHS = (0.06, 0.12, 0.2)  # Of a place, as shares of the motif. Both stories average over them.
ELSEWHERE = 0.3  # The share of spikes that have nothing to do with the place.
JUMP = 0.12  # The chance in each step that the place jumps, to any other.
OVERRUN = 0.3  # How far a line may run past the motif's ends, since a burst has margins.
LEAST_TRAVEL = 0.25  # Of the motif. A line that covers less shows one place.


class Grid(NamedTuple):
    """The lines that are tried for a motif. Times are in the motif's own seconds."""

    speeds: np.ndarray
    span: float
    scatter: float
    least_scatter: float


class Firing(NamedTuple):
    """The spikes of a motif's members, in groups: one for each event and member that fired."""

    first_group: np.ndarray
    """One more than the events."""
    member: np.ndarray
    n_spikes: np.ndarray
    """How often it fired, a doublet being once. An event's groups are in order of it."""
    first_spike: np.ndarray
    """One more than the groups."""
    time: np.ndarray
    """From the event's start."""
    weight: np.ndarray
    duration: np.ndarray


def firing_in(firing: Firing, events: np.ndarray) -> tuple[np.ndarray, ...]:
    """The groups of some events, and each one's row in `events` and size; and all their spikes."""
    n_groups = np.diff(firing.first_group)[events]
    groups = expand(firing.first_group[events], n_groups)
    sizes = firing.first_spike[groups + 1] - firing.first_spike[groups]
    row = np.repeat(np.arange(events.size), n_groups)
    return groups, row, sizes, expand(firing.first_spike[groups], sizes)


def make_grid(
    lags: np.ndarray, jitter: np.ndarray, slowest: float, fastest: float, shortest: float = SHORTEST
) -> Grid | None:
    """None if the motif lasts under `shortest`, too brief to show an order, at all these speeds."""
    span = float(np.ptp(lags))
    fastest = min(fastest, span / shortest)
    if fastest < slowest:
        return None
    n_speeds = 1 + int(np.ceil(np.log(fastest / slowest) / np.log(_SPEED_RATIO)))
    known = jitter[np.isfinite(jitter)]
    least = float(np.clip(np.median(known) if known.size else 0, LEAST_SCATTER * span, span / 2))
    return Grid(np.geomspace(slowest, fastest, n_speeds), span, max(SCATTER * span, least), least)


def count_lines(grid: Grid, duration: float) -> float:
    """About how many lines an event of this length has in each direction."""
    return float((duration * grid.speeds + 2 * grid.span).sum() / (_STEP * grid.scatter))


@kernel
def fit_events(
    firing: Firing, grid: Grid, lags: np.ndarray, events: np.ndarray, seeds: np.ndarray, most: int
) -> np.ndarray:
    """Events x (p-value, score, direction, speed, time of the motif's middle in the event).

    `lags` start at 0. Each event is shuffled up to `most` times, from its own seed.
    """
    step = _STEP * grid.scatter
    width = int(np.rint(grid.span / step))
    fits = np.empty((events.size, 5))
    for row, event in enumerate(events):
        speed, middle, prior, openings = _lines(grid, firing.duration[event], step, width)
        evidence = _evidence(firing, event, grid, openings, step)
        groups = slice(firing.first_group[event], firing.first_group[event + 1])
        members, counts = firing.member[groups], firing.n_spikes[groups]
        shifts = np.rint(lags[members] / step).astype(np.int64)
        scores = np.empty((2, prior.size), np.int32)
        best = _score_lines(evidence, shifts, width, prior, scores)
        height = int(LEVELS * np.log(2.0 * prior.size)) + 1  # One line this high outweighs all.
        powers = (_ONE * np.exp(np.arange(-_DEPTH, height + 1) / LEVELS)).astype(np.int64)
        total = _total(scores, best, powers)
        fits[row, 1] = (
            np.log(total / _ONE / (2 * np.exp(prior / LEVELS).sum()))
            + best / LEVELS
            + members.size * np.log(OUTSIDE)
        )
        fits[row, 2:] = _best_line(scores, speed, middle, grid.span)
        state, matched, tried = seeds[row], 0, 0
        while tried < most and matched < ENOUGH:
            state = _shuffle(shifts, counts, state)
            highest = _power(_score_lines(evidence, shifts, width, prior, scores), best, powers)
            if highest * scores.size >= total:  # Else the sum cannot match, whatever it is.
                matched += highest >= total or _total(scores, best, powers) >= total
            tried += 1
        # The sequential p-value of Besag and Clifford, which stopping early leaves valid.
        fits[row, 0] = matched / tried if matched == ENOUGH else (matched + 1) / (most + 1)
    return fits


@kernel
def _lines(
    grid: Grid, duration: float, step: float, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each line's speed, middle and prior, and the column of each speed's time 0 in the evidence.

    Line i puts the motif's first lag in column i. Some lines only fill the gaps between speeds.
    """
    margin = int(np.ceil(_REACH / _STEP))
    sizes = np.ceil(duration * grid.speeds / step).astype(np.int64) + width + margin + 1
    firsts = np.cumsum(sizes) - sizes
    sizes[-1] += -sizes.sum() % _LANES
    speed, middle = np.ones(sizes.sum()), np.zeros(sizes.sum())
    prior = np.full(sizes.sum(), _NEVER, np.int32)
    for row, own in enumerate(grid.speeds):
        length = duration * own
        for line in range(firsts[row], firsts[row] + sizes[row]):
            begin = (line - firsts[row] - width - margin) * step
            shared = min(begin + grid.span, length) - max(begin, 0.0)
            if shared >= LEAST_COVER * min(grid.span, length):
                cover = (shared / grid.span) ** MOTIF_COVER * (shared / length) ** EVENT_COVER
                prior[line] = np.rint(LEVELS * np.log(cover))
                speed[line], middle[line] = own, (begin + grid.span / 2) / own
    return speed, middle, prior, np.append(firsts, sizes.sum()) + width + margin


@kernel
def _evidence(
    firing: Firing, event: int, grid: Grid, openings: np.ndarray, step: float
) -> np.ndarray:
    """Members that fired x columns: the gain from being due there, over being due far away.

    The likelihood is averaged over a member's spikes, so a doublet has the vote of one spike.
    """
    first, last = firing.first_group[event], firing.first_group[event + 1]
    lengths = firing.duration[event] * grid.speeds
    scatters = np.maximum(grid.scatter * np.minimum(lengths / grid.span, 1), grid.least_scatter)
    off_line = _off_line(openings, lengths / step, scatters / step)
    evidence = np.zeros((last - first + (first - last) % _ROWS_A_PASS, openings[-1]), np.int32)
    evidence[: last - first] = np.rint(LEVELS * np.log(off_line / OUTSIDE))
    density = np.zeros(openings[-1])
    for group in range(first, last):
        times = firing.time[firing.first_spike[group] : firing.first_spike[group + 1]]
        density[:] = 0.0
        for row, speed in enumerate(grid.speeds):
            peak = lengths[row] / (scatters[row] * np.sqrt(2 * np.pi) * times.size)
            sigma = scatters[row] / step
            for time in times:
                centre = openings[row] + time * speed / step
                low, high = int(np.ceil(centre - _REACH * sigma)), int(centre + _REACH * sigma) + 1
                for column in range(low, high):
                    density[column] += peak * np.exp(-0.5 * ((column - centre) / sigma) ** 2)
        for column in range(density.size):
            if density[column] > 0:
                ratio = off_line[column] + ON_LINE * density[column]
                evidence[group - first, column] = np.rint(LEVELS * np.log(ratio / OUTSIDE))
    return evidence


@kernel
def _off_line(openings: np.ndarray, lengths: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """The likelihood ratio of a member that is due in each column and fires far from it."""
    ratio = np.full(openings[-1], OUTSIDE)
    for row, length in enumerate(lengths):
        reach, scale = _REACH * sigmas[row], np.sqrt(2) * sigmas[row]
        for place in range(-int(reach), int(length + reach) + 1):
            inside = (math.erf((length - place) / scale) + math.erf(place / scale)) / 2
            ratio[openings[row] + place] += inside * (1 - ON_LINE - OUTSIDE)
    return ratio


@kernel
def _score_lines(
    evidence: np.ndarray, shifts: np.ndarray, width: int, prior: np.ndarray, scores: np.ndarray
) -> int:
    """Fill `scores`, whose rows are forwards and backwards, and give the highest.

    Unsigned positions spare numba its test for negative ones, which would stop vectorising.
    """
    size = np.uint64(prior.size)
    for line in range(size):
        scores[0, line] = scores[1, line] = prior[line]
    for sense in range(2):
        for row in range(0, len(evidence), _ROWS_A_PASS):
            a, b = _shift(shifts, row, sense, width), _shift(shifts, row + 1, sense, width)
            c, d = _shift(shifts, row + 2, sense, width), _shift(shifts, row + 3, sense, width)
            for line in range(size):
                scores[sense, line] += (
                    evidence[row, line + a]
                    + evidence[row + 1, line + b]
                    + evidence[row + 2, line + c]
                    + evidence[row + 3, line + d]
                )
    best = np.int32(_NEVER)
    for line in range(size):
        best = max(best, scores[0, line], scores[1, line])
    return int(best)


@inlined
def _shift(shifts: np.ndarray, row: int, sense: int, width: int) -> np.uint64:
    shift = shifts[min(row, shifts.size - 1)]
    return np.uint64(width - shift if sense else shift)


@kernel
def _total(scores: np.ndarray, best: int, powers: np.ndarray) -> int:
    total = 0
    for score in scores.ravel():
        total += _power(score, best, powers)
    return total


@inlined
def _power(score: int, best: int, powers: np.ndarray) -> int:
    return powers[np.uint64(min(max(score - best + _DEPTH, 0), powers.size - 1))]


@inlined
def _shuffle(values: np.ndarray, labels: np.ndarray, state: np.uint64) -> np.uint64:
    """Fisher and Yates's shuffle within each run of equal labels, on the generator SplitMix64,
    whose next state is returned."""
    first = 0
    for last in range(1, values.size):
        first = first if labels[last] == labels[first] else last
        state += np.uint64(0x9E3779B97F4A7C15)
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        draw = ((bits >> np.uint64(32)) * np.uint64(last - first + 1)) >> np.uint64(32)
        other = first + np.int64(draw)
        values[last], values[other] = values[other], values[last]
    return state


@kernel
def _best_line(
    scores: np.ndarray, speed: np.ndarray, middle: np.ndarray, span: float
) -> tuple[float, float, float]:
    """The direction, speed and middle: a mean of the lines near the best, finer than the grid."""
    sense, best = divmod(scores.argmax(), speed.size)
    total = log_speed = time = 0.0
    for line in range(speed.size):
        ratio = np.log(speed[line] / speed[best])
        if abs(ratio) < np.log(2) and abs(middle[line] - middle[best]) * speed[best] < span / 2:
            weight = np.exp((scores[sense, line] - scores[sense, best]) / LEVELS)
            total += weight
            log_speed += weight * ratio
            time += weight * middle[line]
    return 1.0 - 2 * sense, speed[best] * np.exp(log_speed / total), time / total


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
    counts, (paths, prior) = _counts(firing, lags.size, events), _paths()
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
    groups, row, sizes, spikes = firing_in(firing, events)
    row = np.repeat(row, sizes)
    step = (N_STEPS * firing.time[spikes] / firing.duration[events][row]).astype(np.int64)
    counts = np.zeros((events.size, N_STEPS, n_members))
    cells = row, np.minimum(step, N_STEPS - 1), np.repeat(firing.member[groups], sizes)
    np.add.at(counts, cells, firing.weight[spikes])
    return counts


def _paths() -> tuple[np.ndarray, np.ndarray]:
    """Lines x steps: the place; and each line's prior, which favours those that travel far."""
    ends = np.linspace(-OVERRUN, 1 + OVERRUN, 17)
    first, last = np.reshape(np.meshgrid(ends, ends), (2, -1, 1))
    kept = np.abs(last.clip(0, 1) - first.clip(0, 1))[:, 0] > LEAST_TRAVEL
    paths = (first + (last - first) * (np.arange(N_STEPS) + 0.5) / N_STEPS).clip(0, 1)
    prior = np.abs(last - first)[kept, 0].clip(0, 1) ** 2
    return np.rint((N_PLACES - 1) * paths[kept]).astype(np.int64), prior / prior.sum()
