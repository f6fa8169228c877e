"""What the motifs of a result go with, and every way to look at it."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .results import relation_tables
from .results.relation_records import RelationFindings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase


class Relations:
    """Each motif, tested against each event, condition and signal.

    Made by :meth:`MotifResult.relate`. Printing it gives a table, and says what was skipped.
    """

    def __init__(self, found: RelationFindings) -> None:
        self.found = found

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of the keywords as used, the seed included, and ``version``."""
        return copy.deepcopy(self.found.parameters)

    @property
    def skipped(self) -> dict[str, str]:
        """The name of each variable that was not tested, and the reason."""
        return {one.name: one.reason for one in self.found.skipped}

    def __repr__(self) -> str:
        return relation_tables.summary_text(self.found)

    def _repr_html_(self) -> str:
        return relation_tables.summary_html(self.found)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each motif and variable.

        Returns
        -------
        pandas.DataFrame
            ``motif``; ``variable``; ``type`` ("event", "condition" or "signal"); ``preferred``
            (the latency of the activations in seconds, the label, or the value, which for a
            position is a pair); ``effect`` (the rate there over the usual rate: below 1 is
            suppression); ``p_value`` (corrected for all rows); ``significant``; ``direct``
            (whether the tie remains beside the motif's stronger ties); and, for a tie to an
            event, ``beyond_p_value`` (against each member answering that event on its own).
        """
        return relation_tables.relation_frame(self.found)

    def plot(
        self,
        motifs: int | Iterable[int] | None = None,
        variables: str | Iterable[str] | None = None,
        *,
        figure: FigureBase | None = None,
    ) -> dict[str, Axes]:
        """Draw a raster and histogram around an event, rates by condition, or a tuning curve.

        Parameters
        ----------
        motifs, variables : optional
            Positions in ``result.motifs``, and names as in the table. By default, up to twelve
            significant ties, each motif's best first; if there are none, the best rows.
        figure : matplotlib.figure.Figure or SubFigure, optional
            Where to draw. By default, a new pyplot figure.

        Returns
        -------
        dict of matplotlib.axes.Axes
            By "motif 0, name". An event's raster is under "motif 0, name, raster".
        """
        from .viz.plots.relation_panels import choose_rows, plot_relations

        return plot_relations(self.found, choose_rows(self.found, motifs, variables), figure)
