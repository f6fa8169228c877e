"""A time x unit matrix as a signal of the cells that are kept."""

from collections.abc import Mapping
from typing import Any

import neo
import numpy as np

from .. import notes
from ..checks import listed
from ..options import ReadOptions
from ..rejection import kept_rows
from ..to_neo import Ids, make_signal


def selected_signal(
    values: np.ndarray,
    ids: Ids | None,
    rate: float,
    name: str,
    options: ReadOptions,
    columns: Mapping[str, Any] | None = None,
    start: float = 0.0,
) -> neo.AnalogSignal:
    """The units of a time x unit matrix that are kept, annotated with `columns`."""
    ids = np.arange(values.shape[1]) if ids is None else np.asarray(ids)
    rows = kept_rows(ids, columns or {}, options.select, what="regions")
    values = values if len(rows) == len(ids) else values[:, rows]
    kept = {key: np.asarray(cells)[rows] for key, cells in (columns or {}).items()}
    return annotated_signal(values, ids[rows], rate, name, kept, start)


def annotated_signal(
    values: np.ndarray,
    ids: np.ndarray,
    rate: float,
    name: str,
    columns: Mapping[str, np.ndarray],
    start: float = 0.0,
) -> neo.AnalogSignal:
    """A time x unit matrix as a signal, without the units that have no value at all."""
    empty = np.isnan(values[:1]).any(axis=0)
    empty[empty] = np.isnan(values[:, empty]).all(axis=0)
    if empty.all():
        raise ValueError(f"All values of {name!r} are NaN. Check that it is the right file.")
    if empty.any():
        notes.warn(
            f"These cells are NaN throughout, and are left out: {listed(ids[empty].tolist())}."
        )
        values = values[:, ~empty]
    values = values.view(np.uint8) if values.dtype == bool else values
    signal = make_signal(values, ids[~empty], rate, start, name)
    for key, cells in columns.items():
        kept = cells[~empty]
        signal.array_annotate(**{key: kept.astype(str) if kept.dtype == object else kept})
    return signal
