"""The motifs themselves, as images of member against lag."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from ...results.phrases import format_share, format_time
from ...results.records import Findings, Motif
from ...results.tables import member_names
from . import style
from .choices import Choice, check_motifs, findings_of

if TYPE_CHECKING:
    from ...result import MotifResult

_MOST_COLUMNS = 4


def plot_motifs(
    result: MotifResult, motifs: Choice = None, *, axes: Axes | Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw each motif with its members by lag, its kind, p-value, count and reliability.

    Colour is the extra spikes expected in a bin from one activation of amplitude 1, on a
    square-root scale so that weak members show. A member that seldom comes back is marked "?".

    Parameters
    ----------
    result : MotifResult
    motifs : int or sequence of int, optional
        Positions in ``result.motifs``. By default, all.
    axes : matplotlib.axes.Axes or sequence of them, optional
        One for each motif.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each motif; with no motif, one that says so.
    """
    findings = findings_of(result)
    chosen = check_motifs(findings, motifs)
    if axes is None:
        n_rows, n_columns = grid_shape(len(chosen))
        figure = style.new_figure(3 * n_columns, n_rows * motif_height(findings, chosen))
        panels = add_grid(figure, figure.add_gridspec()[0], len(chosen))
    else:
        panels = list(np.ravel(np.array(axes, dtype=object)))
    if len(panels) != max(len(chosen), 1):
        raise ValueError(f"Got {len(panels)} axes for {len(chosen)} motifs. Give one for each.")
    panels = [style.tidy_axes(panel) for panel in panels]
    for panel, index in zip(panels, chosen, strict=False):
        draw_motif(panel, findings, index)
    if not chosen:
        panels[0].set_axis_off()
        style.show_message(panels[0], "No motif")
    return panels


def grid_shape(n_motifs: int) -> tuple[int, int]:
    """The rows and columns of a grid of motifs: as few rows as possible, filled evenly."""
    n_rows = max(-(-n_motifs // _MOST_COLUMNS), 1)
    return n_rows, max(-(-n_motifs // n_rows), 1)


def add_grid(figure: Figure, place: SubplotSpec, n_motifs: int) -> list[Axes]:
    """Axes for this many motifs, and at least one."""
    grid = place.subgridspec(*grid_shape(n_motifs))
    return [figure.add_subplot(grid[cell]) for cell in range(max(n_motifs, 1))]


def motif_height(findings: Findings, chosen: list[int]) -> float:
    """A height in inches that fits a label for each member, up to 6."""
    most = max((len(findings.motifs[index].members.unit) for index in chosen), default=0)
    return float(np.clip(1.15 + 0.1 * most, 2.55, 6))


def last_lag(motif: Motif) -> float:
    """The lag in seconds at which the motif ends; at least five bins."""
    used, bin_size = np.flatnonzero(motif.values.any(axis=1)), motif.bin_size
    return float(max((used.max(initial=0) + 1) * bin_size, motif.fields.lag.max(), 5 * bin_size))


def draw_motif(ax: Axes, findings: Findings, index: int) -> None:
    """Draw one motif."""
    motif = findings.motifs[index]
    n_lags, n_members = motif.values.shape
    step, end = motif.bin_size, last_lag(motif)
    scale, unit = style.lag_unit(end)
    image = ax.imshow(
        motif.values.T,
        cmap=LinearSegmentedColormap.from_list("", ["white", style.colour_of(findings, index)]),
        norm=PowerNorm(0.5, 0, motif.values.max() or 1),
        extent=(-0.5 * step * scale, (n_lags - 0.5) * step * scale, n_members, 0),
        origin="upper",
        aspect="auto",
        interpolation="nearest",
    )
    ax.set_xlim(-0.5 * step * scale, (end + 0.5 * step) * scale)
    ids = member_names(findings, motif)
    style.name_units(ax, ids, np.arange(n_members) + 0.5, style.points_per_row(ax))
    title = f"{style.name_of(findings, index)}\n{style.evidence_of(motif)}"
    if np.isfinite(motif.reliability):
        title += f"\nreliability {format_share(motif.reliability)}"
    style.label(ax, f"lag ({unit})", "unit", title)
    per_bin = f"extra spikes per {format_time(step)}"
    style.add_scale(ax, image, "extra signal" if findings.is_signal else per_bin)
