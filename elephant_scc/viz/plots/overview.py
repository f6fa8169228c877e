"""Pictures of the whole result: the overview, the activations, and which units go together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import quantities as pq
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ...core.messages import printable
from ...core.recording import UnitId
from ...results.claims import count_kinds, describe_kinds
from ...results.records import Findings, Stability
from ...results.tables import headline
from . import style
from .marks import draw_lines, explain_shade, shade_gaps
from .motifs import (
    add_grid,
    draw_motif,
    draw_occurrences,
    grid_shape,
    motif_height,
    plot_motifs,
    plot_surrogates,
)
from .raster import Window, choose_window, draw_raster, raster_height
from .spikes import Spikes, Timeline
from .style import Choice, check_motifs, findings_of

if TYPE_CHECKING:
    from ...core.aliases import Data
    from ...result import MotifResult

MOST_MOTIFS = 8
_MARKERS = "os^Dv"  # With the eight colours, these give forty distinct pairs.


def plot_overview(
    result: MotifResult,
    motifs: Choice = None,
    *,
    t_start: pq.Quantity | None = None,
    t_stop: pq.Quantity | None = None,
    trial: int | None = None,
    data: Data | None = None,
    figure: Figure | None = None,
) -> dict[str, Axes]:
    """Draw the motifs, a window of the sorted raster, and all activations.

    Parameters
    ----------
    result : MotifResult
    motifs : int or sequence of int, optional
        Positions in ``result.motifs``. By default, the first eight.
    t_start, t_stop, trial, data : optional
        As in :func:`plot_raster`.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw in, best made with ``layout="constrained"``.

    Returns
    -------
    dict of matplotlib.axes.Axes
        Under ``"raster"`` and, if there are motifs, ``"activations"``, ``"motif 0"`` and so on.
        A single motif also gets ``"occurrences"`` and ``"surrogates"``.
    """
    spikes = Spikes(result, data)
    findings = spikes.findings
    chosen = check_motifs(findings, motifs)[: MOST_MOTIFS if motifs is None else None]
    window = choose_window(findings, chosen, t_start, t_stop, trial)
    heights = _heights(findings, chosen)
    figure = style.new_figure(10, sum(heights) + 0.3) if figure is None else figure
    name = printable(findings.name)
    left_out = f" Shown here: {len(chosen)}." if len(chosen) < len(findings.motifs) else ""
    # Wrapping reads dollar signs as mathematics, whatever `parse_math` says.
    title = f"{name}{': ' if name else ''}{headline(findings)}{left_out}".replace("$", r"\$")
    figure.suptitle(title, fontsize=style.FONT_SIZE + 2, wrap=True)
    if not chosen:
        ax = style.tidy_axes(figure.add_subplot())
        draw_raster(ax, spikes, chosen, window)
        return {"raster": ax}
    grid = figure.add_gridspec(2, height_ratios=[heights[0], sum(heights[1:])], hspace=0.04)
    if len(chosen) == 1:
        axes = _draw_motif_summary(figure, grid[0], spikes, chosen[0])
    else:
        panels = plot_motifs(result, chosen, axes=add_grid(figure, grid[0], len(chosen)))
        axes = {f"motif {index}": ax for index, ax in zip(chosen, panels, strict=True)}
    below = grid[1].subgridspec(2, 1, height_ratios=[heights[1] - 0.5, heights[2] - 0.6], hspace=0)
    raster, activations = figure.add_subplot(below[0]), figure.add_subplot(below[1])
    draw_raster(style.tidy_axes(raster), spikes, chosen, window)
    plot_activations(result, chosen, ax=activations)
    if findings.trials is None:
        _outline_window(activations, window)
    return {**axes, "raster": raster, "activations": activations}


def _draw_motif_summary(
    figure: Figure, place: SubplotSpec, spikes: Spikes, index: int
) -> dict[str, Axes]:
    """One motif, its occurrences and its test, side by side."""
    grid = place.subgridspec(1, 3, width_ratios=[3, 4.4, 2.2])
    left, middle, right = (style.tidy_axes(figure.add_subplot(grid[cell])) for cell in range(3))
    draw_motif(left, spikes.findings, index)
    draw_occurrences(middle, spikes, index)
    plot_surrogates(spikes.result, index, ax=right)
    for ax in (middle, right):
        style.set_title(ax, ax.get_title("left").partition("\n")[2])
    if style.size_in_points(right)[1] > 200:
        right.set(box_aspect=1.3, anchor="N")
    return {f"motif {index}": left, "occurrences": middle, "surrogates": right}


def _heights(findings: Findings, chosen: list[int]) -> list[float]:
    """The inches for the motifs, the raster and the activations; with no motif, the raster."""
    raster = min(raster_height(findings, chosen), 5.6) + 0.6
    if not chosen:
        return [raster + 1]
    motifs = grid_shape(len(chosen))[0] * min(motif_height(findings, chosen), 4.2)
    return [motifs, raster, activations_height(len(chosen), findings.trials is not None)]


def _outline_window(ax: Axes, window: Window) -> None:
    """Show where in the recording the raster lies, unless it is all of it."""
    if window.stop - window.start < 0.99 * (ax.get_xlim()[1] - ax.get_xlim()[0]):
        ax.axvspan(window.start, window.stop, fill=False, edgecolor=style.INK, linewidth=0.9)
        style.set_title(ax, "all activations; the box is the window above")


def plot_activations(
    result: MotifResult,
    motifs: Choice = None,
    *,
    by_trial: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the activations over the recording, or over trials.

    Over the recording, each motif has a row, a line's height is the amplitude over that motif's
    largest, and time that was not analysed is shaded. Over trials, each trial has a row.

    Parameters
    ----------
    result : MotifResult
    motifs : int or sequence of int, optional
        Positions in ``result.motifs``. By default, all.
    by_trial : bool, optional
        By default, whether the data has trials.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        Its x axis is in seconds: on the recording's clock, or from the start of each trial.
    """
    findings = findings_of(result)
    chosen = check_motifs(findings, motifs)
    timeline = Timeline(findings)
    by_trial = findings.trials is not None if by_trial is None else by_trial
    if by_trial and findings.trials is None:
        raise ValueError("Got by_trial=True, but the data has no trials. Leave it out.")
    if not by_trial and timeline.own_clocks:
        raise ValueError("Got by_trial=False, but the trials share no clock. Leave it out.")
    ax = style.prepare(ax, 9, activations_height(len(chosen), by_trial))
    draw = _draw_over_trials if by_trial else _draw_over_time
    draw(ax, findings, timeline, chosen)
    if not any(len(findings.motifs[index].activations.time) for index in chosen):
        style.show_message(ax, "No activation")
    return ax


def activations_height(n_motifs: int, by_trial: bool) -> float:
    """The plot's height in inches, which grows with the number of motifs."""
    return 3.0 if by_trial else 0.9 + max(0.3 * min(max(n_motifs, 2), 6), 0.2 * n_motifs)


def _draw_over_time(ax: Axes, findings: Findings, timeline: Timeline, chosen: list[int]) -> None:
    limits = timeline.starts.min(), timeline.stops.max()
    ax.set(xlim=limits, ylim=(max(len(chosen), 1), 0))
    shade_gaps(ax, timeline.gaps(*limits))
    for row, index in enumerate(chosen):
        found = findings.motifs[index].activations
        height = 0.85 * found.amplitude / found.amplitude.max(initial=1e-12)
        base, width = (
            np.full(len(height), row + 1.0),
            float(np.clip(150 / (len(height) + 1), 0.4, 1.4)),
        )
        colour = style.colour_of(findings, index)
        draw_lines(ax, found.time, base, base - height, colour, width, f"motif {index}")
    ax.hlines(np.arange(1, len(chosen)), *limits, color=style.FAINT, linewidth=0.6, zorder=0)
    names = [style.name_of(findings, index, style.points_per_row(ax)) for index in chosen]
    ax.set_yticks(np.arange(len(chosen)) + 0.55, names)
    ax.tick_params(axis="y", length=0)
    style.label(ax, "time (s)")


def _draw_over_trials(ax: Axes, findings: Findings, timeline: Timeline, chosen: list[int]) -> None:
    trials, lengths = timeline.used, timeline.lengths
    ax.set(xlim=(0, lengths.max()), ylim=(trials[-1] + 0.5, trials[0] - 0.5))
    edges = np.column_stack((trials - 0.5, trials + 0.5)).ravel()
    ax.fill_betweenx(edges, lengths.repeat(2), lengths.max(), color=style.FAINT, linewidth=0)
    if lengths.min() < 0.99 * lengths.max():
        explain_shade(ax)
    for index in chosen:
        found = findings.motifs[index].activations
        ax.plot(
            found.time - timeline.trial_starts[found.trial],
            found.trial,
            linestyle="",
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=float(np.clip(style.points_per_row(ax), 3.5, 5)),
            markeredgewidth=0,
            color=style.colour_of(findings, index),
            label=style.name_of(findings, index),
        )
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    names = style.trial_names(findings)
    ax.yaxis.set_major_formatter(lambda trial, _: names.get(round(trial), "").replace("$", r"\$"))
    style.label(ax, "time from the start of the trial (s)", "trial")
    if chosen:
        ax.legend(
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=-(-len(chosen) // 14),
            fontsize=style.FONT_SIZE - 1,
            frameon=False,
            handletextpad=0,
            borderaxespad=0,
        )


def plot_association(
    association: MotifResult | Stability | ArrayLike,
    *,
    unit_ids: Sequence[UnitId] | None = None,
    sort: bool = True,
    other_units: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the association of every two units.

    Parameters
    ----------
    association : MotifResult, Stability or array_like
        A result gives the :func:`~elephant_scc.evaluation.association_matrix` of its ensembles,
        each scaled to a peak of 1. A stability analysis gives its mean association, with the
        pairs that are not ``associated`` left white. A units x units matrix is drawn as it is.
    unit_ids : sequence, optional
        A name for each unit. By default the units' own ids or, for a matrix, its rows.
    sort : bool, default True
        Whether to bring associated units together, by average-linkage clustering.
    other_units : bool, default True
        Whether to keep the units that are associated with none, unless all of them are.
    ax : matplotlib.axes.Axes, optional
    """
    matrix, own_ids, title = _as_matrix(association)
    ids = list(own_ids if unit_ids is None else unit_ids)
    if len(ids) != len(matrix):
        raise ValueError(f"Got {len(ids)} unit_ids for {len(matrix)} units. Give one for each.")
    order = _cluster(matrix) if sort else np.arange(len(matrix))
    paired = np.any((matrix != 0) & ~np.eye(len(matrix), dtype=bool), axis=1)
    if not other_units and paired.any():
        order = order[paired[order]]
    ax = style.prepare(ax, 6.4, 5.8)
    peak, signed = np.abs(matrix).max() or 1, bool(matrix.min() < 0)
    colours = [style.PALETTE[1]] * signed + ["white", style.PALETTE[0]]
    image = ax.imshow(
        matrix[np.ix_(order, order)],
        cmap=LinearSegmentedColormap.from_list("", colours),
        vmin=-peak * signed,
        vmax=peak,
        origin="upper",
    )
    style.label(ax, "unit", "unit", title)
    room = style.size_in_points(ax).min() / len(order)
    for axis in "xy":
        style.name_units(ax, [ids[unit] for unit in order], np.arange(len(order)), room, axis)
    ax.tick_params(axis="x", labelrotation=90)
    ax.spines[:].set_visible(True)
    style.add_scale(ax, image, "association")
    return ax


def _as_matrix(
    source: MotifResult | Stability | ArrayLike,
) -> tuple[np.ndarray, Sequence[UnitId], str]:
    """The matrix, the units' ids and a title."""
    if isinstance(findings := getattr(source, "findings", None), Findings):
        return _matrix_of_motifs(findings)
    if isinstance(source, Stability):
        title = f"associated pairs, at a threshold of {source.threshold:.3g}"
        return source.association * source.associated, source.unit_ids, title
    matrix = np.asarray(source)
    expected = "Expected a result, a Stability or a units x units matrix of finite numbers"
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{expected}; got a {type(source).__name__} of {matrix.dtype}.")
    if matrix.ndim != 2 or matrix.shape != matrix.T.shape or not matrix.size:
        raise ValueError(f"{expected}; got the shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{expected}; got NaN or infinite values. Set them to 0 first.")
    return matrix.astype(float), range(len(matrix)), ""


def _matrix_of_motifs(findings: Findings) -> tuple[np.ndarray, Sequence[UnitId], str]:
    from ...detect.recurrence import associate
    from ...preprocessing.matrices import check_dense_size

    motifs = [motif for motif in findings.motifs if motif.is_ensemble]
    n_units = len(findings.unit_ids)
    check_dense_size(n_units, n_units, "Analyse a selection of the units.")
    peaks = np.zeros((max(len(motifs), 1), n_units))
    for row, motif in zip(peaks, motifs, strict=False):
        row[motif.members.unit] = motif.values.max(axis=0) / (motif.values.max() or 1)
    title = f"from {describe_kinds(count_kinds(motifs)) or 'no ensemble'}"
    if others := count_kinds(findings.motifs) - count_kinds(motifs):
        title += f"\nleft out: {describe_kinds(others)}"
    return associate(peaks[:, :, None]), findings.unit_ids, title


def _cluster(matrix: np.ndarray) -> np.ndarray:
    """An order that keeps associated units together, and puts those with no partner last."""
    from scipy.cluster import hierarchy

    similarity = np.maximum(matrix + matrix.T, 0)
    np.fill_diagonal(similarity, 0)
    linked = np.flatnonzero(similarity.any(axis=1))
    if len(linked) > 2:
        pairs = similarity[np.ix_(linked, linked)][np.triu_indices(len(linked), 1)]
        linked = linked[hierarchy.leaves_list(hierarchy.average(pairs.max() - pairs))]
    return np.concatenate([linked, np.flatnonzero(~similarity.any(axis=1))])
