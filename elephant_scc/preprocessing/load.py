"""Reading the data of an analysis, and keeping the warnings for its result."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core import limits, spans
from ..core.recording import Recording
from ..core.workers import Workers
from ..results.neo_objects import uniform_ids
from .dispatch import read_request
from .request import Request


def read_recording(
    data: Any,
    request: Request,
    workers: Workers,
    bin_size: pq.Quantity | None = None,
    fallback_bin_size: float | None = None,
) -> tuple[Recording, list[str]]:
    """The binned recording, and the texts of the warnings that reading it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        texts = (str(one.message) for one in caught if one.category is UserWarning)
        with with_warnings(texts):
            recording = read_request(data, request, workers, bin_size, fallback_bin_size)
    for other in (one for one in caught if one.category is not UserWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return recording, list(dict.fromkeys(texts))


def events_of(data: Any, request: Request, workers: Workers) -> neo.AnalogSignal:
    """What would be searched in a signal, back on the signal's own frames."""
    recording = read_request(data, request, workers, fallback_bin_size=1.0)
    if recording.spike_times is not None:
        raise ValueError(
            "deconvolve takes a signal, but the data holds spike times, which are events already. "
            "Pass the traces, or name them with table."
        )
    start, step, done = recording.starts.min(), recording.bin_size, recording.deconvolution
    first = np.rint((recording.starts - start) / step).astype(np.int64)
    frames = spans.ranges(first, first + np.diff(recording.edges))
    if np.unique(frames).size < frames.size:
        raise ValueError(
            "The trials overlap on their clocks, so their events make no one signal. Pass each "
            "trial alone, or the continuous recording with intervals."
        )
    limits.check_values((frames.max() + 1) * recording.n_units)
    values = np.full((frames.max() + 1, recording.n_units), np.nan)
    values[frames] = recording.counts.T.toarray()
    events = neo.AnalogSignal(
        values, pq.dimensionless, t_start=start * pq.s, sampling_period=step * pq.s, name="events"
    )
    events.annotate(reading=recording.reading)
    events.array_annotate(unit_id=uniform_ids(recording.unit_ids))
    if (points := recording.positions) is not None:
        events.array_annotate(x=points[:, 0], y=points[:, 1])
    if done:
        events.array_annotate(decay=done.decays * pq.s)
    elif request.deconvolve is None:
        warnings.warn(
            "The signal does not look like fluorescence, so it is not deconvolved, here or in "
            "detect_motifs. If it is raw or dF/F, pass deconvolve=True.",
            stacklevel=3,
        )
    return events


@contextmanager
def with_warnings(texts: Iterable[str]) -> Iterator[None]:
    """Follow a refusal with the warnings that came before it, which often name its cause."""
    try:
        yield
    except ValueError as error:
        if hints := " ".join(dict.fromkeys(texts)):
            raise ValueError(f"{error} Reading the data gave a warning: {hints}") from error
        raise
