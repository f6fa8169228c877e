"""Adding new tables to a copy of an NWB store, in the Zarr format that the store has."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from hdmf.build import Builder, ReferenceBuilder
from numcodecs import VLenUTF8

from ..read.containers.zarr_store import Node, read_json
from ..read.formats.nwb.zarr_io import ZarrIO


class AppendingIO(ZarrIO):
    """Writes what the store lacks, each array as one plain chunk, and rewrites none of it."""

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
        texts = [one.decode() if isinstance(one, bytes) else str(one) for one in values.flat]
        chunk = VLenUTF8().encode(np.array(texts, dtype=object))
    else:
        chunk = values.astype(values.dtype.newbyteorder("<")).tobytes()
    folder.mkdir(exist_ok=True)
    metadata = _array_metadata(values, is_text, version)
    _write_json(folder / ("zarr.json" if version == 3 else ".zarray"), metadata)
    set_attributes(folder, {**attributes, "_DTYPE" if version == 3 else "zarr_dtype": written})
    if values.size:
        index = ["0"] * values.ndim
        file = folder.joinpath("c", *index) if version == 3 else folder / ".".join(index)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(chunk)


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


def _array_metadata(values: np.ndarray, is_text: bool, version: int) -> dict[str, Any]:
    chunks = [max(size, 1) for size in values.shape]
    fill = "" if is_text else values.dtype.type(0).item()
    shared = {"zarr_format": version, "shape": values.shape, "fill_value": fill}
    if version == 2:
        return shared | {
            "chunks": chunks,
            "dtype": "|O" if is_text else values.dtype.newbyteorder("<").str,
            "filters": [{"id": "vlen-utf8"}] if is_text else None,
            "compressor": None,
            "order": "C",
        }
    name, settings = ("vlen-utf8", {}) if is_text else ("bytes", {"endian": "little"})
    return shared | {
        "node_type": "array",
        "data_type": "string" if is_text else values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": [{"name": name, "configuration": settings}],
    }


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
