"""The default call, and the summary of its result that scores read and the scoreboard keeps."""

import warnings
from types import SimpleNamespace

import quantities as pq

import elephant_scc as scc


def run(data, seed, **options):
    """`detect_motifs` on one thread, with no bar and no warnings shown."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return scc.detect_motifs(data, **options, seed=seed, n_jobs=1, progress=False)


def detect(case, seed):
    return summarise(run(case.data, seed, **case.options))


def summarise(result):
    """A result as plain values: its `warnings`, and its `motifs`.

    A motif has its annotations as attributes, and its activations' `times`, `amplitudes` and
    `warps`. Times are in seconds.
    """
    return SimpleNamespace(motifs=list(map(_motif, result.activations)), warnings=result.warnings)


def _motif(train):
    notes = {"caution": "", **train.annotations, "times": train.times}
    notes.pop("surrogate_statistics", None)
    plain = {
        name: value.rescale("s").magnitude[()] if isinstance(value, pq.Quantity) else value
        for name, value in notes.items()
    }
    each = train.array_annotations
    return SimpleNamespace(**plain, amplitudes=each["amplitude"], warps=each["warp"])
