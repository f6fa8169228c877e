"""The whole result in one figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import quantities as pq
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from ...core.messages import printable
from ...results.records import Findings
from ...results.tables import headline
from . import style
from .activations import activations_height, plot_activations
from .choices import Choice, check_motifs
from .motifs import (
    add_grid,
    draw_motif,
    draw_occurrences,
    draw_surrogates,
    grid_shape,
    motif_height,
)
from .raster import draw_raster, raster_height
from .spikes import Spikes
from .window import Window, choose_window

if TYPE_CHECKING:
    from ...core.aliases import Data
    from ...result import MotifResult

MOST_MOTIFS = 8


def plot_overview(
    result: MotifResult,
    motifs: Choice = None,
    *,
    t_start: pq.Quantity | None = None,
    t_stop: pq.Quantity | None = None,
    trial: int | None = None,
    data: Data | None = None,
    figure: Figure | None = None,
) -> dict[str, Axes]:
    """Draw the motifs, a window of the sorted raster, and all activations.

    Parameters
    ----------
    result : MotifResult
    motifs : int or sequence of int, optional
        Positions in ``result.motifs``. By default, the first eight.
    t_start, t_stop, trial, data : optional
        As in :func:`plot_raster`.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw in, best made with ``layout="constrained"``.

    Returns
    -------
    dict of matplotlib.axes.Axes
        Under ``"raster"`` and, if there are motifs, ``"activations"``, ``"motif 0"`` and so on.
        A single motif also gets ``"occurrences"`` and ``"surrogates"``.
    """
    spikes = Spikes(result, data)
    findings = spikes.findings
    chosen = check_motifs(findings, motifs)[: MOST_MOTIFS if motifs is None else None]
    window = choose_window(findings, chosen, t_start, t_stop, trial)
    heights = _heights(findings, chosen)
    figure = style.new_figure(10, sum(heights) + 0.3) if figure is None else figure
    name = printable(findings.name)
    left_out = f" Shown here: {len(chosen)}." if len(chosen) < len(findings.motifs) else ""
    # Wrapping reads dollar signs as mathematics, whatever `parse_math` says.
    title = f"{name}{': ' if name else ''}{headline(findings)}{left_out}".replace("$", r"\$")
    figure.suptitle(title, fontsize=style.FONT_SIZE + 2, wrap=True)
    if not chosen:
        ax = style.tidy_axes(figure.add_subplot())
        draw_raster(ax, spikes, chosen, window)
        return {"raster": ax}
    grid = figure.add_gridspec(2, height_ratios=[heights[0], sum(heights[1:])], hspace=0.04)
    axes = _draw_motifs(figure, grid[0], spikes, chosen)
    below = grid[1].subgridspec(2, 1, height_ratios=[heights[1] - 0.5, heights[2] - 0.6], hspace=0)
    raster, activations = figure.add_subplot(below[0]), figure.add_subplot(below[1])
    draw_raster(style.tidy_axes(raster), spikes, chosen, window)
    plot_activations(result, chosen, ax=activations)
    if findings.trials is None:
        _outline_window(activations, window)
    return {**axes, "raster": raster, "activations": activations}


def _draw_motif_summary(
    figure: Figure, place: SubplotSpec, spikes: Spikes, index: int
) -> dict[str, Axes]:
    """One motif, its occurrences and its test, side by side."""
    grid = place.subgridspec(1, 3, width_ratios=[3, 4.4, 2.2])
    left, middle, right = (style.tidy_axes(figure.add_subplot(grid[cell])) for cell in range(3))
    draw_motif(left, spikes.findings, index)
    draw_occurrences(middle, spikes, index)
    draw_surrogates(right, spikes.findings, index)
    for ax in (middle, right):
        style.set_title(ax, ax.get_title("left").partition("\n")[2])
    if style.size_in_points(right)[1] > 200:
        right.set(box_aspect=1.3, anchor="N")
    return {f"motif {index}": left, "occurrences": middle, "surrogates": right}


def _draw_motifs(
    figure: Figure, place: SubplotSpec, spikes: Spikes, chosen: list[int]
) -> dict[str, Axes]:
    if len(chosen) == 1:
        return _draw_motif_summary(figure, place, spikes, chosen[0])
    axes = {}
    for index, ax in zip(chosen, add_grid(figure, place, len(chosen)), strict=True):
        draw_motif(style.tidy_axes(ax), spikes.findings, index)
        axes[f"motif {index}"] = ax
    return axes


def _heights(findings: Findings, chosen: list[int]) -> list[float]:
    """The inches for the motifs, the raster and the activations; with no motif, the raster."""
    raster = min(raster_height(findings, chosen), 5.6) + 0.6
    if not chosen:
        return [raster + 1]
    motifs = grid_shape(len(chosen))[0] * min(motif_height(findings, chosen), 4.2)
    return [motifs, raster, activations_height(len(chosen), findings.trials is not None)]


def _outline_window(ax: Axes, window: Window) -> None:
    """Show where in the recording the raster lies, unless it is all of it."""
    if window.stop - window.start < 0.99 * (ax.get_xlim()[1] - ax.get_xlim()[0]):
        ax.axvspan(window.start, window.stop, fill=False, edgecolor=style.INK, linewidth=0.9)
        style.set_title(ax, "all activations; the box is the window above")
