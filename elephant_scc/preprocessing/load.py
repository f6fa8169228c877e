"""From whatever the user has to one binned recording: telling the kinds of input apart."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any
from urllib.parse import unquote

import neo
import numpy as np
import quantities as pq

from ..core import limits
from ..core.messages import printable, public_url
from ..core.ranges import expand
from ..core.recording import Recording, SignalKind
from ..core.times import to_seconds
from ..core.workers import Workers
from ..io.read.notes import Reading
from ..io.read.objects import is_instance
from ..io.read.options import Purpose
from ..io.read.registry import is_url
from ..io.read.source import read_data
from ..io.read.units import Described, as_columns
from ..results.neo_objects import uniform_ids
from .binning import from_spiketrains
from .fluorescence.decision import describe_treatment
from .fluorescence.signals import treat_signals
from .labels import interval_columns, trial_annotations, with_trial_labels, with_unit_labels
from .request import Request, make_request
from .sampled import Samples, as_spiketrains, from_samples, samples_of_binned, samples_of_signal

_EXPECTED = (
    "Pass a list of neo.SpikeTrain (one a unit), a Segment, trials of these, a BinnedSpikeTrain, "
    "a neo.AnalogSignal, a DataFrame, an object of pynapple or SpikeInterface, an NWBFile or a "
    "path."
)
_AS_IT_CAME = "The signal was not deconvolved; if it is raw or dF/F, pass deconvolve=True."


def as_recording(data: Any, bin_size: pq.Quantity | None, **keywords: Any) -> Recording:
    """`read_request`, for a public call that passes its keywords straight on."""
    return read_request(data, make_request(**keywords), Workers(), bin_size)


def read_request(
    data: Any,
    request: Request,
    workers: Workers,
    bin_size: pq.Quantity | None = None,
    fallback_bin_size: float | None = None,
) -> Recording:
    """Check and bin any input that `detect_motifs` takes.

    Without a `bin_size`, spike times get bins of `fallback_bin_size` seconds.
    """
    seconds = None if bin_size is None else to_seconds(bin_size, "bin_size")
    if seconds is not None and seconds <= 0:
        raise ValueError(f"bin_size must be positive, but it is {bin_size}.")
    reading = _read(data, request)
    if reading.intervals is not None:
        conditions = reading.conditions or request.conditions
        request = replace(request, intervals=reading.intervals, conditions=conditions)
    trials, in_trials = _split_trials(reading.data)
    window, contents = request.window(in_trials), list(map(_contents, trials))
    parts = list(map(_as_part, contents))
    kind: SignalKind = "activity"
    deconvolution = None
    if has_signal := all(isinstance(part, neo.AnalogSignal) for part in parts):
        # Events are too brief to show a baseline.
        judged = window._replace(intervals=None) if window.word == "event" else window
        parts, kind, deconvolution = treat_signals(parts, request, judged, workers)
        if deconvolution and request.needs_spikes:
            parts = list(map(as_spiketrains, parts))
    elif request.deconvolve:
        raise ValueError(
            "deconvolve=True turns fluorescence into events, but the data holds spike times or "
            "their counts, which are events already. Leave deconvolve out, or pass the traces."
        )
    parts = [samples_of_signal(one) if isinstance(one, neo.AnalogSignal) else one for one in parts]
    if all(isinstance(part, Samples) for part in parts):
        recording = from_samples(parts, seconds, window)
    elif any(isinstance(part, Samples) for part in parts):
        raise TypeError("Some trials hold spike trains and others binned data; use one kind.")
    else:
        recording = from_spiketrains(parts, seconds or fallback_bin_size, window, workers)
    trains = [item for item in contents[0] if isinstance(item, neo.SpikeTrain)]
    recording = with_unit_labels(recording, trains or contents[0], request.groups)
    columns: Described = interval_columns(request.intervals)
    if window.intervals is None and in_trials:
        every = [isinstance(request.conditions, str)] * len(trials)
        columns = as_columns(list(map(trial_annotations, trials, contents, every)))
    n_trials = len(trials if window.intervals is None else window.intervals)
    recording = with_trial_labels(recording, columns, n_trials, request.conditions)
    recording = replace(recording, signal_kind=kind, deconvolution=deconvolution)
    treated = describe_treatment(recording) or _AS_IT_CAME * has_signal
    return replace(recording, reading=f"{_reading(recording, reading)} {treated}".strip())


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
    frames = expand(first, np.diff(recording.edges))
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


def name_of(data: Any) -> str:
    """What a page calls the recording: the name of its file, without folders or secrets."""
    origins = [getattr(data, key, None) for key in ("container_source", "file_origin")]
    for origin in (data, *origins):
        if isinstance(origin, str | os.PathLike) and origin:
            text = os.fspath(origin)
            path = unquote(public_url(text)) if is_url(text) else os.path.abspath(text)
            return printable(PureWindowsPath(path).name)
    name = data.name if isinstance(data, neo.Block | neo.Segment | neo.AnalogSignal) else None
    return printable(name or "")


def _read(data: Any, request: Request) -> Reading:
    """The data as Neo objects."""
    data = list(data) if isinstance(data, Iterator | ValuesView) else data
    names = (request.intervals, request.groups, request.conditions)
    table, groups, conditions = (name if isinstance(name, str) else None for name in names)
    purpose = Purpose(None, table, groups, conditions, one_clock=request.intervals is not None)
    reading = read_data(data, replace(request.read_options, purpose=purpose))
    if reading.data is None and (given := request.read_options.given()):
        raise TypeError(
            f"The keyword {given[0]!r} says how to read a file, a table or bare arrays, "
            f"but the data is a {type(data).__name__}. Leave it out."
        )
    return replace(reading, data=data) if reading.data is None else reading


def _reading(recording: Recording, reading: Reading) -> str:
    """What was read and how much of it is analysed, then each note."""
    if not reading.what:
        return ""
    counts, seconds = recording.counts, (recording.stops - recording.starts).sum()
    held = f"{counts.nnz:,} {'events' if recording.deconvolution else 'values above zero'}"
    if not (recording.deconvolution or recording.is_signal):
        held = f"{counts.data.sum(dtype=np.int64):,} spikes"
    sizes = f"{recording.n_units:,} units, {held}, {seconds:,.6g} s"
    if recording.trials is not None:
        sizes += f" in {len(np.unique(recording.trials)):,} trials"
    return " ".join([f"Read {reading.what}: {sizes}.", *reading.notes])


def _split_trials(data: Any) -> tuple[list[Any], bool]:
    """The parts of the input, and whether they are trials."""
    if is_instance(data, "elephant.trials", "Trials"):
        # Indexing a TrialsFromLists would move the caller's trains into new segments.
        lists = getattr(data, "list_of_trials", None)
        trials = [data[index] for index in range(data.n_trials)] if lists is None else list(lists)
        return trials or [[]], True
    if isinstance(data, neo.Block):
        return list(data.segments) or [[]], len(data.segments) > 1
    if not _is_collection(data):
        return [data], False
    items = list(data)
    return (items, True) if items and all(map(_is_trial, items)) else ([items], False)


def _is_collection(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object
    single = isinstance(value, str | bytes | Mapping) or _is_binned(value)
    return isinstance(value, Iterable) and not single and not hasattr(value, "shape")


def _is_binned(value: Any) -> bool:
    return is_instance(value, "elephant.conversion", "BinnedSpikeTrain")


def _is_trial(item: Any) -> bool:
    if isinstance(item, neo.AnalogSignal):
        return bool(item.shape[1] > 1)
    return isinstance(item, neo.Segment) or _is_binned(item) or _is_collection(item)


def _contents(trial: Any) -> list[Any]:
    if isinstance(trial, neo.Segment):
        return list(trial.spiketrains) or list(trial.analogsignals)
    return list(trial) if _is_collection(trial) else [trial]


def _as_part(items: list[Any]) -> Any:
    """One trial, or a continuous recording, as a list of spike trains, a signal or Samples."""
    if len(items) == 1 and _is_binned(items[0]):
        return samples_of_binned(items[0])
    for odd in (item for item in items if not isinstance(item, neo.SpikeTrain | neo.AnalogSignal)):
        hint = "Wrap each unit's times as neo.SpikeTrain(times, units='s', t_stop=...)."
        if isinstance(odd, str | os.PathLike):
            hint = "For several files, use detect_many."
        elif getattr(odd, "ndim", 0) == 2:
            hint = "For a matrix of bins, give sampling_rate, or wrap it as a neo.AnalogSignal."
        raise TypeError(f"The data is or holds a {type(odd).__name__}. {_EXPECTED} {hint}")
    trains = [item for item in items if isinstance(item, neo.SpikeTrain)]
    return _joined(items) if items and not trains else trains


def _joined(signals: list[neo.AnalogSignal]) -> neo.AnalogSignal:
    """One signal from one, or from several that each hold a single unit on the same clock."""
    first = signals[0]
    if len(signals) == 1:
        return first
    for signal in signals:
        same_clock = signal.t_start == first.t_start and signal.sampling_rate == first.sampling_rate
        if signal.shape != (len(first), 1) or not same_clock:
            raise ValueError(
                f"The data holds {len(signals)} signals that are not single channels on one "
                "clock. Pass the one AnalogSignal to analyse, with a channel for each unit."
            )
    joined = first.duplicate_with_new_data(np.hstack([one.rescale(first.units) for one in signals]))
    joined.array_annotate(channel_names=[one.name or "" for one in signals])
    return joined
