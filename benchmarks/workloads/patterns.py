"""Faint, crowded, uneven and long patterns."""

import numpy as np
import quantities as pq

from elephant_scc.evaluation import ica_motifs

from .generators import (
    honeycomb_counts,
    lognormal_rates,
    own_rng,
    poisson,
    signal,
    simulated,
    spike_trains,
)
from .rows import Case, Row, at_least
from .scores import (
    each_found,
    ensembles,
    interval_f1,
    jaccard,
    mean_jaccard,
    paired,
    share_found,
)


def faint_synchrony(n_members, occurrences, joining):
    return simulated(
        duration=1200 * pq.s,
        span=0 * pq.s,
        jitter=5 * pq.ms,
        n_members=n_members,
        occurrences=occurrences,
        participation=joining,
    )


def ica_jaccard(case):
    """PCA/ICA on 25 ms bins. Members lie two deviations above a component's mean weight."""
    edges = np.arange(0, float(case.data[0].t_stop) + 0.0125, 0.025)
    counts = np.array([np.histogram(train.magnitude, edges)[0] for train in case.data])
    weights = ica_motifs(counts, seed=0)[:, :, 0]
    groups = [np.flatnonzero(own > own.mean() + 2 * own.std()) for own in weights]
    return np.mean([max((jaccard(t, g) for g in groups), default=0) for t in case.members])


def faint_sequences(joining, rate):
    return simulated(participation=joining, occurrence_rate=rate * pq.Hz)


def honeycomb(seed, overlapping_pair=False):
    counts, groups = honeycomb_counts(seed, overlapping_pair)
    return Case(signal(counts.astype(float), 2), groups)


def shuttle(pauses, sigma, halting):
    """Laps of about 3 s there and back. The truth is each direction's laps (start, stop)."""

    def generate(seed):
        rng, n_units, duration = own_rng(seed), 70, 1200
        background = poisson(rng, lognormal_rates(rng, n_units, 0.5), duration)
        members = [rng.choice(n_units, n_units // 2, replace=False) for _ in range(2)]
        fields, laps, added = rng.random((2, n_units // 2)), [], []
        start = rng.uniform(*pauses)
        while True:
            running, halt_at = 3 * rng.lognormal(0, sigma), rng.uniform(0.2, 0.8)
            halt = rng.uniform(1, 3) * (rng.random() < halting)
            if start + running + halt > duration:
                break
            for unit, field in zip(members[len(laps) % 2], fields[len(laps) % 2], strict=True):
                places = rng.normal(field, 0.05, rng.poisson(4))
                added.append((unit, start + running * places + halt * (places > halt_at)))
            laps.append((start, start + running + halt))
            start = laps[-1][1] + rng.uniform(*pauses)
        directions = [np.array(laps[0::2]), np.array(laps[1::2])]
        return Case(spike_trains(background, duration, added), members, directions)

    return generate


def worse_direction(found, case):
    return paired(interval_f1(ensembles(found), case.truth)).min()


def long_chains(n_chains, n_units, rate, added_rate, lengths, jitter, pauses, duration):
    """Chains of 100 units, one at a time. Each occurrence has a length of its own."""

    def generate(seed):
        rng, occurrences = own_rng(seed), [[] for _ in range(n_chains)]
        members = list(rng.permutation(n_units)[: 100 * n_chains].reshape(n_chains, 100))
        start = rng.uniform(*pauses)
        while start + (length := rng.uniform(*lengths)) < duration:
            occurrences[rng.integers(n_chains)].append((start, length))
            start += length + rng.uniform(*pauses)
        added = []
        for units, own in zip(members, occurrences, strict=True):
            starts, spans = np.transpose(own)
            for unit, place in zip(units, np.linspace(0, 1, 100), strict=True):
                counts = rng.poisson(added_rate * duration / len(own), len(own))
                added.append((unit, rng.normal(np.repeat(starts + place * spans, counts), jitter)))
        background = poisson(rng, [rate] * n_units, duration)
        return Case(spike_trains(background, duration, added), members, occurrences)

    return generate


FOUND, LAPS = "share found, at Jaccard 0.5", "F1 against the laps, in the worse direction"

ROWS = [
    *[
        Row(
            f"faint_synchrony_{size}",
            "Jaccard, beside PCA/ICA",
            faint_synchrony(size, occurrences, joining),
            mean_jaccard,
            at_least(None),
            (4, 20),
            peer=ica_jaccard,
        )
        for size, occurrences, joining in ((5, 600, 0.4), (8, 1200, 0.2), (12, 1200, 0.15))
    ],
    Row("faint_sequences_20", FOUND, faint_sequences(0.2, 1), share_found, at_least(0.8), (3, 20)),
    Row(
        "faint_sequences_30", FOUND, faint_sequences(0.3, 0.3), share_found, at_least(0.6), (3, 20)
    ),
    Row("honeycomb", "Jaccard", honeycomb, mean_jaccard, at_least(0.9)),
    Row(
        "overlapping_pair",
        "each at Jaccard 0.8",
        lambda seed: honeycomb(seed, overlapping_pair=True),
        each_found,
        at_least(0.9),
    ),
    Row("brisk_shuttle", LAPS, shuttle((1.5, 2.5), 0.12, 0), worse_direction, at_least(0.9)),
    Row("halts", LAPS, shuttle((4, 9), 0.2, 0.4), worse_direction, at_least(0.9)),
    Row(
        "long_chain",
        "Jaccard",
        long_chains(1, 150, 0.2, 0.2, (50, 60), 2, (5, 20), 1800),
        mean_jaccard,
        at_least(0.7),
        (2, 5),
    ),
    Row(
        "two_long_chains",
        "Jaccard",
        long_chains(2, 250, 0.7, 0.12, (17, 35), 0.45, (5, 10), 2400),
        mean_jaccard,
        at_least(0.7),
        (2, 5),
    ),
]
