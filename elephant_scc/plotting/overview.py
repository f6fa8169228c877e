"""The whole result in one figure."""

from typing import Any

import quantities as pq
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ..findings import Findings
from ..result import MotifResult
from ..tables import headline
from . import style
from .activations import activations_height, plot_activations
from .arguments import Choice, check_motifs
from .motifs import add_grid, draw_motif, grid_shape, motif_height
from .raster import draw_raster, raster_height
from .spikes import Spikes
from .window import Window, choose_window

MOST_MOTIFS = 8


def plot_overview(
    result: MotifResult,
    motifs: Choice = None,
    *,
    t_start: pq.Quantity | None = None,
    t_stop: pq.Quantity | None = None,
    trial: int | None = None,
    data: Any = None,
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
    """
    spikes = Spikes(result, data)
    findings = spikes.findings
    chosen = check_motifs(findings, motifs)[: MOST_MOTIFS if motifs is None else None]
    window = choose_window(findings, chosen, t_start, t_stop, trial)
    heights = _heights(findings, chosen)
    figure = style.new_figure(10, sum(heights) + 0.3) if figure is None else figure
    left_out = f" {len(chosen)} of them are shown." if len(chosen) < len(findings.motifs) else ""
    figure.suptitle(headline(findings) + left_out, fontsize=style.FONT_SIZE + 2)
    axes = _add_axes(figure, chosen, heights)
    draw_raster(axes["raster"], spikes, chosen, window)
    for index in chosen:
        draw_motif(axes[f"motif {index}"], findings, index)
    if chosen:
        plot_activations(result, chosen, ax=axes["activations"])
        if findings.trials is None:
            _frame_window(axes["activations"], window)
    return axes


def _heights(findings: Findings, chosen: list[int]) -> list[float]:
    """The inches for the motifs, the raster and the activations; with no motif, the raster."""
    raster = 0.8 * raster_height(findings, chosen) + 0.6
    if not chosen:
        return [raster + 1]
    motifs = grid_shape(len(chosen))[0] * min(motif_height(findings, chosen), 3.6)
    return [motifs, raster, activations_height(len(chosen), findings.trials is not None)]


def _add_axes(figure: FigureBase, chosen: list[int], heights: list[float]) -> dict[str, Axes]:
    if not chosen:
        return {"raster": style.prepare(figure.add_subplot(), 0, 0)}
    top, below = figure.subfigures(2, height_ratios=[heights[0], heights[1] + heights[2]])
    raster, activations = below.subplots(2, height_ratios=[heights[1] - 0.5, heights[2] - 0.6])
    names = [f"motif {index}" for index in chosen] + ["raster", "activations"]
    panels = [*add_grid(top, len(chosen)), raster, activations]
    return {name: style.prepare(ax, 0, 0) for name, ax in zip(names, panels, strict=True)}


def _frame_window(ax: Axes, window: Window) -> None:
    """Show where in the recording the raster lies, unless it is all of it."""
    if window.stop - window.start < 0.99 * (ax.get_xlim()[1] - ax.get_xlim()[0]):
        ax.axvspan(window.start, window.stop, fill=False, edgecolor=style.INK, linewidth=0.9)
        ax.set_title(
            "all activations; the box is the window above", size=style.FONT_SIZE, loc="left"
        )
