"""An NWB file from a Zarr store of either format, laid out as hdmf-zarr writes it.

Below Python 3.12, hdmf-zarr needs zarr 2 and SpikeInterface zarr 3, so the two do not install side
by side. This reader hands the store's nodes to pynwb in place of hdmf-zarr.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pynwb
from hdmf.backends.io import HDMFIO
from hdmf.build import (
    BuildManager,
    DatasetBuilder,
    GroupBuilder,
    LinkBuilder,
    ObjectMapper,
    ReferenceBuilder,
)
from hdmf.query import HDMFDataset, ReferenceResolver
from hdmf.spec import SpecReader

from ..containers.zarr_store import Array, Node
from ..to_neo import natural_key

OWN_ATTRIBUTES = (
    "zarr_dtype",
    "zarr_link",
    "_DTYPE",
    "_LINKS",
    "_REFERENCE_FIELDS",
    "_ARRAY_DIMENSIONS",
    ".specloc",
)
"""Those that describe the store, and not the data."""
_TEXT = {"O": "utf8", "U": "utf8", "S": "ascii"}


class ZarrIO(HDMFIO):
    """Read-only."""

    def __init__(self, path: str, mode: str = "r") -> None:
        self.root = Path(path).resolve()
        self.built: dict[Path, Any] = {}
        self._specifications = self.root / Node(self.root).attributes.get(".specloc", "?")
        types = pynwb.get_type_map()
        self.load_namespaces(types, self._specifications)
        super().__init__(BuildManager(types), source=str(self.root))

    @classmethod
    def load_namespaces(cls, namespace_catalog: Any, path: Any = None, **_: Any) -> Any:
        """Learn the latest version of each schema in a folder of the store, extensions too."""
        readers = {}
        for name, group in Node(path).children().items():
            if versions := group.children():
                readers[name] = _SchemaReader(str(versions[max(versions, key=natural_key)].path))
        return namespace_catalog.load_namespaces("namespace", reader=readers) if readers else {}

    def load_namespaces_io(self, namespace_catalog: Any, namespaces: Any = None) -> Any:
        return self.load_namespaces(namespace_catalog, self._specifications)

    @staticmethod
    def can_read(path: Any) -> bool:
        return "nwb_version" in Node(Path(path)).attributes

    def open(self) -> None:
        """Each chunk is opened when it is read."""

    def close(self) -> None:
        """Nothing stays open."""

    def write_builder(self, builder: Any, **_: Any) -> None:
        raise OSError(f"{self.root} is open for reading only.")

    def read_builder(self) -> Any:
        if not self.can_read(self.root):
            raise ValueError("the store has no nwb_version")
        return self._builder(self.root)

    def target(self, reference: Any) -> Any:
        """The builder that a link or a reference leads to."""
        if isinstance(reference, str):
            reference = json.loads(reference) if reference[:1] == "{" else {"path": reference}
        store = self.root / (reference.get("source") or ".")
        if not store.exists():  # Early writers gave the store's own name, from its parent.
            beside = self.root.parent / reference["source"]
            store = beside if beside.exists() else self.root
        path = (store / reference["path"].lstrip("/")).resolve()
        if not path.is_dir():
            raise ValueError(f"a link leads to {reference['path']}, which is missing")
        return self._builder(path)

    def _builder(self, path: Path) -> Any:
        if path not in self.built:
            node, name = Node(path), "root" if path == self.root else path.name
            own = {k: v for k, v in node.attributes.items() if k not in OWN_ATTRIBUTES}
            if node.is_array:
                data, dtype = self._data(node)
                builder = DatasetBuilder(name, data, dtype=dtype, source=self.source)
            else:
                builder = GroupBuilder(name, source=self.source)
            self.built[path] = builder
            if path.parent.is_relative_to(self.root):
                builder.location = "/" + "/".join(path.parent.relative_to(self.root).parts)
            for key, value in own.items():
                if isinstance(value, dict) and ("_REFERENCE" in value or "zarr_dtype" in value):
                    value = self.target(value.get("_REFERENCE") or value["value"])
                builder.set_attribute(key, value)
            if not node.is_array:
                self._fill(builder, node)
        return self.built[path]

    def _fill(self, group: Any, node: Node) -> None:
        for child in node.children().values():
            # pynwb reads some references as it opens a file. Only a table's columns are needed.
            is_spare = child.is_array and "colnames" not in node.attributes
            if child.path != self._specifications and not (is_spare and Array(child).is_pickled):
                add = group.set_dataset if child.is_array else group.set_group
                add(self._builder(child.path))
        for link in node.attributes.get("_LINKS", node.attributes.get("zarr_link", ())):
            group.set_link(LinkBuilder(self.target(link), link["name"], source=self.source))

    def _data(self, node: Node) -> tuple[Any, Any]:
        """The data, which is read now only if it is a single value, and its type for hdmf."""
        array = _Dataset(node)
        written = node.attributes.get("_DTYPE", node.attributes.get("zarr_dtype"))
        is_reference = written in ("object", "object_reference")
        if not array.shape or written == "scalar":
            value = np.ravel(array[...])[0]
            value = ReferenceBuilder(self.target(value)) if is_reference else value
            return value, "object" if is_reference else None
        if is_reference:
            return _References(node, self, None), "object"
        if not array.dtype.names:
            kind = "S" if written == "bytes" else array.dtype.kind
            return array, _TEXT.get(kind, array.dtype.name)
        types = {name: array.dtype[name] for name in array.dtype.names}
        stated = node.attributes.get("_REFERENCE_FIELDS", ())
        fields = [name for name, own in types.items() if name in stated or own.hasobject]
        dtype = [
            {"name": name, "dtype": "object" if name in fields else _TEXT.get(own.kind, own.name)}
            for name, own in types.items()
        ]
        return _References(node, self, fields) if fields else array, dtype


class _SchemaReader(SpecReader):
    def read_spec(self, spec_path: str) -> Any:
        return json.loads(np.ravel(Array(Node(Path(self.source, spec_path)))[...])[0])

    def read_namespace(self, ns_path: str) -> Any:
        return self.read_spec(ns_path)["namespaces"]


class _Dataset(Array, HDMFDataset):
    """An array of the store, in a class that pynwb accepts as data."""

    @property
    def dataset(self) -> Array:
        return Array(self.node)


class _References(_Dataset, ReferenceResolver):
    """References, or records with some in `fields`. They give builders, or inverted, containers."""

    def __init__(
        self, node: Node, io: ZarrIO, fields: list[str] | None, containers: bool = False
    ) -> None:
        super().__init__(node)
        self._io, self._fields, self._containers = io, fields, containers

    @classmethod
    def get_inverse_class(cls) -> type:
        return cls

    def invert(self) -> "_References":
        return _References(self.node, self._io, self._fields, not self._containers)

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return list(map(self._row, found)) if isinstance(found, np.ndarray) else self._row(found)

    def _row(self, row: Any) -> Any:
        if self._fields is None:
            return self._resolved(row)
        names = row.dtype.names
        return tuple(self._resolved(row[n]) if n in self._fields else row[n] for n in names)

    def _resolved(self, reference: Any) -> Any:
        builder = self._io.target(reference)
        return self._io.manager.construct(builder) if self._containers else builder


# An export then copies their values as they are, as it does those of HDF5 datasets.
ObjectMapper.no_convert(_Dataset)
ObjectMapper.no_convert(_References)
