"""Writers of small recordings in each format, for the tests of the readers."""

import tarfile
from datetime import datetime, timezone
from pathlib import Path

import h5py
import neo
import numpy as np
import pynwb
import pytest
from pynwb.ophys import DfOverF, ImageSegmentation, OpticalChannel


def new_nwb():
    return pynwb.NWBFile("test", "test", datetime(2020, 1, 1, tzinfo=timezone.utc))


def nwb_of(times):
    nwbfile = new_nwb()
    for own in times:
        nwbfile.add_unit(spike_times=own)
    return nwbfile


def write_nwb(path, nwbfile):
    opener = pynwb.NWBHDF5IO
    if path.suffix == ".zarr":
        opener = pytest.importorskip("hdmf_zarr").NWBZarrIO
    with opener(str(path), mode="w") as io:
        io.write(nwbfile)
    return path


def unpack_zarr_2(folder):
    """A made-up NWB store as hdmf-zarr 0.13.0 wrote it, with pickled references to its probe."""
    return _unpack("zarr2.tar.xz", folder) / "old.nwb.zarr"


def unpack_zarr_3(folder):
    """Made-up data as SpikeInterface 0.106.0 and hdmf-zarr 0.14.0 wrote it."""
    pytest.importorskip("zarr", "3")
    return _unpack("zarr3.tar.xz", folder)


def _unpack(name, folder):
    with tarfile.open(Path(__file__).parents[1] / "io/read/containers/stores" / name) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(tar.extractfile(member).read())
    return folder


def add_series(nwbfile, values, rows, **keywords):
    """A RoiResponseSeries over these rows of a table of ROIs with the ids 10, 11, 12 and so on."""
    plane = nwbfile.create_imaging_plane(
        name="plane",
        optical_channel=OpticalChannel("green", "test", 500.0),
        description="test",
        device=nwbfile.create_device("scope"),
        excitation_lambda=900.0,
        indicator="GCaMP",
        location="V1",
    )
    module = nwbfile.create_processing_module("ophys", "test")
    rois = module.add(ImageSegmentation()).create_plane_segmentation("test", plane, "rois")
    rois.add_column("accepted", "test")
    for row in range(max(rows) + 1):
        rois.add_roi(id=10 + row, image_mask=np.ones((2, 2)), accepted=row != 1)
    region = rois.create_roi_table_region("test", region=list(rows))
    module.add(DfOverF()).create_roi_response_series(
        name="events", data=values, rois=region, unit="n.a.", **keywords
    )
    return nwbfile


def write_phy(folder, samples, clusters, params="sample_rate = 1000.\n", **tables):
    folder.mkdir(exist_ok=True)
    np.save(folder / "spike_times.npy", np.array(samples, dtype=np.uint64)[:, None])
    np.save(folder / "spike_clusters.npy", np.array(clusters, dtype=np.int32))
    (folder / "params.py").write_text(params)
    for name, text in tables.items():
        (folder / f"cluster_{name}.tsv").write_text(text)
    return folder


def write_neuroscope(folder, shanks, rate=1000):
    folder.mkdir(exist_ok=True)
    (folder / "rat.xml").write_text(
        f"<parameters><acquisitionSystem><samplingRate>{rate}</samplingRate>"
        "</acquisitionSystem></parameters>"
    )
    for shank, (samples, clusters) in shanks.items():
        np.savetxt(folder / f"rat.res.{shank}", samples, fmt="%d")
        np.savetxt(folder / f"rat.clu.{shank}", [len(set(clusters)), *clusters], fmt="%d")
    return folder


def write_neo(path, *segments):
    """A NIX or MATLAB file with a segment for each list of trains or signals."""
    block = neo.Block()
    for objects in segments:
        block.segments.append(neo.Segment())
        block.segments[-1].add(*objects)
    if path.suffix == ".mat":
        neo.io.NeoMatlabIO(str(path)).write_block(block)
    else:
        with neo.io.NixIO(str(path), mode="ow") as io:
            io.write_block(block)
    return path


def write_hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        file.update(datasets)
    return path


def replace_dataset(path, name, **keywords):
    """Swap a dataset of an HDF5 file for another with the same attributes and references to it."""
    with h5py.File(path, "r+") as file:
        attributes = dict(file[name].attrs)
        del file[name]
        file.create_dataset(name, **keywords).attrs.update(attributes)
        if f"{name}_index" in file:
            file[f"{name}_index"].attrs["target"] = file[name].ref


def cell_array(times):
    cells = np.empty(len(times), dtype=object)
    for index, own in enumerate(times):
        cells[index] = np.array(own, dtype=float)
    return cells


def padded(times, fill=np.nan):
    width = max(map(len, times))
    return np.array([np.r_[own, [fill] * (width - len(own))] for own in times])


def by_id(trains):
    return {train.annotations["unit_id"]: train.magnitude.round(9).tolist() for train in trains}


def spikeinterface():
    """Its core, without the kernels that it takes seconds to compile in every process."""
    pytest.importorskip("spikeinterface.core.sorting_tools").HAVE_NUMBA = False
    return pytest.importorskip("spikeinterface.core")
