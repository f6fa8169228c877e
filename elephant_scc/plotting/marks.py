"""Drawing rows of spikes quickly, however many there are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from .style import FAINT, size_in_points

MOST_TICKS = 100_000  # Beyond this many in one plot, spikes are shown as shades of density.
_MOST_VECTORS = 20_000  # Beyond this many, ticks go into a PDF or SVG as pixels.
_COLUMNS = 1200


class Marks(NamedTuple):
    """One entry a spike or sample."""

    row: np.ndarray
    x: np.ndarray
    strength: np.ndarray


def join(parts: Sequence[Marks]) -> Marks:
    """Several sets of marks as one."""
    nothing = Marks(np.empty(0, int), np.empty(0), np.empty(0))
    return Marks(*map(np.concatenate, zip(nothing, *parts, strict=True)))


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


def draw_ticks(ax: Axes, marks: Marks, rows: Rows, colour: str, width: float, name: str) -> None:
    """A tick a spike, centred on its row and never too short to see."""
    least = 0.5 * width * np.ptp(ax.get_ylim()) / size_in_points(ax)[1]
    middle, reach = rows.top + (marks.row + 0.5) * rows.height, max(0.43 * rows.height, least)
    draw_lines(ax, marks.x, middle - reach, middle + reach, colour, width, name)


def draw_shades(
    ax: Axes, marks: Marks, rows: Rows, colour: str, step: float | None, name: str
) -> None:
    """An image of the rows: of samples `step` apart or, without a step, of spike density."""
    if not len(marks.x):
        return
    left, right = ax.get_xlim()
    width = (right - left) / _COLUMNS
    if step is not None:
        width = step * np.ceil(width / step)
        left = marks.x[0] - step / 2 - width * np.ceil((marks.x[0] - left) / width)
    n_columns = int((right - left) / width) + 1
    column = ((marks.x - left) / width).astype(int).clip(0, n_columns - 1)
    total = np.bincount(marks.row * n_columns + column, marks.strength, rows.number * n_columns)
    full = 1 if width == step else np.quantile(total[total > 0], 0.98) if total.any() else 1
    image = np.tile(np.float32(to_rgba(colour)), (rows.number, n_columns, 1))
    image[..., 3] = np.minimum(total / full, 1).reshape(rows.number, n_columns)
    extent = (left, left + n_columns * width, rows.bottom, rows.top)
    ax.imshow(image, extent=extent, origin="upper", aspect="auto", label=f"_{name}")


def draw_boxes(
    ax: Axes, spans: np.ndarray, low: float, high: float, colour: str, name: str
) -> PolyCollection:
    """A box between `low` and `high` for each row of a start and a stop."""
    corners = np.stack((spans[:, [0, 1, 1, 0]], np.tile([low, low, high, high], (len(spans), 1))))
    boxes = PolyCollection(
        list(corners.transpose(1, 2, 0)), color=colour, linewidth=0.6, label=f"_{name}"
    )
    ax.add_collection(boxes, autolim=False)
    return boxes


def shade_gaps(ax: Axes, gaps: np.ndarray) -> None:
    """Grey out the time that was not analysed, so that it is not taken for silence."""
    boxes = draw_boxes(ax, gaps, *ax.get_ylim(), FAINT, "not analysed")
    boxes.set(zorder=-1, linewidth=0, alpha=0.6)
