"""The report's figures, as images to embed. They never pass through pyplot."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..plots import style
from ..plots.activations import activations_height, plot_activations
from ..plots.motifs import motif_height
from ..plots.overview import draw_motif_summary
from ..plots.raster import draw_raster, raster_height
from ..plots.spikes import Spikes
from ..plots.window import choose_window

if TYPE_CHECKING:
    from ...result import MotifResult

_WIDTH = 10  # Inches.
_DPI = 150


def raster_picture(result: MotifResult, chosen: list[int]) -> str:
    """The busiest window of the raster."""
    spikes = Spikes(result)
    figure = blank_figure(raster_height(spikes.findings, chosen) + 0.3)
    window = choose_window(spikes.findings, chosen, None, None, None)
    draw_raster(style.tidy_axes(figure.add_subplot()), spikes, chosen, window)
    return embed(figure, "Raster of the units, sorted by motif")


def activations_picture(result: MotifResult, chosen: list[int]) -> str:
    """The activations over the recording or over trials."""
    figure = blank_figure(activations_height(len(chosen), result.findings.trials is not None))
    plot_activations(result, chosen, ax=figure.add_subplot())
    return embed(figure, "Activations of each motif")


def motif_picture(result: MotifResult, index: int) -> str:
    """A motif, its occurrences and its test, side by side."""
    height = motif_height(result.findings, [index]) + 0.5
    figure = blank_figure(height, "none")
    figure.subplots_adjust(bottom=0.45 / height, top=1 - 0.6 / height)
    _spread(*draw_motif_summary(figure, figure.add_gridspec()[0], Spikes(result), index).values())
    return embed(figure, f"Motif {index}, its occurrences and its test")


def _spread(motif: Axes, occurrences: Axes, test: Axes) -> None:
    """Set the panels side by side, in half the time that a layout engine needs for each motif."""
    with _any_glyphs():
        names = max(name.get_window_extent().width for name in motif.get_yticklabels()) / _DPI
    gaps = np.array([0.35 + names, 1.0 + names, 0.75])
    widths = np.array([0.29, 0.49, 0.22]) * (_WIDTH - gaps.sum() - 0.35)
    lefts = np.cumsum(gaps + widths) - widths
    for ax, left, width in zip((motif, occurrences, test), lefts, widths, strict=True):
        box = ax.get_position(original=True)
        ax.set_position((left / _WIDTH, box.y0, width / _WIDTH, box.height))


def blank_figure(height: float, layout: Literal["constrained", "none"] = "constrained") -> Figure:
    """An empty figure as wide as the page. `height` is in inches."""
    figure = Figure(figsize=(_WIDTH, height), dpi=_DPI)
    figure.set_layout_engine(layout)
    FigureCanvasAgg(figure)
    return figure


@contextmanager
def _any_glyphs() -> Iterator[None]:
    """No warning about names that the font cannot draw: the tables give them in full."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def embed(figure: Figure, description: str) -> str:
    """An image element that holds the figure as a PNG of 256 colours, which keeps it small."""
    canvas = FigureCanvasAgg(figure)
    with _any_glyphs():
        canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    stream = io.BytesIO()
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(stream, "PNG")
    return (
        f'<img alt="{html.escape(description)}" width="{image.width}" height="{image.height}" '
        f'src="data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}">'
    )
