"""Events, conditions and behaviour, out of tables, objects and files."""

import neo
import numpy as np
import pandas as pd
import pynwb
import pytest
import quantities as pq
from input_files import nwb_of, write_nwb
from pynwb.behavior import BehavioralEvents, CompassDirection, Position
from pynwb.misc import IntervalSeries

from elephant_scc.core.variables import EventTimes, LabelledIntervals, Signal, Skipped
from elephant_scc.io.read.variables.given import read_given, read_source_variables, source_of

RNG = np.random.default_rng(0)
STARTS = 100 + 5.0 * np.arange(40)


def read(to):
    return {entry.name: entry for entry, _ in read_given(to)}


def kinds(entries):
    return {name: type(entry) for name, entry in entries.items()}


def test_each_column_is_told_by_its_name_and_its_values():
    columns = {
        "start_time": (STARTS, EventTimes),
        "stop_time": (STARTS + 3, EventTimes),
        "goCue_times": (pd.to_timedelta(STARTS + 1, "s"), EventTimes),
        "reward": (STARTS + RNG.uniform(1, 2, 40), EventTimes),
        "licks": ([start + RNG.random(2) for start in STARTS], EventTimes),
        "reaction_time": (RNG.uniform(0.2, 0.9, 40), Skipped),
        "delay_time": (np.tile([500, 1500], 20), LabelledIntervals),
        "contrast": (np.tile([0.25, 0.5, np.nan, 1], 10), LabelledIntervals),
        "correct": (pd.array([True, False, None, True] * 10), LabelledIntervals),
        "odour": (pd.Categorical(["a", "b"] * 20), LabelledIntervals),
        "image": ([f"{k}.png" for k in range(40)], Skipped),
    }
    found = read(pd.DataFrame({name: cells for name, (cells, _) in columns.items()}))
    assert kinds(found) == {name: kind for name, (_, kind) in columns.items()}
    assert found["goCue_times"].times == pytest.approx(STARTS + 1)
    assert found["licks"].trial.tolist() == np.repeat(np.arange(40), 2).tolist()
    assert found["contrast"].labels[:4] == (0.25, 0.5, None, 1)
    assert found["correct"].labels[:3] == (True, False, None)
    assert np.array_equal(found["odour"].spans, np.column_stack([STARTS, STARTS + 3]))


@pytest.mark.parametrize(
    "limits",
    [
        {"start": STARTS, "end": STARTS + 3},
        {"onset": STARTS, "duration": 3},
        {"start_s": STARTS, "stop_s": STARTS + 3},
        {"stimulus_onset": STARTS, "duration": 3},
    ],
)
def test_the_limits_of_trials_have_many_names(limits):
    found = read(pd.DataFrame({**limits, "odour": ["a", "b"] * 20}))
    assert np.array_equal(found["odour"].spans, np.column_stack([STARTS, STARTS + 3]))


def test_labelled_events_are_also_taken_label_by_label():
    found = read(neo.Event(STARTS * pq.s, labels=["on", "off"] * 20, name="ttl"))
    assert list(found) == ["ttl", "ttl/off", "ttl/on"]
    assert np.array_equal(found["ttl/on"].times[::2], STARTS[::2])
    assert np.isnan(found["ttl/on"].times[1::2]).all()


def test_a_gap_in_a_signal_s_times_is_missing_data():
    stamps = np.array([0, 1, 2, 3, 20, 21.0])
    signal = read(neo.IrregularlySampledSignal(stamps * pq.s, stamps, "cm"))["signal"]
    assert signal.samples[2:5].tolist() == [[1.5, 2.5], [2.5, 3.5], [19.5, 20.5]]


def test_pynapple_s_objects():
    nap = pytest.importorskip("pynapple")
    to = {
        "ts": nap.Ts(STARTS),
        "tsd": nap.Tsd(STARTS, STARTS),
        "frame": nap.TsdFrame(STARTS, np.ones((40, 3)), columns=list("xyz")),
        "plain": nap.IntervalSet(STARTS, STARTS + 1),
        "set": nap.IntervalSet(STARTS, STARTS + 1, metadata={"odour": ["a", "b"] * 20}),
    }
    assert kinds(read(to)) == {
        **dict.fromkeys(["ts", "set/start", "set/end"], EventTimes),
        **dict.fromkeys(["tsd", "frame/x", "frame/y", "frame/z"], Signal),
        **dict.fromkeys(["plain", "set/odour"], LabelledIntervals),
    }
    assert kinds(read(to["plain"])) == {"intervals": LabelledIntervals}


def busy_nwb():
    nwbfile, stamps = nwb_of([[1.0, 2.0]]), np.arange(0, 300, 0.5)
    nwbfile.add_trial_column("odour", "test")
    for index, start in enumerate(STARTS):
        nwbfile.add_trial(start_time=start, stop_time=start + 3, odour="ab"[index % 2])
    nwbfile.add_epoch(0.0, 100.0, ["rest"])
    nwbfile.add_epoch(100.0, 300.0, ["task", "light"])
    nwbfile.add_invalid_time_interval(5.0, 6.0)
    module = nwbfile.create_processing_module("behavior", "test")
    frame = {"timestamps": stamps, "reference_frame": "test"}
    module.add(Position()).create_spatial_series(
        name="xy", data=np.ones((600, 2)), conversion=0.5, **frame
    )
    module.add(CompassDirection()).create_spatial_series(
        name="head", data=stamps, unit="degrees", **frame
    )
    module.add(BehavioralEvents()).create_timeseries(
        name="licks", data=np.ones(40), timestamps=STARTS, unit="n/a"
    )
    module.add(IntervalSeries(name="run", data=[1, -1, 1], timestamps=[1.0, 4.0, 9.0]))
    for name, unit, rate in ("speed", "cm/s", 2.0), ("raw", "volts", 2.0), ("mic", "a.u.", 3e4):
        nwbfile.add_acquisition(pynwb.TimeSeries(name=name, data=stamps, unit=unit, rate=rate))
    return nwbfile


@pytest.mark.parametrize("name", ["a.nwb", "a.nwb.zarr"])
def test_an_nwb_file_gives_its_tables_and_its_behaviour(tmp_path, name):
    if name.endswith("zarr"):
        pytest.importorskip("hdmf_zarr")
    found = read(write_nwb(tmp_path / name, busy_nwb()))
    limits = [f"{table}/{end}_time" for table in ("trials", "epochs") for end in ("start", "stop")]
    assert kinds(found) == {
        **dict.fromkeys([*limits, "behavior/BehavioralEvents/licks"], EventTimes),
        **dict.fromkeys(["trials/odour", "epochs/tags", "behavior/run"], LabelledIntervals),
        **dict.fromkeys(["behavior/Position/xy", "behavior/CompassDirection/head"], Signal),
        **{"speed": Signal, "raw": Skipped, "mic": Skipped},
    }
    assert found["epochs/tags"].labels == ("rest", "light+task")
    assert found["behavior/run"].spans.tolist() == [[1, 4]]
    assert found["behavior/Position/xy"].values[0].tolist() == [0.5, 0.5]
    assert found["behavior/CompassDirection/head"].period == 360


def test_a_source_outlives_its_open_file(tmp_path):
    with pynwb.NWBHDF5IO(write_nwb(tmp_path / "a.nwb", busy_nwb()), "r") as io:
        source = source_of(io.read())
        while_open = [entry.name for entry in read_source_variables(source, None)]
    assert [entry.name for entry in read_source_variables(source, None)] == while_open
    assert "trials/odour" in while_open


def test_a_nix_file_gives_its_events(tmp_path):
    block, segment = neo.Block(), neo.Segment()
    segment.events.append(neo.Event(STARTS * pq.s, name="cue"))
    block.segments.append(segment)
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ow") as io:
        io.write_block(block)
    assert np.array_equal(read(tmp_path / "a.nix")["cue"].times, STARTS)
