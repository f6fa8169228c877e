"""What each kind of motif is called, and what a reader may conclude from it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .phrases import counted, format_estimate, format_share, joined
from .records import UNKNOWN, Motif

RELIABLE = 0.8  # The reliability from which a motif is expected to come back in disturbed data.
UNSURE_MEMBER = 0.5  # A member that comes back this seldom, or less, is marked.

_NOUNS = {
    "sequence": "sequence",
    "synchrony": "synchronous group",
    UNKNOWN: "significant motif",
    "comodulation": "comodulated group",
    "rhythm": "rhythm",
    "population": "population event",
    "artefact": "artefact",
}
_NO_ENSEMBLE = ("comodulation", "rhythm", "population", "artefact")
# What the members do, and what follows from it.
_CLAIMS = {
    "sequence": (
        "fire in a repeating order",
        "may be reported as an ensemble with a temporal order",
    ),
    "synchrony": (
        "fire closely together",
        "may be reported as a synchronous ensemble, with no claim to an order",
    ),
    "comodulation": (
        "rise and fall together only slowly, or only in separate pairs or parts",
        "may be said to be correlated, but are no evidence of an ensemble with precise timing",
    ),
    "rhythm": (
        "keep no timing beyond their phases in an ongoing rhythm",
        "may be said to be locked to that rhythm, but are no evidence of an ensemble",
    ),
    "population": (
        "follow the rate or the bursts shared by all units, or by their group",
        "are no evidence of an ensemble",
    ),
    "artefact": (
        "coincide more exactly than neurons can, or carry copies of one signal",
        "point to a fault of recording or sorting, and are no evidence of an ensemble",
    ),
    UNKNOWN: (
        "fire in a pattern that passed the test",
        "may be called more than chance, but whether they are an ensemble takes a new run of "
        "detect_motifs, as this result records no kind",
    ),
}


def _counts_as(motif: Motif) -> str:
    """A result of the first release marks population events, though it has no kinds."""
    return "population" if motif.is_population else motif.kind


def may_be_ensemble(motif: Motif) -> bool:
    """Whether nothing rules an ensemble out. Its kind may be unknown, as in an old file."""
    return motif.significant and _counts_as(motif) not in _NO_ENSEMBLE and not has_caution(motif)


def has_caution(motif: Motif) -> bool:
    """Whether it was checked for faults of recording and sorting, and shows signs of one."""
    return motif.caution not in ("", UNKNOWN)


def caution_notes(motifs: Sequence[Motif]) -> list[str]:
    """The caution of each motif that has one, and a sentence if some were never checked."""
    notes = [
        f"Caution, motif {k}: {one.caution}" for k, one in enumerate(motifs) if has_caution(one)
    ]
    if any(one.caution == UNKNOWN for one in motifs):
        notes.append(
            "An unknown caution means that the motif was not checked for faults of recording and "
            "sorting: run detect_motifs again to check it."
        )
    return notes


def marks_of(motif: Motif) -> str:
    """What a reader must know beside the kind; empty if nothing."""
    marks = {
        "not significant": not motif.significant,
        "population event": motif.population_event and motif.kind != "population",
    }
    return ", ".join(mark for mark, applies in marks.items() if applies)


def label_of(motif: Motif) -> str:
    """The kind, where it is known, and the marks."""
    return ", ".join(part for part in (motif.kind, marks_of(motif)) if part not in ("", UNKNOWN))


def unsure_members(motif: Motif) -> np.ndarray:
    """For each member, whether it is known to come back seldom."""
    return motif.members.reliability <= UNSURE_MEMBER


def count_kinds(motifs: Iterable[Motif]) -> Counter[str]:
    """The number of significant motifs of each kind."""
    return Counter(_counts_as(motif) for motif in motifs if motif.significant)


def describe_kinds(counts: Mapping[str, int]) -> str:
    """'2 sequences and 1 artefact'; empty if there is nothing."""
    return joined(
        [counted(counts[kind], noun) for kind, noun in _NOUNS.items() if counts.get(kind)]
    )


def kind_notes(motifs: Iterable[Motif]) -> list[str]:
    """A sentence on each kind among these that a reader could mistake for an ensemble."""
    present = {_counts_as(motif) for motif in motifs}
    return [
        f"The units of {'an' if kind == 'artefact' else 'a'} {_NOUNS[kind]} "
        f"{_CLAIMS[kind][0]}: they {_CLAIMS[kind][1]}."
        for kind in _NO_ENSEMBLE
        if kind in present
    ]


def claim_of(motif: Motif) -> str:
    """One sentence on what a motif is, and what may be claimed of it."""
    units = counted(len(motif.members.unit), "unit")
    if not motif.significant:
        return (
            f"This pattern of {units} is not significant in this data: its activations may be "
            "chance, and nothing may be claimed of it here."
        )
    behaviour, conclusion = _CLAIMS[_counts_as(motif)]
    if _counts_as(motif) not in _NO_ENSEMBLE and has_caution(motif):
        conclusion = "could be an ensemble, but only if the fault in the caution is ruled out"
    cycle = ""
    if np.isfinite(motif.period):
        period = format_estimate(motif.period, motif.bin_size)
        cycle = f"; the pattern recurs with a period of {period}"
    return f"These {units} {behaviour}, so they {conclusion}{cycle}."


def doubt_of(motif: Motif) -> str:
    """A sentence for a motif whose members change from one search to the next; else empty."""
    if not motif.reliability < RELIABLE:
        return ""
    return (
        f"Its reliability is only {format_share(motif.reliability)}: slightly different data may "
        "give other members, or not this motif at all."
    )
