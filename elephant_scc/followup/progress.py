"""The lag that each motif has reached at each moment."""

from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy import sparse
from scipy.special import ndtr

from ..core.recording import Recording
from ..preprocessing.rebinning import rebin, wider_columns
from ..preprocessing.request import Request
from ..results.records import Findings, Motif
from ..solver import course
from ..solver.events import make_events
from ..solver.likelihood.template import box_index
from .other_data import as_signal, need_motifs, own_or_other, warn_of

MOST_LAGS = 60  # A motif with more bins is followed in wider ones.
LEAST_BACKGROUND = 0.1  # Of a member's mean rate.


def trace_progress(
    findings: Findings, own: Recording | None, data: Any, request: Request
) -> neo.AnalogSignal:
    """See `MotifResult.progress`."""
    need_motifs(findings, "progress")
    notes: list[str] = []
    recording = own_or_other(findings, own, data, request, "progress", notes)
    traces = (course_of(findings, recording, index) for index in range(len(findings.motifs)))
    signal = as_signal(recording, traces, len(findings.motifs), "progress", pq.s, np.nan)
    warn_of(notes)
    return signal


def course_of(findings: Findings, recording: Recording, index: int) -> np.ndarray:
    """For each column of the recording, the lag in seconds that a motif has reached at its middle.

    It is NaN outside occurrences. The rows of the recording are the units of the findings.
    """
    motif = findings.motifs[index]
    fields = motif.fields
    first, last = max((fields.lag - fields.width).min(), 0), (fields.lag + fields.width).max()
    wanted = max(motif.bin_size, (last - first) / MOST_LAGS)
    step = recording.bin_size * max(round(wanted / recording.bin_size), 1)
    lags = np.arange(np.floor(first / step), np.ceil(last / step) + 1) * step
    coarse = rebin(recording, step)
    observed, chain = _model(findings, motif, coarse, lags)
    reached = lags[0] + step * course.follow(course.refit(chain, observed), observed)
    return _in_columns(reached, coarse, recording)


def _model(
    findings: Findings, motif: Motif, recording: Recording, lags: np.ndarray
) -> tuple[course.Observed, course.Chain]:
    """The members' weights, and the chain that the motif's fields describe."""
    fields, step = motif.fields, recording.bin_size
    events = make_events(recording.counts, lags.size, 0, recording.is_signal)
    units, member = np.unique(fields.unit, return_inverse=True)
    weights = sparse.csr_matrix(
        (events.weight, events.bin, events.row_start), recording.counts.shape
    )[units]
    edges = np.append(lags, lags[-1] + step) - step / 2
    shares = np.diff(ndtr((edges - fields.lag[:, None]) / fields.width[:, None].clip(step / 4)))
    extra = np.zeros((units.size, lags.size))
    np.add.at(extra, member, fields.mass[:, None] * shares)
    extra[weights.getnnz(1) == 0] = 0  # A member that the data lacks says nothing by its silence.
    entry = max(motif.activations.time.size, 1) * step / findings.duration
    mean = events.mean_rate[units]
    background = np.maximum(mean - entry * extra.sum(1), LEAST_BACKGROUND * mean)
    width = np.bincount(member, fields.width) / np.bincount(member) / step
    opens = np.isin(np.arange(recording.n_bins), recording.edges)
    precision = 1 / events.dispersion[box_index(events, width), units]
    observed = course.Observed(weights.T.tocsr(), events.gain[0], opens, precision)
    return observed, course.Chain(background + extra.T, background, min(entry, 0.5))


def _in_columns(reached: np.ndarray, coarse: Recording, fine: Recording) -> np.ndarray:
    """From wide bins to the columns inside them, along a line towards the nearer neighbour."""
    if coarse is fine:
        return reached
    column = wider_columns(fine, coarse.bin_size)[0]
    offset = (fine.time_of(np.arange(fine.n_bins)) - coarse.time_of(column)) / coarse.bin_size
    rise = np.diff(reached, prepend=np.nan, append=np.nan)
    rise[coarse.edges] = np.nan
    slope = np.where(rise > 0, rise, 0)  # It falls only from one occurrence to the next.
    return reached[column] + offset * slope[column + (offset > 0)]
