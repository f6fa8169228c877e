"""A result in a NIX file.

The file has one block. Neo sees in it the motifs, over their members only (Neo writes every
channel as an array of its own, which is slow), and their activations. Beside them lie the packed
arrays, of a type that Neo passes over, and only those are loaded.
"""

import json
import os
from pathlib import Path
from typing import Any

from ..core.files import atomic_path
from ..findings.records import Findings
from ..readers.formats import RESULT_BLOCK, is_nix_result
from . import packing

_ARRAY_TYPE = "elephant_scc.array"
_SHOWN = ("members", "member_ids", "member_lags", "p_value", "significant", "population_event")


def _neo_view(findings: Findings) -> Any:
    from ..findings.neo_objects import motif_block

    block = motif_block(findings, members_only=True)
    for group in block.groups:  # Each annotation takes milliseconds to write.
        for part in (*group.analogsignals, *group.spiketrains):
            part.annotations = {name: part.annotations[name] for name in _SHOWN}
    block.annotate(
        nix_name=RESULT_BLOCK,
        format_version=packing.FORMAT_VERSION,
        parameters=json.dumps(packing.encode(findings.parameters)),
        facts=json.dumps(packing.pack_facts(findings)),
    )
    return block


def write_nix(findings: Findings, path: str | os.PathLike[str]) -> None:
    """Write the findings. An HDF5 file that is no result may be a recording, and is refused."""
    import h5py
    from neo.io import NixIO

    if Path(path).is_file() and h5py.is_hdf5(path) and not is_nix_result(path):
        raise FileExistsError(
            f"{path} holds other data than a saved result, and saving would destroy it. "
            "Choose another name."
        )
    if Path(path).suffix.lower() == ".nwb":
        raise ValueError(
            f"save writes NIX, but {path} is named as NWB. End the name in .nix, or use to_nwb."
        )
    tables = {
        "stretches": packing.pack_stretches(findings),
        "motifs": packing.pack_motifs(findings.motifs),
        "rejected": packing.pack_motifs(findings.rejected),
    }
    with atomic_path(path) as scratch, NixIO(str(scratch), "ow") as io:
        io.nix_file.auto_update_timestamps = False
        io.write_block(_neo_view(findings))
        block = io.nix_file.blocks[RESULT_BLOCK]
        for table, columns in tables.items():
            for name, column in columns.items():
                block.create_data_array(f"{table}.{name}", _ARRAY_TYPE, data=column)


def read_nix(path: str | os.PathLike[str]) -> Findings:
    """Read what `write_nix` wrote."""
    import nixio

    with nixio.File.open(os.fspath(path), nixio.FileMode.ReadOnly) as file:
        with packing.damage_reported(path):
            block = file.blocks[RESULT_BLOCK]
            version = int(block.metadata["format_version"])
        packing.check_version(version, path)
        with packing.damage_reported(path):
            tables: dict[str, packing.Columns] = {"stretches": {}, "motifs": {}, "rejected": {}}
            for array in block.data_arrays:
                if array.type == _ARRAY_TYPE:
                    table, name = array.name.split(".")
                    tables[table][name] = array[:]
            facts, parameters = (json.loads(block.metadata[key]) for key in ("facts", "parameters"))
            return packing.unpack_findings(facts, parameters, **tables)
