"""The result of a search for replay, and every way to look at it or keep it."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .result import MotifResult
from .results import replay_tables
from .results.replay_records import ReplayFindings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    from .core.aliases import PathName


class Replay:
    """How well each event follows each motif, and whether there is more replay than chance.

    Made by :meth:`MotifResult.replay` and :meth:`load`. Printing it gives a table.
    """

    def __init__(self, found: ReplayFindings, result: MotifResult) -> None:
        self.found = found
        self._result = result

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of the keywords of the search as used, the seed included, and ``version``."""
        return copy.deepcopy(self.found.parameters)

    @property
    def warnings(self) -> list[str]:
        """The warnings that the search gave."""
        return list(self.found.warnings)

    def __repr__(self) -> str:
        return replay_tables.summary_text(self.found)

    def _repr_html_(self) -> str:
        return replay_tables.summary_html(self.found)

    def to_dataframe(self, table: str = "events") -> pd.DataFrame:
        """One of the two tables, with times in seconds.

        Parameters
        ----------
        table : {"events", "motifs"}
            "events" has a row for each event and motif: ``event`` and ``motif`` (positions from
            0), ``start_s``, ``stop_s``, ``direction`` (+1 or -1), ``speed`` (times the motif's
            own), ``score``, ``p_value`` (for that event and motif alone), ``significant`` and
            ``n_fired`` (members). If too few fired, the direction is 0 and the fit is NaN.
            "motifs" has the figures that printing shows.

        Returns
        -------
        pandas.DataFrame
        """
        if table == "events":
            return replay_tables.event_frame(self.found)
        if table == "motifs":
            return replay_tables.motif_frame(self.found)
        raise ValueError(f"table must be 'events' or 'motifs'; got {table!r}.")

    def compare(self, other: Replay) -> pd.DataFrame:
        """Test whether a different share of events replays each motif in another epoch.

        Events are compared only with events in which as many members fire, so unequal firing
        rates alone make no difference.

        Parameters
        ----------
        other : Replay
            Of the same motifs, with the same settings, in other events.

        Returns
        -------
        pandas.DataFrame
            A row for each motif: ``n_tested``, ``other_n_tested``, ``share``, ``other_share``,
            ``n_compared`` (the events that have a counterpart), ``difference`` (among those, the
            share in `other` less the share here), ``p_value`` (two-sided, corrected for the
            motifs) and ``significant``.
        """
        from .followup.replay.excess import compare_epochs

        if not isinstance(other, Replay):
            raise TypeError(
                f"compare takes another Replay; got a {type(other).__name__}. Pass "
                "result.replay(other_data)."
            )
        return compare_epochs(self.found, other.found)

    def plot(
        self,
        motif: int | Iterable[int] | None = None,
        *,
        n_events: int = 8,
        figure: FigureBase | None = None,
    ) -> list[Axes]:
        """Draw the best events that passed, with members at their lags and the fitted line.

        Parameters
        ----------
        motif : int or several, optional
            Positions in ``result.motifs``. By default, all.
        n_events : int
            The most panels to draw.
        figure : matplotlib.figure.Figure, optional
            An empty figure or subfigure. By default, a new pyplot figure.

        Returns
        -------
        list of matplotlib.axes.Axes
        """
        from .viz.plots.replay_rasters import plot_replay

        return plot_replay(self.found, motif, n_events, figure)

    def report(self, path: PathName, *, figures: str | None = None) -> None:
        """Write the motifs' HTML report, with a section on their replay.

        Parameters
        ----------
        path : str or path-like
            The page to write.
        figures : {"svg", "pdf"}, optional
            As in :meth:`MotifResult.report`.
        """
        from .viz.report import write_report

        write_report(self._result, path, figures, self.found)

    def save(self, path: PathName) -> None:
        """Write the replay and its motifs to a file that :meth:`load` reads.

        :func:`~elephant_scc.load` reads the motifs from the same file.

        Parameters
        ----------
        path : str or path-like
            The NIX file to write. An earlier result there is replaced; other data is refused.
        """
        from .io.write.nix_result import write_replay

        write_replay(self.found, path)

    @classmethod
    def load(cls, path: PathName) -> Replay:
        """Read a file written by :meth:`save`.

        Parameters
        ----------
        path : str or path-like

        Returns
        -------
        Replay
        """
        from .io.write.nix_result import read_replay

        found = read_replay(path)
        return cls(found, MotifResult(found.findings))

    def to_nwb(self, source: PathName, destination: PathName, *, name: str = "replay") -> None:
        """Write a copy of an NWB file with the tested events added as ``TimeIntervals``.

        Parameters
        ----------
        source : str or path-like
            The NWB file in which replay was looked for. It is only read.
        destination : str or path-like
            The copy to write. End it in ``.zarr`` to keep a Zarr store as one.
        name : str
            The name of the table, which has a row for each event and motif that was tested.
        """
        from .io.write.nwb_result import write_replay_nwb

        write_replay_nwb(self.found, source, destination, name)
