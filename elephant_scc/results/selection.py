"""Choosing some of a result's motifs."""

from dataclasses import replace
from typing import Any

import numpy as np

from .records import Findings


def select_motifs(findings: Findings, selection: Any) -> Findings:
    """`selection` is a position, a list of them, a slice or a mask."""
    n_motifs = len(findings.motifs)
    positions = np.arange(n_motifs)
    chosen = positions[selection] if isinstance(selection, slice) else np.atleast_1d(selection)
    if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "biu"):
        raise TypeError(
            f"Choose motifs by a position, a list of positions or a mask; got {selection!r:.60}."
        )
    if chosen.dtype.kind == "b":
        if chosen.size != n_motifs:
            raise ValueError(f"The mask has {chosen.size} entries. Give {n_motifs}, one a motif.")
        chosen = positions[chosen]
    if np.any((chosen >= n_motifs) | (chosen < -n_motifs)):
        raise ValueError(
            f"The result has {n_motifs} motifs, numbered from 0; got {selection!r:.60}. Print it "
            "to see their numbers."
        )
    chosen = positions[chosen.astype(int)]
    if np.unique(chosen).size < chosen.size:
        raise ValueError(f"{selection!r:.60} names a motif twice. Name each once.")
    return replace(
        findings,
        motifs=tuple(findings.motifs[k] for k in chosen),
        n_left_out=findings.n_left_out + n_motifs - chosen.size,
    )
