"""The raster, sorted by motif, and the choice of the window that it shows."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import quantities as pq
from matplotlib.axes import Axes

from ...core.times import to_seconds
from ...results.phrases import counted
from ...results.records import Findings, Motif
from . import style
from .marks import Layer, Marks, Rows, draw_layers, draw_wedges, join, shade_gaps
from .spikes import Spikes, Timeline, Train
from .style import Choice, check_motifs

if TYPE_CHECKING:
    from ...core.aliases import Data
    from ...result import MotifResult

_NAME_HEIGHT = style.FONT_SIZE  # Points.
_OTHERS_HEIGHT = 0.4  # The most that the other units take, as a share of the members' height.
_WIDTH_IN_SHORTEST = 20  # A window's default width, in lengths of the shortest motif.
_WIDTH_IN_LONGEST = 3  # Its least width, in lengths of the longest motif.
_WIDEST = 30  # Seconds. In a wider window the spikes run together.
_COST_OF_DOUBLING = 0.05  # In the terms of `_merit`.
_GOOD = 0.75  # The quantile from which an occurrence shows its motif well.
_LEAD = 0.04  # The share of the window that comes before its first activation.


class Band(NamedTuple):
    """The rows of one motif's members or, with no index, of the other units."""

    motif: int | None
    units: np.ndarray
    rows: Rows
    border: float
    """Where the band above it ends."""


def plot_raster(
    result: MotifResult,
    motifs: Choice = None,
    *,
    t_start: pq.Quantity | None = None,
    t_stop: pq.Quantity | None = None,
    trial: int | None = None,
    other_units: bool = True,
    data: Data | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the spikes, sorted by motif and lag, with the activations as wedges above them.

    Spikes that an activation explains have its motif's colour. In a sequence of a second or
    more, those that fit the occurrence's own course do, halts included. A unit in several motifs
    has a row in each. Time that was not analysed is shaded.

    Parameters
    ----------
    result : MotifResult
    motifs : int or sequence of int, optional
        Positions in ``result.motifs``. By default, all.
    t_start, t_stop : quantities.Quantity, optional
        The window, on the recording's clock. Unless both are given, its width suits the
        ensembles. If neither is, it lies where the best of them show most fully.
    trial : int, optional
        The trial to show. Where each has its own clock, the default is chosen likewise.
    other_units : bool, default True
        Whether to add the units that belong to none of these motifs.
    data : optional
        The data that was analysed. A loaded result needs it to show the unexplained spikes.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        Its x axis is in seconds.
    """
    spikes = Spikes(result, data)
    chosen = check_motifs(spikes.findings, motifs)
    window = choose_window(spikes.findings, chosen, t_start, t_stop, trial)
    ax = style.prepare(ax, 9, raster_height(spikes.findings, chosen) + 0.6)
    draw_raster(ax, spikes, chosen, window, other_units)
    return ax


def raster_height(findings: Findings, chosen: list[int]) -> float:
    """The raster's height in inches, which grows with the number of members."""
    n_rows = sum(len(findings.motifs[index].members.unit) for index in chosen)
    return float(max(np.clip(0.14 * n_rows, 3.5, 6.5), 0.4 * len(chosen)))


def draw_raster(
    ax: Axes, spikes: Spikes, chosen: list[int], window: Window, other_units: bool = True
) -> None:
    """Draw a raster whose arguments have been checked."""
    findings = spikes.findings
    other_units &= spikes.recording is not None
    bands = _arrange_bands(findings, chosen, other_units, style.size_in_points(ax)[1])
    bottom = bands[-1].rows.bottom if bands else 1
    strip = bottom * min(0.012 + 0.02 * len(chosen), 0.16) * bool(chosen)
    ax.set(xlim=(window.start, window.stop), ylim=(bottom * 1.005, -strip - 0.015 * bottom))
    shade_gaps(ax, spikes.timeline.gaps(*window.positions) - window.offset)
    _draw_spikes(ax, spikes, bands, window)
    lanes = Rows(-strip - 0.012 * bottom, strip / max(len(chosen), 1), len(chosen))
    _draw_activations(ax, spikes, chosen, window, lanes)
    _label_rows(ax, findings, bands)
    clock = "time (s)"
    if window.trial is not None:
        clock = f"time in trial {style.trial_names(findings)[window.trial]} (s)"
    title = f"shade: {spikes.noun}, scaled for each unit" if findings.is_signal else ""
    if spikes.recording is None:
        title = f"explained {spikes.noun} only"
    style.label(ax, clock, "unit", title)
    if not bands:
        style.show_message(ax, "No spikes to show")


def _arrange_bands(
    findings: Findings, chosen: list[int], other_units: bool, points: float
) -> list[Band]:
    """On axes that are `points` high, a small motif gets the room that its name needs."""
    members = [findings.motifs[index].members.unit for index in chosen]
    n_rows = sum(map(len, members))
    bands, top, gap = [], 0.0, min(0.012 * n_rows, 2.0)
    # The other units and the activations take up to two fifths of the axes.
    least = n_rows * _NAME_HEIGHT / max(0.6 * points - _NAME_HEIGHT * len(chosen) / 2, points / 10)
    for index, units in zip(chosen, members, strict=True):
        padding = max(least - len(units), 0) / 2 if len(chosen) > 1 else 0
        bands.append(Band(index, units, Rows(top + padding, 1.0, len(units)), top - gap / 2))
        top += len(units) + 2 * padding + gap
    others = np.setdiff1d(np.arange(len(findings.unit_ids)), np.concatenate([[], *members]))
    if other_units and len(others):
        height = min(1.0, _OTHERS_HEIGHT * max(n_rows, 30) / len(others)) if chosen else 1.0
        bands.append(Band(None, others, Rows(top, height, len(others)), top - gap / 2))
    return bands


def _in_window(trains: list[Train], window: Window) -> Marks:
    parts = [train.between(*window.positions)[1] for train in trains]
    return join(
        [
            Marks(np.full(len(part.position), row), part.position - window.offset, part.strength)
            for row, part in enumerate(parts)
        ]
    )


def _draw_spikes(ax: Axes, spikes: Spikes, bands: list[Band], window: Window) -> None:
    findings = spikes.findings
    every = [_in_window([spikes.of_unit(unit) for unit in band.units], window) for band in bands]
    n_spikes = sum(len(marks.x) for marks in every)
    background = style.GREY if any(band.motif is not None for band in bands) else style.INK
    step = findings.bin_size if findings.is_signal else None
    for band, marks in zip(bands, every, strict=True):
        layers = [Layer(marks, background, 0.6, "spikes")]
        if band.motif is not None:
            trains = spikes.coloured(band.motif)
            colour, name = style.colour_of(findings, band.motif), f"explained by motif {band.motif}"
            layers.append(Layer(_in_window(trains, window), colour, 1.5, name))
        draw_layers(ax, layers, band.rows, step, n_spikes)


def _draw_activations(
    ax: Axes, spikes: Spikes, chosen: list[int], window: Window, lanes: Rows
) -> None:
    """A lane for each motif, with a wedge from each activation to its last member's firing."""
    for lane, index in enumerate(chosen):
        motif, height = spikes.findings.motifs[index], lanes.height
        start = spikes.timeline.of_activations(motif) - window.offset
        stop = start + motif.activations.warp * motif.fields.lag.max()
        spans = np.column_stack((start, stop))[(stop >= window.start) & (start <= window.stop)]
        top, colour = lanes.top + lane * height, style.colour_of(spikes.findings, index)
        draw_wedges(ax, spans, top + 0.1 * height, top + 0.9 * height, colour, f"motif {index}")
    if chosen:
        _label_at_right(ax, (lanes.top + lanes.bottom) / 2, "activations", style.INK)


def _label_rows(ax: Axes, findings: Findings, bands: list[Band]) -> None:
    room = style.points_per_row(ax)
    named = [band for band in bands if band.rows.height == 1]
    ids = [findings.unit_ids[unit] for band in named for unit in band.units]
    places = [band.rows.top + row + 0.5 for band in named for row in range(len(band.units))]
    style.name_units(ax, ids, np.array(places), room)
    for band in bands:
        middle = (band.rows.top + band.rows.bottom) / 2
        if band.motif is not None:
            name = style.name_of(findings, band.motif, room * len(band.units))
            _label_at_right(ax, middle, name, style.colour_of(findings, band.motif))
        elif len(bands) > 1:
            _label_at_right(ax, middle, counted(len(band.units), "other unit"), style.INK)
        if len(bands) > 1:
            ax.axhline(band.border, color=style.FAINT, linewidth=0.6)


def _label_at_right(ax: Axes, y: float, name: str, colour: str) -> None:
    beside = ax.get_yaxis_transform()
    ax.text(1.008, y, name, transform=beside, color=colour, va="center", size=style.FONT_SIZE - 1)


class Window(NamedTuple):
    """Limits on the clock of the recording or of one trial, and that clock's offset."""

    start: float
    stop: float
    trial: int | None
    offset: float

    @property
    def positions(self) -> tuple[float, float]:
        return self.start + self.offset, self.stop + self.offset


def choose_window(
    findings: Findings,
    chosen: list[int],
    t_start: pq.Quantity | None,
    t_stop: pq.Quantity | None,
    trial: int | None,
) -> Window:
    """The window asked for. Limits that were not given are set to show the best ensembles."""
    timeline = Timeline(findings)
    motifs = [findings.motifs[index] for index in chosen]
    motifs = [motif for motif in motifs if motif.is_ensemble] or motifs
    width = _default_width(findings, motifs)
    if trial is not None:
        _check_trial(findings, trial)
    elif timeline.own_clocks or (t_start is t_stop is None and _is_mostly_gaps(findings, width)):
        starts, stops = timeline.limits(trials := timeline.used)
        reach = np.max(stops - starts) / 2  # A member's lag may fall outside the trial.
        trial = int(trials[_merit(motifs, timeline, starts - reach, stops + reach).argmax()])
    first, last, offset = timeline.starts.min(), timeline.stops.max(), 0.0
    if trial is not None:
        first, last = timeline.trial_starts[trial], timeline.trial_stops[trial]
        offset = timeline.offsets[trial]
    if t_start is None and t_stop is None:
        start, stop = _best_limits(motifs, timeline, first + offset, last + offset, width)
        return Window(start - offset, stop - offset, trial, offset)
    start, stop = _given_limits(t_start, t_stop, first, last, width)
    if trial is not None:
        start, stop = max(start, first), min(stop, last)
    return Window(start, stop, trial, offset)


def _is_mostly_gaps(findings: Findings, width: float) -> bool:
    """Whether a window of this width would mostly show the time between trials."""
    lengths = findings.stops - findings.starts
    is_sparse = 2 * lengths.sum() < findings.stops.max() - findings.starts.min()
    return findings.trials is not None and bool(is_sparse and 2 * np.median(lengths) < width)


def _default_width(findings: Findings, motifs: list[Motif]) -> float:
    """Narrow enough to show the fastest motif's spikes, as long as the slowest one fits."""
    if lengths := [motif.motif_length for motif in motifs]:
        return max(
            min(_WIDTH_IN_SHORTEST * min(lengths), _WIDEST), _WIDTH_IN_LONGEST * max(lengths)
        )
    sought = [length for _, length in findings.time_scales]
    return _WIDTH_IN_SHORTEST * float(np.median(sought)) if sought else np.inf


def _given_limits(
    t_start: pq.Quantity | None, t_stop: pq.Quantity | None, first: float, last: float, width: float
) -> tuple[float, float]:
    start = first if t_start is None else to_seconds(t_start, "t_start")
    stop = min(start + width, last) if t_stop is None else to_seconds(t_stop, "t_stop")
    if t_start is None:
        start = max(stop - width, first)
    if not max(start, first) < min(stop, last):
        raise ValueError(
            f"t_start={t_start} and t_stop={t_stop} leave nothing to show. Choose a window "
            f"within the data, which runs from {first:.10g} s to {last:.10g} s."
        )
    return start, stop


def _check_trial(findings: Findings, trial: int) -> None:
    if findings.trials is None:
        raise ValueError(f"Got trial={trial!r}, but the data has no trials. Leave it out.")
    if isinstance(trial, bool) or not isinstance(trial, int | np.integer):
        raise TypeError(f"trial must be a trial's position in the input; got {trial!r}.")
    if trial not in findings.trials:
        raise ValueError(
            f"Trial {trial} was not analysed. Choose one of those that were, which run from "
            f"{findings.trials.min()} to {findings.trials.max()}."
        )


def _best_limits(
    motifs: list[Motif], timeline: Timeline, first: float, last: float, width: float
) -> tuple[float, float]:
    """A window of this width, or a wider one if that brings in another slow motif."""
    widest = 1.25 * _WIDTH_IN_SHORTEST * max((motif.motif_length for motif in motifs), default=0)
    begins, ends = np.hstack([np.empty((2, 0)), *(timeline.spans(motif) for motif in motifs)])
    options = []
    for doublings in range(4):
        if doublings and width * 2**doublings > widest:
            break
        own = last - first if last - first < 1.5 * width * 2**doublings else width * 2**doublings
        starts = (np.r_[first, begins] - _LEAD * own).clip(first, last - own)
        merit = _merit(motifs, timeline, starts, starts + own) - _COST_OF_DOUBLING * doublings
        options.append((merit.max(), float(starts[merit.argmax()]), own))
    _, start, width = max(options)
    if (inside := (begins >= start) & (ends <= start + width)).any():
        middle = (begins[inside].min() + ends[inside].max()) / 2
        start = float(np.clip(middle - width / 2, first, last - width))
    return start, start + width


def _merit(
    motifs: list[Motif], timeline: Timeline, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """How well each window shows the motifs, each of which counts for half of the one before.

    A motif is shown by the whole occurrences in the window, each by its amplitude and its share of
    the members. More than one good occurrence counts for little, so that no frequent motif
    outvotes a rare one.
    """
    merit = np.zeros(len(starts))
    for rank, motif in enumerate(motifs):
        first, last = timeline.spans(motif)
        fired = np.zeros((len(first), motif.members.unit.max() + 1), bool)
        fired[motif.spikes.activation, motif.spikes.unit] = True
        shares = fired.sum(axis=1) * motif.activations.amplitude
        shares = shares / max(np.quantile(shares, _GOOD) if shares.size else 0, 1e-9)
        order = np.argsort(first)
        total = np.r_[0, np.cumsum(shares[order])]
        begun = np.searchsorted(first[order], starts)
        ended = np.searchsorted(np.maximum.accumulate(last[order]), stops, side="right")
        shown = np.maximum(total[ended] - total[begun], 0)
        merit += (np.minimum(shown, 1) + 0.1 * shown / (1 + shown)) / 2**rank
    return merit
