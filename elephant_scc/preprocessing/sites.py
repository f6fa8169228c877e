"""The units' sites, from their annotations `shank`, `channel` and `position`."""

from collections.abc import Sequence
from typing import Any

import neo
import numpy as np
import quantities as pq

from ..core.recording import UnitId
from ..core.sites import Site


def sites_of(trains: Sequence[neo.SpikeTrain], ids: Sequence[UnitId]) -> dict[UnitId, Site]:
    """By the unit's id. These words may mean something else to a user, so an annotation that is no
    label or no point is passed over, and never refused."""
    notes = [train.annotations for train in trains]
    positions = [_point(own.get("position")) for own in notes]
    if len({len(point) for point in positions if point}) > 1:
        positions = [None] * len(notes)
    sites = [
        Site(_label(own.get("shank")), _label(own.get("channel")), position)
        for own, position in zip(notes, positions, strict=True)
    ]
    return {unit: site for unit, site in zip(ids, sites, strict=True) if site != Site()}


def _label(value: Any) -> int | str | None:
    if isinstance(value, str):
        return str(value) or None
    is_number = isinstance(value, int | float | np.integer | np.floating)
    return int(value) if is_number and float(value).is_integer() else None


def _point(value: Any) -> tuple[float, ...] | None:
    """Numbers without a unit are micrometres, as in the files of sorters."""
    try:
        value = value.rescale("um") if isinstance(value, pq.Quantity) else value
        point = np.array(value, float, ndmin=1)
    except (TypeError, ValueError):
        return None
    is_point = point.ndim == 1 and 1 <= point.size <= 3 and np.isfinite(point).all()
    return tuple(point.tolist()) if is_point else None
