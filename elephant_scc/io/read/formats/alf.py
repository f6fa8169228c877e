"""ALF folders, as the International Brain Laboratory keeps them: object.attribute.npy."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import neo

from .. import notes
from ..checks import choose, listed
from ..clock import Clock
from ..containers.array_files import open_npy
from ..options import ReadOptions
from ..registry import alf_files, alf_revisions, alf_sortings, folder_of
from ..tables import load_table
from ..to_neo import from_unit_times, split_stored
from ..units import as_positions, marks_in, matches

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
    ids, own = split_stored(clusters, times, "spikes.clusters and spikes.times")
    if min(ids, default=0) < 0:
        raise ValueError("spikes.clusters must hold whole numbers from 0. Write it again.")
    notes.describe("an ALF folder")
    columns = _columns(files, "clusters.", ids) | _metrics(files.get("clusters.metrics", []), ids)
    channels = columns.get("channels", [None])
    if all(isinstance(one, int | float) and one >= 0 for one in channels):
        columns = _columns(files, "channels.", list(map(int, channels))) | columns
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
    given = folder_of(path)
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


def _columns(files: dict[str, list[Path]], prefix: str, rows: list[int]) -> dict[str, list[Any]]:
    """These rows of the files clusters.* or channels.*."""
    columns = {}
    for name, (file, *_) in files.items():
        stored = open_npy(file) if name.startswith(prefix) and file.suffix == ".npy" else None
        if stored is None or stored.fault or stored.size <= max(rows, default=0):
            continue
        if stored.is_vector:
            columns[name.removeprefix(prefix)] = stored.load().ravel()[rows].tolist()
        elif name == "channels.localCoordinates" and stored.shape[0] > max(rows, default=0):
            columns["position"] = as_positions(stored.load()[rows])
    return columns


def _metrics(files: list[Path], ids: list[int]) -> dict[str, list[Any]]:
    if not files or files[0].suffix != ".pqt":
        return {}
    if find_spec("pyarrow") is None:
        notes.add(f"{files[0].name} is not used, since pyarrow is not installed.")
        return {}
    table = load_table(files[0])
    rows = table.rows.set_axis(table.names, axis=1).reset_index(drop=True).astype(object)
    rows = rows.set_axis(rows.get("cluster_id", rows.index)).reindex(ids)
    return dict(rows.where(rows.notna(), None).to_dict("list"))
