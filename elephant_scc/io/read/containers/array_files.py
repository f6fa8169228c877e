"""Listing the arrays in NumPy, MATLAB, HDF5, netCDF and Zarr files. Nothing is ever unpickled."""

import math
import pickle
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from ....core import limits
from ..checks import check_unpacked_size, foreign_errors
from .stored import (
    HEAD,
    Arrays,
    Stored,
    by_field,
    checked_sparse,
    in_memory,
    single_values,
    unreadable,
)
from .zarr_store import zarr_arrays


@contextmanager
def open_arrays(path: Path) -> Iterator[Arrays]:
    """Yield the arrays of a file by name."""
    import h5py

    from .hdf5 import hdf5_arrays, mat_arrays

    suffix = path.suffix.lower()
    if path.is_dir():
        yield zarr_arrays(path)
    elif suffix == ".npy":
        yield by_field(path.stem, *_npy(lambda: path.open("rb"), path.name, path.stat().st_size))
    elif suffix == ".npz":
        with foreign_errors("a .npz file"):
            archive = zipfile.ZipFile(path)
        with archive:
            yield _npz_arrays(archive, path)
    elif suffix == ".mat" and not h5py.is_hdf5(path):
        yield mat_arrays(path)
    elif suffix == ".nc" and not h5py.is_hdf5(path):
        yield _netcdf_arrays(path)
    else:
        with foreign_errors("an HDF5 file"):
            file = h5py.File(path, "r")
        with file:
            yield hdf5_arrays(file)


def _netcdf_arrays(path: Path) -> Arrays:
    """The variables of netCDF 3, which is never compressed. Version 4 is HDF5."""
    from scipy.io import netcdf_file

    check_unpacked_size(path.stat().st_size)
    with foreign_errors("a netCDF file"), netcdf_file(path, mmap=False) as file:
        outer = single_values(file._attributes)
        arrays = {}
        for name, one in file.variables.items():
            stored = in_memory(one.data.astype(one.data.dtype.newbyteorder("=")))
            arrays[name] = replace(stored, attributes=(single_values(one._attributes), outer))
        return arrays


def open_npy(path: Path) -> Stored:
    def read_rows(index: np.ndarray) -> np.ndarray:
        with foreign_errors("a whole NumPy file"):
            return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False)[index])

    stored = _npy(lambda: path.open("rb"), path.name, path.stat().st_size)[0]
    return replace(stored, read_rows=read_rows)


def _npy(opener: Callable[[], IO[bytes]], name: str, n_bytes: int) -> tuple[Stored, np.dtype]:
    with foreign_errors("a NumPy file"), opener() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
        offset = file.tell()

    def after_header(read: Callable[[IO[bytes]], Any]) -> Any:
        with foreign_errors("a NumPy file"), opener() as file:
            file.seek(offset)
            return read(file)

    def read_plain() -> list[Any] | None:
        check_unpacked_size(n_bytes)
        items = after_header(_plain_items)
        return items if isinstance(items, list) and len(items) == math.prod(shape) else None

    def read() -> np.ndarray:
        if math.prod(shape) * dtype.itemsize > n_bytes:
            raise ValueError(
                f"{name} declares the shape {shape} but has only {n_bytes:,} bytes. It is cut "
                "short; copy it again."
            )
        limits.check_values(math.prod(shape) * dtype.itemsize // 8)
        with foreign_errors("a NumPy file"), opener() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    if dtype.hasobject:
        fault = (
            f"{name} holds pickled Python objects, which could run code and are never loaded. "
            "Save plain arrays, as in np.savez(path, unit=..., times=...)."
        )
        return replace(unreadable(shape, fault), read_plain=read_plain), np.dtype(object)
    size = min(HEAD, 2**26 // max(dtype.itemsize, 1)) * dtype.itemsize
    head = partial(after_header, lambda file: np.frombuffer(file.read(size), dtype))
    return Stored(shape, read, "text" if dtype.kind in "SU" else "numbers", read_head=head), dtype


def _npz_arrays(archive: zipfile.ZipFile, path: Path) -> Arrays:
    arrays: Arrays = {}
    for entry in archive.infolist():
        if entry.filename.endswith(".npy"):
            listing = _npy(partial(archive.open, entry), entry.filename, entry.file_size)
            arrays |= by_field(entry.filename.removesuffix(".npy"), *listing)
    if not {"format", "shape", "data"} <= arrays.keys():
        return arrays
    limits.check_values(max(part.size for part in arrays.values()))

    def read() -> Any:
        with foreign_errors("a sparse matrix from SciPy"):
            return checked_sparse(sparse.load_npz(path))

    return {path.stem: Stored(tuple(arrays["shape"].load().tolist()), read)}


class _Shell:
    name = ""
    arguments: tuple[Any, ...] = ()
    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __setitem__(self, *_: Any) -> None:
        """The items of other containers than dicts and lists are dropped."""

    append = __setitem__


class _ShellUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        return type("Shell", (_Shell,), {"name": name})


def _plain_items(stream: IO[bytes]) -> Any:
    """Dicts, lists, text, numbers and NumPy's arrays of numbers are kept. All else is None."""
    with suppress(Exception):  # A damaged pickle raises any type.
        return _plain(_ShellUnpickler(stream, encoding="latin1").load(), {})


def _plain(value: Any, seen: dict[int, Any]) -> Any:
    """`seen` holds what is converted already, since a pickle may use one value many times."""
    if isinstance(value, str | int | float):
        return value
    if id(value) not in seen:
        found: Any = None
        if isinstance(value, dict):
            found = {key: _plain(item, seen) for key, item in value.items()}
        elif isinstance(value, list | tuple):
            found = [_plain(item, seen) for item in value]
        elif isinstance(value, _Shell) and value.name == "scalar":
            found = next(iter(_values(*value.arguments).tolist()), None)
        elif isinstance(value, _Shell) and value.name == "_reconstruct":
            dtype, _, data = value.state[2:]
            found = _plain(data, seen) if isinstance(data, list) else _values(dtype, data)
        seen[id(value)] = found
    return seen[id(value)]


def _values(dtype: _Shell, data: Any) -> np.ndarray:
    """The numbers or texts of an array, as they lie in memory."""
    code = dtype.arguments[0]
    if code[0] not in "biufU" or not isinstance(data, bytes) or not data:
        return np.empty(0)
    return np.frombuffer(data, dtype.state[1] + code)
