"""An error's advice, followed to the letter, gives the right result."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import add_series, cell_array, new_nwb, nwb_of, write_hdf5, write_phy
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
from pynwb.misc import Units
from scipy.io import savemat

from elephant_scc import read_signal, read_spiketrains
from elephant_scc.core import limits

HZ, KHZ = {"sampling_rate": 30 * pq.Hz}, {"sampling_rate": 10 * pq.kHz}
SAMPLES, FRAMES = (TIME * 1e4).round().astype(int), np.arange(90)
SIDE = np.random.default_rng(0).integers(0, 2, len(TIME))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def csv(frame, **keywords):
    return lambda folder: write(folder / "a.csv", frame, **keywords)


def npz(**arrays):
    return lambda folder: np.savez(folder / "a.npz", **arrays) or folder / "a.npz"


def mat(**arrays):
    return lambda folder: savemat(folder / "a.mat", arrays) or folder / "a.mat"


def spikes(**columns):
    return {"unit": UNIT, "time": TIME, **columns}


def two_tables(_):
    nwbfile, other = nwb_of(TIMES), Units(name="other")
    other.add_unit(spike_times=[1.5])
    nwbfile.create_processing_module("ecephys", "test").add(other)
    return nwbfile


def two_sortings(folder):
    for name, n_spikes in (("old", 9), ("new", None)):
        (folder / "probe00" / name).mkdir(parents=True)
        np.save(folder / "probe00" / name / "spikes.times", TIME[:n_spikes])
        np.save(folder / "probe00" / name / "spikes.clusters", UNIT[:n_spikes])
    return folder / "probe00"


def two_runs(folder):
    for name in ("a", "b"):
        np.savetxt(folder / f"{name}-9-0.gdf", np.c_[UNIT, TIME * 1000])
    return folder


def two_sheets(folder):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        for name in ("old", "new"):
            pd.DataFrame(spikes()).to_excel(book, sheet_name=name, index=False)
    return folder / "a.xlsx"


def sonata(folder):
    return write_hdf5(folder / "a.h5", **{"spikes/v1/node_ids": UNIT, "spikes/v1/timestamps": TIME})


# The source, the options that are refused, the advice, and the options that follow it.
# None stands for those that the message itself spells out.
SPIKES = {
    "whole times": (csv(spikes(time=SAMPLES)), {}, "Give time_unit or sampling_rate", KHZ),
    "samples": (csv({"unit": UNIT, "sample": SAMPLES}), {}, "as sampling_rate", KHZ),
    "unit twice": (
        csv({"unit": UNIT, "t_ms": TIME * 1e3}),
        {"time_unit": "s"},
        "Leave time_unit out",
        {},
    ),
    "gdf": (
        lambda folder: write(folder / "a.gdf", np.c_[UNIT, TIME * 1e3], header=False),
        {},
        "Give time_unit",
        {"time_unit": "ms"},
    ),
    "bare": (lambda _: TIMES, {}, "time_unit='s'", {"time_unit": "s"}),
    "no names": (csv({"a": UNIT, "b": TIME, "c": TIME}), {}, "give columns", None),
    "no names in a frame": (
        lambda _: pd.DataFrame({"a": UNIT, "b": TIME, "c": "x"}),
        {},
        "with columns",
        None,
    ),
    "matrix of spikes": (npz(x=np.c_[UNIT, TIME, SIDE]), {}, "give columns", None),
    "wide matrix of spikes": (npz(x=np.c_[UNIT, TIME, SIDE, SIDE, SIDE]), {}, "give columns", None),
    "vectors": (npz(a=UNIT, b=TIME), {}, "name the two with columns", {"columns": ("a", "b")}),
    "unknown label": (csv(spikes(side=SIDE)), {}, "to ignore it", {"columns": ("unit", "time")}),
    "row counter": (
        csv({"id": np.arange(len(TIME)), "who": UNIT, "time": TIME}),
        {},
        "with columns",
        {"columns": ("who", "time")},
    ),
    "counts beside sorted times": (
        npz(k=UNIT, t=TIME, count=[45, 45, 50, 50, 60, 65]),
        {},
        "name the vector of their units",
        None,
    ),
    "pickled neighbour": (npz(**spikes(), trial=np.array([None])), {}, "give columns", None),
    "sessions": (
        csv(pd.concat(pd.DataFrame(spikes(day=day)) for day in (1, 2))),
        {},
        "Keep one with select",
        {"select": {"day": 2}},
    ),
    "one column twice": (csv(spikes()), {"columns": (0, 0)}, "names one column twice", None),
    "named vectors": (
        npz(**dict(zip("abcdef", TIMES, strict=True))),
        {},
        "name those with select",
        {"select": {"unit_id": list("abcdef")}},
    ),
    "cells named as trials": (
        mat(trials=cell_array(TIMES)),
        {},
        "naming it with table",
        {"table": "trials"},
    ),
    "one row of cells": (mat(st=cell_array(TIMES)), {"unit_axis": 0}, "Leave it out", {}),
    "other option": (sonata, {"unit_axis": 0}, "Leave it out", {"time_unit": "s"}),
    "no such population": (sonata, {"table": "x"}, "'v1'", {"table": "v1", "time_unit": "s"}),
    "no rate": (lambda folder: write_phy(folder, SAMPLES, UNIT, ""), {}, "sampling_rate", KHZ),
    "all noise": (csv(spikes(quality="noise")), {}, "keeps them", None),
    "no such value": (
        csv(spikes(area="V1")),
        {"select": {"area": "v2"}},
        "holds: 'V1'",
        {"select": {"area": "V1"}},
    ),
    "two tables": (two_tables, {}, "Name one with table", {"table": "units"}),
    "two sortings": (two_sortings, {}, "Name one with table", {"table": "new"}),
    "two runs": (two_runs, {}, "Name one with table", {"table": "b-9"}),
    "two sheets": (two_sheets, {}, "Name one with table", {"table": "new"}),
}
SIGNALS = {
    "no rate": (csv(wide()), {}, "as sampling_rate", HZ),
    "frame numbers": (csv(wide(frame=FRAMES)), {}, "as sampling_rate", HZ),
    "tidy frame numbers": (csv(tidy("roi", "frame", stamps=FRAMES)), {}, "as sampling_rate", HZ),
    "whole milliseconds": (
        csv(wide(time=(STAMPS * 1000).round())),
        {},
        "time_unit='ms'",
        {"time_unit": "ms"},
    ),
    "every other frame": (
        csv(wide(time=2 * FRAMES)),
        {},
        "time_unit='samples' and sampling_rate",
        {"time_unit": "samples", "sampling_rate": 60 * pq.Hz},
    ),
    "two traces": (
        csv(tidy(value="raw").assign(dff=TRACES.T.ravel(), raw=lambda rows: rows.raw + 1)),
        {},
        "third in columns",
        None,
    ),
    "tidy days": (
        csv(pd.concat(tidy().assign(day=day) for day in (1, 2))),
        {},
        "Keep one with select",
        {"select": {"day": 1}},
    ),
    "tidy kinds": (
        csv(pd.concat(tidy().assign(kind=kind) for kind in ("raw", "events"))),
        {},
        "Keep one with select",
        {"select": {"kind": "events"}},
    ),
    "two matrices": (npz(a=TRACES, b=TRACES + 1), HZ, "Name one with table", {"table": "a", **HZ}),
    "spikes beside": (
        npz(a=TRACES, spk=TIME),
        HZ,
        "Name the array with table",
        {"table": "a", **HZ},
    ),
    "no rate in NWB": (
        lambda _: add_series(new_nwb(), TRACES, range(6), rate=float("nan")),
        {},
        "as sampling_rate",
        HZ,
    ),
}


def followed(read, source, refused, advice, options):
    with pytest.raises((ValueError, TypeError), match=re.escape(advice)) as error:
        read(source, **refused)
    if options is None:
        name, value = re.findall(r"(columns|select)=(\(.*?\)|\{.*?\})", str(error.value))[-1]
        options = {name: ast.literal_eval(value)}
    return read(source, **options)


@pytest.mark.parametrize("name", SPIKES)
def test_advice_on_spikes(tmp_path, name):
    make, *case = SPIKES[name]
    trains = followed(read_spiketrains, make(tmp_path), *case)
    for train, own in zip(trains, TIMES, strict=True):
        np.testing.assert_allclose(train.magnitude, own, atol=1e-9)


@pytest.mark.parametrize("name", SIGNALS)
def test_advice_on_signals(tmp_path, name):
    make, *case = SIGNALS[name]
    signal = followed(read_signal, make(tmp_path), *case)
    assert_traces(signal, signal.array_annotations["unit_id"].tolist())


def test_advice_on_the_axis(tmp_path):
    square = npz(a=TRACES[:8])(tmp_path)
    signal = followed(read_signal, square, HZ, "Give unit_axis", {"unit_axis": 1, **HZ})
    assert_traces(signal, range(6), TRACES[:8])
    narrow = write(tmp_path / "a.csv", np.c_[STAMPS, TRACES[:, :3]], header=False)
    with pytest.warns(UserWarning, match="taken to time the frames"):
        signal = followed(read_signal, narrow, {}, "give unit_axis=1", {"unit_axis": 1})
    assert_traces(signal, range(3), TRACES[:, :3])


def test_advice_on_trials(tmp_path):
    rows = pd.concat(pd.DataFrame(spikes(day=day)) for day in (1, 2))
    options = {"columns": ("unit", "time", "day")}
    trials = followed(read_spiketrains, rows, {}, "columns=(unit, time, 'day')", options)
    cells = mat(st=np.column_stack([cell_array(TIMES)] * 2))(tmp_path)
    trials += followed(read_spiketrains, cells, {}, "give unit_axis", {"unit_axis": 0})
    assert [list(map(len, trial)) for trial in trials] == [list(map(len, TIMES))] * 4


def test_advice_on_a_first_line_in_doubt(tmp_path):
    counts, path = np.ceil(TRACES[:, :3]).astype(int), tmp_path / "a.csv"
    with pytest.raises(ValueError, match="could hold the numbers of the units, or their first"):
        read_signal(write(path, pd.DataFrame(counts, columns=[12, 3, 7])), **HZ)
    names = ["u12", "u3", "u7"]
    assert_traces(
        read_signal(write(path, pd.DataFrame(counts, columns=names)), **HZ), names, counts
    )
    every = np.vstack([[12, 3, 7], counts])
    assert_traces(read_signal(write(path, pd.DataFrame(every, columns=names)), **HZ), names, every)


def test_advice_on_uneven_frames(tmp_path):
    path = write(tmp_path / "a.csv", wide(time=np.sort(TIME[:90])))
    with pytest.raises(ValueError, match="delete it and give sampling_rate"):
        read_signal(path)
    assert_traces(read_signal(write(path, wide()), **HZ), IDS)


@pytest.mark.parametrize(
    ("wrong", "right", "source"),
    [(read_signal, read_spiketrains, spikes()), (read_spiketrains, read_signal, tidy())],
)
def test_advice_on_the_reader(wrong, right, source):
    with pytest.raises(ValueError, match=f"Use {right.__name__}"):
        wrong(source)
    assert len(right(source)) == (6 if right is read_spiketrains else 90)


def test_advice_on_too_many_units(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNITS", 5)
    (tmp_path / "nest").mkdir()
    np.savetxt(tmp_path / "nest/a-9-0.gdf", np.c_[UNIT, TIME])
    options = {"select": {"unit_id": range(2, 5)}, "time_unit": "s"}
    for source in (sonata(tmp_path), spikes(), csv(spikes())(tmp_path), tmp_path / "nest"):
        trains = followed(read_spiketrains, source, {}, "Analyse a selection", options)
        assert_spikes(trains, [2, 3, 4], TIMES[2:5])
