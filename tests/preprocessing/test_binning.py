import logging
import warnings

import neo
import numpy as np
import pytest
import quantities as pq
from elephant.conversion import BinnedSpikeTrain
from elephant.trials import TrialsFromBlock, TrialsFromLists

from elephant_scc.core.times import to_seconds
from elephant_scc.preprocessing import as_recording

RATE = 30_000
BIN = 10 * pq.ms


def train(times, t_stop=1.0, t_start=0.0, **keywords):
    times = np.array(times, dtype=float)
    return neo.SpikeTrain(times, units="s", t_start=t_start, t_stop=t_stop, **keywords)


def segment_of(trains):
    segment = neo.Segment()
    segment.spiketrains.extend(trains)
    return segment


def block_of(trials):
    block = neo.Block()
    block.segments.extend([segment_of(trains) for trains in trials])
    return block


def dense(data, bin_size=0.25 * pq.s, **keywords):
    return as_recording(data, bin_size, **keywords).counts.toarray().tolist()


@pytest.mark.parametrize("first", [0, 61_528, -5 * RATE - 7, 18_156 * RATE, 1_700_000_000 * RATE])
@pytest.mark.parametrize(("width", "seconds"), [(30, 60), (300, 60), (1000, 60), (30, 86_400)])
def test_bins_agree_with_integer_arithmetic(first, width, seconds):
    rng = np.random.default_rng(0)
    span = seconds * RATE
    on_edges = rng.integers(0, span // width, 2000) * width
    samples = np.r_[0, span, on_edges, on_edges + width - 1, rng.integers(0, span, 2000)]
    spikes = train((first + samples) / RATE, (first + span) / RATE, first / RATE)
    bins, times = as_recording([spikes], width / RATE * pq.s).spikes_of(0)
    assert np.array_equal(bins, np.sort(samples) // width)
    assert np.array_equal(times, np.sort(spikes.magnitude))


@pytest.mark.parametrize("first", [0, -5 * RATE - 7, 18_156 * RATE, 1_700_000_000 * RATE])
@pytest.mark.parametrize(("width", "seconds"), [(30, 60), (300, 3600), (1000, 7), (30, 2400)])
def test_units_that_share_a_train_keep_their_own_spikes(first, width, seconds):
    rng, span = np.random.default_rng(0), seconds * RATE
    edges = rng.integers(0, span // width, (100, 200)) * width
    samples = [np.sort(np.r_[0, span - 1, own, own + width - 1]) for own in edges]
    for unit in (0, 12, 13, 50, 99):
        samples[unit] = samples[unit][:0]
    trains = [train((first + own) / RATE, (first + span) / RATE, first / RATE) for own in samples]
    recording = as_recording(trains, width / RATE * pq.s)
    assert recording.counts.shape == (100, span // width)
    for unit, own in enumerate(samples):
        assert np.array_equal(recording.spikes_of(unit)[0], own // width)


@pytest.mark.parametrize("seed", range(5))
def test_intervals_agree_with_integer_arithmetic(seed):
    rng = np.random.default_rng(seed)
    cuts = np.sort(rng.choice(600 * RATE, 200, replace=False))
    intervals = rng.permutation(np.column_stack([cuts[:-1], cuts[1:]]))[:150]
    samples = np.sort(np.r_[cuts, cuts + 300, cuts - 1, rng.integers(0, 600 * RATE, 5000)])
    recording = as_recording(
        [train(samples / RATE, 601, -1)], BIN, intervals=intervals / RATE * pq.s
    )
    expected, column = [], 0
    for start, stop in intervals:
        expected += [column + (one - start) // 300 for one in samples if start <= one < stop]
        column += -((start - stop) // 300)
    assert recording.spikes_of(0)[0].tolist() == expected
    assert recording.n_bins == column
    assert recording.trials.tolist() == list(range(150))
    bins, times = recording.spikes_of(0)
    assert np.abs(recording.time_of(bins) - times).max() <= 0.005 + 1e-9


def test_the_end_keeps_its_spikes():
    assert dense([train([0.0, 0.5])]) == [[1, 0, 1, 0]]
    assert dense([train([1.0])]) == [[0, 0, 0, 0, 1]]
    assert dense([train([1.05], t_stop=1.1)]) == [[0, 0, 0, 0, 1]]


def test_a_cut_gives_each_spike_to_one_side():
    trains = [train([0.25, 0.5, 1.0])]
    assert dense(trains, t_stop=0.5 * pq.s) == [[0, 1]]
    assert dense(trains, t_start=500 * pq.ms, t_stop=9 * pq.s) == [[1, 0, 1]]


def test_containers_and_units_of_time_give_the_same_counts():
    def trains():
        return [train([0.6, 0.1]), train([0.3]).rescale("ms"), train([])]

    forms = [trains(), tuple(trains()), iter(trains()), segment_of(trains()), block_of([trains()])]
    for data in [*forms, segment_of(trains()).spiketrains]:
        recording = as_recording(data, 250 * pq.ms)
        assert recording.counts.toarray().tolist() == [[1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
        assert recording.trials is None


def test_the_input_is_neither_changed_nor_copied():
    unsorted, ordered = train([0.6, 0.1]), train([0.1, 0.6])
    recording = as_recording([unsorted, ordered], BIN)
    assert unsorted.magnitude.tolist() == [0.6, 0.1]
    assert np.shares_memory(recording.spike_times[1], ordered)


def test_elephant_stays_quiet_and_keeps_its_logger():
    from elephant.utils import logger

    records = []
    handler = logging.Handler()
    handler.emit = records.append
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            as_recording([train(np.arange(100) / 100)], BIN)
    finally:
        logger.removeHandler(handler)
    assert not records
    assert not logger.disabled


def test_unequal_limits_are_covered_with_one_warning():
    with pytest.warns(UserWarning, match="covers them all") as caught:
        assert dense([train([0.1], 0.5), train([0.9], 1, 0.5), train([], 0.7)])[:2] == [
            [1, 0, 0, 0],
            [0, 0, 0, 1],
        ]
    assert len(caught) == 1


def test_coarse_floats_warn():
    spikes = neo.SpikeTrain(np.float32([1, 30_000]), units="s", t_stop=36_000)
    with pytest.warns(UserWarning, match="float32"):
        as_recording([spikes], 1 * pq.ms)


def test_ids_come_from_annotations_then_names_then_positions():
    def ids(first, second):
        return as_recording([train([], **first), train([], **second)], BIN).unit_ids

    assert ids({"unit_id": np.int16(7), "name": "a"}, {"unit_id": "x", "name": "b"}) == (7, "x")
    assert ids({"name": "a"}, {"name": "b"}) == ("a", "b")
    assert ids({"name": "a"}, {"name": "a"}) == (0, 1)
    with pytest.warns(UserWarning, match="repeated"):
        assert ids({"unit_id": 3}, {"unit_id": 3}) == (0, 1)


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        block_of,
        TrialsFromLists,
        lambda trials: TrialsFromBlock(block_of(trials)),
        lambda trials: [segment_of(trains) for trains in trials],
    ],
)
def test_trials_keep_their_clocks_and_their_units(wrap):
    trials = [
        [train([0.9, 0.1], unit_id="a"), train([], unit_id="b")],
        [train([0.3], 0.5, -0.25, unit_id="b"), train([-0.25], 0.5, -0.25, unit_id="a")],
    ]
    data = wrap(trials)
    parent = trials[0][0].segment
    recording = as_recording(data, 0.25 * pq.s)
    assert recording.counts.toarray().tolist() == [[1, 0, 0, 1, 1, 0, 0], [0, 0, 0, 0, 0, 0, 1]]
    assert recording.edges.tolist() == [0, 4, 7]
    assert recording.starts.tolist() == [0, -0.25]
    assert recording.trials.tolist() == [0, 1]
    assert recording.spike_times[0].tolist() == [0.1, 0.9, -0.25]
    assert trials[0][0].segment is parent


def test_t_start_applies_to_each_trial():
    assert dense([[train([0.1, 0.6])], [train([0.8])]], t_start=0.5 * pq.s) == [[1, 0, 0, 1]]


def test_gaps_split_trials_without_making_new_ones():
    seen = {"observed_starts": [0, 0.75] * pq.s, "observed_stops": [0.25, 1] * pq.s}
    trains = [train([0.1, 0.5, 0.8], **seen)]
    recording = as_recording(trains, 0.25 * pq.s)
    assert (recording.counts.toarray().tolist(), recording.trials) == ([[1, 1]], None)
    with pytest.warns(UserWarning, match="1 of 2 trials"):
        recording = as_recording(trains, BIN, intervals=[[5, 6], [0, 1]] * pq.s)
    assert recording.trials.tolist() == [1, 1]
    assert as_recording([trains, trains], BIN).trials.tolist() == [0, 0, 1, 1]


def test_a_binned_train_is_taken_as_it_is_or_summed():
    trains = [train([5.05, 5.15, 5.16, 5.45], 5.5, 5)]
    binned = BinnedSpikeTrain(trains, bin_size=100 * pq.ms)
    assert dense(binned, None) == [[1, 2, 0, 0, 1]]
    assert dense(binned, 0.2 * pq.s) == [[3, 0, 1]]
    assert dense([binned, binned], 0.3 * pq.s) == [[3, 1, 3, 1]]
    recording = as_recording(binned, None, intervals=[[5.4, 5.5], [5.1, 5.3]] * pq.s)
    assert recording.counts.toarray().tolist() == [[1, 2, 0]]
    assert recording.starts == pytest.approx([5.4, 5.1])
    assert not recording.is_signal


def signal(values, **keywords):
    values = np.array(values, dtype=float).T
    return neo.AnalogSignal(values, units="", sampling_rate=30 * pq.Hz, **keywords)


def test_a_signal_keeps_its_real_values():
    values = [[0.25, 0, 1.5, 0.5], [0, 0.75, 0, 0]]
    recording = as_recording(signal(values, t_start=2 * pq.s), 33.33 * pq.ms)
    assert recording.counts.toarray().tolist() == values
    assert (recording.bin_size, recording.starts[0], recording.is_signal) == (1 / 30, 2, True)
    assert dense([signal(values[:1]), signal(values[1:])], None) == values
    with pytest.warns(UserWarning, match="bin_size is taken as"):
        assert dense(signal(values), 66 * pq.ms) == [[0.25, 2], [0.75, 0]]


def test_negative_values_become_zero_with_a_warning():
    traces = signal([[-0.5, 0.5, 0, 1]])
    with pytest.warns(UserWarning, match="25 % .* negative"):
        recording = as_recording(traces, None)
    assert recording.counts.data.tolist() == [0.5, 1]
    assert traces.min() == -0.5


def test_missing_frames_are_gaps():
    recording = as_recording(signal([[0.5, np.nan, np.nan, 1], [0, np.nan, np.nan, 2]]), None)
    assert recording.counts.toarray().tolist() == [[0.5, 1], [0, 2]]
    assert recording.starts == pytest.approx([0, 0.1])


def test_small_whole_numbers_are_counts():
    assert not as_recording(signal([[0, 2, 1]]), None).is_signal
    assert as_recording(signal([[300, 310, 305]]), None).is_signal


ONE = [train([0.5])]


@pytest.mark.parametrize(
    ("data", "keywords", "error", "message"),
    [
        ([], {}, ValueError, "no units"),
        (neo.Block(), {}, ValueError, "no units"),
        (None, {}, TypeError, "NoneType"),
        (np.zeros((3, 9)), {}, TypeError, "AnalogSignal"),
        ([0.1, 0.2] * pq.s, {}, TypeError, "Wrap each unit"),
        ([[0.1, 0.2] * pq.mV], {}, ValueError, "must be a time"),
        ([[0.1, 0.2]], {}, TypeError, "time_unit"),
        (["a.nwb", "b.nwb"], {}, TypeError, "detect_many"),
        ([train([0.1, np.nan], name="c")], {}, ValueError, "'c' has 1 spike times that are NaN"),
        ([train([], np.inf)], {}, ValueError, "finite t_start"),
        ([train([], 0)], {}, ValueError, "no observed time"),
        (ONE, {"bin_size": None}, TypeError, "need a bin_size"),
        (ONE, {"bin_size": 0.01}, TypeError, "bin_size must be a time Quantity"),
        (ONE, {"bin_size": 0 * pq.s}, ValueError, "positive"),
        (ONE, {"bin_size": 1 * pq.ns}, ValueError, "limit is 200,000,000"),
        (ONE * 20_001, {}, ValueError, "limit is 20,000"),
        (ONE, {"t_start": 2 * pq.s}, ValueError, "runs from 0 s to 1 s"),
        (ONE, {"t_start": 1 * pq.s, "t_stop": 0 * pq.s}, ValueError, "before t_stop"),
        (ONE, {"intervals": [[0, 1]]}, TypeError, "n x 2"),
        (ONE, {"intervals": [[0, 1]] * pq.m}, ValueError, "must be a time"),
        (ONE, {"intervals": [0, 0.5, 1] * pq.s}, ValueError, "shape"),
        (ONE, {"intervals": [[1, 0]] * pq.s}, ValueError, "later stop"),
        (ONE, {"intervals": [[0, 0.6], [0.5, 1]] * pq.s}, ValueError, "0 and 1 overlap"),
        (ONE, {"intervals": "trials"}, ValueError, "not an NWB file"),
        ([ONE, ONE], {"intervals": [[0, 1]] * pq.s}, ValueError, "already in trials"),
        ([ONE, ONE * 2], {}, ValueError, "Trial 1 has 2 units"),
        ([[train([], unit_id=1)], [train([], unit_id=2)]], {}, ValueError, "has unit 2"),
        (ONE, {"n_surogates": 9}, TypeError, "'n_surogates'. Did you mean 'n_surrogates'"),
        (ONE, {"table": "units"}, TypeError, "'table' says how to read a file"),
        (signal([[0.5, 1]]), {}, ValueError, "whole multiple"),
        (signal([[0.5, np.nan], [1, 1]]), {"bin_size": None}, ValueError, "Channel 0 .* sample 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, keywords, error, message):
    with pytest.raises(error, match=message):
        as_recording(data, **{"bin_size": BIN, **keywords})


def test_too_many_spikes_are_refused_before_any_is_read():
    with pytest.raises(ValueError, match="300,000,000 spikes"):
        as_recording([train(np.zeros(30_000))] * 10_000, BIN)


def test_to_seconds():
    assert to_seconds(250 * pq.ms, "x") == 0.25
    assert to_seconds(1 / (4 * pq.Hz), "x") == 0.25
    for value, message in [
        (3 * pq.Hz, "a time"),
        (np.nan * pq.s, "finite"),
        ([1, 2] * pq.s, "one"),
    ]:
        with pytest.raises(ValueError, match=f"motif_length must be {message}"):
            to_seconds(value, "motif_length")


def test_an_epoch_serves_as_intervals():
    epoch = neo.Epoch([0, 500] * pq.ms, durations=[0.25, 0.5] * pq.s)
    assert dense([train([0.1, 0.3, 0.8])], intervals=epoch) == [[1, 0, 1]]
