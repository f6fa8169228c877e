"""Whether each motif is called what it is, and whether the p-value of order holds its level."""

import numpy as np
import quantities as pq
from common import detect, for_each, header, notes, row, run_tables

from elephant_scc.evaluation import score, simulate

AREAS = np.arange(100) * 3 // 100
SLOW, NONE, TOGETHER = {"comodulation", "population"}, {"n_motifs": 0}, {"span": 0 * pq.s}


def only(kinds, at_least=0):
    return lambda result, _: len(result.motifs) >= at_least and set(notes(result, "kind")) <= kinds


def planted_is_a_sequence(result, simulation):
    scores = score(result, simulation)
    return scores.jaccard[0] >= 0.8 and notes(result, "kind")[scores.match[0]] == "sequence"


def has_the_period(result, _):
    periods = [float(period.rescale("ms")) for period in notes(result, "period")]
    return bool(periods) and np.allclose(periods, 125, rtol=0.1)


CASES = {
    "sequences": ("standard", "poisson", {}, {}, only({"sequence"}, 4)),
    "synchrony": ("standard", "poisson", TOGETHER, {}, only({"synchrony"}, 4)),
    "areas": ("standard", "areas", NONE, {}, only(SLOW)),
    "latent": ("standard", "latent", NONE, {}, only(SLOW)),
    "missorted": ("missorted", "poisson", {}, {}, only({"artefact"}, 1)),
    "beside an artefact": ("beside_artefact", "poisson", {}, {}, planted_is_a_sequence),
    "theta": ("standard", "theta", NONE, {}, has_the_period),
    "areas, given": ("standard", "areas", NONE, {"groups": AREAS}, only({"population"})),
    "across areas": (
        "standard",
        "areas",
        {"n_motifs": 1},
        {"groups": AREAS},
        planted_is_a_sequence,
    ),
}


def is_right(seed, name):
    workload, background, overrides, keywords, check = CASES[name]
    simulation = simulate(workload, background, seed, **overrides)
    return check(detect(simulation.spiketrains, seed=seed, **keywords), simulation)


def kinds(seeds):
    header("Kinds", "Workload", "Recordings right")
    for name in CASES:
        row(name, f"{sum(for_each(is_right, seeds, name=name))} of {len(seeds)}")


def order_p_values(seed, jitter):
    simulation = simulate(seed=seed, jitter=jitter * pq.ms, participation=0.9, **TOGETHER)
    return notes(detect(simulation.spiketrains, seed=seed), "order_p_value")


def order(seeds):
    header("Synchronous groups with order_p_value <= 0.05", "Jitter", "Motifs", "Recordings")
    for jitter in 1, 3, 10, 25:
        found = for_each(order_p_values, seeds, jitter=jitter)
        passed = np.concatenate(found) <= 0.05
        some = sum(min(own, default=1) <= 0.05 for own in found)
        row(f"{jitter} ms", f"{passed.sum()} of {passed.size}", f"{some} of {len(seeds)}")


def stimulus_trials(seed, planted):
    """120 trials of 1 s. Each of two stimuli drives ten units of its own, in a sequence."""
    rng = np.random.default_rng(seed)
    simulation = simulate(
        seed=seed, n_units=50, n_motifs=planted, duration=120 * pq.s, occurrence_rate=1 * pq.Hz
    )
    stimulus, trains = rng.integers(2, size=120), list(simulation.spiketrains)
    for unit in range(20):
        trials = np.flatnonzero((stimulus == unit // 10) & (rng.random(120) < 0.8))
        driven = rng.normal(trials + 0.3 + 0.012 * (unit % 10), 0.004)
        trains[unit] = trains[unit].duplicate_with_new_data(
            np.sort(np.r_[trains[unit].magnitude, driven]) * pq.s
        )
    keywords = {
        "intervals": (np.arange(120)[:, None] + [0, 1]) * pq.s,
        "surrogate_method": "trial_shuffle",
        "seed": seed,
    }
    result = detect(trains, conditions=stimulus, **keywords)
    if planted:
        return score(result, simulation).jaccard[0] >= 0.8
    return len(result.motifs) > 0, len(detect(trains, **keywords).motifs) > 0


def conditions(seeds):
    many = range(seeds[0], seeds[0] + 5 * len(seeds))
    within, without = np.sum(for_each(stimulus_trials, many, planted=0), axis=0)
    header("Two stimuli under trial_shuffle", "Case", "Recordings")
    row("a motif is reported, without conditions", f"{without} of {len(many)}")
    row("a motif is reported, with conditions", f"{within} of {len(many)}")
    row(
        "one not locked to them is found",
        f"{sum(for_each(stimulus_trials, seeds, planted=1))} of {len(seeds)}",
    )


if __name__ == "__main__":
    run_tables(__doc__, (kinds, order, conditions))
