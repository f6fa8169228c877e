"""SONATA's spike files: a group for each population, with `node_ids` and `timestamps`."""

import re
from dataclasses import replace
from typing import Any

import neo

from ...core import limits
from .. import notes
from ..checks import choose
from ..containers.stored import Stored, check_labels
from ..layouts.stated import stated_clock
from ..layouts.unit_times import from_unit_times
from ..options import ReadOptions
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
    columns: dict[str, list[Any]] = {"population": [], "node_id": []}
    times = []
    for population, names in found.items():
        nodes, stamps = (arrays[name] for name in names)
        check_labels(nodes)
        if nodes.shape != stamps.shape or len(nodes.shape) != 1:
            raise ValueError(
                f"{names[0]} has the shape {nodes.shape} and {names[1]} {stamps.shape}. They need "
                "one value for each spike."
            )
        own_nodes, own_times = split_by_unit(nodes.load(), stamps.load())
        columns["population"] += [population] * len(own_nodes)
        columns["node_id"] += own_nodes
        times += own_times
    joined = [f"{population}_{node}" for population, node in zip(*columns.values(), strict=True)]
    ids = joined if len(found) > 1 else columns["node_id"]
    notes.describe("a SONATA file")
    clock = replace(max(clocks, key=lambda clock: bool(clock.unit)), usual_unit="ms")
    return from_unit_times(ids, times, options, clock, columns=columns)
