"""Where the units of an NWB file lie, and which of its invalid time concerns each."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from .....core.identity import as_unit_id
from ... import notes
from ...layouts.sites import joined, with_sites
from ...selection import Columns, cells_of
from .columns import electrode_link, read_cells, table_ids

_SITE_COLUMNS = ("rel_x", "rel_y", "x", "y", "z", "depth", "shank", "shank_id", "shank_ids")
_ALLEN_AXES = {"probe_horizontal_position": "rel_x", "probe_vertical_position": "rel_y"}
_TAG_COLUMNS = re.compile(r"tags?|(probe|electrode_group|device)s?(_name)?", re.IGNORECASE)


def site_columns(table: Any, columns: Columns) -> dict[str, Any]:
    """`channel`, `shank` and `position`, as far as the file tells them."""
    found: dict[str, Any] = {}
    with suppress(ValueError):  # They are not needed for reading, so a fault in them is no bar.
        for name in (*_SITE_COLUMNS, *_ALLEN_AXES):
            if name in columns:
                key = _ALLEN_AXES.get(name, name.removesuffix("_ids"))
                found[key] = [_mean_or_shared(cell) for cell in cells_of(columns[name])]
        groups = group_names(columns)
        shanks = found.get("shank", found.get("shank_id"))
        if groups is not None or shanks is not None:
            found["shank"] = groups if shanks is None else joined(groups, shanks)
        if (link := electrode_link(table)) is not None:
            ids = table_ids(link.electrodes).tolist()
            found["channel"] = [ids[own[0]] if len(own) == 1 else None for own in link.rows()]
    sites = with_sites(found)
    return {name: sites[name] for name in ("channel", "shank", "position") if name in sites}


def group_names(columns: Columns) -> list[Any] | None:
    """The name of each unit's electrode group."""
    for name in ("group_name", "electrode_group"):
        with suppress(ValueError):  # Zarr 2 stores pickle their references to groups.
            if name in columns:
                return [_shared(cell) for cell in cells_of(columns[name])]
    return None


def concerned_units(invalid: Any, columns: Columns, n_units: int) -> np.ndarray:
    """For each row of invalid_times, whether it concerns each unit.

    A row that names electrode groups or their devices concerns only the units on those.
    """
    concerns = np.ones((len(invalid), n_units), dtype=bool)
    tagged = [name for name in invalid.colnames if _TAG_COLUMNS.fullmatch(name)]
    groups = group_names(columns) if tagged else None
    if groups is None:
        return concerns
    names_of = {
        name: {_key(name), _key(getattr(group.device, "name", name))}
        | {_key(getattr(group, "probe_id", name))}
        for name, group in invalid.get_ancestor("NWBFile").electrode_groups.items()
    }
    for row, cells in enumerate(zip(*(read_cells(invalid, name) for name in tagged), strict=True)):
        tags = {_key(getattr(tag, "name", tag)) for cell in cells for tag in np.ravel(cell)}
        named = sorted(name for name, own in names_of.items() if own & tags)
        if named:
            concerns[row] = [group in named or group not in names_of for group in groups]
            notes.add(f"Invalid time tagged for {', '.join(named)} concerns only the units there.")
    return concerns


def _key(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(as_unit_id(name))).lower()


def _shared(cell: Any) -> Any:
    values = {as_unit_id(value) for value in np.ravel(cell)}
    return values.pop() if len(values) == 1 else None


def _mean_or_shared(cell: Any) -> Any:
    values = np.ravel(cell)
    return float(values.mean()) if values.dtype.kind == "f" and len(values) else _shared(cell)
