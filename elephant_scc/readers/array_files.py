"""Listing the arrays in .npy, .npz, .mat and HDF5 files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from ..core import limits
from .checks import foreign_errors, read_array


@dataclass(frozen=True)
class Stored:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    read: Callable[[], Any]
    is_cells: bool = False
    """Whether it is a MATLAB cell array, which reads as an array of arrays."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def load(self) -> np.ndarray:
        limits.check_values(self.size)
        values = self.read()
        return values.toarray() if sparse.issparse(values) else values


@contextmanager
def open_arrays(path: Path) -> Iterator[dict[str, Stored]]:
    """Yield the arrays of a file by name."""
    import h5py

    suffix = path.suffix.lower()
    if suffix == ".npy":
        yield {path.stem: open_npy(path)}
    elif suffix == ".npz":
        with foreign_errors("a .npz file"):
            archive = zipfile.ZipFile(path)
        with archive:
            yield _npz_arrays(archive, path)
    elif suffix == ".mat" and not h5py.is_hdf5(path):
        yield _mat_arrays(path)
    else:
        with foreign_errors("an HDF5 file"):
            file = h5py.File(path, "r")
        with file:
            yield _hdf5_arrays(file)


def open_npy(path: Path) -> Stored:
    return _npy(lambda: path.open("rb"), path.name, path.stat().st_size)


def _npy(opener: Callable[[], IO[bytes]], name: str, n_bytes: int) -> Stored:
    with foreign_errors("a NumPy file"), opener() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)

    def read() -> np.ndarray:
        if dtype.hasobject:
            raise ValueError(
                f"{name} holds pickled Python objects, which could run code and are never loaded. "
                "Save plain arrays, as in np.savez(path, unit=..., times=...)."
            )
        if math.prod(shape) * dtype.itemsize > n_bytes:
            raise ValueError(
                f"{name} declares the shape {shape} but has only {n_bytes:,} bytes. It is cut "
                "short; copy it again."
            )
        limits.check_values(math.prod(shape) * dtype.itemsize // 8)
        with foreign_errors("a NumPy file"), opener() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Stored(shape, read)


def _npz_arrays(archive: zipfile.ZipFile, path: Path) -> dict[str, Stored]:
    arrays = {
        entry.filename[:-4]: _npy(partial(archive.open, entry), entry.filename, entry.file_size)
        for entry in archive.infolist()
        if entry.filename.endswith(".npy")
    }
    if not {"format", "shape", "data"} <= arrays.keys():
        return arrays
    limits.check_values(max(part.size for part in arrays.values()))

    def read() -> Any:
        with foreign_errors("a sparse matrix from SciPy"):
            return _checked_sparse(sparse.load_npz(path))

    return {path.stem: Stored(tuple(arrays["shape"].load().tolist()), read)}


def _checked_sparse(matrix: Any) -> Any:
    """SciPy trusts stored indices, and would write outside the matrix for a damaged file."""
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return matrix


def _mat_arrays(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        with foreign_errors("a MATLAB file"):
            return _checked_sparse(loadmat(path, variable_names=[name])[name])

    with foreign_errors("a MATLAB file"):
        variables = whosmat(path)
    arrays: dict[str, Stored] = {}
    for name, shape, kind in variables:
        if kind == "struct" and math.prod(shape) == 1:
            arrays |= _fields(name, read(name))
        elif kind not in ("struct", "char", "object", "function", "opaque", "unknown"):
            arrays[name] = Stored(shape, partial(read, name), kind == "cell")
    return arrays


def _fields(name: str, struct: np.ndarray) -> dict[str, Stored]:
    """The arrays in a MATLAB struct, as "struct/field"."""
    arrays: dict[str, Stored] = {}
    for field in struct.dtype.names or ():
        value = _checked_sparse(struct.flat[0][field])
        kind = value.dtype.kind if hasattr(value, "dtype") else "?"
        if kind == "V" and value.size == 1:
            arrays |= _fields(f"{name}/{field}", value)
        elif kind in "biufO":
            arrays[f"{name}/{field}"] = Stored(value.shape, value.copy, kind == "O")
    return arrays


def _hdf5_arrays(file: Any) -> dict[str, Stored]:
    import h5py

    arrays: dict[str, Stored] = {}

    def add(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or not item.shape or name.startswith("#"):
            return
        matlab_class = item.attrs.get("MATLAB_class")
        if h5py.check_ref_dtype(item.dtype):
            arrays[name] = Stored(item.shape, partial(_hdf5_cells, item), is_cells=True)
        elif matlab_class is None:
            arrays[name] = Stored(item.shape, partial(read_array, item, limits.check_values))
        elif matlab_class != b"char":
            arrays[name] = Stored(item.shape[::-1], partial(_matlab_values, item))

    with foreign_errors("an HDF5 file"):
        file.visititems(add)
    return arrays


def _matlab_values(dataset: Any) -> np.ndarray:
    """MATLAB writes its axes in reverse, and an empty array as its shape."""
    if dataset.attrs.get("MATLAB_empty"):
        return np.empty(0)
    return read_array(dataset, limits.check_values).T


def _hdf5_cells(dataset: Any) -> np.ndarray:
    references = read_array(dataset, limits.check_units).ravel()
    with foreign_errors("a cell array of spike times"):
        targets = [dataset.file[reference] for reference in references]
        n_spikes = sum(math.prod(target.shape) for target in targets)
    limits.check_spikes(n_spikes)
    cells = np.empty(len(targets), dtype=object)
    for index, target in enumerate(targets):
        cells[index] = _matlab_values(target)
    return cells
