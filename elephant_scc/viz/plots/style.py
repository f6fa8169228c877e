"""What the plots share: colours, labels, axes and the checks of their arguments."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import BboxTransformTo, ScaledTranslation, blended_transform_factory

from ...core.messages import printable
from ...core.recording import UnitId
from ...results.claims import label_of
from ...results.phrases import counted
from ...results.records import Findings
from ...results.relations import Relation, describe_preferred

# From the colour-blind-safe sets of Okabe and Ito and of Tol, less those that fade on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288", "#56B4E9", "#882255")
INK = "#333333"
GREY = "#9a9a9a"
FAINT = "#e4e4e4"
FONT_SIZE = 9
_SMALLEST_FONT = 6
_LONGEST_NAME = 18
Choice = int | Iterable[int] | None


class EditableFigure(Figure):
    """A figure whose text stays text in SVG, PDF and PostScript, with no setting changed."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keywords)


def colour_of(findings: Findings, index: int) -> str:
    """A motif's colour in every plot. A motif that is no ensemble is dark grey."""
    motif = findings.motifs[index]
    of_first_release = not label_of(motif)  # It has no kind, and nothing speaks against it.
    return PALETTE[index % len(PALETTE)] if motif.is_ensemble or of_first_release else INK


def name_of(findings: Findings, index: int, room: float = 0) -> str:
    """'motif 3', with its kind and any mark: on a second line if `room` points allow."""
    separator = "\n" if room > 2.5 * FONT_SIZE else " "
    marks = label_of(findings.motifs[index])
    return f"motif {index}{separator}({marks})" if marks else f"motif {index}"


def trial_names(findings: Findings) -> dict[int, str]:
    """Each trial's position, and beside it the source's own number or label if that differs."""
    if findings.trials is None:
        return {}
    trials = findings.trials.tolist()
    own = findings.trial_ids or trials
    if list(own) == trials:
        return {trial: str(trial) for trial in trials}
    return {trial: f"{trial} (id {printable(one)})" for trial, one in zip(trials, own, strict=True)}


def preferred_of(row: Relation) -> str:
    """A tie's latency, value or label. A label that is a number must not pass for an effect."""
    is_number = row.variable.type == "condition" and not isinstance(row.preferred, str)
    return f"{'label ' * is_number}{describe_preferred(row)}"


def lag_unit(seconds: float) -> tuple[float, str]:
    """The factor from seconds to the unit that suits lags up to this long, and its name."""
    return (1000.0, "ms") if seconds < 1.5 else (1.0, "s")


def new_figure(width: float, height: float) -> Figure:
    """A pyplot figure, so that a notebook or `plt.show()` displays it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=EditableFigure)


def prepare(ax: Axes | None, width: float, height: float) -> Axes:
    """The given axes, or new ones of this size in inches, with a light frame."""
    return tidy_axes(new_figure(width, height).add_subplot() if ax is None else ax)


def tidy_axes(ax: Axes) -> Axes:
    """The axes, with two sides of the frame removed and small ticks."""
    if not isinstance(ax, Axes):
        raise TypeError(f"Expected one matplotlib Axes to draw on; got a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE - 1, length=2.5)
    return ax


def label(ax: Axes, x: str, y: str = "", title: str = "") -> None:
    """Name the axes, and give times in full, not as offsets from some large number."""
    ax.set_xlabel(x, fontsize=FONT_SIZE, parse_math=False)
    ax.set_ylabel(y, fontsize=FONT_SIZE)
    set_title(ax, title)
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")


def set_title(ax: Axes, title: str, side: Literal["left", "right"] = "left") -> None:
    """A small title. Its fixed height spares matplotlib a slow search for a place."""
    ax.set_title(title, fontsize=FONT_SIZE, loc=side, y=1, parse_math=False)


def show_message(ax: Axes, message: str) -> None:
    """Explain, in the middle of the axes, why they are empty."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", size=FONT_SIZE)


def show_instead(ax: Axes, message: str) -> Axes:
    """The same, where there is nothing to draw: without a frame."""
    ax.set_axis_off()
    show_message(ax, message)
    return ax


def size_in_points(ax: Axes) -> np.ndarray:
    """The width and height of the axes as they are laid out now."""
    return np.array([ax.bbox.width, ax.bbox.height]) * 72 / ax.figure.dpi


def points_per_row(ax: Axes) -> float:
    """The height of one unit of the y axis."""
    return float(size_in_points(ax)[1] / np.ptp(ax.get_ylim()))


def name_units(
    ax: Axes, ids: Sequence[UnitId], places: np.ndarray, room: float, axis: str = "y"
) -> None:
    """Name the units at `places`, which are `room` points apart: as many as stay legible."""
    step = 1 if room >= _SMALLEST_FONT else math.ceil(1.4 * FONT_SIZE / max(room, 1e-3))
    ax.tick_params(axis="x" if axis == "x" else "y", length=0 if step == 1 else 2, pad=2)
    getattr(ax, f"{axis}axis").set_ticks(
        places[::step],
        [shortened(one) for one in ids[::step]],
        fontsize=min(FONT_SIZE - 1, room * step),
        parse_math=False,
        usetex=False,
    )


def shortened(text: object, longest: int = _LONGEST_NAME) -> str:
    """A long name loses its middle, since names tend to differ at their ends."""
    name, half = printable(text), longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"


def add_scale(ax: Axes, image: ScalarMappable, meaning: str) -> None:
    """A slim colour bar beside the axes."""
    inches_from_edge = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, BboxTransformTo(ax.bbox))
    place = blended_transform_factory(inches_from_edge, ax.transAxes)
    inset = ax.inset_axes((0.06, 0.0, 0.07, 1.0), transform=place)
    bar = ax.figure.colorbar(image, cax=inset, ticks=MaxNLocator(4), format="{x:g}")
    bar.set_label(meaning, fontsize=FONT_SIZE - 2, labelpad=2)
    bar.ax.tick_params(labelsize=FONT_SIZE - 2, length=0, pad=2)
    bar.ax.spines[:].set_visible(False)


def findings_of(result: Any) -> Findings:
    """What a result holds."""
    if not isinstance(getattr(result, "findings", None), Findings):
        raise TypeError(
            f"Expected the result of detect_motifs, but got a {type(result).__name__}. "
            "Pass the whole result, and choose motifs by their numbers."
        )
    return result.findings


def check_motif(findings: Findings, motif: Any) -> int:
    """The position of one motif."""
    if isinstance(motif, bool) or not isinstance(motif, numbers.Integral):
        raise TypeError(
            f"Choose a motif by its position in result.motifs; got a {type(motif).__name__}."
        )
    if not 0 <= int(motif) < len(findings.motifs):
        raise ValueError(
            f"There is no motif {motif}: the result has {counted(len(findings.motifs), 'motif')}, "
            "and they are numbered from 0."
        )
    return int(motif)


def check_motifs(findings: Findings, motifs: Choice) -> list[int]:
    """The positions of the chosen motifs, each once; all of them by default."""
    if motifs is None:
        return list(range(len(findings.motifs)))
    chosen = motifs if isinstance(motifs, Iterable) else [motifs]
    return list(dict.fromkeys(check_motif(findings, one) for one in chosen))
