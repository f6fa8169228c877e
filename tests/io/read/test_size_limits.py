"""Files that declare a huge size are refused without the memory that reading them would take."""

import gzip
import struct
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path

import h5py
import neo
import numpy as np
import pandas  # noqa: F401  Its libraries are not to count towards the cap.
import pytest
import quantities as pq
from input_files import (
    add_series,
    cell_array,
    new_nwb,
    nwb_of,
    replace_dataset,
    write_neo,
    write_neuroscope,
    write_nwb,
    write_phy,
)
from scipy import sparse
from scipy.io import savemat

from elephant_scc.io.read import checks, source
from elephant_scc.preprocessing import as_recording

HUGE = 10**10


def declare_npy(file, shape):
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


def npy(path):
    with path.open("wb") as file:
        declare_npy(file, (100, HUGE))


def npy_cut_short(path):
    with path.open("wb") as file:
        declare_npy(file, (100, 4_000_000))


def npz(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("times.npy", "unit.npy"):
            with archive.open(name, "w") as file:
                declare_npy(file, (HUGE,))


def sparse_npz(path):
    sparse.save_npz(path, sparse.csr_matrix((100, HUGE)))


def mat(path):
    savemat(path, {"x": np.ones((3, 17))})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<2i", 3, 17), struct.pack("<2i", 100, 10**9))
    )


def hdf5(path, shape=(100, HUGE)):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", shape, "f8", chunks=(1, 1024))


def nwb_spikes(path):
    write_nwb(path, nwb_of([[0.5]]))
    replace_dataset(path, "units/spike_times", shape=(HUGE,), dtype="f8", chunks=(1024,))
    replace_dataset(path, "units/spike_times_index", data=np.uint64([HUGE]))


def nwb_rows(path):
    write_nwb(path, nwb_of([[0.5]]))
    for name, dtype in [("units/id", "i8"), ("units/spike_times_index", "u8")]:
        replace_dataset(path, name, shape=(HUGE,), dtype=dtype, chunks=(1024,))


def nwb_series(path):
    write_nwb(path, add_series(new_nwb(), np.ones((5, 2)), [0, 1], rate=10.0))
    data = "processing/ophys/DfOverF/events/data"
    replace_dataset(path, data, shape=(HUGE, 2), dtype="f8", chunks=(1024, 2))


def nix(path):
    write_neo(path, [neo.SpikeTrain([0.5], units="s", t_stop=1)])
    with h5py.File(path, "r+") as file:
        (array,) = next(iter(file["data"].values()))["data_arrays"].values()
        array["data"].resize((HUGE,))


def phy(path):
    with (write_phy(path, [1], [1]) / "spike_times.npy").open("wb") as file:
        declare_npy(file, (HUGE,))


def hollow(path):
    with path.open("wb") as file:
        file.truncate(HUGE)


def crowded_npz(path):
    """Only the first labels are there, so a reader that loads them all finds the file damaged."""
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("times.npy", "unit.npy"):
            with archive.open(name, "w") as file:
                declare_npy(file, (150_000_000,))
                file.write(np.arange(600_000.0).tobytes())


def crowded_cells(path):
    savemat(path, {"x": cell_array([[0.5]] * 17)})
    shapes = struct.pack("<2i", 1, 17), struct.pack("<2i", 1, 1_000_000)
    path.write_bytes(path.read_bytes().replace(*shapes))


def packed(path):
    path.write_bytes(gzip.compress(b"1,0.5\n" * 2**22, 1) * 2)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "1,0.5")
        archive.infolist()[0].file_size = 4 * 10**9


CASES = {
    "crowd.npz": (crowded_npz, "limit is 20,000"),
    "crowd.mat": (crowded_cells, "limit is 20,000"),
    "crowd.h5": (lambda path: hdf5(path, (21_000, 22_000)), "limit is 20,000"),
    "a.csv.gz": (packed, "once unpacked"),
    "a.zip": (zipped, "once unpacked"),
    "a.xlsx": (zipped, "once unpacked"),
    "a.npy": (npy, "limit is 500,000,000"),
    "cut.npy": (npy_cut_short, "cut short"),
    "a.npz": (npz, "limit is 200,000,000"),
    "sparse.npz": (sparse_npz, "limit is 500,000,000"),
    "a.mat": (mat, "limit is 500,000,000"),
    "a.h5": (hdf5, "limit is 500,000,000"),
    "unwritten.h5": (lambda path: hdf5(path, (100, 4_000_000)), "stores none"),
    "spikes.nwb": (nwb_spikes, "limit is 200,000,000"),
    "rows.nwb": (nwb_rows, "limit is 5,000,000"),
    "series.nwb": (nwb_series, "limit is 500,000,000"),
    "a.nix": (nix, "limit is 500,000,000"),
    "phy": (phy, "limit is 200,000,000"),
    "rat": (
        lambda path: hollow(write_neuroscope(path, {1: ([1], [2])}) / "rat.res.1"),
        "bytes of text",
    ),
    "a.csv": (hollow, "bytes of text"),
    "late.csv": (lambda path: path.write_text("1,0.5\n2,1e12\n"), "bins of 0.001 s"),
    "crowd.csv": (
        lambda path: path.write_text("unit,time\n" + "".join(f"{n},0.5\n" for n in range(30_000))),
        "limit is 20,000",
    ),
}


@contextmanager
def memory_cap(n_bytes):
    import resource

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
@pytest.mark.filterwarnings("ignore:Read as seconds")
@pytest.mark.parametrize("name", CASES)
def test_input_past_a_limit_is_refused_under_a_memory_cap(tmp_path, monkeypatch, name):
    write, message = CASES[name]
    write(tmp_path / name)
    for module in checks, source:  # Unpacking the real limit takes seconds.
        monkeypatch.setattr(module, "MAX_UNPACKED_BYTES", 40_000_000)
    with memory_cap(2**29), pytest.raises(ValueError, match=message):
        as_recording(tmp_path / name, 1 * pq.ms, sampling_rate=1 * pq.kHz)
