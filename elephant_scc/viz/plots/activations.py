"""When the motifs occur: over the recording, or trial by trial."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...results.records import Findings
from ..words import trial_names
from . import style
from .choices import Choice, check_motifs, findings_of
from .marks import draw_lines, explain_shade, shade_gaps
from .spikes import Timeline

if TYPE_CHECKING:
    from ...result import MotifResult

_MARKERS = "os^Dv"  # With the eight colours, these give forty distinct pairs.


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
    trials = np.unique(timeline.trials)
    lengths = (timeline.trial_stops - timeline.trial_starts)[trials]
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
    names = trial_names(findings)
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
