"""What imaging adds to real traces: slow indicators, motion, neuropil and crosstalk.

The background is 74 cells of visual cortex, each rotated in time by its own amount. Sizes are in
units of a cell's noise.
"""

import numpy as np

from .fluorescence import calcium
from .generators import own_rng, signal
from .kinds import MOSTLY, any_trusted
from .public import arrays_of, signal_of
from .rows import Case, Row
from .scores import any_motif, best, overlaps, trusted
from .simpler_stories import ANY, SELDOM

RATE, N_EVENTS = 30, 20


def in_noise(traces):
    """Cells x frames, about their medians and in deviations of their noise."""
    noise = 1.4826 * np.median(np.abs(np.diff(traces)), axis=-1, keepdims=True) / np.sqrt(2)
    return (traces - np.median(traces, axis=-1, keepdims=True)) / noise


def on_cortex(add):
    """`add(rng, traces)` changes the traces, and returns the members of any true ensembles."""

    def generate(seed):
        rng, traces = (
            own_rng(seed),
            in_noise(arrays_of("cortex-dff/traces.npz")["dff"].astype(float)),
        )
        traces = np.array([np.roll(one, rng.integers(one.size)) for one in traces])
        members = add(rng, traces)
        return Case(signal(traces.T, RATE), members or [])

    return generate


def onsets(rng, traces):
    return 100 + 290 * np.arange(N_EVENTS) + rng.integers(0, 150, N_EVENTS)


def ensemble(indicator, gap):
    """12 cells, `gap` frames apart, each with the real transients of one source cell."""

    def add(rng, traces):
        stored, events = arrays_of("cortex-dff/transients.npz"), onsets(rng, traces)
        cells, source = rng.choice(len(traces), 12, replace=False), stored[f"{indicator}_cell"]
        sources = rng.choice(np.unique(source), 12, replace=False)
        for place, (cell, own) in enumerate(zip(cells, sources, strict=True)):
            shapes = stored[indicator][source == own].astype(float)
            shapes -= shapes[:, : stored["spike_frame"]].mean(axis=1, keepdims=True)
            shapes *= 12 / shapes.mean(axis=0).max() * np.minimum(np.arange(99, 0, -1) / 30, 1)
            for start in events[rng.random(N_EVENTS) < 0.8] + gap * place:
                traces[cell, start : start + 99] += rng.choice(shapes)
        return [cells]

    return add


def motion(rng, traces):
    gains = rng.normal(0, rng.choice([3, 6]), len(traces))
    for start, length in zip(onsets(rng, traces), rng.integers(6, 31, N_EVENTS), strict=True):
        traces[:, start : start + length] += np.outer(gains, np.hanning(length + 2)[1:-1])


def active_cell(rng, traces):
    return rng.choice(np.argsort(np.mean(traces > 5, axis=1))[-15:])


def local_neuropil(rng, traces):
    """One more trace, with peaks of 12, fades over a patch of about 15 cells."""
    other = np.roll(traces[active_cell(rng, traces)], rng.integers(500, 5500))
    other = np.convolve(other, np.ones(5) / 5, "same")
    distance = np.linalg.norm(rng.random((len(traces), 2)) - rng.uniform(0.3, 0.7, 2), axis=1)
    traces += np.outer(
        np.exp(-0.5 * (distance / 0.18) ** 2), 12 * other / np.quantile(other, 0.998)
    )


def crosstalk(rng, traces):
    source = active_cell(rng, traces)
    others = rng.choice(np.delete(np.arange(len(traces)), source), 2, replace=False)
    traces[others] += np.outer(rng.uniform(0.3, 0.6, 2), traces[source])


def real_neuropil(seed):
    return Case(signal_of(arrays_of("cortex-dff/neuropil.npz"), "Fneu"))


def most_cells(seed):
    """50 of 60 simulated cells truly fire together, 60 times."""
    rng, rate, n_frames = own_rng(seed), 15, 9000
    events = rng.poisson(0.1 / rate, (n_frames, 60)).astype(float)
    events[rng.choice(n_frames, 60, replace=False), :50] += 1
    return Case(signal(calcium(events, 0.7 * rate) + rng.normal(0, 0.15, events.shape), rate))


def is_called(kind):
    """Whether the true ensemble is found, and every ensemble is of this kind."""

    def score(found, case):
        listed = trusted(found)
        return {one.kind for one in listed} == {kind} and best(overlaps(listed, case.members))[
            0
        ] >= 0.5

    return score


SEEDS = 2, 10

ROWS = [
    *[
        Row(name, f'"{kind}", with no caution', on_cortex(add), is_called(kind), MOSTLY, SEEDS)
        for name, add, kind in (
            ("slow_indicator", ensemble("slow", 0), "synchrony"),
            ("fast_indicator", ensemble("fast", 0), "synchrony"),
            ("slow_indicator_sequence", ensemble("slow", 3), "sequence"),
        )
    ],
    *[
        Row(add.__name__, ANY, on_cortex(add), any_trusted, SELDOM, SEEDS)
        for add in (motion, local_neuropil, crosstalk)
    ],
    Row("real_neuropil", ANY, real_neuropil, any_trusted, SELDOM, (1, 10)),
    Row("most_cells", "any motif", most_cells, any_motif, MOSTLY, SEEDS),
]
