"""Tables of frames in their many spellings, and headers made of numbers."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import padded
from lab_files import (
    IDS,
    STAMPS,
    TIME,
    TIMES,
    TRACES,
    UNIT,
    assert_spikes,
    assert_traces,
    tidy,
    wide,
    write,
)

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.io.read.layouts.matrix import is_header
from elephant_scc.preprocessing import as_recording

RATE, FRAMES = 30 * pq.Hz, np.arange(90)
STYLES = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"index": True}, {"encoding": "utf-16"}]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("style", STYLES, ids=str)
@pytest.mark.parametrize("ids", [IDS, [44, 3, 20, 7, 0, 12], [1, 2, 3, 4, 5, 6]], ids=str)
def test_a_header_of_numbers_names_the_units(tmp_path, style, ids):
    path = write(tmp_path / "a.csv", pd.DataFrame(padded(TIMES).T, columns=ids), **style)
    assert_spikes(read_spiketrains(path), ids)
    assert_traces(read_signal(write(path, wide(ids), **style), sampling_rate=RATE), ids)
    assert_traces(read_signal(write(path, wide(ids, time=STAMPS), **style)), ids)


def test_numbers_head_whole_values_too(tmp_path):
    path, counts = tmp_path / "a.csv", np.ceil(TRACES).astype(int)
    signal = read_signal(write(path, pd.DataFrame(counts, columns=IDS)), sampling_rate=RATE)
    assert_traces(signal, values=counts)
    samples = pd.DataFrame(padded(TIMES).T * 10_000, columns=IDS).round().astype("Int64")
    assert_spikes(read_spiketrains(write(path, samples), sampling_rate=10 * pq.kHz), IDS)
    two = pd.DataFrame(padded(TIMES[:2]).T, columns=[3, 7])
    assert_spikes(read_spiketrains(write(path, two)), [3, 7], TIMES[:2])


def test_numbers_may_open_the_lines(tmp_path):
    path, style = tmp_path / "a.csv", {"index": True, "header": False}
    assert_spikes(read_spiketrains(write(path, pd.DataFrame(padded(TIMES), IDS), **style)), IDS)
    assert_traces(read_signal(write(path, wide().T, **style), sampling_rate=RATE))


def test_a_first_line_of_data_is_never_taken_for_a_header():
    rng, outcomes = np.random.default_rng(0), []
    for n_units in [2, 3, 4, 6, 12, 40] * 25:
        counts = rng.poisson(rng.uniform(0.2, 20), (200, n_units))
        bleaching = rng.uniform(200, 900, n_units) * np.linspace(1.3, 1, 200)[:, None]
        samples = rng.integers(1, 3000, (200, n_units)).cumsum(axis=0)
        for grid in (counts, rng.poisson(bleaching), samples):
            try:
                outcomes.append(is_header(grid.astype(float)))
            except ValueError:
                outcomes.append(None)
    assert True not in outcomes
    assert outcomes.count(None) <= 0.03 * len(outcomes)


@pytest.mark.parametrize(
    "before",
    [
        {"Frame": FRAMES + 1, "Time": STAMPS},
        {"Time (ms)": STAMPS * 1000, "frame_number": FRAMES},
        {"time": STAMPS, "frame": FRAMES},
        {"n": FRAMES, "t": STAMPS + 5},
        {"Sekunden": STAMPS},
        {"Unnamed: 0": FRAMES, "timestamps": STAMPS},
    ],
    ids=lambda before: "+".join(before),
)
@pytest.mark.parametrize("ids", [IDS, list("abcdef")], ids=["numbers", "names"])
def test_columns_that_time_the_frames_are_no_cells(tmp_path, before, ids):
    frame = wide(ids, **before)
    for options in ({}, {"unit_axis": 1}):
        assert_traces(read_signal(frame, **options), ids)
        assert_traces(read_signal(write(tmp_path / "a.csv", frame), **options), ids)


def test_a_clock_without_a_name(tmp_path):
    assert_traces(read_signal(wide().set_index(STAMPS)))
    np.savetxt(tmp_path / "a.txt", np.c_[STAMPS, TRACES])
    with pytest.warns(UserWarning, match="taken to time the frames"):
        assert_traces(read_signal(tmp_path / "a.txt"), range(6))


TIDY = {
    "plain": tidy(),
    "by frame": tidy("ROI", "Time (s)", "value").sort_values("Time (s)", kind="stable"),
    "shuffled": tidy("neuron_id", "t", "F").sample(frac=1, random_state=0),
    "in ms": tidy("unit", "time_ms", "amplitude", STAMPS * 1000),
    "melted": wide(time=STAMPS).melt("time")[["variable", "time", "value"]],
    "with frames": tidy().assign(frame=np.tile(FRAMES, 6), area="V1"),
    "with behaviour": tidy().assign(speed=np.tile(TRACES[:, 0], 6)),
    "planes in turn": tidy().assign(time=lambda rows: rows.time + rows.cell % 2 / 60),
}


@pytest.mark.parametrize("form", TIDY)
def test_a_row_for_each_cell_and_frame_is_a_signal(tmp_path, form):
    frame = TIDY[form]
    np.savez(tmp_path / "a.npz", **{name: frame[name].tolist() for name in frame})
    for data in (frame, write(tmp_path / "a.csv", frame, sep=";", index=True), tmp_path / "a.npz"):
        assert_traces(read_signal(data))
    assert_traces(read_signal(tmp_path / "a.csv", columns=tuple(frame.columns[:2])))


def test_tidy_traces_in_trials_and_with_a_verdict():
    trials = pd.concat([tidy().assign(trial=trial) for trial in (1, 2, 3)])
    recording = as_recording(trials, None, conditions="trial")
    assert (recording.is_signal, recording.counts.shape) == (True, (6, 270))
    judged = tidy().assign(accepted=lambda rows: rows.cell != 3)
    assert_traces(read_signal(judged), IDS[1:], TRACES[:, 1:])


def test_spikes_with_a_measure_stay_spikes():
    assert_spikes(read_spiketrains(pd.DataFrame({"cell": UNIT, "time": TIME, "dff": TIME % 1})))
    on_frames = tidy().query("dff > 0")
    assert sum(map(len, read_spiketrains(on_frames))) == np.count_nonzero(TRACES)


@pytest.mark.parametrize("separator", [", ", ";", "\t"])
def test_inscopix(tmp_path, separator):
    names = [f"C{index:02}" for index in range(6)]
    status = ["accepted", "Rejected", "undecided", "accepted", "rejected", "accepted"]
    rows = [[" ", *names], ["Time(s)/Cell Status", *status], *np.c_[STAMPS, TRACES].astype(str)]
    (tmp_path / "a.csv").write_text("\n".join(map(separator.join, rows)))
    kept = [0, 2, 3, 5]
    assert_traces(read_signal(tmp_path / "a.csv"), np.take(names, kept), TRACES[:, kept])
    assert read_signal(tmp_path / "a.csv", select={"status": "rejected"}).shape == (90, 2)


def test_a_cell_that_is_nan_throughout_is_named_and_left_out(tmp_path):
    path = write(tmp_path / "a.csv", wide(time=STAMPS).assign(c3=np.nan), na_rep="NaN")
    with pytest.warns(UserWarning, match="left out: 'c3'"):
        assert_traces(read_signal(path), map(str, IDS))


@pytest.mark.parametrize("name", ["x", "pos_y", "Speed (cm/s)", "trial", "lick1", "Drehung"])
@pytest.mark.parametrize("clock", [{"time": STAMPS}, {}], ids=["timed", "untimed"])
def test_a_column_of_behaviour_is_no_cell(tmp_path, name, clock):
    ids = [f"c{index}" for index in range(6)]
    frame = wide(ids, **clock, **{name: FRAMES % 7})
    for data in (frame, write(tmp_path / "a.csv", frame)):
        with pytest.warns(UserWarning, match=f"no cells, and are left out: '{name[:5]}"):
            assert_traces(read_signal(data, sampling_rate=RATE), ids)
    if name != "trial":
        chosen = read_signal(frame, sampling_rate=RATE, select={"unit_id": [name, "c0"]})
        assert chosen.shape == (90, 2)


@pytest.mark.parametrize("place", [0, 3, 7])
@pytest.mark.parametrize("text", ["ok", [f"frame{n}.tif" for n in FRAMES], ["a", None, None] * 30])
def test_a_column_of_text_is_no_cell(tmp_path, place, text):
    frame = wide(list("abcdef"), time=STAMPS)
    frame.insert(place, "note", text)
    for data in (frame, write(tmp_path / "a.csv", frame)):
        assert_traces(read_signal(data), "abcdef")


@pytest.mark.parametrize("cells", [list("abcdefghijklmnopqrstuvwxyz"), ["c1", "c2", "c3", "c4"]])
@pytest.mark.parametrize("other", ["speed", "nose_x1", "Position (cm)"])
def test_cells_keep_any_name_beside_behaviour(cells, other):
    values = np.random.default_rng(0).exponential(size=(100, len(cells) + 1))
    table = pd.DataFrame(values, columns=[*cells, other]).assign(time=np.arange(100) / 10)
    with pytest.warns(UserWarning, match="no cells"):
        signal = read_signal(table)
    assert signal.array_annotations["unit_id"].tolist() == cells
    assert np.array_equal(signal.magnitude, values[:, :-1])
