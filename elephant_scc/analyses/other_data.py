"""Reading other data for analyses that can do without some of a motif's members."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters import as_recording
from ..core.recording import Recording
from ..core.workers import Workers
from ..findings.phrases import counted
from ..findings.records import Findings
from ..findings.tables import format_ids
from .unit_matching import match_units


def need_motifs(findings: Findings, call: str) -> None:
    if not findings.motifs:
        raise ValueError(
            f"The result has no motif, and {call} needs at least one. Check result.motifs first, "
            "or run detect_motifs on more data or at another time scale."
        )


def refuse_search_keywords(selection: dict[str, Any], call: str) -> None:
    """These would pass for options of reading, and then do nothing or clash."""
    for name in selection.keys() & {"bin_size", "motif_length", "groups", "conditions"}:
        raise TypeError(f"{call} takes no {name}: it uses the motifs as they are. Leave it out.")


def read_noting(data: Any, workers: Workers, notes: list[str], /, **keywords: Any) -> Recording:
    """The recording, at its own bin size or the fallback. Warnings to users go to `notes`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        recording = as_recording(data, None, workers, **keywords)
    notes += dict.fromkeys(str(one.message) for one in caught if one.category is UserWarning)
    for other in (one for one in caught if one.category is not UserWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return recording


def share_units(
    recording: Recording, findings: Findings, least: int, notes: list[str]
) -> Recording:
    """The recording with the original units as its rows; those that it lacks are silent.

    Some motif must have `least` members in it, or all of its own if they are fewer.
    """
    have = {str(one) for one in recording.unit_ids}
    present = np.array([str(one) in have for one in findings.unit_ids])
    members = [motif.members.unit for motif in findings.motifs]
    if all(present[own].sum() < min(least, own.size) for own in members):
        raise ValueError(
            "The data shares too few units with the motifs: at most "
            f"{max(present[own].sum() for own in members)} members of any one, and {least} are "
            f"needed. Units are matched by id. The data has {format_ids(recording.unit_ids)}, and "
            f"the result {format_ids(findings.unit_ids)}. Give the same cell the same `unit_id`."
        )
    # Told of no motif, match_units insists on no member.
    matched = match_units(recording, replace(findings, motifs=()), [])
    for index, own in enumerate(members):
        if missing := [findings.unit_ids[unit] for unit in own[~present[own]]]:
            notes.append(
                f"The data lacks {len(missing)} of the {counted(own.size, 'member')} of motif "
                f"{index} ({format_ids(missing)}); the others are used."
            )
    return matched


def warn_of(notes: list[str]) -> None:
    """Give the notes as warnings, from the line that called the result's method."""
    for note in notes:
        warnings.warn(note, stacklevel=4)
