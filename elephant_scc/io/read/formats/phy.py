"""Phy and Kilosort folders."""

import re
from pathlib import Path
from typing import Any

import neo
import numpy as np
from scipy import sparse

from ....core import limits
from .. import notes
from ..checks import check_rows
from ..clock import Clock, all_whole
from ..containers.array_files import open_npy
from ..containers.stored import Stored
from ..options import ReadOptions
from ..registry import folder_of
from ..tables import load_table, typed_columns
from ..text import read_text
from ..to_neo import from_unit_times, split_stored
from ..units import as_positions, marks_in, matches

_LABELS = ("group", "KSLabel", "quality")
_RATE = re.compile(r"^sample_rate\s*=\s*([^#;\r\n]*)", re.MULTILINE)
_BLOCK = 64  # Templates read at a time.


def read(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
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
            "spike_times.npy must hold one whole number a spike. Use it as the sorter wrote it."
        )
    rate = _sampling_rate(folder, options)
    times = [own.astype(np.float64) / rate for own in samples]
    columns = _cluster_columns(folder, ids)
    labels = _labels(columns, len(ids))
    marks = _marks(columns, labels)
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


def _sampling_rate(folder: Path, options: ReadOptions) -> float:
    """The rate in params.py, which is searched as text and never run."""
    file = folder / "params.py"
    if not file.is_file():
        return options.rate(None, "the folder has no params.py")
    text = read_text(file)
    try:
        stated = float(_RATE.findall(text)[-1].strip().strip("'\""))
    except (IndexError, ValueError):
        stated = None
    return options.rate(stated, "params.py does not set sample_rate to a plain positive number")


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


def _labels(columns: dict[str, list[Any]], n_units: int) -> list[str]:
    """The curated label, else Kilosort's."""
    curated, automatic = (columns.get(name, [None] * n_units) for name in _LABELS[:2])
    return [
        str((own if own != "unsorted" else None) or fallback or "unsorted").lower()
        for own, fallback in zip(curated, automatic, strict=True)
    ]


def _table_columns(file: Path) -> dict[str, dict[int, Any]]:
    """Each column by cluster, under Phy's own spelling of its name where it has one."""
    table = load_table(file)
    check_rows(len(table.rows))
    known = {name.lower().replace("_", ""): name for name in ("cluster_id", "id", *_LABELS)}
    columns = {
        known.get(re.sub(r"[\W_]", "", str(cells.name)).lower(), str(cells.name)): cells
        for cells in typed_columns(table)
    }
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


def _marks(columns: dict[str, list[Any]], labels: list[str]) -> dict[str, np.ndarray]:
    """What each column calls noise. A label given in Phy outranks those of any program."""
    curated = columns.get("group", [None] * len(labels))
    is_copy = curated == columns.get("KSLabel")  # Kilosort fills the table with its own labels.
    vouched = matches(curated, ["good", "mua"]) & (not is_copy)
    marks = marks_in({"phy_label": labels, **columns})
    return {name: marked & ~vouched for name, marked in marks.items()}


def _sites(
    folder: Path, ids: list[int], clusters: Stored, listed_channels: list[Any] | None
) -> dict[str, list[Any]]:
    """`channel`, `shank` and `position`. `listed_channels` is Phy's column `ch`."""
    names = ("channel_map", "channel_shanks", "channel_positions")
    mapping, shanks, positions = (_load(folder / f"{name}.npy") for name in names)
    rows = _peak_rows(folder, ids, clusters)
    if rows is None and listed_channels is not None:
        rows = listed_channels
        if mapping is not None:
            row_of = {channel: row for row, channel in enumerate(mapping.ravel().tolist())}
            rows = [row_of.get(channel) for channel in listed_channels]
    if rows is None:
        return {}
    by_row: dict[str, Any] = {}
    if mapping is not None:
        by_row["channel"] = mapping.ravel().astype(np.int64).tolist()
    if shanks is not None:
        by_row["shank"] = shanks.ravel().astype(np.int64).tolist()
    if positions is not None:
        by_row["position"] = as_positions(positions)
    return {"channel": rows} | {
        name: [None if row is None else cells[row] for row in rows]
        for name, cells in by_row.items()
    }


def _load(file: Path) -> np.ndarray | None:
    return open_npy(file).load() if file.is_file() else None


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
        if (channels := _load(folder / f"{name}.npy")) is not None:
            return list(channels[commonest, peaks].astype(np.int64).tolist())
    return list(peaks.tolist())
