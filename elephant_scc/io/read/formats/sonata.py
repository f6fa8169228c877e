"""SONATA's spike files: a group for each population, with `node_ids` and `timestamps`."""

import re
from dataclasses import replace
from typing import Any

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import choose
from ..containers.stored import Stored, check_labels
from ..layouts.stated import stated_clock
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
from ..selection import selected_rows
from ..to_neo import split_by_unit

_NODES = re.compile(r"spikes/(?:([^/]+)/)?(?:node_ids|gids)")


def from_arrays(arrays: dict[str, Stored], options: ReadOptions) -> list[neo.SpikeTrain] | None:
    """The nodes that fired, or None for another file. With several populations, ids read "l4_7"."""
    found = {
        match[1] or "spikes": (name, timed)
        for name in arrays
        if (match := _NODES.fullmatch(name))
        and (timed := f"{name.rpartition('/')[0]}/timestamps") in arrays
    }
    if not found:
        return None
    options.allow("a SONATA file", "table", "time_unit")
    if options.table is not None:
        name = choose({name: name for name in found}, options.table, "population")
        found = {name: found[name]}
    limits.check_spikes(sum(arrays[times].size for _, times in found.values()))
    clocks = {stated_clock(arrays, times) for _, times in found.values() if arrays[times].size}
    if not clocks:
        raise ValueError("It holds no spikes. Check that the simulation recorded some.")
    if len({clock.unit or "ms" for clock in clocks}) > 1:
        raise ValueError("Its populations differ in their unit of time. Name one with table.")
    stored = {name: (arrays[nodes], arrays[times]) for name, (nodes, times) in found.items()}
    labels = {name: _nodes(*pair, name, options) for name, pair in stored.items()}
    pairs = [(name, node) for name, own in labels.items() for node in np.unique(own).tolist()]
    ids = [f"{name}_{node}" if len(found) > 1 else node for name, node in pairs]
    # A network may have more nodes than the limit allows, so they are selected first.
    rows = selected_rows(ids, _columns(pairs), options.select)
    limits.check_units(len(rows))
    ids, pairs = [ids[row] for row in rows], [pairs[row] for row in rows]
    times = []
    for name, own in labels.items():
        kept = np.isin(own, [node for population, node in pairs if population == name])
        if kept.any():
            times += split_by_unit(own[kept], stored[name][1].load()[kept])[1]
    notes.describe("a SONATA file")
    clock = replace(max(clocks, key=lambda clock: bool(clock.unit)), usual_unit="ms")
    return from_unit_times(ids, times, options, clock, columns=_columns(pairs))


def _nodes(nodes: Stored, times: Stored, population: str, options: ReadOptions) -> np.ndarray:
    if nodes.shape != times.shape or len(nodes.shape) != 1:
        raise ValueError(
            f"The nodes of {population!r} have the shape {nodes.shape} and its timestamps "
            f"{times.shape}. They need one value for each spike."
        )
    if not options.select:
        check_labels(nodes)
    return nodes.load()


def _columns(pairs: list[tuple[str, Any]]) -> dict[str, list[Any]]:
    return {"population": [pair[0] for pair in pairs], "node_id": [pair[1] for pair in pairs]}
