"""Where the clusters of a Phy folder lie on the probe."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import notes
from ..containers.array_files import open_npy
from ..layouts.sites import as_positions

_BLOCK = 64  # Templates read at a time.


def site_columns(
    folder: Path, ids: list[int], clusters: np.ndarray, listed_channels: list[Any] | None
) -> dict[str, list[Any]]:
    """`channel`, `shank` and `position`, as far as the folder tells them.

    `clusters` has the cluster of each spike, and `listed_channels` is Phy's column `ch`.
    """
    try:
        return _site_columns(folder, ids, clusters, listed_channels)
    except (ValueError, IndexError, TypeError):
        notes.add("Its templates and channels do not fit each other, and are not used.")
        return {}


def _site_columns(
    folder: Path, ids: list[int], clusters: np.ndarray, listed_channels: list[Any] | None
) -> dict[str, list[Any]]:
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


def _peak_rows(folder: Path, ids: list[int], clusters: np.ndarray) -> list[Any] | None:
    """The row of the channel on which each cluster's commonest template is largest."""
    from scipy import sparse

    if not all((folder / f"{name}.npy").is_file() for name in ("templates", "spike_templates")):
        return None
    templates = open_npy(folder / "templates.npy")
    of_spike = open_npy(folder / "spike_templates.npy").load().ravel().astype(np.int64)
    where = np.searchsorted(ids, clusters), of_spike
    counts = sparse.csr_matrix((np.ones(len(of_spike)), where), (len(ids), templates.shape[0]))
    commonest = np.asarray(counts.argmax(axis=1)).ravel()
    blocks = np.split(commonest, range(_BLOCK, len(ids), _BLOCK))
    sizes = (np.ptp(np.nan_to_num(templates.rows(block)), axis=1) for block in blocks)
    peaks = np.concatenate([size.argmax(axis=1) for size in sizes])
    for name in ("template_ind", "templates_ind"):  # Templates may cover a few channels each.
        if (channels := _load(folder / f"{name}.npy")) is not None:
            return list(channels[commonest, peaks].astype(np.int64).tolist())
    return list(peaks.tolist())
