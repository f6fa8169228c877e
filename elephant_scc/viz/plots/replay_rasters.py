"""The best replay events, as rasters in the motif's order with the fitted line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ...core.limits import as_count
from ...results.phrases import format_p
from ...results.replay import ReplayFindings
from . import style
from .style import check_motifs

MOST_PANELS = 120
_COLUMNS = 4
_PANEL = (2.5, 2.1)  # Inches.


def choose_events(replay: ReplayFindings, motif: Any, n_events: int) -> np.ndarray:
    """Rows of (event, motif) that passed: the least p-value first, then the highest score."""
    if as_count(n_events, "n_events") > MOST_PANELS:
        raise ValueError(f"n_events must be at most {MOST_PANELS}; got {n_events}.")
    passed = np.argwhere(replay.passed)
    passed = passed[np.isin(passed[:, 1], check_motifs(replay.findings, motif))]
    where = tuple(passed.T)
    return passed[np.lexsort((-replay.fits.score[where], replay.fits.p_value[where]))[:n_events]]


def size_for(n_panels: int) -> tuple[float, float]:
    """The figure's width and height in inches."""
    n_rows, n_columns = _shape(n_panels)
    return _PANEL[0] * n_columns, _PANEL[1] * n_rows


def _shape(n_panels: int) -> tuple[int, int]:
    return max(-(-n_panels // _COLUMNS), 1), min(max(n_panels, 1), _COLUMNS)


def plot_replay(replay: ReplayFindings, motif: Any, n_events: int, figure: Any) -> list[Axes]:
    """See `Replay.plot`."""
    chosen = choose_events(replay, motif, n_events)
    if figure is None:
        figure = style.new_figure(*size_for(len(chosen)))
    if not isinstance(figure, FigureBase):
        raise TypeError(f"figure must be a matplotlib Figure; got a {type(figure).__name__}.")
    grid = figure.add_gridspec(*_shape(len(chosen)))
    n_panels = max(len(chosen), 1)
    axes = [style.tidy_axes(figure.add_subplot(grid[place])) for place in range(n_panels)]
    if not len(chosen):
        axes[0].set_axis_off()
        style.show_message(axes[0], "No event passed.")
    for ax, (event, index) in zip(axes, chosen, strict=False):
        _draw_event(ax, replay, event, index)
    return axes


def _draw_event(ax: Axes, replay: ReplayFindings, event: int, index: int) -> None:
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
