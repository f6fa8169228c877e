"""Phy and Kilosort folders."""

import re
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import check_rows, check_text_size
from ..containers.array_files import open_npy
from ..containers.stored import check_labels
from ..layouts.plausibility import Clock
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
from ..registry import cluster_tables
from ..rejection import marks_in
from ..selection import matches
from ..text.cells import split
from ..text.encoding import read_text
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
    check_text_size(file.stat().st_size)
    try:
        stated = float(_RATE.findall(read_text(file))[-1].strip().strip("'\""))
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
        own: dict[str, dict[int, Any]] = {}
        for cluster, row in _table_rows(file).items():
            for name, cell in row.items():
                own.setdefault(name, {})[cluster] = _typed(cell)
        (summary if file.stem == "cluster_info" else cells).update(own)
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


def _table_rows(file: Path) -> dict[int, dict[str, str]]:
    check_text_size(file.stat().st_size)
    lines = [line for line in read_text(file).splitlines() if line.strip()]
    check_rows(len(lines))
    found = _header(lines)
    if found is None:
        has_noise = any("noise" in line.lower() for line in lines[1:])
        if (
            lines
            and (has_noise or file.stem.startswith("cluster_group"))
            and not _is_replaced(file)
        ):
            raise ValueError(f"{file.name} has no column cluster_id. Save it again from Phy.")
        return {}
    position, separator, header = found
    key = "cluster_id" if "cluster_id" in header else "id"
    rows = [split(line, separator) for line in lines[position + 1 :] if line[:3] != "```"]
    try:
        records = [dict(zip(header, row, strict=False)) for row in rows]
        return {int(float(one.pop(key))): one for one in records if one.get(key)}
    except (ValueError, OverflowError):
        raise ValueError(
            f"Not every row of {file.name} has a whole number under cluster_id, so its labels "
            "cannot be used. Save it again from Phy."
        ) from None


def _header(lines: list[str]) -> tuple[int, str, list[str]] | None:
    """The position, separator and names of the header, in Phy's own spelling where it has one."""
    known = {name.lower().replace("_", ""): name for name in ("cluster_id", "id", *_LABELS)}
    for position, line in enumerate(lines[:20]):
        separator = next((mark for mark in "\t;," if mark in line), "\t")
        cells = split(line, separator)
        names = [known.get(re.sub(r"[\W_]", "", cell).lower(), cell) for cell in cells]
        if "cluster_id" in names or "id" in names:
            return position, separator, names
    return None


def _is_replaced(file: Path) -> bool:
    return file.suffix == ".csv" and file.with_name("cluster_group.tsv").is_file()


def _typed(cell: str) -> Any:
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell or None


def _marks(columns: dict[str, list[Any]], labels: list[str]) -> dict[str, np.ndarray]:
    """What each column calls noise. A label given in Phy outranks those of any program."""
    curated = columns.get("group", [None] * len(labels))
    is_copy = curated == columns.get("KSLabel")  # Kilosort fills the table with its own labels.
    vouched = matches(curated, ["good", "mua"]) & (not is_copy)
    marks = marks_in({"phy_label": labels, **columns})
    return {name: marked & ~vouched for name, marked in marks.items()}
