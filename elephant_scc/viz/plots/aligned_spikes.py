"""One motif's occurrences, stacked and aligned."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ...results.phrases import counted
from ...results.records import Findings
from ...results.tables import member_names
from . import style
from .choices import check_motif
from .marks import Layer, Marks, Rows, draw_layers, join
from .motifs import last_lag, motif_height
from .spikes import Spikes

if TYPE_CHECKING:
    from ...core.aliases import Data
    from ...result import MotifResult

_MARGIN = 0.3  # Of the motif's duration, shown before and after it.
_GAP_ROWS = 0.15  # The empty rows between two members, as a share of the activations.
_MOST_THICK_MARKS = 3000  # More marks than this are drawn thinner.


def plot_occurrences(
    result: MotifResult,
    motif: int = 0,
    *,
    max_activations: int = 100,
    data: Data | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the members' spikes around each activation of a motif, to show how reliable it is.

    Each member has a band, and each activation a row in every band, the earliest on top. Spikes
    that the activation explains are coloured. Warped activations are brought to the motif's speed.

    Parameters
    ----------
    result : MotifResult
    motif : int, default 0
        A position in ``result.motifs``.
    max_activations : int, default 100
        Of more activations than this, evenly spaced ones are shown, whatever their strength.
    data : optional
        The data that was analysed. A loaded result needs it to show the unexplained spikes.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    spikes = Spikes(result, data)
    index = check_motif(spikes.findings, motif)
    if not isinstance(max_activations, int | np.integer) or max_activations < 1:
        raise ValueError(f"max_activations must be a count from 1 up; got {max_activations!r}.")
    ax = style.prepare(ax, 5, 1.5 * motif_height(spikes.findings, [index]) + 0.6)
    draw_occurrences(ax, spikes, index, max_activations)
    return ax


def draw_occurrences(ax: Axes, spikes: Spikes, index: int, most: int = 100) -> None:
    """Draw the occurrences of one motif."""
    findings, motif = spikes.findings, spikes.findings.motifs[index]
    units, n_all = motif.members.unit, len(motif.activations.time)
    shown = np.linspace(0, n_all - 1, min(n_all, most)).round().astype(int)
    end = last_lag(motif)
    limits = np.array([-_MARGIN, 1 + _MARGIN]) * end
    scale, unit = style.lag_unit(end)
    ax.set(xlim=limits * scale, ylim=(len(units), 0))
    _draw_bands(
        ax,
        findings,
        index,
        [_align(spikes, index, one, shown, limits, scale) for one in units],
        len(shown),
        scale,
    )
    ax.hlines(np.arange(1, len(units)), *ax.get_xlim(), color=style.FAINT, linewidth=0.5, zorder=0)
    ids = member_names(findings, motif)
    style.name_units(ax, ids, np.arange(len(units)) + 0.5, style.points_per_row(ax))
    warped = ", unwarped" if motif.activations.vary_in_speed else ""
    title = f"{style.name_of(findings, index)}\n{_subtitle(spikes, len(shown), n_all)}"
    style.label(ax, f"time from activation{warped} ({unit})", "unit", title)
    if not n_all:
        style.show_message(ax, "Never active")


def _subtitle(spikes: Spikes, n_shown: int, n_all: int) -> str:
    share = f"{n_shown:,} of " if n_shown < n_all else ""
    only = ", explained spikes only" if spikes.recording is None else ""
    return f"{share}{counted(n_all, 'activation')} stacked{only}"


def _draw_bands(
    ax: Axes,
    findings: Findings,
    index: int,
    aligned: list[tuple[Marks, Marks]],
    n_shown: int,
    scale: float,
) -> None:
    per_band = n_shown + max(round(_GAP_ROWS * n_shown), 1)
    rows = Rows((1 - n_shown / per_band) / 2, 1 / per_band, per_band * len(aligned))
    every, explained = (
        join([one._replace(row=one.row + band * per_band) for band, one in enumerate(bands)])
        for bands in zip(*aligned, strict=True)
    )
    weight = float(np.clip(np.sqrt(_MOST_THICK_MARKS / (len(explained.x) + 1)), 0.5, 1.2))
    layers = [
        Layer(every, style.GREY, 0.8 * weight, "spikes"),
        Layer(explained, style.colour_of(findings, index), 1.4 * weight, "explained"),
    ]
    draw_layers(ax, layers, rows, findings.bin_size * scale if findings.is_signal else None)


def _align(
    spikes: Spikes, index: int, unit: int, shown: np.ndarray, limits: np.ndarray, scale: float
) -> tuple[Marks, Marks]:
    """All of a member's spikes around the shown activations, and those that each explains."""
    motif = spikes.findings.motifs[index]
    origin, warp = spikes.timeline.of_activations(motif)[shown], motif.activations.warp[shown]
    row, near = spikes.of_unit(unit).between(origin + limits[0] * warp, origin + limits[1] * warp)
    every = Marks(row, (near.position - origin[row]) / warp[row] * scale, near.strength)
    activation, own = spikes.explained(motif, unit)
    keep = np.isin(activation, shown)
    row = np.searchsorted(shown, activation[keep])
    lag = (own.position[keep] - origin[row]) / warp[row]
    return every, Marks(row, lag * scale, own.strength[keep])
