"""Pictures of the follow-ups: ties, replay events, reactivation, coupling and progress."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.gridspec import GridSpec, SubplotSpec
from matplotlib.ticker import MaxNLocator

from ...core.limits import as_count
from ...core.messages import printable
from ...results.phrases import format_p
from ...results.relations import (
    Relation,
    RelationFindings,
    TestedEvents,
    TestedIntervals,
    TestedSignal,
    describe_effect,
)
from ...results.replay import ReplayFindings
from . import style
from .style import Choice, check_motifs

N_SHOWN = 12
MOST_TIES, MOST_EVENTS = 60, 120  # Panels in one figure.
_MOST_IN_RASTER = 500
_LONGEST_NAME = 34
_RATE = "activations / s"
NewFigure = Callable[[float, float], FigureBase]


def _grid(
    figure: Any, new: NewFigure, n_panels: int, n_columns: int, inches: tuple[float, float]
) -> tuple[FigureBase, GridSpec]:
    """The given figure or else a `new` one with `inches` for each panel, and their places."""
    n_rows, n_columns = max(-(-n_panels // n_columns), 1), min(max(n_panels, 1), n_columns)
    figure = new(inches[0] * n_columns, inches[1] * n_rows) if figure is None else figure
    if not isinstance(figure, FigureBase):
        raise TypeError(f"figure must be a matplotlib Figure; got a {type(figure).__name__}.")
    return figure, figure.add_gridspec(n_rows, n_columns)


def choose_rows(
    found: RelationFindings, motifs: Choice = None, variables: str | Iterable[str] | None = None
) -> list[Relation]:
    """The rows that were asked for, or else the best: every motif's first before any second."""
    known = [variable.name for variable in found.variables]
    names = known if variables is None else [variables] if isinstance(variables, str) else variables
    names, chosen = list(names), check_motifs(found.findings, motifs)
    for name in set(names) - set(known):
        raise ValueError(f"No variable {name!r} was tested. Choose from: {known!r:.600}.")
    rows = [row for row in found.rows if row.motif in chosen and row.variable.name in names]
    if variables is not None:
        if len(rows) > MOST_TIES:
            raise ValueError(
                f"That makes {len(rows):,} panels, and the limit is {MOST_TIES}. Choose fewer "
                "motifs or variables."
            )
        return rows
    rows.sort(key=lambda row: (row.p_value, -np.nan_to_num(row.effect)))
    rows = [row for row in rows if row.p_value <= found.parameters["alpha"]] or rows[:3]
    seen, rank = Counter[int](), {}
    for row in rows:
        rank[row], seen[row.motif] = seen[row.motif], seen[row.motif] + 1
    return sorted(sorted(rows, key=rank.__getitem__)[:N_SHOWN], key=lambda row: row.motif)


def plot_relations(
    found: RelationFindings,
    rows: Sequence[Relation],
    figure: FigureBase | None,
    new: NewFigure = style.new_figure,
) -> dict[str, Axes]:
    """See `Relations.plot`."""
    figure, grid = _grid(figure, new, len(rows), 3, (3.3, 2.9))
    if not rows:
        return {"message": style.show_instead(figure.add_subplot(), "There is no motif to relate.")}
    axes: dict[str, Axes] = {}
    for place, row in enumerate(rows):
        drawn = _draw(figure, grid[place], found, row)
        name = f"motif {row.motif}, {row.variable.name}"
        axes |= dict(zip([name, f"{name}, raster"], drawn, strict=False))
        style.set_title(drawn[-1], _title(found, row))
    return axes


def _draw(
    figure: FigureBase, cell: SubplotSpec, found: RelationFindings, row: Relation
) -> list[Axes]:
    colour, variable = style.colour_of(found.findings, row.motif), row.variable
    if isinstance(variable, TestedEvents) and row.window is not None:
        parts = cell.subgridspec(2, 1, height_ratios=(3, 2), hspace=0.02)
        raster = style.tidy_axes(figure.add_subplot(parts[0]))
        histogram = style.tidy_axes(figure.add_subplot(parts[1], sharex=raster))
        _draw_event(raster, histogram, found, row)
        return [histogram, raster]
    ax = style.tidy_axes(figure.add_subplot(cell))
    if row.rates is None:
        style.show_message(ax, "Nothing to compare")
    elif isinstance(variable, TestedIntervals):
        _draw_conditions(ax, row, row.rates, variable, colour)
    elif isinstance(variable, TestedSignal):
        _draw_tuning(ax, row, row.rates, variable, colour)
    return [ax]


def _title(found: RelationFindings, row: Relation) -> str:
    heading = f"motif {row.motif}, {style.shortened(row.variable.name, _LONGEST_NAME)}"
    if row.p_value > found.parameters["alpha"]:
        return f"{heading}\nno tie, p = {format_p(row.p_value)}"
    preferred = style.shortened(style.preferred_of(row), 20)
    return f"{heading}\n{preferred}: {describe_effect(row)}, p = {format_p(row.p_value)}"


def _draw_event(raster: Axes, histogram: Axes, found: RelationFindings, row: Relation) -> None:
    from ...followup.relate.clock import clock_of
    from ...followup.relate.event_ties import pair_up
    from ...followup.relate.nulls import ObservedTime

    assert row.window is not None
    assert isinstance(row.variable, TestedEvents)
    variable, colour = row.variable, style.colour_of(found.findings, row.motif)
    width, step = row.window[1] - row.window[0], found.findings.motifs[row.motif].bin_size
    shown = min(row.reach, max(1.5 * np.abs(row.window).max(), 6 * width))
    size = step * max(np.ceil(shown / 25 / step), 1)
    edges = size * np.arange(-np.ceil(shown / size), np.ceil(shown / size) + 1)
    factor, unit = style.lag_unit(edges[-1])
    _, event, lags = pair_up(found.activations(row.motif), variable.times, edges[0], edges[-1])
    time = ObservedTime(clock_of(found.findings).observed)
    spent = np.diff(time.position(variable.times[:, None] + edges).sum(0))
    # Rounding puts latencies that lie on the edges of bins to one side.
    counts = np.histogram(lags + 1e-6 * size, edges)[0]
    rates = counts / np.where(spent > 0.1 * spent.max(), spent, np.inf)
    histogram.stairs(rates, edges * factor, fill=True, color=colour)
    every = -(-variable.times.size // _MOST_IN_RASTER)
    kept = event % every == 0
    height = float(np.clip(80 * every / variable.times.size, 2, 6))
    raster.plot(lags[kept] * factor, event[kept], "|", color=colour, markersize=height)
    raster.set_ylim(variable.times.size - 0.5, -0.5)
    raster.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    raster.tick_params(labelbottom=False)
    raster.set_ylabel("event", fontsize=style.FONT_SIZE)
    for ax in raster, histogram:
        ax.axvline(0, color=style.INK, linewidth=0.7)
        ax.axvspan(*np.multiply(row.window, factor), color=style.FAINT, linewidth=0, zorder=0)
    histogram.set_xlim(edges[0] * factor, edges[-1] * factor)
    style.label(histogram, f"time from the event ({unit})", _RATE)


def _draw_conditions(
    ax: Axes, row: Relation, rates: np.ndarray, variable: TestedIntervals, colour: str
) -> None:
    places = np.arange(len(variable.labels))
    colours = [colour if label == row.preferred else style.GREY for label in variable.labels]
    ax.bar(places, np.nan_to_num(rates), color=colours)
    if row.errors is not None:
        ax.vlines(places, rates - row.errors, rates + row.errors, color=style.INK, linewidth=0.8)
    every = -(-places.size // 16)
    names = [style.shortened(label, 18) for label in variable.labels[::every]]
    is_crowded = len(names) * (max(map(len, names)) + 1) > 40
    angle, side = (45, "right") if is_crowded else (0, "center")
    ax.set_xticks(places[::every], names, parse_math=False, rotation=angle, ha=side)
    ax.set_ylim(bottom=0)
    ax.set_ylabel(_RATE, fontsize=style.FONT_SIZE)


def _draw_tuning(
    ax: Axes, row: Relation, rates: np.ndarray, variable: TestedSignal, colour: str
) -> None:
    unit, value = (
        f" ({style.shortened(variable.unit, _LONGEST_NAME)})" if variable.unit else "",
        np.ravel(row.preferred),
    )
    if rates.ndim == 2:
        image = ax.pcolormesh(*variable.edges, rates.T, cmap="viridis", vmin=0, rasterized=True)
        ax.plot(*value, "+", color="white", markersize=8)
        style.add_scale(ax, image, _RATE)
        names = f"first column{unit}", f"second column{unit}"
    else:
        middles, seen = (variable.edges[0, 1:] + variable.edges[0, :-1]) / 2, np.isfinite(rates)
        ax.plot(middles[seen], rates[seen], ".-", color=colour, markersize=3)
        ax.axvline(value[0], color=style.GREY, linewidth=0.7, zorder=0)
        ax.set_ylim(bottom=0)
        names = f"value{unit}", _RATE
    ax.set_xlabel(names[0], fontsize=style.FONT_SIZE, parse_math=False)
    ax.set_ylabel(names[1], fontsize=style.FONT_SIZE, parse_math=False)


def plot_replay(
    replay: ReplayFindings,
    motif: Any,
    n_events: int,
    figure: Any,
    new: NewFigure = style.new_figure,
) -> list[Axes]:
    """See `Replay.plot`."""
    if as_count(n_events, "n_events") > MOST_EVENTS:
        raise ValueError(f"n_events must be at most {MOST_EVENTS}; got {n_events}.")
    passed = np.argwhere(replay.passed)
    passed = passed[np.isin(passed[:, 1], check_motifs(replay.findings, motif))]
    where = tuple(passed.T)
    chosen = passed[np.lexsort((-replay.fits.score[where], replay.fits.p_value[where]))[:n_events]]
    figure, grid = _grid(figure, new, len(chosen), 4, (2.5, 2.1))
    axes = [style.tidy_axes(figure.add_subplot(grid[place])) for place in range(len(chosen))]
    for ax, (event, index) in zip(axes, chosen, strict=True):
        _draw_replay(ax, replay, event, index)
    return axes or [style.show_instead(figure.add_subplot(), "No event passed.")]


def _draw_replay(ax: Axes, replay: ReplayFindings, event: int, index: int) -> None:
    """Members stand at their lags, not in even rows, so that a constant speed is straight."""
    members, spikes, fits = replay.findings.motifs[index].members, replay.spikes, replay.fits
    start, stop = replay.events.start[event], replay.events.stop[event]
    own = (spikes.event == event) & np.isin(spikes.unit, members.unit)
    lags = np.zeros(len(replay.findings.unit_ids))
    lags[members.unit] = members.lag
    ends = np.array([members.lag.min(), members.lag.max()])
    (across, time_unit), (up, lag_unit) = style.lag_unit(stop - start), style.lag_unit(ends[1])
    direction, speed = fits.direction[event, index], fits.speed[event, index]
    line = fits.middle[event, index] + direction * (ends - ends.mean()) / speed
    colour = style.colour_of(replay.findings, index)
    times = (spikes.time[own] - start) * across
    ax.plot(times, lags[spikes.unit[own]] * up, "|", color=style.INK, markersize=5, label="spikes")
    ax.plot((line - start) * across, ends * up, color=colour, alpha=0.7, label="fitted line")
    ax.set_xlim(np.array([-0.02, 1.02]) * (stop - start) * across)
    ax.set_ylim((ends + np.array([-0.05, 0.05]) * np.ptp(ends)) * up)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.yaxis.set_major_locator(MaxNLocator(4))
    title = (
        f"motif {index}, event {replay.events.number[event]}\n"
        f"{'forward' if direction > 0 else 'reverse'}, {float(f'{speed:.2g}'):g}x, "
        f"p = {format_p(fits.p_value[event, index])}"
    )
    style.label(ax, f"{time_unit} after {start:.2f} s", f"member's lag ({lag_unit})", title)


def plot_reactivation(table: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each motif's co-firing before and after. A significant rise has the motif's colour.

    Parameters
    ----------
    table : pandas.DataFrame
        From :meth:`~elephant_scc.MotifResult.reactivation`.
    ax : matplotlib.axes.Axes, optional
    """
    _check_table(table, "reactivation", ["motif", "pre", "post", "p_value", "significant"])
    ax = _rows(ax, [f"motif {motif}" for motif in table["motif"]], table["p_value"])
    for place, row in enumerate(table.itertuples()):
        colour = _colour(row.motif, row.significant)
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
    """
    columns = ["motif", "group", "other_group", "lag_s", "p_value", "significant"]
    _check_table(table, "coupling", columns)
    rows = list(table.itertuples())
    names = [printable(f"motif {row.motif}: {row.group} to {row.other_group}") for row in rows]
    ax = _rows(ax, names, table["p_value"])
    factor, unit = style.lag_unit(np.abs(table["lag_s"].to_numpy()).max(initial=0))
    colours = [_colour(row.motif, row.significant) for row in rows]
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


def _colour(motif: int, significant: bool = True) -> str:
    return style.PALETTE[motif % len(style.PALETTE)] if significant else style.GREY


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
