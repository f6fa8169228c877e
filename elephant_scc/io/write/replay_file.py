"""A search for replay in a file: the NIX file of its motifs, with one more HDF5 group.

Saved files are kept for years. Any change to the records needs a new `FORMAT_VERSION`, and the
files of every earlier version must still load.
"""

import json
import os
from pathlib import Path
from typing import Any

import h5py

from ...core.addresses import refuse_address
from ...results.replay_records import Events, EventSpikes, Fits, ReplayFindings, Verdicts
from ..read.registry import is_nix_result
from . import packing
from .nix_result import new_nix, read_nix

FORMAT_VERSION = 1
_GROUP = "elephant_scc.replay"
_PARTS: dict[str, Any] = {
    "events": Events,
    "spikes": EventSpikes,
    "fits": Fits,
    "verdicts": Verdicts,
}


def write_replay(replay: ReplayFindings, path: str | os.PathLike[str]) -> None:
    with new_nix(replay.findings, path) as file:
        group = file.create_group(_GROUP)
        group.attrs["format_version"] = FORMAT_VERSION
        group["parameters"] = json.dumps(packing.encode(replay.parameters))
        group["warnings"] = json.dumps(replay.warnings)
        for part in _PARTS:
            for name, array in vars(getattr(replay, part)).items():
                group.create_dataset(f"{part}/{name}", data=array, compression="gzip")


def read_replay(path: str | os.PathLike[str]) -> ReplayFindings:
    """Read what `write_replay` wrote."""
    refuse_address(path)
    if not Path(path).exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    if not is_nix_result(path):
        raise ValueError(f"{path} is not a saved replay. Expected a file written by replay.save.")
    with h5py.File(path, "r") as file:
        if _GROUP not in file:
            raise ValueError(f"{path} holds motifs but no replay. Read it with elephant_scc.load.")
        group = file[_GROUP]
        if (version := group.attrs.get("format_version", 0)) > FORMAT_VERSION:
            raise ValueError(
                f"{path} was saved by a newer elephant_scc, in replay format {version}; this one "
                f"reads up to {FORMAT_VERSION}. Upgrade elephant_scc to load it."
            )
        with packing.damage_reported(path):
            parts = {
                part: record(**{name: array[()] for name, array in group[part].items()})
                for part, record in _PARTS.items()
            }
            parameters = packing.decode(json.loads(group["parameters"][()]))
            warnings = tuple(json.loads(group["warnings"][()]))
    return ReplayFindings(read_nix(path), parameters=parameters, warnings=warnings, **parts)
