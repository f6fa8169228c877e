"""Trials keep the numbers or labels that their source gives them."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from input_files import nwb_of
from lab_files import tidy
from lab_spikes import BY_UNIT, IN_TRIAL, TRIAL, UNIT

from elephant_scc import read_spiketrains
from elephant_scc.preprocessing import as_recording

BIN = 10 * pq.ms


def test_a_table_of_spikes():
    rows = pd.DataFrame({"trial": TRIAL + 101, "unit": UNIT, "time": IN_TRIAL})
    ids = [{train.annotations["trial_id"] for train in trial} for trial in read_spiketrains(rows)]
    assert ids == [{number} for number in range(101, 111)]
    assert as_recording(rows, BIN).trial_ids == tuple(range(101, 111))


@pytest.mark.filterwarnings("ignore:Spikes with different")
def test_numbers_that_recur_in_each_block():
    blocks = np.array(["A", "B"])[TRIAL // 5]
    rows = pd.DataFrame({"block": blocks, "trial": TRIAL % 5, "unit": UNIT, "time": IN_TRIAL})
    assert as_recording(rows, BIN).trial_ids[4:6] == ("A_4", "B_0")


def test_a_table_of_traces():
    rows = pd.concat([tidy().assign(sweep=sweep) for sweep in (7, 9)])
    assert as_recording(rows, None).trial_ids == (7, 9)


def test_an_nwb_table_in_milliseconds():
    nwbfile = nwb_of([1000 * own for own in BY_UNIT])
    for row in range(3):
        nwbfile.add_trial(id=11 + row, start_time=5000.0 * row, stop_time=5000.0 * (row + 1))
    recording = as_recording(nwbfile, BIN, intervals="trials", time_unit="ms")
    assert (recording.trial_ids, recording.stops.tolist()) == ((11, 12, 13), [5, 10, 15])
    nwbfile.add_trial_column("trial_number", "test", data=[4, 8, 9])
    assert as_recording(nwbfile, BIN, intervals="trials", time_unit="ms").trial_ids == (4, 8, 9)


def test_the_segments_of_a_nix_file(tmp_path):
    block = neo.Block()
    for number in (21, 23):
        block.segments.append(segment := neo.Segment(trial_number=number))
        segment.spiketrains.append(neo.SpikeTrain([0.5], units="s", t_stop=1, name="a"))
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ow") as io:
        io.write_block(block)
    assert as_recording(tmp_path / "a.nix", BIN).trial_ids == (21, 23)
