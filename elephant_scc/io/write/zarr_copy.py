"""Adding new tables to a copy of an NWB store, in the Zarr format that the store has."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from hdmf.build import Builder, ReferenceBuilder

from ..read.containers.zarr_store import Node, read_json
from ..read.formats.nwb_zarr import ZarrIO


class AppendingIO(ZarrIO):
    """Writes what the store lacks, and rewrites none of it."""

    def write_builder(self, builder: Any, **_: Any) -> None:
        self._write_group(builder, self.root, Node(self.root).format)

    def _write_group(self, group: Any, folder: Path, version: int) -> None:
        if not folder.exists():
            folder.mkdir()
            kind = {"zarr_format": version} | ({"node_type": "group"} if version == 3 else {})
            _write_json(folder / ("zarr.json" if version == 3 else ".zgroup"), kind)
            set_attributes(folder, _attributes(group, version))
        for name, dataset in group.datasets.items():
            if not (folder / name).exists():
                write_array(folder / name, dataset.data, _attributes(dataset, version), version)
        for name, child in group.groups.items():
            self._write_group(child, folder / name, version)


def write_array(folder: Path, data: Any, attributes: dict[str, Any], version: int) -> None:
    """Numbers or text. An array that is there is replaced."""
    values = np.asarray(data)
    is_text = values.dtype.kind in "OSU"
    written = "str" if is_text else values.dtype.name
    if version == 2 and not values.shape:
        values, written = values.reshape(1), "scalar"
    if is_text:
        values = np.vectorize(_text, otypes=[object])(values)
    chosen = {} if zarr.__version__.startswith("2.") else {"zarr_format": version}
    dtype = str if is_text else values.dtype
    zarr.open_array(str(folder), mode="w", shape=values.shape, dtype=dtype, **chosen)[...] = values
    set_attributes(folder, {**attributes, "_DTYPE" if version == 3 else "zarr_dtype": written})


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def set_attributes(folder: Path, attributes: dict[str, Any]) -> None:
    node = Node(folder)
    attributes = node.attributes | attributes
    if node.format == 3:
        _write_json(folder / "zarr.json", node.metadata | {"attributes": attributes})
    else:
        _write_json(folder / ".zattrs", attributes)


def consolidate(root: Path) -> None:
    """Renew the list of all metadata, which readers trust before the files themselves."""
    node = Node(root)
    if node.format == 2:
        files = (file for name in (".zgroup", ".zarray", ".zattrs") for file in root.rglob(name))
        listing = {file.relative_to(root).as_posix(): read_json(file) for file in sorted(files)}
        _write_json(root / ".zmetadata", {"metadata": listing, "zarr_consolidated_format": 1})
        return
    folders = sorted(file.parent for file in root.rglob("zarr.json") if file.parent != root)
    listing = {one.relative_to(root).as_posix(): Node(one).metadata for one in folders}
    whole = {"kind": "inline", "must_understand": False, "metadata": listing}
    _write_json(root / "zarr.json", node.metadata | {"consolidated_metadata": whole})


def _attributes(builder: Any, version: int) -> dict[str, Any]:
    return {name: _attribute(value, version) for name, value in builder.attributes.items()}


def _attribute(value: Any, version: int) -> Any:
    if not isinstance(value, Builder | ReferenceBuilder):
        return np.asarray(value).tolist()
    target = value.builder if isinstance(value, ReferenceBuilder) else value
    reference = {"source": ".", "path": "/" + target.path.partition("/")[2]}
    return (
        {"_REFERENCE": reference} if version == 3 else {"zarr_dtype": "object", "value": reference}
    )


def _write_json(file: Path, content: dict[str, Any]) -> None:
    file.write_text(json.dumps(content, indent=2), encoding="utf-8")
