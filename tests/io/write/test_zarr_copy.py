import pynwb
import pytest
from input_files import add_series, new_nwb, unpack_zarr_2, unpack_zarr_3, write_nwb
from lab_files import TRACES, assert_traces

from elephant_scc import read_signal
from elephant_scc.io.read.formats.nwb import open_nwb
from elephant_scc.io.write.nwb_result import write_copy

pytest.importorskip("zarr")


def add_table(nwbfile):
    table = pynwb.epoch.TimeIntervals(name="mine")
    table.add_column("word", "test")
    table.add_column("unit", "test", table=nwbfile.units)
    table.add_row(start_time=1.0, stop_time=2.5, word="ü", unit=2)
    nwbfile.add_time_intervals(table)


@pytest.mark.parametrize(("version", "name"), [(2, "a.zarr"), (3, "a.zarr"), (3, "a.nwb")])
def test_a_store_takes_a_table(tmp_path, version, name):
    is_old = version == 2
    store = unpack_zarr_2(tmp_path) if is_old else unpack_zarr_3(tmp_path) / "session.nwb.zarr"
    write_copy(store, tmp_path / name, add_table)
    with open_nwb(tmp_path / name) as nwbfile:
        table = nwbfile.intervals["mine"]
        assert [table[key].data[0] for key in ("stop_time", "word", "unit")] == [2.5, "ü", 2]
        assert table["unit"].table is nwbfile.units
        assert nwbfile.identifier != "test"


def test_links_within_a_store_stay_within_its_hdf5_copy(tmp_path):
    pytest.importorskip("hdmf_zarr")
    store = write_nwb(tmp_path / "a.nwb.zarr", add_series(new_nwb(), TRACES, range(6), rate=30.0))
    write_copy(store, tmp_path / "copy.nwb", lambda nwbfile: None)
    assert_traces(read_signal(tmp_path / "copy.nwb"), range(10, 16))
