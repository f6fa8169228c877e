"""What is known about the public recordings. A seed changes the call, and not the data."""

import numpy as np
import quantities as pq
from scipy.stats import spearmanr

import elephant_scc as scc

from .public import SPIKES, arrays_of, path_of, signal_of, trains_of
from .rows import NO_WORSE, Case, Row, at_least
from .scores import best, ensembles, held, interval_f1, jaccard, trusted

# Model-labelled from correlograms: clusters whose spikes coincide more exactly than neurons' can.
NEUROPIXELS_SUSPECTS = range(319, 342), (280, 281, 285), range(439, 450), range(273, 279)
HUMAN_SUSPECTS = (6, 10, 12, 28, 31), (4, 13, 14, 15, 16, 18, 19, 21, 22, 23, 24, 32)
LOW_SPOTS, HIGH_SPOTS = (3, 4, 5, 6), (8, 9, 10, 11)


def recording(name):
    return lambda seed: Case(trains_of(name))


def songbird_calcium(seed):
    path = path_of("songbird/MackeviciusData.mat")
    return Case(scc.read_signal(path, sampling_rate=30 * pq.Hz, table="NEURAL"))


def two_large(found, case):
    return sum(len(motif.members) >= 10 for motif in trusted(found)) >= 2


def place_cells(seed):
    return Case(trains_of("place_cells"), truth=arrays_of(SPIKES["place_cells"]))


def _run_motif(found, case):
    """The ensemble without a caution that best marks the runs, and its F1.

    It must last a second: a motif within one theta cycle can mark the runs too.
    """
    slow = [motif for motif in trusted(found) if np.ptp(motif.member_lags) >= 1]
    (f1,) = interval_f1(slow, [case.truth["runs_up"]])
    return (slow[f1.argmax()], f1.max()) if slow else (None, 0.0)


def runs_f1(found, case):
    return _run_motif(found, case)[1]


def field_order(found, case):
    motif, peaks = _run_motif(found, case)[0], case.truth["ratemap_up"].argmax(axis=1)
    return spearmanr(motif.member_lags, peaks[motif.members])[0] if motif else 0.0


def reaches(seed):
    stored = arrays_of("reaches/centre_out.npz")
    windows, targets = stored["trial_start"][:, None] + [0, 1.5], stored["target_degrees"]
    by_target = [windows[targets == one] for one in np.unique(targets)]
    return Case(signal_of(stored, "counts"), truth=by_target)


def targets_f1(found, case):
    return best(interval_f1(found.motifs, case.truth)).mean()


def tectum(seed):
    stored = arrays_of("tectum/zf1.npz")
    return Case(signal_of(stored, "dff"), truth=stored)


def _preference(motif, case, spots):
    """The share of these spots that the motif answers within 5 s, less that of the others."""
    frame = 1 / case.truth["rate"]
    answered = held(motif, case.truth["stimulus_onset"][:, None] + [-frame, 5])
    own = np.isin(case.truth["spot"], spots)
    return answered[own].mean() - answered[~own].mean()


def lesser_preference(found, case):
    return min(
        max([0.0, *(_preference(motif, case, spots) for motif in ensembles(found))])
        for spots in (LOW_SPOTS, HIGH_SPOTS)
    )


def low_spots_are_no_population(found, case):
    preferences = [_preference(motif, case, LOW_SPOTS) for motif in found.motifs]
    if max(preferences, default=0) < 0.25:
        return False
    return found.motifs[np.argmax(preferences)].kind != "population"


def head_direction(state):
    def generate(seed):
        preferred = arrays_of("head-direction/wake.npz")["preferred"]
        return Case(signal_of(arrays_of(f"head-direction/{state}.npz"), "counts"), truth=preferred)

    return generate


def like_headings(found, case):
    """The length of the mean of the members' preferred headings, averaged over the motifs."""
    motifs = [motif for motif in found.motifs if motif.kind != "population"]
    lengths = [abs(np.exp(1j * case.truth[motif.members]).mean()) for motif in motifs]
    return np.mean(lengths) if lengths else 0.0


def sequence_of(n_units):
    return lambda found, case: any(
        motif.kind == "sequence" and len(motif.members) >= n_units for motif in trusted(found)
    )


def suspects_marked(suspects):
    """The share of the groups that make up half or more of no ensemble without a caution."""

    def score(found, case):
        ids = [np.asarray(motif.member_ids, int) for motif in trusted(found)]
        return np.mean([all(np.isin(own, one).mean() < 0.5 for own in ids) for one in suspects])

    return score


def first_four_units(found, case):
    return any(jaccard(motif.members, range(4)) >= 0.6 for motif in trusted(found))


def five_assemblies(found, case):
    listed = sorted(sorted(motif.members) for motif in found.motifs)
    return listed == np.arange(25).reshape(5, 5).tolist()


ALWAYS = at_least(1)
TWO, MARKED = "two ensembles of 10 units or more", "share of suspects marked or not listed"
neuropixels, human = recording("neuropixels"), recording("human")

ROWS = [
    Row("songbird", TWO, recording("songbird"), two_large, ALWAYS, (3, 20)),
    Row("songbird_calcium", TWO, songbird_calcium, two_large, ALWAYS, (3, 20)),
    Row("place_cells", "F1 against the runs up", place_cells, runs_f1, at_least(0.9)),
    Row("place_cells_order", "Spearman with the fields", place_cells, field_order, NO_WORSE),
    Row("reaches", "F1 against each target's trials", reaches, targets_f1, at_least(0.7)),
    Row("poke", "a sequence of 10 units or more", recording("poke"), sequence_of(10), ALWAYS),
    Row(
        "tectum",
        "preference for own spots, in the worse of two ensembles",
        tectum,
        lesser_preference,
        at_least(0.5),
        (2, 10),
    ),
    Row(
        "tectum_kind",
        'the group for spots 3 to 6 is not "population"',
        tectum,
        low_spots_are_no_population,
        ALWAYS,
    ),
    *[
        Row(
            f"head_direction_{state}",
            "likeness of the members' headings",
            head_direction(state),
            like_headings,
            NO_WORSE,
            (0, 5),
        )
        for state in ("wake", "sleep")
    ],
    Row("cad", "exactly the five assemblies", recording("cad"), five_assemblies, at_least(0.95)),
    Row("neuropixels", "a sequence of 50 units or more", neuropixels, sequence_of(50), ALWAYS),
    Row(
        "neuropixels_suspects",
        MARKED,
        neuropixels,
        suspects_marked(NEUROPIXELS_SUSPECTS),
        ALWAYS,
    ),
    Row("human", "units 0 to 3, as an ensemble", human, first_four_units, ALWAYS),
    Row("human_suspects", MARKED, human, suspects_marked(HUMAN_SUSPECTS), ALWAYS),
]
