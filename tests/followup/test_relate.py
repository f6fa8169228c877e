"""`relate`, as a user asks for it."""

import pickle

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from tied import LENGTH, recorded, result_with, rows_of

import elephant_scc as scc
from elephant_scc.io.read.variables.given import source_of

RNG = np.random.default_rng(0)
CLOCK = np.arange(0, LENGTH, 0.1)
CUES = np.arange(100) * 6.0 + RNG.uniform(0, 2, 100)
LABELS = RNG.choice(["left", "right", "up"], 100)
NOISE = np.sort(RNG.uniform(0, LENGTH, 80))
AFTER_LEFT = CUES[LABELS == "left"] + 0.3
RESULT = result_with(np.r_[AFTER_LEFT, NOISE[::4]], NOISE)
TRIALS = pd.DataFrame({"start_time": CUES, "stop_time": CUES + 2, "side": LABELS})


def series(values, unit="cm", **keywords):
    return neo.AnalogSignal(values, unit, sampling_rate=10 * pq.Hz, **keywords)


def at_rate(rate, seed=0):
    rng = np.random.default_rng(seed)
    times = np.repeat(CLOCK, rng.poisson(0.1 * rate))
    return times + rng.uniform(0, 0.1, times.size)


def test_the_table_has_a_row_for_each_motif_and_variable():
    table = RESULT.relate({"cue": CUES * pq.s, "trials": TRIALS}).to_dataframe()
    columns = ["motif", "variable", "type", "preferred", "effect", "p_value", "significant"]
    assert list(table.columns) == [*columns, "direct", "beyond_p_value"]
    names = ["cue", "trials/start_time", "trials/stop_time", "trials/side"]
    assert table.variable.tolist() == names * 2
    assert table.type.tolist() == ["event", "event", "event", "condition"] * 2
    assert table.significant.tolist() == [True] * 4 + [False] * 4
    assert table.preferred[:3].tolist() == pytest.approx([0.3, 0.3, -1.7], abs=0.01)
    assert table.preferred[3] == "left"
    assert table.effect[3] == pytest.approx(100 / np.sum(LABELS == "left"), 0.25)


def test_a_tie_passes_among_a_hundred_rows_and_pays_for_them():
    rng = np.random.default_rng(1)
    result = result_with(np.r_[CUES[::10] + 0.5, NOISE])
    alone = rows_of(result.relate({"cue": CUES * pq.s})).p_value["cue"]
    others = {k: rng.uniform(0, LENGTH, 100) * pq.s for k in range(99)}
    rows = rows_of(result.relate({"cue": CUES * pq.s, **others}))
    assert rows.index[rows.significant].tolist() == ["cue"]
    assert rows.p_value["cue"] == pytest.approx(max(100 * alone, 1e-12), 1e-6, abs=3e-10)


def test_events_come_in_any_unit_and_order_with_gaps():
    times = np.r_[CUES[::-1], np.nan] * 1000
    row = rows_of(RESULT.relate(neo.Event(times * pq.ms, name="cue"))).loc["cue"]
    assert row.significant
    assert row.preferred == pytest.approx(0.3, abs=0.01)


def test_a_periodic_event_gets_its_nearest_latency_and_a_far_one_needs_asking():
    ticks = np.arange(5, LENGTH - 5, 0.8)
    assert rows_of(result_with(ticks + 0.1).relate(ticks * pq.s)).preferred.item() == (
        pytest.approx(0.1, abs=0.01)
    )
    late = result_with(NOISE[NOISE < 580] + 15)
    assert not rows_of(late.relate(NOISE * pq.s)).significant.item()
    row = rows_of(late.relate(NOISE * pq.s, max_latency=20 * pq.s)).iloc[0]
    assert (row.significant, round(row.preferred, 2)) == (True, 15)


def test_intervals_without_labels_are_compared_with_the_time_outside():
    spans = np.column_stack([CUES, CUES + 1]) * pq.s
    row = rows_of(RESULT.relate({"cue on": spans})).iloc[0]
    assert (row.type, row.preferred, row.significant) == ("condition", "inside", True)


def test_amplitude_decides_between_labels_that_are_always_answered():
    labels = np.random.default_rng(0).permutation(np.arange(100) % 4 * 5)
    answered = labels > 0
    result = result_with((CUES[answered] + 0.3, None, np.where(labels[answered] == 10, 2, 1)))
    relations = result.relate(neo.Epoch(CUES * pq.s, 1 * pq.s, labels.astype(str), name="x"))
    assert rows_of(relations).preferred["x"] == "10"
    names = [one.get_text() for one in relations.plot()["motif 0, x"].get_xticklabels()]
    assert names == ["0", "5", "10", "15"]


def test_labels_in_blocks_are_tied_by_steps_but_not_by_drift():
    blocks = neo.Epoch(np.arange(10) * 60.0 * pq.s, np.full(10, 60.0) * pq.s, ["a", "b"] * 5)
    result = result_with(at_rate(0.05 + (CLOCK // 60 % 2)), at_rate(5 * np.exp(-CLOCK / 150)))
    table = result.relate(blocks).to_dataframe()
    assert (table.significant.tolist(), table.preferred[0]) == ([True, False], "b")


@pytest.mark.parametrize(("unit", "turn"), [("rad", 2 * np.pi), ("deg", 360), ("", 2 * np.pi)])
def test_an_angle_wraps(unit, turn):
    angle = np.cumsum(np.random.default_rng(0).normal(0, 0.3, CLOCK.size)) % (2 * np.pi)
    result = result_with(at_rate(2 * np.exp(3 * (np.cos(angle - 0.05) - 1))))
    row = rows_of(result.relate(series(angle * turn / (2 * np.pi), unit))).iloc[0]
    assert row.significant
    assert abs(np.angle(np.exp(1j * (row.preferred * 2 * np.pi / turn - 0.05)))) < 0.15


def test_the_time_spent_at_a_value_is_allowed_for():
    rng = np.random.default_rng(0)
    value = np.repeat(rng.choice([0.0, 5, 10], 600, p=[0.8, 0.1, 0.1]), 10)
    value[1000:1500] = np.nan
    result = result_with(at_rate(np.where(value == 10, 3.0, 1)), at_rate(np.ones(CLOCK.size)))
    table = result.relate(series(value)).to_dataframe()
    assert table.significant.tolist() == [True, False]
    assert (table.preferred[0], table.effect[0]) == pytest.approx((10, 2.5), 0.15)


def test_a_position_has_two_columns():
    place = 50 + 50 * np.sin(np.cumsum(np.random.default_rng(0).normal(0, 0.2, (6000, 2)), 0))
    result = result_with(at_rate(0.05 + 6 * np.exp(-((place - [30, 70]) ** 2).sum(1) / 200)))
    relations = result.relate(neo.IrregularlySampledSignal(CLOCK * pq.s, place, "cm"))
    row = rows_of(relations).iloc[0]
    assert row.significant
    assert row.preferred == pytest.approx((30, 70), abs=5)
    assert relations.plot()["motif 0, signal"].collections


def test_drift_on_both_sides_makes_no_tie():
    ties = 0
    for seed in range(20):
        rng = np.random.default_rng([seed, 1])
        to = {
            "walk": series(np.cumsum(rng.normal(size=CLOCK.size))),
            "thinning": at_rate(np.exp(-CLOCK / 200), seed + 100) * pq.s,
            "halves": TRIALS.assign(side=np.arange(100) // 50),
        }
        result = result_with(at_rate(3 * np.exp(-CLOCK / 150), seed))
        ties += result.relate(to, seed=seed).to_dataframe().significant.any()
    assert ties <= 1


def test_the_edges_of_the_time_analysed_make_no_tie():
    times = np.random.default_rng(0).uniform(-0.01, 0.15, (30, 100))
    times = (CUES + np.maximum(times, 0.005)).ravel()  # As a search reports them.
    result = result_with(times, stretches=np.column_stack([CUES, CUES + 0.2]))
    to = {"start": CUES * pq.s, "stop": (CUES + 0.2) * pq.s}
    assert not result.relate(to).to_dataframe().significant.any()


def in_trials(*motifs, **changes):
    stretches = np.tile([0, 2.0], (100, 1))
    return result_with(*motifs, stretches=stretches, trials=np.arange(100), **changes)


def test_trials_on_their_own_clocks_keep_apart():
    rng, trial = np.random.default_rng(0), np.arange(100)
    cue = rng.normal(0.8, 0.15, 100)
    result = in_trials(
        (cue + 0.2, trial),
        (rng.normal(1, 0.01, 100), trial),
        (rng.uniform(0.1, 1.9, 100)[LABELS == "up"], trial[LABELS == "up"]),
    )
    to = {"t": pd.DataFrame({"cue_time": cue, "side": LABELS}), "tone": 0.5 * pq.s}
    relations = result.relate(to)
    first, second, third = (rows_of(relations, motif) for motif in range(3))
    assert first.significant["t/cue_time"]
    assert first.preferred["t/cue_time"] == pytest.approx(0.2, abs=0.01)
    # The second keeps time with the trial, and so with the tone, but not with the cue.
    assert second.significant.to_dict() == {"t/cue_time": False, "t/side": False, "tone": True}
    assert third.preferred[third.significant].to_dict() == {"t/side": "up"}
    with pytest.raises(ValueError, match="7 entries, and the data has 100 trials"):
        result.relate(cue[:7] * pq.s)
    with pytest.raises(ValueError, match="another clock"):
        result.relate(CUES * pq.s)


def test_a_block_brings_its_events_and_the_run_its_conditions():
    block, trial = neo.Block(), np.arange(100)
    cues, is_left = np.random.default_rng(0).uniform(0.2, 1.5, 100), LABELS == "left"
    for cue in cues:
        block.segments.append(neo.Segment())
        block.segments[-1].events.append(neo.Event([cue] * pq.s, name="cue"))
    findings = in_trials((cues[is_left] + 0.1, trial[is_left]), conditions=tuple(LABELS)).findings
    result = scc.MotifResult(findings, source=source_of(block))
    rows = rows_of(pickle.loads(pickle.dumps(result)).relate())
    assert rows.significant.to_dict() == {"cue": True, "conditions": True}
    assert rows.preferred["cue"] == pytest.approx(0.1, abs=0.01)
    assert rows_of(scc.MotifResult(findings).relate()).preferred.to_dict() == {"conditions": "left"}


def test_suppression_is_an_effect_below_one_and_anticipation_is_not():
    times = at_rate(np.full(CLOCK.size, 1.5))
    events = np.cumsum(np.random.default_rng(0).uniform(3, 5, 140))
    silenced = times[events.searchsorted(times) == events.searchsorted(times - 2)]
    leading = times[events.searchsorted(times) < events.searchsorted(times + 1)]
    relations = result_with(silenced, leading).relate(
        {"event": events * pq.s, "light": np.column_stack([events, events + 2]) * pq.s}
    )
    first, second = rows_of(relations), rows_of(relations, 1).loc["event"]
    assert first.significant.all()
    assert (first.effect < 0.2).all()
    assert first.preferred.tolist() == [pytest.approx(1, abs=0.5), "inside"]
    assert (second.significant, second.effect > 2, second.preferred < 0) == (True, True, True)
    assert "suppression" in str(relations)
    assert relations.plot(0)


def test_the_labels_of_few_long_trials_are_permuted():
    rng, starts = np.random.default_rng(0), np.arange(18) * 33.0
    stops, arm = starts + rng.uniform(5, 30, 18), np.array(list("LRLLLRLRRRRRLLLLRR"))
    table = pd.DataFrame({"start": starts, "stop": stops, "arm": arm})
    relations = result_with(stops[arm == "L"] - 2, stops - 2).relate(table)
    selective, always = (rows_of(relations, motif).loc["arm"] for motif in (0, 1))
    assert (selective.p_value < 0.01, selective.preferred, always.significant) == (True, "L", False)


def test_a_tie_that_echoes_another_is_not_direct():
    rng = np.random.default_rng(0)
    cues = CUES + rng.uniform(0.5, 1, 100)
    table = TRIALS.assign(cue_time=cues, reward_time=cues + 0.6)
    times = np.r_[cues[LABELS == "left"] + 0.2, NOISE + 0.1]
    result = result_with(times + rng.normal(0, 0.01, times.size))
    rows = rows_of(result.relate({"t": table, "lick": NOISE * pq.s}))
    assert rows.significant[["t/start_time", "t/reward_time"]].all()
    assert set(rows.index[rows.direct]) - {"t/side"} == {"t/cue_time", "lick"}


@pytest.mark.parametrize("spontaneous", [0, 1])
def test_a_lack_is_direct_only_if_there_is_something_to_suppress(spontaneous):
    """Cues come at any time, but those within 2 s of a cross go unanswered."""
    cues = np.random.default_rng(1).uniform(0, LENGTH, 400)
    times = np.r_[cues + 0.1, at_rate(np.full(CLOCK.size, spontaneous))]
    times = times[CUES.searchsorted(times) == CUES.searchsorted(times - 2)]
    rows = rows_of(result_with(times).relate({"cue": cues * pq.s, "cross": CUES * pq.s}))
    assert rows.significant.all()
    assert rows.direct.tolist() == [True, bool(spontaneous)]


def test_a_state_that_hides_a_motif_is_no_tie_to_the_other():
    rng, edges = np.random.default_rng(0), np.arange(0, LENGTH, 10)
    states = neo.Epoch(edges * pq.s, 10 * pq.s, ["rest", "run"] * 30)
    onsets = np.sort(rng.uniform(1, LENGTH - 1, 300))
    found = onsets[(onsets // 10 % 2 == 0) | (rng.random(300) < 0.3)]
    hidden = recorded(found, rate=3 + 40 * (CLOCK // 10 % 2))
    assert not rows_of(relations := hidden.relate(states)).significant.item()
    assert "how well it can be detected" in str(relations)
    assert rows_of(recorded(found).relate(states)).significant.item()
    loaded = scc.MotifResult(hidden.findings).relate(states)
    assert "loaded without its recording" in str(loaded)


@pytest.mark.parametrize(
    ("answered", "spontaneous", "is_shared"),
    [
        (LABELS != "", 0, True),
        (LABELS == "left", 0, True),
        (CUES % 1 < 0.5, 0, False),
        (LABELS != "", 80, False),
    ],
)
def test_members_that_each_answer_an_event_are_a_shared_response(answered, spontaneous, is_shared):
    result = recorded(np.r_[CUES[answered] + 0.1, NOISE[:spontaneous]])
    relations = result.relate(TRIALS.drop(columns="stop_time"))
    assert (rows_of(relations).beyond_p_value["start_time"] > 0.05) == is_shared
    assert ("is a shared response to start_time" in str(relations)) == is_shared
    loaded = scc.MotifResult(result.findings).relate(TRIALS)
    assert rows_of(loaded).beyond_p_value.isna().all()
    assert "shared response" not in str(loaded)


@pytest.mark.parametrize("stop", [np.nan, 0.0, -1.0, "-"])
def test_rows_without_a_stop_are_kept(stop):
    stops = TRIALS.stop_time.astype(object).mask(LABELS == "left", stop)
    relations = RESULT.relate(TRIALS.assign(stop_time=stops))
    assert rows_of(relations).loc["side", ["preferred", "significant"]].tolist() == ["left", True]
    assert "rows without a stop" in str(relations)


@pytest.mark.parametrize("name", ["trials.csv", "trials.tsv", "trials.xlsx"])
def test_a_table_may_be_a_file(tmp_path, name):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
        TRIALS.to_excel(tmp_path / name, index=False)
    else:
        TRIALS.to_csv(tmp_path / name, sep="," if name.endswith("csv") else "\t", index=False)
    relations = RESULT.relate(tmp_path / name)
    assert str(relations) == str(RESULT.relate(TRIALS))
    assert "Labels hold from 'start_time' to 'stop_time'" in str(relations)


@pytest.mark.parametrize("scale", [1, 1000])
def test_the_run_s_time_unit_holds_for_tables_of_that_size(scale):
    result = result_with(AFTER_LEFT, parameters={"seed": 0, "time_unit": "ms"})
    table = TRIALS.assign(start_time=CUES * scale, stop_time=(CUES + 2) * scale)
    rows = rows_of(result.relate(table))
    assert rows.preferred[["start_time", "side"]].tolist() == [pytest.approx(0.3, abs=0.01), "left"]


def test_times_may_count_from_the_start_of_the_run_s_trials():
    delays = np.random.default_rng(0).uniform(0.2, 1.5, 100)
    trials = {"stretches": np.column_stack([CUES, CUES + 3]), "trials": np.arange(100)}
    relations = result_with(CUES + delays + 0.2, **trials).relate(
        pd.DataFrame({"cue_time": delays})
    )
    assert rows_of(relations).preferred.item() == pytest.approx(0.2, abs=0.01)
    assert "count from each trial's start" in str(relations)


def test_it_depends_on_the_seed_alone_and_changes_nothing():
    frame, state = TRIALS.copy(), np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (RESULT.relate(frame, seed=3, n_jobs=n).to_dataframe() for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    pd.testing.assert_frame_equal(frame, TRIALS)
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert RESULT.relate(frame).parameters["seed"] == RESULT.parameters["seed"]


def test_no_motif_and_no_activation_are_normal_results():
    assert result_with().relate(TRIALS).to_dataframe().empty
    assert result_with().relate(TRIALS).plot()
    relations = result_with(np.empty(0)).relate({"t": TRIALS, "x": series(np.sin(CLOCK))})
    table = relations.to_dataframe()
    assert (table.p_value == 1).all()
    assert table.effect.isna().all()
    assert "No significant tie" in str(relations)
    assert len(relations.plot(variables=table.variable)) == 4


def test_what_is_skipped_or_mostly_elsewhere_is_named():
    table = TRIALS.assign(trial=np.arange(100), rig=1, reward_time=np.nan)
    relations = RESULT.relate({"t": table, "in ms": np.r_[CUES, 1000 * CUES][50:] * pq.s})
    assert relations.skipped.keys() == {"t/trial", "t/rig", "t/reward_time"}
    assert "Skipped t/rig: it is the same in every row." in str(relations)
    assert "Most of in ms lies before or after" in str(relations)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({}, ValueError, "loaded result.*Pass `to`"),
        ({"to": {}}, ValueError, "nothing that can be tested"),
        ({"to": {"a": [np.nan] * pq.s}}, ValueError, "Skipped a: it is empty"),
        ({"to": {"ok": CUES * pq.s, "far": (CUES + 1e4) * pq.s}}, ValueError, "'far'.*clock"),
        ({"to": TRIALS.assign(cue_time=CUES + 1e4)}, ValueError, "'cue_time'.*clock"),
        ({"to": series(CLOCK, t_start=1e4 * pq.s, name="x")}, ValueError, "'x'.*clock"),
        ({"to": TRIALS[["side"]]}, ValueError, "without times.*start_time"),
        ({"to": {"a": CUES}}, TypeError, r"to\['a'\] is a ndarray.*pq.s"),
        ({"to": CUES * pq.cm}, ValueError, "must be a time"),
        ({"to": np.ones((4, 3)) * pq.s}, ValueError, "shape"),
        ({"to": "nowhere.nwb"}, FileNotFoundError, "nowhere.nwb"),
        ({"to": TRIALS, "alpha": 0}, ValueError, "alpha"),
        ({"to": TRIALS, "max_latency": 2}, TypeError, "max_latency"),
        ({"to": TRIALS, "max_latency": 0 * pq.s}, ValueError, "positive"),
    ],
)
def test_a_mistake_is_named(keywords, error, cause):
    with pytest.raises(error, match=cause):
        RESULT.relate(**keywords)


def test_the_plots_show_the_tie():
    relations = RESULT.relate(TRIALS.assign(side=[f"${label}^" for label in LABELS]))
    axes = relations.plot()
    rates, edges, _ = axes["motif 0, start_time"].patches[0].get_data()
    assert edges[rates.argmax()] <= 300 < edges[rates.argmax() + 1]
    assert len(axes["motif 0, start_time, raster"].lines[0].get_xdata()) >= AFTER_LEFT.size
    bars = axes["motif 0, side"]
    assert [label.get_text() for label in bars.get_xticklabels()] == ["$left^", "$right^", "$up^"]
    assert np.argmax([bar.get_height() for bar in bars.patches]) == 0
    bars.figure.canvas.draw()
    with pytest.raises(ValueError, match="No variable 'x'"):
        relations.plot(variables="x")


def test_the_report_shows_the_latest_ties_as_text(tmp_path):
    result, page = result_with(AFTER_LEFT), tmp_path / "report.html"
    relations = result.relate({"<i>": TRIALS[["start_time"]].assign(s="<b x=" + TRIALS.side)})
    result.report(page)
    for text in page.read_text(), relations._repr_html_():
        assert "<td>&lt;i&gt;/s</td><td>condition</td><td>&lt;b x=left</td>" in text
        assert "<i>" not in text
