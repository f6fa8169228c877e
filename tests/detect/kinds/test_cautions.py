"""Faults of recording and sorting, judged on motifs that are given and not searched for."""

from dataclasses import replace
from types import SimpleNamespace

import neo
import numpy as np
import pytest
import quantities as pq
from made_up import make_motif

from elephant_scc.detect.kinds import cautions
from elephant_scc.detect.kinds.cautions import look_for_faults, share_left, with_shared_cautions
from elephant_scc.preprocessing.load import as_recording
from elephant_scc.results.records import Activations, ExplainedSpikes

DURATION, N_UNITS = 200, 30
EVENTS = np.arange(200) + 0.5


def judged(offsets, rate=2.0, spread=0.007, notes=lambda unit: {}, in_trials=False, clock=None):
    """`offsets` is events x members, in seconds; NaN where a member stays out. Ids start at 100."""
    rng, times = np.random.default_rng(1), EVENTS[:, None] + offsets
    times = np.round(times / clock) * clock if clock else times
    event, unit = np.nonzero(np.isfinite(times))
    spikes = [rng.uniform(0, DURATION, int(rate * DURATION)) for _ in range(N_UNITS)]
    spikes = [np.round(own / clock) * clock if clock else own for own in spikes]
    spikes = [
        np.sort(np.r_[own, times[event[unit == k], unit[unit == k]]])
        for k, own in enumerate(spikes)
    ]
    length = 10 if in_trials else DURATION
    trials = [
        [
            neo.SpikeTrain(
                own[own // length == trial] % length, length, "s", unit_id=100 + k, **notes(k)
            )
            for k, own in enumerate(spikes)
        ]
        for trial in range(DURATION // length)
    ]
    motif = make_motif(rng, N_UNITS, n_members=offsets.shape[1])
    ones = np.ones(EVENTS.size)
    motif = replace(
        motif,
        members=replace(motif.members, unit=np.arange(offsets.shape[1])),
        fields=replace(motif.fields, lag=np.nanmean(offsets, axis=0)),
        activations=Activations(EVENTS % length, ones, ones, (EVENTS // length).astype(int)),
        spikes=ExplainedSpikes(event, unit, times[event, unit] % length),
    )
    return look_for_faults(
        as_recording(trials if in_trials else trials[0], 10 * pq.ms), motif, spread
    )


def scatter(lags_ms, jitter_ms):
    return np.random.default_rng(0).normal(lags_ms, jitter_ms, (EVENTS.size, len(lags_ms))) / 1000


@pytest.mark.parametrize("rate", [0.01, 5])
@pytest.mark.parametrize("jitter", [1, 2, 10])
@pytest.mark.parametrize("step", [0, 3, 5])
def test_neurons_that_keep_time_to_a_millisecond_get_no_caution(step, jitter, rate):
    assert judged(scatter(step * np.arange(6), jitter), rate) == ("", False)


@pytest.mark.parametrize("clock", [1 / 30_000, 1 / 10_000, 1 / 2500])
def test_the_sample_clock_is_no_fault(clock):
    assert judged(scatter([0] * 6, 1.5), clock=clock) == ("", False)


@pytest.mark.parametrize("in_trials", [False, True])
def test_echoes_of_one_cell_leave_nothing_and_are_named(in_trials):
    caution, is_artefact = judged(scatter([0, 0.4, 0.8, 1.2], 0.06), in_trials=in_trials)
    assert is_artefact
    assert caution.startswith("Units 100, 101, 102 and 103 keep time to better than 1 ms in 100%")
    assert caution.endswith("in Phy.")


@pytest.mark.parametrize(("lags", "jitter"), [([0, 5, 10], 0.4), ([0] * 14, 0.5)], ids=str)
def test_split_bursts_and_pops_have_a_caution_but_are_no_artefact(lags, jitter):
    caution, is_artefact = judged(scatter(lags, jitter))
    assert not is_artefact
    assert "better than 1 ms" in caution


def test_a_few_pops_show_only_in_the_sum_of_all_pairs():
    offsets = scatter([0] * 14, 0.5)
    offsets[8:] = np.nan
    assert "107 and 6 others keep time" in judged(offsets).caution


@pytest.mark.parametrize(("n_exact", "is_mostly"), [(60, False), (140, True)])
def test_a_motif_that_is_mostly_a_fault_is_an_artefact(n_exact, is_mostly):
    offsets = scatter([0] * 6, 4)
    offsets[:n_exact] = 0
    caution, is_artefact = judged(offsets)
    assert is_artefact == is_mostly
    assert caution.startswith("Units 100, 101, 102, 103, 104 and 105")


def test_exact_lags_that_are_longer_than_a_burst_are_no_fault_of_sorting():
    assert judged(scatter([0, 60, 130], 0), spread=0.09) == ("", False)


def test_synchrony_as_simulators_write_it_is_no_artefact_but_has_a_caution():
    caution, is_artefact = judged(np.zeros((200, 5)), rate=25)
    assert (is_artefact, "exactly equal" in caution) == (False, True)
    assert judged(np.zeros((200, 5)), rate=2).is_artefact
    assert judged(np.zeros((200, 12)), rate=25).is_artefact


def with_one_copy(n_members):
    offsets = scatter(20 * np.arange(n_members), 3)
    offsets[:, 1] = offsets[:, 0] + 0.0003
    return offsets


def test_a_split_cell_is_named_in_a_small_motif_and_does_not_taint_a_large_one():
    caution, is_artefact = judged(with_one_copy(6), spread=0.1)
    assert (is_artefact, caution.startswith("Units 100 and 101 keep time")) == (False, True)
    assert judged(with_one_copy(20), spread=0.1).caution == ""


def test_what_is_left_needs_three_members_and_a_third_of_all():
    activation, member = np.repeat([0, 1, 2, 3], [3, 3, 12, 12]), np.r_[0:3, 0:3, 0:12, 0:12]
    kept = np.repeat([3, 2, 4, 3], [3, 3, 12, 12])
    assert share_left(activation, member, member >= kept) == 0.5


def test_a_hole_at_zero_counts_against_a_brief_motif_alone():
    rng = np.random.default_rng(0)
    offsets = rng.permuted(np.cumsum(rng.uniform(0.0006, 0.006, (200, 3)), axis=1), axis=1)
    assert "hardly ever within 0.5 ms" in judged(offsets, rate=0.01).caution
    assert judged(offsets, rate=0.01, spread=0.2).caution == ""


@pytest.mark.parametrize(
    ("notes", "name"),
    [
        (lambda unit: {"channel": unit // 3, "shank": "a"}, "channel 0 of shank a"),
        (lambda unit: {"position": np.array([0, 30.0 * unit])}, "one spot"),
        (lambda unit: {"position": [0.03 * unit] * pq.mm}, "one spot"),
        (lambda unit: {"position": np.array([0, 90.0 * unit]), "shank": unit // 3}, None),
        (lambda unit: {"channel": unit}, None),
        (lambda unit: {"shank": unit // 3}, None),
        (lambda unit: {"channel": 0, "position": np.zeros(2)}, None),
        (lambda unit: {"channel": [unit], "position": "left", "shank": np.nan}, None),
    ],
)
def test_a_burst_on_one_small_site_has_a_caution(notes, name):
    caution = judged(scatter([0, 5, 10], 2), notes=notes).caution
    assert f"102, all on {name}, fire within" in caution if name else caution == ""


def test_one_shank_adds_to_a_suspicion_and_one_site_alone_is_none():
    on_shank = judged(with_one_copy(20), spread=0.1, notes=lambda unit: {"shank": unit // 20})
    assert on_shank.caution.startswith("Units 100 and 101, all on shank 0, keep time")
    slow = judged(scatter([0, 50, 100], 5), spread=0.1, notes=lambda unit: {"channel": unit // 3})
    assert slow.caution == ""


def test_equal_times_count_only_beyond_those_that_are_merely_close():
    assert cautions.equal_share(np.array([1, 1, 2, 2, 3, 3.0002, 4, 5])) == 2 / 8
    crowded = np.random.default_rng(0).integers(600, size=100) / 30_000
    assert cautions.equal_share(crowded) < 0


def test_a_motif_mostly_of_suspect_units_shares_their_caution():
    def motif(units, caution=""):
        made = make_motif(np.random.default_rng(0), 12, n_members=len(units), caution=caution)
        return replace(made, members=replace(made.members, unit=np.array(units)))

    motifs = [motif([0, 1, 2, 3], "A fault."), motif([1, 2, 3, 7]), motif([2, 3, 8])]
    recording = SimpleNamespace(unit_ids="abcdefghijkl", deconvolution=None)
    marked = with_shared_cautions(recording, motifs)
    assert marked[0].caution == "A fault."
    assert marked[1].caution.startswith("Units b, c and d also belong to a motif")
    assert marked[2].caution == ""
    for change in {"kind": "population"}, {"bin_size": motifs[1].bin_size / 5}:
        unrelated = replace(motifs[0], **change)
        assert with_shared_cautions(recording, [unrelated, motifs[1]])[1].caution == ""
