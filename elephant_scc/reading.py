"""The public readers: any supported file or folder as Neo objects."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import neo
import numpy as np
import quantities as pq

from .core import limits
from .core.addresses import without_secrets
from .io.read.options import Purpose, make_options
from .io.read.source import read_data
from .io.read.to_neo import make_trains
from .preprocessing.sampled import samples_of_signal

if TYPE_CHECKING:
    from .core.aliases import Data


def read_spiketrains(
    path: "Data", **read_options: Any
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


def read_signal(path: "Data", **read_options: Any) -> neo.AnalogSignal:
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
    samples = samples_of_signal(signal)
    if samples.is_signal:
        raise ValueError(
            "The file holds a signal with real values, not spike times or counts. Use "
            "read_signal, or give the path to detect_motifs."
        )
    limits.check_spikes(samples.values.sum())
    bins = (np.repeat(row.indices, row.data.astype(np.int64)) for row in samples.values)
    times = [samples.start + (index + 0.5) * samples.period for index in bins]
    span = float(signal.t_start.rescale(pq.s)), float(signal.t_stop.rescale(pq.s))
    observed = [samples.observed] * len(times) if len(samples.observed) > 1 else None
    return make_trains(samples.stated_ids, times, observed=observed, span=span)
