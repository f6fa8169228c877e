"""ALF folders, as the International Brain Laboratory keeps them: object.attribute.npy."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import neo

from .. import notes
from ..checks import check_rows, foreign_errors
from ..containers.array_files import open_npy
from ..containers.stored import check_labels
from ..layouts.plausibility import Clock, all_whole
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
from ..registry import alf_files
from ..to_neo import split_by_unit


def read(path: Path, options: ReadOptions) -> list[neo.SpikeTrain]:
    """The clusters, annotated from the files clusters.*, whose rows are the clusters' numbers."""
    options.allow("an ALF folder", "time_unit")
    files = alf_files(path if path.is_dir() else path.parent)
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
    columns = _cluster_columns(files, ids, options)
    return from_unit_times(ids, own, options, Clock(seconds_by_rule=True), columns=columns)


def _cluster_columns(
    files: dict[str, list[Path]], ids: list[int], options: ReadOptions
) -> dict[str, list[Any]]:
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
