"""The public calls: from data to tested motifs, to events and to Neo objects; and loading.

Each imports what it needs when it is called, so that reading or loading costs no numba.
"""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import neo
import numpy as np
import quantities as pq

from .core import limits
from .core.messages import refuse_address, without_secrets
from .io.read.options import Purpose, make_options
from .io.read.registry import format_of, is_nix_result
from .io.write.nix_result import read_nix
from .result import MotifResult

if TYPE_CHECKING:
    from .core.aliases import Data, Intervals, Labels


def detect_motifs(
    data: Data,
    bin_size: pq.Quantity | None = None,
    motif_length: pq.Quantity | None = None,
    *,
    alpha: float = 0.05,
    max_motifs: int | None = None,
    min_members: int = 3,
    n_surrogates: int | None = None,
    surrogate_method: str = "local_shift",
    t_start: pq.Quantity | None = None,
    t_stop: pq.Quantity | None = None,
    intervals: Intervals | None = None,
    groups: Labels | None = None,
    conditions: Labels | None = None,
    deconvolve: bool | None = None,
    max_warp: float | None = None,
    solver: str = "likelihood",
    activation_penalty: float | None = None,
    motif_penalty: float | np.ndarray | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **read_options: Any,
) -> MotifResult:
    """Find groups of units that fire in a repeating pattern, and test each against surrogates.

    Parameters
    ----------
    data
        A sequence of :class:`neo.SpikeTrain`, a ``Segment``, a ``BinnedSpikeTrain``, trials
        (Elephant's ``Trials``, a ``Block`` or a list of lists), an ``AnalogSignal``,
        a DataFrame, an object of pynapple or SpikeInterface, an ``NWBFile``, or the path of a
        supported file or folder.
    bin_size, motif_length : quantities.Quantity, optional
        About the precision of the patterns, and the longest that is looked for. With neither,
        scales from 2 ms to 10 s are scanned, and longer ones if a pattern outlasts them. Each
        motif is reported at the scale that suits it. With one of the two, a motif spans 25 bins;
        data that is already binned keeps its own.
    alpha : float
        The chance of reporting any motif in a recording that has none.
    max_motifs : int, optional
        Report only the first so many, in the order of ``result.motifs``. By default, all that pass.
    min_members : int
        The fewest units that make a motif; 2 or more.
    n_surrogates : int, optional
        By default 3999, or more if `alpha` needs it. The least p-value is 4 / (n_surrogates + 1),
        times the number of scales.
    surrogate_method : str
        ``"local_shift"`` shifts each unit by less than a motif length. ``"unit_shuffle"`` is
        the paper's null, and ``"trial_shuffle"`` permutes each unit's trials. Any method of
        :func:`elephant.spike_train_surrogates.surrogates` can be named too.
    t_start, t_stop : quantities.Quantity, optional
        The part of the recording to analyse.
    intervals : quantities.Quantity or neo.Epoch or str, optional
        Starts and stops (n x 2), or the name of an NWB interval table. Each is a trial.
    groups : sequence or str, optional
        A label for each unit, such as its area, or the name of an annotation or column that holds
        them. Each group has a shared rate of its own.
    conditions : sequence or str, optional
        A label for each trial, or a column's name. ``"trial_shuffle"`` keeps within a condition,
        and :meth:`MotifResult.relate` tests the motifs against them.
    deconvolve : bool, optional
        Whether a signal is calcium fluorescence (raw, dF/F or z-scores) to turn into events first.
        By default its shape decides; counts, rates and deconvolved traces pass unchanged.
    max_warp : float, optional
        0.3 lets an occurrence run up to 1.3 times as fast or as slow as the motif, and 0 keeps
        every speed fixed. By default, a motif gets 0.3 if its occurrences differ in speed.
    solver : {"likelihood", "paper"}
        ``"paper"`` finds the motifs and activations by the paper's matching pursuit and LASSO.
    activation_penalty, motif_penalty : float, optional
        For that solver alone: the paper's alpha and beta, as in :func:`decompose`.
    seed : int, optional
        By default 0, so that the same data gives the same result each time.
    n_jobs : int, optional
        The most threads to use; by default one a core. The result does not depend on it.
    progress : bool
        Whether long work shows a bar, on a terminal or in a notebook.
    **read_options
        For a file, the options of :func:`read_spiketrains`, such as `sampling_rate`.

    Returns
    -------
    MotifResult
        Print it for a table. Finding no motif is a normal result.
    """
    from .detect.options import check_options
    from .detect.pipeline import detect
    from .detect.scales import SCALES
    from .detect.significance.surrogates import N_FOLDS
    from .io.read.variables.given import source_of
    from .preprocessing import name_of
    from .preprocessing.request import make_request

    options = check_options(
        N_FOLDS * (len(SCALES) if bin_size is None and motif_length is None else 1),
        alpha=alpha,
        n_surrogates=n_surrogates,
        surrogate_method=surrogate_method,
        seed=seed,
        max_motifs=max_motifs,
        min_members=min_members,
        max_warp=max_warp,
        solver=solver,
        activation_penalty=activation_penalty,
        motif_penalty=motif_penalty,
    )
    request = make_request(
        t_start=t_start,
        t_stop=t_stop,
        intervals=intervals,
        groups=groups,
        conditions=conditions,
        deconvolve=deconvolve,
        **read_options,
    )
    findings, recording = detect(data, bin_size, motif_length, options, request, n_jobs, progress)
    return MotifResult(replace(findings, name=name_of(data)), recording, source_of(data))


def deconvolve(data: Data, **read_options: Any) -> neo.AnalogSignal:
    """The events that :func:`detect_motifs` would search in a signal.

    Parameters
    ----------
    data
        An ``AnalogSignal``, or a file or object that holds one.
    **read_options
        The options of :func:`read_signal`; and `t_start`, `t_stop`, `intervals` and `deconvolve`,
        as in :func:`detect_motifs`. So by default, a signal that looks like counts, rates or
        deconvolved traces passes unchanged, with a warning.

    Returns
    -------
    neo.AnalogSignal
        Time x unit, on the data's clock: the size of each event, 0 between them, and NaN in frames
        that are missing or left out. The array annotations are ``unit_id``, ``decay`` if it was
        deconvolved, and ``x`` and ``y`` where known. The annotation ``reading`` says what was done.
    """
    from .core.workers import Workers
    from .preprocessing.load import events_of
    from .preprocessing.request import make_request

    with Workers(n_jobs=None) as workers:
        return events_of(data, make_request(**read_options), workers)


def load(path: str | os.PathLike[str], name: str | None = None) -> MotifResult:
    """Read a result written by :meth:`MotifResult.save` or :meth:`MotifResult.to_nwb`.

    Parameters
    ----------
    path : str or path-like
        A NIX file, or an NWB file or Zarr store.
    name : str, optional
        Which result, if an NWB file holds several: the `name` given to ``to_nwb``.

    Returns
    -------
    MotifResult
        As it was saved. The recording is not part of it.

    Raises
    ------
    ValueError
        If the file holds no result, or one in a newer format than this release knows.
    """
    refuse_address(path)
    if not Path(path).exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    try:
        is_nix = is_nix_result(path)
    except OSError as error:
        raise OSError(f"{path} is damaged or in use ({error}). Check that it is whole.") from error
    if is_nix:
        if name is not None:
            raise ValueError(f"{path} is a NIX file with one result. Leave name={name!r} out.")
        return MotifResult(read_nix(path))
    if format_of(Path(path)) == "nwb":
        from .io.write.nwb_result import read_nwb

        return MotifResult(read_nwb(path, name))
    raise ValueError(
        f"{path} is not a saved result. Expected a file written by result.save or result.to_nwb, "
        "such as the command's result.nix. To analyse a recording, pass it to detect_motifs."
    )


def read_spiketrains(
    path: Data, **read_options: Any
) -> list[neo.SpikeTrain] | list[list[neo.SpikeTrain]]:
    """Read the units of a recording from a file or folder.

    Parameters
    ----------
    path : str, path or object
        An NWB file, Zarr store or URL; a folder of Phy, Kilosort, Neuroscope, SpikeInterface, ALF
        or NEST; a table as text, Parquet or a spreadsheet; a ``.npy``, ``.npz``, ``.mat``, SONATA
        or other HDF5 file; or a format that Neo reads. Also an ``NWBFile``, a DataFrame, a pynapple
        ``TsGroup``, a SpikeInterface sorting or analyzer, or a list or dict of arrays of times.
    sampling_rate : pq.Quantity, optional
        For a matrix, or for times counted in samples, where the file does not state it.
    table : str, optional
        Which Units table, RoiResponseSeries, variable, sheet or Neo segment to read.
    select : dict, optional
        Keep the units whose column has this value or one of these values, as in
        ``{"quality": "good", "location": ["CA1", "CA3"]}``. Every format has ``unit_id``. Units
        that the file marks as noise or rejected are left out, unless this names them or that mark.
    time_unit : {"h", "min", "s", "ms", "us", "ns", "samples"}, optional
        The unit of the times in a table, an array or an NWB file. By default the one that the
        header states, else seconds.
    columns : tuple of str or int, optional
        The unit column, the time column and perhaps the trial column, by name or by position
        from 0. ``"tetrode+cell"`` makes one unit or trial of two columns.
    unit_axis : {0, 1}, optional
        The axis of a matrix that runs over units. By default the shorter one.

    Returns
    -------
    list of neo.SpikeTrain
        One a unit, each with the annotation ``unit_id``. Where the file says when a unit was
        observed, ``observed_starts`` and ``observed_stops`` say so too, and `detect_motifs`
        keeps to that time. Trials that each have their own clock come as a list of such lists.

    Raises
    ------
    ValueError, TypeError or OSError
        If the file is missing, damaged, ambiguous or too large. The message names the cause.
    """
    data = _read(path, read_options, "spikes")
    return _trains_of_counts(data) if isinstance(data, neo.AnalogSignal) else data


def read_signal(path: Data, **read_options: Any) -> neo.AnalogSignal:
    """Read calcium traces, rates or binned counts from a file.

    Parameters
    ----------
    path : str, path or object
        An NWB file with a RoiResponseSeries, the output of suite2p, CaImAn, Inscopix or Minian, a
        table of traces, a matrix in a text, ``.npy``, ``.npz``, ``.mat`` or HDF5 file, a signal in
        a format that Neo reads, or a pynapple ``TsdFrame``.
    **read_options
        As for `read_spiketrains`.

    Returns
    -------
    neo.AnalogSignal
        Time x unit, with the array annotation ``unit_id``. Missing frames are NaN. Nothing is
        deconvolved here: `detect_motifs` does that.

    Raises
    ------
    ValueError, TypeError or OSError
        If the file is missing, damaged, ambiguous or too large, or holds spike times instead.
    """
    data = _read(path, read_options, "signal")
    if not isinstance(data, neo.AnalogSignal):
        raise ValueError(
            f"{without_secrets(path):.200} holds spike times, not a signal. Use read_spiketrains."
        )
    return data


def _read(source: Any, read_options: dict[str, Any], want: Literal["spikes", "signal"]) -> Any:
    from .io.read.source import read_data

    options = replace(make_options(read_options), purpose=Purpose(want, one_clock=True))
    data = read_data(source, options).data
    if data is None:
        raise TypeError(
            "Expected a path, a URL, an NWBFile, a DataFrame, arrays of times, or an object of "
            f"pynapple or SpikeInterface, but got a {type(source).__name__}."
        )
    return data


def _trains_of_counts(signal: neo.AnalogSignal) -> list[neo.SpikeTrain]:
    """Spikes in the middle of the bins in which a matrix counts them."""
    from .preprocessing.sampled import as_spiketrains, samples_of_signal

    samples = samples_of_signal(signal)
    if samples.is_signal:
        raise ValueError(
            "The file holds a signal with real values, not spike times or counts. Use "
            "read_signal, or give the path to detect_motifs."
        )
    limits.check_spikes(samples.values.sum())
    return as_spiketrains(samples, each_count=True)
