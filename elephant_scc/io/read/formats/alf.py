"""ALF folders, as the International Brain Laboratory keeps them: object.attribute.npy."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import neo

from .. import notes
from ..checks import check_rows, choose, foreign_errors, listed
from ..containers.array_files import open_npy
from ..containers.stored import check_labels
from ..layouts.plausibility import Clock, all_whole
from ..layouts.sites import as_positions
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
from ..registry import alf_files, alf_revisions, alf_sortings
from ..rejection import marks_in
from ..selection import matches
from ..to_neo import split_by_unit

_PHY_NOISE = 0  # In clusters._phy_annotation; 1 is multi-unit, 2 good and 3 unsorted.


def read(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The clusters, annotated from the files clusters.*, whose rows are the clusters' numbers."""
    options.allow("an ALF folder", "table", "time_unit")
    files = _current_files(_folders(path, options.table))
    for name in ("spikes.times", "spikes.clusters"):
        if len(files.get(name, [])) != 1:
            raise ValueError(
                f"It has {len(files.get(name, []))} files of {name}, and an ALF folder needs one. "
                "Copy the whole of one sorting into a folder of its own."
            )
    times, clusters = (open_npy(files[name][0]) for name in ("spikes.times", "spikes.clusters"))
    check_labels(clusters)
    if times.size != clusters.size or not times.is_vector:
        raise ValueError(
            f"spikes.times has the shape {times.shape} and spikes.clusters {clusters.shape}. They "
            "must come from the same sorting."
        )
    labels = clusters.load().ravel()
    if not clusters.is_numeric or not all_whole(labels) or not (labels >= 0).all():
        raise ValueError("spikes.clusters must hold whole numbers from 0. Write it again.")
    ids, own = split_by_unit(labels.astype("int64", copy=False), times.load().ravel())
    notes.describe("an ALF folder")
    columns = _cluster_columns(files, ids)
    columns = _channel_columns(files, columns.get("channels")) | columns
    marks = marks_in(columns)
    if "_phy_annotation" in columns:
        marks["_phy_annotation"] = matches(columns["_phy_annotation"], _PHY_NOISE)
    clock = Clock(seconds_by_rule=True)
    return from_unit_times(ids, own, options, clock, columns=columns, marks=marks)


def _folders(path: Path, table: str | None) -> list[Path]:
    """The folder of one sorting, and its revisions up to the one that is wanted."""
    sortings = {one.name: alf_revisions(one) for one in alf_sortings(path)}
    choices = sortings | {
        f"{name}/{folder.name}": folders[: count + 1]
        for name, folders in sortings.items()
        for count, folder in enumerate(folders)
        if count
    }
    given = path if path.is_dir() else path.parent
    if table is not None:
        is_bare = any(name.endswith(f"/#{table}#") for name in choices)
        return choose(choices, f"#{table}#" if is_bare else table, "sorting or revision")
    if given.name in sortings and len(sortings) > 1:
        notes.warn(
            f"The sorting in {given.name} itself is read. For one in a folder within it, name that "
            f"with table: {listed(list(sortings)[1:])}."
        )
    folders = sortings.get(given.name) or choose(sortings, None, "sorting")
    if given in folders[1:] or (path != given and folders[1:]):
        if given != folders[-1]:
            notes.warn(f"It has a later revision, {folders[-1].name}. For that, give its folder.")
        return folders[: folders.index(given) + 1]
    if folders[0] != given:
        notes.add(f"The sorting is that in {folders[0].name}.")
    return folders


def _current_files(folders: list[Path]) -> dict[str, list[Path]]:
    """The latest of each file. A revision that sorts anew outdates all files of clusters."""
    files: dict[str, list[Path]] = {}
    for folder in folders:
        own = alf_files(folder)
        if "spikes.clusters" in own:
            files = {name: one for name, one in files.items() if not name.startswith("clusters.")}
        files |= own
    used = {file.parent for same in files.values() for file in same}
    for folder in folders[1:]:
        if folder in used:
            notes.add(f"The revision {folder.name} is read.")
    return files


def _channel_columns(
    files: dict[str, list[Path]], channels: list[Any] | None
) -> dict[str, list[Any]]:
    """What the files channels.* say of each cluster's channel."""
    columns: dict[str, list[Any]] = {}
    if not channels or not all(isinstance(one, int | float) and one >= 0 for one in channels):
        return columns
    rows = [int(channel) for channel in channels]
    for name, (file, *_) in files.items():
        if name.startswith("channels.") and file.suffix == ".npy":
            stored = open_npy(file)
            if stored.fault or not stored.shape or stored.shape[0] <= max(rows):
                continue
            if name == "channels.localCoordinates" and stored.shape[1:] == (2,):
                columns["position"] = as_positions(stored.load()[rows])
            elif stored.size == stored.shape[0]:
                columns[name.removeprefix("channels.")] = stored.load().ravel()[rows].tolist()
    return columns


def _cluster_columns(files: dict[str, list[Path]], ids: list[int]) -> dict[str, list[Any]]:
    columns = {}
    for name, (file, *_) in files.items():
        if name.startswith("clusters.") and file.suffix == ".npy":
            stored = open_npy(file)
            if stored.is_vector and not stored.fault and stored.size > max(ids, default=0):
                columns[name.removeprefix("clusters.")] = stored.load().ravel()[ids].tolist()
        elif name == "clusters.metrics" and file.suffix == ".pqt":
            if find_spec("pyarrow") is None:
                notes.add(f"{file.name} is not used, since pyarrow is not installed.")
            else:
                columns |= _metrics(file, ids)
    return columns


def _metrics(file: Path, ids: list[int]) -> dict[str, list[Any]]:
    from pyarrow.parquet import ParquetFile

    with foreign_errors("a Parquet file"):
        parquet = ParquetFile(file)
    with parquet:
        check_rows(parquet.metadata.num_rows)
        with foreign_errors("a Parquet file"):
            table = parquet.read().to_pydict()
    numbers = table.get("cluster_id", range(parquet.metadata.num_rows))
    row_of = {cluster: row for row, cluster in enumerate(numbers)}
    return {
        name: [cells[row_of[unit]] if unit in row_of else None for unit in ids]
        for name, cells in table.items()
    }
