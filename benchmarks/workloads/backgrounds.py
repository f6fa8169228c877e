"""Recordings with no motif, in which any that is reported is false."""

from dataclasses import replace

import quantities as pq

from .detection import run, summarise
from .generators import simulated
from .rows import Row, at_most
from .scores import any_but_population

BACKGROUNDS = "poisson", "bursty", "regular", "gain", "drift", "updown"
ONE_SCALE = {"bin_size": 10 * pq.ms, "motif_length": 250 * pq.ms}
FALSE, LEVEL = 'any motif but "population"', at_most(0.05)


def empty(background, **options):
    return simulated(background=background, n_motifs=0, options=options)


def with_motif_elsewhere(background):
    def generate(seed):
        elsewhere = simulated(n_motifs=1, duration=300 * pq.s)(seed + 10**6)
        case = empty(background)(seed)
        return replace(case, data=[elsewhere.data, case.data])

    return generate


def learn_and_apply(case, seed):
    elsewhere, here = case.data
    return summarise(run(elsewhere, seed).apply(here, n_jobs=1, progress=False))


def passes(found, case):
    if not found.motifs:
        raise ValueError("No motif was learned, so none could be applied.")
    return found.motifs[0].significant and not found.motifs[0].population_event


ROWS = [
    *[
        Row(f"empty_{name}", FALSE, empty(name), any_but_population, LEVEL, (2, 100))
        for name in BACKGROUNDS
    ],
    *[
        Row(
            f"empty_{name}_one_scale",
            FALSE,
            empty(name, **ONE_SCALE),
            any_but_population,
            LEVEL,
            (0, 100),
        )
        for name in BACKGROUNDS
    ],
    *[
        Row(
            f"applied_to_{name}",
            "an absent motif passes `apply`, unmarked",
            with_motif_elsewhere(name),
            passes,
            LEVEL,
            (0, 100),
            call=learn_and_apply,
        )
        for name in BACKGROUNDS
    ],
]
