"""A motif's test statistic beside those of its surrogates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..result import MotifResult
from ..tables import counted
from . import style
from .arguments import check_motif, findings_of


def plot_surrogates(result: MotifResult, motif: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw a motif's statistic on held-out data against the histogram of its surrogates.

    The p-value is corrected for all candidates, so it is larger than the histogram's tail.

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
    tested, colour = findings.motifs[index], style.colour_of(findings, index)
    ax = style.prepare(ax, 4, 2.8)
    values = np.append(tested.surrogate_statistics, tested.statistic)
    low, high = min(values.min(), 0), values.max() if values.any() else 1
    counts, edges = np.histogram(tested.surrogate_statistics, 60, (low, high))
    name = counted(len(tested.surrogate_statistics), "surrogate")
    ax.stairs(counts, edges, fill=True, color=style.GREY, label=name)
    ax.plot([tested.statistic] * 2, [0, 1.05 * counts.max()], color=colour, label="observed")
    ax.set(xlim=np.array([low, high]) + np.array([-0.03, 0.06]) * (high - low))
    ax.set(ylim=(0, 1.45 * max(counts.max(), 1)))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.legend(loc="upper left", fontsize=style.FONT_SIZE - 1, frameon=False, borderaxespad=0.2)
    title = f"{style.name_of(findings, index)}\np = {tested.p_value:.3g}, corrected"
    style.label(ax, "statistic on held-out data", "count", title)
    return ax
