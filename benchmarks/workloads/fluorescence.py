"""Calcium fluorescence that has not been deconvolved."""

from functools import partial

import numpy as np
from scipy.signal import fftconvolve, lfilter

from .detection import run, summarise
from .generators import (
    honeycomb_counts,
    lognormal_rates,
    own_rng,
    poisson,
    sequence_spikes,
    signal,
    spike_trains,
)
from .rows import Case, Row, at_least, at_most
from .scores import any_ensemble, ensembles, mean_jaccard

RATE, DURATION = 15, 900  # Of the noisy workload, in hertz and seconds.


def calcium(events, decays):
    """Each cell's events (frames x cells) under an exponential; its decay is in frames."""
    factors = np.broadcast_to(np.exp(-1 / decays), events.shape[1])
    pairs = zip(factors, events.T, strict=True)
    return np.column_stack([lfilter([1], [1, -factor], own) for factor, own in pairs])


def smooth_noise(rng, n_frames, n_cells, scale):
    """White noise under a Gaussian of `scale` frames, of variance 1."""
    bump = np.exp(-0.5 * np.arange(-4, 4, 1 / scale) ** 2)[:, None]
    noise = rng.standard_normal((n_frames + bump.size - 1, n_cells))
    return fftconvolve(noise, bump / np.linalg.norm(bump), "valid", axes=0)


def chains(joining):
    """Three chains of ten cells, 3 frames apart. One of them starts every 30 to 130 frames."""

    def generate(seed):
        rng, n_frames = own_rng(seed), 6000
        events = (rng.random((n_frames, 30)) < 0.001).astype(float)
        members, onsets = rng.permutation(30).reshape(3, 10), np.cumsum(rng.integers(30, 131, 200))
        for onset in onsets[onsets < n_frames - 30]:
            events[onset + 3 * np.arange(10), rng.choice(members)] += rng.random(10) < joining
        return Case(signal(calcium(events, 10), 30), list(members))

    return generate


def honeycomb_dff(seed):
    counts, groups = honeycomb_counts(seed)
    traces = calcium(counts, 2 / np.log(2))  # A half-life of 1 s.
    return Case(signal(traces / np.median(traces, axis=0) - 1, 2), groups)


def noisy_traces(seed, n_motifs):
    """Frames x cells, in units of one spike's height, and the members of each sequence."""
    rng, n_cells, n_frames = own_rng(seed), 100, RATE * DURATION
    members, added = list(rng.permutation(n_cells)[: 12 * n_motifs].reshape(n_motifs, 12)), []
    for cells in members:
        onsets = rng.uniform(0, DURATION - 1, 60)
        added += sequence_spikes(rng, cells, onsets, span=1, jitter=0.04, joining=0.7)
    background = poisson(rng, lognormal_rates(rng, n_cells, 0.15), DURATION)
    trains = spike_trains(background, DURATION, added)
    events = np.transpose([np.histogram(t.magnitude, n_frames, (0, DURATION))[0] for t in trains])
    traces = calcium(events, RATE * rng.uniform(0.4, 1.2, n_cells))
    baseline = smooth_noise(rng, n_frames, n_cells, 60 * RATE)
    neuropil = smooth_noise(rng, n_frames, 1, 2 * RATE)
    return traces + 0.3 * baseline + 0.3 * neuropil + rng.normal(0, 0.2, traces.shape), members


def noisy(seed, n_motifs=3):
    """About a resting level of 1, so that clipping at 0 does not remove the baseline."""
    traces, members = noisy_traces(seed, n_motifs)
    return Case(signal(1 + traces, RATE), members)


def centred(seed, n_motifs):
    """`noisy` about a resting level of 0, as dF/F is."""
    return Case(signal(noisy_traces(seed, n_motifs)[0], RATE))


def raw(traces, seed):
    """As a camera gives them: a spike adds a fifth to a cell's resting level of 100 to 1,000."""
    return np.random.default_rng([seed, 2]).uniform(100, 1000, traces.shape[1]) * (1 + traces / 5)


def bleached(seed, n_motifs=3):
    """Raw fluorescence, of which 30 to 50 % fades with a time constant of five minutes."""
    traces, members = noisy_traces(seed, n_motifs)
    fading = np.random.default_rng([seed, 3]).uniform(0.3, 0.5, traces.shape[1])
    left = 1 + fading * np.expm1(-np.arange(len(traces))[:, None] / (300 * RATE))
    return Case(signal(raw(traces, seed) * left, RATE), members)


def three_forms(seed):
    """One recording as raw fluorescence, as dF/F and as z-scores."""
    traces, members = noisy_traces(seed, 3)
    f = raw(traces, seed)
    forms = f, f / np.median(f, axis=0) - 1, (f - f.mean(axis=0)) / f.std(axis=0)
    return Case([signal(form, RATE) for form in forms], members)


def detect_in_each(case, seed):
    return [summarise(run(form, seed)) for form in case.data]


def same_members(found, case):
    first, *rest = ({frozenset(motif.members) for motif in ensembles(one)} for one in found)
    return bool(first) and all(other == first for other in rest)


as_sequences, AS_SEQUENCES = partial(mean_jaccard, kinds=["sequence"]), "Jaccard, as sequences"

ROWS = [
    Row("chains", AS_SEQUENCES, chains(1), as_sequences, at_least(0.9), (2, 10)),
    Row("thin_chains", AS_SEQUENCES, chains(0.3), as_sequences, at_least(0.8), (2, 10)),
    Row("honeycomb_dff", "Jaccard", honeycomb_dff, mean_jaccard, at_least(0.9), (2, 10)),
    Row("noisy", "Jaccard", noisy, mean_jaccard, at_least(0.9), (2, 10)),
    Row("bleached", "Jaccard", bleached, mean_jaccard, at_least(0.9), (0, 10)),
    *[
        Row(
            f"{generate.__name__}_empty",
            "any ensemble",
            partial(generate, n_motifs=0),
            any_ensemble,
            at_most(0.05),
            (1, 40),
        )
        for generate in (noisy, centred, bleached)
    ],
    Row(
        "three_forms",
        "the same members from F, dF/F and z-scores",
        three_forms,
        same_members,
        at_least(1),
        (1, 10),
        call=detect_in_each,
    ),
]
