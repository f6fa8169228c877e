"""Pictures of a result, drawn with matplotlib.

Each function draws on the axes it is given, or on a new pyplot figure, and returns the axes.
"""

from .activations import plot_activations
from .association import plot_association
from .motifs import plot_motifs
from .occurrences import plot_occurrences
from .overview import plot_overview
from .raster import plot_raster
from .surrogates import plot_surrogates

__all__ = [
    "plot_activations",
    "plot_association",
    "plot_motifs",
    "plot_occurrences",
    "plot_overview",
    "plot_raster",
    "plot_surrogates",
]
