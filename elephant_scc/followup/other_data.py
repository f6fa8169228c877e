"""What the follow-ups share: their checks, other data from the same units, and traces on it."""

import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy import sparse

from ..core import limits, spans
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


def read_other(
    findings: Findings, data: Any, request: Request, bin_size: float, notes: list[str]
) -> Recording:
    """Other data, with the original units as its rows. Spike times are put in bins of `bin_size`;
    binned data keeps its own."""
    request = like_own_data(request, findings)
    recording, heard = read_recording(data, request, Workers(), fallback_bin_size=bin_size)
    notes += heard
    return share_units(recording, findings, 2, notes)


def as_analysed(findings: Findings, data: Any, notes: list[str], **keywords: Any) -> Recording:
    """The data of the run, read again with the run's keywords unless `keywords` has others."""
    names = ["t_start", "t_stop", "intervals", "groups", "conditions"]
    if isinstance(data, str | os.PathLike) or type(data) is np.ndarray:  # What read options serve.
        names += [field.name for field in fields(ReadOptions)]
    given = {name: value for name in names if (value := findings.parameters.get(name)) is not None}
    given |= {name: value for name, value in keywords.items() if value is not None}
    return read_other(findings, data, make_request(**given), findings.bin_size, notes)


def own_or_other(
    findings: Findings,
    own: Recording | None,
    data: Any,
    request: Request,
    call: str,
    notes: list[str],
) -> Recording:
    """The recording of `data` or, without any, the result's `own`."""
    if data is not None:
        step = min(motif.bin_size for motif in findings.motifs)
        return read_other(findings, data, request, step, notes)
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


def as_signal(
    recording: Recording,
    traces: Iterable[np.ndarray],
    n_motifs: int,
    name: str,
    units: pq.Quantity,
    unobserved: float,
) -> neo.AnalogSignal:
    """Time x motif on the recording's clock, from each motif's value in each column."""
    columns, annotations = _layout(recording)
    size, start = int(columns.max()) + 1, 0.0 if annotations else recording.starts.min()
    rate = 1 / recording.bin_size
    # Elephant wants a signal to last as long as the trains beside it, to the last digit.
    while not annotations and start + size / rate < recording.stops.max():
        size += 1
    remedy = "Take a part of the recording with t_start and t_stop."
    limits.check_size(size * n_motifs, limits.MAX_VALUES, f"values of {name}", remedy)
    values = np.full((size, n_motifs), unobserved)
    for index, trace in enumerate(traces):
        values[columns, index] = trace
    signal = neo.AnalogSignal(
        values,
        units=units,
        sampling_rate=rate * pq.Hz,
        t_start=start * pq.s,
        name=f"motif {name}",
        array_annotations={"channel_names": np.array([f"motif {k}" for k in range(n_motifs)])},
        **annotations,
    )
    if not annotations and len(recording.starts) > 1:
        observed = spans.merge(np.column_stack([recording.starts, recording.stops]))
        spans.annotate_observed(signal, observed)
    return signal


def _layout(recording: Recording) -> tuple[np.ndarray, dict[str, Any]]:
    """The sample of each column. Trials that share times lie end to end, which is annotated."""
    starts, stops, step = recording.starts, recording.stops, recording.bin_size
    order = np.argsort(starts)
    if (starts[order[1:]] < stops[order[:-1]] - 1e-6 * step).any():
        return np.arange(recording.n_bins), {
            "trials": recording.trials.copy() if recording.trials is not None else order,
            "trial_offsets": recording.edges[:-1] * step * pq.s,
            "trial_starts": starts * pq.s,
        }
    first = np.rint((starts - starts.min()) / step).astype(np.int64)
    return spans.ranges(first, first + np.diff(recording.edges)), {}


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
