"""Listing the arrays of HDF5 files, and of MATLAB files, which are HDF5 from version 7.3."""

import math
import re
import struct
import zlib
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from ....core import limits
from ....core.identity import as_unit_id
from ..checks import MAX_UNPACKED_BYTES, foreign_errors, read_array
from .stored import (
    HEAD,
    Arrays,
    Stored,
    as_cells,
    by_field,
    checked_sparse,
    in_memory,
    of_dataset,
    single_values,
    unreadable,
)

_DEEPEST = 12  # Cells within cells; references can form a ring.
_PLAIN_CLASSES = r"|double|single|u?int.*|logical|char|cell|struct|canonical empty|function_handle"
_COMPRESSED = 15


def hdf5_arrays(file: Any) -> Arrays:
    """The datasets by path. A sparse matrix is one array, and each field of a record is one."""
    arrays: Arrays = {}
    whole: list[str] = ["#refs#/", "#subsystem#/"]

    @cache
    def around(group: str) -> tuple[dict[str, Any], ...]:
        outer = around(group.rpartition("/")[0]) if group else ()
        return (single_values(file[group or "/"].attrs), *outer)

    def add(name: str, item: Any) -> None:
        if f"{name}/".startswith(tuple(whole)):
            return
        if _is_object(item):
            found = {name: unreadable((2, 2), object_fault(name))}
        elif isinstance(item, h5py.Dataset):
            found = {} if item.shape is None else _of_dataset(name, item)
        elif isinstance(item, h5py.Group):
            found = _sparse(name, item) or _pandas_frame(name, item)
        else:
            return
        if found and isinstance(item, h5py.Group):
            whole.append(f"{name}/")
        for key, stored in found.items():
            own = single_values(item.attrs)
            arrays[key] = replace(stored, attributes=(own, *around(name.rpartition("/")[0])))

    with foreign_errors("an HDF5 file"):
        if found := _sparse("matrix", file):
            return found
        file.visititems(add)
    return arrays


def _matlab_class(item: Any) -> str:
    return str(as_unit_id(item.attrs.get("MATLAB_class", "")))


def _is_object(item: Any) -> bool:
    return not re.fullmatch(_PLAIN_CLASSES, _matlab_class(item))


def _of_dataset(name: str, item: Any) -> Arrays:
    if h5py.check_ref_dtype(item.dtype):
        return {name: Stored(item.shape[::-1], cache(partial(_checked_cells, item)), "cells")}
    if _matlab_class(item) == "char":
        return {name: Stored(item.shape[1:], partial(_matlab_values, item), "text")}
    if _matlab_class(item):
        shape = (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1]
        head = None if 1 not in shape else lambda: item[:HEAD, :HEAD]
        return {name: Stored(shape, partial(_matlab_values, item), read_head=head)}
    kind = "cells" if h5py.check_vlen_dtype(item.dtype) else "numbers"
    kind = "text" if h5py.check_string_dtype(item.dtype) else kind
    return by_field(name, of_dataset(item, kind), item.dtype)


def _sparse(name: str, group: Any) -> Arrays:
    """A sparse matrix as MATLAB writes it, or as CaImAn and AnnData write SciPy's."""
    if "MATLAB_sparse" in group.attrs:
        parts, shape = ("data", "ir", "jc"), (group.attrs["MATLAB_sparse"], len(group["jc"]) - 1)
    elif {"data", "indices", "indptr"} <= set(group) and "shape" in {*group, *group.attrs}:
        parts = ("data", "indices", "indptr")
        shape = group["shape"][:2] if "shape" in group else group.attrs["shape"]
    else:
        return {}
    n_rows, n_columns = map(int, shape)
    by_row = "csr" in str(group.attrs.get("encoding-type", group.attrs.get("format", "")))
    by_row = by_row or len(group[parts[2]]) != n_columns + 1

    def read() -> Any:
        if parts[0] not in group:
            return sparse.csc_matrix((n_rows, n_columns))
        data, *index = (read_array(group[part], limits.check_spikes).ravel() for part in parts)
        with foreign_errors("a sparse matrix"):
            make = sparse.csr_matrix if by_row else sparse.csc_matrix
            indices, starts = (part.astype(np.int64) for part in index)
            return checked_sparse(make((data, indices, starts), shape=(n_rows, n_columns)))

    return {name: Stored((n_rows, n_columns), read)}


def _pandas_frame(name: str, group: Any) -> Arrays:
    """The columns that DataFrame.to_hdf wrote. Its own reader would unpickle."""
    kind = as_unit_id(group.attrs.get("pandas_type", ""))
    fault = (
        "pandas pickled {}, which could run code and is never loaded. Save the table with "
        "to_parquet or to_csv."
    )
    if kind == "frame_table":
        return {name: unreadable((2, 2), fault.format(f"the column names of {name!r}"))}
    columns: Arrays = {}
    for block in range(int(group.attrs.get("nblocks", 0)) if kind == "frame" else 0):
        values, n_rows = group[f"block{block}_values"], len(group["axis1"])
        for index, item in enumerate(read_array(group[f"block{block}_items"], limits.check_units)):
            column = f"{name}/{as_unit_id(item)}"
            if getattr(values, "ndim", 0) == 2 and "value_type" not in values.attrs:
                columns[column] = Stored((n_rows,), partial(values.__getitem__, np.s_[:, index]))
            else:
                columns[column] = unreadable((n_rows,), fault.format(repr(column)))
    return columns


def _matlab_values(dataset: Any) -> np.ndarray:
    """MATLAB writes its axes in reverse, an empty array as its shape, and text as numbers."""
    if dataset.attrs.get("MATLAB_empty"):
        return np.empty(0)
    values = read_array(dataset, limits.check_values).T
    if _matlab_class(dataset) == "char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
    return values


def _checked_cells(dataset: Any) -> Any:
    """Walk the cells once for their sizes, and read them only if those are within the limits."""
    sizes: list[int] = []

    def count(item: Any) -> None:
        sizes.append(math.prod(item.shape))
        limits.check_trains(len(sizes))

    _cells(dataset, count, 0)
    limits.check_spikes(sum(sizes))
    return _cells(dataset, _matlab_values, 0)


def _cells(item: Any, leaf: Any, depth: int) -> Any:
    if depth > _DEEPEST:
        raise ValueError(f"Its cells are nested over {_DEEPEST} deep. Save one row of cells.")
    if _is_object(item) or "MATLAB_sparse" in item.attrs:
        return None
    if isinstance(item, h5py.Group):
        return {name: _cells(item[name], leaf, depth + 1) for name in item}
    if not h5py.check_ref_dtype(item.dtype):
        return leaf(item)
    references = read_array(item, limits.check_trains).T
    with foreign_errors("a cell array of spike times"):
        targets = [item.file[reference] for reference in references.flat]
    return as_cells([_cells(target, leaf, depth + 1) for target in targets], references.shape)


def object_fault(name: str) -> str:
    return (
        f"{name!r} is a MATLAB object, such as a table or a string array, which only MATLAB reads. "
        "Save its columns as plain variables, or write it with writetable."
    )


def mat_arrays(path: Path) -> Arrays:
    """The variables by name, and the fields of a struct as "struct/field"."""
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        with foreign_errors("a MATLAB file"):
            return _as_read(loadmat(path, variable_names=[name])[name])

    with foreign_errors("a MATLAB file"):
        # SciPy cannot list a file that holds an object, and does not tell sizes.
        variables: list[Any] = _headers(path)
        variables = variables or [(*one, 0) for one in whosmat(path)]
    arrays: Arrays = {}
    for name, shape, kind, size in variables:
        if kind in ("object", "opaque", "unknown"):
            arrays[name] = unreadable((2, 2), object_fault(name))
        elif kind in ("struct", "cell") and size > MAX_UNPACKED_BYTES:
            fault = f"{name!r} has {size:,} bytes, and the limit is {MAX_UNPACKED_BYTES:,}."
            arrays[name] = unreadable(shape, f"{fault} Save a part of it.")
        elif kind in ("struct", "cell") and math.prod(shape) > limits.MAX_TRAINS:
            fault = (
                f"{name!r} has {math.prod(shape):,} units, and the limit is {limits.MAX_UNITS:,}"
            )
            arrays[name] = unreadable(shape, f"{fault}. Save a part of it.")
        elif kind == "struct":
            arrays |= _fields(name, read(name))
        elif kind == "char":
            arrays[name] = Stored(shape[:1], partial(read, name), "text")
        elif kind == "cell":
            arrays[name] = Stored(shape, cache(partial(read, name)), "cells")
        elif kind != "function":
            arrays[name] = Stored(shape, partial(read, name))
    return arrays


def _headers(path: Path) -> list[tuple[str, tuple[int, ...], str, int]]:
    """The name, shape, class and unpacked size of each variable; none in a version 4 file."""
    kinds = {1: "cell", 2: "struct", 3: "object", 4: "char", 16: "function", 17: "opaque"}
    found: list[tuple[str, tuple[int, ...], str, int]] = []
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and (tag := file.read(8)):
            kind, length = struct.unpack(f"{order}2I", tag)
            stop, head = file.tell() + length, file.read(min(length, 4096))
            if stop > path.stat().st_size:
                raise EOFError("the file ends inside a variable")
            is_packed = kind == _COMPRESSED
            head = zlib.decompressobj().decompress(head, 1024) if is_packed else tag + head
            _, n_bytes, _, _, flags = struct.unpack_from(f"{order}5I", head)
            kind_name, shape, offset = kinds.get(flags & 0xFF, "numbers"), (1, 1), 24
            if kind_name != "opaque":
                dimensions, offset = _element(head, offset, order)
                shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions)
            if name := _element(head, offset, order)[0].decode("latin1"):
                found.append((name, shape, kind_name, n_bytes))
            file.seek(stop)
    return found


def _element(data: bytes, offset: int, order: str) -> tuple[bytes, int]:
    """The bytes of a data element, and where the next starts. Small ones sit in their tag."""
    kind, length = struct.unpack_from(f"{order}2I", data, offset)
    if kind >> 16:
        return data[offset + 4 : offset + 4 + (kind >> 16)], offset + 8
    return data[offset + 8 : offset + 8 + length], offset + 8 + -(-length // 8) * 8


def _as_read(value: Any) -> Any:
    """Structs as dicts: of cells, for an array of structs. What cannot be read becomes None."""
    if sparse.issparse(value):
        return checked_sparse(value)
    if type(value) is not np.ndarray:
        return np.empty(0) if type(value).__name__ == "MatlabFunction" else None
    if value.dtype.names and value.size == 1:
        return {name: _as_read(value.flat[0][name]) for name in value.dtype.names}
    if value.dtype.names:
        return {name: _as_read(value[name]) for name in value.dtype.names}
    if value.dtype == object:
        items = [np.empty(0) if item is None else _as_read(item) for item in value.flat]
        return as_cells(items, value.shape)
    return value


def _fields(name: str, value: Any) -> Arrays:
    if value is None:
        return {name: unreadable((2, 2), object_fault(name))}
    if not isinstance(value, dict):
        return {name: in_memory(value)}
    parts = (_fields(f"{name}/{field}", item) for field, item in value.items())
    return {path: stored for part in parts for path, stored in part.items()}
