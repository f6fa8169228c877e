"""Pictures of a result, drawn with matplotlib.

Each function draws on the axes it is given, or on a new pyplot figure, and returns the
:class:`~matplotlib.axes.Axes`.
"""

from .viz.plots.followups import plot_coupling, plot_progress, plot_reactivation
from .viz.plots.motifs import plot_members, plot_motifs, plot_occurrences, plot_surrogates
from .viz.plots.overview import plot_activations, plot_association, plot_overview
from .viz.plots.raster import plot_raster

__all__ = [
    "plot_activations",
    "plot_association",
    "plot_coupling",
    "plot_members",
    "plot_motifs",
    "plot_occurrences",
    "plot_overview",
    "plot_progress",
    "plot_raster",
    "plot_reactivation",
    "plot_surrogates",
]
