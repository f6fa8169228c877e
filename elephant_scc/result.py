"""The results that the public calls give, and every way to look at them or keep them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import neo
import quantities as pq

from .results import neo_objects, relations, replay, tables
from .results.records import select_motifs
from .results.relations import RelationFindings
from .results.replay import ReplayFindings

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    from .core.aliases import Data, Intervals, PathName
    from .core.recording import Recording
    from .core.variables import Source
    from .results.records import Findings


def _data_keywords(
    t_start: Any, t_stop: Any, intervals: Any, deconvolve: Any, read_options: dict[str, Any]
) -> dict[str, Any]:
    part = {"t_start": t_start, "t_stop": t_stop, "intervals": intervals}
    return {**part, "deconvolve": deconvolve, **read_options}


class MotifResult:
    """The motifs of a recording, their activations and the evidence for them.

    Made by :func:`~elephant_scc.detect_motifs`, :meth:`apply` and :func:`~elephant_scc.load`.
    Printing it gives a table. Motifs and activations carry the same annotations, such as ``kind``,
    ``caution``, ``member_ids`` and ``p_value``; :doc:`/output` lists them all.
    """

    def __init__(
        self, findings: Findings, recording: Recording | None = None, source: Source | None = None
    ) -> None:
        # These four are for the package's other parts, and no part of the documented interface.
        self.findings = findings
        self.recording = recording
        self.source = source
        self.last_relations: RelationFindings | None = None

    def __getitem__(self, selection: int | slice | Sequence[int] | np.ndarray) -> MotifResult:
        """A result with only some motifs: a position, a list of them, a slice or a mask.

        They are numbered anew from 0, and a follow-up corrects for only those.
        """
        return MotifResult(select_motifs(self.findings, selection), self.recording, self.source)

    # A result is no sequence: without this, Python would loop over it by position.
    __iter__ = None

    @property
    def ensembles(self) -> MotifResult:
        """A result with only the sequences and synchronous groups that have no caution."""
        return self[[k for k, motif in enumerate(self.findings.motifs) if motif.is_ensemble]]

    @cached_property
    def motifs(self) -> list[neo.AnalogSignal]:
        """The significant motifs: ensembles first, then by ``kind``, then the strongest first.

        Each is lag x unit, over all input units in input order. A value is the extra spikes
        expected in that bin from one activation of amplitude 1. After :meth:`apply` the list
        holds every motif that was applied, significant or not.
        """
        return [
            neo_objects.motif_signal(motif, self.findings, f"motif {index}")
            for index, motif in enumerate(self.findings.motifs)
        ]

    @cached_property
    def activations(self) -> list[neo.SpikeTrain]:
        """For each motif, the times at which its lag 0 falls, on the recording's clock.

        The array annotations are ``amplitude``, ``warp`` (above 1 is slower) and, where the data
        has trials, ``trial``.
        """
        return [
            neo_objects.activation_train(motif, self.findings, f"motif {index}")
            for index, motif in enumerate(self.findings.motifs)
        ]

    @cached_property
    def rejected(self) -> list[neo.AnalogSignal]:
        """The candidates that did not pass, as motifs with the annotation ``reason``."""
        return [
            neo_objects.motif_signal(motif, self.findings, f"candidate {index}")
            for index, motif in enumerate(self.findings.rejected)
        ]

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of the keywords of the run as used, the seed included, and ``version``.

        A time scale that was scanned is None. ``reading`` says what was read from a file. For a
        signal, ``signal_kind`` says what it looked like, and ``decays`` holds each cell's decay if
        it was deconvolved.
        """
        return copy.deepcopy(self.findings.parameters)

    @property
    def warnings(self) -> list[str]:
        """The warnings that the run gave."""
        return list(self.findings.warnings)

    def __repr__(self) -> str:
        return tables.summarise(self.findings).text()

    def _repr_html_(self) -> str:
        return tables.summarise(self.findings).html()

    def apply(
        self,
        data: Data,
        *,
        alpha: float | None = None,
        n_surrogates: int | None = None,
        surrogate_method: str | None = None,
        seed: int | None = None,
        t_start: pq.Quantity | None = None,
        t_stop: pq.Quantity | None = None,
        intervals: Intervals | None = None,
        deconvolve: bool | None = None,
        n_jobs: int | None = None,
        progress: bool = True,
        **read_options: Any,
    ) -> MotifResult:
        """Look for these motifs in other data from the same units.

        Parameters
        ----------
        data
            Anything that :func:`~elephant_scc.detect_motifs` takes. Units are matched by id, and
            members that it lacks are left out. The p-values are valid only for data that played
            no part in finding the motifs.
        alpha, n_surrogates, surrogate_method, seed : optional
            As in :func:`~elephant_scc.detect_motifs`. By default, those of the original run.
        t_start, t_stop, intervals : optional
            The part of `data` to search. By default, all of it.
        deconvolve : bool, optional
            By default a signal is treated as this result's own data was, unless one of them is
            fluorescence and the other is not.
        n_jobs, progress, **read_options
            As in :func:`~elephant_scc.detect_motifs`. `groups` and `conditions` go here too: they
            describe `data`, so they are not taken from the original run.

        Returns
        -------
        MotifResult
            Every motif, in the same order, with its activations, ``kind``, ``p_value`` and
            ``significant`` in `data`. A sequence is significant only in its own order, and no
            motif for a small part of it.
        """
        from .followup.apply import apply_motifs
        from .io.read.variables.given import source_of

        keywords = _data_keywords(t_start, t_stop, intervals, deconvolve, read_options)
        keywords.update(
            alpha=alpha, n_surrogates=n_surrogates, surrogate_method=surrogate_method, seed=seed
        )
        found = apply_motifs(self.findings, data, keywords, n_jobs, progress)
        return MotifResult(*found, source_of(data))

    def relate(
        self,
        to: Any = None,
        *,
        data: Data | None = None,
        alpha: float = 0.05,
        max_latency: pq.Quantity | None = None,
        seed: int | None = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> Relations:
        """Test each motif against events, conditions and behaviour.

        Parameters
        ----------
        to : optional
            One thing, or a dict of them by name: times (a Quantity or :class:`neo.Event`);
            labelled intervals (:class:`neo.Epoch`); a signal of Neo or pynapple, which in rad or
            deg is an angle and with two columns a position; a DataFrame of trials, with times in
            seconds; an NWB, .csv, .tsv or .xlsx file. By default, what the data's source holds,
            and the run's `conditions`.
        data : optional
            The data that was analysed, without which a loaded result cannot allow for how well a
            motif is detected in each state. It is read as the run read it.
        alpha : float
            The chance of any false tie in the whole table.
        max_latency : quantities.Quantity, optional
            How far before and after an event to look. By default half the usual gap between the
            events, but from 2 to 10 s.
        seed : int, optional
            By default, that of the original run.
        n_jobs, progress
            As in :func:`~elephant_scc.detect_motifs`.

        Returns
        -------
        Relations
            Print it for a table. From here on, :meth:`report` shows these relations.
        """
        from .followup.relate.pipeline import find_relations

        self.last_relations = find_relations(
            self, to, data, alpha, max_latency, seed, n_jobs, progress
        )
        return Relations(self.last_relations)

    def replay(
        self,
        data: Data,
        events: Intervals | None = None,
        *,
        speeds: tuple[float, float] = (1, 50),
        alpha: float = 0.05,
        min_members: int = 5,
        n_surrogates: int | None = None,
        seed: int | None = None,
        t_start: pq.Quantity | None = None,
        t_stop: pq.Quantity | None = None,
        intervals: Intervals | None = None,
        deconvolve: bool | None = None,
        n_jobs: int | None = None,
        progress: bool = True,
        **read_options: Any,
    ) -> Replay:
        """Look for the sequences in brief events, at other speeds and in reverse.

        Parameters
        ----------
        data
            Spike times, finely binned counts or fluorescence, in any form that
            :func:`~elephant_scc.detect_motifs` takes. Units are matched by id, and some members
            may be missing.
        events : quantities.Quantity or neo.Epoch or str, optional
            Starts and stops (n x 2), or the name of an NWB interval table. They may not overlap.
            By default, the population bursts of `data`.
        speeds : (float, float)
            The slowest and the fastest to try, in times the motif's own.
        alpha : float
            The level at which an event passes, and at which a motif has more replay than chance.
        min_members : int
            An event is tested for a motif if this many of its members fire.
        n_surrogates : int, optional
            The most shuffles for each event; by default 999, or more if `alpha` needs it.
        seed : int, optional
        t_start, t_stop : quantities.Quantity, optional
            The part of `data` to use.
        intervals : quantities.Quantity or neo.Epoch or str, optional
            Where to look for bursts, such as the epochs of sleep. Not with `events`.
        deconvolve : bool, optional
            As in :meth:`apply`. Each event of the fluorescence counts as one spike.
        n_jobs, progress, **read_options
            As in :func:`~elephant_scc.detect_motifs`.

        Returns
        -------
        Replay
            Print it for a table.
        """
        from .followup.replay.pipeline import check_replay_options, find_replay

        options = check_replay_options(speeds, alpha, min_members, n_surrogates, seed)
        keywords = _data_keywords(t_start, t_stop, intervals, deconvolve, read_options)
        found = find_replay(self.findings, data, events, options, n_jobs, progress, keywords)
        return Replay(found, self)

    def strength(
        self,
        data: Data | None = None,
        *,
        t_start: pq.Quantity | None = None,
        t_stop: pq.Quantity | None = None,
        intervals: Intervals | None = None,
        deconvolve: bool | None = None,
        **read_options: Any,
    ) -> neo.AnalogSignal:
        """How strongly each motif is expressed at each moment, at its own speed.

        Parameters
        ----------
        data : optional
            Anything that :func:`~elephant_scc.detect_motifs` takes; units are matched by id. By
            default, the recording of this result.
        t_start, t_stop, intervals, **read_options : optional
            The part of `data` to use, and how to read it.
        deconvolve : bool, optional
            As in :meth:`apply`.

        Returns
        -------
        neo.AnalogSignal
            Time x motif. It peaks where lag 0 of an occurrence falls, as :attr:`activations` do.
            Its mean is 0, and its standard deviation about 1 if the members share no more than
            all units do.
            Unobserved time holds 0. Trials that share a clock lie end to end, as the annotations
            ``trials``, ``trial_ids``, ``trial_offsets`` (in the signal) and ``trial_starts`` (own
            clock) say.
        """
        from .followup.traces import trace_motifs

        keywords = _data_keywords(t_start, t_stop, intervals, deconvolve, read_options)
        return trace_motifs("strength", self.findings, self.recording, data, keywords)

    def progress(
        self,
        data: Data | None = None,
        *,
        t_start: pq.Quantity | None = None,
        t_stop: pq.Quantity | None = None,
        intervals: Intervals | None = None,
        deconvolve: bool | None = None,
        **read_options: Any,
    ) -> neo.AnalogSignal:
        """How far each motif has got at each moment. An occurrence may slow down, hurry or halt.

        Parameters
        ----------
        data, t_start, t_stop, intervals, deconvolve, **read_options : optional
            As in :meth:`strength`.

        Returns
        -------
        neo.AnalogSignal
            Time x motif: the lag that the present occurrence has reached, in seconds of the
            motif's own time, as in ``member_lags``. It is NaN outside occurrences and in
            unobserved time. Trials lie as in :meth:`strength`.
        """
        from .followup.traces import trace_motifs

        keywords = _data_keywords(t_start, t_stop, intervals, deconvolve, read_options)
        return trace_motifs("progress", self.findings, self.recording, data, keywords)

    def reactivation(
        self,
        pre: Data | Intervals,
        post: Data | Intervals,
        *,
        data: Data | None = None,
        bin_size: pq.Quantity = 50 * pq.ms,
        alpha: float = 0.05,
        n_surrogates: int | None = None,
        seed: int | None = None,
        deconvolve: bool | None = None,
        **read_options: Any,
    ) -> pd.DataFrame:
        """Test whether each motif's members fire together more after a task than before it.

        Parameters
        ----------
        pre, post
            The rests before and after, each as :func:`~elephant_scc.detect_motifs` takes data.
            Units are matched by id. With `data`, they are instead its intervals: a start and a
            stop, several of them (n x 2), an Epoch or the name of an NWB table.
        data : optional
            One recording that holds both rests.
        bin_size : quantities.Quantity
            Members fire together if they do so in one such bin. Longer frames stay as they are.
        alpha : float
            The chance of any false claim in the table.
        n_surrogates : int, optional
            Sets of other units; by default 1,999, or more if `alpha` needs it.
        seed : int, optional
            By default, that of the original run.
        deconvolve, **read_options : optional
            As in :meth:`apply`.

        Returns
        -------
        pandas.DataFrame
            A row for each motif: ``motif``; ``pre`` and ``post``, the members' mean correlation
            beyond that of units of like rates; ``p_value``, for a rise and corrected for the
            motifs; and ``significant``.
        """
        from .followup.reactivation import find_reactivation

        keywords = {"deconvolve": deconvolve, **read_options}
        return find_reactivation(
            self.findings, (pre, post), data, keywords, bin_size, alpha, n_surrogates, seed
        )

    def coupling(
        self,
        *,
        data: Data | None = None,
        groups: Any = None,
        conditions: Any = None,
        alpha: float = 0.05,
        n_surrogates: int | None = None,
        seed: int | None = None,
        **read_options: Any,
    ) -> pd.DataFrame:
        """Test whether each motif spans groups of units, such as areas, and say which leads.

        Parameters
        ----------
        data : optional
            The data that was analysed, which a loaded result needs. It is read as the run read it.
        groups, conditions, **read_options : optional
            As in :func:`~elephant_scc.detect_motifs`, and by default those of the run. Giving
            them here needs `data`.
        alpha : float
            The chance of any false claim in the table.
        n_surrogates : int, optional
            By default 1,999, or more if `alpha` needs it.
        seed : int, optional
            By default, that of the original run.

        Returns
        -------
        pandas.DataFrame
            A row for each motif and pair of groups among its members: ``motif``, ``group``,
            ``other_group``, ``lag_s`` (above 0 if ``group`` leads), ``p_value`` (corrected for all
            rows) and ``significant``.
        """
        from .followup.coupling import find_coupling

        keywords = {"groups": groups, "conditions": conditions, **read_options}
        return find_coupling(
            self.findings, self.recording, data, keywords, alpha, n_surrogates, seed
        )

    def match(self, other: MotifResult, *, alpha: float = 0.05) -> pd.DataFrame:
        """Pair these motifs with those of another day, seed or condition, by unit id.

        Parameters
        ----------
        other : MotifResult
            Only the units that both results have are compared.
        alpha : float
            The chance of any match between unrelated results.

        Returns
        -------
        pandas.DataFrame
            The best pairs among those that share a member, each motif in one at most: ``motif``,
            ``other_motif``, ``n_shared``, ``overlap`` (Jaccard), ``order_agreement`` (Spearman),
            ``overlap_p_value``, ``order_p_value``, ``p_value`` and ``significant``. A pair is a
            match only if it is significant. ``p_value`` is corrected for all possible pairs. It
            needs most members to be shared and, for a sequence, the same order.
        """
        from .followup.match import pair_motifs

        if not isinstance(other, MotifResult):
            raise TypeError(
                f"match takes another MotifResult; got a {type(other).__name__}. Pass what "
                "detect_motifs or load gave."
            )
        return pair_motifs(self.findings, other.findings, alpha)

    def to_block(self) -> neo.Block:
        """A new :class:`neo.Block` with a :class:`neo.Group` for each motif and its activations."""
        return neo_objects.motif_block(self.findings)

    def to_dataframe(self, table: str = "motifs") -> pd.DataFrame:
        """One of the result's tables, with times in seconds.

        Parameters
        ----------
        table : {"motifs", "members", "activations", "trials", "spikes", "rejected"}
            What a row stands for. "trials" has a row for each trial and motif, and "spikes" lists
            the spikes that each activation explains.

        Returns
        -------
        pandas.DataFrame
            The column ``motif`` is the position in :attr:`motifs`.
        """
        from .results.frames import make_frame

        return make_frame(self.findings, table)

    def to_patterns(self) -> list[dict[str, Any]]:
        """The motifs in the form that Elephant's SPADE and CAD give, which viziphant plots.

        Returns
        -------
        list of dict
            For each motif: ``neurons`` (positions in the input), ``times`` (when the first of them
            is due to fire), ``lags`` (of the others, after it), ``signature`` (the numbers of
            members and of activations), ``pvalue``, ``kind``, ``caution`` and
            ``population_event``.
        """
        return [neo_objects.spade_pattern(motif) for motif in self.findings.motifs]

    def save(self, path: PathName) -> None:
        """Write the result, without the recording, to a file that :func:`~elephant_scc.load` reads.

        Parameters
        ----------
        path : str or path-like
            The NIX file to write. An earlier result there is replaced; other data is refused.
        """
        from .io.write.nix_result import write_nix

        write_nix(self.findings, path)

    def to_nwb(
        self,
        source: PathName,
        destination: PathName,
        *,
        name: str = "motifs",
        table: str | None = None,
    ) -> None:
        """Write a copy of an NWB file with the result added, in core NWB types.

        Parameters
        ----------
        source : str or path-like
            The NWB file that was analysed. It is only read.
        destination : str or path-like
            The copy to write, which :func:`~elephant_scc.load` reads. End it in ``.zarr`` to keep
            a Zarr store as one.
        name : str
            The name of the table of motifs, and the start of the other tables' names. Choose
            another to add a second result to a file.
        table : str, optional
            The Units table or RoiResponseSeries that was analysed, if the source has several and
            :attr:`parameters` does not name it.
        """
        from .io.write.nwb_result import write_nwb

        write_nwb(self.findings, source, destination, name, table)

    def plot(self, **keywords: Any) -> dict[str, Axes]:
        """Draw the overview. Takes the keywords of :func:`~elephant_scc.plotting.plot_overview`."""
        from .viz.plots.overview import plot_overview

        return plot_overview(self, **keywords)

    def report(self, path: PathName, *, figures: str | None = None) -> None:
        """Write one HTML page that needs no network.

        Parameters
        ----------
        path : str or path-like
            The page to write.
        figures : {"svg", "pdf"}, optional
            Also save each figure in this format, in ``report_figures`` beside ``report.html``.
        """
        from .viz.report import write_report

        write_report(self, path, figures)

    def explore(self, path: PathName | None = None, *, data: Data | None = None) -> Any:
        """Make an interactive page of the spikes and the motifs, which needs no network.

        It needs Bokeh: ``pip install "elephant-scc[explore]"``.

        Parameters
        ----------
        path : str or path-like, optional
            The HTML file to write.
        data : optional
            The data that was analysed. A loaded result needs it to show the unexplained spikes.

        Returns
        -------
        object or None
            Without `path`, the page, which a notebook shows as the value of a cell.
        """
        from .viz.explorer import explore

        return explore(self, path, data)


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
        return relations.summarise(self.found).text()

    def _repr_html_(self) -> str:
        return relations.summarise(self.found).html()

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
        return relations.relation_frame(self.found)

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
        from .viz.plots.followups import choose_rows, plot_relations

        return plot_relations(self.found, choose_rows(self.found, motifs, variables), figure)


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
        return replay.summarise(self.found).text()

    def _repr_html_(self) -> str:
        return replay.summarise(self.found).html()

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
            return replay.event_frame(self.found)
        if table == "motifs":
            return replay.motif_frame(self.found)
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
        from .viz.plots.followups import plot_replay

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
        from .io.write.nix_result import write_nix

        write_nix(self.found.findings, path, self.found)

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
