"""NWB files, in HDF5 or Zarr: opening them, and their units and intervals."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits, spans
from ....core.identity import as_unit_id
from ....core.messages import public_url
from .. import notes
from ..checks import choose, ends_in, foreign_errors, listed, naming, read_array
from ..clock import Clock, share_unit
from ..containers.zarr_store import require_zarr
from ..options import ReadOptions
from ..registry import is_url
from ..remote import open_url
from ..to_neo import checked_seconds, make_trains, natural_key, precision_column
from ..units import kept_rows, rows_of
from .nwb_columns import (
    concerned_units,
    interval_times,
    label_column,
    ragged_bounds,
    read_cells,
    rejections,
    selectable_columns,
    site_columns,
    stated_trial_ids,
    table_ids,
)
from .nwb_series import read_series


@contextmanager
def open_nwb(source: str | os.PathLike[str]) -> Iterator[Any]:
    """Yield the NWBFile in an HDF5 file, in a Zarr store or at a URL. Its data loads on demand."""
    with ExitStack() as stack:
        file: Any = Path(source)
        if is_url(source):
            file = stack.enter_context(open_url(str(source)))
            stack.enter_context(naming(public_url(str(source))))
        elif not file.exists():
            raise FileNotFoundError(f"There is no NWB file {str(source)!r}. Check the path.")
        with naming(public_url(str(source)) if is_url(source) else str(source)):
            nwbfile = _open(file, stack)
        yield nwbfile


def _open(file: Any, stack: ExitStack) -> Any:
    import h5py
    from pynwb import NWBHDF5IO

    from .nwb_zarr import ZarrIO

    is_local = isinstance(file, Path)
    if is_store := is_local and file.is_dir():
        require_zarr(file)
    else:
        with foreign_errors("an NWB file"), h5py.File(file, "r") as opened:
            stated = np.ravel(opened.attrs.get("nwb_version", opened.get("nwb_version", ())))
        if not stated.size:
            raise ValueError(
                "It is an HDF5 file without an NWB version. For plain arrays, name it .h5."
            )
        if re.match(r"[01]\b", version := str(as_unit_id(stated[0])).removeprefix("NWB-")):
            raise ValueError(
                f"It is an NWB 1 file (version {version}), and only NWB 2 can be read. Convert "
                "it, or save its spike times as a table of unit and time."
            )
    # pynwb warns of faults anywhere in the file, nearly always in parts that are not read.
    with foreign_errors("a valid NWB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        given: Any = {"path": str(file)}
        if not is_local:
            given = {"file": stack.enter_context(h5py.File(file, "r"))}
        reader = (ZarrIO if is_store else NWBHDF5IO)(**given, mode="r")
        return stack.enter_context(reader).read()


def read_nwb(nwbfile: Any, options: ReadOptions) -> tuple[Any, neo.Epoch | None, Any]:
    """Spike trains or a signal, and the intervals and the conditions that were asked for."""
    from pynwb.epoch import TimeIntervals

    check_open(nwbfile)
    tables, series = list_contents(nwbfile)
    chosen, name = _chosen(tables, series, options), options.purpose.intervals
    if name:
        table = choose(of_type(nwbfile, TimeIntervals), name, "interval table")
        labels = label_column(table, options.purpose.conditions, "conditions")
    invalid = nwbfile.invalid_times or None
    if invalid is not None and not (np.diff(interval_times(invalid)) >= 0).all():
        raise ValueError("A row of invalid_times is NaN or ends before it starts. Correct it.")
    if any(chosen[0] is one for one in series.values()):
        data, to_seconds = read_series(chosen, invalid, options), None
    else:
        data, to_seconds = _units(chosen[0], invalid, options)
    if not name:
        return data, None, None
    times = interval_times(table)
    # An aborted trial has a NaN stop. As an empty interval it is left out, with a warning.
    times[np.isnan(times).any(axis=1)] = 0
    trimmed = spans.disjoint(times)
    if n_changed := np.count_nonzero(times[:, 1] - trimmed[:, 1] > 1e-6):
        notes.warn(
            f"{n_changed} of the {len(times)} intervals in {name!r} overlap others and are cut "
            "short, so that no spike counts twice."
        )
    starts, stops = (to_seconds(trimmed, repr(name)) if to_seconds else trimmed).T
    ids = {"trial_id": stated_trial_ids(table)}
    epoch = neo.Epoch(starts, stops - starts, units="s", array_annotations=ids)
    return data, epoch, next(iter(labels.values()), None)


def _chosen(tables: dict[str, Any], series: dict[str, Any], options: ReadOptions) -> list[Any]:
    """One Units table, one series, or a series for each plane."""
    want, name = options.purpose.want, options.table
    if want == "signal" and not series:
        raise ValueError("It has no RoiResponseSeries. For spike times, use read_spiketrains.")
    if not (tables or series):
        raise ValueError("It has no Units table and no RoiResponseSeries. Sort the spikes first.")
    if want == "spikes" and not tables:
        raise ValueError(
            f"It has no Units table, only imaging data ({listed(series)}). Use read_signal."
        )
    if want == "spikes" or (tables and not (want or name)):
        return [choose(tables, name, "Units table")]
    # Planes lie in the container that `table` names; without it, in suite2p's Deconvolved.
    paths, holder = sorted(series, key=natural_key), name or "Deconvolved"
    planes = [series[one] for one in paths if ends_in(one.rpartition("/")[0], holder)]
    is_suite2p = all("iscell" in one.rois.table.colnames for one in planes)
    if planes and (not any(ends_in(one, name) for one in paths) if name else is_suite2p):
        return planes
    if want or not name:
        return [choose(series, name, "RoiResponseSeries")]
    return [choose(tables | series, name, "Units table or RoiResponseSeries")]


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


def _units(table: Any, invalid: Any, options: ReadOptions) -> tuple[Any, Any]:
    """The selected units, and a function that puts the file's other times on their clock."""
    options.allow("an NWB Units table", "table", "time_unit")
    ids = table_ids(table)
    if not len(ids) or not hasattr(table.get("spike_times"), "target"):
        raise ValueError(
            f"Its Units table {table.name!r} has no units with spike_times. Sort the spikes first."
        )
    if not options.select:
        limits.check_units(len(ids))
    bounds = ragged_bounds(table["spike_times"], len(ids))
    known = selectable_columns(table)
    rows = kept_rows(ids, known, options.select, rejections(table, known))
    limits.check_units(len(rows))
    limits.check_spikes(int(np.diff(bounds)[rows].sum()))
    data = table["spike_times"].target.data
    if len(rows) == len(ids):
        stored = np.split(read_array(data, limits.check_spikes), bounds[1:-1])
    else:
        with foreign_errors("readable to the end"):
            stored = [np.asarray(data[bounds[row] : bounds[row + 1]]) for row in rows]
    if stored[0].shape[1:] not in ((), (1,)):
        raise ValueError("Its spike_times are not one list of numbers. Write the file again.")
    notes.describe(f"the NWB table {table.name!r}")
    resolution = getattr(table, "resolution", None) or 1
    clock = Clock(seconds_by_rule=True, rate=1 / resolution if 0 < resolution < 1 else None)
    times, step = checked_seconds(stored, clock, options)
    last = max((float(own.max()) for own in times if len(own)), default=0.0)

    def to_seconds(own: np.ndarray, name: str) -> np.ndarray:
        is_alike = share_unit([own], step, last)
        if is_alike is not None:
            unit = "the same unit as the spikes" if is_alike else "seconds"
            notes.add(f"By their size, the times of {name} are in {unit}.")
        return own * step if is_alike else own

    observed: list[Any] = [None] * len(rows)
    if invalid is not None:
        marked = to_seconds(interval_times(invalid), "invalid_times")
        concerns = concerned_units(invalid, known, len(ids))[:, rows].T
        observed = [spans.complement(marked[own]) if own.any() else None for own in concerns]
    cells = read_cells(table, "obs_intervals") if "obs_intervals" in table.colnames else []
    for place, row in enumerate(rows if len(cells) else ()):
        own = to_seconds(np.asarray(cells[row], np.float64), "obs_intervals").reshape(-1, 2)
        own = own[~np.isnan(own).all(axis=1)]  # An empty or NaN cell states nothing.
        if not (own[:, 1] >= own[:, 0]).all():
            raise ValueError(
                f"One of the obs_intervals of unit {ids[row]} is NaN or ends before it starts. "
                "Correct it, or leave the unit out with select."
            )
        if len(own):
            valid = spans.ALWAYS if observed[place] is None else observed[place]
            observed[place] = spans.cut(spans.merge(own), valid)[0]
    labels = site_columns(table, known) | label_column(table, options.purpose.groups, "groups")
    columns = rows_of(labels, rows) | precision_column(stored, step)
    if invalid is not None and any(own is not None for own in observed):
        observed = [spans.ALWAYS if own is None else own for own in observed]
    return make_trains(ids[rows], times, columns=columns, observed=observed), to_seconds
