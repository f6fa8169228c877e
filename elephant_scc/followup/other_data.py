"""What the follow-ups share: their checks, and other data from the same units."""

import math
import warnings
from collections.abc import Iterator, ValuesView
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..core.limits import as_amount, as_count, as_seed
from ..core.recording import Recording
from ..core.workers import Workers
from ..io.read.options import ReadOptions
from ..preprocessing.load import read_recording
from ..preprocessing.request import Request, make_request
from ..results.phrases import counted
from ..results.records import Findings
from ..results.tables import format_ids

MAX_SURROGATES = 1_000_000


def need_motifs(findings: Findings, call: str) -> None:
    if not findings.motifs:
        raise ValueError(
            f"The result has no motif, and {call} needs at least one. Check result.motifs first, "
            "or run detect_motifs on more data or at another time scale."
        )


def check_test(alpha: Any, n_surrogates: Any, usual: int = 999) -> tuple[float, int]:
    """The level of a test and its number of surrogates, which by default is enough for it."""
    alpha = as_amount(alpha, "alpha")
    if not 1e-4 <= alpha < 1:
        raise ValueError(f"alpha must be at least 0.0001 and below 1, such as 0.05; got {alpha}.")
    if n_surrogates is None:
        return alpha, max(usual, math.ceil(10 / alpha) - 1)
    needed = math.ceil(1 / alpha - 1e-9) - 1
    if not needed <= as_count(n_surrogates, "n_surrogates") <= MAX_SURROGATES:
        raise ValueError(
            f"n_surrogates must be from {needed}, which alpha={alpha} needs, to "
            f"{MAX_SURROGATES:,}; got {n_surrogates}. Leave it out for the default."
        )
    return alpha, int(n_surrogates)


def seed_or_own(findings: Findings, seed: Any) -> int:
    """By default that of the run, so that a follow-up repeats as the run does."""
    return as_seed(findings.parameters.get("seed") if seed is None else seed)


def request_for(call: str, findings: Findings, keywords: dict[str, Any]) -> Request:
    """The request of a call that needs a motif, and takes no keyword of the search."""
    need_motifs(findings, call)
    for name in keywords.keys() & {"bin_size", "motif_length", "groups", "conditions"}:
        raise TypeError(f"{call} takes no {name}: it uses the motifs as they are. Leave it out.")
    if call == "replay" and "speed" in keywords:
        raise TypeError("replay takes no speed. Give a range, as in speeds=(1, 50).")
    return replace(like_own_data(findings, keywords), needs_spikes=call == "replay")


def like_own_data(findings: Findings, keywords: dict[str, Any]) -> Request:
    """The request, told how the data in which the motifs were found was treated."""
    given = findings.parameters
    # Results from before there was deconvolution do not say what their signal looked like.
    kind = given.get("signal_kind", "unclear" if findings.is_signal else "activity")
    return replace(make_request(**keywords), earlier=(kind, bool(given.get("deconvolve"))))


def read_other(
    findings: Findings, data: Any, request: Request, bin_size: float, notes: list[str]
) -> Recording:
    """Other data, with the original units as its rows. Spike times are put in bins of `bin_size`;
    binned data keeps its own."""
    recording, heard = read_recording(data, request, Workers(), fallback_bin_size=bin_size)
    notes += heard
    return share_units(recording, findings, 2, notes)


def as_in_run(findings: Findings, data: Any, *more: str) -> tuple[Any, dict[str, Any]]:
    """The data of the run, and the keywords that read it as the run did, with `more` of them."""
    names = ["t_start", "t_stop", "intervals", *more]
    inner = data = list(data) if isinstance(data, Iterator | ValuesView) else data
    while isinstance(inner, list | tuple) and inner:
        inner = inner[0]
    if not any(one.__module__.startswith(("neo.", "elephant.")) for one in type(inner).__mro__):
        names += [field.name for field in fields(ReadOptions)]
    given = findings.parameters
    return data, {name: given[name] for name in names if given.get(name) is not None}


def as_analysed(findings: Findings, data: Any, notes: list[str], **keywords: Any) -> Recording:
    """The data of the run, read again with the run's keywords unless `keywords` has others."""
    data, given = as_in_run(findings, data, "groups", "conditions")
    given |= {name: value for name, value in keywords.items() if value is not None}
    return read_other(findings, data, like_own_data(findings, given), findings.bin_size, notes)


def own_recording(own: Recording | None, request: Request, call: str) -> Recording:
    """The result's own, for a call that was given no data."""
    if given := request.given():
        raise TypeError(f"{given[0]} says which part of data to use, so pass the data too.")
    if own is None:
        raise ValueError(
            f"A loaded result does not hold its recording. Pass it, as in result.{call}(data=data)."
        )
    return own


def share_units(
    recording: Recording, findings: Findings, least: int, notes: list[str]
) -> Recording:
    """The recording with the original units as its rows; those that it lacks are silent.

    Some motif must have `least` members in it, or all of its own if they are fewer.
    """
    old, new = findings.unit_ids, recording.unit_ids
    if len(old) != len(new) and all(ids == tuple(range(len(ids))) for ids in (old, new)):
        raise ValueError(
            f"The motifs were found among {len(old)} units and the data has {len(new)}. The units "
            "are known by position only, so they cannot be matched. Pass the same units in the "
            "same order, or annotate each with its `unit_id`."
        )
    row_of = {str(unit_id): row for row, unit_id in enumerate(new)}
    rows = np.array([row_of.get(str(unit_id), len(new)) for unit_id in old])
    present, members = rows < len(new), [motif.members.unit for motif in findings.motifs]
    if members and all(present[own].sum() < min(least, own.size) for own in members):
        raise ValueError(
            "The data shares too few units with the motifs: at most "
            f"{max(present[own].sum() for own in members)} members of any one, and {least} are "
            f"needed. Units are matched by id. The data has {format_ids(new)}, and the result "
            f"{format_ids(old)}. Give the same cell the same `unit_id`."
        )
    for index, own in enumerate(members):
        if missing := [old[unit] for unit in own[~present[own]]]:
            notes.append(
                f"The data lacks {len(missing)} of the {counted(own.size, 'member')} of motif "
                f"{index} ({format_ids(missing)}); the others are used."
            )
    if extra := len(new) - present.sum():
        notes.append(f"The data has {counted(extra, 'unit')} that the original lacked, left out.")
    silent = sparse.csr_matrix((1, recording.n_bins), dtype=recording.counts.dtype)
    times = recording.spike_times and (*recording.spike_times, np.empty(0))
    groups, labels = recording.groups, recording.group_labels
    if groups is not None:
        groups = np.unique(np.append(groups, groups[0])[rows], return_inverse=True)[1]
    return replace(
        recording,
        counts=sparse.vstack([recording.counts, silent], format="csr")[rows],
        unit_ids=old,
        groups=groups,
        group_labels=labels and tuple((*labels, None)[row] for row in rows),
        spike_times=times and tuple(times[row] for row in rows),
    )


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's correction for all of these tests. A NaN is no test, and stays."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(order.size, 0, -1))
    return np.minimum(corrected, 1)


def warn_of(notes: list[str]) -> None:
    """Give the notes as warnings, from the line that called the result's method."""
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=4)
