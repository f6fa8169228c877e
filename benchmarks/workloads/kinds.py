"""Whether each motif is called what it is, and faults of recording and sorting are pointed out."""

from dataclasses import replace
from functools import partial

import numpy as np
import quantities as pq

from .backgrounds import FALSE, LEVEL
from .generators import (
    free_units,
    own_rng,
    poisson,
    sequence_spikes,
    simulated,
    spike_trains,
    with_spikes,
)
from .rows import NO_WORSE, Case, Row, at_least
from .scores import (
    SAME,
    any_but_population,
    any_ensemble,
    any_motif,
    each_found,
    exactly,
    overlaps,
    paired,
    trusted,
)

DURATION = 600  # Of the standard workload, in seconds.
AREAS = {"groups": np.arange(100) * 3 // 100}


def echoes(rng, units):
    """Each cluster takes half of one 4 Hz cell's spikes, 0.3 to 0.5 ms after the one before."""
    (cell,) = poisson(rng, [4], DURATION)
    for unit, lag in zip(units, np.cumsum(rng.uniform(3e-4, 5e-4, len(units))), strict=True):
        yield unit, rng.normal(cell[rng.random(cell.size) < 0.5] + lag, 6e-5)


def split_bursts(rng, units):
    """The first, second and later spikes of one cell's bursts of 2 to 5 are three clusters."""
    (onsets,) = poisson(rng, [1], DURATION)
    sizes = rng.integers(2, 6, onsets.size)
    for place in range(5):
        yield units[min(place, 2)], rng.normal(onsets[sizes > place] + 0.005 * place, 4e-4)


def pops(rng, units):
    events = rng.uniform(0, DURATION, 80)
    return sequence_spikes(rng, units, events, span=0, jitter=5e-4, joining=0.6)


def half_exact(rng, units):
    """In half of 200 events the units fire at exactly one time."""
    events, jitter = rng.uniform(0, DURATION, 200), np.repeat([0, 0.004], 100)
    return [(unit, rng.normal(events, jitter)[rng.random(200) < 0.7]) for unit in units]


def half_exact_units(rng, units):
    """In each of 200 events, half of the units fire at exactly one time."""
    events = rng.uniform(0, DURATION, 200)
    for unit, jitter in zip(units, [0, 0.004] * 3, strict=True):
        yield unit, rng.normal(events, jitter)[rng.random(200) < 0.7]


def with_fault(fault, n_units, n_motifs=0, **overrides):
    """The standard workload, with the fault's spikes added to units outside its motifs."""

    def generate(seed):
        rng, case = own_rng(seed), simulated(n_motifs=n_motifs, **overrides)(seed)
        added = fault(rng, free_units(rng, case, n_units))
        return replace(case, data=with_spikes(case.data, added))

    return generate


def half_the_units(seed):
    """Two sequences of 25 among 50 units, in which a member fires about 15 spikes."""
    rng, added = own_rng(seed), []
    members = list(rng.permutation(50).reshape(2, 25))
    for units in members:
        onsets = rng.uniform(0.5, 99.5, 10)
        for unit, lag in zip(units, np.linspace(0, 0.17, 25), strict=True):
            added.append((unit, rng.normal(np.repeat(onsets + lag, rng.poisson(15, 10)), 0.05)))
    return Case(spike_trains(poisson(rng, [0.3] * 50, 100), 100, added), members)


def two_stimuli(n_motifs, with_conditions=True):
    """120 trials of 1 s. Each of two stimuli drives ten units of its own, in a sequence."""
    plain = simulated(n_units=50, n_motifs=n_motifs, duration=120 * pq.s, occurrence_rate=1 * pq.Hz)

    def generate(seed):
        rng, case, added = own_rng(seed), plain(seed), []
        stimulus = rng.integers(2, size=120)
        for unit in range(20):
            trials = np.flatnonzero((stimulus == unit // 10) & (rng.random(120) < 0.8))
            added.append((unit, rng.normal(trials + 0.3 + 0.012 * (unit % 10), 0.004)))
        options = {
            "intervals": (np.arange(120)[:, None] + [0, 1]) * pq.s,
            "surrogate_method": "trial_shuffle",
            "conditions": stimulus if with_conditions else None,
        }
        return replace(case, data=with_spikes(case.data, added), options=options)

    return generate


def any_trusted(found, case):
    return bool(trusted(found))


def each_trusted(found, case):
    return paired(overlaps(trusted(found), case.members)).min() >= SAME


def only_artefacts(found, case):
    return {motif.kind for motif in found.motifs} == {"artefact"}


def has_the_period(found, case):
    periods = [motif.period for motif in found.motifs]
    return bool(periods) and np.allclose(periods, 0.125, rtol=0.1)


def share_with_order(found, case):
    return sum(motif.order_p_value <= 0.05 for motif in found.motifs) / max(len(found.motifs), 1)


def synchronous(**overrides):
    return simulated(span=0 * pq.s, **overrides)


MOSTLY = at_least(0.9)
all_sequences = partial(exactly, kinds=["sequence"])
a_sequence = partial(each_found, kinds=["sequence"])
FAULTS = (echoes, 4), (split_bursts, 3), (pops, 14), (half_exact, 6), (half_exact_units, 6)

ROWS = [
    Row("sequences", "exactly its motifs, as sequences", simulated(), all_sequences, MOSTLY),
    Row(
        "synchrony",
        "exactly its motifs, as synchrony",
        synchronous(),
        partial(exactly, kinds=["synchrony"]),
        MOSTLY,
    ),
    *[
        Row(
            f"false_order_{jitter}ms",
            "share of synchronous groups with `order_p_value` <= 0.05",
            synchronous(jitter=jitter * pq.ms, participation=0.9),
            share_with_order,
            LEVEL,
            (0, 20),
        )
        for jitter in (1, 10, 25)
    ],
    Row("half_the_units", "exactly two sequences", half_the_units, all_sequences, MOSTLY),
    *[
        Row(
            f"{name}_{minutes}min",
            "any ensemble",
            simulated(background=name, n_motifs=0, duration=60 * minutes * pq.s),
            any_ensemble,
            LEVEL,
            (quick, 20),
        )
        for name in ("latent", "areas")
        for minutes, quick in ((5, 2), (20, 2), (60, 0))
    ],
    Row(
        "areas_as_groups",
        FALSE,
        simulated(background="areas", n_motifs=0, options=AREAS),
        any_but_population,
        LEVEL,
        (1, 20),
    ),
    Row(
        "across_groups",
        "the motif, as a sequence",
        simulated(background="areas", n_motifs=1, options=AREAS),
        a_sequence,
        MOSTLY,
        (1, 20),
    ),
    Row(
        "theta",
        "every `period` within 10 % of 125 ms",
        simulated(background="theta", n_motifs=0),
        has_the_period,
        MOSTLY,
        (1, 20),
    ),
    *[
        Row(
            fault.__name__,
            "any ensemble without a caution",
            with_fault(fault, n_units),
            any_trusted,
            LEVEL,
        )
        for fault, n_units in FAULTS
    ],
    Row(
        "beside_echoes",
        "both motifs, as ensembles without a caution",
        with_fault(echoes, 4, n_motifs=2, span=[0, 20] * pq.ms, jitter=2 * pq.ms),
        each_trusted,
        MOSTLY,
    ),
    Row("missorted", "artefacts, and nothing else", simulated("missorted"), only_artefacts, MOSTLY),
    Row(
        "beside_artefact",
        "the motif, as a sequence",
        simulated("beside_artefact"),
        a_sequence,
        MOSTLY,
    ),
    Row("stimuli", "any motif, with `conditions`", two_stimuli(0), any_motif, LEVEL, (2, 100)),
    Row(
        "stimuli_pooled",
        "any motif, without `conditions`",
        two_stimuli(0, with_conditions=False),
        any_motif,
        NO_WORSE,
        (0, 20),
    ),
    Row("beside_stimuli", "the unlocked motif", two_stimuli(1), each_found, MOSTLY, (1, 20)),
]
