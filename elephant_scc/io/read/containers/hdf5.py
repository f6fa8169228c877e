"""Listing the arrays of HDF5 files, those of MATLAB 7.3 and of pandas included."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ....core import limits
from ....core.identity import as_unit_id
from ..checks import foreign_errors, read_array
from .matlab import object_fault
from .stored import HEAD, Stored, as_cells, checked_sparse, single_values, unreadable

_DEEPEST = 12  # Cells within cells; references can form a ring.
_PLAIN_CLASSES = ("double", "single", "logical", "char", "cell", "struct", "canonical empty")


def hdf5_arrays(file: Any) -> dict[str, Stored]:
    """The datasets by path. A sparse matrix is one array, and each field of a record is one."""
    import h5py

    arrays: dict[str, Stored] = {}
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


def _matlab_class(item: Any) -> str | None:
    name = item.attrs.get("MATLAB_class")
    return None if name is None else str(as_unit_id(name))


def _is_object(item: Any) -> bool:
    name = _matlab_class(item)
    is_plain = name in (None, "function_handle", *_PLAIN_CLASSES)
    return not (is_plain or str(name).removeprefix("u").startswith("int"))


def _of_dataset(name: str, item: Any) -> dict[str, Stored]:
    import h5py

    if h5py.check_ref_dtype(item.dtype):
        return {name: Stored(item.shape[::-1], cache(partial(_checked_cells, item)), "cells")}
    if _matlab_class(item) == "char":
        return {name: Stored(item.shape[1:], partial(_matlab_values, item), "text")}
    if _matlab_class(item):
        shape = (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1]
        head = None if 1 not in shape else lambda: item[:HEAD, :HEAD]
        return {name: Stored(shape, partial(_matlab_values, item), read_head=head)}
    if item.dtype.names:
        return {
            f"{name}/{field}": Stored(
                item.shape + item.dtype[field].shape,
                partial(_field, item, field),
                "text" if item.dtype[field].kind in "SO" else "numbers",
            )
            for field in item.dtype.names
        }
    kind = "text" if h5py.check_string_dtype(item.dtype) else "numbers"
    kind = "cells" if kind == "numbers" and h5py.check_vlen_dtype(item.dtype) else kind
    if not item.shape:
        return {name: Stored((), lambda: np.asarray(item[()]), kind)}
    read = partial(read_array, item, limits.check_values)
    return {name: Stored(item.shape, read, kind, read_head=lambda: item[:HEAD])}


def _field(item: Any, field: str) -> np.ndarray:
    with foreign_errors("readable to the end"):
        return np.asarray(item[field])


def _sparse(name: str, group: Any) -> dict[str, Stored]:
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


def _pandas_frame(name: str, group: Any) -> dict[str, Stored]:
    """The columns that DataFrame.to_hdf wrote. Its own reader would unpickle."""
    kind = as_unit_id(group.attrs.get("pandas_type", ""))
    fault = (
        "pandas pickled {}, which could run code and is never loaded. Save the table with "
        "to_parquet or to_csv."
    )
    if kind == "frame_table":
        return {name: unreadable((2, 2), fault.format(f"the column names of {name!r}"))}
    columns: dict[str, Stored] = {}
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
    import h5py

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
