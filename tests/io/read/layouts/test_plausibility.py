"""Times that are not what they seem are caught alike in every format."""

import numpy as np
import pytest
import quantities as pq
from input_files import cell_array, new_nwb, nwb_of, padded
from lab_spikes import BY_UNIT, IN_TRIAL, TRIAL, UNIT, assert_ten_trials, ids_of
from scipy.io import savemat

from elephant_scc import read_spiketrains
from elephant_scc.preprocessing import as_recording

BIN = 10 * pq.ms
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["nwb", "mat", "csv", "npy"])
def store(request, tmp_path):
    def store(times):
        path = tmp_path / f"a.{request.param}"
        if request.param == "mat":
            savemat(path, {"x": cell_array(times)})
        elif request.param == "npy":
            np.save(path, padded(times))
        else:
            rows = (f"{unit},{time}\n" for unit, own in enumerate(times) for time in own)
            path.write_text("unit,time\n" + "".join(rows))
        return nwb_of(times) if request.param == "nwb" else path

    return store


def test_samples_and_milliseconds(store):
    data = store([np.round(own * 20_000) for own in BY_UNIT])
    with pytest.raises(ValueError, match="Give time_unit"):
        read_spiketrains(data)
    assert len(ids_of(read_spiketrains(data, time_unit="samples", sampling_rate=20 * pq.kHz))) == 6
    data = store([own * 1000 for own in BY_UNIT])
    with pytest.warns(UserWarning, match="give time_unit"):
        assert "give time_unit" in as_recording(data, 1 * pq.s).reading
    assert len(ids_of(read_spiketrains(data, time_unit="ms"))) == 6
    with pytest.warns(UserWarning, match="times a second"):
        read_spiketrains(store(BY_UNIT), time_unit="ms")


def test_a_rate_alone_overrules_the_seconds_of_nwb_only_with_a_warning():
    nwbfile = nwb_of([np.round(own * 20_000) for own in BY_UNIT])
    with pytest.warns(UserWarning, match="prescribes seconds"):
        assert len(ids_of(read_spiketrains(nwbfile, sampling_rate=20 * pq.kHz))) == 6


def test_a_clock_that_restarts(store):
    with pytest.warns(UserWarning, match="clock seems to restart"):
        read_spiketrains(store([own % 2 for own in BY_UNIT]))


def test_times_in_no_order_and_a_merged_unit_are_no_restart():
    rng = np.random.default_rng(0)
    merged = [np.r_[BY_UNIT[0][::2], BY_UNIT[0][1::2]], *BY_UNIT[1:]]
    for times in ([rng.permutation(own) for own in BY_UNIT], merged):
        assert len(ids_of(read_spiketrains(nwb_of(times)))) == 6


def test_minus_one_as_padding(store):
    with pytest.warns(UserWarning, match="times of -1 are taken for padding"):
        assert len(ids_of(read_spiketrains(store(list(padded(BY_UNIT, -1)))))) == 6
    assert sum(map(len, read_spiketrains(store([np.r_[-1, own - 0.9] for own in BY_UNIT])))) == 306


@pytest.mark.parametrize("scale", [1, 1000])
def test_the_intervals_of_an_nwb_file_follow_its_spikes(scale):
    nwbfile = new_nwb()
    nwbfile.add_unit(spike_times=BY_UNIT[0] * 1000, obs_intervals=[[0.0, 20.0 * scale]])
    nwbfile.add_trial(5.0 * scale, 15.0 * scale)
    recording = as_recording(nwbfile, BIN, intervals="trials", time_unit="ms")
    assert (recording.starts.tolist(), recording.stops.tolist()) == ([5], [15])


def test_whole_times_in_short_trials_of_stated_length_are_guessed_to_be_ms(tmp_path):
    arrays = {"trials": TRIAL, "neurons": UNIT, "times": np.floor(IN_TRIAL * 1000)}
    np.savez(tmp_path / "a.npz", **arrays, tmin=0, tmax=2000)
    with pytest.warns(UserWarning, match="read as ms.*time_unit"):
        assert as_recording(tmp_path / "a.npz", BIN).stops.tolist() == [2] * 10
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match="whole numbers"):
        read_spiketrains(tmp_path / "a.npz")
    np.savez(tmp_path / "a.npz", **arrays | {"times": IN_TRIAL * 1000})
    assert_ten_trials(as_recording(tmp_path / "a.npz", BIN, time_unit="ms"))
