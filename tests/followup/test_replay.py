"""Replay, as a user asks for it."""

from dataclasses import replace

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from elephant.conversion import BinnedSpikeTrain
from known_track import known_track, motif_of, renamed, result_of

import elephant_scc as scc
from elephant_scc.evaluation import rank_order_test, simulate_rest

TRACK, RESULT = known_track()
REST = simulate_rest(TRACK, 0, n_events=60)
QUICK = {"seed": 0, "n_surrogates": 99}


def search(data=REST.spiketrains, events=REST.events, result=RESULT, **keywords):
    return result.replay(data, events, **{**QUICK, **keywords})


def test_replays_are_found_with_their_direction_and_speed():
    track, result, rest = TRACK, RESULT, simulate_rest(TRACK, 0, n_events=300)
    replay = search(rest.spiketrains, rest.events)
    table = replay.to_dataframe()
    own = table[table.motif == rest.replayed[table.event]]
    assert own.significant.mean() > 0.65
    for lap, places in enumerate(track.places):
        shared = [np.isfinite(places[one.annotations["members"]]).sum() for one in result.motifs]
        rows, true = table[table.motif == np.argmax(shared)], rest.replayed == lap
        found = rows.significant.to_numpy() & true
        by_rank = rank_order_test(rest, places, 0)[true] <= 0.05
        assert found[true].mean() > by_rank.mean()
        assert rows.significant[~true].mean() < 0.09
        assert np.mean(rows.direction[found] == rest.direction[found]) > 0.95
        assert np.median((rows.speed * (rows.stop_s - rows.start_s))[found]) == pytest.approx(
            4, 0.2
        )
        verdict = replay.to_dataframe("motifs").iloc[np.argmax(shared)]
        assert verdict.significant
        assert 0.02 < verdict.false_rate < 0.07
        assert verdict.n_forward + verdict.n_reverse == rows.significant.sum()
        assert f"{100 * verdict.share:.1f} %" in str(replay)


def test_without_events_it_finds_the_bursts():
    table = search(events=None).to_dataframe().query("motif == 0")
    starts, stops = REST.events.magnitude.T[:, :, None]
    meets = (table.start_s.to_numpy() < stops) & (table.stop_s.to_numpy() > starts)
    assert meets.any(1).mean() > 0.9
    assert meets.any(0).mean() > 0.9
    assert (meets @ table.significant.to_numpy())[REST.replayed == 0].mean() > 0.5


@pytest.mark.parametrize("speed", [1, 4, 45])
def test_any_speed_in_the_range_is_recovered(speed):
    lags = np.linspace(0, 2, 12)
    trains = [neo.SpikeTrain([1 + lag / speed, 9 - lag / speed], 10, "s") for lag in lags]
    result = result_of(motif_of(range(12), lags, 0.05), unit_ids=range(12))
    events = [[0.99, 1.01 + 2 / speed], [8.99 - 2 / speed, 9.01]] * pq.s
    table = search(trains, events, result).to_dataframe()
    assert table.significant.all()
    assert table.direction.tolist() == [1, -1]
    np.testing.assert_allclose(table.speed, speed, rtol=0.15)


def test_cells_that_always_lead_a_burst_are_no_replay_of_an_unrelated_motif():
    rng = np.random.default_rng(0)
    starts, latency = np.arange(1.0, 151), rng.uniform(0.03, 0.2, 12)
    trains = [neo.SpikeTrain(starts + rng.normal(own, 0.01, 150), 152, "s") for own in latency]
    events = np.column_stack([starts, starts + 0.25]) * pq.s
    motifs = [motif_of(rng.permutation(12), np.linspace(0, 3, 12)) for _ in range(15)]
    result = result_of(*motifs, unit_ids=range(12))
    verdicts = search(trains, events, result, n_surrogates=39).to_dataframe("motifs")
    assert verdicts.share.max() > 0.2  # Counting the events alone would call that replay.
    assert not verdicts.significant.any()


@pytest.mark.parametrize("n_places", [1, 2, 3])
def test_bursts_that_show_a_few_places_in_no_order_are_no_replay(n_places):
    rng, lags = np.random.default_rng(0), np.linspace(0, 1, 40)
    starts, length = np.arange(1.0, 121), 0.2 / n_places
    onsets = (starts[:, None] + length * np.arange(n_places)).ravel()
    counts = rng.poisson(3 * np.exp(-0.5 * ((lags[:, None] - rng.random(onsets.size)) / 0.08) ** 2))
    times = [np.repeat(onsets, own) + rng.uniform(0, length, own.sum()) for own in counts]
    trains = [neo.SpikeTrain(np.r_[own, rng.uniform(0, 122, 120)], 122, "s") for own in times]
    result = result_of(motif_of(range(40), 4 * lags), unit_ids=range(40))
    replay = search(trains, np.column_stack([starts, starts + 0.2]) * pq.s, result)
    (verdict,) = replay.to_dataframe("motifs").itertuples()
    assert not verdict.significant
    assert verdict.share < 0.2


def test_only_a_sequence_is_tested():
    first = RESULT.findings.motifs[0]
    with pytest.warns(UserWarning, match="Only a sequence can be replayed"):
        replay = search(result=result_of(first, replace(first, kind="population")))
    assert replay.to_dataframe("motifs").significant.tolist() == [True, False]
    assert "for 1 of 1 sequence " in str(replay)


def test_the_answer_depends_on_ids_and_seed_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    expected = search(n_jobs=1)
    extra = neo.SpikeTrain([3.0], REST.spiketrains[0].t_stop, "s", unit_id=500)
    epoch = neo.Epoch(REST.events[:, 0], np.diff(REST.events)[:, 0])
    with pytest.warns(UserWarning, match="1 unit that the original lacked"):
        again = search([extra, *REST.spiketrains[::-1]], epoch, n_jobs=2)
    for table in ("events", "motifs"):
        pd.testing.assert_frame_equal(again.to_dataframe(table), expected.to_dataframe(table))
    assert not search(seed=1).to_dataframe().equals(expected.to_dataframe())
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_events_keep_their_positions_in_any_order():
    events = np.vstack([[[-9, -8]], REST.events.magnitude[::-1]]) * pq.s
    with pytest.warns(UserWarning, match="1 of 61 events hold no observed time"):
        table = search(events=events.rescale("ms")).to_dataframe().query("motif == 1")
    assert table.event.tolist() == list(range(1, 61))
    np.testing.assert_allclose(table[["start_s", "stop_s"]], events.magnitude[1:])
    np.testing.assert_allclose(table.score[::-1], search().to_dataframe().score[1::2], atol=0.1)


def test_bursts_in_trials_have_their_own_clock():
    table = search([REST.spiketrains] * 2, None).to_dataframe()
    first, second = (table[table.trial == trial] for trial in (0, 1))
    np.testing.assert_allclose(first[["start_s", "score"]], second[["start_s", "score"]])
    inside = search(events=None, intervals=[[30, 90]] * pq.s).to_dataframe()
    assert inside.start_s.between(30, 90).all()


def test_bursts_carry_their_trials_own_numbers(tmp_path):
    epoch = neo.Epoch([10, 50] * pq.s, [30, 40] * pq.s, labels=["17", "4"])
    search(events=None, intervals=epoch).save(tmp_path / "replay.nix")
    table = scc.Replay.load(tmp_path / "replay.nix").to_dataframe()
    assert set(zip(table.trial, map(str, table.trial_id), strict=True)) == {(0, "17"), (1, "4")}


def test_what_cannot_be_tested_is_nan_and_says_why():
    motifs = [*RESULT.findings.motifs, motif_of(range(8), np.zeros(8)), motif_of([1, 2], [0, 1])]
    with pytest.warns(UserWarning, match="was not tested") as caught:
        replay = search(result=result_of(*motifs), min_members=14)
    assert ["no order" in str(one.message) for one in caught] == [True, False]
    assert caught[0].filename == __file__
    table = replay.to_dataframe()
    untested = (table.n_fired < 14) | (table.motif > 1)
    assert (table.p_value.isna() == untested).all()
    assert not table[untested][["significant", "direction"]].any(axis=None)
    assert replay.to_dataframe("motifs").p_value.isna().tolist() == [False, False, True, True]
    assert "nan" not in str(replay) + replay._repr_html_()


def test_missing_members_are_named_and_the_rest_used():
    with pytest.warns(UserWarning, match=r"lacks \d+ of the 48 members"):
        replay = search(REST.spiketrains[10:])
    assert replay.to_dataframe("motifs").significant.all()


def test_events_in_which_the_motif_was_learned_are_pointed_out():
    simulation = scc.evaluation.simulate(seed=0, n_units=30, n_motifs=1, duration=200 * pq.s)
    result = scc.detect_motifs(simulation.spiketrains, 10 * pq.ms, 250 * pq.ms, seed=0)
    starts = simulation.motifs[0].times.magnitude
    starts = starts[np.diff(starts, prepend=-1) > 0.2]
    with pytest.warns(UserWarning, match="from which the motif was learned"):
        search(simulation.spiketrains, np.column_stack([starts, starts + 0.16]) * pq.s, result)


def counted(step):
    stop = REST.spiketrains[0].t_stop // pq.s * pq.s
    return BinnedSpikeTrain(REST.spiketrains, step * pq.ms, t_stop=stop)


def test_finely_binned_counts_serve_as_spike_times_do():
    exact, binned = (search(data).to_dataframe() for data in (REST.spiketrains, counted(10)))
    assert np.mean(exact.significant == binned.significant) > 0.9
    assert binned.significant.sum() > 0.8 * exact.significant.sum()
    signal = neo.AnalogSignal(counted(10).to_array().T, "", sampling_period=10 * pq.ms)
    assert search(signal, None).to_dataframe("motifs").significant.all()
    with pytest.raises(TypeError, match="their counts in fine bins"):
        search(0.5 * signal, deconvolve=False)


def test_coarse_bins_limit_the_speed_or_say_what_is_needed():
    with pytest.warns(UserWarning, match=r"Bins of 40 ms limit the speed to 3\d"):
        assert search(counted(40)).to_dataframe().speed.max() < 34
    with pytest.raises(ValueError, match=r"speed of 40.*needs bins of 3\d.* ms or less"):
        search(counted(40), speeds=(5, 40))
    with pytest.raises(ValueError, match="population bursts, which need bins of 25 ms"):
        search(counted(40), None)
    with pytest.raises(ValueError, match="too coarse for events of about"):
        search(counted(100))


SILENT = [neo.SpikeTrain([], 10, "s") for _ in range(80)]


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"data": renamed(REST.spiketrains, range(77, 157))}, ValueError, "too few units"),
        ({"data": REST.spiketrains[:60]}, ValueError, "by position only"),
        ({"data": SILENT, "events": None}, ValueError, "no events: the summed rate"),
        ({"data": BinnedSpikeTrain(SILENT, 1 * pq.s), "events": None}, ValueError, "spike times"),
        ({"data": [REST.spiketrains] * 2}, ValueError, "events cannot be used on data .* trials"),
        ({"events": np.empty((0, 2)) * pq.s}, ValueError, "no events"),
        ({"events": neo.Epoch()}, ValueError, "no events"),
        ({"events": [[1, 2], [1.5, 3]] * pq.s}, ValueError, "Events 0 and 1 overlap"),
        ({"events": [[2, 1]] * pq.s}, ValueError, "Event 0 runs from"),
        ({"events": [[1, 2]]}, TypeError, "events must be"),
        ({"events": [[9000, 9001]] * pq.s}, ValueError, "no observed time"),
        ({"events": "ripples"}, ValueError, "events='ripples' names an NWB"),
        ({"events": [[0, 120]] * pq.s, "speeds": (1, 700)}, ValueError, "too long"),
        ({"intervals": [[0, 9]] * pq.s}, ValueError, "Both events and intervals"),
        ({"result": result_of()}, ValueError, "no motif"),
        ({"speed": 20}, TypeError, "speeds="),
        ({"speeds": 20}, TypeError, "pair"),
        ({"speeds": (50, 1)}, ValueError, "slowest"),
        ({"speeds": (-5, 5)}, ValueError, "speeds"),
        ({"alpha": 0}, ValueError, "alpha"),
        ({"n_surrogates": 5}, ValueError, "from 19"),
        ({"min_members": 2}, ValueError, "min_members"),
        ({"bin_size": 5 * pq.ms}, TypeError, "replay takes no bin_size"),
    ],
)
def test_a_mistake_is_named(keywords, error, cause):
    with pytest.raises(error, match=cause):
        search(**keywords)


def test_epochs_differ_by_replay_and_not_by_rate():
    def epoch(seed, n_events=200, **settings):
        rest = simulate_rest(TRACK, seed, n_events=n_events, **settings)
        return search(rest.spiketrains, rest.events, RESULT[0])

    before, busier, after = (
        epoch(1, replay_share=0),
        epoch(2, replay_share=0, joining=0.4),
        epoch(3),
    )
    assert not before.to_dataframe("motifs").significant.any()
    assert not before.compare(busier).significant.any()
    gain, loss = before.compare(after), after.compare(before)
    assert gain.significant.all()
    assert (gain.difference > 0.1).all()
    np.testing.assert_allclose(
        loss[["p_value", "difference"]] * [1, -1], gain[["p_value", "difference"]]
    )
    with pytest.warns(UserWarning, match="can hardly show"):
        assert not epoch(4, 60, joining=0.06).compare(epoch(5, 60, joining=1)).significant.any()


def test_only_like_searches_are_compared():
    replay = search()
    with pytest.raises(ValueError, match="differ in alpha"):
        replay.compare(search(alpha=0.1))
    with pytest.raises(ValueError, match="different motifs"):
        replay.compare(search(result=known_track(1)[1]))
    with pytest.raises(TypeError, match="another Replay"):
        replay.compare(RESULT)
