"""The raster, sorted by motif."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import quantities as pq
from matplotlib.axes import Axes

from ...results.phrases import counted
from ...results.records import Findings
from ..words import trial_names
from . import style
from .choices import Choice, check_motifs
from .marks import Layer, Marks, Rows, draw_layers, draw_wedges, join, shade_gaps
from .spikes import Spikes, Train
from .window import Window, choose_window

if TYPE_CHECKING:
    from ...core.aliases import Data
    from ...result import MotifResult

_NAME_HEIGHT = style.FONT_SIZE  # Points.
_OTHERS_HEIGHT = 0.4  # The most that the other units take, as a share of the members' height.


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
        clock = f"time in trial {trial_names(findings)[window.trial]} (s)"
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
