"""Checks of the arguments that several plots share."""

import numbers
from collections.abc import Iterable
from typing import Any

from ...results.phrases import counted
from ...results.records import Findings

Choice = int | Iterable[int] | None


def findings_of(result: Any) -> Findings:
    """What a result holds."""
    if not isinstance(getattr(result, "findings", None), Findings):
        raise TypeError(
            f"Expected the result of detect_motifs, but got a {type(result).__name__}. "
            "Pass the whole result, and choose motifs by their numbers."
        )
    return result.findings


def check_motif(findings: Findings, motif: Any) -> int:
    """The position of one motif."""
    if isinstance(motif, bool) or not isinstance(motif, numbers.Integral):
        raise TypeError(
            f"Choose a motif by its position in result.motifs; got a {type(motif).__name__}."
        )
    if not 0 <= int(motif) < len(findings.motifs):
        raise ValueError(
            f"There is no motif {motif}: the result has {counted(len(findings.motifs), 'motif')}, "
            "and they are numbered from 0."
        )
    return int(motif)


def check_motifs(findings: Findings, motifs: Choice) -> list[int]:
    """The positions of the chosen motifs, each once; all of them by default."""
    if motifs is None:
        return list(range(len(findings.motifs)))
    chosen = motifs if isinstance(motifs, Iterable) else [motifs]
    return list(dict.fromkeys(check_motif(findings, one) for one in chosen))
