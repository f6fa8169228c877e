"""Pictures of a result, drawn with matplotlib.

Each function draws on the axes it is given, or on a new pyplot figure, and returns the axes.
"""

from .activations import plot_activations
from .aligned_spikes import plot_occurrences
from .association_map import plot_association
from .motifs import plot_motifs
from .null_histogram import plot_surrogates
from .overview import plot_overview
from .raster import plot_raster

__all__ = [
    "plot_activations",
    "plot_association",
    "plot_motifs",
    "plot_occurrences",
    "plot_overview",
    "plot_raster",
    "plot_surrogates",
]
