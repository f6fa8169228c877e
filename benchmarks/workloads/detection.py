"""The default call, and the summary of its result that scores read and the scoreboard keeps."""

import warnings
from types import SimpleNamespace

import numpy as np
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


def describe(found):
    """A line for each motif and warning of a summary, or of a list of summaries."""
    if isinstance(found, list):
        return "\n--\n".join(map(describe, found))
    if not hasattr(found, "motifs"):
        return repr(found)
    lines = [
        f"{one.kind:12} {1000 * one.bin_size:4.0f} ms bins, {one.motif_length:5.3g} s; "
        f"{len(one.members):3} units over {np.ptp(one.member_lags):.3g} s; "
        f"{one.times.size} activations; reliability {one.reliability:.2f}; "
        f"{'caution; ' if one.caution else ''}{_first(one.member_ids)}"
        for one in found.motifs
    ]
    return "\n".join([*(lines or ["no motif"]), *(f"warning: {one}" for one in found.warnings)])


def _first(ids, most=14):
    return " ".join(map(str, ids[:most])) + " ..." * (len(ids) > most)
