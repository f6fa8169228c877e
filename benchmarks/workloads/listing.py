"""What a run found, as text."""

import numpy as np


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
