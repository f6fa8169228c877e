"""The report's figures, as images to embed. They never pass through pyplot."""

import base64
import html
import io
import warnings

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..plotting import plot_activations, plot_surrogates, style
from ..plotting.activations import activations_height
from ..plotting.motifs import draw_motif, motif_height
from ..plotting.occurrences import draw_occurrences
from ..plotting.raster import draw_raster, raster_height
from ..plotting.spikes import Spikes
from ..plotting.window import choose_window
from ..result import MotifResult

_WIDTH = 10  # Inches.
_DPI = 150


def raster_picture(result: MotifResult, chosen: list[int]) -> str:
    """The busiest window of the raster."""
    spikes = Spikes(result)
    figure = _figure(raster_height(spikes.findings, chosen) + 0.3)
    window = choose_window(spikes.findings, chosen, None, None, None)
    draw_raster(style.prepare(figure.add_subplot(), 0, 0), spikes, chosen, window)
    return _embed(figure, "Raster of the units, sorted by motif")


def activations_picture(result: MotifResult, chosen: list[int]) -> str:
    """The activations over the recording or over trials."""
    figure = _figure(activations_height(len(chosen), result._findings.trials is not None))
    plot_activations(result, chosen, ax=figure.add_subplot())
    return _embed(figure, "Activations of each motif")


def motif_picture(result: MotifResult, index: int) -> str:
    """A motif, its occurrences and its test, side by side."""
    findings = result._findings
    figure = _figure(motif_height(findings, [index]) + 0.7)
    left, middle, right = figure.subplots(1, 3, width_ratios=[3, 4.2, 2.4])
    draw_motif(style.prepare(left, 0, 0), findings, index)
    draw_occurrences(style.prepare(middle, 0, 0), Spikes(result), index)
    plot_surrogates(result, index, ax=right)
    return _embed(figure, f"Motif {index}, its occurrences and its test")


def _figure(height: float) -> Figure:
    return Figure(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained")


def _embed(figure: Figure, description: str) -> str:
    """An image element that holds the figure as a PNG of 256 colours, a third of the size."""
    canvas = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        # The tables give in full any name that the font cannot draw.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    stream = io.BytesIO()
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(stream, "PNG")
    return (
        f'<img alt="{html.escape(description)}" width="{image.width}" height="{image.height}" '
        f'src="data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}">'
    )
