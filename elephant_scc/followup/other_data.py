"""Reading other data for analyses that can do without some of a motif's members."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.recording import Recording
from ..preprocessing.request import Request, make_request
from ..results.phrases import counted
from ..results.records import Findings
from ..results.tables import format_ids
from .unit_matching import match_units


def need_motifs(findings: Findings, call: str) -> None:
    if not findings.motifs:
        raise ValueError(
            f"The result has no motif, and {call} needs at least one. Check result.motifs first, "
            "or run detect_motifs on more data or at another time scale."
        )


def request_for(call: str, **keywords: Any) -> Request:
    """The request of a call that takes no keyword of the search."""
    for name in keywords.keys() & {"bin_size", "motif_length", "groups", "conditions"}:
        raise TypeError(f"{call} takes no {name}: it uses the motifs as they are. Leave it out.")
    if call == "replay" and "speed" in keywords:
        raise TypeError("replay takes no speed. Give a range, as in speeds=(1, 50).")
    return replace(make_request(**keywords), needs_spikes=call == "replay")


def like_own_data(request: Request, findings: Findings) -> Request:
    """The request, told how the data in which the motifs were found was treated."""
    given = findings.parameters
    # Results from before there was deconvolution do not say what their signal looked like.
    kind = given.get("signal_kind", "unclear" if findings.is_signal else "activity")
    return replace(request, earlier=(kind, bool(given.get("deconvolve"))))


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
