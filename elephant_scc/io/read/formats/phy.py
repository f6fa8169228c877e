"""Phy and Kilosort folders."""

import re
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import check_rows
from ..containers.array_files import open_npy
from ..containers.stored import check_labels
from ..layouts.plausibility import Clock
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
from ..registry import cluster_tables
from ..rejection import marks_in
from ..selection import matches
from ..tables import load_table, typed_columns
from ..text import read_text
from ..to_neo import split_by_unit
from .phy_sites import site_columns

_LABELS = ("group", "KSLabel", "quality")
_RATE = re.compile(r"^sample_rate\s*=\s*([^#;\r\n]*)", re.MULTILINE)


def read(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The clusters that are not noise, each annotated with the folder's labels and measures."""
    options.allow("a Phy folder")
    folder = path if path.is_dir() else path.parent
    samples, clusters = _spikes(folder)
    rate = _sampling_rate(folder, options)
    ids, times = split_by_unit(clusters, samples / rate)
    columns = _cluster_columns(folder, ids)
    labels = _labels(columns, len(ids))
    marks = _marks(columns, labels)
    sites = site_columns(folder, ids, clusters, columns.get("ch"))
    columns = {"quality": labels, **sites, **columns, "cluster_id": ids, "phy_label": labels}
    if columns["quality"] is labels:
        marks = {"quality": marks["phy_label"], **marks}
    notes.describe(f"a Phy folder at {rate:g} Hz")
    return from_unit_times(ids, times, options, Clock("s"), columns=columns, marks=marks)


def _spikes(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The sample and the cluster of each spike."""
    labels = [folder / name for name in ("spike_clusters.npy", "spike_templates.npy")]
    present = [file for file in labels if file.is_file()]
    if not present or not (folder / "spike_times.npy").is_file():
        raise ValueError(
            "A Phy folder needs spike_times.npy and either spike_clusters.npy or "
            "spike_templates.npy. Copy the whole output of the sorter."
        )
    check_labels(open_npy(present[0]))
    samples, clusters = _whole_numbers(folder / "spike_times.npy"), _whole_numbers(present[0])
    if len(samples) != len(clusters):
        raise ValueError(
            f"spike_times.npy has {len(samples):,} spikes and {present[0].name} has "
            f"{len(clusters):,}. They must come from the same sorting."
        )
    return samples, clusters


def _whole_numbers(file: Path) -> np.ndarray:
    stored = open_npy(file)
    limits.check_spikes(stored.size)
    values = stored.load()
    whole = values.dtype.kind in "iu" or (values.dtype.kind == "f" and (values % 1 == 0).all())
    if not whole or values.squeeze().ndim > 1:
        raise ValueError(
            f"{file.name} must hold one whole number a spike, but it holds {values.dtype} values "
            f"in the shape {values.shape}. Use the file as the sorter wrote it."
        )
    return values.ravel().astype(np.int64, copy=False)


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
    for file in cluster_tables(folder):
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
