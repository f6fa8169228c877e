"""A motif's test statistic beside those of its surrogates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from ...results.phrases import counted, format_p
from ...results.records import Findings
from . import style
from .choices import check_motif, findings_of

if TYPE_CHECKING:
    from ...result import MotifResult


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

    Returns
    -------
    matplotlib.axes.Axes
    """
    findings = findings_of(result)
    index = check_motif(findings, motif)
    ax = style.prepare(ax, 4, 2.8)
    draw_surrogates(ax, findings, index)
    return ax


def draw_surrogates(ax: Axes, findings: Findings, index: int) -> None:
    """Draw the test of one motif."""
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
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.legend(loc="upper left", fontsize=style.FONT_SIZE - 1, frameon=False, borderaxespad=0.2)
    title = f"{style.name_of(findings, index)}\np = {format_p(tested.p_value)}, corrected"
    style.label(ax, "statistic on held-out data", "count", title)
