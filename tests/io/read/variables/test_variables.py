"""Events, conditions and behaviour, out of tables, objects and files."""

import neo
import numpy as np
import pandas as pd
import pynwb
import pytest
import quantities as pq
from hdmf.build import BuildManager
from input_files import nwb_of, write_nwb
from pynwb.base import ImageReferences, Images
from pynwb.behavior import BehavioralEvents, CompassDirection, Position
from pynwb.image import GrayscaleImage, IndexSeries
from pynwb.misc import IntervalSeries
from pynwb.spec import NWBAttributeSpec, NWBDatasetSpec, NWBGroupSpec, NWBNamespaceBuilder

from elephant_scc.core.variables import EventTimes, LabelledIntervals, Remark, Signal, Skipped
from elephant_scc.io.read.variables.given import read_given, read_source_variables, source_of

RNG = np.random.default_rng(0)
STARTS = 100 + 5.0 * np.arange(40)
DELAYS = RNG.uniform(0.5, 1.5, 40).round(3)
CUES = STARTS + DELAYS
TRIALS = pd.DataFrame(
    {"start_time": STARTS, "stop_time": STARTS + 3, "odour": ["air", "mint"] * 20}
)
CLOCK = np.arange(2000) / 10
HEADING = np.cumsum(RNG.normal(3, 8, 2000)) % 360
PLACE = 50 + 45 * np.sin(np.cumsum(RNG.normal(0, 0.1, (2000, 2)), 0))


def read(to):
    return {entry.name: entry for entry, _ in read_given(to) if not isinstance(entry, Remark)}


def remarks(to):
    return " ".join(entry.text for entry, _ in read_given(to) if isinstance(entry, Remark))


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
        {"stimOn": STARTS, "stimOff": STARTS + 3},
        {"tone_onset": STARTS, "lick_time": CUES, "tone_offset": STARTS + 3},
        {"cue_time": CUES, "TrialEnd": STARTS + 3, "TrialStart": STARTS},
        {"feedback_times": CUES, "intervals_0": STARTS, "intervals_1": STARTS + 3},
        {"Start time (ms)": 1000 * STARTS, "Duration [s]": 3},
        {"onset_msec": 1000 * STARTS, "duration": 3000},
        {"tstart": STARTS, "tstop": 3.0},
        {"from": [f"{one // 60:.0f}:{one % 60:04.1f}" for one in STARTS], "to": STARTS + 3},
    ],
)
def test_the_limits_of_trials_have_many_names(limits):
    found = read(pd.DataFrame({**limits, "odour": ["a", "b"] * 20}))
    assert found["odour"].spans == pytest.approx(np.column_stack([STARTS, STARTS + 3]))


@pytest.mark.parametrize("stop", [0.0, 400.0])
def test_limits_that_all_rows_share_are_named_and_not_used(stop):
    found = read(TRIALS.assign(start_time=0.0, stop_time=stop, cue_time=CUES))
    assert "same limits" in found["start_time"].reason
    assert np.array_equal(found["odour"].spans[:, 0], CUES)


@pytest.mark.parametrize("code", [0, -1, -999, "-", "\N{EN DASH}", "miss", "#DIV/0!"])
@pytest.mark.parametrize("every", [1.3, 40])
def test_a_placeholder_among_times_is_missing(code, every):
    lacks = np.arange(40) % every >= (0.35 if every < 2 else 39)
    table = TRIALS.assign(cue_time=pd.Series(CUES, dtype=object).mask(lacks, code))
    assert read(table)["cue_time"].times == pytest.approx(
        np.where(lacks, np.nan, CUES), nan_ok=True
    )
    assert f"{code}' were taken as missing" in remarks(table)


@pytest.mark.parametrize(
    ("name", "cells", "remark"),
    [
        ("cue_time_ms", 1000 * CUES, ""),
        ("Cue (ms)", (1000 * CUES).round(), ""),
        ("cue time in minutes", CUES / 60, ""),
        ("cue_time", [f"{one:.3f} s" for one in CUES], ""),
        ("cue_time", DELAYS, "count from 'start_time'"),
        ("cue_time_rel", DELAYS, "count from 'start_time'"),
        ("Cue time from start (ms)", 1000 * DELAYS, "count from 'start_time'"),
        ("cueOnset_ms", 1000 * DELAYS, "count from 'start_time'"),
    ],
)
def test_times_come_in_a_header_s_unit_or_from_the_start(name, cells, remark):
    table = TRIALS.assign(**{name: cells})
    assert read(table)[name].times == pytest.approx(CUES)
    assert remark in remarks(table)


def test_times_that_cannot_be_used_are_skipped_with_their_cause():
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(CUES, "s")
    found = read(TRIALS.assign(onset_frame=np.arange(40) * 150, wall_time=dates, hold_time=DELAYS))
    assert "counts samples" in found["onset_frame"].reason
    assert "no numbers" in found["wall_time"].reason
    assert "durations" in found["hold_time"].reason
    typed = [*map(str, CUES[1:]), "about 300"]
    assert "'about 300'" in read(TRIALS.assign(cue_time=typed))["cue_time"].reason


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_table_of_trials_may_be_a_file(tmp_path, suffix):
    table, path = TRIALS.assign(**{"Cue (ms)": 1000 * CUES}), tmp_path / f"trials.{suffix}"
    if suffix == "xlsx":
        pytest.importorskip("openpyxl")
        table.to_excel(path, startrow=2, index=False)
    else:
        rows = table.to_csv(sep=";" if suffix == "csv" else "\t", decimal=",")
        path.write_text(f"Rat 3\n\n{rows}", encoding="utf-16")
    found = read(path)
    assert found["Cue (ms)"].times == pytest.approx(CUES)
    assert found["odour"].spans == pytest.approx(np.column_stack([STARTS, STARTS + 3]))
    assert found["odour"].labels == tuple(TRIALS["odour"])


def test_a_label_has_one_spelling():
    sides = ["Left\N{NO-BREAK SPACE}", " left", "left", "right ", "-"] * 8
    found = read(TRIALS.assign(side=sides, sign=["+", "-"] * 20, laser=["on", "-"] * 20))
    assert found["side"].labels[:5] == ("left", "left", "left", "right", None)
    assert (found["sign"].labels[:2], found["laser"].labels[:2]) == (("+", "-"), ("on", "-"))


@pytest.mark.parametrize(
    ("time", "x", "y"),
    [("time", "x", "y"), ("Timestamp (s)", "nose_X (cm)", "nose_Y (cm)"), ("t", "xpos", "ypos")],
)
def test_a_table_of_tracking_gives_signals(time, x, y):
    zone = np.where(PLACE[:, 0] > 50, "east", "west")
    columns = {"frame": np.arange(2000), time: CLOCK, x: PLACE[:, 0], y: PLACE[:, 1]}
    table = pd.DataFrame({**columns, "heading_deg": HEADING, "zone": zone})
    for found in read(table), read(table.set_index(time)):
        expected = {"frame": Skipped, f"{x}, {y}": Signal, "heading_deg": Signal}
        assert kinds(found) == {**expected, "zone": LabelledIntervals}
        assert np.array_equal(found[f"{x}, {y}"].values, PLACE)
        assert found["heading_deg"].period == 360


def test_tracking_without_times_is_skipped_with_that_cause():
    found = read(pd.DataFrame({"frame": range(2000), "x": PLACE[:, 0], "y": PLACE[:, 1]}))
    assert "no column gives the time" in found["x"].reason


def test_a_list_of_events_is_taken_kind_by_kind():
    found = read(pd.DataFrame({"time": CUES, "event": ["cue", "lick"] * 20}))
    assert np.array_equal(found["event/lick"].times[1::2], CUES[1::2])


@pytest.mark.parametrize("code", [1023, -1, 0])
def test_a_tracker_s_code_for_lost_is_missing(code):
    lost = CLOCK % 20 > 18
    signal = neo.AnalogSignal(np.where(lost[:, None], code, PLACE), "cm", sampling_rate=10 * pq.Hz)
    assert np.array_equal(np.isnan(read(signal)["signal"].values[:, 0]), lost)
    assert f"The value {code}," in remarks(signal)


def test_a_value_that_is_reached_smoothly_is_no_code():
    speed = np.maximum(PLACE[:, 0] - 50, 0)
    for values, unit in (speed, "cm/s"), (HEADING.round() % 360, "deg"), (PLACE.clip(20, 80), "cm"):
        assert not remarks(neo.AnalogSignal(values, unit, sampling_rate=10 * pq.Hz))


def in_nwb(*parts):
    nwbfile = nwb_of([[1.0, 2.0]])
    for part in parts:
        nwbfile.add_acquisition(part)
    return nwbfile


@pytest.mark.parametrize(
    ("values", "unit", "turn"),
    [
        (HEADING, "meters", 360),
        (HEADING / 3, "meters", 360),
        (np.radians(HEADING), "meters", 2 * np.pi),
        (HEADING - 180, "radians", 360),
        (np.radians(HEADING), "degrees", 2 * np.pi),
        (np.unwrap(np.radians(HEADING)), "radians", 2 * np.pi),
    ],
)
def test_a_compass_direction_is_an_angle_by_its_values(values, unit, turn):
    compass = CompassDirection()
    compass.create_spatial_series(name="s", data=values, reference_frame="x", unit=unit, rate=10.0)
    nwbfile = in_nwb(compass)
    assert read(nwbfile)["CompassDirection/s"].period == turn
    assert remarks(nwbfile)


@pytest.mark.parametrize(
    "given",
    [
        {"data": np.ones(40), "timestamps": STARTS},
        {"data": np.ones((40, 1), bool), "timestamps": STARTS},
        {"data": STARTS, "timestamps": STARTS},
        {"data": np.arange(40), "timestamps": STARTS},
        {"data": np.tile([3, 7], 20), "timestamps": STARTS},
        {"data": STARTS, "rate": 1.0, "unit": "s"},
        {"data": (np.arange(3000) % 50 < 2) * (np.arange(3000) >= 1000), "rate": 10.0},
        {"data": np.cumsum(DELAYS), "timestamps": STARTS, "continuity": "instantaneous"},
    ],
)
def test_markers_are_events_however_they_are_shaped(given):
    found = read(in_nwb(pynwb.TimeSeries(name="cue", **{"unit": "n/a", **given})))
    assert found["cue"].times == pytest.approx(STARTS)


def test_a_picture_or_a_step_holds_from_its_time_on():
    stamps, shown = np.arange(200) / 2, np.arange(200, dtype=np.uint32) % 7
    common = {"timestamps": stamps, "unit": "N/A"}
    pictures = [GrayscaleImage(name=str(at), data=np.zeros((2, 2))) for at in range(7)]
    images = Images(
        "images", pictures, order_of_images=ImageReferences("order_of_images", pictures)
    )
    found = read(
        in_nwb(
            images,
            IndexSeries(name="index", data=shown, indexed_images=images, **common),
            pynwb.TimeSeries(name="step", data=shown, continuity="step", **common),
            pynwb.TimeSeries(name="codes", data=shown, **common),
            pynwb.TimeSeries(name="level", data=PLACE[:200, 0], continuity="step", **common),
            pynwb.TimeSeries(name="smooth", data=shown, continuity="continuous", **common),
        )
    )
    for name in "index", "step", "codes":
        assert found[name].labels == tuple(shown)
        assert np.array_equal(found[name].spans[:, 0], stamps)
    assert np.array_equal(found["level"].samples[:, 0], stamps)
    assert isinstance(found["smooth"], Signal)


def test_the_events_of_an_extension_are_read_and_the_rest_is_listed(tmp_path):
    times = NWBDatasetSpec("x", name="timestamps", dtype="float64", shape=[None])
    labels = NWBAttributeSpec("labels", "x", "text", shape=[None])
    data = NWBDatasetSpec("x", name="data", dtype="uint8", shape=[None], attributes=[labels])
    builder = NWBNamespaceBuilder("x", "ndx-events", version="0.2.0", author="x", contact="x")
    builder.include_namespace("core")
    for kind, base, datasets in (
        ("Events", "NWBDataInterface", [times]),
        ("LabeledEvents", "Events", [data]),
        ("Other", "NWBDataInterface", []),
    ):
        spec = NWBGroupSpec(
            "x", datasets=datasets, neurodata_type_def=kind, neurodata_type_inc=base
        )
        builder.add_spec("events.yaml", spec)
    builder.export("namespace.yaml", outdir=str(tmp_path))
    types = pynwb.get_type_map()
    types.load_namespaces(str(tmp_path / "namespace.yaml"))

    def make(kind, **fields):
        return types.get_dt_container_cls(kind, "ndx-events")(name=kind, **fields)

    codes = {"data": np.tile(np.uint8([0, 1]), 20), "data__labels": ["cue", "lick"]}
    nwbfile = in_nwb(
        make("Events", timestamps=CUES),
        make("LabeledEvents", timestamps=CUES, **codes),
        make("Other"),
    )
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w", manager=BuildManager(types)) as io:
        io.write(nwbfile)
    found = read(tmp_path / "a.nwb")
    assert np.array_equal(found["Events"].times, CUES)
    assert np.array_equal(found["LabeledEvents/lick"].times[1::2], CUES[1::2])
    assert "type Other" in found["Other"].reason


def test_the_run_s_time_unit_holds_for_the_file_s_tables():
    nwbfile = in_nwb(pynwb.TimeSeries(name="cue", data=np.ones(40), timestamps=CUES, unit="n/a"))
    for start in 1000 * STARTS:
        nwbfile.add_trial(start_time=start, stop_time=start + 3000)
    found = {one.name: one for one in read_source_variables(source_of(nwbfile), None, (1e-3, 300))}
    assert found["trials/start_time"].times == pytest.approx(STARTS)
    assert found["cue"].times == pytest.approx(CUES)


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
        nwbfile.add_acquisition(pynwb.TimeSeries(name=name, data=PLACE[:, 0], unit=unit, rate=rate))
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
