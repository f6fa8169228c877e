"""Groups and arrays of Zarr stores on disk, in the formats 2 and 3.

The package zarr reads the values. The groups are walked here, since zarr 3 stops at the references
of an NWB store, and so that no array is opened before its codecs are known to run no code.
"""

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....core import limits
from ..checks import PickledError, check_text_size, foreign_errors
from ..registry import is_zarr
from .stored import Arrays, Stored, of_dataset, single_values, unreadable


def read_json(file: Path) -> dict[str, Any]:
    """The object in a file; an empty one if there is no such file."""
    if not file.is_file():
        return {}
    check_text_size(file.stat().st_size)
    with foreign_errors(f"JSON in {file.name}"):
        return dict(json.loads(file.read_text(encoding="utf-8")))


class Node:
    """A group or an array."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.format = 3 if (path / "zarr.json").is_file() else 2
        self.metadata = read_json(path / ("zarr.json" if self.format == 3 else ".zarray"))
        self.is_array = "shape" in self.metadata

    @cached_property
    def attributes(self) -> dict[str, Any]:
        if self.format == 2:
            return read_json(self.path / ".zattrs")
        return dict(self.metadata.get("attributes", {}))

    def children(self) -> dict[str, "Node"]:
        folders = sorted(self.path.iterdir()) if self.path.is_dir() and not self.is_array else []
        return {folder.name: Node(folder) for folder in folders if is_zarr(folder)}


class Array:
    """An array that is opened when its values are first needed."""

    def __init__(self, node: Node) -> None:
        self.node, metadata = node, node.metadata
        codecs = [metadata.get(key) for key in ("filters", "compressor", "codecs")]
        self.is_pickled = "pickle" in str(codecs).lower()
        with foreign_errors("a Zarr array"):
            self.shape = tuple(map(int, metadata["shape"]))
        self.ndim, self.size = len(self.shape), math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        with foreign_errors("a Zarr array"):
            if self.node.format == 3:
                return np.dtype(object) if self.stored.dtype.kind == "T" else self.stored.dtype
            written = self.node.metadata["dtype"]
            return np.dtype(written if isinstance(written, str) else list(map(tuple, written)))

    @cached_property
    def stored(self) -> Any:
        """The zarr.Array."""
        import zarr

        if self.is_pickled:
            raise PickledError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of codecs that other languages may lack.
            is_old = zarr.__version__.startswith("2.")
            array = zarr.open_array(str(self.node.path), mode="r") if is_old else _open(self.node)
        limits.check_values(math.prod(array.chunks) * max(array.dtype.itemsize // 8, 1))
        return array

    @property
    def nchunks_initialized(self) -> int:
        names = (".zarray", ".zattrs", "zarr.json")
        return sum(one.name not in names for one in self.node.path.iterdir())

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype=dtype)

    def __getitem__(self, key: Any) -> Any:
        values = self.stored[key]
        return values.astype(self.dtype, copy=False)[()] if type(values) is np.ndarray else values


def _open(node: Node) -> Any:
    """Through zarr 3, which by itself knows neither the objects of format 2 nor "struct"."""
    import zarr
    from zarr.core.metadata import ArrayV2Metadata
    from zarr.storage import LocalStore, StorePath

    place, metadata = StorePath(LocalStore(node.path, read_only=True)), dict(node.metadata)
    if metadata.get("dtype") == "|O":
        del metadata["zarr_format"]
        metadata |= {"dtype": zarr.dtype.VariableLengthBytes(), "fill_value": b""}
        return zarr.Array(zarr.AsyncArray(ArrayV2Metadata(**metadata), place))
    if isinstance(kind := metadata.get("data_type"), dict) and kind["name"] == "struct":
        fields = [[one["name"], one["data_type"]] for one in kind["configuration"]["fields"]]
        metadata["data_type"] = {"name": "structured", "configuration": {"fields": fields}}
        record = zarr.dtype.parse_dtype(metadata["data_type"], zarr_format=3)
        metadata["fill_value"] = record.to_json_scalar(record.default_scalar(), zarr_format=3)
    return zarr.Array.from_dict(place, metadata)


def require_zarr(root: Path) -> None:
    try:
        import zarr
    except ImportError:
        raise OSError(
            f"Reading the Zarr store {root} needs zarr. Run: pip install 'elephant-scc[zarr]'"
        ) from None
    if zarr.__version__.startswith("2.") and any(root.rglob("zarr.json")):
        raise OSError(
            f"{root} is in Zarr's format 3, and zarr {zarr.__version__} reads only format 2. On "
            "Python 3.11 or later, run: pip install 'zarr>=3.1.4'"
        )


def zarr_arrays(root: Path) -> Arrays:
    """The arrays below a folder, by their paths."""
    require_zarr(root)
    return dict(_walk(Node(root), "", ()))


def _walk(node: Node, name: str, around: tuple[Any, ...]) -> Iterator[tuple[str, Stored]]:
    attributes = (single_values(node.attributes), *around)
    if node.is_array:
        name, array = name or node.path.stem, Array(node)
        if array.is_pickled:
            fault = f"{name} is pickled, which could run code and is never loaded."
            stored = unreadable(array.shape, fault)
        else:
            stored = of_dataset(array, "text" if array.dtype.kind in "OSU" else "numbers")
        yield name, replace(stored, attributes=attributes)
    for key, child in node.children().items():
        yield from _walk(child, f"{name}/{key.removesuffix('.zarr')}".lstrip("/"), attributes)
