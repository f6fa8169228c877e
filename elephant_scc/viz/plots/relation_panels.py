"""A panel for each tie: a raster with its histogram, rates by condition, or a tuning curve."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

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
from . import style
from .style import Choice, check_motifs

N_SHOWN = 12
MOST_PANELS = 60
_COLUMNS = 3
_MOST_IN_RASTER = 500
_LONGEST_NAME = 34
_RATE = "activations / s"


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
        if len(rows) > MOST_PANELS:
            raise ValueError(
                f"That makes {len(rows):,} panels, and the limit is {MOST_PANELS}. Choose fewer "
                "motifs or variables."
            )
        return rows
    rows.sort(key=lambda row: (row.p_value, -np.nan_to_num(row.effect)))
    rows = [row for row in rows if row.p_value <= found.parameters["alpha"]] or rows[:_COLUMNS]
    seen, rank = Counter[int](), {}
    for row in rows:
        rank[row], seen[row.motif] = seen[row.motif], seen[row.motif] + 1
    return sorted(sorted(rows, key=rank.__getitem__)[:N_SHOWN], key=lambda row: row.motif)


def size_for(n_panels: int) -> tuple[float, float]:
    """In inches."""
    return 3.3 * min(max(n_panels, 1), _COLUMNS), 2.9 * max(-(-n_panels // _COLUMNS), 1)


def plot_relations(
    found: RelationFindings, rows: Sequence[Relation], figure: FigureBase | None
) -> dict[str, Axes]:
    """See `Relations.plot`."""
    figure = style.new_figure(*size_for(len(rows))) if figure is None else figure
    if not rows:
        ax = figure.add_subplot()
        ax.set_axis_off()
        style.show_message(ax, "There is no motif to relate.")
        return {"message": ax}
    grid = figure.add_gridspec(-(-len(rows) // _COLUMNS), min(len(rows), _COLUMNS))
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
        _draw_event(raster, histogram, found, row, variable, colour)
        return [histogram, raster]
    ax = style.tidy_axes(figure.add_subplot(cell))
    if row.rates is None:
        style.show_message(ax, "Nothing to compare")
    elif isinstance(variable, TestedIntervals):
        _draw_conditions(ax, row, row.rates, variable, colour)
    elif isinstance(variable, TestedSignal):
        _draw_tuning(ax, row, row.rates, variable, colour)
    return [ax]


def _short(text: object, longest: int = _LONGEST_NAME) -> str:
    name, half = printable(text), longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"


def _title(found: RelationFindings, row: Relation) -> str:
    heading = f"motif {row.motif}, {_short(row.variable.name)}"
    if row.p_value > found.parameters["alpha"]:
        return f"{heading}\nno tie, p = {format_p(row.p_value)}"
    preferred = _short(style.preferred_of(row), 20)
    return f"{heading}\n{preferred}: {describe_effect(row)}, p = {format_p(row.p_value)}"


def _draw_event(
    raster: Axes,
    histogram: Axes,
    found: RelationFindings,
    row: Relation,
    variable: TestedEvents,
    colour: str,
) -> None:
    from ...followup.relate.clock import clock_of
    from ...followup.relate.event_ties import pair_up
    from ...followup.relate.nulls import ObservedTime

    assert row.window is not None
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
    names = [_short(label, 18) for label in variable.labels[::every]]
    is_crowded = len(names) * (max(map(len, names)) + 1) > 40
    angle, side = (45, "right") if is_crowded else (0, "center")
    ax.set_xticks(places[::every], names, parse_math=False, rotation=angle, ha=side)
    ax.set_ylim(bottom=0)
    ax.set_ylabel(_RATE, fontsize=style.FONT_SIZE)


def _draw_tuning(
    ax: Axes, row: Relation, rates: np.ndarray, variable: TestedSignal, colour: str
) -> None:
    unit, value = f" ({_short(variable.unit)})" if variable.unit else "", np.ravel(row.preferred)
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
