"""Files saved by earlier releases still load, with the values they were saved with."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from made_up import assert_same

import elephant_scc as scc
from elephant_scc.results.records import Scale

FIXTURES = Path(__file__).parents[2] / "fixtures"


@functools.cache
def saved(name):
    return scc.load(FIXTURES / name)


def test_version_1_loads_from_nix():
    result = saved("result_v1.nix")
    (motif,), (train,), (rejected,) = result.motifs, result.activations, result.rejected
    assert motif.shape == (10, 16)
    assert motif.magnitude.sum() == pytest.approx(3.039281191)
    assert list(motif.annotations["members"]) == [14, 7, 8, 5, 6]
    assert motif.annotations["member_ids"] == [86, 93, 92, 95, 94]
    assert float(motif.annotations["member_lags"][-1]) == pytest.approx(0.05734651)
    assert motif.annotations["p_value"] == pytest.approx(0.01)
    assert (len(train), train.array_annotations["trial"].sum()) == (48, 22)
    assert train.magnitude[:2] == pytest.approx([0.215, 0.965])
    assert train.array_annotations["amplitude"].sum() == pytest.approx(66.09289645)
    assert result.findings.motifs[0].fields.mass.sum() == pytest.approx(2.781106594)
    assert len(result.to_dataframe("spikes")) == 249
    assert rejected.annotations["reason"] == "not significant (p = 0.6)"
    assert result.warnings == ["Größe."]
    assert_same(result.parameters["intervals"], [[0.0, 28.0], [30.0, 59.0]] * pq.s)
    assert str(result).startswith("1 significant motif in 16 units, 2,762 spikes, 2 trials, 57 s.")


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_version_loads_the_same_from_nwb(version):
    from_nix, from_nwb = (saved(f"result_v{version}.{end}") for end in ("nix", "nwb"))
    assert_same(from_nwb.findings, from_nix.findings)


@pytest.mark.parametrize("ending", ["nix", "nwb"])
def test_what_version_1_lacks_is_unknown_and_stays_so_when_saved_again(ending, tmp_path):
    result = saved(f"result_v1.{ending}")
    known = result.motifs[0].annotations
    assert known["kind"] == "unknown"
    for name in ("reliability", "member_reliability", "order_p_value", "period"):
        assert np.isnan(np.asarray(known[name])).all()
    assert known["member_reliability"].shape == (5,)
    assert (known["bin_size"], known["motif_length"]) == (0.01 * pq.s, 0.1 * pq.s)
    assert not result.parameters.keys() & {"solver", "groups", "conditions", "reading"}
    result.save(tmp_path / "again.nix")
    assert_same(scc.load(tmp_path / "again.nix").findings, result.findings)
    assert (result.findings.first_format, result.findings.scales) == (1, ())


@pytest.mark.parametrize("name", ["v1.nix", "v1.nwb", "v2.nix", "v2.nwb"])
def test_an_old_motif_does_not_pass_for_checked_and_clean(name, tmp_path):
    saved(f"result_{name}").save(tmp_path / "again.nix")
    for result in saved(f"result_{name}"), scc.load(tmp_path / "again.nix"):
        for motif in result.motifs + result.rejected:
            assert motif.annotations["caution"] == "unknown"
            assert np.isnan(motif.annotations["order_strength"])
            assert np.isnan(motif.annotations["population_share"])
        assert set(result.to_dataframe()["caution"]) == {"unknown"}
        assert "was not checked for faults" in str(result)
        assert result.findings.first_format == int(name[1])


def test_version_2_loads_from_nix():
    result = saved("result_v2.nix")
    table, given, fast = result.to_dataframe(), result.parameters, result.motifs[1]
    assert " ".join(table["kind"]) == "sequence synchrony comodulation population artefact"
    assert list(table["bin_size_s"]) == [0.25, 0.002, 0.05, 0.05, 0.002]
    assert list(table["motif_length_s"]) == [10, 0.05, 1.5, 1.5, 0.05]
    assert list(table["reliability"]) == [0.9375, 0.45, 0.8, 1, 1]
    assert list(table["order_p_value"]) == [0.002, 0.4, 0.7, 0.2, 1]
    assert fast.magnitude.sum() == pytest.approx(54.99354975)
    assert fast.annotations["member_ids"] == [20, 10, 13, 17]
    assert list(fast.annotations["member_reliability"]) == [1, 0.75, 1, 0.25]
    assert fast.annotations["period"] == 0.12513 * pq.s
    assert result.activations[0].magnitude[:2] == pytest.approx([13.25342448, 28.25315703])
    assert len(result.to_dataframe("spikes")) == 60
    assert result.findings.scales[2] == Scale(0.05, 1.5, 3, 0.004, 95.12)
    assert (given["bin_size"], given["motif_length"], given["solver"]) == (None, None, "likelihood")
    assert (given["groups"][4:6], list(given["conditions"])) == (["CA1", "CA3"], ["a", "b"])
    assert given["reading"].startswith("Read 12 units")


def test_version_3_loads_from_nix():
    result = saved("result_v3.nix")
    table, given = result.to_dataframe(), result.parameters
    assert " ".join(table["kind"]) == "sequence synchrony comodulation population artefact"
    assert list(table["order_strength"]) == [0.81, 0.02, 0, 0.1, 0]
    assert list(table["population_share"]) == [0.125, 0.25, 0.5, 1, 0]
    caution = "Units 20 and <µ> fire at exactly equal times: look at their correlograms."
    assert list(table["caution"]) == ["", caution, "", "", caution]
    assert result.rejected[0].annotations["caution"] == "unknown"
    assert list(result.to_dataframe("activations")["condition"][2:4]) == ["left", "right"]
    assert (given["deconvolve"], given["signal_kind"]) == (True, "fluorescence")
    assert_same(given["decays"][[0, 10, 11]], [0.4, 1.4, np.nan] * pq.s)
    assert result.findings.first_format == 3


def test_version_4_loads_from_nix():
    result = saved("result_v4.nix")
    assert " ".join(result.to_dataframe()["kind"]) == "sequence rhythm population"
    assert list(result.to_dataframe("trials")["trial_id"][::3]) == [101, 105, 102]
    assert set(result.to_dataframe("members")["group"]) == {"CA1", "CA3"}
    assert np.isfinite(result.findings.positions).sum() == 22
    assert (result.findings.name, result.findings.first_format) == ("größe 1.nwb", 4)
    assert "3 of 5 motifs" in str(result)


@pytest.mark.parametrize("ending", ["nix", "nwb"])
@pytest.mark.parametrize("table", ["motifs", "members", "activations"])
def test_a_detection_of_release_0_2_gives_the_tables_that_it_gave_then(ending, table):
    expected = pd.read_csv(FIXTURES / f"detected_0.2.0_{table}.csv")
    if "caution" in expected:
        expected["caution"] = expected["caution"].astype(object).fillna("")
    loaded = saved(f"detected_0.2.0.{ending}").to_dataframe(table)
    in_place = loaded.iloc[:, : expected.shape[1]]
    pd.testing.assert_frame_equal(in_place, expected, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("name", ["replay_v1", "replay_0.2.0"])
@pytest.mark.parametrize("table", ["events", "motifs"])
def test_a_replay_gives_the_tables_that_its_release_gave(name, table):
    expected = pd.read_csv(FIXTURES / f"{name}_{table}.csv")
    loaded = scc.Replay.load(FIXTURES / f"{name}.nix").to_dataframe(table)
    pd.testing.assert_frame_equal(loaded[expected.columns], expected, check_dtype=False, rtol=1e-12)


def test_a_replay_keeps_the_settings_the_warnings_and_the_motifs():
    replay = scc.Replay.load(FIXTURES / "replay_v1.nix")
    given = replay.parameters
    assert (given["seed"], given["min_members"], given["t_stop"]) == (0, 12, 1 * pq.h)
    assert ["lacks" in warning for warning in replay.warnings] == [True, True]
    assert [len(motif.annotations["members"]) for motif in saved("replay_v1.nix").motifs] == [
        48,
        48,
    ]


def test_nothing_is_lost_when_a_replay_is_saved_again(tmp_path):
    replay = scc.Replay.load(FIXTURES / "replay_v1.nix")
    replay.save(tmp_path / "again.nix")
    assert_same(scc.Replay.load(tmp_path / "again.nix").found, replay.found)
