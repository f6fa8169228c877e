"""The text files of NEST's spike recorders, one a thread, and SONATA's spike files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits
from .. import notes
from ..checks import check_text_size, choose, listed
from ..clock import Clock
from ..containers.stored import Arrays, stated_clock
from ..layouts.spike_table import from_table
from ..layouts.table_layouts import check_head, read_rows
from ..layouts.timed_rows import times_of
from ..options import ReadOptions
from ..registry import folder_of, nest_recorders
from ..tables import load_table, table_of
from ..to_neo import from_unit_times, split_stored

_NODES = re.compile(r"spikes/(?:([^/]+)/)?(?:node_ids|gids)")


def read_nest(path: Path, options: ReadOptions) -> Any:
    """The spikes of all threads of a folder's recorders, or those in one file."""
    options.allow("NEST's files", "table", "time_unit", "columns")
    recorders = nest_recorders(folder_of(path))
    if not path.is_dir():
        own = next(files for files in recorders.values() if path in files)
        if len(own) > 1:
            notes.warn(
                f"NEST shared this recorder's neurons out over {len(own)} files, and only one is "
                "read. For all of them, give the folder."
            )
        if path.suffix == ".dat" or options.columns is not None:
            return read_rows(path, options)
        recorders = {path.name: [path]}
    options.allow("a folder of NEST's files", "table", "time_unit")
    recorders = _narrowed(recorders, options.table, "recorder")
    check_text_size(sum(file.stat().st_size for files in recorders.values() for file in files))
    found = {name: [_spikes(file, options) for file in files] for name, files in recorders.items()}
    spiking = {n: recorders[n] for n, own in found.items() if all(one is not None for one in own)}
    if not spiking:
        raise ValueError(f"None of {listed(recorders)} is a spike recorder. Record spikes.")
    if len(spiking) < len(recorders):
        notes.add(f"Not spike recorders, and not read: {listed(recorders.keys() - spiking)}.")
    for name, files in spiking.items():
        threads = [int(file.stem.rpartition("-")[2]) for file in files]
        if max(threads) >= len(threads) and path.is_dir():
            notes.warn(f"{name} lacks the files of some threads, and so their neurons. Copy all.")
    rows = [np.vstack(found[name]) for name in spiking]
    senders = np.concatenate([np.unique(own[:, 0]) for own in rows])
    if len(np.unique(senders)) < len(senders):
        raise ValueError(
            f"Some neurons are in more than one of the recorders {listed(spiking)}, which may be "
            "separate runs. Name one with table (--table in the command)."
        )
    sender, time = np.vstack(rows).T
    columns = {"sender": sender.astype(np.int64), "time": time}
    if len(rows) > 1:
        columns["recorder"] = np.repeat(list(spiking), [len(own) for own in rows])
    notes.describe(f"NEST's {sum(map(len, spiking.values()))} files of {listed(spiking)}")
    has_header = all(files[0].suffix == ".dat" for files in spiking.values())
    return from_table(table_of(columns), 0, 1, options, Clock("ms" if has_header else None))


def _spikes(file: Path, options: ReadOptions) -> Any:
    """A sender and a time for each spike. None for a meter, which writes further columns."""
    try:
        table = load_table(file, check=lambda head: check_head(head, options))
        if "time_step" in table.names:
            raise ValueError(
                "It counts steps of a length that it does not state. Record without time_in_steps."
            )
        if len(table.names) > 2 and table.rows.iloc[:, 2:].count().sum() * 2 >= len(table.rows):
            return None
        if table.rows.empty or len(table.names) < 2:
            return np.empty((0, 2)) if table.rows.empty else None
        return np.column_stack([times_of(table, column)[0] for column in (0, 1)])
    except ValueError as error:
        raise ValueError(f"In {file.name}: {error}") from error


def from_sonata(arrays: Arrays, options: ReadOptions) -> list[neo.SpikeTrain] | None:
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
    found = _narrowed(found, options.table, "population")
    limits.check_spikes(sum(arrays[times].size for _, times in found.values()))
    clocks = {stated_clock(arrays, times) for _, times in found.values() if arrays[times].size}
    if not clocks:
        raise ValueError("It holds no spikes. Check that the simulation recorded some.")
    if len({clock.unit or "ms" for clock in clocks}) > 1:
        raise ValueError("Its populations differ in their unit of time. Name one with table.")
    # A network may have more nodes than the limit allows, of which some are selected.
    check = limits.check_trains if options.select else limits.check_units
    units: dict[tuple[str, int], np.ndarray] = {}
    for population, (nodes, times) in found.items():
        split = split_stored(arrays[nodes], arrays[times], f"{nodes} and {times}", check)
        units |= {(population, node): own for node, own in zip(*split, strict=True)}
    ids = [f"{population}_{node}" if len(found) > 1 else node for population, node in units]
    columns = dict(zip(("population", "node_id"), zip(*units, strict=True), strict=True))
    notes.describe("a SONATA file")
    clock = replace(max(clocks, key=lambda clock: bool(clock.unit)), usual_unit="ms")
    return from_unit_times(ids, list(units.values()), options, clock, columns=columns)


def _narrowed(items: dict[str, Any], table: str | None, what: str) -> dict[str, Any]:
    """The one that `table` names, or all."""
    keys = items if table is None else [choose({key: key for key in items}, table, what)]
    return {key: items[key] for key in keys}
