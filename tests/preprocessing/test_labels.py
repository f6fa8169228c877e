import neo
import numpy as np
import pytest
import quantities as pq
from input_files import add_series, new_nwb, write_nwb, write_phy

from elephant_scc.core.workers import Workers
from elephant_scc.preprocessing import as_recording, name_of
from elephant_scc.preprocessing.load import read_request
from elephant_scc.preprocessing.request import make_request

BIN = 0.1 * pq.s


def trains(**annotations):
    return [
        neo.SpikeTrain([0.5, 2.5], units="s", t_stop=4, area=area, **annotations)
        for area in ("CA3", "CA1", "CA3")
    ]


@pytest.mark.parametrize("groups", ["area", [7, 2, 7.0], np.array(list("bab")), {2: 1, 1: 0, 0: 1}])
def test_groups_are_numbered_as_they_appear(groups):
    assert as_recording(trains(), BIN, groups=groups).groups.tolist() == [0, 1, 0]


def test_groups_of_a_signal_and_of_files(tmp_path):
    signal = neo.AnalogSignal(np.ones((9, 3)), units="", sampling_rate=10 * pq.Hz)
    signal.array_annotate(plane=[1, 1, 0])
    assert as_recording(signal, None, groups="plane").groups.tolist() == [0, 0, 1]
    phy = write_phy(tmp_path / "phy", [1, 2, 3], [0, 1, 2], sh="cluster_id\tsh\n0\t4\n1\t5\n2\t5\n")
    assert as_recording(phy, BIN, groups="sh").groups.tolist() == [0, 1, 1]
    imaged = add_series(new_nwb(), np.ones((9, 3)), [2, 1, 0], rate=10.0)
    assert as_recording(imaged, None, groups="accepted").groups.tolist() == [0, 1, 0]


def test_columns_of_an_nwb_file(tmp_path):
    nwbfile = new_nwb()
    nwbfile.add_unit_column("area", "test")
    nwbfile.add_trial_column("odour", "test")
    for area in ("CA3", "CA1", "CA1"):
        nwbfile.add_unit(spike_times=[0.01, 3.5], area=area)
    for start, odour in enumerate("aba"):
        nwbfile.add_trial(float(start), start + 0.5, odour=odour)
    path = write_nwb(tmp_path / "a.nwb", nwbfile)
    named = {"groups": "area", "conditions": "odour", "intervals": "trials"}
    recording = as_recording(path, BIN, select={"unit_id": [1, 2]}, **named)
    assert (recording.groups.tolist(), recording.conditions.tolist()) == ([0, 0], [0, 1, 0])
    with pytest.raises(ValueError, match=r"'smell', which the table 'trials' lacks.*'odour'"):
        as_recording(path, BIN, intervals="trials", conditions="smell")


def test_conditions_follow_the_stretches():
    block = neo.Block()
    for odour in "aab":
        block.segments.append(neo.Segment(odour=odour))
        block.segments[-1].spiketrains.extend(trains())
    assert as_recording(block, BIN, conditions="odour").conditions.tolist() == [0, 0, 1]
    lists = [trains(odour=odour) for odour in "abb"]
    assert as_recording(lists, BIN, conditions="odour").conditions.tolist() == [0, 1, 1]
    gapped = trains(observed_starts=[0, 1] * pq.s, observed_stops=[0.6, 4] * pq.s)
    epoch = neo.Epoch([0, 2] * pq.s, [2, 2] * pq.s, labels=["x", "y"])
    recording = as_recording(gapped, BIN, intervals=epoch, conditions="labels")
    assert recording.conditions.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (trains(), {"groups": [1, 2]}, "2 labels and the data has 3 units"),
        (trains(), {"groups": [1, np.nan, 2]}, "no label for unit 1"),
        (trains(), {"groups": "layer"}, "Choose from: 'area'"),
        (trains(), {"groups": 3}, "a label for each unit"),
        (trains(), {"conditions": [1]}, "has no trials"),
        ([trains(), trains()], {"conditions": [1]}, "1 labels and the data has 2 trials"),
        ([trains(), trains()], {"conditions": "area"}, "no annotation or column of the trials"),
    ],
)
def test_bad_labels_are_refused(data, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        as_recording(data, BIN, **keywords)


def test_the_fallback_bin_size_is_for_spike_times_only():
    def bin_size(data, given, fallback):
        request = make_request(reading="old")
        return read_request(data, request, Workers(), given, fallback).bin_size

    assert bin_size(trains(), None, 0.5) == 0.5
    assert bin_size(trains(), BIN, 0.5) == 0.1
    signal = neo.AnalogSignal(np.ones((9, 3)), units="", sampling_rate=4 * pq.Hz)
    assert bin_size(signal, None, 0.5) == 0.25


def test_groups_keep_their_labels():
    assert as_recording(trains(), BIN, groups="area").group_labels == ("CA3", "CA1", "CA3")


def test_trials_keep_their_own_ids():
    def ids(data, **keywords):
        return as_recording(data, keywords.pop("bin_size", BIN), **keywords).trial_ids

    segments = [neo.Segment(trial_id=np.int64(number)) for number in (101, 105)]
    for segment in segments:
        segment.spiketrains.extend(trains())
    assert ids(segments) == (101, 105)
    assert ids([trains(trial_id="a"), trains(trial_id="b")]) == ("a", "b")
    assert ids([trains(trial_id=0), trains()]) is None
    clock = {"units": "", "sampling_rate": 10 * pq.Hz}
    assert ids([neo.AnalogSignal(np.ones((9, 3)), trial_id=k, **clock) for k in (7, 0)]) == (7, 0)
    epoch = neo.Epoch([0, 2] * pq.s, [2, 2] * pq.s, labels=["x", "y"])
    assert ids(trains(), intervals=epoch) == ("x", "y")
    epoch.labels = np.array(["x", "x"])
    assert ids(trains(), intervals=epoch) is None
    epoch.array_annotate(trial_id=[11, 12])
    assert ids(trains(), intervals=epoch, t_start=2 * pq.s) == (12,)


def test_sites_of_signals_and_of_tetrodes():
    signal = neo.AnalogSignal(np.ones((9, 2)), units="", sampling_rate=10 * pq.Hz)
    assert as_recording(signal, None).positions is None
    signal.array_annotate(x=[1, 2] * pq.mm, y=[3.0, np.nan])
    np.testing.assert_allclose(as_recording(signal, None).positions, [[1000, 3], [np.nan] * 2])
    signal.annotate(position=np.array([[1, 2], [3, 4]]))
    assert as_recording(signal, None).positions.tolist() == [[1, 2], [3, 4]]
    assert as_recording(trains(tetrode=4, position="left"), BIN).sites[0] == (4, None, None)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        ("/home/ann/rat 1/day2.nwb", "day2.nwb"),
        ("sorted/phy/", "phy"),
        ("https://ann:word@example.org/a/day%202.nwb?token=secret", "day 2.nwb"),
        (neo.Block(name="rat", file_origin=r"C:\data\day3.smr"), "day3.smr"),
        (neo.Block(name="rat"), "rat"),
        (trains(), ""),
    ],
)
def test_a_recording_is_named_without_folders_or_secrets(data, name):
    assert name_of(data) == name


def test_conditions_beside_annotations_that_are_quantities():
    observed = {"observed_starts": [0.0] * pq.s, "observed_stops": [1.0] * pq.s}
    trials = [[neo.SpikeTrain([0.5], 1, "s", side=side, **observed)] for side in ("a", "b", "a ")]
    recording = as_recording(trials, 0.1 * pq.s, conditions="side")
    assert (recording.conditions.tolist(), recording.condition_labels) == ([0, 1, 0], tuple("aba"))
