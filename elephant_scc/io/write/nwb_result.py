"""A result, or the events of a replay, in a copy of the NWB file that it came from."""

import json
import os
import re
import shutil
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from hdmf.common import VectorData
from pynwb import NWBHDF5IO
from pynwb.epoch import TimeIntervals

from ...core.files import atomic_path
from ...core.messages import one_line, refuse_address
from ...results.records import Findings
from ...results.replay import ReplayFindings, event_frame, summarise
from ..read.checks import choose, listed
from ..read.containers.zarr_store import Node
from ..read.formats.nwb import list_contents, open_nwb
from ..read.formats.nwb_columns import rejections, selectable_columns, table_ids
from ..read.units import kept_rows
from . import nwb_tables, packing
from .hdf5_output import new_hdf5
from .nwb_leftovers import carry_over

_MARK = "_elephant_scc"
_MODULES = {"ecephys": "Processed electrophysiology data.", "ophys": "Processed imaging data."}

PathName = str | os.PathLike[str]
_REPLAY_COLUMNS = {
    "start_time": "When the event starts, in seconds.",
    "stop_time": "When the event stops, in seconds.",
    "event": "The event's position among all events, from 0.",
    "motif": "The motif's position in its result, from 0.",
    "direction": "+1 in the motif's order, -1 in reverse.",
    "speed": "Of the fitted line, in times the motif's own.",
    "score": "The log likelihood ratio of the motif's order against spikes at random times.",
    "p_value": "For this event and motif alone, with all speeds and both directions allowed for.",
    "significant": "Whether the p-value is at most alpha.",
    "n_fired": "The members of the motif that fire in the event.",
}


def write_nwb(
    findings: Findings, source: PathName, destination: PathName, name: str, table: str | None
) -> None:
    """Copy `source` to `destination`, which is Zarr if it is named so, and add the findings."""
    _check_name(name)
    table = table or findings.parameters.get("table")
    write_copy(source, destination, lambda nwbfile: _add(nwbfile, findings, name, table))


def _check_name(name: str) -> None:
    """Refuse what cannot name a table."""
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w-]*", name)):
        raise ValueError(f"name must be made of letters, digits, _ and -; got {name!r}.")


def write_copy(source: PathName, destination: PathName, add: Callable[[Any], None]) -> None:
    """Copy `source` to `destination`, with what `add` puts into its NWBFile."""
    source, destination = _checked_paths(source, destination)
    with atomic_path(destination) as scratch, open_nwb(source) as nwbfile:
        add(nwbfile)  # In memory only, so its errors come before anything is copied.
        if destination.suffix == ".zarr":
            _append_to_copy(source, scratch, add)
        else:
            _export(nwbfile, source, scratch)


def _checked_paths(source: PathName, destination: PathName) -> tuple[Path, Path]:
    for path in (source, destination):
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"to_nwb takes two paths; got a {type(path).__name__}. Pass its path.")
    refuse_address(source)
    old, new = Path(source).expanduser(), Path(destination).expanduser()
    if not old.exists():
        raise FileNotFoundError(f"The source {old} does not exist. Check the path.")
    if new.resolve().is_relative_to(old.resolve()) or (new.exists() and new.samefile(old)):
        raise ValueError(
            f"The destination {new} is the source or lies inside it, and the source is never "
            "changed. Choose another name for the copy."
        )
    if new.suffix == ".zarr" and not old.is_dir():
        raise ValueError(f"The copy of an HDF5 file is HDF5, not Zarr. End {new} in .nwb.")
    return old, new


def _source_table(nwbfile: Any, findings: Findings, table: str | None) -> Any:
    """The Units table, or the table of ROIs, that was analysed."""
    units, series = list_contents(nwbfile)
    rois = {path: one.rois.table for path, one in series.items()}
    if table is not None:
        return choose(units | rois, table, "Units table or RoiResponseSeries")
    tables = rois if rois and (findings.is_signal or not units) else units
    if not tables:
        raise ValueError("The source has no units or ROIs. Name the NWB file that was analysed.")
    if len({id(one) for one in tables.values()}) > 1:
        raise ValueError(f"The source holds {listed(tables)}. Name the one analysed with table.")
    return next(iter(tables.values()))


def _locate_units(nwbfile: Any, findings: Findings, table: str | None) -> tuple[Any, np.ndarray]:
    """The source's table, and the row in it of each unit of the findings."""
    units = _source_table(nwbfile, findings, table)
    ids = table_ids(units)
    rows = np.arange(len(ids))
    if len(set(ids)) < len(ids):  # The ids may tell apart those units that the run selected.
        columns, select = selectable_columns(units), findings.parameters.get("select")
        if findings.unit_ids != tuple(rows):
            rows = kept_rows(ids, columns, select, rejections(units, columns))
        if len(set(ids[rows])) < len(rows) and findings.unit_ids == tuple(range(len(rows))):
            return units, rows  # They do not, so the units are known by their positions.
    uses, row_of = Counter(map(str, ids[rows])), {str(ids[row]): row for row in rows}
    if unmatched := [one for one in findings.unit_ids if uses[str(one)] != 1]:
        raise ValueError(
            f"The result's units {listed(unmatched, 5)} are missing or repeated in the source's "
            f"table {units.name!r}, whose ids are {listed(ids.tolist(), 5)}. Name the file that "
            "was analysed, and give each spike train its id there as unit_id. Where ids repeat, "
            "give detect_motifs the file itself, and choose the units with select."
        )
    return units, np.array([row_of[str(one)] for one in findings.unit_ids], np.int64)


def _check_times(findings: Findings, units: Any, rows: np.ndarray) -> None:
    """Ids such as 0, 1, 2 fit any file, so look for some explained spikes in the source."""
    if findings.is_signal or "spike_times" not in units.colnames:
        return
    for motif in findings.motifs:
        for unit, time in zip(motif.spikes.unit[:3], motif.spikes.time[:3], strict=True):
            own = np.asarray(units["spike_times"][int(rows[unit])])
            if not (np.abs(own - time) <= motif.bin_size).any():
                warnings.warn(
                    f"The result has a spike of unit {findings.unit_ids[unit]} at {time:.3f} s and "
                    "the source has none there. Check that it is the recording that was analysed, "
                    "with the same ids and clock.",
                    stacklevel=7,
                )
                return


def _add(nwbfile: Any, findings: Findings, name: str, table: str | None) -> None:
    units, rows = _locate_units(nwbfile, findings, table)
    _check_times(findings, units, rows)
    tables = nwb_tables.make_tables(findings, name, units, rows, nwbfile.identifier)
    if taken := set(nwb_tables.table_names(name)) & _existing(nwbfile).keys():
        raise ValueError(
            f"The source already has a table {min(taken)!r}. Give this result another name, as "
            f"in name='{name}_2'."
        )
    module = "ecephys" if "spike_times" in units.colnames else "ophys"
    if module not in nwbfile.processing:
        nwbfile.create_processing_module(module, _MODULES[module])
    for one in tables:
        if isinstance(one, TimeIntervals):
            nwbfile.add_time_intervals(one)
        else:
            nwbfile.processing[module].add(one)


class _Exporter(NWBHDF5IO):
    """Writes to a `NewFile`, and stops at the next dataset after a failure."""

    def write_dataset(self, *arguments: Any, **keywords: Any) -> Any:
        self._file.raise_failure()
        return super().write_dataset(*arguments, **keywords)


def _export(nwbfile: Any, source: Path, scratch: Path) -> None:
    """Exporting, unlike appending, brings a file of an older schema up to date as a whole."""
    nwbfile.generate_new_id(recurse=False)
    # Without links, which only Zarr needs, pynwb rebuilds every object and fails on some files.
    write_args = {"link_data": not source.is_dir()}
    with ExitStack() as last, new_hdf5(scratch) as file:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They are about the source's own content.
                # Without the name, hdmf takes a link within the file for one that leaves it.
                io = last.enter_context(_Exporter(file.filename, mode="w", file=file))
                io.export(nwbfile.get_read_io(), nwbfile, write_args=write_args)
        except (OSError, MemoryError):
            raise
        except Exception as error:  # hdmf has no error of its own for content it cannot write.
            advice = "End the destination in .zarr" if source.is_dir() else "Use result.save"
            raise ValueError(
                f"pynwb cannot copy {source} ({one_line(error)[:200]}). {advice} instead."
            ) from error
        for name, texts in _new_identity(nwbfile).items():
            del file[name]
            encoding = "utf-8" if name == "identifier" else "ascii"
            file.create_dataset(name, data=texts, dtype=h5py.string_dtype(encoding))
        lost = carry_over(source, file)
    if lost:
        advice = "End the destination in .zarr" if source.is_dir() else "Keep the source"
        warnings.warn(
            f"The copy lacks {listed(lost, 5)}, which could not be carried over. {advice} to "
            "have everything.",
            stacklevel=5,
        )


def _new_identity(nwbfile: Any) -> dict[str, Any]:
    """NWB asks for an identifier that no other file has, and for the date of each change."""
    dates = [*nwbfile.file_create_date, datetime.now().astimezone()]
    return {
        "identifier": str(uuid.uuid4()),
        "file_create_date": [date.isoformat().encode() for date in dates],
    }


def _append_to_copy(source: Path, scratch: Path, add: Callable[[Any], None]) -> None:
    """Exporting a Zarr store would unpickle its references, so it is copied as files."""
    from .zarr_copy import AppendingIO, consolidate, set_attributes, write_array

    _copy_folder(source, scratch)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with AppendingIO(str(scratch)) as io:
            nwbfile = io.read()
            add(nwbfile)
            io.write(nwbfile)
            identity = _new_identity(nwbfile)
    set_attributes(scratch, {"object_id": str(uuid.uuid4())})
    for key, texts in identity.items():
        old = Node(scratch / key)
        write_array(old.path, texts, old.attributes, old.format)
    consolidate(scratch)


def _copy_folder(source: Path, target: Path) -> None:
    """Unlike `copytree`, it stops at the first error, and leaves the copy writable."""
    target.mkdir()
    for child in source.iterdir():
        (_copy_folder if child.is_dir() else shutil.copyfile)(child, target / child.name)


def _existing(nwbfile: Any) -> dict[str, Any]:
    """The tables in the places where results are put, by name."""
    found = dict(nwbfile.intervals)
    for module in _MODULES.keys() & nwbfile.processing.keys():
        found |= nwbfile.processing[module].data_interfaces
    return found


def read_nwb(path: PathName, name: str | None) -> Findings:
    """Read what `write_nwb` added."""
    with open_nwb(path) as nwbfile:
        tables = _existing(nwbfile)
        names = sorted(key.removesuffix(_MARK) for key in tables if key.endswith(_MARK))
        if not names:
            raise ValueError(
                f"{path} is an NWB file with no result in it. Load the copy that to_nwb wrote, "
                "or pass this one to detect_motifs."
            )
        if name not in names and (name is not None or len(names) > 1):
            raise ValueError(f"{path} holds the results {listed(names)}. Choose one with name.")
        name = name or names[0]
        with packing.damage_reported(path):
            version = int(nwb_tables.read_texts(tables[name + _MARK])["format_version"])
        packing.check_version(version, path)
        with packing.damage_reported(path):
            return nwb_tables.read_tables(tables, name)


def write_replay_nwb(
    replay: ReplayFindings, source: PathName, destination: PathName, name: str
) -> None:
    """Copy `source` to `destination`, with a row for each event and motif that was tested."""
    _check_name(name)
    if not replay.tested.any():
        raise ValueError("No event was tested, so there is nothing to add. Use replay.save.")

    def add(nwbfile: Any) -> None:
        if name in {*nwbfile.intervals, "trials", "epochs", "invalid_times"}:
            raise ValueError(
                f"The source already has a table {name!r}, or NWB reserves the name. Give the "
                f"replay another, as in name='{name}_2'."
            )
        _check_replay_source(replay, nwbfile)
        nwbfile.add_time_intervals(_replay_table(replay, name))

    write_copy(source, destination, add)


def _check_replay_source(replay: ReplayFindings, nwbfile: Any) -> None:
    """Times mean nothing in another recording, so look for one of the events' spikes."""
    unit_id, time = replay.findings.unit_ids[replay.spikes.unit[0]], replay.spikes.time[0]
    for units in list_contents(nwbfile)[0].values():
        ids = [str(one) for one in table_ids(units)]
        known = ids if len(set(ids)) == len(ids) else map(str, range(len(ids)))
        rows = [row for row, one in enumerate(known) if one == str(unit_id)]
        if rows and (np.abs(np.asarray(units["spike_times"][rows[0]]) - time) < 1e-3).any():
            return
    raise ValueError(
        f"The events hold a spike of unit {unit_id} at {time:.3f} s, and the source has none "
        "there. Name the NWB file in which replay was looked for, with the same ids and clock."
    )


def _replay_table(replay: ReplayFindings, name: str) -> TimeIntervals:
    frame = event_frame(replay).rename(columns={"start_s": "start_time", "stop_s": "stop_time"})
    frame = frame.dropna(subset="p_value").sort_values("start_time", kind="stable")
    members = [
        [str(replay.findings.unit_ids[unit]) for unit in motif.members.unit]
        for motif in replay.findings.motifs
    ]
    description = (
        f"Events tested for replay by elephant_scc. {summarise(replay).headline} Each motif's "
        f"units, in firing order: {json.dumps(members)}. "
        f"Parameters: {json.dumps(packing.encode(replay.parameters))}"
    )
    columns = [
        VectorData(name=column, description=text, data=frame[column].to_numpy())
        for column, text in _REPLAY_COLUMNS.items()
    ]
    return TimeIntervals(name=name, description=description, columns=columns)
