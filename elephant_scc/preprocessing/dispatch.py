"""Telling the kinds of input apart."""

import os
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any
from urllib.parse import unquote

import neo
import numpy as np
import quantities as pq

from ..core.messages import printable, public_url
from ..core.recording import Deconvolution, Recording, SignalKind
from ..core.times import to_seconds
from ..core.workers import Workers
from ..io.read.objects import is_instance
from ..io.read.options import Purpose, Reading
from ..io.read.registry import is_url
from ..io.read.source import read_data
from . import labels
from .binning import from_spiketrains
from .fluorescence.signals import as_spiketrains, treat_signals
from .fluorescence.wording import describe_treatment
from .request import Request, make_request
from .sampled import Samples, from_samples, samples_of_binned, samples_of_signal
from .stretches import Window, make_window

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
    groups, conditions = request.groups, request.conditions
    seconds = None if bin_size is None else to_seconds(bin_size, "bin_size")
    if seconds is not None and seconds <= 0:
        raise ValueError(f"bin_size must be positive, but it is {bin_size}.")
    reading = _read(data, request)
    data = reading.data
    intervals = request.intervals if reading.intervals is None else reading.intervals
    window = make_window(request.t_start, request.t_stop, intervals, request.interval_word)
    trials, in_trials = _split_trials(data)
    contents = [_contents(trial) for trial in trials]
    parts, treatment = _treat(list(map(_as_part, contents)), request, window, in_trials, workers)
    if all(isinstance(part, Samples) for part in parts):
        recording = from_samples(parts, seconds, window, in_trials)
    elif any(isinstance(part, Samples) for part in parts):
        raise TypeError("Some trials hold spike trains and others binned data; use one kind.")
    else:
        seconds = seconds or fallback_bin_size
        recording = from_spiketrains(parts, seconds, window, in_trials, workers)
    trains = [item for item in contents[0] if isinstance(item, neo.SpikeTrain)]
    units = labels.unit_annotations(trains or contents[0])
    recording = replace(recording, sites=labels.sites_of(units, recording.unit_ids))
    if groups is not None:
        recording = labels.with_groups(groups, recording, units)
    if window.intervals is None:
        stated = list(map(labels.stated_trial_id, trials, contents))
    else:
        stated = list(labels.interval_columns(intervals).get("trial_id", ()))
    recording = labels.with_trial_ids(recording, stated)
    if conditions is not None:
        if window.intervals is None:
            columns, n_trials = labels.trial_annotations(trials, contents), len(trials)
        else:
            columns, n_trials = labels.interval_columns(intervals), len(window.intervals)
        if reading.conditions is not None:
            columns = {conditions: reading.conditions}
        recording = labels.with_conditions(conditions, recording, columns, n_trials)
    recording = replace(recording, signal_kind=treatment[0], deconvolution=treatment[1])
    has_signal = any(isinstance(item, neo.AnalogSignal) for item in contents[0]) and not trains
    treated = describe_treatment(recording) or _AS_IT_CAME * has_signal
    sentences = _reading(recording, reading), treated
    return replace(recording, reading=" ".join(filter(None, sentences)))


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


def _treat(
    parts: list[Any], request: Request, window: Window, in_trials: bool, workers: Workers
) -> tuple[list[Any], tuple[SignalKind, Deconvolution | None]]:
    """Each part as spike trains or as Samples, and what was done about fluorescence."""
    is_signal = [isinstance(part, neo.AnalogSignal) for part in parts]
    if not all(is_signal):
        if request.deconvolve:
            raise ValueError(
                "deconvolve=True turns fluorescence into events, but the data holds spike times or "
                "their counts, which are events already. Leave deconvolve out, or pass the traces."
            )
        pairs = zip(parts, is_signal, strict=True)
        return [samples_of_signal(one) if own else one for one, own in pairs], ("activity", None)
    if request.interval_word == "event":  # These are too brief to show a baseline.
        window = replace(window, intervals=None)
    samples, kind, deconvolution = treat_signals(parts, request, window, in_trials, workers)
    if deconvolution and request.needs_spikes:
        return list(map(as_spiketrains, samples)), (kind, deconvolution)
    return samples, (kind, deconvolution)


def _read(data: Any, request: Request) -> Reading:
    """The data as Neo objects."""
    data = list(data) if isinstance(data, Iterator | ValuesView) else data
    names = (request.intervals, request.groups, request.conditions)
    table, groups, conditions = (name if isinstance(name, str) else None for name in names)
    purpose = Purpose(None, table, groups, conditions, one_clock=request.intervals is not None)
    reading = read_data(data, replace(request.read_options, purpose=purpose))
    if reading.data is not None:
        return reading
    if given := request.read_options.given():
        raise TypeError(
            f"The keyword {given[0]!r} says how to read a file, a table or bare arrays, "
            f"but the data is a {type(data).__name__}. Leave it out."
        )
    return Reading(data)


def _reading(recording: Recording, reading: Reading) -> str:
    """What was read and how much of it is analysed, then each note."""
    if not reading.what:
        return ""
    sizes = [f"{recording.n_units:,} units"]
    if recording.deconvolution:
        sizes.append(f"{recording.counts.nnz:,} events")
    elif recording.is_signal:
        sizes.append(f"{recording.counts.nnz:,} values above zero")
    else:
        sizes.append(f"{recording.counts.data.sum(dtype=np.int64):,} spikes")
    sizes.append(f"{(recording.stops - recording.starts).sum():,.6g} s")
    if recording.trials is not None:
        sizes[-1] += f" in {len(np.unique(recording.trials)):,} trials"
    return " ".join([f"Read {reading.what}: {', '.join(sizes)}.", *reading.notes])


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
    if items and all(map(_is_trial, items)):
        return items, True
    return [items], False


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
    trains = [item for item in items if isinstance(item, neo.SpikeTrain)]
    signals = [item for item in items if isinstance(item, neo.AnalogSignal)]
    if len(trains) + len(signals) < len(items):
        odd = next(
            item for item in items if not isinstance(item, neo.SpikeTrain | neo.AnalogSignal)
        )
        raise TypeError(f"The data is or holds a {type(odd).__name__}. {_EXPECTED}{_hint(odd)}")
    return _joined(signals) if signals and not trains else trains


def _hint(odd: Any) -> str:
    if isinstance(odd, str | os.PathLike):
        return " For several files, use detect_many."
    if getattr(odd, "ndim", 0) == 2:
        return " For a matrix of bins, give sampling_rate, or wrap it as a neo.AnalogSignal."
    return " Wrap each unit's times as neo.SpikeTrain(times, units='s', t_stop=...)."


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
