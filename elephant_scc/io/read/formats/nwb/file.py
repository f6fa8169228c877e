"""Opening NWB files, in HDF5 or Zarr, and finding what they hold."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import neo
import numpy as np

from .....core import spans
from .....core.addresses import public_url
from .....core.identity import as_unit_id
from ...checks import choose, foreign_errors, listed, naming, require_numcodecs
from ...options import Purpose, ReadOptions
from ...reading import Reading
from ...remote import open_url
from ...to_neo import natural_key
from .columns import interval_times, label_column, trial_ids
from .series import read_series
from .units import read_units


@contextmanager
def open_nwb(path: str | os.PathLike[str]) -> Iterator[Any]:
    """Yield the NWBFile in an HDF5 file or a Zarr store, read-only. Its data loads on demand."""
    path = Path(path)
    if not path.exists():
        raise FileNotFoundError(f"There is no NWB file {str(path)!r}. Check the path.")
    with ExitStack() as stack:
        with naming(path):
            opener = _zarr_opener(path) if path.is_dir() else _hdf5_opener(path)
            # pynwb warns of faults anywhere in the file, nearly always in parts that are not read.
            with foreign_errors("a valid NWB file"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                nwbfile = stack.enter_context(opener(str(path), mode="r")).read()
        yield nwbfile


def find_units(nwbfile: Any, table: str | None = None) -> Any:
    """The Units table that `table` names, by name or path; without a name, the only one."""
    tables, series = list_contents(nwbfile)
    if not tables:
        raise ValueError(_no_units(series))
    return choose(tables, table, "Units table")


def read_nwb(nwbfile: Any, options: ReadOptions) -> Reading:
    """Spike trains or a signal, and the table of intervals that was asked for."""
    want, name = options.purpose.want, options.purpose.intervals
    check_open(nwbfile)
    tables, series = list_contents(nwbfile)
    if want == "signal" and not series:
        raise ValueError("It has no RoiResponseSeries. For spike times, use read_spiketrains.")
    planes = _planes(series, options.table) if want != "spikes" else []
    if planes and (options.table or want or not tables):
        chosen = planes
    elif want is None and options.table is not None and (tables or series):
        chosen = [choose(tables | series, options.table, "Units table or RoiResponseSeries")]
    elif want == "signal" or (want is None and series and not tables):
        chosen = [choose(series, options.table, "RoiResponseSeries")]
    else:
        chosen = [find_units(nwbfile, options.table)]
    named = _named_intervals(nwbfile, options.purpose) if name else None
    invalid = _invalid_times(nwbfile)
    if any(chosen[0] is one for one in series.values()):
        valid = None if invalid is None else spans.complement(interval_times(invalid))
        data, to_seconds = read_series(chosen, valid, options), None
    else:
        data, to_seconds = read_units(chosen[0], invalid, options)
    if named is None:
        return Reading(data)
    times, ids, conditions = named
    starts, stops = (to_seconds(times, repr(name)) if to_seconds else times).T
    epoch = neo.Epoch(starts, stops - starts, units="s", array_annotations={"trial_id": ids})
    return Reading(data, epoch, conditions)


def _planes(series: dict[str, Any], table: str | None) -> list[Any]:
    """The series in the container that `table` names; without it, suite2p's deconvolved ones."""
    if table is not None and any(f"/{path}".endswith(f"/{table.strip('/')}") for path in series):
        return []
    ending = f"/{(table or 'Deconvolved').strip('/')}"
    paths = [path for path in series if f"/{path}".rpartition("/")[0].endswith(ending)]
    found = [series[path] for path in sorted(paths, key=natural_key)]
    return found if table or all("iscell" in one.rois.table.colnames for one in found) else []


@contextmanager
def open_remote_nwb(url: str) -> Iterator[Any]:
    """Yield the NWBFile at a URL. Only the parts that are read are fetched."""
    import h5py
    from pynwb import NWBHDF5IO

    with open_url(url) as remote, naming(public_url(url)), ExitStack() as stack:
        _hdf5_opener(remote)
        with foreign_errors("a valid NWB file"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            file = stack.enter_context(h5py.File(remote, "r"))
            nwbfile = stack.enter_context(NWBHDF5IO(file=file, mode="r")).read()
        yield nwbfile


def _hdf5_opener(path: Any) -> Any:
    import h5py

    with foreign_errors("an NWB file"), h5py.File(path, "r") as file:
        version = file.attrs.get("nwb_version")
        if version is None and "nwb_version" in file:
            version = np.ravel(file["nwb_version"][()])[0]
    if version is None:
        raise ValueError(
            "It is an HDF5 file without an NWB version. If it holds a plain matrix, name it .h5."
        )
    version = str(as_unit_id(version)).removeprefix("NWB-")
    if version.partition(".")[0] in ("0", "1"):
        raise ValueError(
            f"It is an NWB 1 file (version {version}), and only NWB 2 can be read. Convert it, "
            "or save its spike times as a table of unit and time."
        )
    from pynwb import NWBHDF5IO

    return NWBHDF5IO


def _zarr_opener(path: Path) -> Any:
    from .zarr_io import ZarrIO

    require_numcodecs(path)
    return ZarrIO


def check_open(nwbfile: Any) -> None:
    reader = nwbfile.get_read_io()
    if reader is not None and not getattr(reader, "_file", True):
        raise ValueError(
            "The NWBFile's file has been closed. Pass it while the file is open, or pass its path."
        )


def list_contents(nwbfile: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The Units tables and the RoiResponseSeries, each by its path."""
    from pynwb.misc import Units
    from pynwb.ophys import RoiResponseSeries

    return of_type(nwbfile, Units), of_type(nwbfile, RoiResponseSeries)


def of_type(nwbfile: Any, kind: type) -> dict[str, Any]:
    found = [child for child in nwbfile.all_children() if isinstance(child, kind)]
    paths = {_path_of(child, nwbfile): child for child in found}
    return dict(sorted(paths.items()))


def _path_of(container: Any, nwbfile: Any) -> str:
    if container.parent is not None and container.parent is not nwbfile:
        return f"{_path_of(container.parent, nwbfile)}/{container.name}"
    for group in ("acquisition", "analysis", "processing", "scratch"):
        if getattr(nwbfile, group).get(container.name) is container:
            return f"{group}/{container.name}"
    return str(container.name)


def _no_units(series: dict[str, Any]) -> str:
    if series:
        return f"It has no Units table, only imaging data ({listed(series)}). Use read_signal."
    return "It has no Units table and no RoiResponseSeries. Sort the spikes first."


def _named_intervals(nwbfile: Any, purpose: Purpose) -> tuple[np.ndarray, np.ndarray, Any]:
    """The limits and ids of the table's rows, and its column of conditions if one is asked for."""
    from pynwb.epoch import TimeIntervals

    name = purpose.intervals
    table = choose(of_type(nwbfile, TimeIntervals), name, "interval table")
    labels = label_column(table, purpose.conditions, "conditions")
    times = interval_times(table)
    # An aborted trial has a NaN stop. As an empty interval it is left out, with a warning.
    times[np.isnan(times).any(axis=1)] = 0
    trimmed = spans.disjoint(times)
    n_changed = np.count_nonzero(times[:, 1] - trimmed[:, 1] > 1e-6)
    if n_changed:
        warnings.warn(
            f"{n_changed} of the {len(times)} intervals in {name!r} overlap others and are cut "
            "short, so that no spike counts twice.",
            stacklevel=2,
        )
    return trimmed, trial_ids(table), next(map(tuple, labels.values()), None)


def _invalid_times(nwbfile: Any) -> Any | None:
    """The table invalid_times, or None if nothing is invalid."""
    if nwbfile.invalid_times is None or not len(nwbfile.invalid_times):
        return None
    times = interval_times(nwbfile.invalid_times)
    if not (times[:, 1] >= times[:, 0]).all():
        raise ValueError("A row of invalid_times is NaN or ends before it starts. Correct it.")
    return nwbfile.invalid_times
