"""From the caller's data to the events in which replay is looked for, and their spikes."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.recording import Recording
from ...core.workers import Workers
from ...preprocessing.load import read_recording
from ...preprocessing.request import Request
from ...results.phrases import format_time, joined
from ...results.records import Findings, Motif
from ...results.replay import Events, EventSpikes
from ..other_data import share_units

BIN_SIZE, SMOOTHING = 0.005, 0.02  # Seconds, of the summed rate in which bursts are found.
THRESHOLD, CAP = 3.0, 2.0  # Standard deviations above its mean.
DURATIONS = (0.05, 0.75)
DEFAULT_SPEEDS = (1.0, 50.0)
MIN_BINS = 3
"""That a replay must last. With fewer, a bin is wider than the scatter that a line allows."""
_ROUNDING = 1 + 1e-6


def read_events(
    findings: Findings,
    data: Any,
    events: Any,
    min_members: int,
    workers: Workers,
    notes: list[str],
    request: Request,
) -> tuple[Events, EventSpikes, dict[str, Any], float]:
    """The events, the members' spikes in them, the parameters that say what was read, and the
    data's own bin size, 0 for spike times. A counted spike lies in the middle of its bin."""
    recording, heard = read_recording(
        data, _with_events(request, events), workers, fallback_bin_size=BIN_SIZE
    )
    notes += heard
    if recording.is_signal:
        raise TypeError(
            "replay needs spike times or their counts in fine bins, and the data is a signal of "
            "other values. Pass the spikes, or fluorescence with deconvolve=True; apply and "
            "strength take any signal."
        )
    bin_size = recording.bin_size if recording.spike_times is None else 0.0
    if events is None:
        _check_for_bursts(bin_size)
    recording = share_units(recording, findings, min_members, notes)
    found, columns = _bursts(recording) if events is None else _given(recording)
    units = np.unique(np.concatenate([motif.members.unit for motif in findings.motifs]))
    read: dict[str, Any] = {"reading": recording.reading} if recording.reading else {}
    if events is None and recording.trials is not None and recording.trial_ids:
        read["trial_ids"] = dict(zip(map(str, recording.trials), recording.trial_ids, strict=True))
    return found, _spikes_in(recording, units, columns), read, bin_size


def _with_events(request: Request, events: Any) -> Request:
    """Given events are read as intervals, which makes each a trial."""
    if events is None:
        return request
    if request.intervals is not None:
        raise ValueError(
            "Both events and intervals were given. intervals says where to look for bursts, so "
            "leave it out, or leave out the events."
        )
    if getattr(events, "size", None) == 0 or (isinstance(events, list | tuple) and not events):
        raise ValueError(
            "There are no events: the table is empty. Give at least one start and stop, or leave "
            "events out to use the population bursts."
        )
    return replace(request, intervals=events, interval_word="event")


def _given(recording: Recording) -> tuple[Events, np.ndarray]:
    """An event that holds unobserved time came as several stretches."""
    assert recording.trials is not None
    number, first, sizes = np.unique(recording.trials, return_index=True, return_counts=True)
    end = first + sizes
    events = Events(
        number, recording.starts[first], recording.stops[end - 1], np.full(number.size, -1)
    )
    return events, recording.edges[np.column_stack([first, end])]


def find_bursts(recording: Recording) -> np.ndarray:
    """The first and the end column of each burst. None crosses from one stretch to the next.

    A burst lasts while the smoothed rate is above its mean, from a spike to a spike. That ignores
    who fires, so it favours no order. The mean and the deviation are taken with the rate capped at
    `CAP`, or else frequent bursts would hide each other.
    """
    counts = np.bincount(recording.counts.indices, recording.counts.data, recording.n_bins)
    rate = gaussian_filter1d(counts, SMOOTHING / recording.bin_size)
    capped = np.minimum(rate, rate.mean() + CAP * rate.std())
    above = rate > capped.mean()
    changes = np.union1d(np.flatnonzero(np.diff(above)) + 1, recording.edges)
    high = np.maximum.reduceat(rate, changes[:-1]) > capped.mean() + THRESHOLD * capped.std()
    occupied = np.flatnonzero(counts)
    first, end = occupied.searchsorted([changes[:-1][high], changes[1:][high]])
    bursts = np.column_stack([occupied[first[end > first]], occupied[end[end > first] - 1] + 1])
    duration = np.diff(bursts)[:, 0] * recording.bin_size
    return bursts[(duration > DURATIONS[0] - 1e-9) & (duration < DURATIONS[1] + 1e-9)]


def _bursts(recording: Recording) -> tuple[Events, np.ndarray]:
    columns = find_bursts(recording)
    if not len(columns):
        shortest, longest = map(format_time, DURATIONS)
        raise ValueError(
            f"There are no events: the summed rate has no burst of {shortest} to {longest} that "
            f"rises {THRESHOLD:g} standard deviations above its mean. Give more "
            "data, or your own events, such as ripples."
        )
    stretch = recording.stretch_of(columns[:, 0])
    offsets = (columns.T - recording.edges[stretch]) * recording.bin_size
    start, stop = np.minimum(recording.starts[stretch] + offsets, recording.stops[stretch])
    trial = np.full(stretch.size, -1) if recording.trials is None else recording.trials[stretch]
    return Events(np.arange(stretch.size), start, stop, trial), columns


def _spikes_in(recording: Recording, units: np.ndarray, columns: np.ndarray) -> EventSpikes:
    by_column = np.argsort(columns[:, 0])
    edges, parts = columns[by_column].ravel(), []
    for unit in units:
        bins, times = recording.spikes_of(unit)
        place, inside = np.divmod(edges.searchsorted(bins, side="right"), 2)
        kept = np.flatnonzero(inside)
        parts.append((by_column[place[kept]], np.full(kept.size, unit), times[kept]))
    event, unit, time = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(event, kind="stable")
    return EventSpikes(event[order], unit[order], time[order])


def _check_for_bursts(bin_size: float) -> None:
    widest = DURATIONS[0] / 2
    if bin_size > widest * _ROUNDING:
        raise ValueError(
            f"The data comes in bins of {format_time(bin_size)}, too coarse for population bursts, "
            f"which need bins of {format_time(widest)} or less. Pass finer bins or spike times, or "
            "your own events."
        )


def check_speeds(
    motifs: dict[int, Motif],
    events: Events,
    speeds: tuple[float, float],
    bin_size: float,
    notes: list[str],
) -> None:
    """Refuse speeds that no motif can show, and note the motifs that can show only the slower.

    The default range is not a request for its fastest speed, so it is refused only as a whole.
    """
    spans = np.array([np.ptp(motif.members.lag) for motif in motifs.values()])
    limits, (slowest, fastest) = spans / (MIN_BINS * bin_size) * _ROUNDING, speeds
    needed = slowest if speeds == DEFAULT_SPEEDS else fastest
    coarse = f"The data comes in bins of {format_time(bin_size)}, too coarse"
    if limits.max() < needed:
        slower = f", or speeds of up to {_floor(limits.max())}" if limits.max() >= 1 else ""
        raise ValueError(
            f"{coarse} for a speed of {needed:g}: the longest motif would last "
            f"{format_time(spans.max() / needed)}, which needs bins of "
            f"{format_time(spans.max() / needed / MIN_BINS)} or less. Pass finer bins or spike "
            f"times{slower}."
        )
    if (usual := float(np.median(events.stop - events.start))) * _ROUNDING < MIN_BINS * bin_size:
        raise ValueError(
            f"{coarse} for events of about {format_time(usual)}: an order needs {MIN_BINS} bins "
            "or more. Pass finer bins or spike times."
        )
    capped = zip(motifs, limits, strict=True)
    parts = [f"{_floor(top)} for motif {k}" for k, top in capped if slowest <= top < fastest]
    if parts:
        notes.append(
            f"Bins of {format_time(bin_size)} limit the speed to {joined(parts)}. A faster replay "
            "needs finer bins or spike times."
        )


def _floor(speed: float) -> str:
    return f"{np.floor(10 * speed) / 10:g}"
