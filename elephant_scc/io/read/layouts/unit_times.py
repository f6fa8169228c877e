"""From each unit's times as they are stored to checked spike trains."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import neo
import numpy as np

from ....core import limits
from ....core.times import FLOAT32_STEP
from .. import notes
from ..checks import listed
from ..options import ReadOptions
from ..rejection import Marks, kept_rows
from ..to_neo import Ids, make_trains
from . import plausibility
from .plausibility import Clock
from .sites import with_sites

_ON_A_PLATE = re.compile(r"([A-P]\d{1,2})_\d{2}")


def from_unit_times(
    ids: Ids,
    times: Sequence[np.ndarray],
    options: ReadOptions,
    clock: Clock,
    *,
    columns: Mapping[str, Sequence[Any]] | None = None,
    observed: np.ndarray | None = None,
    marks: Marks | None = None,
) -> list[neo.SpikeTrain]:
    """The units that `select` keeps and the file does not reject.

    `observed` holds spans in seconds that apply to all. `marks` replaces those in the columns.
    """
    columns = with_sites(with_wells(ids, columns or {}), ids)
    rows = kept_rows(ids, columns, options.select, marks)
    limits.check_units(len(rows))
    limits.check_spikes(sum(times[row].size for row in rows))
    seconds, step = checked_seconds([times[row] for row in rows], clock, options)
    columns = {name: [cells[row] for row in rows] for name, cells in columns.items()}
    warn_of_wells(columns)
    return make_trains(
        [ids[row] for row in rows],
        seconds,
        columns=columns | precision_column([times[row] for row in rows], step),
        observed=None if observed is None else [observed] * len(rows),
        span=None if clock.span is None else (clock.span[0] * step, clock.span[1] * step),
    )


def checked_seconds(
    times: Sequence[np.ndarray], clock: Clock, options: ReadOptions
) -> tuple[list[np.ndarray], float]:
    """The times in seconds without padding, and the seconds that one of their own units lasts."""
    kept = [_without_nan(own) for own in times]
    padding = plausibility.padding_of(kept)
    kept = kept if padding is None else [own[own != padding] for own in kept]
    step = plausibility.seconds_per_step(kept, clock, options)
    plausibility.warn_of_restarts(kept)
    return kept if step == 1 else [own.astype(np.float64) * step for own in kept], step


def precision_column(stored: Sequence[np.ndarray], step: float) -> dict[str, list[Any]]:
    """The annotation by which binning knows of times that were rounded to float32."""
    return {FLOAT32_STEP: [step if own.dtype == np.float32 else None for own in stored]}


def well_of(electrode: Any) -> str | None:
    """The well in a name such as "B3_24", which is how multiwell plates name electrodes."""
    match = _ON_A_PLATE.fullmatch(electrode.strip()) if isinstance(electrode, str) else None
    return match[1] if match else None


def with_wells(ids: Ids, columns: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    wells = [well_of(unit) for unit in ids]
    is_new = all(wells) and "well" not in map(str.lower, columns)
    return {**columns, "well": wells} if is_new else dict(columns)


def warn_of_wells(columns: Mapping[str, Sequence[Any]]) -> None:
    for name, cells in columns.items():
        is_well = re.fullmatch(r"wells?[\W_]*(id|label|name|no|number)?", name, re.IGNORECASE)
        if is_well and len(wells := dict.fromkeys(cells)) > 1:
            notes.warn(
                f"The units come from {len(wells)} wells ({listed(wells, 6)}), which are separate "
                f"cultures. Analyse one at a time, as in select={{{name!r}: {cells[0]!r}}}."
            )


def _without_nan(times: np.ndarray) -> np.ndarray:
    times = np.asarray(times).ravel()
    if times.dtype.kind not in "iuf":
        if not times.size:
            return np.empty(0)
        raise ValueError(f"Its spike times are {times.dtype} values. Save plain real numbers.")
    missing = np.isnan(times)
    return times[~missing] if missing.any() else times
