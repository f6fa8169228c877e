"""The text files of NEST's spike recorders, of which each thread writes its own."""

from pathlib import Path
from typing import Any

import numpy as np

from ....core import limits
from .. import notes
from ..checks import check_text_size, choose, listed
from ..containers.stored import HEAD
from ..layouts.plausibility import Clock
from ..layouts.spike_table import from_table, table_of
from ..layouts.table_cells import SpikeTable, times_of
from ..options import ReadOptions
from ..registry import nest_recorders
from ..text.cells import WHITESPACE, Dialect, read_columns, split
from ..text.encoding import encoding_of, first_lines

_SPIKE_HEADERS = (["sender", "time_ms"], ["sender", "time_step", "time_offset"])


def read(path: Path, options: ReadOptions) -> Any:
    """The spikes of all threads of a folder's recorders, or those in one file."""
    options.allow("NEST's files", "table", "time_unit", "columns")
    recorders = nest_recorders(path if path.is_dir() else path.parent)
    if not path.is_dir():
        own = next(files for files in recorders.values() if path in files)
        if len(own) > 1:
            notes.warn(
                f"NEST shared this recorder's neurons out over {len(own)} files, and only one is "
                "read. For all of them, give the folder."
            )
        return _read_one(path, options)
    options.allow("a folder of NEST's files", "table", "time_unit")
    if options.table is not None:
        name = choose({name: name for name in recorders}, options.table, "recorder")
        recorders = {name: recorders[name]}
    spiking = {name: files for name, files in recorders.items() if all(map(_has_spikes, files))}
    if not spiking:
        raise ValueError(f"None of {listed(recorders)} is a spike recorder. Record spikes.")
    if len(spiking) < len(recorders):
        notes.add(f"Not spike recorders, and not read: {listed(recorders.keys() - spiking)}.")
    check_text_size(sum(file.stat().st_size for files in spiking.values() for file in files))
    for name, files in spiking.items():
        threads = [int(file.stem.rpartition("-")[2]) for file in files]
        if max(threads) >= len(threads):
            notes.warn(f"{name} lacks the files of some threads, and so their neurons. Copy all.")
    if not options.select:
        heads = [_spikes(files[0], HEAD)[:, 0] for files in spiking.values()]
        limits.check_units(max(len(np.unique(np.concatenate(heads))), 1))
    rows = [np.vstack([_spikes(file) for file in files]) for files in spiking.values()]
    senders = np.concatenate([np.unique(own[:, 0]) for own in rows])
    if len(np.unique(senders)) < len(senders):
        raise ValueError(
            f"Some neurons are in more than one of the recorders {listed(spiking)}, which may be "
            "separate runs. Name one with table (--table in the command)."
        )
    limits.check_spikes(sum(map(len, rows)))
    sender, time = np.vstack(rows).T
    columns = {"sender": sender.astype(np.int64), "time": time}
    if len(rows) > 1:
        columns["recorder"] = np.repeat(list(spiking), [len(own) for own in rows])
    notes.describe(f"NEST's {sum(map(len, spiking.values()))} files of {listed(spiking)}")
    has_header = all(files[0].suffix == ".dat" for files in spiking.values())
    return from_table(table_of(columns, Clock("ms" if has_header else None)), 0, 1, options)


def _read_one(path: Path, options: ReadOptions) -> Any:
    from . import text_files

    if not _has_spikes(path) or options.columns is not None or path.suffix == ".dat":
        return text_files.read(path, options)
    sender, time = _spikes(path).T
    notes.describe("a file of NEST's")
    columns = {"sender": sender.astype(np.int64), "time": time}
    return from_table(table_of(columns, Clock()), 0, 1, options)


def _head(file: Path) -> tuple[list[str], int]:
    """The first line that is no comment, as cells, and its position."""
    lines = first_lines(file, encoding_of(file))
    rows = ((split(line, WHITESPACE), n) for n, line in enumerate(lines) if line[:1] != "#")
    return next(((cells, n) for cells, n in rows if cells), ([], len(lines)))


def _has_spikes(file: Path) -> bool:
    """Meters write further columns. NEST 2 writes no header."""
    cells = _head(file)[0]
    return cells in _SPIKE_HEADERS or (file.suffix != ".dat" and len(cells) in (0, 2))


def _spikes(file: Path, n_rows: int | None = None) -> np.ndarray:
    """A sender and a time in ms for each spike."""
    cells, position = _head(file)
    if cells == _SPIKE_HEADERS[1]:
        raise ValueError(
            f"{file.name} counts steps of a length that it does not state. Record without "
            "time_in_steps."
        )
    if not cells:
        return np.empty((0, 2))
    dialect, above = Dialect(encoding_of(file), WHITESPACE), position + (cells in _SPIKE_HEADERS)
    rows = read_columns(file, dialect, 2, n_skipped=above, n_rows=n_rows).dropna(how="all")
    table = SpikeTable(rows, cells, is_text=True, file=file.name)
    return np.column_stack([times_of(table, column)[0] for column in (0, 1)])
