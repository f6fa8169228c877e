"""Drawing rows of spikes quickly, however many there are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from .style import FAINT, set_title, size_in_points

_MOST_TICKS = 100_000  # Beyond this many in one plot, spikes are shown as shades of density.
_MOST_THIN_TICKS = 10_000  # The same, where several rows share a line of pixels.
_MOST_VECTORS = 20_000  # Beyond this many, ticks go into a PDF or SVG as pixels.


class Marks(NamedTuple):
    """One entry for each spike or sample."""

    row: np.ndarray
    x: np.ndarray
    strength: np.ndarray


def join(parts: Sequence[Marks]) -> Marks:
    """Several sets of marks as one."""
    nothing = Marks(np.empty(0, int), np.empty(0), np.empty(0))
    return Marks(*map(np.concatenate, zip(nothing, *parts, strict=True)))


class Layer(NamedTuple):
    """Marks of one colour and line width."""

    marks: Marks
    colour: str
    width: float
    name: str


class Rows(NamedTuple):
    """Rows of equal height, downwards from `top`."""

    top: float
    height: float
    number: int

    @property
    def bottom(self) -> float:
        return self.top + self.number * self.height


def draw_lines(
    ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str, width: float, name: str
) -> None:
    """Upright lines as one broken path, which draws far faster than a collection of them."""
    breaks = np.full(len(x), np.nan)
    ax.plot(
        np.column_stack((x, x, breaks)).ravel(),
        np.column_stack((low, high, breaks)).ravel(),
        color=colour,
        linewidth=width,
        linestyle="-",
        marker="",
        solid_capstyle="butt",
        label=f"_{name}",
        rasterized=len(x) > _MOST_VECTORS,
        scalex=False,
        scaley=False,
    )


def draw_layers(
    ax: Axes, layers: Sequence[Layer], rows: Rows, step: float | None, n_spikes: int = 0
) -> None:
    """Draw an image for samples `step` apart or for very many spikes, and otherwise ticks."""
    per_pixel = int(np.ceil(np.ptp(ax.get_ylim()) / (rows.height * ax.bbox.height)))
    n_spikes = max(n_spikes, *(len(layer.marks.x) for layer in layers))
    if step is not None or n_spikes > (_MOST_THIN_TICKS if per_pixel > 1 else _MOST_TICKS):
        _draw_shades(ax, layers, rows, step, per_pixel)
    else:
        for layer in layers:
            _draw_ticks(ax, layer, rows)


def _draw_ticks(ax: Axes, layer: Layer, rows: Rows) -> None:
    """A tick for each spike, centred on its row and never too short to see."""
    marks, colour, width, name = layer
    least = 0.5 * width * np.ptp(ax.get_ylim()) / size_in_points(ax)[1]
    middle, reach = rows.top + (marks.row + 0.5) * rows.height, max(0.43 * rows.height, least)
    draw_lines(ax, marks.x, middle - reach, middle + reach, colour, width, name)


def _draw_shades(
    ax: Axes, layers: Sequence[Layer], rows: Rows, step: float | None, pooled: int
) -> None:
    """Images on one scale: of samples `step` apart, or of the spikes' density.

    Each line of an image holds `pooled` rows.
    """
    rows = Rows(rows.top, rows.height * pooled, -(-rows.number // pooled))
    every = join([layer.marks for layer in layers])
    if not len(every.x):
        return
    left, right = ax.get_xlim()
    width = (right - left) / max(size_in_points(ax)[0], 1)
    if step is not None:
        width = step * np.ceil(width / step)
        left = every.x[0] - step / 2 - width * np.ceil((every.x[0] - left) / width)
    shape = rows.number, int((right - left) / width) + 1
    totals = [_sum_per_pixel(layer.marks, pooled, left, width, shape) for layer in layers]
    full = np.quantile(np.max(totals, axis=0)[np.any(totals, axis=0)], 0.9)
    for layer, total in zip(layers, totals, strict=True):
        image = np.tile(np.array(to_rgba(layer.colour), np.float32), (*shape, 1))
        image[..., 3] = np.minimum(total / full, 1)
        ax.imshow(
            image,
            extent=(left, left + shape[1] * width, rows.bottom, rows.top),
            origin="upper",
            aspect="auto",
            interpolation="nearest",
            label=f"_{layer.name}",
        )


def _sum_per_pixel(
    marks: Marks, pooled: int, left: float, width: float, shape: tuple[int, int]
) -> np.ndarray:
    column = ((marks.x - left) / width).astype(int).clip(0, shape[1] - 1)
    cell = marks.row // pooled * shape[1] + column
    return np.bincount(cell, marks.strength, shape[0] * shape[1]).reshape(shape)


def draw_wedges(
    ax: Axes, spans: np.ndarray, top: float, bottom: float, colour: str, name: str
) -> None:
    """A wedge for each row of a start and a stop. Unlike bars, wedges that overlap stay apart."""
    corners = [[(start, top), (stop, bottom), (start, bottom)] for start, stop in spans]
    wedges = PolyCollection(corners, color=colour, linewidth=0.5, label=f"_{name}")
    ax.add_collection(wedges, autolim=False)


def shade_gaps(ax: Axes, gaps: np.ndarray) -> None:
    """Grey out the time that was not analysed, so that it is not taken for silence."""
    low, high = ax.get_ylim()
    corners = [[(start, low), (stop, low), (stop, high), (start, high)] for start, stop in gaps]
    boxes = PolyCollection(corners, color=FAINT, linewidth=0, zorder=-1, label="_not analysed")
    ax.add_collection(boxes, autolim=False)
    if len(gaps):
        explain_shade(ax)


def explain_shade(ax: Axes) -> None:
    """Add a title which says that shaded time was not analysed."""
    set_title(ax, "grey time: not analysed", "right")
