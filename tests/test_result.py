"""The result's Neo objects, tables and printed form."""

import csv
import dataclasses
import pickle
import re

import neo
import numpy as np
import pytest
import quantities as pq
from made_up import (
    CAUTION,
    assert_same,
    labelled_findings,
    make_findings,
    measured_findings,
    scanned_findings,
)

from elephant_scc import MotifResult
from elephant_scc.results.frames import write_csv

TABLES = ("motifs", "members", "activations", "spikes", "rejected")


def with_second_motif(findings, **changes):
    motifs = (findings.motifs[0], dataclasses.replace(findings.motifs[1], **changes))
    return dataclasses.replace(findings, motifs=motifs)


def test_a_motif_covers_all_units_in_input_order():
    findings = make_findings()
    for signal, motif in zip(MotifResult(findings).motifs, findings.motifs, strict=True):
        assert signal.shape == (25, 12)
        assert (signal.sampling_period, signal.t_start) == (0.01 * pq.s, 0 * pq.s)
        np.testing.assert_array_equal(signal.magnitude[:, motif.members.unit], motif.values)
        assert not np.delete(signal.magnitude, motif.members.unit, axis=1).any()
        assert signal.annotations["member_ids"] == [10 + unit for unit in motif.members.unit]
        assert_same(signal.annotations["member_lags"], motif.members.lag * pq.s)


@pytest.mark.parametrize("n_trials", [0, 3])
def test_activations_are_on_the_recording_clock(n_trials):
    findings = make_findings(n_trials=n_trials)
    result = MotifResult(findings)
    train, found = result.activations[1], findings.motifs[1].activations
    assert (train.t_start, train.t_stop) == (2 * pq.s, 62 * pq.s)
    np.testing.assert_array_equal(train.magnitude, found.time)
    expected = {"amplitude": found.amplitude, "warp": found.warp}
    trials = {"trial": found.trial, "trial_id": found.trial} if n_trials else {}
    assert_same(dict(train.array_annotations), expected | trials)
    assert_same(train.annotations, result.motifs[1].annotations)


def test_elephant_takes_activations_as_they_are():
    from elephant.statistics import mean_firing_rate

    rate = mean_firing_rate(MotifResult(make_findings()).activations[0])
    assert float(rate.rescale("Hz")) == pytest.approx(6 / 60)


def test_kind_reliability_and_time_scales_are_annotations_and_columns():
    findings = make_findings()
    members = dataclasses.replace(findings.motifs[1].members, reliability=np.arange(4) / 4)
    values = {"kind": "synchrony", "order_p_value": 0.4, "reliability": 0.75}
    times = {"period": 0.125, "bin_size": 0.002, "motif_length": 0.05}
    result = MotifResult(with_second_motif(findings, members=members, **values, **times))
    row = result.to_dataframe().iloc[1]
    for part in (result.motifs[1], result.activations[1]):
        assert_same(part.annotations["member_reliability"], members.reliability)
        for name, value in values.items():
            assert part.annotations[name] == row[name] == value
        for name, seconds in times.items():
            assert_same(part.annotations[name], seconds * pq.s)
            assert row[f"{name}_s"] == seconds
    assert [float(motif.sampling_period) for motif in result.motifs] == [0.01, 0.002]
    assert_same(result.motifs[0].annotations["period"], np.nan * pq.s)
    own = result.to_dataframe("members").query("motif == 1")
    assert list(own["reliability"]) == list(members.reliability)
    for table in TABLES[:4]:
        frame = result.to_dataframe(table)
        assert list(frame["kind"] == "synchrony") == list(frame["motif"] == 1)


def test_only_rejected_candidates_have_a_reason():
    result = MotifResult(make_findings())
    assert result.rejected[0].annotations["reason"] == "not significant (p = 0.6)"
    assert result.rejected[0].annotations["significant"] is False
    assert "reason" not in result.motifs[0].annotations


def test_changing_what_was_handed_out_leaves_the_findings_alone():
    result = MotifResult(make_findings())
    result.motifs[0].magnitude[:] = 0
    result.motifs[0].annotations["members"][:] = 0
    result.activations[0].magnitude[:] = 3
    result.activations[0].array_annotations["amplitude"][:] = 0
    result.parameters["bin_size"] *= 2
    assert_same(result.findings, make_findings())


def test_a_result_pickles():
    assert_same(pickle.loads(pickle.dumps(MotifResult(make_findings()))).findings, make_findings())


def test_the_block_has_a_group_for_each_motif_and_neo_writes_it(tmp_path):
    result = MotifResult(make_findings(unit_ids=(1, "b", 3, "d")))
    with neo.io.NixIO(str(tmp_path / "block.nix"), "ow") as io:
        io.write_block(result.to_block())
        groups = io.read_block().groups
    assert [group.name for group in groups] == ["motif 0", "motif 1"]
    np.testing.assert_array_equal(groups[1].analogsignals[0].magnitude, result.motifs[1].magnitude)
    np.testing.assert_array_equal(groups[1].spiketrains[0], result.activations[1])


def test_the_printed_table_has_a_row_for_each_motif():
    findings = make_findings(warnings=("Too short.",))
    lines = str(MotifResult(findings)).splitlines()
    assert lines[0] == "2 significant motifs in 12 units, 1,234 spikes, 60 s."
    assert lines[2].split()[:6] == ["motif", "kind", "members", "span", "activations", "p-value"]
    span = f"{round(1000 * np.ptp(findings.motifs[1].members.lag), -1):.0f}"
    assert lines[4].split()[:8] == ["1", "unknown", "4", span, "ms", "6", "0.005", "unknown"]
    assert lines[-1] == "Warning: Too short."


def test_the_printed_table_leads_with_kinds_and_gives_each_motif_its_own_scale():
    findings = scanned_findings()
    text = str(MotifResult(findings))
    first, _, *lines = text.splitlines()
    assert first.startswith(
        "2 ensembles (1 sequence and 1 synchronous group), 1 comodulated group, 1 population event "
        "and 1 artefact in"
    )
    header, *rows = (re.split(r"\s{2,}", line) for line in lines[:6])
    assert header[6:] == ["reliability", "bin", "period", "units by lag"]
    assert [row[1] for row in rows] == [motif.kind for motif in findings.motifs]
    assert [row[6:-1] for row in rows[:2]] == [["0.93", "250 ms"], ["0.45?", "2 ms", "125 ms"]]
    assert rows[0][-1] == "{}, {}, {}, {}?".format(*findings.motifs[0].members.unit + 10)
    assert findings.parameters["reading"] in lines
    assert "Scanned 4 time scales: bins of 2 ms to 250 ms, windows of 50 ms to 10 s" in text
    assert "!" not in text


def test_a_result_with_no_ensemble_says_so_first():
    text = str(MotifResult(scanned_findings(motifs=scanned_findings().motifs[2::2])))
    assert text.startswith("No ensemble, only 1 comodulated group and 1 artefact in")
    nothing = str(MotifResult(scanned_findings(motifs=())))
    assert nothing.startswith("No significant motif")
    assert all(words in nothing for words in ("What to try", "intervals", "min_members=2"))


def test_motifs_of_a_scan_keep_their_kinds_and_scales_when_applied():
    findings = with_second_motif(scanned_findings(n_folds=1, scales=()), significant=False)
    text = str(MotifResult(findings))
    assert text.startswith("1 of 2 applied motifs significant: 1 ensemble (1 sequence) in")
    assert "Bins of 2 ms to 250 ms, motifs of up to 50 ms to 10 s" in text


def test_no_motif_says_what_was_tried():
    result = MotifResult(make_findings(0))
    for words in ("No significant motif", "10 ms", "250 ms", "199 local_shift", "1 candidate"):
        assert words in str(result)
        assert words in result._repr_html_()
    assert result.motifs == result.activations == result.to_patterns() == []
    for table in TABLES:
        full = MotifResult(make_findings()).to_dataframe(table)
        assert list(result.to_dataframe(table)) == list(full)


def test_population_events_are_marked_in_every_table():
    result = MotifResult(with_second_motif(make_findings(), population_event=True))
    for text in (str(result), result._repr_html_()):
        assert "1 significant motif and 1 population event" in text
        assert "1 (population event)" in text
    for table in TABLES[:4]:
        frame = result.to_dataframe(table)
        assert list(frame["population_event"]) == list(frame["motif"] == 1)


def test_an_applied_motif_that_fails_is_marked():
    text = str(MotifResult(with_second_motif(make_findings(n_folds=1), significant=False)))
    assert text.startswith("1 of 2 applied motifs significant")
    assert "1 (not significant)" in text


def test_names_stay_text_in_a_notebook_and_on_a_terminal():
    ids = ("<script>x</script>", "a\nb", "\x1b[2J", "ü")
    result = MotifResult(make_findings(unit_ids=ids, warnings=("<img src=x>",)))
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script" not in result._repr_html_()
    assert "<img" not in result._repr_html_()
    assert all(text in str(result) for text in (r"a\nb", r"\x1b[2J", "ü"))


def test_tables_agree_with_the_findings():
    findings = make_findings(n_trials=3)
    result, motif = MotifResult(findings), findings.motifs[1]
    motifs, members, activations, spikes = (
        result.to_dataframe(table).query("motif == 1") for table in TABLES[:4]
    )
    assert motifs[["n_members", "n_activations", "p_value"]].values.tolist() == [[4, 6, 0.005]]
    np.testing.assert_array_equal(members["unit_id"], motif.members.unit + 10)
    np.testing.assert_array_equal(members["lag_s"], motif.members.lag)
    np.testing.assert_array_equal(activations["time_s"], motif.activations.time)
    joined = spikes.merge(activations, on=["motif", "activation", "trial"])
    assert len(joined) == len(motif.spikes.time)
    np.testing.assert_allclose(joined["time_s_x"] - joined["time_s_y"], 0.01)
    with pytest.raises(ValueError, match="Choose one of: motifs, members"):
        result.to_dataframe("member")


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path):
    written = {"=1+1": "'=1+1", " @a": "' @a", "-b": "'-b", "c\r=d": "c\r=d", -3: "-3", "ü": "ü"}
    for ids in (list(written)[:4], list(written)[2:]):
        frame = MotifResult(make_findings(1, unit_ids=ids)).to_dataframe("members")
        write_csv(frame, tmp_path / "members.csv")
        with open(tmp_path / "members.csv", encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        assert [row["unit_id"] for row in rows] == [written[one] for one in frame["unit_id"]]
        assert [float(row["lag_s"]) for row in rows] == list(frame["lag_s"])


def test_patterns_are_timed_from_the_first_member_and_viziphant_plots_them():
    patterns_module = pytest.importorskip("viziphant.patterns")
    import matplotlib.pyplot as plt

    findings = make_findings()
    patterns, motif = MotifResult(findings).to_patterns(), findings.motifs[0]
    lag, found = motif.members.lag, motif.activations
    assert patterns[0]["signature"] == (4, 6)
    np.testing.assert_allclose(patterns[0]["lags"].rescale("s").magnitude + lag[0], lag[1:])
    np.testing.assert_allclose(patterns[0]["times"].magnitude - found.time, lag[0] * found.warp)
    plt.switch_backend("agg")
    trains = [neo.SpikeTrain([10.0, 20.0], units="s", t_stop=62.0) for _ in range(12)]
    axes = patterns_module.plot_patterns(trains, patterns, colors=np.eye(4)[:2] / 2 + 0.5)
    drawn = [collection.get_offsets()[:, 0] for collection in axes.collections]
    assert np.isin(patterns[0]["times"].magnitude, np.concatenate(drawn)).all()
    patterns_module.plot_patterns_statistics_all(patterns)
    plt.close("all")


def test_the_measures_and_the_caution_reach_every_form():
    result = MotifResult(measured_findings())
    for name in ("order_strength", "population_share", "caution"):
        expected = [getattr(motif, name) for motif in result.findings.motifs]
        for parts in result.motifs, result.activations:
            assert [part.annotations[name] for part in parts] == expected
        assert list(result.to_dataframe()[name]) == expected
    assert [pattern["caution"] for pattern in result.to_patterns()] == expected
    assert set(result.to_dataframe("members").query("caution == ''")["motif"]) == {0, 2, 3}
    assert "&lt;µ&gt;" in result._repr_html_()


def test_a_motif_with_a_caution_is_marked_and_not_counted_as_an_ensemble():
    first, _, _, clean, cautioned, *rest = str(MotifResult(measured_findings())).splitlines()
    assert first.startswith("1 ensemble (1 sequence), 1 motif with a caution, 1 comodulated")
    assert ("!" in clean, "!" in cautioned) == (False, True)
    assert sum(CAUTION in line for line in rest) == 2


def test_the_users_own_labels_are_in_the_tables():
    result = MotifResult(labelled_findings())
    ids = np.array([101, 105, 102])
    for table in ("activations", "spikes", "trials"):
        frame = result.to_dataframe(table)
        np.testing.assert_array_equal(frame["trial_id"], ids[frame["trial"]])
    known = result.activations[0].array_annotations
    np.testing.assert_array_equal(known["trial_id"], ids[known["trial"]])
    members = result.to_dataframe("members")
    assert list(members["group"]) == ["CA1" if unit < 5 else "CA3" for unit in members["unit"]]


def test_the_table_of_trials_leaves_no_trial_and_no_motif_out():
    findings = labelled_findings()
    frame = MotifResult(findings).to_dataframe("trials")
    assert " ".join(frame) == "trial trial_id motif condition n_activations amplitude latency_s"
    assert list(frame["condition"]) == ["left"] * 3 + ["right"] * 3 + ["left"] * 3
    for row in frame.itertuples():
        found = findings.motifs[row.motif].activations
        own = found.trial == row.trial
        assert row.n_activations == own.sum()
        assert row.amplitude == pytest.approx(found.amplitude[own].sum())
        assert_same(row.latency_s, found.time[own].min() - 2 if own.any() else np.nan)
    assert MotifResult(make_findings(0, n_trials=2)).to_dataframe("trials").empty
    with pytest.raises(ValueError, match="needs a result with trials"):
        MotifResult(make_findings()).to_dataframe("trials")


@pytest.mark.parametrize("selection", [3, -2, [3], slice(3, 4), np.arange(5) == 3])
def test_a_selection_holds_the_chosen_motifs_and_says_so(selection):
    findings = measured_findings()
    chosen = MotifResult(findings)[selection]
    assert chosen.findings.motifs == (findings.motifs[3],)
    assert "This is a selection: 1 of 5 motifs" in str(chosen)


def test_an_empty_selection_does_not_deny_the_motifs():
    result = MotifResult(measured_findings())
    assert len(result.ensembles.motifs) == 1
    text = str(result[1:].ensembles)
    assert text.startswith("No motif selected in")
    assert "0 of 5 motifs" in text
    assert "What to try" not in text


@pytest.mark.parametrize("selection", [5, [0, 0], [True], "sequence", 1.0])
def test_a_wrong_selection_is_refused(selection):
    with pytest.raises((ValueError, TypeError), match="motif"):
        MotifResult(measured_findings())[selection]
