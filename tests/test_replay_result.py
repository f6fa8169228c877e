"""A replay's files, figure and page."""

import h5py
import matplotlib
import neo
import numpy as np
import pynwb
import pytest
import quantities as pq
from input_files import nwb_of, write_hdf5, write_nwb
from known_track import known_track, renamed, result_of
from made_up import assert_same
from matplotlib.figure import Figure

import elephant_scc as scc

matplotlib.use("agg")
TRACK, RESULT = known_track()
REST = scc.evaluation.simulate_rest(TRACK, 0, n_events=40)


@pytest.fixture(scope="module")
def replay():
    return RESULT.replay(REST.spiketrains, REST.events, seed=0, min_members=12, t_stop=1 * pq.h)


def source_at(path, rest=REST):
    nwbfile = nwb_of([train.magnitude for train in rest.spiketrains])
    ripples = nwbfile.create_time_intervals("ripples", "Simulated.")
    for start, stop in rest.events.magnitude:
        ripples.add_row(start_time=start, stop_time=stop)
    return write_nwb(path, nwbfile)


def test_everything_comes_back_from_a_file(replay, tmp_path):
    replay.save(tmp_path / "a.nix")
    assert_same(scc.Replay.load(tmp_path / "a.nix").found, replay.found)
    assert_same(scc.load(tmp_path / "a.nix").findings, RESULT.findings)
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ro") as io:
        assert len(io.read_block().groups) == 2


def test_other_files_are_neither_loaded_nor_replaced(replay, tmp_path):
    RESULT.save(tmp_path / "result.nix")
    with pytest.raises(ValueError, match="motifs but no replay"):
        scc.Replay.load(tmp_path / "result.nix")
    write_hdf5(tmp_path / "data.h5", spikes=np.arange(3))
    with pytest.raises(ValueError, match="not a saved replay"):
        scc.Replay.load(tmp_path / "data.h5")
    with pytest.raises(FileExistsError, match="other data"):
        replay.save(tmp_path / "data.h5")
    replay.save(tmp_path / "a.nix")
    with h5py.File(tmp_path / "a.nix", "r+") as file:
        del file["elephant_scc.replay/fits/speed"]
    with pytest.raises(ValueError, match="incomplete"):
        scc.Replay.load(tmp_path / "a.nix")
    with h5py.File(tmp_path / "a.nix", "r+") as file:
        file["elephant_scc.replay"].attrs["format_version"] = 2
    with pytest.raises(ValueError, match="newer"):
        scc.Replay.load(tmp_path / "a.nix")


def test_events_come_from_an_nwb_table_and_go_into_a_valid_copy(replay, tmp_path):
    source, copy = source_at(tmp_path / "a.nwb"), tmp_path / "copy.nwb"
    before = source.read_bytes()
    from_file = RESULT.replay(source, "ripples", seed=0, min_members=12)
    assert from_file.to_dataframe().equals(replay.to_dataframe())
    from_file.to_nwb(source, copy)
    assert source.read_bytes() == before
    assert not pynwb.validate(path=str(copy))
    expected = (
        replay.to_dataframe().dropna().rename(columns=lambda name: name.replace("_s", "_time"))
    )
    with pynwb.NWBHDF5IO(copy) as io:
        table = io.read().intervals["replay"].to_dataframe()
    assert table.to_dict("list") == expected.to_dict("list")
    with pytest.raises(ValueError, match="already has a table 'replay'"):
        replay.to_nwb(copy, tmp_path / "again.nwb")


def test_a_zarr_store_takes_the_events(replay, tmp_path):
    zarr = pytest.importorskip("hdmf_zarr")
    replay.to_nwb(source_at(tmp_path / "a.nwb.zarr"), tmp_path / "b.nwb.zarr")
    with zarr.NWBZarrIO(str(tmp_path / "b.nwb.zarr"), "r") as io:
        assert len(io.read().intervals["replay"]) == len(replay.to_dataframe().dropna())


def test_events_are_not_added_to_another_recording(replay, tmp_path):
    other = source_at(tmp_path / "a.nwb", scc.evaluation.simulate_rest(TRACK, 1, n_events=5))
    with pytest.raises(ValueError, match="source has none"):
        replay.to_nwb(other, tmp_path / "copy.nwb")
    assert not (tmp_path / "copy.nwb").exists()


def test_the_line_runs_through_the_spikes_of_the_best_events(replay):
    best = replay.to_dataframe().sort_values(["p_value", "score"], ascending=[True, False])
    axes = replay.plot(n_events=5, figure=Figure())
    assert len(axes) == 5
    for ax, row in zip(axes, best.itertuples(), strict=False):
        (times, lags), (ends, heights) = (line.get_data() for line in ax.lines)
        assert f"motif {row.motif}, event {row.event}\n" in ax.get_title("left")
        assert 1000 * np.diff(heights) / np.diff(ends) == pytest.approx(row.direction * row.speed)
        assert np.median(abs(times - np.interp(lags, heights, ends))) < 0.2 * np.ptp(ends)
    assert all("motif 1" in ax.get_title("left") for ax in replay.plot(1, figure=Figure()))
    with pytest.raises(ValueError, match="no motif 2"):
        replay.plot(2)


def test_with_nothing_to_show_the_plot_and_the_page_say_so(tmp_path):
    with pytest.warns(UserWarning, match="not tested"):
        nothing = RESULT.replay(REST.spiketrains, REST.events, min_members=48)
    (ax,) = nothing.plot(figure=Figure())
    assert ax.texts[0].get_text() == "No event passed."
    nothing.save(tmp_path / "a.nix")
    scc.Replay.load(tmp_path / "a.nix").report(tmp_path / "a.html")
    assert "for 0 of 2 sequences" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_the_report_gains_a_section_in_which_names_stay_text(tmp_path):
    ids = [f"</nav><b>{unit}" for unit in range(80)]
    result = result_of(RESULT.findings.motifs[0], unit_ids=ids)
    with pytest.warns(UserWarning, match="lacks"):
        replay = result.replay(renamed(REST.spiketrains, ids)[5:], seed=0)
    replay.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    section = page.partition('<section id="replay">')[2].partition("</section>")[0]
    assert all(part in section for part in ("<img", "<table>", "&lt;/nav&gt;", "of 1 sequence"))
    assert (page.count("</nav>"), 'id="motif-0"' in page) == (1, True)
