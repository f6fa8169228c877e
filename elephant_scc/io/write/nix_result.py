"""A result in a NIX file.

The file has one block. Neo sees in it the motifs, over their members only (every channel is an
array of its own), and their activations. Beside them lie the packed arrays, of a type that Neo
passes over, and only those are loaded. A replay adds one HDF5 group, with a format of its own.
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ...core.files import atomic_path
from ...core.messages import refuse_address
from ...results.neo_objects import motif_block
from ...results.records import Findings
from ...results.replay import Events, EventSpikes, Fits, ReplayFindings, Verdicts
from ..read.registry import RESULT_BLOCK, is_nix_result
from . import packing

PathName = str | os.PathLike[str]
_ARRAY_TYPE = "elephant_scc.array"
_TABLES = ("stretches", "scales", "motifs", "rejected")
REPLAY_FORMAT = 1
_REPLAY_GROUP = "elephant_scc.replay"
_REPLAY_PARTS = {"events": Events, "spikes": EventSpikes, "fits": Fits, "verdicts": Verdicts}


def check_destination(path: PathName) -> None:
    """An HDF5 file that is no result may be a recording, and is refused."""
    import h5py

    if Path(path).is_file() and h5py.is_hdf5(path) and not is_nix_result(path):
        raise FileExistsError(
            f"{path} holds other data than a saved result, and saving would destroy it. "
            "Choose another name."
        )
    if Path(path).suffix.lower() == ".nwb":
        raise ValueError(
            f"save writes NIX, but {path} is named as NWB. End the name in .nix, or use to_nwb."
        )


def write_nix(findings: Findings, path: PathName, replay: ReplayFindings | None = None) -> None:
    from .hdf5_output import new_hdf5
    from .nix_layout import BlockWriter

    check_destination(path)
    tables = (
        packing.pack_stretches(findings),
        packing.pack_scales(findings.scales),
        packing.pack_motifs(findings.motifs),
        packing.pack_motifs(findings.rejected),
    )
    block = motif_block(findings, members_only=True)
    with atomic_path(path) as scratch, new_hdf5(scratch, libver=("v108", "v108")) as file:
        writer = BlockWriter(
            file,
            RESULT_BLOCK,
            block.name,
            **block.annotations,
            format_version=packing.FORMAT_VERSION,
            parameters=json.dumps(packing.encode(findings.parameters)),
            facts=json.dumps(packing.pack_facts(findings)),
        )
        for group in block.groups:
            del group.analogsignals[0].annotations["surrogate_statistics"]  # Large, and packed.
            writer.add_pair(*group.analogsignals, *group.spiketrains)
        for table, columns in zip(_TABLES, tables, strict=True):
            for name, column in columns.items():
                writer.add_array(f"{table}.{name}", _ARRAY_TYPE, _smallest_integers(column))
        if replay is not None:
            _add_replay(file.create_group(_REPLAY_GROUP), replay)


def _add_replay(group: Any, replay: ReplayFindings) -> None:
    group.attrs["format_version"] = REPLAY_FORMAT
    group["parameters"] = json.dumps(packing.encode(replay.parameters))
    group["warnings"] = json.dumps(replay.warnings)
    for part in _REPLAY_PARTS:
        for name, array in vars(getattr(replay, part)).items():
            group.create_dataset(f"{part}/{name}", data=array, compression="gzip")


def _smallest_integers(column: np.ndarray) -> np.ndarray:
    """Whole numbers in the smallest signed type that holds them."""
    if column.dtype.kind != "i":
        return column
    return column.astype(np.min_scalar_type(-1 - int(np.abs(column).max(initial=0))))


def read_nix(path: PathName) -> Findings:
    """Read what `write_nix` wrote, in this format version or an earlier one."""
    import h5py

    with h5py.File(path, "r") as file:
        with packing.damage_reported(path):
            block = file["data"][RESULT_BLOCK]
            properties = block["metadata/properties"]
            version = int(properties["format_version"][0])
        packing.check_version(version, path)
        with packing.damage_reported(path):
            tables: dict[str, packing.Columns] = {table: {} for table in _TABLES}
            for key in block["data_arrays"]:
                table, _, name = key.partition(".")
                if table in tables:
                    column = block["data_arrays"][key]["data"][:]
                    tables[table][name] = (
                        column.astype(np.int64) if column.dtype.kind == "i" else column
                    )
            facts, parameters = (json.loads(properties[key][0]) for key in ("facts", "parameters"))
            return packing.unpack_findings(version, facts, parameters, **tables)


def read_replay(path: PathName) -> ReplayFindings:
    import h5py

    refuse_address(path)
    if not Path(path).exists():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    if not is_nix_result(path):
        raise ValueError(f"{path} is not a saved replay. Expected a file written by replay.save.")
    with h5py.File(path, "r") as file:
        if _REPLAY_GROUP not in file:
            raise ValueError(f"{path} holds motifs but no replay. Read it with elephant_scc.load.")
        group = file[_REPLAY_GROUP]
        packing.check_version(group.attrs.get("format_version", 0), path, REPLAY_FORMAT)
        with packing.damage_reported(path):
            parts = {
                part: record(**{name: array[()] for name, array in group[part].items()})
                for part, record in _REPLAY_PARTS.items()
            }
            parameters = packing.decode(json.loads(group["parameters"][()]))
            warnings = tuple(json.loads(group["warnings"][()]))
    return ReplayFindings(read_nix(path), parameters=parameters, warnings=warnings, **parts)
