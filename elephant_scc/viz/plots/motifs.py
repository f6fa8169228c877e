"""Pictures of single motifs: the pattern, its occurrences, its test and where its members lie."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator, NullLocator

from ...results.phrases import counted, format_p, format_share, format_time
from ...results.records import Findings, Motif
from ...results.tables import member_names
from . import style
from .marks import Layer, Marks, Rows, draw_layers, join
from .spikes import Spikes
from .style import Choice, check_motif, check_motifs, findings_of

if TYPE_CHECKING:
    from ...core.aliases import Data
    from ...result import MotifResult

_MOST_COLUMNS = 4
_MARGIN = 0.3  # Of the motif's duration, shown before and after its occurrences.
_GAP_ROWS = 0.15  # The empty rows between two members, as a share of the activations.
_MOST_THICK_MARKS = 3000  # More marks than this are drawn thinner.
_MOST_OBLONG = 4  # A longer map, such as a probe's, is not drawn to scale.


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
    height = motif_height(findings, chosen)
    return _draw_each(chosen, axes, height, lambda ax, index: draw_motif(ax, findings, index))


def _draw_each(
    chosen: list[int],
    axes: Axes | Sequence[Axes] | None,
    height: float,
    draw: Callable[[Axes, int], None],
) -> list[Axes]:
    """A panel for each motif, on the given axes or in a new grid with rows of this height."""
    if axes is None:
        n_rows, n_columns = grid_shape(len(chosen))
        figure = style.new_figure(3 * n_columns, n_rows * height)
        panels = add_grid(figure, figure.add_gridspec()[0], len(chosen))
    else:
        panels = list(np.ravel(np.array(axes, dtype=object)))
    if len(panels) != max(len(chosen), 1):
        raise ValueError(f"Got {len(panels)} axes for {len(chosen)} motifs. Give one for each.")
    panels = [style.tidy_axes(panel) for panel in panels]
    for panel, index in zip(panels, chosen, strict=False):
        draw(panel, index)
    if not chosen:
        style.show_instead(panels[0], "No motif")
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
    count = counted(len(motif.activations.time), "activation")
    title = f"{style.name_of(findings, index)}\np = {format_p(motif.p_value)}, {count}"
    if np.isfinite(motif.reliability):
        title += f"\nreliability {format_share(motif.reliability)}"
    style.label(ax, f"lag ({unit})", "unit", title)
    per_bin = f"extra spikes per {format_time(step)}"
    style.add_scale(ax, image, "extra signal" if findings.is_signal else per_bin)


def plot_occurrences(
    result: MotifResult,
    motif: int = 0,
    *,
    max_activations: int = 100,
    data: Data | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the members' spikes around each activation of a motif, to show how reliable it is.

    Each member has a band, and each activation a row in every band, the earliest on top. Spikes
    that the activation explains are coloured. Warped activations are brought to the motif's speed.

    Parameters
    ----------
    result : MotifResult
    motif : int, default 0
        A position in ``result.motifs``.
    max_activations : int, default 100
        Of more activations than this, evenly spaced ones are shown, whatever their strength.
    data : optional
        The data that was analysed. A loaded result needs it to show the unexplained spikes.
    ax : matplotlib.axes.Axes, optional
    """
    spikes = Spikes(result, data)
    index = check_motif(spikes.findings, motif)
    if not isinstance(max_activations, int | np.integer) or max_activations < 1:
        raise ValueError(f"max_activations must be a count from 1 up; got {max_activations!r}.")
    ax = style.prepare(ax, 5, 1.5 * motif_height(spikes.findings, [index]) + 0.6)
    draw_occurrences(ax, spikes, index, max_activations)
    return ax


def draw_occurrences(ax: Axes, spikes: Spikes, index: int, most: int = 100) -> None:
    """Draw the occurrences of one motif."""
    findings, motif = spikes.findings, spikes.findings.motifs[index]
    units, n_all = motif.members.unit, len(motif.activations.time)
    shown = np.linspace(0, n_all - 1, min(n_all, most)).round().astype(int)
    end = last_lag(motif)
    limits = np.array([-_MARGIN, 1 + _MARGIN]) * end
    scale, unit = style.lag_unit(end)
    ax.set(xlim=limits * scale, ylim=(len(units), 0))
    aligned = [_align(spikes, index, one, shown, limits, scale) for one in units]
    per_band = len(shown) + max(round(_GAP_ROWS * len(shown)), 1)
    rows = Rows((1 - len(shown) / per_band) / 2, 1 / per_band, per_band * len(units))
    every, explained = (
        join([one._replace(row=one.row + band * per_band) for band, one in enumerate(bands)])
        for bands in zip(*aligned, strict=True)
    )
    weight = float(np.clip(np.sqrt(_MOST_THICK_MARKS / (len(explained.x) + 1)), 0.5, 1.2))
    layers = [
        Layer(every, style.GREY, 0.8 * weight, "spikes"),
        Layer(explained, style.colour_of(findings, index), 1.4 * weight, "explained"),
    ]
    draw_layers(ax, layers, rows, findings.bin_size * scale if findings.is_signal else None)
    room = style.points_per_row(ax)
    if room > style.FONT_SIZE / 2:
        ax.hlines(range(1, len(units)), *ax.get_xlim(), color=style.FAINT, linewidth=0.5, zorder=0)
    ids = [findings.unit_ids[unit] for unit in units]
    style.name_units(ax, ids, np.arange(len(units)) + 0.5, room)
    ax.locator_params(axis="x", nbins=6)
    warped = ", unwarped" if motif.activations.vary_in_speed else ""
    share = f"{len(shown):,} of " if len(shown) < n_all else ""
    only = f", explained {spikes.noun} only" if spikes.recording is None else ""
    title = f"{style.name_of(findings, index)}\n{share}{counted(n_all, 'activation')} stacked{only}"
    style.label(ax, f"time from activation{warped} ({unit})", "unit", title)
    if not n_all:
        style.show_message(ax, "Never active")


def _align(
    spikes: Spikes, index: int, unit: int, shown: np.ndarray, limits: np.ndarray, scale: float
) -> tuple[Marks, Marks]:
    """All of a member's spikes around the shown activations, and those that each explains."""
    motif = spikes.findings.motifs[index]
    origin, warp = spikes.timeline.of_activations(motif)[shown], motif.activations.warp[shown]
    row, near = spikes.of_unit(unit).between(origin + limits[0] * warp, origin + limits[1] * warp)
    every = Marks(row, (near.position - origin[row]) / warp[row] * scale, near.strength)
    activation, own = spikes.explained(motif, unit)
    keep = np.isin(activation, shown)
    row = np.searchsorted(shown, activation[keep])
    lag = (own.position[keep] - origin[row]) / warp[row]
    return every, Marks(row, lag * scale, own.strength[keep])


def plot_surrogates(result: MotifResult, motif: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw a motif's statistic on held-out data against the histogram of its surrogates.

    Counts are on a logarithmic scale, so that a single surrogate shows. The p-value is corrected
    for all candidates, which makes it larger than the share of the histogram beyond the line.

    Parameters
    ----------
    result : MotifResult
    motif : int, default 0
        A position in ``result.motifs``.
    ax : matplotlib.axes.Axes, optional
    """
    findings = findings_of(result)
    index = check_motif(findings, motif)
    ax = style.prepare(ax, 4, 2.8)
    tested, colour = findings.motifs[index], style.colour_of(findings, index)
    values = np.append(tested.surrogate_statistics, tested.statistic)
    low, high = min(values.min(), 0), values.max() if values.any() else 1
    counts, edges = np.histogram(tested.surrogate_statistics, 40, (low, high))
    name = counted(len(tested.surrogate_statistics), "surrogate")
    tallest = max(counts.max(), 3)
    ax.stairs(counts, edges, fill=True, color=style.GREY, label=name)
    ax.plot([tested.statistic] * 2, [0, tallest], color=colour, linewidth=2, label="observed")
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.set_xlim(low - 0.03 * (high - low), high + 0.06 * (high - low))
    ax.set_ylim(0, 2 * tallest**1.3)
    ax.set_yticks(10 ** np.arange(int(np.log10(tallest)) + 1))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_locator(MaxNLocator(3))
    key: dict[str, Any] = {"size": style.FONT_SIZE - 1, "va": "top", "transform": ax.transAxes}
    ax.text(0.04, 1, name, color="#707070", **key)
    ax.text(0.04, 1, "\nobserved", color=colour, **key)
    title = f"{style.name_of(findings, index)}\np = {format_p(tested.p_value)}, corrected"
    style.label(ax, "test statistic", "count", title)
    return ax


def plot_members(
    result: MotifResult,
    positions: Any = None,
    *,
    motifs: Choice = None,
    axes: Axes | Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw each motif's members in the field of view or on the probe, coloured by lag.

    The other units are grey. For a signal, y runs downwards, as in an image.

    Parameters
    ----------
    result : MotifResult
    positions : array_like or dict, optional
        Units x 2: each unit's x and y, in the order of the input; or a dict of them by unit id.
        NaN is an unknown place. By default, those that were read with the recording.
    motifs, axes : optional
        As in :func:`plot_motifs`.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each motif; with no motif, one that says so.
    """
    findings = findings_of(result)
    chosen, points = check_motifs(findings, motifs), _check_positions(findings, positions)
    return _draw_each(chosen, axes, 2.9, lambda ax, k: draw_members(ax, findings, k, points))


def _check_positions(findings: Findings, positions: Any) -> np.ndarray:
    expected = f"an x and a y for each of the {counted(len(findings.unit_ids), 'unit')}"
    positions = findings.positions if positions is None else positions
    if positions is None:
        raise ValueError(f"The recording gave no positions. Pass positions=, with {expected}.")
    if isinstance(positions, Mapping):
        positions = [positions.get(unit, (np.nan, np.nan)) for unit in findings.unit_ids]
    try:
        points = np.asarray(positions, float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"positions must hold numbers, {expected}: {error}") from error
    if points.shape != (len(findings.unit_ids), 2):
        raise ValueError(
            f"positions must hold {expected} that were analysed; got the shape {points.shape}. "
            "Pass a row for each, or a dict by unit id."
        )
    if not np.isfinite(points).all(axis=1).any():
        raise ValueError(f"positions gives no unit a place. Pass {expected}, by their ids.")
    return points


def draw_members(ax: Axes, findings: Findings, index: int, points: np.ndarray) -> None:
    """Draw the map of one motif. `points` is units x 2."""
    motif, known = findings.motifs[index], np.isfinite(points).all(axis=1)
    placed = known[motif.members.unit]
    units, lags = motif.members.unit[placed], motif.members.lag
    # A scale of at least five bins keeps the scatter of a synchronous group from looking a wave.
    last = max(lags.max(), lags.min() + 5 * motif.bin_size)
    scale, unit = style.lag_unit(last)
    size = float(np.clip(3000 / known.sum(), 9, 40))
    x, y = points.T
    ax.scatter(x[known], y[known], s=0.6 * size, color="#d4d4d4", linewidths=0)
    dots = ax.scatter(
        x[units], y[units], s=size, c=scale * lags[placed], linewidths=0, label="members"
    )
    dots.set(cmap="viridis", clim=(scale * lags.min(), scale * last))
    extent = np.ptp(points[known], axis=0)
    if extent.max() < _MOST_OBLONG * extent.min():
        ax.set_aspect("equal", "datalim")
    ax.yaxis.set_inverted(findings.is_signal)
    ax.locator_params(nbins=3)
    unplaced = "" if placed.all() else f", {np.sum(~placed)} with no position"
    title = f"{style.name_of(findings, index)}\n{counted(len(placed), 'member')}{unplaced}"
    style.label(ax, "x", "y", title)
    style.add_scale(ax, dots, f"lag ({unit})")
