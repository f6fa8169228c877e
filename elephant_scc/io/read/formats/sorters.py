"""The folders of sorted spikes: Phy's and Kilosort's, Neuroscope's, and ALF."""

import filecmp
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import neo
import numpy as np
from scipy import sparse

from ....core import limits
from .. import notes
from ..checks import check_rows, check_text_size, choose, foreign_errors, listed
from ..clock import Clock, all_whole
from ..containers.array_files import open_npy
from ..containers.stored import Stored
from ..names import key_of
from ..options import ReadOptions
from ..registry import alf_files, alf_revisions, alf_sortings, folder_of, shank_files, shank_names
from ..tables import load_table, typed_columns
from ..text import read_text
from ..to_neo import from_unit_times, split_by_unit, split_stored
from ..units import as_positions, marks_in, matches

_LABELS = ("group", "KSLabel", "quality")
_CHANNEL_FILES = {"channel": "map", "shank": "shanks", "position": "positions"}
_RATE = re.compile(r"^sample_rate\s*=\s*([^#;\r\n]*)", re.MULTILINE)
_BLOCK = 64  # Templates read at a time.
_PHY_NOISE = 0  # In clusters._phy_annotation; 1 is multi-unit, 2 good and 3 unsorted.


def read_phy(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The clusters that are not noise, each annotated with the folder's labels and measures."""
    options.allow("a Phy folder")
    folder = folder_of(path)
    files = [folder / f"spike_{name}.npy" for name in ("times", "clusters", "templates")]
    if not (files[0].is_file() and any(file.is_file() for file in files[1:])):
        raise ValueError(
            "A Phy folder needs spike_times.npy and either spike_clusters.npy or "
            "spike_templates.npy. Copy the whole output of the sorter."
        )
    labelled = next(file for file in files[1:] if file.is_file())
    clusters, stored = open_npy(labelled), open_npy(files[0])
    limits.check_spikes(stored.size)
    ids, samples = split_stored(clusters, stored, f"{labelled.name} and spike_times.npy")
    if not (stored.is_numeric and all(map(all_whole, samples))):
        raise ValueError(
            "spike_times.npy must hold one whole number a spike. Use the sorter's own."
        )
    rate = _stated_rate(folder / "params.py", "sample_rate", options)
    times = [own.astype(np.float64) / rate for own in samples]
    columns = _cluster_columns(folder, ids)
    curated, automatic = (columns.get(name, [None] * len(ids)) for name in _LABELS[:2])
    labels = [
        str((own if own != "unsorted" else None) or fallback or "unsorted").lower()
        for own, fallback in zip(curated, automatic, strict=True)
    ]
    # A label given in Phy outranks those of any program, unless Kilosort filled it in.
    vouched = matches(curated, ["good", "mua"]) & (curated != automatic)
    marks = marks_in({"phy_label": labels, **columns})
    marks = {name: marked & ~vouched for name, marked in marks.items()}
    try:
        sites = _sites(folder, ids, clusters, columns.get("ch"))
    except (ValueError, IndexError, TypeError):
        notes.add("Its templates and channels do not fit each other, and are not used.")
        sites = {}
    columns = {"quality": labels, **sites, **columns, "cluster_id": ids, "phy_label": labels}
    if columns["quality"] is labels:
        marks = {"quality": marks["phy_label"], **marks}
    notes.describe(f"a Phy folder at {rate:g} Hz")
    return from_unit_times(ids, times, options, Clock("s"), columns=columns, marks=marks)


def _stated_rate(file: Path, name: str, options: ReadOptions) -> float:
    """From Neuroscope's XML, or from params.py, which is searched as text and never run."""
    if not file.is_file():
        return options.rate(None, f"there is no {file.name}")
    check_text_size(file.stat().st_size)
    try:
        if file.suffix == ".xml":
            stated = float(ElementTree.parse(file).findtext(f"acquisitionSystem/{name}", ""))
        else:
            stated = float(_RATE.findall(read_text(file))[-1].strip().strip("'\""))
    except (IndexError, ValueError, ElementTree.ParseError):
        stated = None
    return options.rate(stated, f"{file.name} does not set {name} to a plain positive number")


def _cluster_columns(folder: Path, ids: list[int]) -> dict[str, list[Any]]:
    """Every column of the cluster tables. As in Phy, a later table replaces a column whole.

    Phy writes cluster_info.tsv and never reads it, so it may be stale. It gives no labels here,
    only the measures that no other table has.
    """
    cells: dict[str, dict[int, Any]] = {}
    summary: dict[str, dict[int, Any]] = {}
    for file in sorted(folder.glob("cluster_*.csv")) + sorted(folder.glob("cluster_*.tsv")):
        (summary if file.stem == "cluster_info" else cells).update(_table_columns(file))
    if "group" not in cells and any(summary.get("group", {}).values()):
        notes.warn(
            "Only cluster_info.tsv has curated labels, and like Phy this reader ignores them. If "
            "they are current, copy its columns cluster_id and group to cluster_group.tsv."
        )
    measures = {name: own for name, own in summary.items() if name not in _LABELS}
    return {name: [own.get(unit) for unit in ids] for name, own in (measures | cells).items()}


def _table_columns(file: Path) -> dict[str, dict[int, Any]]:
    """Each column by cluster, under Phy's own spelling of its name where it has one."""
    table = load_table(file)
    check_rows(len(table.rows))
    known = {key_of(name): name for name in ("cluster_id", "id", *_LABELS)}
    columns = {known.get(key_of(str(one.name)), str(one.name)): one for one in typed_columns(table)}
    clusters = columns.pop("cluster_id" if "cluster_id" in columns else "id", None)
    if clusters is None:
        is_replaced = file.suffix == ".csv" and file.with_name("cluster_group.tsv").is_file()
        has_labels = file.stem.startswith("cluster_group") or "noise" in read_text(file).lower()
        if has_labels and len(table.rows) and not is_replaced:
            raise ValueError(f"{file.name} has no column cluster_id. Save it again from Phy.")
        return {}
    if clusters.dtype.kind not in "iuf":
        raise ValueError(
            f"Not every row of {file.name} has a whole number under cluster_id, so its labels "
            "cannot be used. Save it again from Phy."
        )
    return {
        name: cells.set_axis(clusters)[clusters.notna().array].dropna().convert_dtypes().to_dict()
        for name, cells in columns.items()
    }


def _sites(
    folder: Path, ids: list[int], clusters: Stored, listed_channels: list[Any] | None
) -> dict[str, list[Any]]:
    """`channel`, `shank` and `position`. `listed_channels` is Phy's column `ch`."""
    files = {name: folder / f"channel_{stem}.npy" for name, stem in _CHANNEL_FILES.items()}
    stored = {name: open_npy(file).load() for name, file in files.items() if file.is_file()}
    by_row = {
        name: as_positions(own) if name == "position" else own.ravel().astype(np.int64).tolist()
        for name, own in stored.items()
    }
    rows = _peak_rows(folder, ids, clusters)
    if rows is None and listed_channels is not None:
        row_of = {channel: row for row, channel in enumerate(by_row.get("channel", ()))}
        rows = list(map(row_of.get, listed_channels)) if row_of else listed_channels
    if rows is None:
        return {}
    found = {key: [None if k is None else own[k] for k in rows] for key, own in by_row.items()}
    return {"channel": rows} | found


def _peak_rows(folder: Path, ids: list[int], clusters: Stored) -> list[Any] | None:
    """The row of the channel on which each cluster's commonest template is largest."""
    if not all((folder / f"{name}.npy").is_file() for name in ("templates", "spike_templates")):
        return None
    templates = open_npy(folder / "templates.npy")
    of_spike = open_npy(folder / "spike_templates.npy").load().ravel().astype(np.int64)
    where = np.searchsorted(ids, clusters.load().ravel()), of_spike
    counts = sparse.csr_matrix((np.ones(len(of_spike)), where), (len(ids), templates.shape[0]))
    commonest = np.asarray(counts.argmax(axis=1)).ravel()
    blocks = np.split(commonest, range(_BLOCK, len(ids), _BLOCK))
    sizes = (np.ptp(np.nan_to_num(templates.rows(block)), axis=1) for block in blocks)
    peaks = np.concatenate([size.argmax(axis=1) for size in sizes])
    for name in ("template_ind", "templates_ind"):  # Templates may cover a few channels each.
        if (file := folder / f"{name}.npy").is_file():
            return list(open_npy(file).load()[commonest, peaks].astype(np.int64).tolist())
    return list(peaks.tolist())


def read_neuroscope(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The sorted clusters. Their numbers repeat across shanks, so ids read "s1c2"."""
    options.allow("a Neuroscope session", "table")
    sessions = {base.name: (base, shanks) for base, shanks in shank_files(path).items()}
    base, shanks = choose(sessions, options.table, "session")
    rate = _stated_rate(base.with_name(f"{base.name}.xml"), "samplingRate", options)
    units: dict[tuple[int, int], np.ndarray] = {}
    for shank in shanks:
        res, samples = _shank_numbers(base, shank, "res")
        clu, clusters = _shank_numbers(base, shank, "clu")
        if len(samples) != len(clusters := clusters[1:]):
            raise ValueError(
                f"{res} has {len(samples):,} spikes and {clu} has {len(clusters):,} after its "
                "opening count of clusters. They must come from the same sorting."
            )
        for cluster, times in zip(*split_by_unit(clusters, samples / rate), strict=True):
            if cluster > 1:  # Cluster 0 holds artefacts, and cluster 1 unsorted spikes.
                units[shank, cluster] = times
        limits.check_spikes(sum(map(len, units.values())))
    if not units:
        raise ValueError(
            "It has only clusters 0 and 1, which are not units. Sort the spikes first."
        )
    notes.describe(f"a Neuroscope session at {rate:g} Hz")
    notes.add("Clusters 0 and 1 are not units, and are left out.")
    ids = [f"s{shank}c{cluster}" for shank, cluster in units]
    columns = dict(zip(("shank", "cluster"), zip(*units, strict=True), strict=True))
    return from_unit_times(ids, list(units.values()), options, Clock("s"), columns)


def _shank_numbers(base: Path, shank: int, kind: str) -> tuple[str, np.ndarray]:
    """The name of a shank's .res or .clu file, and its numbers."""
    names = shank_names(base, shank, kind)
    if not (present := [file for file in names if file.is_file()]):
        raise ValueError(
            f"{names[0].name} is missing. Each shank needs both its .res and its .clu."
        )
    if len(present) > 1 and not filecmp.cmp(names[0], names[1], shallow=False):
        raise ValueError(f"{names[0].name} and {names[1].name} differ. Move the stale one away.")
    check_text_size((file := present[0]).stat().st_size)
    with foreign_errors(f"a list of whole numbers in {file.name}"):
        numbers = load_table(file).rows[0].dropna()
        whole = numbers.to_numpy(dtype=np.int64)
    if numbers.dtype.kind == "f" and (whole != numbers).any():
        raise ValueError(f"{file.name} must hold one whole number a line. Use it as it was sorted.")
    return file.name, whole


def read_alf(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """As the International Brain Laboratory keeps a sorting. Cluster n is row n of clusters.*."""
    options.allow("an ALF folder", "table", "time_unit")
    files = _current_files(_alf_folders(path, options.table))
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
    columns = _alf_columns(files, "clusters.", ids)
    columns |= _alf_metrics(files.get("clusters.metrics", []), ids)
    channels = columns.get("channels", [None])
    if all(isinstance(one, int | float) and one >= 0 for one in channels):
        columns = _alf_columns(files, "channels.", list(map(int, channels))) | columns
    marks = marks_in(columns)
    if "_phy_annotation" in columns:
        marks["_phy_annotation"] = matches(columns["_phy_annotation"], _PHY_NOISE)
    clock = Clock(seconds_by_rule=True)
    return from_unit_times(ids, own, options, clock, columns=columns, marks=marks)


def _alf_folders(path: Path, table: str | None) -> list[Path]:
    """The folder of one sorting, and its revisions up to the one that is wanted."""
    sortings = {one.name: alf_revisions(one) for one in alf_sortings(path)}
    choices = dict(sortings)
    for name, own in sortings.items():
        choices |= {f"{name}/{own[last].name}": own[: last + 1] for last in range(1, len(own))}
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


def _alf_columns(
    files: dict[str, list[Path]], prefix: str, rows: list[int]
) -> dict[str, list[Any]]:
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


def _alf_metrics(files: list[Path], ids: list[int]) -> dict[str, list[Any]]:
    if not files or files[0].suffix != ".pqt":
        return {}
    if find_spec("pyarrow") is None:
        notes.add(f"{files[0].name} is not used, since pyarrow is not installed.")
        return {}
    table = load_table(files[0])
    rows = table.rows.set_axis(table.names, axis=1).reset_index(drop=True).astype(object)
    rows = rows.set_axis(rows.get("cluster_id", rows.index)).reindex(ids)
    return dict(rows.where(rows.notna(), None).to_dict("list"))
