"""NIX, and the other formats that Neo reads."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import neo
import numpy as np

from ....core import limits
from ....core.identity import choose_ids
from ....core.times import in_seconds
from .. import notes
from ..checks import choose, foreign_errors, listed
from ..clock import warn_of_restarts
from ..names import meaning_of
from ..options import ReadOptions
from ..registry import PICKLE_SUFFIXES, is_nix_result, is_recording
from ..units import as_columns, kept_rows, selected_rows

# These would run code, invent data, guess at raw bytes, or stand in for a reader of our own.
_UNWANTED = re.compile("Pickle|Elphy|Example|Ascii|RawBinary|NWB|Phy|KlustaKwik|Nix|Tiff")
_SUPPORTED = (
    "NWB, NIX, Neo's formats, tables (text, Parquet, Excel), .npy, .npz, .mat, HDF5, netCDF, Zarr "
    "and the folders of Phy, Neuroscope, suite2p, ALF, NEST and SpikeInterface can be read."
)


def read_neo(path: Path, options: ReadOptions) -> Any:
    """Spike trains or a signal; a list of those for several segments, which are trials."""
    options.allow("a file that Neo reads", "table")
    with open_blocks(path) as (blocks, reader_name):
        notes.describe(f"a file through Neo's {reader_name}")
        segments, signal_name = choose_segments(blocks, options.table, options.purpose.want)
        parts = [_contents(segment, signal_name, options) for segment in segments]
    if len(parts) == 1:
        return parts[0]
    trials = [[part] if hasattr(part, "shape") else part for part in parts]
    for segment, trial in zip(segments, trials, strict=True):
        named = [value for key, value in segment.annotations.items() if meaning_of(key) == "trial"]
        for item in trial if named else ():
            item.annotate(trial_id=segment.annotations.get("trial_id", named[0]))
    return trials


@contextmanager
def open_blocks(path: Path) -> Iterator[tuple[list[neo.Block], str]]:
    """The file's blocks, which may be lazy while it is open, and the name of Neo's reader."""
    reader = _open(path)
    name = type(reader).__name__
    try:
        with foreign_errors(f"a file for Neo's {name}"):
            blocks = reader.read(lazy=reader.support_lazy)
        yield blocks, name
    finally:
        getattr(reader, "close", lambda: None)()


def _open(path: Path) -> Any:
    if path.suffix.lower() == ".nix" or is_nix(path):
        return _open_nix(path)
    found, failure = [neo.io.NeoMatlabIO] * (path.suffix.lower() == ".mat"), None
    with suppress(ValueError):
        found = found or neo.io.list_candidate_ios(path)
    mode = "dir" if path.is_dir() else "file"
    usable = [io for io in found if not _UNWANTED.match(io.__name__) and io.mode == mode]
    for candidate in sorted(usable, key=lambda io: io.__name__):
        try:
            reader = candidate(str(path))
        except Exception as error:  # Neo's readers share no error for "not my format".
            failure = failure or error
            continue
        header = getattr(reader, "header", None) or {}  # Some open any folder, and find nothing.
        if mode == "file" or any(len(header.get(f"{k}_channels", ())) for k in ("spike", "signal")):
            return reader
    if failure and mode == "file":
        with foreign_errors(f"a {path.suffix} file that Neo can open"):
            raise failure
    if path.suffix.lower() in PICKLE_SUFFIXES:
        raise ValueError(
            "It is a pickle, which could run code and is never loaded. Save it as NWB."
        )
    inside = sorted(filter(is_recording, path.iterdir())) if mode == "dir" else []
    if inside:
        raise ValueError(
            f"The folder is not one recording. Name one: {listed(p.name for p in inside)}."
        )
    raise ValueError(f"Its format is not known. {_SUPPORTED}")


def is_nix(path: Path) -> bool:
    import h5py

    if not (path.is_file() and h5py.is_hdf5(path)):
        return False
    with foreign_errors("an HDF5 file"), h5py.File(path, "r") as file:
        return file.attrs.get("format") in ("nix", b"nix")


def _open_nix(path: Path) -> Any:
    """Neo loads a NIX file whole, so the sum of what it declares must fit."""
    import h5py

    sizes: list[int] = []
    with foreign_errors("a NIX file"), h5py.File(path, "r") as file:
        parts = (one for block in file["data"].values() for one in block.get("groups", {}).values())
        most = max((len(part.get("multi_tags", ())) for part in parts), default=0)
        if most <= limits.MAX_UNITS:
            file.visititems(lambda _, one: sizes.append(math.prod(getattr(one, "shape", ()) or ())))
    limits.check_units(max(most, 1))
    limits.check_size(sum(sizes), limits.MAX_VALUES, "values", "Save the spikes on their own.")
    if is_nix_result(path):
        raise ValueError("It is a saved result, not a recording. Open it with load.")
    with foreign_errors("a NIX file"):
        return neo.io.NixIO(str(path), mode="ro")


def choose_segments(
    blocks: Sequence[neo.Block], table: str | None, want: str | None
) -> tuple[list[neo.Segment], str | None]:
    """The segments to read, and `table` if it names a signal in them and not a block or segment."""
    signals = {one.name for block in blocks for seg in block.segments for one in seg.analogsignals}
    name, signal_name = (None, table) if table in signals else (table, None)
    whole = {label: list(block.segments) for label, block in _labelled(blocks, "block")}
    single = {
        f"{block}/{label}": [segment]
        for block, segments in whole.items()
        for label, segment in _labelled(segments, "segment")
    }
    if not single:
        raise ValueError("It holds no segment of data. Check that it is the recording.")
    if want is not None:
        return choose(single, name, "segment"), signal_name
    return choose(whole if name is None else whole | single, name, "block or segment"), signal_name


def _labelled(items: Sequence[Any], kind: str) -> list[tuple[str, Any]]:
    names = [item.name for item in items]
    if not all(names) or len(set(names)) < len(names):
        names = [f"{kind}{index}" for index in range(len(items))]
    return list(zip(names, items, strict=True))


def _contents(segment: neo.Segment, signal_name: str | None, options: ReadOptions) -> Any:
    want = options.purpose.want
    if len(segment.spiketrains) and want != "signal" and signal_name is None:
        return _trains(list(segment.spiketrains), options)
    signals = dict(_labelled(segment.analogsignals, "signal"))
    # Outside NIX and MATLAB files a signal is raw voltage, to be read only when asked for.
    raw = any(hasattr(signal, "load") for signal in signals.values())
    if not signals or (raw and want != "signal" and signal_name is None):
        missing = "signal" if want == "signal" else "sorted spike trains"
        raise ValueError(f"It holds no {missing}. Check that it is the right file.")
    return _signal(choose(signals, signal_name, "signal"), options)


def _trains(trains: list[Any], options: ReadOptions) -> list[neo.SpikeTrain]:
    stated = [train.annotations.get("unit_id") for train in trains]
    ids = choose_ids(stated, [train.name for train in trains])
    columns = as_columns([train.annotations for train in trains])
    rows = kept_rows(ids, {**columns, "unit_id": ids}, options.select)
    limits.check_units(len(rows))
    limits.check_spikes(sum(trains[row].shape[0] for row in rows))
    loaded = [_loaded(trains[row]) for row in rows]
    warn_of_restarts([in_seconds(train) for train in loaded])
    for train, row in zip(loaded, rows, strict=True):
        train.annotations.pop("nix_name", None)
        train.annotate(unit_id=ids[row])
    return loaded


def _signal(signal: Any, options: ReadOptions) -> neo.AnalogSignal:
    limits.check_values(math.prod(signal.shape))
    signal = _loaded(signal)
    columns = signal.array_annotations
    ids = choose_ids(columns.get("unit_id", [None] * signal.shape[1]), columns.get("channel_names"))
    signal.annotations.pop("nix_name", None)
    signal.array_annotate(unit_id=np.array(ids))
    return signal[:, selected_rows(ids, columns, options.select)] if options.select else signal


def _loaded(item: Any) -> Any:
    with foreign_errors("readable to the end"):
        return item.load() if hasattr(item, "load") else item
