"""Pictures of reactivation, coupling and progress."""

from typing import Any

import neo
import numpy as np
import quantities as pq
from matplotlib.axes import Axes

from ...core.messages import printable
from ...results.phrases import format_p
from . import style


def plot_reactivation(table: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each motif's co-firing before and after. A significant rise has the motif's colour.

    Parameters
    ----------
    table : pandas.DataFrame
        From :meth:`~elephant_scc.MotifResult.reactivation`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    _check_table(table, "reactivation", ["motif", "pre", "post", "p_value", "significant"])
    ax = _rows(ax, [f"motif {motif}" for motif in table["motif"]], table["p_value"])
    for place, row in enumerate(table.itertuples()):
        colour = _colour(row.motif) if row.significant else style.GREY
        ax.plot([row.pre, row.post], [place, place], color=colour)
        ax.plot(row.pre, place, "o", color=colour, markerfacecolor="white")
        ax.plot(row.post, place, "o", color=colour)
    style.label(ax, "correlation beyond like units: before (open) and after (filled)")
    return ax


def plot_coupling(table: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the lag between each pair of groups. A coupled pair has the motif's colour.

    Parameters
    ----------
    table : pandas.DataFrame
        From :meth:`~elephant_scc.MotifResult.coupling`, or some of its rows.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    columns = ["motif", "group", "other_group", "lag_s", "p_value", "significant"]
    _check_table(table, "coupling", columns)
    rows = list(table.itertuples())
    names = [printable(f"motif {row.motif}: {row.group} to {row.other_group}") for row in rows]
    ax = _rows(ax, names, table["p_value"])
    factor, unit = style.lag_unit(np.abs(table["lag_s"].to_numpy()).max(initial=0))
    colours = [_colour(row.motif) if row.significant else style.GREY for row in rows]
    ax.scatter(table["lag_s"] * factor, np.arange(len(rows)), c=colours)
    style.label(ax, f"lag of the second group ({unit})")
    if not rows:
        style.show_message(ax, "No motif has members in two groups.")
    return ax


def plot_progress(progress: neo.AnalogSignal, *, ax: Axes | None = None) -> Axes:
    """Draw the course of each occurrence: the lag that it has reached, against time.

    Parameters
    ----------
    progress : neo.AnalogSignal
        From :meth:`~elephant_scc.MotifResult.progress`, or a ``time_slice`` of it.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(progress, neo.AnalogSignal) or progress.dimensionality != pq.s.dimensionality:
        raise TypeError(
            f"Expected the signal of lags that result.progress() gives; got {progress!r:.60}."
        )
    ax, times = style.prepare(ax, 8, 2.5), progress.times.rescale("s").magnitude
    factor, unit = style.lag_unit(np.nanmax(progress.magnitude, initial=0))
    names = progress.array_annotations.get("channel_names", [""] * progress.shape[1])
    for motif, (lags, name) in enumerate(zip(progress.magnitude.T, names, strict=True)):
        ax.plot(times, lags * factor, ".", markersize=2, color=_colour(motif), label=name)
    ax.legend(fontsize=style.FONT_SIZE - 1, markerscale=4, loc="upper left", bbox_to_anchor=(1, 1))
    style.label(ax, "time (s)", f"lag reached ({unit})")
    return ax


def _colour(motif: int) -> str:
    return style.PALETTE[motif % len(style.PALETTE)]


def _check_table(table: Any, call: str, columns: list[str]) -> None:
    if not set(columns) <= set(getattr(table, "columns", ())):
        raise TypeError(
            f"Expected the table that result.{call} gives, with the columns {', '.join(columns)}; "
            f"got a {type(table).__name__} without them."
        )


def _rows(ax: Axes | None, names: list[str], p_values: Any) -> Axes:
    """Axes with a named row for each test, from the top, and a line at 0."""
    ax = style.prepare(ax, 6, min(1 + 0.25 * max(len(names), 2), 40))
    tests = ["not tested" if np.isnan(p) else f"p = {format_p(p)}" for p in p_values]
    labels = [f"{name} ({test})" for name, test in zip(names, tests, strict=True)]
    ax.set_yticks(range(len(names)), labels, parse_math=False, usetex=False)
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    ax.axvline(0, color=style.FAINT, zorder=0)
    return ax
