"""Whether a motif spans groups of units."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from known_track import motif_of, result_of
from matplotlib.figure import Figure
from planted import detect

import elephant_scc as scc
from elephant_scc.plotting import plot_coupling

AREAS = ["V1"] * 12 + ["PFC"] * 12
MEMBERS, LAGS = [0, 1, 2, 3, 4, 12, 13, 14, 15, 16], np.repeat([0.03, 0.08], 5)
KNOWN = result_of(motif_of(MEMBERS, LAGS, 0.005, bin_size=0.01), unit_ids=range(24))
STIMULI = 1 + 1.5 * np.arange(120)
TRIALS = np.column_stack([STIMULI - 0.2, STIMULI + 0.5]) * pq.s


def answering(first, second, onsets=STIMULI):
    """Each area's members answer the stimuli of a mask."""
    rng = np.random.default_rng(0)
    times = [rng.uniform(0, 182, 400) for _ in AREAS]
    for unit, lag in zip(MEMBERS, LAGS, strict=True):
        times[unit] = np.r_[
            times[unit], rng.normal(onsets[second if unit > 9 else first] + lag, 0.004)
        ]
    return [neo.SpikeTrain(np.sort(own), 182, "s") for own in times]


ONE, OTHER = np.random.default_rng(1).random((2, STIMULI.size)) < 0.6


def is_coupled(data, **keywords):
    return KNOWN.coupling(data=data, **{"groups": AREAS, **keywords}).significant.item()


def test_the_same_answers_are_coupling_also_after_saving(tmp_path):
    trains = answering(ONE, ONE)
    result = detect(trains, intervals=TRIALS, groups=AREAS)[0]
    table = result.coupling()
    (row,) = table.itertuples()
    assert (row.motif, row.group, row.other_group, row.significant) == (0, "V1", "PFC", True)
    assert row.lag_s == pytest.approx(0.05, abs=0.01)
    result.save(tmp_path / "motifs.nix")
    pd.testing.assert_frame_equal(scc.load(tmp_path / "motifs.nix").coupling(data=trains), table)
    ax = plot_coupling(table, ax=Figure().add_subplot())
    assert "V1 to PFC" in ax.get_yticklabels()[0].get_text()


def test_plain_arrays_are_read_again_in_the_unit_of_the_run():
    arrays = [1000 * train.magnitude for train in answering(ONE, ONE)]
    result = detect(arrays, time_unit="ms", intervals=TRIALS, groups=AREAS)[0]
    pd.testing.assert_frame_equal(result.coupling(data=arrays), result.coupling())


def test_areas_that_answer_on_their_own_are_not_coupled():
    assert not is_coupled(answering(ONE, OTHER), intervals=TRIALS)


def test_a_shared_preference_or_drift_is_no_coupling():
    assert not is_coupled(answering(ONE, ONE), intervals=TRIALS, conditions=ONE.astype(int))
    rng, fading = np.random.default_rng(2), np.linspace(1, 0, STIMULI.size)
    assert not is_coupled(answering(*(rng.random((2, fading.size)) < fading)), intervals=TRIALS)


def test_without_trials_the_groups_are_shifted_in_time():
    onsets = np.sort(np.random.default_rng(3).uniform(1, 180, STIMULI.size))
    assert is_coupled(answering(ONE, ONE, onsets))
    assert not is_coupled(answering(ONE, ~ONE, onsets))


def test_a_signal_serves_too():
    counts = [np.histogram(own.magnitude, 9100, (0, 182))[0] for own in answering(ONE, ONE)]
    signal = neo.AnalogSignal(0.3 * np.transpose(counts), "", sampling_rate=50 * pq.Hz)
    assert is_coupled(signal, intervals=TRIALS, deconvolve=False)


def test_a_motif_within_one_group_has_no_row_and_groups_are_needed():
    trains = answering(ONE, ONE)
    table = KNOWN.coupling(data=trains, groups=["V1"] * 20 + ["PFC"] * 4)
    assert table.empty
    assert list(table) == ["motif", "group", "other_group", "lag_s", "p_value", "significant"]
    assert plot_coupling(table, ax=Figure().add_subplot()).texts
    with pytest.raises(ValueError, match="needs each unit's group"):
        KNOWN.coupling(data=trains)
    with pytest.raises(ValueError, match=r"coupling\(data"):
        KNOWN.coupling()
